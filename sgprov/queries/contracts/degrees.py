"""How many links of each sort the nodes of a supernode have, for all sorts in one pass."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from sgprov.compress.runset import RunSet
from sgprov.model.kinds import RECORDED_MODES
from sgprov.queries.snapshot.graph import SummaryGraph
from sgprov.queries.snapshot.instances import Instances, counts
from sgprov.summarize.terms import supernode_of


class Spread(NamedTuple):
    """For each count, the runs in which a node has it, and how many nodes do."""

    runs: dict[int, RunSet]
    nodes: Counter[int]

    @classmethod
    def of(cls, splits: Iterable[tuple[dict[int, RunSet], int]]) -> Spread:
        """Join the runs by count of some members. Each split stands for a number of members."""
        spread = cls({}, Counter())
        for split, members in splits:
            for count, runs in split.items():
                spread.runs[count] = spread.runs[count] | runs if count in spread.runs else runs
                spread.nodes[count] += members * len(runs)
        return spread


class Degrees:
    def __init__(self, graph: SummaryGraph) -> None:
        # By supernode, relation, direction and the supernode at the other end; then by member.
        self._links: dict[tuple[int, str, str, int], dict[int, list[RunSet]]]
        self._links = defaultdict(lambda: defaultdict(list))
        for source, relation, target, mode, runs in graph.links:
            if mode in RECORDED_MODES:
                here, there = supernode_of(source), supernode_of(target)
                self._links[here, relation, "out", there][source].append(runs)
                self._links[there, relation, "in", here][target].append(runs)

    def spread(
        self, instances: Instances, relation: str, direction: str, others: Collection[int]
    ) -> Spread:
        """Members with the same run sets are counted once, for a wide run has thousands."""
        supernode = supernode_of(next(iter(instances)))
        keys = [(supernode, relation, direction, other) for other in others]
        links = [self._links[key] for key in keys if key in self._links]
        examples: dict[tuple[int, ...], tuple[list[RunSet], RunSet]] = {}
        alike: Counter[tuple[int, ...]] = Counter()
        for member, runs in instances.items():
            sets = [each for own in links for each in own.get(member, ())]
            alike[key := (id(runs), *map(id, sets))] += 1
            examples[key] = sets, runs
        return Spread.of((counts(*examples[key]), members) for key, members in alike.items())
