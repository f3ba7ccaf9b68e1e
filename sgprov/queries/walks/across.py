"""Join the inputs of one run to the outputs of others.

Two entities are the same if they share a content hash or, where either has no hash, an identifier
that means something outside its run. Empty content joins nothing.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.model.vocabulary import ENTITY
from sgprov.queries.snapshot.graph import DOWN, UP, Follow
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.series import Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.traversal import ACROSS_RUNS, Move
from sgprov.summarize.facts import EMPTY_CONTENT

_ABSOLUTE = re.compile(r"[A-Za-z][\w+.-]*:")
_CONTENT, _ID_ALONE, _ID_BESIDE_HASH = range(3)
_PARTNERS = {
    _CONTENT: (_CONTENT,),
    _ID_ALONE: (_ID_ALONE, _ID_BESIDE_HASH),
    _ID_BESIDE_HASH: (_ID_ALONE,),
}


class _Side:
    """The inputs, or the outputs, by member and by what they can be known by."""

    def __init__(self, instances: Instances, clues: dict[int, list[tuple[int, Series]]]) -> None:
        self.clues = {
            member: [(kind, series.only(runs)) for kind, series in clues.get(member, ())]
            for member, runs in instances.items()
        }
        self.holders: dict[tuple[int, str], list[tuple[int, RunSet]]] = defaultdict(list)
        for member, own in self.clues.items():
            for kind, series in own:
                for text, runs in series.groups.items():
                    self.holders[kind, text].append((member, runs))


class Bridges:
    def __init__(self, snapshot: Snapshot) -> None:
        graph = snapshot.graph
        made, consumed = graph.steps(Follow(as_recorded=True), UP), graph.steps(Follow(), DOWN)
        inputs, outputs = {}, {}
        for member, runs in graph.of_kind(ENTITY).items():
            steps = made.get(member, ())
            generated = union(linked for _, name, linked in steps if name == "wasGeneratedBy")
            derived = union(linked for _, name, linked in steps if name == "wasDerivedFrom")
            used = union(linked for _, _, linked in consumed.get(member, ()))
            inputs[member], outputs[member] = (runs & used) - generated, generated | derived
        clues: dict[int, list[tuple[int, Series]]] = defaultdict(list)
        for supernode, kind in graph.kinds.items():
            for clue in _clues(snapshot, supernode) if kind == ENTITY else ():
                clues[clue[1].member].append(clue)
        self._inputs, self._outputs = _Side(inputs, clues), _Side(outputs, clues)

    def jump(self, direction: str, member: int, runs: RunSet) -> Iterator[Move]:
        """An edge between runs counts in the runs of its input."""
        here, there = (self._inputs, self._outputs)[:: 1 if direction == UP else -1]
        found: dict[int, tuple[list[RunSet], list[RunSet]]] = defaultdict(lambda: ([], []))
        for kind, series in here.clues.get(member, ()):
            for text, own in series.only(runs).groups.items():
                for partner in _PARTNERS[kind]:
                    for other, theirs in there.holders.get((partner, text), ()):
                        if elsewhere := _apart_from(theirs, own):
                            found[other][0].append(elsewhere)
                            found[other][1].append(_apart_from(own, theirs))
        for other, (arrivals, departures) in found.items():
            arrived = union(arrivals)
            yield Move(
                other, ACROSS_RUNS, arrived, union(departures) if direction == UP else arrived
            )


def _apart_from(runs: RunSet, others: RunSet) -> RunSet:
    """Return the runs for which `others` holds a run that is not that one."""
    return runs - others if len(others) == 1 else runs


def _clues(snapshot: Snapshot, supernode: int) -> Iterator[tuple[int, Series]]:
    hashed: Instances = defaultdict(lambda: NO_RUNS)
    filled: Instances = defaultdict(lambda: NO_RUNS)
    local: Instances = defaultdict(lambda: NO_RUNS)
    for series in snapshot.columns.facts(supernode, "content"):
        not_empty = series.where(lambda text: text not in EMPTY_CONTENT)
        hashed[series.member] |= series.runs
        filled[series.member] |= not_empty
        yield _CONTENT, series.only(not_empty)
    for series in snapshot.columns.facts(supernode, "local"):
        local[series.member] |= series.runs
    for series in snapshot.columns.identifiers(supernode):
        stable = series.where(lambda iri: bool(_ABSOLUTE.match(iri))) - local[series.member]
        yield _ID_ALONE, series.only(stable - hashed[series.member])
        yield _ID_BESIDE_HASH, series.only(stable & filled[series.member])
