"""The files of an archive. A shelf has a listing of files, and contents compressed together.

A content is stored once in the whole archive, so an entry may refer to another shelf.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from hashlib import sha256
from itertools import accumulate, pairwise
from typing import NamedTuple

import zstandard

from sgprov.compress.column_reader import ColumnReader
from sgprov.compress.column_writer import ColumnWriter
from sgprov.compress.integers import read_integers, write_integers
from sgprov.compress.runset import RunSet, union
from sgprov.store.packing.allowance import ELEMENT_CELLS, allowance, padded
from sgprov.store.rows import ARCHIVE
from sgprov.store.state import State

NO_RUN = -1
LAID_OUT, LOG, HOLDER, LEFT_OUT = "laid out", "log", "holder", "left out"  # kinds, beside an Item's
MOST_BYTES = 1 << 26  # a shelf takes no further content once it has so many
LARGEST_FILE = 900_000_000  # a cell of SQLite holds 1 GB
_KEY_DIGITS = 24
_WINDOW = 27


class Entry(NamedTuple):
    """One file of one run, or of none.

    `key` stands for its bytes; of a file that was left out, it is the whole SHA-256. The bytes of a
    file that is laid out are made from the content `layout` and the run's document `document`.
    """

    path: str
    kind: str
    key: str
    layout: str
    run: int
    document: int
    size: int
    is_executable: int
    modified: int

    @property
    def identity(self) -> tuple[int, str, str]:
        return self.run, self.path, self.key

    @property
    def content(self) -> str:
        """The key of what must be stored for it, if anything."""
        return "" if self.kind == LEFT_OUT else self.layout or self.key


_TEXTS = 4  # the first fields of an entry; the others are integers


def key_of(data: bytes) -> str:
    return sha256(data).hexdigest()[:_KEY_DIGITS]


def pack_shelf(
    entries: Sequence[Entry], contents: Mapping[str, bytes], covered: RunSet
) -> tuple[bytes, bytes]:
    """Return the listing and the data. `covered` are runs whose documents the archive now has."""
    raw = b"".join(contents.values())
    level = _level(len(raw), any(entry.layout for entry in entries))
    parameters = zstandard.ZstdCompressionParameters.from_level(
        level, source_size=len(raw), enable_ldm=True,
        window_log=min(max(len(raw).bit_length(), 10), _WINDOW),
    )  # fmt: skip
    data = zstandard.ZstdCompressor(compression_params=parameters).compress(raw)
    writer, fields = ColumnWriter(), list(zip(*entries, strict=True))
    header = {
        "owners": str(RunSet({entry.run for entry in entries} - {NO_RUN})),
        "covered": str(covered),
        "crc": zlib.crc32(data),
        "contents": [
            len(contents),
            write_integers(list(map(len, contents.values())), writer.streams),
        ],
        "keys": writer.add(list(contents) or [""]),
        "entries": len(entries),
        "texts": list(map(writer.add, fields[:_TEXTS])),
        "numbers": [write_integers(each, writer.streams) for each in fields[_TEXTS:]],
    }
    return padded(writer.pack(header), ELEMENT_CELLS * (len(entries) + len(contents))), data


def _level(size: int, has_layouts: bool) -> int:
    """The best levels take a second for every two megabytes. Layouts have taken their time."""
    return 19 if size < 1 << 20 else 16 if size < 1 << 24 and not has_layouts else 12


class Shelf:
    def __init__(self, state: State, number: int, listing: bytes) -> None:
        self.id = number
        self._state = state
        self._reader = ColumnReader(listing)
        self._header = header = self._reader.header
        if ELEMENT_CELLS * (header["entries"] + header["contents"][0]) > allowance(len(listing)):
            raise ValueError("a shelf claims more files than it can hold")
        self.owners, self.covered = (
            state.parsed_runs(header[key]) for key in ("owners", "covered")
        )

    @cached_property
    def entries(self) -> list[Entry]:
        reader, count = self._reader, self._header["entries"]
        with self._state.decoding():
            texts = [reader.values(column, count) for column in self._header["texts"]]
            numbers = [
                read_integers(spec, count, reader.streams) for spec in self._header["numbers"]
            ]
            return list(map(Entry, *texts, *numbers)) if count else []

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The size of each content, in the order in which they are stored."""
        count, spec = self._header["contents"]
        with self._state.decoding():
            keys = self._reader.values(self._header["keys"], count)
            return dict(zip(keys, read_integers(spec, count, self._reader.streams), strict=True))

    def contents(self) -> dict[str, bytes]:
        with self._state.decoding():
            data, size = self._state.shelf_data(self.id), sum(self.sizes.values())
            if zlib.crc32(data) != self._header["crc"]:
                raise ValueError(f"the files of shelf {self.id} fail their checksum")
            try:
                if not zstandard.frame_content_size(data) == size <= MOST_BYTES + LARGEST_FILE:
                    raise ValueError(f"shelf {self.id} does not have the size that it claims")
                raw = zstandard.ZstdDecompressor().decompress(data) if size else b""
            except zstandard.ZstdError as error:
                raise ValueError(f"shelf {self.id} cannot be decompressed: {error}") from error
        bounds = pairwise(accumulate(self.sizes.values(), initial=0))
        return {key: raw[start:stop] for key, (start, stop) in zip(self.sizes, bounds, strict=True)}


class Archive:
    """The shelves of one state. The setting that marks an archive lists them, so a loss shows."""

    def __init__(self, state: State) -> None:
        self.state = state
        with state.decoding():
            rows = list(state.sealed_rows("shelf", "id, listing"))
            limit, _, listed = state.settings.get(ARCHIVE, "").partition(" ")
            if not limit or listed != str(RunSet(number for number, _ in rows)):
                raise ValueError("the shelves of its archive are not those that it lists")
            self.most_bytes = int(limit)
            self.shelves = [Shelf(state, *row) for row in rows]
        self._open: dict[int, dict[str, bytes]] = {}

    @property
    def covered(self) -> RunSet:
        return union(shelf.covered for shelf in self.shelves)

    def entries(self, runs: RunSet | None = None) -> Iterator[Entry]:
        """Yield the entries of some runs, or with None all of them."""
        for shelf in self.shelves:
            if runs is None:
                yield from shelf.entries
            elif shelf.owners & runs:
                yield from (entry for entry in shelf.entries if entry.run in runs)

    @cached_property
    def homes(self) -> dict[str, Shelf]:
        return {key: shelf for shelf in self.shelves for key in shelf.sizes}

    def content(self, key: str) -> bytes:
        """The last few shelves stay open, so ask shelf by shelf."""
        if (shelf := self.homes.get(key)) is None:
            raise self.state.damaged("a file of its archive is missing")
        contents = self._open.pop(shelf.id, None) or shelf.contents()
        self._open = dict([*self._open.items(), (shelf.id, contents)][-3:])
        if key_of(contents[key]) != key:
            raise self.state.damaged(f"a file of shelf {shelf.id} fails its hash")
        return contents[key]
