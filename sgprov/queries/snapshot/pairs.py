"""A list of named objects keeps its pairing: `fields[due_on].type` is the type of one column."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from sgprov.compress.runset import RunSet
from sgprov.ingest.syntax.json_tree import keys_of, place_of
from sgprov.model.statements import TREE, is_value
from sgprov.queries.snapshot.series import Series
from sgprov.store.packing.sheet import Sheet, StoredTable

_KEYS = ("name", "column", "field", "key", "assertion")  # what may name an object in a list


class Paired(NamedTuple):
    """`plain` are the attributes that `series` says again, object by object."""

    series: dict[str, list[Series]]
    plain: set[str]


def paired(tables: Iterable[tuple[Sheet, StoredTable]], runs: RunSet) -> Paired:
    values: dict[tuple[str, int, str], list[dict[int, str]]] = defaultdict(list)
    plain = set()
    for sheet, table in tables:
        shape = table.shape
        if not shape.type.startswith(TREE) or not (cut := place_of(shape.type)[0]):
            continue
        slots = [(slot, *own) for slot, own in enumerate(shape.slots) if is_value(own[1])]
        named = {name[cut:]: slot for slot, name, form in slots if not form.startswith("[")}
        if (key := next((named[each] for each in _KEYS if each in named), None)) is None:
            continue
        chosen = sheet.selection(table, runs)
        keys = sheet.selected(table, key, chosen)
        for slot, name, form in (own for own in slots if own[0] != key):
            lead, rest = (".".join(keys_of(half)) for half in (name[: cut - 1], name[cut:]))
            plain.add(f"{lead}.{rest}")
            texts = sheet.selected(table, slot, chosen)
            for own, run, member, text in zip(
                keys, chosen.runs, chosen.members[0], texts, strict=True
            ):
                _put(values[f"{lead}[{own}].{rest}", member, form.removeprefix("[")], run, text)
    series: dict[str, list[Series]] = defaultdict(list)
    for (attribute, member, form), layers in values.items():
        series[attribute] += [Series.of(member, form, by_run) for by_run in layers]
    return Paired(dict(series), plain)


def _put(layers: list[dict[int, str]], run: int, text: str) -> None:
    """A second value of one run goes into a second layer."""
    if not any(layer.setdefault(run, text) == text for layer in layers):
        layers.append({run: text})
