"""The fewest runs that between them exercise every step and dependency: a set cover."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heapify, heappop, heappush

from sgprov.compress.runset import RunSet, union
from sgprov.errors import MissingExtraError
from sgprov.model.values import to_python
from sgprov.model.vocabulary import ACTIVITY
from sgprov.queries import solver
from sgprov.queries.results import Cover
from sgprov.queries.selectors.fields import select_field, value_key
from sgprov.queries.snapshot.grouping import Grouping, bits_of, by_workflow, dependencies
from sgprov.queries.snapshot.snapshot import Snapshot

_RIVALS = 500  # how many larger candidates each is compared with


def cover(snapshot: Snapshot, runs: RunSet, fields: Sequence[str], time_limit: float) -> Cover:
    solver.check_time_limit(time_limit)
    workflows = by_workflow(snapshot, runs).values()
    wanted = _requirements(snapshot, fields)
    sets = [own for whole in wanted for each in workflows if (own := whole & each)]
    needed = union(own for own in sets if len(own) == 1)  # the only run to have something
    grouping = Grouping(runs - needed, ((None, own) for own in sets if not own & needed))
    candidates = _undominated(list(grouping.groups))
    chosen, status, method = _greedy(candidates), solver.FEASIBLE, "solver"
    try:
        chosen, status = _optimised(candidates, chosen, time_limit)
    except MissingExtraError:
        method = "greedy"
    result = needed | RunSet(grouping.groups[signature][0] for signature in chosen)
    return Cover(result, status, method, tuple(map(snapshot.namer(result), result)))


def _requirements(snapshot: Snapshot, fields: Sequence[str]) -> Iterator[RunSet]:
    graph = snapshot.outline.graph
    yield from (node.runs for node in graph.as_nodes(graph.of_kind(ACTIVITY)))
    yield from (runs for _, runs in dependencies(graph))
    for text in fields:
        values = defaultdict(list)
        for series in select_field(snapshot, text).series:
            for value, runs in series.groups.items():
                values[value_key(to_python(value, series.form))].append(runs)
        yield from map(union, values.values())


def _undominated(signatures: list[int]) -> list[int]:
    """Drop runs that have nothing that some one other run lacks."""
    kept: list[int] = []
    rivals: list[int] = []
    for signature in sorted(signatures, key=int.bit_count, reverse=True):
        if signature and signature not in map(signature.__and__, rivals):
            kept.append(signature)
            if len(rivals) < _RIVALS:
                rivals.append(signature)
    return kept


def _greedy(candidates: list[int]) -> list[int]:
    heap = [(-signature.bit_count(), index) for index, signature in enumerate(candidates)]
    heapify(heap)
    chosen, covered = [], 0
    while heap:
        promised, index = heappop(heap)
        gain = (candidates[index] & ~covered).bit_count()
        if gain == -promised:
            chosen.append(candidates[index])
            covered |= candidates[index]
        elif gain:
            heappush(heap, (-gain, index))
    return chosen


def _optimised(candidates: list[int], greedy: list[int], seconds: float) -> tuple[list[int], str]:
    model = solver.new_model("an optimal cover")
    if len(greedy) < 3:  # greedy would have found a single run that does
        return greedy, solver.OPTIMAL
    taken = {signature: model.new_bool_var("") for signature in candidates}
    holders = defaultdict(list)
    hinted = set(greedy)
    for signature, variable in taken.items():
        model.add_hint(variable, signature in hinted)
        for bit in bits_of(signature):
            holders[bit].append(variable)
    for variables in holders.values():
        model.add_bool_or(variables)
    model.minimize(sum(taken.values()))
    status, solved = solver.solve(model, seconds)
    if status is None or solved.objective_value > len(greedy):
        return greedy, solver.FEASIBLE
    return [signature for signature, variable in taken.items() if solved.value(variable)], status
