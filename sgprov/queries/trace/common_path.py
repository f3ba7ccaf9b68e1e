"""The one path that occurs whole in the most runs, as a 0-1 linear model.

The model chooses a name and a relation for each position of the path. A group of like runs counts
only if one unit of flow gets through its own members' links, position by position, under those
choices. Flow only moves forwards, so there are no detached cycles, and it never leaves its group or
jumps between members.
"""

from __future__ import annotations

import time
from collections import defaultdict
from dataclasses import replace
from typing import Any

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.queries import solver
from sgprov.queries.results import GraphRows, Path
from sgprov.queries.snapshot.graph import DOWN, UP, SummaryGraph
from sgprov.queries.snapshot.grouping import Grouping
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.trace.paths import Route, as_rows, gaps_on, shortest_paths
from sgprov.queries.walks.traversal import walk

_Steps = dict[int, list[tuple[int, str]]]


def most_common_path(
    snapshot: Snapshot, runs: RunSet, wanted: Route, seconds: float
) -> GraphRows[Path]:
    solver.check_time_limit(seconds)
    found = _most_common(snapshot, runs, wanted, seconds)
    return replace(found, gaps=gaps_on(snapshot.graph, wanted, list(found)))


def _most_common(
    snapshot: Snapshot, runs: RunSet, wanted: Route, seconds: float
) -> GraphRows[Path]:
    graph, deadline = snapshot.graph, time.monotonic() + seconds
    model = _Model(graph, solver.new_model("path --most-common"))
    shortest = shortest_paths(snapshot, runs, wanted)
    possible = union(path.runs for path in shortest)
    if not possible:
        return as_rows(graph, [], runs, solver.INFEASIBLE)
    known = [_confirmed(graph, wanted, path.path, path.relations) for path in shortest]
    best = max(known, key=lambda path: len(path.runs))
    if best.runs == possible and len(set(best.path)) == len(best.path):
        return as_rows(graph, [best], runs, solver.OPTIMAL)
    grouping = _like_runs(graph, wanted, possible)
    for signature, numbers in grouping.groups.items():
        if time.monotonic() > deadline:
            return as_rows(graph, [best], runs, solver.FEASIBLE)
        model.add_group(grouping.labels_of(signature), numbers, len(wanted.via))
    status, found = model.solve(deadline - time.monotonic())
    if found is not None:
        confirmed = _confirmed(graph, wanted, found.path, found.relations)
        if status == solver.OPTIMAL:
            best = Path(found.path, found.relations, found.runs & confirmed.runs)
        elif len(confirmed.runs) > len(best.runs):
            best = confirmed
    return as_rows(
        graph, [] if status == solver.INFEASIBLE else [best], runs, status or solver.FEASIBLE
    )


def _confirmed(
    graph: SummaryGraph, wanted: Route, names: tuple[str, ...], relations: tuple[str, ...]
) -> Path:
    """Find the runs that have a whole path, by intersecting run sets from member to member."""
    steps = graph.plain_steps(wanted.follow)
    moves = [(member, 0, runs) for member, runs in wanted.start.items()]
    layer: dict[tuple[int, int], RunSet] = {}
    for name, relation in zip(names, [*relations, ""], strict=True):
        layer = defaultdict(lambda: NO_RUNS)
        for member, passed, runs in moves:
            if graph.name_of(member) == name:
                for state, own in wanted.enter(member, passed, runs):
                    layer[state] |= own
        moves = [
            (other, passed, runs & linked)
            for (member, passed), runs in layer.items()
            for other, own, linked in steps.get(member, ())
            if own == relation
        ]
    ends = [(m, runs) for (m, passed), runs in layer.items() if passed + 1 == 1 << len(wanted.via)]
    return Path(names, relations, union(runs & wanted.goal.get(m, NO_RUNS) for m, runs in ends))


def _like_runs(graph: SummaryGraph, wanted: Route, runs: RunSet) -> Grouping[tuple[Any, ...]]:
    """Group runs by the links that lie between the two ends, and by what each member is."""
    ahead = walk(graph, wanted.start, wanted.follow, UP, wanted.avoid).reached
    behind = walk(graph, wanted.goal, wanted.follow, DOWN, wanted.avoid).reached
    between: Instances = {
        member: (ahead[member] & behind[member]) - wanted.avoid.get(member, NO_RUNS)
        for member in ahead
        if member in behind
    }
    parts: list[tuple[tuple[Any, ...], RunSet]] = [
        (("link", member, other, relation), linked & own & between[other])
        for member, own in between.items()
        for other, relation, linked in graph.plain_steps(wanted.follow).get(member, ())
        if other in between
    ]
    roles = [("start", wanted.start), ("goal", wanted.goal), *enumerate(wanted.via)]
    for role, instances in roles:
        parts += [((role, m), own & between[m]) for m, own in instances.items() if m in between]
    return Grouping(runs, parts)


class _Model:
    def __init__(self, graph: SummaryGraph, model: Any) -> None:
        self.graph = graph
        self.model = model
        self.choices: dict[int, dict[tuple[str, str], Any]] = defaultdict(dict)
        self.lengths: dict[int, Any] = {}
        self.groups: list[tuple[Any, list[int]]] = []

    def _variable(self, table: dict[Any, Any], key: Any) -> Any:
        if key not in table:
            table[key] = self.model.new_bool_var("")
        return table[key]

    def add_group(self, parts: list[tuple[Any, ...]], runs: list[int], via_count: int) -> None:
        model = self.model
        steps: _Steps = defaultdict(list)
        roles: dict[Any, set[int]] = defaultdict(set)
        for role, member, *link in parts:
            roles[role].add(member)
            if link:
                steps[member].append((link[0], link[1]))
        counted = model.new_bool_var("")
        self.groups.append((counted, runs))
        arriving = [(member, "", model.new_bool_var("")) for member in sorted(roles["start"])]
        model.add(sum(flow for _, _, flow in arriving) == counted)
        visits, entries, exits = (defaultdict[int, list[Any]](list) for _ in range(3))
        for position in range(len(steps) + 1):
            inflows, by_choice = defaultdict(list), defaultdict(list)
            for member, relation, flow in arriving:
                inflows[member].append(flow)
                by_choice[relation, self.graph.name_of(member)].append(flow)
            for choice, flows in by_choice.items():
                model.add(sum(flows) <= self._variable(self.choices[position], choice))
            arriving = []
            for member, flows in inflows.items():
                onward = steps.get(member, []) if position < len(steps) else []
                moves = [(other, relation, model.new_bool_var("")) for other, relation in onward]
                outflows = [flow for _, _, flow in moves]
                arriving += moves
                visits[member] += flows
                entries[member] += flows if position else []
                exits[member] += outflows
                if position and member in roles["goal"]:
                    outflows.append(model.new_bool_var(""))
                    model.add_implication(outflows[-1], self._variable(self.lengths, position))
                model.add(sum(flows) == sum(outflows))
        for flows in (*entries.values(), *exits.values()):
            model.add_at_most_one(flows)  # a path passes a member once
        for via in range(via_count):
            model.add(sum(flow for member in roles[via] for flow in visits[member]) >= counted)

    def solve(self, seconds: float) -> tuple[str | None, Path | None]:
        model = self.model
        for choices in self.choices.values():
            model.add_at_most_one(choices.values())
        model.add_exactly_one(self.lengths.values())
        model.add_bool_or([counted for counted, _ in self.groups])
        weight = max(self.lengths, default=0) + 1  # one more run outweighs any length
        gain = sum(weight * len(runs) * counted for counted, runs in self.groups)
        model.maximize(gain - sum(length * chosen for length, chosen in self.lengths.items()))
        status, solved = solver.solve(model, seconds)
        if status in (None, solver.INFEASIBLE):
            return status, None
        length = next(length for length, chosen in self.lengths.items() if solved.value(chosen))
        steps = [
            next(
                choice for choice, chosen in self.choices[position].items() if solved.value(chosen)
            )
            for position in range(length + 1)
        ]
        runs = RunSet(run for counted, own in self.groups if solved.value(counted) for run in own)
        return status, Path(tuple(name for _, name in steps), tuple(r for r, _ in steps[1:]), runs)
