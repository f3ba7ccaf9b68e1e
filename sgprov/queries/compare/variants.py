"""Runs grouped by shape: their set of supernodes and dependency superedges."""

from __future__ import annotations

from collections.abc import Iterator

from sgprov.compress.runset import RunSet, union
from sgprov.model.vocabulary import DEPENDENCIES
from sgprov.queries.results import Lazy, Rows, Variant
from sgprov.queries.snapshot.graph import SummaryGraph, counts
from sgprov.queries.snapshot.grouping import Grouping
from sgprov.queries.snapshot.snapshot import Snapshot

_Part = tuple[bool, str]  # whether it is an edge, and its name


def dependencies(graph: SummaryGraph) -> Iterator[tuple[str, RunSet]]:
    for key, runs in graph.superedges.items():
        if key[1] in DEPENDENCIES:
            yield graph.edge_name(key), runs


def _parts(snapshot: Snapshot, width: bool) -> Iterator[tuple[_Part, RunSet]]:
    graph = snapshot.graph
    for number, members in graph.members_of.items():
        name, present = graph.names[number], union(members.values())
        if width and len(members) > 1:
            split = counts(members.values(), present)
            yield from (((False, f"{name} x{count}"), runs) for count, runs in split.items())
        else:
            yield (False, name), present
    yield from (((True, name), runs) for name, runs in dependencies(graph))


def _commonest_first(grouping: Grouping[_Part]) -> list[tuple[int, list[int]]]:
    return sorted(grouping.groups.items(), key=lambda group: -len(group[1]))


def shape_numbers(snapshot: Snapshot) -> dict[int, str]:
    """Number the shapes of the whole summary from 1, the commonest first."""
    groups = _commonest_first(Grouping(snapshot.runs, _parts(snapshot, False)))
    return {run: str(number) for number, (_, runs) in enumerate(groups, 1) for run in runs}


def variants(snapshot: Snapshot, runs: RunSet, width: bool) -> Rows[Variant]:
    grouping = Grouping(runs, _parts(snapshot, width))
    groups = _commonest_first(grouping)
    shapes = shape_numbers(snapshot) if width or runs != snapshot.runs else None

    def names(signature: int) -> tuple[str, ...]:
        return tuple([name for _, name in sorted(grouping.labels_of(signature))])

    def variant(index: int) -> Variant:
        (signature, numbers), usual = groups[index], groups[0][0]
        shape = index + 1 if shapes is None else int(shapes[numbers[0]])
        return Variant(RunSet(numbers), names(signature & ~usual), names(usual & ~signature), shape)

    return Rows(Variant, Lazy(range(len(groups)), variant), runs)
