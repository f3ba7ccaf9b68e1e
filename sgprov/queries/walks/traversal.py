"""Walk the links of all runs at once.

A walk carries a run set: it intersects along a link, unites where paths meet, and goes on only with
the runs that are new to a member. So it never joins a link of one run to a link of another, and it
ends on cycles.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from bitarray import bitarray

from sgprov.compress.runset import RunSet, from_bits, union, window
from sgprov.queries.snapshot.graph import DOWN, Arc, EdgeKey, Follow, SummaryGraph
from sgprov.queries.snapshot.instances import Instances, without
from sgprov.summarize.terms import supernode_of


class Walk(NamedTuple):
    """What a walk reached. `taken` gives the superedges that it took, each from where it was to
    where it went. They cost more than the walk, and most askers want only the nodes."""

    reached: Instances
    taken: Callable[[], dict[EdgeKey, RunSet]]


def walk(
    graph: SummaryGraph, start: Instances, follow: Follow, direction: str, stop: Instances
) -> Walk:
    """Go as far as the links lead. In rank order, a member outside a cycle is visited once."""
    steps, ranks = graph.steps(follow, direction), graph.order(follow, direction)
    members = graph.walked
    if not stop and (found := _walk_bits(graph, start, follow, direction)) is not None:
        return Walk(found, partial(_taken, steps, [found], stop))
    reached: Instances = {}
    waiting = {member: [runs] for member, runs in start.items()}
    heap = [(ranks[member], member) for member in start]
    heapify(heap)
    while heap:
        member = heappop(heap)[1]
        arrived = waiting.pop(member)
        runs = arrived[0] if len(arrived) == 1 else union(arrived)
        if member in reached:
            if not (runs := runs - reached[member]):
                continue
            reached[member] |= runs
        else:
            reached[member] = runs
        if member in stop:
            runs -= stop[member]
        everywhere = runs is members[member]
        for other, _, linked in steps.get(member, ()):
            if carried := linked if everywhere else runs & linked:
                if other in waiting:
                    waiting[other].append(carried)
                else:
                    waiting[other] = [carried]
                    heappush(heap, (ranks[other], other))
    return Walk(reached, partial(_taken, steps, [reached], stop))


def _walk_bits(
    graph: SummaryGraph, start: Instances, follow: Follow, direction: str
) -> Instances | None:
    """The same walk on bare bits, which takes half as long. All sets must have one span."""
    if (frame := graph.frame) is None:
        return None
    ranks, steps = graph.order(follow, direction), graph.bit_steps(follow, direction)
    waiting = {member: window(runs, *frame) for member, runs in start.items()}
    heap = sorted([(ranks[member], member) for member in start])
    reached: dict[int, bitarray] = {}
    while heap:
        member = heappop(heap)[1]
        bits = waiting.pop(member)
        whole, arcs = steps[member]
        if member not in reached:
            reached[member] = bits = whole if bits == whole else bits
        elif (bits := bits & ~reached[member]).any():
            reached[member] = reached[member] | bits
        else:
            continue
        for other, linked in arcs:
            carried = linked if bits is whole else bits & linked
            if other in waiting:
                waiting[other] = waiting[other] | carried
            elif carried.any():
                waiting[other] = carried
                heappush(heap, (ranks[other], other))
    members, first = graph.walked, frame[0]
    return {  # a member's own set has been counted
        member: members[member] if bits is steps[member][0] else from_bits(first, bits)
        for member, bits in reached.items()
    }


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
    reached, frontier, left = dict(start), start, list[Instances]()
    while frontier and len(left) != depth:
        left.append(frontier)
        arrivals: Instances = {}
        for member, runs in frontier.items():
            if member in stop:
                runs -= stop[member]
            for other, _, linked in steps.get(member, ()):
                if carried := runs & linked:
                    arrivals[other] = arrivals[other] | carried if other in arrivals else carried
        frontier = {}
        for member, runs in arrivals.items():
            if member not in reached:
                reached[member] = frontier[member] = runs
            elif fresh := runs - reached[member]:
                reached[member] |= fresh
                frontier[member] = fresh
    return Walk(reached, partial(_taken, steps, left, stop))


def _taken(
    steps: dict[int, list[Arc]], left: list[Instances], stop: Instances
) -> dict[EdgeKey, RunSet]:
    """Return the superedges that lead on from the nodes that a walk has left."""
    taken: dict[EdgeKey, RunSet] = {}
    for member, runs in (each for nodes in left for each in nodes.items()):
        if member in stop:
            runs -= stop[member]
        here = supernode_of(member)
        for other, relation, linked in steps.get(member, ()):
            if carried := runs & linked:
                key = (here, relation, supernode_of(other))
                taken[key] = taken[key] | carried if key in taken else carried
    return taken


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
