"""Read the rows of an SQLite file from its pages, with no help from its header, schema or trees.

SQLite refuses a whole file for one wrong byte in any of those. The layout is that of "Database File
Format" in SQLite's documentation. Nothing here is trusted: `salvage` checks every row.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import IO, NamedTuple

from sgprov.store.rows import APPLICATION_ID, PAGE_SIZE

TABLE_LEAF, INDEX_LEAF = 0x0D, 0x0A
MAGIC = b"SQLite format 3\0"
_FILE_HEADER, _PAGE_HEADER = 100, 8
_OVERFLOW = 4  # in a pointer map: a page of a long row, other than its first
_ROOT = b"\1\0\0\0\0"
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_MOST_COLUMNS = 7

Value = int | bytes | None


class Row(NamedTuple):
    """`types` has a letter for each value: `n`ull, `i`nteger, `t`ext or `b`lob. Text is bytes."""

    rowid: int
    types: str
    values: list[Value]


class PageCell(NamedTuple):
    """Where a row starts. It `is_listed` if its page says that it is there, and is a leaf."""

    page: bytes
    offset: int
    is_index: bool
    is_listed: bool


def differ_by_a_bit(one: int, other: int) -> bool:
    return (one ^ other).bit_count() == 1


def resembles_summary(stream: IO[bytes]) -> bool:
    """Look at the mark in the header, or if that is gone at the page which lists the tables."""
    stream.seek(0)
    start = stream.read(PAGE_SIZE + 100)
    mark = int.from_bytes(start[68:72])
    if mark == APPLICATION_ID or differ_by_a_bit(mark, APPLICATION_ID):
        return True
    return not start.startswith(MAGIC) and start[PAGE_SIZE:].startswith(_ROOT * 6)


class Pages:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.file_size = stream.seek(0, 2)
        stream.seek(0)
        header = stream.read(_FILE_HEADER).ljust(_FILE_HEADER, b"\0")
        size = int.from_bytes(header[16:18])
        is_valid = header.startswith(MAGIC) and size.bit_count() == 1 and not 1 < size < 512
        self._size = (1 << 16 if size == 1 else size) if is_valid else PAGE_SIZE
        self.count = -(-self.file_size // self._size)
        self.stated_size = int.from_bytes(header[28:32]) * self._size
        self.stated_version = int.from_bytes(header[60:64])
        self._chain = lru_cache(2)(self._read_chain)
        self._map = lru_cache(64)(self._page)
        self._followers: dict[int, int] | None = None

    def _page(self, number: int) -> bytes:
        self._stream.seek((number - 1) * self._size)
        return self._stream.read(self._size).ljust(self._size, b"\0")

    def cells(self) -> Iterator[PageCell]:
        """Yield whatever may be a row, even if its page's type or count has a wrong bit."""
        for number in range(1, self.count + 1):
            page = self._page(number)
            start = _FILE_HEADER if number == 1 else 0
            for kind in (TABLE_LEAF, INDEX_LEAF):
                if page[start] != kind and not differ_by_a_bit(page[start], kind):
                    continue
                count = int.from_bytes(page[start + 3 : start + 5])
                for index, at in enumerate(range(start + _PAGE_HEADER, self._size, 2)):
                    offset = int.from_bytes(page[at : at + 2])
                    is_listed = index < count and page[start] == kind
                    if not (is_listed or at < offset < self._size):
                        break
                    yield PageCell(page, offset, kind == INDEX_LEAF, is_listed)

    def row(self, cell: PageCell) -> Row | None:
        """Return None if no row can be there. Bytes that the file lacks are zeros."""
        page = cell.page
        try:
            size, at = _varint(page, cell.offset)
            rowid, at = (0, at) if cell.is_index else _varint(page, at)
            header, place = _varint(page, at)
            serials: list[int] = []
            while place < at + header and len(serials) < _MOST_COLUMNS:
                serial, place = _varint(page, place)
                serials.append(serial)
        except IndexError:
            return None
        if place != at + header or header + sum(map(_size_of, serials)) != size:
            return None
        local = self._local_size(size, cell.is_index)
        payload = page[at : at + local]
        if local < size <= max(self.file_size, min(self.stated_size, 1 << 30)):
            first = int.from_bytes(page[at + local : at + local + 4])
            payload += self._chain(first, size - local)
        return _decoded(rowid, serials, payload, header) if len(payload) == size else None

    def local_end(self, cell: PageCell) -> int:
        """Return where a cell ends in its page, with any pointer to the rest of its row."""
        size, at = _varint(cell.page, cell.offset)
        at = at if cell.is_index else _varint(cell.page, at)[1]
        local = self._local_size(size, cell.is_index)
        return at + local + (4 if local < size else 0)

    def _local_size(self, size: int, is_index: bool) -> int:
        most = (self._size - 12) * 64 // 255 - 23 if is_index else self._size - 35
        least = (self._size - 12) * 32 // 255 - 23
        spilled = least + (size - least) % (self._size - 4)
        return size if size <= most else spilled if spilled <= most else least

    def _read_chain(self, number: int, size: int) -> bytes:
        """Each page names the next, and the pointer map names the one before. One may be wrong."""
        data = bytearray()
        while len(data) < size and 1 < number <= self.count:
            page = self._page(number)
            data += page[4:]
            following = int.from_bytes(page[:4])
            if len(data) < size and self._before(following) != number:
                following = self._follower(number) or following
            number = following
        return bytes(data[:size]).ljust(size, b"\0")

    def _before(self, number: int) -> int | None:
        span = self._size // 5 + 1
        index = (number - 2) % span - 1
        if not 2 < number <= self.count or index < 0:
            return None
        entry = self._map(number - index - 1)[5 * index : 5 * index + 5]
        return int.from_bytes(entry[1:]) if entry[0] == _OVERFLOW else None

    def _follower(self, number: int) -> int | None:
        if self._followers is None:
            pairs = ((self._before(each), each) for each in range(self.count + 1))
            self._followers = {before: each for before, each in pairs if before}
        return self._followers.get(number)


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for index in range(at, at + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[at + 8], at + 9


def _size_of(serial: int) -> int:
    return (serial - 12) // 2 if serial >= 12 else _INTEGER_SIZES.get(serial, 0)


def _decoded(rowid: int, serials: list[int], payload: bytes, at: int) -> Row:
    types, values = "", list[Value]()
    for serial in serials:
        data = payload[at : at + _size_of(serial)]
        at += len(data)
        if serial >= 12:
            types, value = types + "bt"[serial % 2], data
            values.append(value)
        elif serial in (8, 9) or serial in _INTEGER_SIZES:
            types += "i"
            values.append(int.from_bytes(data, signed=True) if data else serial - 8)
        else:
            types += "n" if serial == 0 else "?"
            values.append(None)
    return Row(rowid, types, values)
