"""Supernodes by the thousand, compressed together.

Runs that share nothing have a supernode for every node. With a row, two index entries and some rows
of the catalogue for each, the names would outweigh the runs ten times over.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from sgprov.compress.column_reader import ColumnReader
from sgprov.compress.column_writer import ColumnWriter
from sgprov.store.packing.allowance import ELEMENT_CELLS, allowance, padded
from sgprov.summarize.terms import Supernode

MOST_ROWS = 250  # a block that brings more new supernodes puts them on a roster


class StoredSupernode(NamedTuple):
    name: str
    kind: str
    key: str
    wanted_name: str

    def as_wanted(self) -> Supernode:
        return Supernode(self.kind, self.key, self.wanted_name)


Roster: TypeAlias = dict[int, StoredSupernode]


def write_roster(roster: Roster) -> bytes:
    writer = ColumnWriter()
    texts = [list(map(str, roster)), *zip(*roster.values(), strict=True)]
    packed = writer.pack([len(roster), *map(writer.add, texts)])
    return padded(packed, ELEMENT_CELLS * len(roster))


def read_roster(data: bytes) -> Roster:
    reader = ColumnReader(data)
    count, *columns = reader.header
    if not 0 < ELEMENT_CELLS * count <= allowance(len(data)):
        raise ValueError("a roster claims more supernodes than it can hold")
    ids, *fields = (reader.values(column, count) for column in columns)
    return dict(zip(map(int, ids), map(StoredSupernode, *fields), strict=True))
