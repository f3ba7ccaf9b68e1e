"""What something came from, and what it affected."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from sgprov.compress.runset import RunSet, union
from sgprov.errors import QueryError
from sgprov.queries.results import Edge, Hop, Instance, Lineage, Rows
from sgprov.queries.results.graphs import EdgesBySide
from sgprov.queries.selectors.describe import describe
from sgprov.queries.snapshot.graph import (
    DOWN,
    GENERATION,
    UP,
    Follow,
    MembersNeededError,
    SummaryGraph,
)
from sgprov.queries.snapshot.instances import Instances, united, within, without
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.trace.reach import Reach, start_of
from sgprov.queries.walks.gaps_met import OF_OTHER_RUNS, Met, as_gaps, met_on
from sgprov.queries.walks.traversal import Walk, walk, walk_by_levels


def _walks(
    snapshot: Snapshot, start: Instances, reach: Reach
) -> tuple[dict[str, Walk], Met, set[Hop]]:
    graph, stop = snapshot.graph, reach.stops(snapshot, start)
    walks: dict[str, Walk] = {}
    met: Met = []
    hops: set[Hop] = set()
    for side in reach.sides:
        course = (graph, reach.widened(snapshot, start, side), reach.follow, side, stop)
        bridged: Instances = {}
        if reach.across_runs:
            from sgprov.queries.trace.visits import Visits

            visits = Visits(snapshot, start, reach, side)
            walks[side] = visits.as_walk()
            met += visits.moves.met()
            hops |= visits.hops()
            bridged = visits.bridged()
        else:
            walks[side] = (
                walk(*course) if reach.depth is None else walk_by_levels(*course, reach.depth)
            )
        within_runs = met_on(graph, start, walks[side].reached, side) if reach.follow.infers else []
        met += [(k, without(own, bridged) if k in OF_OTHER_RUNS else own) for k, own in within_runs]
    return walks, met, hops


def lineage(snapshot: Snapshot, runs: RunSet, node: str, reach: Reach) -> Lineage:
    if len({snapshot.facing(side) for side in reach.sides}) > 1:
        up, down = (lineage(snapshot, runs, node, reach._replace(direction=s)) for s in (UP, DOWN))
        return _both(snapshot, up, down)
    snapshot = snapshot.facing(reach.sides[0])
    start, met = start_of(snapshot, runs, node, reach)
    if reach.column is None:
        return lineage_of(snapshot, start, reach, met)
    from sgprov.queries.trace.column_lineage import column_lineage

    return column_lineage(snapshot, node, start, reach, met)


def _both(snapshot: Snapshot, up: Lineage, down: Lineage) -> Lineage:
    """Join two walks on different classes. A supernode that both reach must be whole in one."""
    graph, nodes = snapshot.graph, {node.name: node for node in up.nodes}
    for node in down.nodes:
        if (other := nodes.setdefault(node.name, node)) is not node:
            (whole,) = graph.as_nodes(
                within(graph.walked_of[graph.ids[node.name]], node.runs | other.runs)
            )
            if whole.instances not in (node.instances, other.instances):
                raise MembersNeededError
            nodes[node.name] = whole
    if graph.gaps:
        raise MembersNeededError
    edges: dict[tuple[str, str, str, str], Edge] = {}
    for edge in (*up.edges, *down.edges):
        key = (edge.source, edge.relation, edge.reason or "", edge.target)
        edges[key] = replace(edge, runs=edge.runs | edges[key].runs) if key in edges else edge
    return Lineage(
        tuple(nodes[name] for name in sorted(nodes)),
        tuple(edges[key] for key in sorted(edges)),
        up.runs,
        tuple(sorted({*up.start, *down.start})),
        "both",
        {UP: up.edges, DOWN: down.edges},
    )


def lineage_of(snapshot: Snapshot, start: Instances, reach: Reach, doubts: Met) -> Lineage:
    graph, (walks, met, hops) = snapshot.graph, _walks(snapshot, start, reach)
    reached = united(*(each.reached for each in walks.values()))
    origins = united(*(reach.widened(snapshot, start, side) for side in walks))
    names = tuple(sorted({graph.name_of(member) for member in origins}))
    runs = union((reached if reach.across_runs else start).values())
    gaps = as_gaps(graph, doubts + met)
    is_plain = reach.follow == Follow() and reach.depth != 0 and not gaps and UP in walks
    if is_plain and len(walks[UP].reached) == len(start) and not walks[UP].taken():
        _remark_on_makers(snapshot, start)
    nodes = graph.as_nodes(reached)
    kept, crossed = reached if reach.across_runs else None, tuple(sorted(hops))
    found = Lineage(nodes, (), runs, names, reach.direction, {}, gaps, crossed, _reached=kept)
    return found._with_edges_from(partial(_edges, graph, walks))


def _edges(graph: SummaryGraph, walks: dict[str, Walk]) -> EdgesBySide:
    taken = {side: each.taken() for side, each in walks.items()}
    if DOWN in taken:
        taken[DOWN] = {key[::-1]: runs for key, runs in taken[DOWN].items()}
    sides = {side: graph.as_edges(edges) for side, edges in taken.items()}
    if len(sides) == 1:
        return next(iter(sides.values())), sides
    shared = {key: taken[UP][key] | taken[DOWN][key] for key in taken[UP].keys() & taken[DOWN]}
    return graph.as_edges(taken[UP] | taken[DOWN] | shared), sides


def _remark_on_makers(snapshot: Snapshot, start: Instances) -> None:
    """The output of a failed step would look like an input."""
    graph = snapshot.graph
    claims = graph.steps(GENERATION, UP)
    makers = {s.other for m, runs in start.items() for s in claims.get(m, ()) if s.runs & runs}
    if names := sorted({graph.name_of(member) for member in makers - graph.workflows.keys()}):
        snapshot.selection.notes.append(
            f"the record names {', '.join(names[:3])} as its maker, which failed or only passed it"
            " on; --as-recorded follows that"
        )


def reached_from(snapshot: Snapshot, runs: RunSet, node: str, reach: Reach) -> Instances:
    walks, _, _ = _walks(snapshot, start_of(snapshot, runs, node, reach)[0], reach)
    return united(*(each.reached for each in walks.values()))


def instances(snapshot: Snapshot, runs: RunSet, node: str, reach: Reach) -> Rows[Instance]:
    """List the original nodes of a lineage."""
    if reach.column is not None:
        raise QueryError("a column has no instances; choose one of column and instances")
    start, doubts = start_of(snapshot, runs, node, reach)
    walks, met, _ = _walks(snapshot, start, reach)
    reached = united(*(each.reached for each in walks.values()))
    rows = sorted(
        dict.fromkeys(describe(snapshot, reached).values()),
        key=lambda row: (row.run, row.name, row.id),
    )
    return Rows(Instance, rows, union(reached.values()), gaps=as_gaps(snapshot.graph, doubts + met))
