"""What something came from, and what it affected."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.errors import QueryError
from sgprov.queries.results import Gap, Instance, Lineage, Rows
from sgprov.queries.selectors.describe import describe
from sgprov.queries.selectors.nodes import select_traced
from sgprov.queries.snapshot.graph import DOWN, UP, EdgeKey, Follow
from sgprov.queries.snapshot.instances import Instances, united, within
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.across import Bridges
from sgprov.queries.walks.gaps import as_gaps, met_downstream, met_upstream
from sgprov.queries.walks.traversal import Jump, Walk, walk, walk_by_levels

_SIDES = {UP: (UP,), DOWN: (DOWN,), "both": (UP, DOWN)}


class Reach(NamedTuple):
    """How far a lineage goes."""

    direction: str = UP
    follow: Follow = Follow()
    depth: int | None = None
    stop_at: Sequence[str] = ()
    across_runs: bool = False


def _walks(snapshot: Snapshot, start: Instances, reach: Reach) -> dict[str, Walk]:
    if reach.direction not in _SIDES:
        raise QueryError(f"direction must be 'up', 'down' or 'both', not {reach.direction!r}")
    if reach.depth is not None and reach.depth < 0:
        raise QueryError(f"depth must be 0 or more, not {reach.depth}")
    stop = united(*(select_traced(snapshot, text, reach.follow) for text in reach.stop_at))
    stop = {member: runs - start.get(member, NO_RUNS) for member, runs in stop.items()}
    walks = {}
    for side in _SIDES[reach.direction]:
        jump: Jump | None = None
        if reach.across_runs:
            jump = partial(snapshot.index(Bridges).jump, side)
        course = (snapshot.graph, _widened(snapshot, start, reach, side), reach.follow, side, stop)
        unlimited = jump is None and reach.depth is None
        walks[side] = walk(*course) if unlimited else walk_by_levels(*course, reach.depth, jump)
    return walks


def _widened(snapshot: Snapshot, start: Instances, reach: Reach, side: str) -> Instances:
    is_cause = side == DOWN and reach.follow.infers
    return snapshot.graph.stand_ins.as_causes(start) if is_cause else start


def _gaps(
    snapshot: Snapshot, start: Instances, reach: Reach, walks: dict[str, Walk]
) -> tuple[Gap, ...]:
    graph, met = snapshot.graph, []
    for side, each in walks.items() if reach.follow.infers else ():
        met += (
            met_upstream(graph, each.reached)
            if side == UP
            else met_downstream(graph, start, each.reached)
        )
    return as_gaps(graph, met)


def lineage(snapshot: Snapshot, runs: RunSet, node: str, reach: Reach) -> Lineage:
    return lineage_of(snapshot, within(select_traced(snapshot, node, reach.follow), runs), reach)


def lineage_of(snapshot: Snapshot, start: Instances, reach: Reach) -> Lineage:
    graph, walks = snapshot.graph, _walks(snapshot, start, reach)
    taken: dict[str, dict[EdgeKey, RunSet]] = {
        side: each.taken if side == UP else {key[::-1]: runs for key, runs in each.taken.items()}
        for side, each in walks.items()
    }
    sides = {side: graph.as_edges(edges) for side, edges in taken.items()}
    if len(walks) == 1:
        reached, edges = walks[reach.direction].reached, sides[reach.direction]
    else:
        reached = united(walks[UP].reached, walks[DOWN].reached)
        shared = {key: taken[UP][key] | taken[DOWN][key] for key in taken[UP].keys() & taken[DOWN]}
        edges = graph.as_edges(taken[UP] | taken[DOWN] | shared)
    origins = united(*(_widened(snapshot, start, reach, side) for side in walks))
    names = tuple(sorted({graph.name_of(member) for member in origins}))
    runs = union((reached if reach.across_runs else start).values())
    return Lineage(
        graph.as_nodes(reached),
        edges,
        runs,
        names,
        reach.direction,
        sides,
        _gaps(snapshot, start, reach, walks),
    )


def instances(snapshot: Snapshot, runs: RunSet, node: str, reach: Reach) -> Rows[Instance]:
    """List the original nodes of a lineage."""
    start = within(select_traced(snapshot, node, reach.follow), runs)
    walks = _walks(snapshot, start, reach)
    reached = united(*(each.reached for each in walks.values()))
    rows = sorted(
        dict.fromkeys(describe(snapshot, reached).values()),
        key=lambda row: (row.run, row.name, row.id),
    )
    return Rows(Instance, rows, union(reached.values()), gaps=_gaps(snapshot, start, reach, walks))
