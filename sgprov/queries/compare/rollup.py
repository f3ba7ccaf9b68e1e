"""A coarser graph: nodes grouped by kind and attributes, and edges merged to match."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from sgprov.compress.runset import RunSet, union
from sgprov.errors import QueryError, UnknownNameError, did_you_mean
from sgprov.model.kinds import Bond
from sgprov.model.statements import STRING
from sgprov.model.values import Scalar, to_python
from sgprov.model.vocabulary import KINDS
from sgprov.queries.compare.measures import Measure
from sgprov.queries.compare.stats import SetKey, set_cell, set_key
from sgprov.queries.results import Fields, RolledEdge, RolledNode, Rollup
from sgprov.queries.selectors.fields import (
    Field,
    attribute_names,
    field_of,
    python_values,
    select_field,
    values_by_run,
)
from sgprov.queries.snapshot.graph import Link
from sgprov.queries.snapshot.instances import Instances, within
from sgprov.queries.snapshot.series import Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.naming.keys import SHORTHANDS
from sgprov.summarize.terms import supernode_of

_Key: TypeAlias = tuple[str, tuple[SetKey, ...]]  # a kind, and the values of each attribute
_ByMember: TypeAlias = dict[int, list[Series]]
_NEIGHBOURS = {"agent": ("wasAssociatedWith", "wasAttributedTo"), "workflow": (Bond.PART_OF,)}


def rollup(snapshot: Snapshot, runs: RunSet, by: Sequence[str], measured: Sequence[str]) -> Rollup:
    graph = snapshot.graph
    rules = [_rule(snapshot, text) for text in by]
    splits: dict[int, dict[_Key, RunSet]] = {}
    groups: dict[_Key, Instances] = defaultdict(dict)
    for member, own in within(graph.members, runs).items():
        kind = graph.kind_of(member)
        columns = [values.get(member, []) for only, values in rules if only in ("", kind)]
        splits[member] = {(kind, key): part for key, part in _split(columns, own).items()}
        for key, part in splits[member].items():
            groups[key][member] = part
    names = _names(list(groups))
    measures = [Measure.parse(text) for text in measured]
    fields = {text: _measured(snapshot, text) for measure in measures for text in measure.fields}
    nodes = [
        RolledNode(
            names[key],
            key[0],
            union(own.values()),
            sum(map(len, own.values())),
            tuple(sorted({graph.name_of(member) for member in own})),
            Fields({m.text: _measure(m, fields, own) for m in measures}),
        )
        for key, own in groups.items()
    ]
    pieces = defaultdict(list)
    for link in graph.links:
        if link.is_recorded and link.runs & runs:
            for source, target, part in _pieces(link, splits[link.source], splits[link.target]):
                pieces[names[source], link.relation, names[target]].append(part)
    edges = [
        RolledEdge(*key, union(pieces[key]), sum(map(len, pieces[key]))) for key in sorted(pieces)
    ]
    return Rollup(tuple(sorted(nodes, key=lambda node: node.name)), tuple(edges), runs)


def _rule(snapshot: Snapshot, text: str) -> tuple[str, _ByMember]:
    """Return the kind that a `--by` is for, if it is for one, and each member's values."""
    graph = snapshot.graph
    kind, attribute = text.split("=", 1) if "=" in text else ("", text)
    if kind not in ("", *KINDS):
        raise QueryError(
            f"{text!r}: write ATTRIBUTE or KIND=ATTRIBUTE, with KIND one of {', '.join(KINDS)}"
        )
    if attribute == "kind":
        return "none", {}
    if attribute == "name":
        return kind, {m: [_constant(m, graph.name_of(m), own)] for m, own in graph.members.items()}
    neighbour, _, theirs = attribute.partition("@")
    if neighbour in _NEIGHBOURS:
        return kind, _of_neighbours(snapshot, neighbour, theirs)
    return kind, _of_every_node(snapshot, attribute.removeprefix("@"), kind)


def _constant(member: int, text: str, runs: RunSet) -> Series:
    return Series(member, STRING, runs, [text] * len(runs))


def _of_every_node(snapshot: Snapshot, attribute: str, kind: str = "") -> _ByMember:
    graph, found = snapshot.graph, defaultdict(list)
    for number, members in graph.members_of.items():
        if kind in ("", graph.kinds[number]):
            try:
                name = SHORTHANDS.get(attribute, attribute)
                field = field_of(snapshot, members, name, graph.names[number])
            except UnknownNameError:
                continue
            for series in field.series:
                found[series.member].append(series)
    if graph.members and not found.keys() & graph.members and attribute not in SHORTHANDS:
        known = [*attribute_names(snapshot, graph.members), *_NEIGHBOURS, *SHORTHANDS, "name"]
        cause = f"no {kind or 'node'} has the attribute {attribute!r}"
        raise QueryError(cause + did_you_mean(attribute, known))
    return found


def _of_neighbours(snapshot: Snapshot, neighbour: str, attribute: str) -> _ByMember:
    """A node takes an attribute of its agent or workflow, or else its label or name."""
    graph = snapshot.graph
    found: _ByMember = defaultdict(list)
    wanted = attribute or ("label" if neighbour == "agent" else "")
    values = _of_every_node(snapshot, wanted) if wanted else {}
    for source, relation, target, _, runs in graph.links:
        if relation in _NEIGHBOURS[neighbour]:
            own = [series.only(runs) for series in values.get(target, ())]
            if not attribute and (rest := runs - union(series.runs for series in own)):
                own.append(_constant(source, graph.name_of(target), rest))
            found[source] += own
    return found


def _split(columns: list[list[Series]], runs: RunSet) -> dict[tuple[SetKey, ...], RunSet]:
    """Split a member's runs by its exact set of values in each column."""
    if not any(columns):
        return {((),) * len(columns): runs}
    parts: dict[tuple[SetKey, ...], list[Any]] = defaultdict(list)
    if len(columns) == len(columns[0]) == 1:
        series = columns[0][0].only(runs)
        for text, own in series.groups.items():
            parts[set_key([to_python(text, series.form)]),].append(own)
        parts[(),].append(runs - series.runs)
        return {key: own for key, sets in parts.items() if (own := union(sets))}
    values = [values_by_run(Field("", column), runs) for column in columns]
    for run in runs:
        parts[tuple([set_key(own.get(run, ())) for own in values])].append(run)
    return {key: RunSet(numbers) for key, numbers in parts.items()}


def _pieces(
    link: Link, sources: dict[_Key, RunSet], targets: dict[_Key, RunSet]
) -> Iterator[tuple[_Key, _Key, RunSet]]:
    if len(sources) * len(targets) <= len(link.runs) + 64:
        for source, own in sources.items():
            for target, theirs in targets.items() if (linked := link.runs & own) else ():
                if part := linked & theirs:
                    yield source, target, part
        return
    homes = [
        {run: key for key, own in end.items() for run in own & link.runs}
        for end in (sources, targets)
    ]
    numbers = defaultdict(list)
    for run, source in homes[0].items():
        numbers[source, homes[1][run]].append(run)
    yield from ((*ends, RunSet(own)) for ends, own in numbers.items())


def _names(keys: list[_Key]) -> dict[_Key, str]:
    def spell(values: SetKey) -> str:
        cell = set_cell(values)
        texts = [str(value) for value in (cell if isinstance(cell, tuple) else [cell])]
        return "+".join(texts) if values else "(none)"

    names: dict[_Key, str] = {}
    seen: dict[str, int] = defaultdict(int)
    for key in sorted(keys):
        name = f"{key[0]}: {', '.join(map(spell, key[1]))}" if key[1] else key[0]
        seen[name] += 1
        names[key] = name if seen[name] == 1 else f"{name}~{seen[name]}"
    return names


def _measured(snapshot: Snapshot, text: str) -> _ByMember:
    """In a rollup a measure takes an attribute of every node, or a FIELD."""
    if "@" not in text[1:]:
        return _of_every_node(snapshot, text.removeprefix("@"))
    found = defaultdict(list)
    for series in select_field(snapshot, text).series:
        if supernode_of(series.member) not in snapshot.graph.names:
            raise QueryError(f"{text} belongs to a run, not to a node; `stats` measures it")
        found[series.member].append(series)
    return found


def _measure(measure: Measure, fields: dict[str, _ByMember], group: Instances) -> Scalar:
    tables = []
    for text in measure.fields:
        values = defaultdict(list)
        for member, runs in group.items():
            for series in (whole.only(runs) for whole in fields[text].get(member, ())):
                for run, value in zip(series.runs, python_values(series), strict=True):
                    values[run, member].append(value)
        tables.append(values)
    columns = [[table.get(unit, []) for unit in tables[0]] for table in tables]
    return measure.of(sum(map(len, group.values())), columns)
