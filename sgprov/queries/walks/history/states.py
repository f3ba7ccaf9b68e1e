"""Projects whose every run is their whole state: all their steps, whether they ran or not."""

from __future__ import annotations

from sgprov.compress.runset import RunSet, union
from sgprov.model.vocabulary import ACTIVITY, ENTITY
from sgprov.queries.snapshot.graph import UP, Follow, SummaryGraph
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.node_facts import Records
from sgprov.queries.snapshot.series import RUN
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import Fact, supernode_of


def whole_states(snapshot: Snapshot) -> RunSet:
    return snapshot.index(Records).having(RUN, Fact.WHOLE_STATE)


def has_whole_states(snapshot: Snapshot) -> bool:
    """Tell whether a summary has only such projects."""
    return whole_states(snapshot) == snapshot.runs


def made_in_runs(graph: SummaryGraph) -> Instances:
    """Return the data that a step of its own run made."""
    makers = {number for number, kind in graph.kinds.items() if kind == ACTIVITY}
    return {
        member: own[0] if len(own) == 1 else union(own)
        for member, arcs in graph.steps(Follow(), UP).items()
        if graph.kind_of(member) == ENTITY
        and (own := [arc.runs for arc in arcs if supernode_of(arc.other) in makers])
    }
