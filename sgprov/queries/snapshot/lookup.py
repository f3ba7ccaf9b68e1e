"""Find the original nodes that have an identifier, a file name, a label or a content hash."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from sgprov.compress.runset import RunSet, union
from sgprov.model.memory import no_collection
from sgprov.queries.snapshot.columns import Column
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.series import RUN, Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.store.packing.sheet import Sheet, StoredTable
from sgprov.summarize.terms import LOCAL_PART, NAMESPACE, OPENING, Fact

_Hit = tuple[Sheet, StoredTable, Sequence[int]]  # the last is rows
_PREFIXED = re.compile(r"[\w.-]+:(?!//)")
_LEAD_SLOTS = (OPENING, NAMESPACE)
_SEARCHES = 12  # more than one command makes
_MOST_INDEXED = 1_000_000  # rows


class _Searched:
    """Columns in which texts are sought. Once that has happened often, they get an index."""

    def __init__(self, columns: Iterable[Column]) -> None:
        self._columns = list(columns)
        self._searches = 0
        self._homes: dict[int, list[int]] | None = None  # by a text's hash: the columns with it

    def find(self, text: str) -> Iterator[_Hit]:
        self._searches += 1
        if (
            self._searches == _SEARCHES
            and sum(t.rows for _, t, _ in self._columns) <= _MOST_INDEXED
        ):
            homes = defaultdict(list)
            with no_collection():
                for index, (sheet, table, slot) in enumerate(self._columns):
                    for each in sheet.distinct(table, slot):
                        homes[hash(each)].append(index)
            self._homes = homes
        indexes = (
            range(len(self._columns)) if self._homes is None else self._homes.get(hash(text), ())
        )
        for sheet, table, slot in map(self._columns.__getitem__, indexes):
            if rows := sheet.find(table, slot, text):
                yield sheet, table, rows


class _Facts(dict[str, _Searched]):
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def __missing__(self, fact: Fact) -> _Searched:
        columns, names = self._snapshot.columns, self._snapshot.graph.names
        self[fact] = _Searched(each for n in names for each in columns.fact_columns(n, fact))
        return self[fact]


class _Identifiers:
    """The tables of node rows, by how their identifiers start; one fixed local part is a key."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.fixed: dict[str, list[tuple[Sheet, StoredTable]]] = defaultdict(list)
        self.leads, varying = {""}, []
        for supernode, tables in snapshot.columns.node_rows.items():
            for sheet, table in tables if supernode != RUN else ():
                *leads, local = [sheet.constant(table, slot) for slot in (*_LEAD_SLOTS, LOCAL_PART)]
                if local is not None and None not in leads:
                    for text in {f"{lead}{local}" for lead in ("", *leads)}:
                        self.fixed[text].append((sheet, table))
                else:
                    for slot, lead in zip(_LEAD_SLOTS, leads, strict=True):
                        self.leads.update(sheet.distinct(table, slot) if lead is None else [lead])
                    varying.append((sheet, table, LOCAL_PART))
        self.varying = _Searched(varying)

    def find(self, text: str) -> Iterator[_Hit]:
        yield from ((sheet, table, range(table.rows)) for sheet, table in self.fixed.get(text, ()))
        for lead in filter(text.startswith, self.leads):
            for sheet, table, rows in self.varying.find(text[len(lead) :]):
                if lead:
                    reads = [sheet.getter(table, slot) for slot in _LEAD_SLOTS]
                    rows = [row for row in rows if any(read(row) == lead for read in reads)]
                if rows:
                    yield sheet, table, rows


def by_identifier(snapshot: Snapshot, text: str) -> Instances:
    """Match an identifier as written, as a full IRI, or by its local part."""
    bare = text[1:-1] if text[:1] == "<" and text[-1:] == ">" else text
    with snapshot.state.decoding():
        index = snapshot.index(_Identifiers)
        spellings = (
            {bare, snapshot.columns.prefixes.meaning(text)} if _PREFIXED.match(text) else {bare}
        )
        return _instances(hit for spelling in spellings for hit in index.find(spelling))


def by_fact(snapshot: Snapshot, fact: Fact, text: str) -> Instances:
    with snapshot.state.decoding():
        return _instances(snapshot.index(_Facts)[fact].find(text))


def by_label(snapshot: Snapshot, text: str) -> Instances:
    attributes = map(snapshot.columns.attributes, snapshot.graph.names)
    labels = _Searched(column for each in attributes for column in each.get("prov:label", ()))
    with snapshot.state.decoding():
        return _instances(labels.find(text))


def _instances(hits: Iterable[_Hit]) -> Instances:
    found = defaultdict(list)
    for sheet, table, rows in hits:
        if len(rows) == table.rows:
            for lane in sheet.lanes(table):
                found[lane.members[0]].append(lane.runs)
        else:
            for lane, numbers in sheet.locate(table, rows):
                found[lane.members[0]].append(RunSet(numbers))
    return {member: union(sets) for member, sets in found.items()}


def all_facts(snapshot: Snapshot, fact: Fact) -> Iterator[Series]:
    return (s for node in snapshot.graph.names for s in snapshot.columns.facts(node, fact))


def by_test(snapshot: Snapshot, fact: Fact, holds: Callable[[str], bool]) -> Instances:
    found = defaultdict(list)
    for series in all_facts(snapshot, fact):
        if runs := series.where(holds):
            found[series.member].append(runs)
    return {member: union(sets) for member, sets in found.items()}
