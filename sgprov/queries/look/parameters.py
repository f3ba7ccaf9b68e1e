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
from sgprov.queries.snapshot.picks import Picked, Picks
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.traversal import beyond
from sgprov.summarize.terms import CONTENT_NAME, PLAN_NAME, Fact

ByRun = dict[int, list[Scalar]]


def made_by_steps(graph: SummaryGraph, runs: RunSet) -> Instances:
    return beyond(graph, within(graph.of_kind(ACTIVITY), runs), DOWN)


def parameters(snapshot: Snapshot, runs: RunSet) -> dict[str, ByRun]:
    """A value that is handed on under the same last name is listed once, under the shortest."""
    found: dict[str, dict[int, dict[object, Scalar]]] = defaultdict(lambda: defaultdict(dict))
    for name, picked in _stated(snapshot, runs):
        for each in picked:
            values = {text: to_python(text, each.form) for text in set(each.texts)}
            own = found[name]
            for run, text in set(zip(each.runs, each.texts, strict=True)):
                own[run][value_key(values[text])] = values[text]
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


def varied(given: dict[str, ByRun], workflows: Iterable[RunSet]) -> dict[str, ByRun]:
    """Keep the parameters that have more than one value among the runs of some workflow."""
    groups = list(workflows)
    return {
        name: by_run
        for name, by_run in given.items()
        if any(len({repr(by_run[run]) for run in own if run in by_run}) > 1 for own in groups)
    }


def _stated(snapshot: Snapshot, runs: RunSet) -> Iterator[tuple[str, list[Picked]]]:
    graph, picks = snapshot.outline.facing(DOWN).graph, Picks(snapshot, runs)
    present = within(graph.members, runs)
    for number in supernodes_of(without(present, made_by_steps(graph, runs))):
        name, columns = graph.names[number], picks.columns
        is_value = not (
            columns.fact_columns(number, Fact.FILE) or name.startswith((CONTENT_NAME, PLAN_NAME))
        )
        if graph.kinds[number] == ENTITY and is_value:
            yield name, picks.values(number, "prov:value")
    for number in supernodes_of(present):
        if graph.kinds[number] == ACTIVITY:
            for attribute in filter(is_setting, picks.columns.attributes(number)):
                yield attribute.rpartition(".")[2], picks.values(number, attribute)
