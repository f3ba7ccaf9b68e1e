"""Put blocks into a summary and take them out, inside one transaction."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count, starmap
from sqlite3 import Connection
from typing import Any

from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.errors import DamagedError, SummaryError
from sgprov.store import schema
from sgprov.store.catalogue import catalogue_of, empty_catalogue
from sgprov.store.ledger import Ledger
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import view
from sgprov.store.rosters import MOST_ROWS, Roster, StoredSupernode, write_roster
from sgprov.store.rows import (
    ARCHIVE,
    NO_BLOCK,
    RULES,
    RUN_NUMBERS,
    Cell,
    checksum,
    owner_of,
    to_cell,
    write_ids,
)
from sgprov.store.state import State, StoredBlock
from sgprov.summarize.naming.keys import KeyRules
from sgprov.summarize.terms import RULES_REVISION, Supernode

_BATCH = 500  # older SQLite binds at most 999 values
_KEYS = {  # of the tables whose key is not `id`
    "part": ("block", "name"),
    "superedge": ("source", "relation", "target"),
    "attribute": ("supernode", "name"),
}


class Writer:
    """`state` always shows the changes made so far."""

    def __init__(self, sql: Connection, current: Callable[[], State]) -> None:
        self._sql = sql
        self._current = current
        self.state = current()
        if self.state.fault:
            raise self.state.damaged(self.state.fault)
        self.state.check_changeable()
        self._doubtful = empty_catalogue()  # rows that may have lost their last block
        self._recount = False
        self._has_deleted = False

    def set_keys(self, keys: KeyRules) -> None:
        if keys != self.state.keys:
            self._seal(self.state.runs, keys=keys)

    def move_to_current_format(self) -> None:
        """The files of an archive must then be shelved anew, in the same transaction."""
        schema.move_to_current_format(self._sql)
        self.forget_memos()  # what they call read has no sightings, and no source
        self._seal(self.state.runs)

    def start_anew(self, keys: KeyRules) -> None:
        """Take out every block, for today's rules. The run numbers that were used stay used."""
        for table in ("part", "block", "superedge", "attribute", "supernode", "roster"):
            self._sql.execute(f"DELETE FROM {table}")
        schema.put_setting(self._sql, RULES, str(RULES_REVISION))
        self._doubtful, self._recount = empty_catalogue(), False
        self._seal(NO_RUNS, keys=keys)

    def put_memo(self, name: str, data: bytes) -> None:
        row = (to_cell(name), data)
        self._insert("memo", [(*row, checksum(*row))], "OR REPLACE")

    def put_ledger(self, ledger: Ledger) -> None:
        schema.put_ledger(self._sql, ledger)
        self._seal(self.state.runs)

    def keep_files_up_to(self, most_bytes: int) -> None:
        """Make the summary an archive, if it is none."""
        self._put_archive(most_bytes, *self._archive()[1:])

    def change_shelves(self, gone: Iterable[int], new: Iterable[tuple[bytes, bytes]]) -> None:
        """`new` may read the shelves that go: they are deleted once it has been used up."""
        most_bytes, shelves, listings = self._archive()
        for number, (listing, data) in enumerate(new, max(shelves, default=0) + 1):
            self._insert("shelf", [(number, listing, checksum(number, listing), data)])
            shelves |= {number}
        gone = RunSet(gone)
        self._delete("shelf", [(number,) for number in gone])
        self._put_archive(most_bytes, shelves - gone, listings)

    def change_listings(self, gone: Iterable[int], new: Iterable[bytes]) -> None:
        most_bytes, shelves, listings = self._archive()
        for number, data in enumerate(new, max(listings, default=0) + 1):
            self._insert("listing", [(number, checksum(number, data), data)])
            listings |= {number}
        gone = RunSet(gone)
        self._delete("listing", [(number,) for number in gone])
        self._put_archive(most_bytes, shelves, listings - gone)

    def _archive(self) -> tuple[int, RunSet, RunSet]:
        limit, shelves, listings, *_ = [*self.state.settings.get(ARCHIVE, "0").split(" "), "", ""]
        return int(limit), RunSet.parse(shelves), RunSet.parse(listings)

    def _put_archive(self, most_bytes: int, shelves: RunSet, listings: RunSet) -> None:
        schema.put_setting(self._sql, ARCHIVE, f"{most_bytes} {shelves} {listings}")
        self._seal(self.state.runs)

    def forget_memos(self) -> None:
        """A memo says that a source is wholly in the summary, which holds until a run goes."""
        if self.state.format_version > 1:
            self._sql.execute("DELETE FROM memo")

    def insert(self, packed: Packed) -> None:
        """Store a block whose run numbers are free."""
        state = self.state
        if packed.first + packed.width > RUN_NUMBERS:
            raise SummaryError(f"{state.path} has used all of its {RUN_NUMBERS:,} run numbers")
        number, ids = state.next_block, self._supernode_ids(packed.supernodes)
        row = (number, packed.first, packed.width, packed.run_count, packed.rows, write_ids(ids))
        self._insert("block", [(*row, checksum(*row))])
        parts = [(owner_of(name, number), name, data) for name, data in packed.parts.items()]
        sealed = [(owner, name, checksum(owner, name, data), data) for owner, name, data in parts]
        self._insert("part", sealed, "OR REPLACE")
        reader = view(packed, packed.first, ids)
        catalogue = catalogue_of(reader)
        listed = catalogue.without(self.state.rostered)
        self._insert("superedge", listed.superedges, "OR IGNORE")
        self._insert("attribute", listed.attributes, "OR IGNORE")
        self._doubtful.discard(catalogue)
        next_run = max(state.next_run, packed.first + packed.width)
        self._seal(state.runs | RunSet(reader.numbers), next_run, number + 1)

    def delete(self, block: StoredBlock) -> None:
        """Take a block out, even one that cannot be decoded."""
        try:
            with self.state.decoding():
                self._doubtful.update(catalogue_of(block))
        except DamagedError:
            self._recount = True
        self._has_deleted = True
        self._sql.execute("DELETE FROM part WHERE block = ?", (block.id,))
        self._delete("block", [(block.id,)])
        self._seal(self.state.runs - self.state.runs_of(block))

    def forget_lost(self, runs: RunSet) -> None:
        """Give up runs whose block has no readable row, and with the last of them its remains."""
        self._seal(self.state.runs - (runs & self.state.lost))
        if not self.state.lost:
            good = {NO_BLOCK, *(block.id for block in self.state.blocks)}
            for table, column in (("part", "block"), ("block", "id")):
                for number in self._values(f"SELECT {column} FROM {table}") - good:
                    self._sql.execute(f"DELETE FROM {table} WHERE {column} = ?", (number,))
            self._recount = self._has_deleted = True

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Undo whatever is changed in the block, once it has been looked at."""
        self._sql.execute("SAVEPOINT trial")
        doubtful = empty_catalogue()
        doubtful.update(self._doubtful)
        yield
        self._sql.execute("ROLLBACK TO trial")
        self._doubtful, self.state = doubtful, self._current()

    def finish(self) -> None:
        """Delete what no block has any more. In doubt, rows stay."""
        if self._has_deleted:
            self._sweep_shared_parts()
        self._sweep_catalogue()

    def _sweep_shared_parts(self) -> None:
        unused = self._values("SELECT name FROM part WHERE block = ?", NO_BLOCK)
        with suppress(DamagedError), self.state.decoding():
            for block in reversed(self.state.whole()):
                if unused:
                    unused.difference_update(block.part_names())
            self._delete("part", [(NO_BLOCK, name) for name in unused])

    def _sweep_catalogue(self) -> None:
        unused = self._doubtful
        if self._recount:
            superedges, attributes = self.state.catalogue()
            unused.supernodes.update(self._values("SELECT id FROM supernode"))
            with suppress(DamagedError):
                unused.supernodes.update(self.state.rostered)
            unused.superedges.update(superedges)
            unused.attributes.update(attributes)
        with suppress(DamagedError), self.state.decoding():
            for block in reversed(self.state.whole()):
                if not any(unused):
                    return
                wanted = {row[0] for row in (*unused.superedges, *unused.attributes)}
                if not (wanted | unused.supernodes).isdisjoint(block.ids):
                    unused.discard(catalogue_of(block.fresh()))
            self._delete("superedge", unused.superedges)
            self._delete("attribute", unused.attributes)
            self._delete("supernode", [(number,) for number in unused.supernodes])
            for number, roster in self.state.rosters.items():
                if not unused.supernodes.isdisjoint(roster):
                    kept = {n: node for n, node in roster.items() if n not in unused.supernodes}
                    self._put_roster(number, kept)

    def _put_roster(self, number: int, roster: Roster) -> None:
        self._delete("roster", [(number,)])
        if roster:
            row = (number, write_roster(roster))
            self._insert("roster", [(*row, checksum(*row))])
        self._seal(self.state.runs)

    def _seal(
        self, runs: RunSet, next_run: int = 0, next_block: int = 0, keys: KeyRules | None = None
    ) -> None:
        state = self.state
        row = (
            state.generation + 1,
            to_cell((keys or state.keys).as_stored()),
            str(runs or NO_RUNS),
            next_run or state.next_run,
            next_block or state.next_block,
        )
        columns = "generation, key_rules, runs, next_run, next_block, checksum"
        update = f"UPDATE summary SET ({columns}) = (?, ?, ?, ?, ?, ?)"
        self._sql.execute(update, (*row, checksum(*row)))
        self.state = self._current()

    def _supernode_ids(self, supernodes: Sequence[Supernode]) -> list[int]:
        rostered = self.state.rostered
        ids = {(node.kind, node.key): number for number, node in rostered.items()}
        for batch in _batches([to_cell(node.key) for node in supernodes]):
            clause = f"identity IN ({','.join('?' * len(batch))})"
            for number, known in self.state.supernodes_where(clause, batch).items():
                ids[known.kind, known.key] = number
        fresh = [node for node in supernodes if node.identity not in ids]
        if fresh:
            last = max([*self._values("SELECT coalesce(max(id), 0) FROM supernode"), *rostered])
            roster = {
                number: StoredSupernode(name, node.kind, node.key, node.name)
                for number, node, name in zip(count(last + 1), fresh, self._free_names(fresh))
            }
            ids |= {(node.kind, node.key): number for number, node in roster.items()}
            if len(roster) > MOST_ROWS:
                self._put_roster(last + 1, roster)
            else:
                self._insert("supernode", starmap(_supernode_row, roster.items()))
        return [ids[node.identity] for node in supernodes]

    def _free_names(self, fresh: list[Supernode]) -> Iterator[str]:
        """Give each its own name, or else that name with the first free suffix from ~2."""
        names_where = "SELECT name FROM supernode WHERE name"
        taken = {to_cell(node.name) for node in self.state.rostered.values()}
        for batch in _batches([to_cell(node.name) for node in fresh]):
            taken |= self._values(f"{names_where} IN ({','.join('?' * len(batch))})", *batch)
        suffixes: dict[str, Iterator[int]] = {}
        for node in fresh:
            name = node.name
            if to_cell(name) in taken and name not in suffixes:
                suffixes[name] = count(2)
                bounds = to_cell(name + "~1"), to_cell(name + "~:")
                taken |= self._values(f"{names_where} BETWEEN ? AND ?", *bounds)
            while to_cell(name) in taken:
                name = f"{node.name}~{next(suffixes[node.name])}"
            taken.add(to_cell(name))
            yield name

    def _values(self, query: str, *parameters: Cell) -> set[Any]:
        return {value for (value,) in self._sql.execute(query, parameters)}

    def _insert(self, table: str, rows: Iterable[Sequence[object]], conflict: str = "") -> None:
        schema.insert(self._sql, table, rows, conflict)

    def _delete(self, table: str, keys: Iterable[Sequence[Any]]) -> None:
        if listed := list(keys):
            same = " AND ".join(f"{column} = ?" for column in _KEYS.get(table, ("id",)))
            self._sql.executemany(f"DELETE FROM {table} WHERE {same}", listed)


def _supernode_row(number: int, node: StoredSupernode) -> tuple[Cell, ...]:
    wanted = None if node.name == node.wanted_name else to_cell(node.wanted_name)
    row = (number, to_cell(node.name), node.kind, to_cell(node.key), wanted)
    return *row, checksum(*row)


def _batches(cells: list[str | bytes]) -> Iterator[list[str | bytes]]:
    return (cells[start : start + _BATCH] for start in range(0, len(cells), _BATCH))
