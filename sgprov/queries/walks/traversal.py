"""Walk the links of all runs at once.

A walk carries a run set: it intersects along a link, unites where paths meet, and goes on only with
the runs that are new to a member. So it never joins a link of one run to a link of another, and it
ends on cycles.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from heapq import heapify, heappop, heappush
from typing import NamedTuple, TypeAlias

from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.queries.snapshot.graph import EdgeKey, Follow, Instances, SummaryGraph
from sgprov.summarize.terms import ORDINAL_BITS

# From a member in some runs to a member in other runs: that member, its runs, and the edge's.
Jump: TypeAlias = Callable[[int, RunSet], Iterable[tuple[int, RunSet, RunSet]]]
ACROSS_RUNS = "acrossRuns"


class Walk(NamedTuple):
    """What a walk reached, and the superedges it took, each from where it was to where it went."""

    reached: Instances
    taken: dict[EdgeKey, RunSet]


def walk(
    graph: SummaryGraph, start: Instances, follow: Follow, direction: str, stop: Instances
) -> Walk:
    """Go as far as the links lead. In rank order, a member outside a cycle is visited once."""
    steps, ranks = graph.steps(follow, direction), graph.order(follow, direction)
    members = graph.members
    reached: Instances = {}
    taken: dict[EdgeKey, RunSet] = {}
    waiting = dict(start)
    heap = [(ranks[member], member) for member in start]
    heapify(heap)
    while heap:
        member = heappop(heap)[1]
        runs = waiting.pop(member)
        if member in reached:
            if not (runs := runs - reached[member]):
                continue
            reached[member] |= runs
        else:
            reached[member] = runs
        if member in stop:
            runs -= stop[member]
        here, everywhere = member >> ORDINAL_BITS, runs is members[member]
        for other, relation, linked in steps.get(member, ()):
            if carried := linked if everywhere else runs & linked:
                key = (here, relation, other >> ORDINAL_BITS)
                taken[key] = taken[key] | carried if key in taken else carried
                if other in waiting:
                    waiting[other] |= carried
                else:
                    waiting[other] = carried
                    heappush(heap, (ranks[other], other))
    return Walk(reached, taken)


def walk_by_levels(
    graph: SummaryGraph,
    start: Instances,
    follow: Follow,
    direction: str,
    stop: Instances,
    depth: int | None,
    jump: Jump | None,
) -> Walk:
    """Go one step at a time, which a limit on depth and jumps between runs need."""
    steps = graph.steps(follow, direction)
    reached, frontier, level = dict(start), start, 0
    taken: dict[EdgeKey, RunSet] = {}
    while frontier and level != depth:
        arrivals: Instances = {}
        for member, runs in frontier.items():
            if member in stop:
                runs -= stop[member]
            moves = [(o, r, c, c) for o, r, linked in steps.get(member, ()) if (c := runs & linked)]
            if jump is not None and runs:
                moves += [
                    (other, ACROSS_RUNS, there, own) for other, there, own in jump(member, runs)
                ]
            for other, relation, there, own in moves:
                key = (member >> ORDINAL_BITS, relation, other >> ORDINAL_BITS)
                taken[key] = taken[key] | own if key in taken else own
                arrivals[other] = arrivals[other] | there if other in arrivals else there
        frontier, level = {}, level + 1
        for member, runs in arrivals.items():
            if member not in reached:
                reached[member] = frontier[member] = runs
            elif fresh := runs - reached[member]:
                reached[member] |= fresh
                frontier[member] = fresh
    return Walk(reached, taken)


def beyond(graph: SummaryGraph, start: Instances, direction: str) -> Instances:
    """Return what lies at least one dependency away from the start."""
    steps = graph.steps(Follow(), direction)
    first: Instances = {}
    for member, runs in start.items():
        for other, _, linked in steps.get(member, ()):
            if carried := runs & linked:
                first[other] = first.get(other, NO_RUNS) | carried
    return walk(graph, first, Follow(), direction, {}).reached
