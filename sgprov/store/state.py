"""One committed state of a summary. Every row is checked as it is read.

A state may be used only inside the transaction that gave it.
"""

from __future__ import annotations

import sqlite3
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cached_property
from typing import Any, NamedTuple

from sgprov.compress import MALFORMED
from sgprov.compress.runset import (
    NO_RUNS,
    RunSet,
    abbreviate,
    from_bits,
    from_ranges,
    parse_interval,
    window,
)
from sgprov.errors import DamagedError, QueryError, SummaryError
from sgprov.store.packing.packed import Packed, PackedBlock
from sgprov.store.rosters import Roster, StoredSupernode, read_roster
from sgprov.store.rows import (
    ARCHIVE,
    FORMAT_VERSION,
    RULES,
    RUN_NUMBERS,
    TABLES,
    checksum,
    from_cell,
    owner_of,
    read_ids,
    to_cell,
)
from sgprov.summarize.naming.keys import KeyRules
from sgprov.summarize.terms import MAX_RUNS, RULES_REVISION

ADVICE = "; `sgprov verify` says what can be saved"
MENDING = "`sgprov merge DB -o NEW` makes a sound copy of what is whole"


class StoredBlock(PackedBlock):
    """A block in the file. It never changes: a rewritten block gets a new id."""

    def __init__(self, connection: sqlite3.Connection, row: Sequence[Any], size: int) -> None:
        self.id, first, width, run_count, self.row_count, ids, self.seal = row
        if not (first >= 0 and 0 < run_count <= width <= MAX_RUNS):
            raise ValueError("a block has an impossible extent")
        super().__init__(first, width, run_count, read_ids(ids, size), self.part)
        self._connection = connection

    def part(self, name: str) -> bytes:
        query = "SELECT data, checksum FROM part WHERE block = ? AND name = ?"
        owner = owner_of(name, self.id)
        try:
            row = self._connection.execute(query, (owner, name)).fetchone()
        except sqlite3.DatabaseError as error:
            raise ValueError(f"part {name!r} of block {self.id} is unreadable: {error}") from error
        if row is None or type(row[0]) is not bytes or checksum(owner, name, row[0]) != row[1]:
            raise ValueError(f"part {name!r} of block {self.id} is missing or fails its checksum")
        return row[0]

    def fresh(self) -> PackedBlock:
        """Return a reader whose decoded columns go when it does."""
        return PackedBlock(self.first, self.width, self.run_count, self.ids, self.part)


class _StoredParts(Mapping[str, bytes]):
    def __init__(self, block: StoredBlock) -> None:
        self._block = block

    def __getitem__(self, name: str) -> bytes:
        return self._block.part(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._block.part_names())

    def __len__(self) -> int:
        return len(self._block.part_names())


class Salvage(NamedTuple):
    """What was wrong with a file whose sound rows have been copied out, beside the rows it lost."""

    cause: str
    size: int
    missing_bytes: int  # at its end


class State:
    """`blocks` are in run order. `lost` holds the runs whose block has no readable row.

    With a `fault` in the summary's own row, runs can be rebuilt and nothing else. With a `salvage`,
    this is not the file but a copy of what could be saved of it.
    """

    def __init__(
        self,
        path: str,
        connection: sqlite3.Connection,
        row: Sequence[Any],
        known: State | None,
        salvage: Salvage | None = None,
    ) -> None:
        self.path = path
        self.row = row
        self.salvage = salvage
        self.decoded_listings: dict[Any, Any] = known.decoded_listings if known else {}
        self._decoded: dict[bytes, Roster] = known._decoded if known else {}
        self._connection = connection
        self.format_version: int = connection.execute("PRAGMA user_version").fetchone()[0]
        self.settings = self._read_settings()
        revision = self.settings.get(RULES, "")
        # Format 1 has no settings. A damaged one counts as outdated, so that an upgrade mends it.
        self.rules_revision = int(revision) if revision.isdecimal() else 1
        self.fault = ""
        try:
            self.generation, rules, runs, self.next_run, self.next_block, seal = row
            if checksum(*row[:-1]) != seal or not 0 <= self.next_run <= RUN_NUMBERS:
                raise ValueError
            self.keys = KeyRules.of_stored(from_cell(rules))
            self.runs = self.parsed_runs(runs)
        except (*MALFORMED, QueryError):
            self.fault = "the row of table summary is missing or fails its checksum"
            self.keys, self.next_run = KeyRules(), RUN_NUMBERS
        self.blocks: list[StoredBlock] = self._read_blocks(known.blocks if known else [])
        if self.fault:  # the blocks know their runs, though not whether a block is missing
            self.blocks = list(filter(_lists_its_runs, self.blocks))
            self.runs = RunSet(number for block in self.blocks for number in block.numbers)
        spans = [range(block.first, block.first + block.width) for block in self.blocks]
        self.lost = self.runs - from_ranges(spans)

    @property
    def size(self) -> int:
        """The bytes of the file now: a commit gives back pages after its state was made."""
        if self.salvage is not None:
            return self.salvage.size
        (pages,) = self._connection.execute("PRAGMA page_count").fetchone()
        return int(pages * self._connection.execute("PRAGMA page_size").fetchone()[0])

    @property
    def is_whole(self) -> bool:
        return not (self.fault or self.lost)

    @property
    def is_outdated(self) -> bool:
        """Tell whether an upgrade would change the file."""
        return self.format_version < FORMAT_VERSION or self.rules_revision < RULES_REVISION

    def check_changeable(self) -> None:
        """Runs that different rules made must not be mixed, and later rules cannot be undone."""
        if self.rules_revision > RULES_REVISION:
            raise SummaryError(
                f"{self.path} was made by a later sgprov, so this one can only read it;"
                " install a newer sgprov"
            )

    def _read_settings(self) -> dict[str, str]:
        if "setting" not in TABLES[self.format_version]:
            return {}
        rows = self._connection.execute("SELECT name, value, checksum FROM setting")
        return {name: str(value) for name, value, seal in rows if checksum(name, value) == seal}

    def parsed_runs(self, text: str) -> RunSet:
        ranges = [
            parse_interval(part) or range(RUN_NUMBERS + 1) for part in text.split(",") if part
        ]
        if any(interval[-1] >= self.next_run for interval in ranges):
            raise ValueError("the summary lists runs that it never numbered")
        return from_ranges(ranges) if ranges else NO_RUNS

    def _read_blocks(self, earlier: list[StoredBlock]) -> list[StoredBlock]:
        known = {block.id: block for block in earlier}
        blocks: list[StoredBlock] = []
        size = self.size
        columns = "id, first_run, width, run_count, row_count, supernodes, checksum"
        for row in self._connection.execute(f"SELECT {columns} FROM block ORDER BY first_run"):
            try:
                block = known.get(row[0])
                if block is None and checksum(*row[:-1]) == row[-1]:
                    block = StoredBlock(self._connection, row, size)
            except MALFORMED:
                continue
            if block is None or (blocks and block.first < blocks[-1].first + blocks[-1].width):
                continue
            listed = self.fault or len(self.runs_of(block)) == block.run_count
            if block.first < self.next_run and listed:
                blocks.append(block)
        return blocks

    def runs_of(self, block: PackedBlock) -> RunSet:
        """Return a block's runs without decoding it."""
        return from_bits(block.first, window(self.runs, block.first, block.first + block.width))

    def block_of(self, number: int) -> StoredBlock:
        if number in self.lost:
            raise self.damaged(f"the block of run {number} is unreadable")
        return self.blocks[bisect_right(self.blocks, number, key=lambda block: block.first) - 1]

    def whole(self) -> list[StoredBlock]:
        """Return the blocks, for a use that needs all of them."""
        if self.fault:
            raise self.damaged(self.fault)
        if self.lost:
            raise self.damaged(f"the blocks of runs {abbreviate(self.lost, 40)} are unreadable")
        return self.blocks

    def holding(self, runs: RunSet | None) -> list[StoredBlock]:
        """Return the blocks that have any of some runs, or with None all blocks."""
        return [block for block in self.whole() if runs is None or runs & self.runs_of(block)]

    @cached_property
    def supernodes(self) -> dict[int, StoredSupernode]:
        return self.supernodes_where("1", ()) | self.rostered

    @cached_property
    def rosters(self) -> dict[int, Roster]:
        with self.decoding():
            rows = list(self.sealed_rows("roster", "id, data"))
            self._decoded = {data: self._decoded.get(data) or read_roster(data) for _, data in rows}
        return {number: self._decoded[data] for number, data in rows}

    @cached_property
    def rostered(self) -> Roster:
        """The supernodes that have no row of their own."""
        return {number: node for own in self.rosters.values() for number, node in own.items()}

    def sealed_rows(
        self, table: str, columns: str, clause: str = "1", values: Sequence[Any] = ()
    ) -> Iterator[tuple[Any, ...]]:
        """Read and check the rows of a table, if the format has it. All SQL is this package's."""
        if table in TABLES[self.format_version]:
            query = f"SELECT {columns}, checksum FROM {table} WHERE {clause} ORDER BY 1"
            try:
                rows = self._connection.execute(query, values).fetchall()
            except sqlite3.DatabaseError as error:
                raise ValueError(f"table {table} is unreadable: {error}") from error
            for *cells, seal in rows:
                if checksum(*cells) != seal:
                    raise ValueError(f"row {cells[0]!r} of table {table} fails its checksum")
                yield tuple(cells)

    @cached_property
    def is_archive(self) -> bool:
        """An archive whose setting is damaged is still one, and says so when it is opened."""
        has_shelves = "SELECT 1 FROM shelf UNION SELECT 1 FROM setting WHERE name = ? LIMIT 1"
        is_later = "shelf" in TABLES[self.format_version]
        return is_later and bool(self._connection.execute(has_shelves, [ARCHIVE]).fetchall())

    def shelf_data(self, number: int) -> bytes:
        try:
            row = self._connection.execute(
                "SELECT data FROM shelf WHERE id = ?", [number]
            ).fetchone()
        except sqlite3.DatabaseError as error:
            raise ValueError(f"shelf {number} is unreadable: {error}") from error
        if row is None or type(row[0]) is not bytes:
            raise ValueError(f"shelf {number} is unreadable")
        return row[0]

    def memo(self, name: str) -> bytes:
        """Return what was noted about a source that has been read. A damaged note is none."""
        with suppress(ValueError):
            for _, data in self.sealed_rows("memo", "name, data", "name = ?", [to_cell(name)]):
                return bytes(data)
        return b""

    def supernodes_where(self, clause: str, values: Sequence[Any]) -> dict[int, StoredSupernode]:
        """Read some supernodes. `clause` is SQL from this package, never a user's text."""
        found = {}
        columns = "id, name, kind, identity, wanted_name, checksum"
        rows = self._connection.execute(f"SELECT {columns} FROM supernode WHERE {clause}", values)
        with self.decoding():
            for number, name, kind, key, wanted, seal in rows:
                if checksum(number, name, kind, key, wanted) != seal:
                    raise ValueError(f"supernode {number} fails its checksum")
                texts = map(from_cell, (name, kind, key, wanted or name))
                found[number] = StoredSupernode(*texts)
        return found

    def packed(self, block: StoredBlock) -> Packed:
        """Return a block as something that needs no store."""
        opened = self.opened(block)
        with self.decoding():
            return opened._replace(parts=dict(opened.parts))

    def opened(self, block: StoredBlock) -> Packed:
        """Likewise, but each part is read when it is needed, and so only in this transaction."""
        found: dict[int, StoredSupernode] = {}
        for start in range(0, len(block.ids), 500):  # older SQLite binds at most 999 values
            ids = list(block.ids[start : start + 500])
            found |= self.supernodes_where(f"id IN ({','.join('?' * len(ids))})", ids)
        with self.decoding():
            nodes = [(found.get(n) or self.rostered[n]).as_wanted() for n in block.ids]
        parts = _StoredParts(block)
        return Packed(block.first, block.width, block.run_count, block.row_count, nodes, parts)

    def catalogue(self) -> tuple[set[tuple[Any, ...]], set[tuple[Any, ...]]]:
        """Return the rows of the tables superedge and attribute."""
        execute = self._connection.execute
        return (
            set(execute("SELECT source, relation, target FROM superedge")),
            set(execute("SELECT supernode, name FROM attribute")),
        )

    def sqlite_faults(self) -> list[str]:
        """Return what SQLite's own check of its pages and indexes finds."""
        found = self._connection.execute("PRAGMA integrity_check(5)").fetchall()
        return [" ".join(str(text).split()) for (text,) in found if text != "ok"]

    def damaged(self, cause: object) -> DamagedError:
        return damaged(self.path, cause)

    def decoding(self) -> AbstractContextManager[None]:
        return decoding(self.path)


def _lists_its_runs(block: StoredBlock) -> bool:
    try:
        return bool(block.numbers)
    except MALFORMED:
        return False


@contextmanager
def decoding(path: str) -> Iterator[None]:
    """Turn the errors of decoders into DamagedError."""
    try:
        yield
    except MALFORMED as error:
        cause = error if isinstance(error, ValueError) else f"it holds nonsense ({error!r})"
        raise damaged(path, cause) from error


def damaged(path: str, cause: object) -> DamagedError:
    error = DamagedError(f"{path} is damaged: {cause}{ADVICE}")
    error.cause = str(cause)
    return error
