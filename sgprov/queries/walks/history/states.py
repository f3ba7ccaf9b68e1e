"""Projects whose every run is their whole state: all their steps, whether they ran or not."""

from __future__ import annotations

from sgprov.compress.runset import union
from sgprov.model.vocabulary import ACTIVITY, ENTITY
from sgprov.queries.snapshot.graph import UP, Follow, SummaryGraph
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import Fact, supernode_of


def keyed_steps(snapshot: Snapshot) -> set[int]:
    """Return the supernodes of steps that later runs list again, under a key."""
    steps = (number for number, kind in snapshot.graph.kinds.items() if kind == ACTIVITY)
    return {number for number in steps if snapshot.columns.fact_columns(number, Fact.CACHE_KEY)}


def has_whole_states(snapshot: Snapshot) -> bool:
    """Tell whether a summary has only such projects."""
    is_of_projects = union(snapshot.projects.values()) == snapshot.runs
    return is_of_projects and not snapshot.graph.namespaces and bool(keyed_steps(snapshot))


def made_in_runs(graph: SummaryGraph, by: set[int] | None = None) -> Instances:
    """Return the data that a step of its own run made, or one of some supernodes."""
    makers = by if by is not None else {n for n, kind in graph.kinds.items() if kind == ACTIVITY}
    return {
        member: own[0] if len(own) == 1 else union(own)
        for member, arcs in graph.steps(Follow(), UP).items()
        if graph.kind_of(member) == ENTITY
        and (own := [arc.runs for arc in arcs if supernode_of(arc.other) in makers])
    }
