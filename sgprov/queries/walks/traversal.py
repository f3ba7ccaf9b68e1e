"""Walk the links of all runs at once.

A walk carries a run set: it intersects along a link, unites where paths meet, and goes on only with
the runs that are new to a member. So it never joins a link of one run to a link of another, and it
ends on cycles.
"""

from __future__ import annotations

from heapq import heapify, heappop, heappush
from typing import NamedTuple

from sgprov.compress.runset import RunSet
from sgprov.queries.snapshot.graph import DOWN, EdgeKey, Follow, SummaryGraph
from sgprov.queries.snapshot.instances import Instances, without
from sgprov.summarize.terms import supernode_of


class Walk(NamedTuple):
    """What a walk reached, and the superedges it took, each from where it was to where it went."""

    reached: Instances
    taken: dict[EdgeKey, RunSet]


def walk(
    graph: SummaryGraph, start: Instances, follow: Follow, direction: str, stop: Instances
) -> Walk:
    """Go as far as the links lead. In rank order, a member outside a cycle is visited once."""
    steps, ranks = graph.steps(follow, direction), graph.order(follow, direction)
    members = graph.walked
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
        here, everywhere = supernode_of(member), runs is members[member]
        for other, relation, linked in steps.get(member, ()):
            if carried := linked if everywhere else runs & linked:
                key = (here, relation, supernode_of(other))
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
    depth: int,
) -> Walk:
    """Go one step at a time, which a limit on depth needs."""
    steps = graph.steps(follow, direction)
    reached, frontier, level = dict(start), start, 0
    taken: dict[EdgeKey, RunSet] = {}
    while frontier and level != depth:
        arrivals: Instances = {}
        for member, runs in frontier.items():
            if member in stop:
                runs -= stop[member]
            for other, relation, linked in steps.get(member, ()):
                if carried := runs & linked:
                    key = (supernode_of(member), relation, supernode_of(other))
                    taken[key] = taken[key] | carried if key in taken else carried
                    arrivals[other] = arrivals[other] | carried if other in arrivals else carried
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
    start = graph.stand_ins.traced(start)
    start = graph.stand_ins.as_causes(start) if direction == DOWN else start
    reached: Instances = {}
    while start:  # with no edges to note, going level by level is cheaper than ranking the graph
        arrivals: Instances = {}
        for member, runs in start.items():
            for other, _, linked in steps.get(member, ()):
                if (carried := runs & linked) is not arrivals.get(other):
                    arrivals[other] = arrivals[other] | carried if other in arrivals else carried
        start = without(arrivals, reached)
        reached |= {m: reached[m] | runs if m in reached else runs for m, runs in start.items()}
    return reached
