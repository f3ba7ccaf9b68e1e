"""How one node depends on another: each run's shortest path, with like paths grouped.

A search state is a member and the `via` nodes passed so far, so a run's path is the shortest that
passes them all, in any order. Of several equally short paths a run takes the first by name.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.errors import QueryError
from sgprov.queries.results import Deferred, Edge, Gap, Graph, GraphRows, Node, Path
from sgprov.queries.selectors.nodes import select_traced
from sgprov.queries.snapshot.graph import DOWN, UP, Arc, Follow, SummaryGraph
from sgprov.queries.snapshot.instances import Instances, united, within
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.gaps_met import as_gaps, met_between
from sgprov.queries.walks.traversal import beyond

_State: TypeAlias = tuple[int, int]  # a member, and a bit for each via node from it onwards
_Layer: TypeAlias = dict[_State, RunSet]
_Trail: TypeAlias = tuple[str, str, "_Trail"] | None  # name, relation, and the trail before
_MOST_VIA = 8


class Route(NamedTuple):
    """What a path must do, within the selected runs."""

    start: Instances
    goal: Instances
    via: list[Instances]
    avoid: Instances
    follow: Follow

    def enter(self, member: int, passed: int, runs: RunSet) -> Sequence[tuple[_State, RunSet]]:
        """Step onto a member: drop the runs that avoid it, and note which via nodes it is."""
        if member in self.avoid:
            runs -= self.avoid[member]
        split = [((member, passed), runs)]
        for bit, via in enumerate(self.via):
            if member in via:
                inside = [((member, s[1] | 1 << bit), own & via[member]) for s, own in split]
                split = inside + [(state, own - via[member]) for state, own in split]
        if len(split) == 1:
            return split if runs else ()
        merged: _Layer = {}
        for state, own in split:
            if own:
                merged[state] = merged.get(state, NO_RUNS) | own
        return list(merged.items())


def route(
    snapshot: Snapshot,
    runs: RunSet,
    ends: tuple[str, str],
    via: Sequence[str],
    avoid: Sequence[str],
    follow: Follow,
) -> Route:
    """The goal may lie in any run, for a path across runs."""
    if len(via) > _MOST_VIA:
        raise QueryError(f"a path takes at most {_MOST_VIA} via nodes")
    nodes = partial(select_traced, snapshot, follow=follow)
    start, goal = within(nodes(ends[0]), runs), nodes(ends[1])
    goal = snapshot.graph.stand_ins.as_causes(goal) if follow.infers else goal
    return Route(start, goal, list(map(nodes, via)), united(*map(nodes, avoid)), follow)


def gaps_on(graph: SummaryGraph, wanted: Route, paths: list[Path]) -> tuple[Gap, ...]:
    if not (graph.gaps and wanted.follow.infers):
        return ()
    start, holds = within(wanted.start, union(wanted.goal.values())), union(p.runs for p in paths)
    return as_gaps(graph, met_between(graph, start, beyond(graph, wanted.goal, DOWN), holds))


def shortest_paths(snapshot: Snapshot, runs: RunSet, wanted: Route) -> GraphRows[Path]:
    search = _Search(snapshot.graph, wanted)
    paths = [path for length, ends in search.arrivals() for path in search.trace(length, ends)]
    paths.sort(key=lambda path: (len(path.path), -len(path.runs), path.path, path.relations))
    return as_rows(snapshot.graph, paths, runs, gaps=gaps_on(snapshot.graph, wanted, paths))


def as_rows(
    graph: SummaryGraph,
    paths: list[Path],
    runs: RunSet,
    status: str | None = None,
    gaps: tuple[Gap, ...] = (),
) -> GraphRows[Path]:
    picture = partial(_as_graph, graph, paths, runs)
    return GraphRows(Path, paths, runs, _graph=Deferred(picture), status=status, gaps=gaps)


def _as_graph(graph: SummaryGraph, paths: list[Path], runs: RunSet) -> Graph:
    nodes, edges = defaultdict(list), defaultdict(list)
    for path in paths:
        for name in path.path:
            nodes[name].append(path.runs)
        for edge in zip(path.path, path.relations, path.path[1:], strict=False):
            edges[edge].append(path.runs)
    return Graph(
        tuple(
            Node(name, graph.kinds[graph.ids[name]], union(sets), sum(map(len, sets)))
            for name, sets in sorted(nodes.items())
        ),
        tuple(Edge(*edge, union(edges[edge])) for edge in sorted(edges)),
        runs,
    )


def _corridor(graph: SummaryGraph, wanted: Route) -> dict[int, list[Arc]]:
    """Return the steps that lead down towards the start, whatever their runs."""
    ahead, back = graph.steps(wanted.follow, UP), defaultdict(list)
    members = list(wanted.start)
    for member in members:
        for other, relation, runs in ahead.get(member, ()):
            if other not in back and other not in wanted.start:
                members.append(other)
            back[other].append(Arc(member, relation, runs))
    return back


class _Search:
    """Layer k holds what is k steps from the goal. A path has at least one step."""

    def __init__(self, graph: SummaryGraph, wanted: Route) -> None:
        self.graph = graph
        self.wanted = wanted
        self.layers: list[_Layer] = [{}]
        for member, runs in wanted.goal.items():
            self.layers[0].update(self.wanted.enter(member, 0, runs))

    def arrivals(self) -> Iterator[tuple[int, _Layer]]:
        """Yield each length, with the start states of the runs whose shortest path has it."""
        start, steps = self.wanted.start, _corridor(self.graph, self.wanted)
        everything = (1 << len(self.wanted.via)) - 1
        plain = not (self.wanted.via or self.wanted.avoid)
        open_runs = union(start.values())
        seen: _Layer = {}
        while self.layers[-1] and open_runs:
            offers: _Layer = {}
            for (member, passed), runs in self.layers[-1].items():
                if member not in steps:
                    continue
                for other, _, linked in steps[member] if (runs := runs & open_runs) else ():
                    if carried := runs & linked:
                        entered = (
                            (((other, 0), carried),)
                            if plain
                            else self.wanted.enter(other, passed, carried)
                        )
                        for state, own in entered:
                            offers[state] = offers[state] | own if state in offers else own
            layer: _Layer = {}
            for state, runs in offers.items():
                if state not in seen:
                    seen[state] = layer[state] = runs
                elif fresh := runs - seen[state]:
                    seen[state] |= fresh
                    layer[state] = fresh
            self.layers.append(layer)
            ends = {
                state: arrived
                for state, runs in layer.items()
                if state[0] in start and state[1] == everything
                if (arrived := runs & start[state[0]])
            }
            if ends:
                open_runs -= union(ends.values())
                yield len(self.layers) - 1, ends

    def trace(self, length: int, ends: _Layer) -> Iterator[Path]:
        """Walk from the start down the layers, splitting the runs by the names that they meet."""
        choices: dict[tuple[str, str], _Layer] = defaultdict(dict)
        for state, runs in ends.items():
            choices[self.graph.name_of(state[0]), ""][state] = runs
        pending = [(length, trail, layer) for trail, layer in _first_choice(choices, None)]
        while pending:
            left, trail, layer = pending.pop()
            if left:
                following = _first_choice(self._choices(layer, self.layers[left - 1]), trail)
                pending += [(left - 1, longer, states) for longer, states in following]
            else:
                yield _path(trail, union(layer.values()))

    def _choices(self, layer: _Layer, ahead: _Layer) -> dict[tuple[str, str], _Layer]:
        choices: dict[tuple[str, str], _Layer] = defaultdict(dict)
        steps = self.graph.plain_steps(self.wanted.follow)
        for (member, passed), runs in layer.items():
            for other, relation, linked in steps.get(member, ()):
                for rest in range(passed + 1):
                    state = (other, rest)
                    if state in ahead and (carried := runs & linked & ahead[state]):
                        if self.wanted.via:
                            entered = dict(self.wanted.enter(member, rest, carried))
                            carried = entered.get((member, passed), NO_RUNS)
                        states = choices[self.graph.name_of(other), relation]
                        states[state] = states[state] | carried if state in states else carried
        return choices


def _first_choice(
    choices: dict[tuple[str, str], _Layer], trail: _Trail
) -> Iterator[tuple[_Trail, _Layer]]:
    taken: RunSet | None = None
    for choice in sorted(choices):
        layer = choices[choice]
        if taken is not None:
            layer = {state: runs - taken for state, runs in layer.items()}
        if layer := {state: runs for state, runs in layer.items() if runs}:
            own = union(layer.values())
            taken = own if taken is None else taken | own
            yield (*choice, trail), layer


def _path(trail: _Trail, runs: RunSet) -> Path:
    names, relations = [], []
    while trail is not None:
        name, relation, trail = trail
        names.append(name)
        relations.append(relation)
    return Path(tuple(names[::-1]), tuple(relations[-2::-1]), runs)
