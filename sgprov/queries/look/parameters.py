"""The values that runs were given: data that no step made, and the settings on their steps."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from sgprov.compress.runset import RunSet
from sgprov.model.values import Scalar, to_python
from sgprov.model.vocabulary import ACTIVITY, ENTITY
from sgprov.queries.selectors.fields import supernodes_of, value_key
from sgprov.queries.snapshot.causes import is_setting
from sgprov.queries.snapshot.graph import DOWN, SummaryGraph
from sgprov.queries.snapshot.instances import Instances, within, without
from sgprov.queries.snapshot.picks import Picks
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.traversal import beyond
from sgprov.summarize.terms import CONTENT_NAME, PLAN_NAME, Fact

ByRun = dict[int, list[Scalar]]


def made_by_steps(graph: SummaryGraph, runs: RunSet) -> Instances:
    return beyond(graph, within(graph.of_kind(ACTIVITY), runs), DOWN)


def parameters(snapshot: Snapshot, runs: RunSet) -> dict[str, ByRun]:
    """A value that is handed on under the same last name is listed once, under the shortest."""
    found: dict[str, dict[int, dict[object, Scalar]]] = defaultdict(lambda: defaultdict(dict))
    picks = Picks(snapshot, runs)
    for name, supernode, attribute in _stated(snapshot, picks, runs):
        for (text, form), own in picks.runs_by_value(supernode, attribute).items():
            value = to_python(text, form)
            for run in own:
                found[name][run][value_key(value)] = value
    kept: dict[str, ByRun] = {}
    namesakes: dict[str, list[ByRun]] = defaultdict(list)
    for name in sorted(found, key=lambda name: (name.count("/"), name)):
        by_run = {run: sorted(own.values(), key=value_key) for run, own in found[name].items()}
        others = namesakes[name.rpartition("/")[2]]
        for other in others:
            by_run = {run: own for run, own in by_run.items() if other.get(run) != own}
        if by_run:
            others.append(kept.setdefault(name, by_run))
    return kept


def varied(snapshot: Snapshot, runs: RunSet, workflows: Iterable[RunSet]) -> dict[str, ByRun]:
    """Keep the parameters that have more than one value among the runs of some workflow."""
    if _are_all_steady(snapshot, runs):
        return {}
    given, groups = parameters(snapshot, runs), list(workflows)
    return {
        name: by_run
        for name, by_run in given.items()
        if any(len({repr(by_run[run]) for run in own if run in by_run}) > 1 for own in groups)
    }


def _are_all_steady(snapshot: Snapshot, runs: RunSet) -> bool:
    """Tell without a walk that no parameter of a history varies, as is usual there."""
    if not all(block.is_history for block in snapshot.state.holding(runs)):
        return False
    picks, holders = Picks(snapshot, runs), dict[str, RunSet]()
    for supernode in picks.columns.about:
        for attribute in picks.columns.attributes(supernode):
            if attribute == "prov:value" or is_setting(attribute):
                key = attribute.rpartition(".")[2] if is_setting(attribute) else f"@{supernode}"
                for own in picks.runs_by_value(supernode, attribute).values():
                    if holders.setdefault(key, own) != own:
                        return False
    return True


def _stated(snapshot: Snapshot, picks: Picks, runs: RunSet) -> Iterator[tuple[str, int, str]]:
    """Yield each parameter's name, and the supernode and attribute that hold it."""
    graph = snapshot.outline.facing(DOWN).graph
    present = within(graph.members, runs)
    for number in supernodes_of(without(present, made_by_steps(graph, runs))):
        name, columns = graph.names[number], picks.columns
        is_value = not (
            columns.fact_columns(number, Fact.FILE) or name.startswith((CONTENT_NAME, PLAN_NAME))
        )
        if graph.kinds[number] == ENTITY and is_value:
            yield name, number, "prov:value"
    for number in supernodes_of(present):
        if graph.kinds[number] == ACTIVITY:
            for attribute in filter(is_setting, picks.columns.attributes(number)):
                yield attribute.rpartition(".")[2], number, attribute
