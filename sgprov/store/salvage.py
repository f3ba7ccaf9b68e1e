"""Copy what is sound of a damaged summary into a temporary one. The file itself is not changed.

Every row that matters has a checksum, so a row is known by its shape and its seal, wherever it
lies. One that fails is tried again with one bit flipped, or with one byte of its data put right.
"""

from __future__ import annotations

import re
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import NamedTuple

import zstandard

from sgprov.compress import MALFORMED
from sgprov.compress.column_reader import ColumnReader
from sgprov.errors import DamagedError, SummaryError
from sgprov.locks import reading_beside_sqlite
from sgprov.store.mending import corrections
from sgprov.store.pages import PageCell, Pages, Row, Value, resembles_summary
from sgprov.store.rows import ARCHIVE, FORMAT, FORMAT_VERSION, RULES, TABLES, checksum
from sgprov.store.state import Salvage, State

_HEAD, _TAIL = 64, 16  # the bytes of a cell that hold sizes, numbers and pointers
_EFFORT = 1 << 32  # bytes to hash on trial: ample for one flipped bit, and an end on a ruined file
_LEAST_EFFORT = 1 << 13  # what a trial counts for, however small its row


class _Table(NamedTuple):
    """`types` is a pattern of `Row.types`. A leading null is the row's id."""

    name: str
    columns: str
    types: str

    @property
    def seal(self) -> int:
        return self.columns.split(", ").index("checksum")


_TABLES = (
    _Table("part", "block, name, checksum, data", "itib"),
    _Table("block", "id, first_run, width, run_count, row_count, supernodes, checksum", "niiiibi"),
    _Table("summary", "generation, key_rules, runs, next_run, next_block, checksum", "i[tb]tiii"),
    _Table("supernode", "id, name, kind, identity, wanted_name, checksum", "n[tb]t[tb][tbn]i"),
    _Table("roster", "id, data, checksum", "nbi"),
    _Table("shelf", "id, listing, checksum, data", "nbib"),
    _Table("listing", "id, checksum, data", "nib"),
    _Table("ledger", "name, checksum, data", "tib"),
)
_SETTING = _Table("setting", "name, value, checksum", "tti")  # the one that lies in an index


class _Found(NamedTuple):
    table: _Table
    types: str
    values: list[Value]

    @property
    def sealed(self) -> list[int]:
        """The places of the values that its checksum covers."""
        end = self.table.seal if self.table.name == "shelf" else len(self.values)
        return [place for place in range(end) if place != self.table.seal]

    @property
    def difference(self) -> int:
        stated = self.values[self.table.seal]
        assert isinstance(stated, int)
        return (checksum(*(self.values[place] for place in self.sealed)) ^ stated) & (1 << 48) - 1

    def with_value(self, place: int, value: Value) -> _Found:
        return self._replace(values=[*self.values[:place], value, *self.values[place + 1 :]])


def is_summary(path: str) -> bool:
    """Tell whether a file that SQLite refuses, or that lacks the mark, was a summary."""
    try:
        with reading_beside_sqlite(path) as stream:
            return resembles_summary(stream)
    except OSError:
        return False


@contextmanager
def salvaged(path: str, error: DamagedError) -> Iterator[State]:
    """`error` is what reading the file met. It is raised again if nothing can be saved."""
    with closing(sqlite3.connect("")) as copy:  # SQLite keeps this in a temporary file
        try:
            with reading_beside_sqlite(path) as stream:
                rescue = _Rescue(pages := Pages(stream))
                rescue.copy_to(copy)
        except (OSError, sqlite3.Error) as failure:
            raise SummaryError(f"{path} is damaged, and cannot be salvaged: {failure}") from error
        if not rescue.tables & {"summary", "block", "shelf"}:
            raise error
        copy.execute(f"PRAGMA user_version = {rescue.version(copy)}")
        query = "SELECT * FROM summary ORDER BY generation DESC"
        missing = max(pages.stated_size - pages.file_size, 0)
        salvage = Salvage(error.cause, pages.file_size, missing)
        yield State(path, copy, copy.execute(query).fetchone() or (), None, salvage)


class _Rescue:
    def __init__(self, pages: Pages) -> None:
        self._pages = pages
        self._effort = _EFFORT
        self.tables: set[str] = set()

    def copy_to(self, copy: sqlite3.Connection) -> None:
        for table in (*_TABLES, _SETTING):
            key = {"part": "block, name", "summary": "generation"}.get(table.name)
            key = key or table.columns.partition(",")[0]
            copy.execute(f"CREATE TABLE {table.name} ({table.columns}, UNIQUE ({key}))")
        for cell in self._pages.cells():
            if (found := self._row_in(cell)) is not None:
                with suppress(UnicodeDecodeError):
                    values = [
                        value.decode() if type == "t" and isinstance(value, bytes) else value
                        for type, value in zip(found.types, found.values, strict=True)
                    ]
                    marks = ", ".join("?" * len(values))
                    copy.execute(
                        f"INSERT OR IGNORE INTO {found.table.name} VALUES ({marks})", values
                    )
                    self.tables.add(found.table.name)
        copy.commit()

    def version(self, copy: sqlite3.Connection) -> int:
        """The header may be the very thing that is wrong, so the rows come first."""
        for (stated,) in copy.execute("SELECT value FROM setting WHERE name = ?", [FORMAT]):
            if stated != str(FORMAT_VERSION):
                raise SummaryError(f"it has format version {stated}; upgrade sgprov")
            return FORMAT_VERSION
        least = min(version for version, tables in TABLES.items() if tables >= self.tables)
        stated = self._pages.stated_version
        return stated if (least, stated) == (1, 2) else least

    def _row_in(self, cell: PageCell) -> _Found | None:
        if cell.is_index and not any(name.encode() in cell.page for name in (RULES, ARCHIVE)):
            return None
        row = self._pages.row(cell)
        found = _recognized(row, cell)
        if found is not None and _is_whole(found):
            return found
        if not cell.is_listed or (row is not None and row.types in ("tttit", "tttin")):
            return None  # those are rows of the schema
        if (mended := next(_corrected(found), None) or self._with_a_bit_flipped(cell)) is not None:
            return mended
        return found if found is not None and not found.difference else None

    def _with_a_bit_flipped(self, cell: PageCell) -> _Found | None:
        for other in self._neighbours(cell):
            if self._effort < 0:
                break
            found = _recognized(self._pages.row(other), other)
            sizes = (
                (len(value) for value in found.values if isinstance(value, bytes)) if found else ()
            )
            self._effort -= _LEAST_EFFORT + sum(sizes)
            if found is not None and _is_whole(found):
                return found
        return None

    def _neighbours(self, cell: PageCell) -> Iterator[PageCell]:
        """Yield the cell as it would be with one bit of its pointer or its frame flipped."""
        yield from (cell._replace(offset=cell.offset ^ 1 << bit) for bit in range(16))
        places = set(range(cell.offset, cell.offset + _HEAD))
        with suppress(IndexError):
            end = self._pages.local_end(cell)
            places.update(range(end - _TAIL, end))
        for place in sorted(places & set(range(len(cell.page)))):
            for bit in range(8):
                yield cell._replace(page=_xored(cell.page, place, 1 << bit))


def _recognized(row: Row | None, cell: PageCell) -> _Found | None:
    for table in [_SETTING] if cell.is_index else _TABLES:
        if row is not None and re.fullmatch(table.types, row.types):
            first = row.rowid if row.types[0] == "n" else row.values[0]
            return _Found(table, row.types, [first, *row.values[1:]])
    return None


def _is_whole(found: _Found) -> bool:
    return not found.difference and not _data_difference(found)


def _data_difference(found: _Found) -> int:
    """A shelf's listing has the checksum of its data."""
    _, listing, *rest = found.values
    if found.table.name == "shelf" and isinstance(listing, bytes) and isinstance(rest[1], bytes):
        with suppress(*MALFORMED):
            return int(zlib.crc32(rest[1]) ^ ColumnReader(listing).header["crc"])
    return 0


def _corrected(found: _Found | None) -> Iterator[_Found]:
    """Yield the row with one wrong byte put right, if that makes it whole."""
    if found is None:
        return
    difference, places = found.difference, found.sealed
    if difference.bit_count() == 1:
        stated = checksum(*(found.values[place] for place in places))
        candidates: Iterator[_Found] = iter([found.with_value(found.table.seal, stated)])
    elif difference:
        candidates = _with_a_byte_changed(found, places, difference, ending=1)
    else:
        candidates = _with_a_byte_changed(found, [3], _data_difference(found), ending=0)
    yield from (each for each in candidates if _is_whole(each))


def _with_a_byte_changed(
    found: _Found, places: Sequence[int], difference: int, ending: int
) -> Iterator[_Found]:
    """`ending` is the number of bytes that the checksum takes in after each value."""
    values = [found.values[place] for place in places]
    sizes = [
        len(v if isinstance(v, bytes) else "" if v is None else str(v)) + ending for v in values
    ]
    for at, error in corrections(difference, sum(sizes)) if difference < 1 << 32 else ():
        for place, value, size in zip(places, values, sizes, strict=True):
            if isinstance(value, bytes) and 0 <= at < len(value):
                data = _xored(value, at, error)
                if _is_believable(data, error):
                    yield found.with_value(place, data)
            at -= size


def _is_believable(data: bytes, error: int) -> bool:
    """A frame's own checksum confirms a correction. With none, only one bit is believed."""
    if not data.startswith(zstandard.FRAME_HEADER):
        return error.bit_count() == 1
    try:
        if error.bit_count() > 1 and not zstandard.get_frame_parameters(data).has_checksum:
            return False
        frame = zstandard.ZstdDecompressor().decompressobj()
        for start in range(0, len(data), 4096):
            if not frame.eof:
                frame.decompress(data[start : start + 4096])
    except zstandard.ZstdError:
        return False
    return frame.eof


def _xored(data: bytes, place: int, error: int) -> bytes:
    return data[:place] + bytes([data[place] ^ error]) + data[place + 1 :]
