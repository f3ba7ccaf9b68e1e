"""The gaps that may make a walk's answer wrong."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import TypeAlias

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.model.kinds import GapKind
from sgprov.queries.results import Gap
from sgprov.queries.snapshot.graph import DOWN, UP, Follow, SummaryGraph
from sgprov.queries.snapshot.instances import Instances, shared, united, within, without
from sgprov.queries.walks.traversal import walk

Met: TypeAlias = list[tuple[GapKind, Instances]]  # each kind of gap, with where it is
OF_OTHER_RUNS = (GapKind.OUTDATED, GapKind.MADE_EARLIER)  # finding the write closes these


def met_on(graph: SummaryGraph, start: Instances, reached: Instances, direction: str) -> Met:
    return (
        met_upstream(graph, reached) if direction == UP else met_downstream(graph, start, reached)
    )


def met_upstream(graph: SummaryGraph, reached: Instances) -> Met:
    return [(kind, shared(places, reached)) for kind, places in graph.gaps.items()]


def met_downstream(graph: SummaryGraph, start: Instances, reached: Instances) -> Met:
    """Whatever lacks a source may have come from the start, unless the start came from it."""
    if not any(kind.lacks_edge for kind in graph.gaps):
        return met_upstream(graph, reached)
    runs = union(reached.values())
    settled = united(reached, walk(graph, start, Follow(), UP, {}).reached)
    met: Met = []
    for kind, places in graph.gaps.items():
        if kind.lacks_edge:
            unsettled = without(within(places, runs), settled)
            is_gone = kind is GapKind.OUTDATED
            met.append(
                (kind, _leading_further(graph, unsettled, reached) if is_gone else unsettled)
            )
            if kind is GapKind.ONLY_WORKFLOW:  # it was reached through the workflow itself
                met.append((kind, shared(places, without(reached, start))))
        else:
            met.append((kind, shared(places, reached)))
    return met


def _leading_further(graph: SummaryGraph, places: Instances, reached: Instances) -> Instances:
    """A version that has been replaced matters only if some reader of it was not reached."""
    arcs = graph.steps(Follow(), DOWN) if places else {}
    return {
        member: runs
        & union(arc.runs - reached.get(arc.other, NO_RUNS) for arc in arcs.get(member, ()))
        for member, runs in places.items()
    }


def met_between(graph: SummaryGraph, effects: Instances, below: Instances, holds: RunSet) -> Met:
    """Return the gaps that may hide a dependency in runs that lack it, or feign one in the rest.

    `below` is what lies downstream of the causes, and `holds` the runs in which an effect does.
    """
    if not graph.gaps:
        return []
    upstream = walk(graph, effects, Follow(), UP, {}).reached
    return [
        (
            kind,
            {m: runs - holds for m, runs in own.items()}
            if kind.lacks_edge or kind is GapKind.ONLY_LOG  # which may lack a parameter
            else shared(own, below),
        )
        for kind, own in met_upstream(graph, upstream)
    ]


def as_gaps(graph: SummaryGraph, met: Iterable[tuple[GapKind, Instances]]) -> tuple[Gap, ...]:
    sets = defaultdict(list)
    for kind, places in met:
        for member, runs in places.items():
            sets[graph.name_of(member), kind.reason].append(runs)
    return tuple(Gap(*key, runs) for key in sorted(sets) if (runs := union(sets[key])))
