"""Group runs, or the instances of one step, and measure each group."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import repeat
from typing import Any

from sgprov.compress.runset import RunSet, union
from sgprov.model.kinds import RECORDED_MODES
from sgprov.model.values import Scalar
from sgprov.queries.compare.measures import Measure
from sgprov.queries.results import Cell, Fields, Group, Rows
from sgprov.queries.selectors.fields import (
    Field,
    as_cell,
    python_values,
    select_field,
    value_key,
    values_by_run,
)
from sgprov.queries.selectors.nodes import select_nodes
from sgprov.queries.snapshot.instances import Instances, within
from sgprov.queries.snapshot.series import RUN
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import supernode_of

_Values = Mapping[Any, Sequence[Scalar]]  # by unit: a run, or a run and a member
SetKey = tuple[tuple[int, str | float], ...]


def set_key(values: Sequence[Scalar]) -> SetKey:
    """Return what is equal for equal sets of values, and sorts them."""
    return (
        (value_key(values[0]),) if len(values) == 1 else tuple(sorted(set(map(value_key, values))))
    )


def set_cell(key: SetKey) -> Cell:
    return as_cell([None if type == 0 else value for type, value in key])


def stats(
    snapshot: Snapshot, runs: RunSet, by: Sequence[str], measured: Sequence[str], per: str | None
) -> Rows[Group]:
    measures = [Measure.parse(text) for text in measured]
    if "count" not in measured and (per is not None or not measured):
        measures.insert(0, Measure.parse("count"))
    texts = dict.fromkeys([*by, *(text for measure in measures for text in measure.fields)])
    fields = [select_field(snapshot, text) for text in texts]
    units: Sequence[Any]
    values: dict[str, _Values]
    if per is None:
        units, values = list(runs), {field.text: values_by_run(field, runs) for field in fields}
    else:
        around = _Surroundings(snapshot, select_nodes(snapshot, per), runs)
        units, values = around.units, {field.text: around.values(field) for field in fields}
    keys = [map(set_key, map(values[text].get, units, repeat(()))) for text in by]
    groups: dict[tuple[SetKey, ...], list[Hashable]] = defaultdict(list)
    for unit, key in zip(units, zip(*keys, strict=True) if by else repeat(()), strict=False):
        groups[key].append(unit)
    rows = []
    for key in sorted(groups, key=lambda key: [(not part, part) for part in key]):
        own: list[Any] = groups[key]
        cells = dict(zip(by, map(set_cell, key), strict=True))
        for measure in measures:
            columns = [list(map(values[text].get, own, repeat(()))) for text in measure.fields]
            cells[measure.text] = measure.of(len(own), columns)
        numbers = own if per is None else [run for run, _ in own]
        rows.append(Group(Fields(cells), RunSet(numbers)))
    return Rows(Group, rows, runs, tuple(dict.fromkeys([*by, *(m.text for m in measures)])))


class _Surroundings:
    """Each instance of a step, with what it is directly linked to in its run.

    A field that lies next to no instance, such as a workflow's parameter, is the whole run's.
    """

    def __init__(self, snapshot: Snapshot, centres: Instances, runs: RunSet) -> None:
        self.runs = runs
        chosen = within(centres, runs)
        self.units = sorted((run, member) for member, own in chosen.items() for run in own)
        found: dict[int, dict[int, list[RunSet]]] = defaultdict(lambda: defaultdict(list))
        for member, own in centres.items():
            found[member][member].append(own)
        for source, _, target, mode, linked in snapshot.graph.links:
            if mode in RECORDED_MODES and supernode_of(source) != supernode_of(target):
                for centre, other in ((source, target), (target, source)):
                    if centre in centres:
                        found[other][centre].append(linked & centres[centre])
        self.near = {
            other: {centre: union(sets) & runs for centre, sets in own.items()}
            for other, own in found.items()
        }

    def values(self, field: Field) -> _Values:
        owners = field.counted or [series.member for series in field.series]
        if RUN in owners or not any(member in self.near for member in owners):
            by_run = values_by_run(field, self.runs)
            return {unit: by_run[unit[0]] for unit in self.units if unit[0] in by_run}
        if field.counted is not None:
            return self._counts(field.counted)
        values = defaultdict(list)
        for whole in field.series:
            for centre, runs in self.near.get(whole.member, {}).items():
                series = whole.only(runs)
                for run, value in zip(series.runs, python_values(series), strict=True):
                    values[run, centre].append(value)
        return values

    def _counts(self, counted: Instances) -> _Values:
        totals = dict.fromkeys(self.units, 0)
        for member, own in counted.items():
            for centre, runs in self.near.get(member, {}).items():
                for run in runs & own:
                    totals[run, centre] += 1
        return {unit: [total] for unit, total in totals.items()}
