"""The FIELD selector: an attribute of a node, or something derived from it, as series."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from sgprov.compress.runset import RunSet
from sgprov.errors import QueryError, UnknownNameError, did_you_mean
from sgprov.model.kinds import Outcome
from sgprov.model.statements import NUMBER, STRING
from sgprov.model.values import (
    TIME_LEVELS,
    Scalar,
    seconds_text,
    time_at_level,
    to_python,
)
from sgprov.model.vocabulary import ACTIVITY
from sgprov.queries.results import Cell
from sgprov.queries.selectors.nodes import dataset_and_job, select_nodes
from sgprov.queries.snapshot.grouping import shape_numbers
from sgprov.queries.snapshot.instances import Instances, counts, united, without
from sgprov.queries.snapshot.series import RUN, Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks import structure
from sgprov.summarize.terms import Fact, supernode_of

_FACTS = {f.value: f for f in (Fact.START, Fact.END, Fact.DURATION, Fact.CONTENT, Fact.FILE)}
# These yield to an attribute of the same name. Each has the fact that it is stored under.
_LATER_FACTS = {
    "outcome": Fact.OUTCOME,
    "status": Fact.LOGGED_STATUS,
    "command": Fact.COMMAND,
    "error": Fact.ERROR,
}
OVERRIDING = (*_FACTS, "count")  # these come before an attribute of the same name
DERIVED = (*OVERRIDING, *_LATER_FACTS, "id", *structure.NODE_MEASURES)
_OF_STEPS = ("start", "end", "duration", *_LATER_FACTS)
_RUN_FIELDS = (
    *("start", "end", "duration", "name", "shape", "outcome", "workflow", "project"),
    *("command", "error"),
    *structure.RUN_MEASURES,
)
_QUOTED = re.compile(r"""(?:^|(?<=@))(["'])(.*?)\1(?=@|:|$)""", re.DOTALL)


class Field(NamedTuple):
    """`counted` holds the instances that a `@count` counts."""

    text: str
    series: list[Series]
    counted: Instances | None = None


def select_field(snapshot: Snapshot, text: str) -> Field:
    """Read `NODE`, `NODE@ATTRIBUTE` or `run@ATTRIBUTE`. Either side may hold an "@" itself."""
    bare = _QUOTED.sub(r"\2", text)
    cuts = [index for index, character in enumerate(bare) if character == "@" and index]
    errors = []
    for node, attribute in [*((bare[:i], bare[i + 1 :]) for i in cuts), (bare, "prov:value")]:
        try:
            if node == "run" and _without_level(attribute)[0] in _RUN_FIELDS:
                return Field(text, field_of(snapshot, None, attribute, node).series)
            return _of_named(snapshot, node, attribute)._replace(text=text)
        except UnknownNameError as error:
            errors.append(error)
    if bare.startswith("run@") and "run" not in snapshot.graph.ids:
        hint = did_you_mean(bare[4:], _RUN_FIELDS) or f"; it has {', '.join(_RUN_FIELDS)}"
        raise UnknownNameError(f"a run has no field {bare[4:]!r}{hint}")
    if bare in _RUN_FIELDS:
        raise UnknownNameError(f"unknown node {bare!r}; did you mean 'run@{bare}'?")
    raise errors[0]


def _of_named(snapshot: Snapshot, node: str, attribute: str) -> Field:
    """A name that fits both a dataset and a job means the one that can have the attribute."""
    selected = select_nodes(snapshot, node, exactly=True)
    dataset, job = dataset_and_job(snapshot, node)
    choices = [selected]
    if dataset and job:
        is_of_steps = _without_level(attribute)[0] in _OF_STEPS
        choices = [job] if is_of_steps else [selected, dataset, job]
    for instances in choices[:-1]:
        with suppress(UnknownNameError):
            return field_of(snapshot, instances, attribute, node)
    return field_of(snapshot, choices[-1], attribute, node)


def _without_level(attribute: str) -> tuple[str, str | None]:
    name, _, level = attribute.rpartition(":")
    return (name, level) if name and level in TIME_LEVELS else (attribute, None)


def field_of(snapshot: Snapshot, instances: Instances | None, attribute: str, owner: str) -> Field:
    """Return an attribute of some instances, or with None of the run."""
    text = f"{owner}@{attribute}"
    if instances is not None and attribute == "count":
        groups = {str(n): runs for n, runs in counts(instances.values(), snapshot.runs).items()}
        return Field(text, [Series.of_groups(RUN, NUMBER, groups)], instances)
    name, level = _without_level(attribute)
    if instances is None:
        series = _of_run(snapshot, name)
    else:
        if level and attribute in attribute_names(snapshot, instances):  # such as ex:month
            name, level = attribute, None
        series = _of_nodes(snapshot, instances, name, owner)
    if level is not None:
        cut = [each.mapped(lambda time: time_at_level(time, level), STRING) for each in series]
        if series and not any(each.runs for each in cut):
            raise QueryError(f"{owner}@{name} holds no times, such as {series[0].texts[0]!r}")
        series = cut
    return Field(text, [each for each in series if each.texts])


def restricted(series: Iterable[Series], instances: Instances) -> list[Series]:
    """Keep the values of these instances alone."""
    return [each.only(instances[each.member]) for each in series if each.member in instances]


def supernodes_of(instances: Iterable[int]) -> list[int]:
    return list(dict.fromkeys(supernode_of(member) for member in instances))


def attribute_names(snapshot: Snapshot, instances: Instances) -> set[str]:
    return {name for n in supernodes_of(instances) for name in snapshot.columns.attributes(n)}


def attribute_named(wanted: str, names: Collection[str], owner: str) -> str | None:
    """Find an attribute by its whole name, or by its end where that is unambiguous."""
    if wanted in names:
        return wanted
    endings = tuple(separator + wanted for separator in ":#/")
    found = sorted(name for name in names if name.rstrip(">").endswith(endings))
    found = found or sorted(name for name in names if name.endswith("." + wanted))
    if len(found) > 1:
        raise QueryError(f"{owner}@{wanted} is ambiguous: it could be {' or '.join(found[:4])}")
    return found[0] if found else None


def spellings_of(snapshot: Snapshot, wanted: str, names: set[str], owner: str) -> list[str]:
    """Return the names of an attribute, under whichever prefixes the runs have for it."""
    prefixes = snapshot.columns.prefixes
    usual = prefixes.synonyms({*names, wanted})
    name = usual.get(wanted, wanted)
    if name not in {usual.get(each, each) for each in names}:
        name = attribute_named(wanted, names - usual.keys(), owner) or ""
    return sorted(each for each in names if usual.get(each, each) == name)


def _of_nodes(snapshot: Snapshot, instances: Instances, attribute: str, owner: str) -> list[Series]:
    supernodes, columns = supernodes_of(instances), snapshot.columns
    series = []
    if attribute == "duration":
        series = [each for number in supernodes for each in durations(snapshot, number)]
    elif attribute in _FACTS:
        series = [
            each for number in supernodes for each in columns.facts(number, _FACTS[attribute])
        ]
    if not series:
        names = attribute_names(snapshot, instances)
        if "[" in attribute:
            names |= {name for number in supernodes for name in columns.paired(number).series}
        if spellings := spellings_of(snapshot, attribute, names, owner):
            series = [s for n in supernodes for name in spellings for s in columns.values(n, name)]
        elif attribute == "id":
            series = [each for number in supernodes for each in columns.identifiers(number)]
        elif attribute == "outcome":
            series = outcomes(snapshot, instances)
        elif attribute in structure.NODE_MEASURES:
            series = structure.of_nodes(snapshot, instances, attribute)
        elif attribute in _LATER_FACTS and (
            told := [s for n in supernodes for s in columns.facts(n, _LATER_FACTS[attribute])]
        ):
            series = told
        elif attribute not in _FACTS:
            listed = ", ".join(f"{owner}@{name}" for name in sorted(names)[:5]) or f"{owner}@count"
            hint = (
                did_you_mean(attribute, {*names, *DERIVED} - {attribute})
                if attribute != "prov:value"
                else ""
            )
            raise UnknownNameError(
                f"{owner} has no attribute {attribute!r}{hint or f'; try {listed}'}"
            )
    return restricted(series, instances)


def outcomes(snapshot: Snapshot, instances: Instances) -> list[Series]:
    """Return the outcome of each activity among the instances, or with RUN of each run."""
    kinds = snapshot.graph.kinds if RUN not in instances else {RUN: ACTIVITY}
    owners = [RUN] if RUN in instances else supernodes_of(instances)
    series = [each for owner in owners for each in snapshot.columns.facts(owner, Fact.OUTCOME)]
    stated = united(*({each.member: each.runs} for each in series))
    for member, runs in without(instances, stated).items():
        if member == RUN or kinds[supernode_of(member)] == ACTIVITY:
            series.append(Series(member, STRING, runs, [Outcome.UNKNOWN.value] * len(runs)))
    return series


def durations(snapshot: Snapshot, supernode: int) -> list[Series]:
    """A duration that the engine states counts before the one between start and end.

    A cached step did no work, and has none.
    """
    seconds: dict[int, dict[int, str]] = defaultdict(dict)
    columns = snapshot.columns
    for member in columns.members_with(supernode, Fact.END):
        starts, ends = columns.instants(member, Fact.START), columns.instants(member, Fact.END)
        seconds[member] = {
            run: seconds_text(end - starts[run]) for run, end in ends.items() if run in starts
        }
    for series in snapshot.columns.facts(supernode, Fact.DURATION):
        seconds[series.member].update(series.pairs())
    for series in snapshot.columns.facts(supernode, Fact.OUTCOME):
        for run in series.where(Outcome.CACHED.__eq__) if series.member in seconds else ():
            seconds[series.member].pop(run, None)
    return [Series.of(member, NUMBER, by_run) for member, by_run in seconds.items() if by_run]


def _of_run(snapshot: Snapshot, name: str) -> list[Series]:
    if name == "duration":
        return durations(snapshot, RUN)
    if name == "outcome":
        return outcomes(snapshot, {RUN: snapshot.runs})
    if name in ("start", "end", "workflow", "command", "error"):
        return snapshot.columns.facts(RUN, Fact(name))
    if name == "project":
        return [Series.of_groups(RUN, STRING, snapshot.projects)]
    if name == "name":
        names = [text for block in snapshot.state.whole() for text in snapshot.names_in(block)]
        return [Series(RUN, STRING, snapshot.runs, names)]
    if name == "shape":
        return [Series.of(RUN, NUMBER, shape_numbers(snapshot))]
    weights = None
    if name == "critical_path":
        weights = [each for number in snapshot.graph.names for each in durations(snapshot, number)]
    return [structure.of_run(snapshot, name, weights)]


def python_values(series: Series) -> Iterator[Scalar]:
    """Yield the value of each run, as its natural Python type."""
    if not series.form:
        return iter(series.texts)
    converted = {text: to_python(text, series.form) for text in series.distinct}
    return map(converted.__getitem__, series.texts)


def values_by_run(field: Field, runs: RunSet) -> dict[int, list[Scalar]]:
    found = defaultdict(list)
    for whole in field.series:
        series = whole.only(runs)
        for run, value in zip(series.runs, python_values(series), strict=True):
            found[run].append(value)
    return found


def value_key(value: Scalar) -> tuple[int, str | float]:
    """Order values of any type, and tell `true` from `1`."""
    if isinstance(value, str):
        return 3, value
    return (0, 0) if value is None else (1 if isinstance(value, bool) else 2, value)


def as_cell(values: Collection[Scalar]) -> Cell:
    if len(values) > 1:
        return tuple(sorted(values, key=value_key))
    return next(iter(values), None)
