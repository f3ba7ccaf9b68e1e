"""Find the original nodes that have an identifier, a file name, a label or a content hash."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from sgprov.compress.runset import RunSet, union
from sgprov.queries.snapshot.columns import Column
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.series import RUN, Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.store.packing.packed import PackedBlock, Table
from sgprov.summarize.terms import LOCAL_PART, NAMESPACE, OPENING

_Hit = tuple[PackedBlock, Table, Sequence[int]]  # the last is rows
_PREFIXED = re.compile(r"[\w.-]+:(?!//)")
_LEAD_SLOTS = (OPENING, NAMESPACE)


class _Identifiers:
    """The tables of node rows, by how their identifiers start; one fixed local part is a key."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.fixed: dict[str, list[tuple[PackedBlock, Table]]] = defaultdict(list)
        self.varying: list[tuple[PackedBlock, Table, set[str]]] = []
        for supernode, tables in snapshot.columns.node_rows.items():
            for block, table in tables if supernode != RUN else ():
                *leads, local = [
                    block.columns.constant(table.columns[slot])
                    for slot in (*_LEAD_SLOTS, LOCAL_PART)
                ]
                if local is not None and None not in leads:
                    for text in {f"{lead}{local}" for lead in ("", *leads)}:
                        self.fixed[text].append((block, table))
                else:
                    starts = {text for slot in _LEAD_SLOTS for text in block.texts(table, slot)}
                    self.varying.append((block, table, {"", *starts}))

    def find(self, text: str) -> Iterator[_Hit]:
        yield from ((block, table, range(table.rows)) for block, table in self.fixed.get(text, ()))
        for block, table, leads in self.varying:
            columns = block.columns
            for lead in filter(text.startswith, leads):
                rows = columns.find(table.columns[LOCAL_PART], table.rows, text[len(lead) :])
                if rows and lead:
                    reads = [
                        columns.getter(table.columns[slot], table.rows) for slot in _LEAD_SLOTS
                    ]
                    rows = [row for row in rows if any(read(row) == lead for read in reads)]
                if rows:
                    yield block, table, rows


def by_identifier(snapshot: Snapshot, text: str) -> Instances:
    """Match an identifier as written, as a full IRI, or by its local part."""
    bare = text[1:-1] if text[:1] == "<" and text[-1:] == ">" else text
    with snapshot.state.decoding():
        index = snapshot.index(_Identifiers)
        spellings = (
            {bare, snapshot.columns.prefixes.meaning(text)} if _PREFIXED.match(text) else {bare}
        )
        return _instances(hit for spelling in spellings for hit in index.find(spelling))


def by_fact(snapshot: Snapshot, fact: str, text: str) -> Instances:
    columns = snapshot.columns
    return _search(
        snapshot, (c for n in snapshot.graph.names for c in columns.fact_columns(n, fact)), text
    )


def by_label(snapshot: Snapshot, text: str) -> Instances:
    attributes = map(snapshot.columns.attributes, snapshot.graph.names)
    return _search(snapshot, (c for each in attributes for c in each.get("prov:label", ())), text)


def _search(snapshot: Snapshot, columns: Iterable[Column], text: str) -> Instances:
    with snapshot.state.decoding():
        return _instances(
            (block, table, block.columns.find(table.columns[slot], table.rows, text))
            for block, table, slot in columns
        )


def _instances(hits: Iterable[_Hit]) -> Instances:
    found = defaultdict(list)
    for block, table, rows in hits:
        if len(rows) == table.rows:
            for lane in block.lanes(table):
                found[lane.members[0]].append(lane.runs)
        else:
            for lane, numbers in block.locate(table, rows):
                found[lane.members[0]].append(RunSet(numbers))
    return {member: union(sets) for member, sets in found.items()}


def all_facts(snapshot: Snapshot, fact: str) -> Iterator[Series]:
    return (s for node in snapshot.graph.names for s in snapshot.columns.facts(node, fact))


def by_test(snapshot: Snapshot, fact: str, holds: Callable[[str], bool]) -> Instances:
    found = defaultdict(list)
    for series in all_facts(snapshot, fact):
        if runs := series.where(holds):
            found[series.member].append(runs)
    return {member: union(sets) for member, sets in found.items()}
