"""Sets of nodes: members, each with the runs in which it is meant."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from sgprov.compress.runset import RunSet, count_shared

Instances: TypeAlias = dict[int, RunSet]


def without(instances: Mapping[int, RunSet], others: Mapping[int, RunSet]) -> Instances:
    kept = ((m, runs - others[m] if m in others else runs) for m, runs in instances.items())
    return {member: runs for member, runs in kept if runs}


def shared(instances: Mapping[int, RunSet], others: Mapping[int, RunSet]) -> Instances:
    return {m: kept for m, runs in instances.items() if m in others and (kept := runs & others[m])}


def within(instances: Mapping[int, RunSet], runs: RunSet) -> Instances:
    """Keep the instances that are in these runs."""
    if len(instances) < 100:
        return {member: kept for member, own in instances.items() if (kept := own & runs)}
    distinct = dict(zip(map(id, instances.values()), instances.values(), strict=True))
    cut = {key: kept for key, own in distinct.items() if (kept := own & runs)}
    return {member: cut[id(own)] for member, own in instances.items() if id(own) in cut}


def united(*selections: Mapping[int, RunSet]) -> Instances:
    result: Instances = {}
    for selection in selections:
        for member, runs in selection.items():
            result[member] = result[member] | runs if member in result else runs
    return result


def count_in(sets: Iterable[RunSet], runs: RunSet) -> int:
    """Thousands of elements may share one set."""
    listed = list(sets)
    distinct = dict(zip(map(id, listed), listed, strict=True))
    return sum(n * count_shared(distinct[key], runs) for key, n in Counter(map(id, listed)).items())


def counts(sets: Iterable[RunSet], runs: RunSet) -> dict[int, RunSet]:
    """Split runs by how many of the sets hold them."""
    weights: dict[int, tuple[RunSet, int]] = {}
    for each in sets:
        weights[id(each)] = each, weights.get(id(each), (each, 0))[1] + 1
    result = {0: runs} if runs else {}
    for each, weight in weights.values():
        before, result = result, {}
        for count, group in before.items():
            for total, part in ((count, group - each), (count + weight, group & each)):
                if part:
                    result[total] = result[total] | part if total in result else part
    return result
