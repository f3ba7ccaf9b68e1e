"""Measures of a run's dependency graph, each taken on that run's own links.

A depth counts edges, and a critical path adds up the durations of steps. The nodes of a cycle count
as one node.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.model.statements import NUMBER
from sgprov.model.values import SECOND, as_number, seconds_text
from sgprov.queries.snapshot.graph import DOWN, UP, Follow, SummaryGraph
from sgprov.queries.snapshot.instances import Instances, counts, shared
from sgprov.queries.snapshot.series import RUN, Series
from sgprov.queries.snapshot.snapshot import Snapshot

NODE_MEASURES = ("depth", "fan_in", "fan_out")
RUN_MEASURES = (*NODE_MEASURES, "critical_path", "nodes")

_Split = dict[int, RunSet]  # runs by the value that a measure has in them
_Pairs = list[tuple[int, int]]


def of_nodes(snapshot: Snapshot, instances: Instances, measure: str) -> list[Series]:
    """A node that has versions takes the greatest of theirs."""
    stand_ins = snapshot.graph.stand_ins
    splits = _measure(snapshot.graph, stand_ins.traced(instances), measure)
    if stand_ins.all:
        offers = defaultdict(list)
        for member, split in splits.items():
            for value, runs in split.items():
                for original, own in shared(stand_ins.recorded({member: runs}), instances).items():
                    offers[original].append((value, own))
        splits = {member: _greatest(own) for member, own in offers.items()}
    return [_series(member, split) for member, split in splits.items()]


def of_run(snapshot: Snapshot, measure: str, durations: list[Series] | None) -> Series:
    graph = snapshot.graph
    if durations is not None:
        return _critical_paths(graph, durations)
    if measure == "nodes":
        return _series(RUN, counts(graph.members.values(), snapshot.runs))
    splits = _measure(graph, graph.walked, measure).values()
    return _series(RUN, _greatest([(0, snapshot.runs), *(p for s in splits for p in s.items())]))


def _series(member: int, split: _Split) -> Series:
    return Series.of_groups(member, NUMBER, {str(value): runs for value, runs in split.items()})


def _measure(graph: SummaryGraph, instances: Instances, measure: str) -> dict[int, _Split]:
    if measure == "depth":
        depths = _depths(graph)
        return {member: depths[member] for member in instances}
    steps = graph.steps(Follow(), UP if measure == "fan_in" else DOWN)
    splits = {}
    for member, runs in instances.items():
        neighbours = defaultdict(list)
        for other, _, linked in steps.get(member, ()):
            neighbours[other].append(linked)
        splits[member] = counts(map(union, neighbours.values()), runs)
    return splits


def _greatest(offers: Iterable[tuple[int, RunSet]]) -> _Split:
    """Give each run the greatest value that is offered for it."""
    by_value = defaultdict(list)
    for value, runs in offers:
        by_value[value].append(runs)
    split, taken = {}, NO_RUNS
    for value in sorted(by_value, reverse=True):
        if fresh := union(by_value[value]) - taken:
            split[value], taken = fresh, taken | fresh
    return split


def _depths(graph: SummaryGraph) -> dict[int, _Split]:
    """One pass serves all the runs whose links fit the order of the merged graph."""
    steps, ranks = graph.steps(Follow(), UP), graph.order(Follow(), UP)
    odd = _against_order(graph, Follow())
    depths: dict[int, _Split] = {}
    for member in sorted(graph.walked, key=ranks.__getitem__, reverse=True):
        offers = [(0, graph.walked[member] - odd)]
        for other, _, linked in steps.get(member, ()):
            offers += [(depth + 1, runs & linked) for depth, runs in depths.get(other, {}).items()]
        depths[member] = _greatest(offers)
    found: dict[tuple[int, int], list[int]] = defaultdict(list)
    for run, pairs in _links_by_run(graph, Follow(), odd).items():
        for member, depth in _longest(pairs, None).items():
            found[member, depth].append(run)
    extra = defaultdict(list)
    for (member, depth), numbers in found.items():
        extra[member].append((depth, RunSet(numbers)))
    for member, runs in graph.walked.items() if odd else ():
        depths[member] = _greatest([*depths[member].items(), (0, runs), *extra[member]])
    return depths


def _against_order(graph: SummaryGraph, follow: Follow) -> RunSet:
    """Return the runs that may have a cycle."""
    ranks = graph.order(follow, UP)
    links = follow.among(graph.links)
    return union(link.runs for link in links if ranks[link.target] <= ranks[link.source])


def _links_by_run(graph: SummaryGraph, follow: Follow, runs: RunSet) -> dict[int, _Pairs]:
    by_run = defaultdict(list)
    for link in follow.among(graph.links if runs else ()):
        for run in link.runs & runs:
            by_run[run].append((link.source, link.target))
    return by_run


def _critical_paths(graph: SummaryGraph, durations: list[Series]) -> Series:
    """An enclosing workflow's duration is that of its steps, and is not counted again."""
    weights: dict[int, dict[int, int]] = defaultdict(dict)
    for series in durations:
        for run, text in series.only(
            series.runs - graph.workflows.get(series.member, NO_RUNS)
        ).pairs():
            seconds = as_number(text)
            if seconds is not None and -1e18 < seconds < 1e18:
                weights[run][series.member] = int(seconds * SECOND)
    links = _links_by_run(graph, Follow(), RunSet(weights))
    lengths = {run: max(_longest(links[run], own).values()) for run, own in weights.items()}
    return Series.of(RUN, NUMBER, {run: seconds_text(length) for run, length in lengths.items()})


def _longest(pairs: _Pairs, weights: Mapping[int, int] | None) -> dict[int, int]:
    """Return the longest chain upstream from each node: in edges, or in the nodes' weights."""
    lengths = _longest_acyclic(pairs, weights)
    if lengths is not None:
        return lengths
    import networkx

    merged = networkx.DiGraph(pairs)
    merged.add_nodes_from(weights or ())
    condensed = networkx.condensation(merged)
    home: dict[int, int] = condensed.graph["mapping"]
    totals: Counter[int] = Counter()
    for node, weight in (weights or {}).items():
        totals[home[node]] += weight
    lengths = _longest_acyclic(list(condensed.edges), None if weights is None else totals) or {}
    return {node: lengths.get(component, 0) for node, component in home.items()}


def _longest_acyclic(pairs: _Pairs, weights: Mapping[int, int] | None) -> dict[int, int] | None:
    dependents = defaultdict(list)
    waiting = dict.fromkeys(weights or (), 0)
    for source, target in pairs:
        dependents[target].append(source)
        waiting[source] = waiting.get(source, 0) + 1
        waiting.setdefault(target, 0)
    lengths = dict.fromkeys(waiting, 0)
    ready = [node for node, count in waiting.items() if not count]
    for node in ready:
        lengths[node] += weights.get(node, 0) if weights else 0
        for source in dependents.get(node, ()):
            lengths[source] = max(lengths[source], lengths[node] + (weights is None))
            waiting[source] -= 1
            if not waiting[source]:
                ready.append(source)
    return lengths if len(ready) == len(waiting) else None


def cycles(graph: SummaryGraph, follow: Follow, runs: RunSet) -> Iterator[tuple[int, _Pairs]]:
    """Yield each run that has a cycle, with its links."""
    suspects = _links_by_run(graph, follow, _against_order(graph, follow) & runs)
    for run in sorted(suspects):
        if _longest_acyclic(suspects[run], None) is None:
            yield run, suspects[run]
