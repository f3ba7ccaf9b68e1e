"""The shape of a run: its supernodes, agents apart, and its dependency superedges."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sgprov.compress.runset import RunSet, union
from sgprov.model.vocabulary import AGENT, DEPENDENCIES
from sgprov.queries.snapshot.graph import SummaryGraph
from sgprov.queries.snapshot.grouping import Grouping
from sgprov.queries.snapshot.instances import counts, without
from sgprov.queries.snapshot.snapshot import Snapshot


class ShapePart(NamedTuple):
    is_edge: bool
    name: str


def dependencies(graph: SummaryGraph) -> Iterator[tuple[str, RunSet]]:
    for key, runs in graph.superedges.items():
        if key[1] in DEPENDENCIES:
            yield graph.edge_name(key), runs


def shape_parts(snapshot: Snapshot, width: bool) -> Iterator[tuple[ShapePart, RunSet]]:
    graph = snapshot.graph
    people = graph.of_kind(AGENT)
    for number, nodes in graph.members_of.items():
        if not (members := without(nodes, people)):
            continue  # who ran it is no part of what was run
        name, present = graph.names[number], union(members.values())
        if width and len(members) > 1:
            for count, runs in counts(members.values(), present).items():
                yield ShapePart(False, f"{name} x{count}"), runs
        else:
            yield ShapePart(False, name), present
    yield from ((ShapePart(True, name), runs) for name, runs in dependencies(graph))


def commonest_first(grouping: Grouping[ShapePart]) -> list[tuple[int, list[int]]]:
    return sorted(grouping.groups.items(), key=lambda group: -len(group[1]))


def shape_numbers(snapshot: Snapshot) -> dict[int, str]:
    """Number the shapes of the whole summary from 1, the commonest first."""
    groups = commonest_first(Grouping(snapshot.runs, shape_parts(snapshot.outline, False)))
    return {run: str(number) for number, (_, runs) in enumerate(groups, 1) for run in runs}
