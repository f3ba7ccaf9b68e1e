"""The values of a few runs, read table by table. A series for each member would cost far more."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from sgprov.compress.runset import RunSet, union
from sgprov.model.statements import is_qualified_name
from sgprov.queries.snapshot.columns import Column
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.store.packing.sheet import ChosenRows, Sheet, StoredTable
from sgprov.summarize.terms import LOCAL_PART, NAMESPACE, Fact

PickedPlace: TypeAlias = tuple[int, int]  # a run, and a member


class Picked(NamedTuple):
    """Values that were written in one form. The lists run side by side."""

    form: str
    runs: list[int]
    members: list[int]
    texts: list[str]

    def by_place(self) -> Iterator[tuple[PickedPlace, str]]:
        return zip(zip(self.runs, self.members, strict=True), self.texts, strict=True)


class Picks:
    def __init__(self, snapshot: Snapshot, runs: RunSet) -> None:
        self._state = snapshot.state
        self.columns = snapshot.columns_of(runs)
        self._runs = runs
        self._holders: dict[object, Counter[int]] = {}
        self._selections: dict[tuple[int, int], ChosenRows] = {}

    def _selection(self, sheet: Sheet, table: StoredTable) -> ChosenRows:
        if (key := (sheet.first, table.number)) not in self._selections:
            self._selections[key] = sheet.selection(table, self._runs)
        return self._selections[key]

    def _picked(self, columns: Iterable[Column]) -> list[Picked]:
        found = []
        with self._state.decoding():
            for sheet, table, slot in columns:
                if (chosen := self._selection(sheet, table)).runs:
                    form = table.shape.slots[slot][1].removeprefix("[")
                    texts = sheet.selected(table, slot, chosen)
                    found.append(Picked(form, chosen.runs, chosen.members[0], texts))
        return found

    def values(self, supernode: int, attribute: str) -> list[Picked]:
        found = self._picked(self.columns.attributes(supernode).get(attribute, ()))
        names = {text for each in found if is_qualified_name(each.form) for text in each.texts}
        usual = self.columns.prefixes.synonyms(names) if names else {}
        return [
            each._replace(texts=list(map(usual.get, each.texts, each.texts)))
            if usual and is_qualified_name(each.form)
            else each
            for each in found
        ]

    def runs_by_value(self, supernode: int, attribute: str) -> dict[tuple[str, str], RunSet]:
        """Return the runs in which any node has each value, by its text and its form."""
        found = defaultdict(list)
        with self._state.decoding():
            for sheet, table, slot in self.columns.attributes(supernode).get(attribute, ()):
                form = table.shape.slots[slot][1].removeprefix("[")
                for text, runs in sheet.runs_by_text(table, slot, self._runs).items():
                    found[text, form].append(runs)
        names = {text for text, form in found if is_qualified_name(form)}
        usual = self.columns.prefixes.synonyms(names) if names else {}
        for text, form in [key for key in found if key[0] in usual and is_qualified_name(key[1])]:
            found[usual[text], form] += found.pop((text, form))
        return {key: union(sets) for key, sets in found.items()}

    def sample(self, supernode: int, attribute: str) -> Iterator[str]:
        """Yield one value from each table that has the attribute."""
        with self._state.decoding():
            for sheet, table, slot in self.columns.attributes(supernode).get(attribute, ()):
                if (row := self._selection(sheet, table).mask.find(1)) >= 0:
                    yield sheet.getter(table, slot)(row)

    def holders(self, supernode: int, attribute: str) -> Counter[int]:
        """Count for each run the nodes that have an attribute."""
        columns = self.columns.attributes(supernode).get(attribute, ())
        tables = {(sheet.first, table.number): (sheet, table) for sheet, table, _ in columns}
        if (key := tuple(tables)) not in self._holders:
            with self._state.decoding():
                chosen = [self._selection(*at) for at in tables.values()]
            places = {at for each in chosen for at in zip(each.runs, each.members[0], strict=True)}
            self._holders[key] = Counter(map(itemgetter(0), places))
        return self._holders[key]

    def facts(self, supernode: int, fact: Fact) -> list[Picked]:
        return self._picked(self.columns.fact_columns(supernode, fact))

    def fact(self, supernodes: Iterable[int], fact: Fact) -> dict[PickedPlace, str]:
        """Return one text for each node that has any."""
        return by_place(each for number in supernodes for each in self.facts(number, fact))

    def places(self, supernode: int) -> list[PickedPlace]:
        with self._state.decoding():
            chosen = [self._selection(*at) for at in self.columns.node_rows.get(supernode, ())]
        return [place for each in chosen for place in zip(each.runs, each.members[0], strict=True)]

    def widths(self, supernodes: Iterable[int]) -> Counter[int]:
        """Count the nodes of each run."""
        tables = (at for number in supernodes for at in self.columns.node_rows.get(number, ()))
        with self._state.decoding():
            return Counter(chain.from_iterable(self._selection(*at).runs for at in tables))

    def identifiers(self, supernode: int) -> list[Picked]:
        tables = self.columns.node_rows.get(supernode, ())
        starts, ends = (
            self._picked((*at, slot) for at in tables) for slot in (NAMESPACE, LOCAL_PART)
        )
        return [
            start._replace(form="", texts=list(map(str.__add__, start.texts, end.texts)))
            for start, end in zip(starts, ends, strict=True)
        ]


def by_place(picked: Iterable[Picked]) -> dict[PickedPlace, str]:
    found: dict[PickedPlace, str] = {}
    for each in picked:
        found.update(each.by_place())
    return found
