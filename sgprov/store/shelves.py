"""The files of an archive. Listings say what lay where, and shelves hold the bytes.

A content is stored once in the whole archive, compressed together with the others of its shelf.
In format 2, each shelf is a listing too.

The files of an engine's record are on no shelf, for the summary has their texts anyway. Nor does a
run list those that an earlier one has listed: `sgprov.reconstruct.kept_records` says how.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from hashlib import sha256
from itertools import accumulate, pairwise
from typing import NamedTuple

import zstandard

from sgprov.compress.column_reader import ColumnReader
from sgprov.compress.column_writer import ColumnWriter
from sgprov.compress.integers import read_integers, write_integers
from sgprov.compress.runset import RunSet, union
from sgprov.errors import DamagedError
from sgprov.model.documents import FILE, FOLDER, LINK
from sgprov.store.packing.allowance import ELEMENT_CELLS, allowance, padded
from sgprov.store.rows import ARCHIVE, TABLES
from sgprov.store.state import State, decoding

NO_RUN = NO_DOCUMENT = -1
UNRECORDED = ""  # the source of a file that format 2 kept
LAID_OUT, LOG, HOLDER, LEFT_OUT = "laid out", "log", "holder", "left out"  # kinds, beside an Item's
# A file whose bytes are a text of its run's record, and the mark of a run that has such files.
IN_RECORD, RECORD = "in record", "record"
SHELF_BYTES = 8_000_000  # a larger file has a shelf to itself
LISTING_ENTRIES = 4096
LARGEST_FILE = 900_000_000  # a cell of SQLite holds 1 GB
KEY_DIGITS = 24
_LARGEST_SHELF = LARGEST_FILE + (1 << 26)  # of format 2
_WINDOW = 27


SourceKey = tuple[str, int]  # a place and an era


class Entry(NamedTuple):
    """One version of one file, as part of one run or of none.

    `key` stands for its bytes; of a file that was left out, it is the whole SHA-256. The bytes of a
    file that is laid out are made from the content `layout` and the run's document `document`, and
    those of a log that has a `layout` from that and the events of many runs.

    `source` is the folder, tar, zip or URL that was read, and `path` is below that. Sources that
    were at one place, one after the other, differ in their `era`. Of the versions at one path, the
    present one has the latest `since`. Both are milliseconds, and `modified` is nanoseconds.
    """

    path: str
    kind: str
    key: str
    layout: str
    source: str
    run: int
    document: int
    size: int
    is_executable: int
    modified: int
    era: int
    since: int

    @property
    def source_key(self) -> SourceKey:
        return self.source, self.era

    @property
    def site(self) -> tuple[str, int, str]:
        """What makes it the same file as another version."""
        return self.source, self.era, self.path

    @property
    def version(self) -> tuple[str, str]:
        """What would come back, however it is stored."""
        return self.kind if self.kind in (FOLDER, LINK) else FILE, self.key[:KEY_DIGITS]

    @property
    def age(self) -> tuple[int, int]:
        """Sorts the versions of a file, the present one last."""
        return self.since, self.modified

    @property
    def content(self) -> str:
        """The key of what must be stored for it, if anything."""
        return "" if self.kind in (LEFT_OUT, RECORD) else self.layout or self.key


_TEXTS = 5  # the first fields of an entry; the others are integers


def key_of(data: bytes) -> str:
    return sha256(data).hexdigest()[:KEY_DIGITS]


def pack_listing(entries: Sequence[Entry], covered: RunSet) -> bytes:
    """`covered` are runs whose documents the archive has."""
    writer, fields = ColumnWriter(), list(zip(*entries, strict=True))
    header = {
        "owners": str(RunSet({entry.run for entry in entries} - {NO_RUN})),
        "covered": str(covered),
        "entries": len(entries),
        "texts": list(map(writer.add, fields[:_TEXTS])),
        "numbers": [write_integers(each, writer.streams) for each in fields[_TEXTS:]],
    }
    return padded(writer.pack(header), ELEMENT_CELLS * len(entries))


def pack_shelf(contents: Mapping[str, bytes], is_hurried: bool) -> tuple[bytes, bytes]:
    """Return what a shelf holds, and its data."""
    raw = b"".join(contents.values())
    parameters = zstandard.ZstdCompressionParameters.from_level(
        _level(len(raw), is_hurried), source_size=len(raw), enable_ldm=True, write_checksum=True,
        window_log=min(max(len(raw).bit_length(), 10), _WINDOW),
    )  # fmt: skip
    data = zstandard.ZstdCompressor(compression_params=parameters).compress(raw)
    writer = ColumnWriter()
    sizes = write_integers(list(map(len, contents.values())), writer.streams)
    header = {
        "crc": zlib.crc32(data),
        "contents": [len(contents), sizes],
        "keys": writer.add(list(contents)),
    }
    return padded(writer.pack(header), ELEMENT_CELLS * len(contents)), data


def _level(size: int, is_hurried: bool) -> int:
    """The best levels take a second for every two megabytes."""
    return 19 if size < 1 << 20 else 12 if is_hurried else 16


class Listing:
    def __init__(self, state: State, number: int, data: bytes) -> None:
        self.id = number
        self._path = state.path
        self._reader = ColumnReader(data)
        header = self._reader.header
        self.count: int = header["entries"]
        if not 0 <= ELEMENT_CELLS * self.count <= allowance(len(data)):
            raise ValueError("a listing claims more files than it can hold")
        self.owners = state.parsed_runs(header["owners"])
        self.covered = state.parsed_runs(header["covered"])

    @cached_property
    def entries(self) -> list[Entry]:
        reader, header = self._reader, self._reader.header
        with decoding(self._path):
            texts = [reader.values(column, self.count) for column in header["texts"]]
            numbers = [read_integers(s, self.count, reader.streams) for s in header["numbers"]]
            make = Entry if len(texts) == _TEXTS else _entry_of_format_2
            return list(map(make, *texts, *numbers)) if self.count else []


def _entry_of_format_2(
    path: str, kind: str, key: str, layout: str, run: int, document: int, *marks: int
) -> Entry:
    size, is_executable, modified = marks
    document = document if layout else NO_DOCUMENT
    return Entry(
        path, kind, key, layout, UNRECORDED, run, document, size, is_executable, modified, 0, 0
    )


class Shelf:
    def __init__(self, state: State, number: int, listing: bytes) -> None:
        self.id = number
        self._state = state
        self._reader = ColumnReader(listing)
        self._header = self._reader.header
        if ELEMENT_CELLS * self._header["contents"][0] > allowance(len(listing)):
            raise ValueError("a shelf claims more files than it can hold")

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The size of each content, in the order in which they are stored."""
        count, spec = self._header["contents"]
        with self._state.decoding():
            keys = self._reader.values(self._header["keys"], count)
            return dict(zip(keys, read_integers(spec, count, self._reader.streams), strict=True))

    def contents(self) -> dict[str, bytes]:
        """From a salvaged summary some may be cut short or wrong, which their keys then show."""
        with self._state.decoding():
            data, size = self._state.shelf_data(self.id), sum(self.sizes.values())
            if not 0 <= size <= _LARGEST_SHELF:
                raise ValueError(f"shelf {self.id} claims more than it can hold")
            if zlib.crc32(data) == self._header["crc"]:
                raw = self._decompressed(data, size)
            elif self._state.salvage is not None:
                raw = _readable_start(data, size)
            else:
                raise ValueError(f"the files of shelf {self.id} fail their checksum")
        bounds = pairwise(accumulate(self.sizes.values(), initial=0))
        return {key: raw[start:stop] for key, (start, stop) in zip(self.sizes, bounds, strict=True)}

    def _decompressed(self, data: bytes, size: int) -> bytes:
        try:
            if zstandard.frame_content_size(data) != size:
                raise ValueError(f"shelf {self.id} does not have the size that it claims")
            return zstandard.ZstdDecompressor().decompress(data) if size else b""
        except zstandard.ZstdError as error:
            raise ValueError(f"shelf {self.id} cannot be decompressed: {error}") from error


def _readable_start(data: bytes, size: int) -> bytes:
    """Input goes in by sips, because a failing call gives back nothing of what it decoded."""
    frame, raw = zstandard.ZstdDecompressor().decompressobj(), bytearray()
    with suppress(zstandard.ZstdError):
        for start in range(0, len(data), 512):
            raw += frame.decompress(data[start : start + 512])
            if len(raw) >= size:
                break
    return bytes(raw)


class Archive:
    """The files of one state. The setting that marks an archive lists its rows, so a loss shows.

    A salvaged summary gives what it still has, and `fault` then says if files cannot be listed.
    """

    def __init__(self, state: State) -> None:
        self.state = state
        has_listings = "listing" in TABLES[state.format_version]
        with state.decoding():
            shelves = list(state.sealed_rows("shelf", "id, listing"))
            listings = list(state.sealed_rows("listing", "id, data")) if has_listings else shelves
            limit, *listed = state.settings.get(ARCHIVE, "").split(" ")
            found = [str(RunSet(number for number, _ in rows)) for rows in (shelves, listings)]
            if state.salvage is None and (not limit or listed != found[: 1 + has_listings]):
                raise ValueError("the shelves of its archive are not those that it lists")
            self.fault = "" if listed[-1:] == found[-1:] else "some of its files cannot be listed"
            self.most_bytes = int(limit) if limit else LARGEST_FILE
            self.shelves = [Shelf(state, *row) for row in shelves]
            known = state.decoded_listings
            self.listings: list[Listing] = [known.get(r) or Listing(state, *r) for r in listings]
        state.decoded_listings = dict(zip(listings, self.listings, strict=True))
        self._open: dict[int, dict[str, bytes] | DamagedError] = {}
        self._records: dict[int, dict[str, bytes]] = {}  # the one that was read last
        self._record_contents: dict[str, bytes] = {}

    @property
    def covered(self) -> RunSet:
        return union(listing.covered for listing in self.listings)

    def entries(self, runs: RunSet | None = None) -> Iterator[Entry]:
        """Yield the entries of some runs, or with None all of them."""
        for listing in self.listings:
            if runs is None:
                yield from listing.entries
            elif listing.owners & runs:
                yield from (entry for entry in listing.entries if entry.run in runs)

    @cached_property
    def homes(self) -> dict[str, Shelf]:
        return {key: shelf for shelf in self.shelves for key in shelf.sizes}

    @cached_property
    def recorded(self) -> dict[str, int]:
        """The contents that need no shelf, each with a run whose record has it."""
        return {entry.key: entry.run for entry in self.entries() if entry.kind == IN_RECORD}

    def record_of(self, run: int) -> dict[str, bytes]:
        """Return the files of a run's record, by their paths in it."""
        if run not in self._records:
            with self.state.decoding():
                texts = self.state.block_of(run).record_files(run).items()
                files = {path: text.encode(errors="surrogateescape") for path, text in texts}
            self._records = {run: files}
            self._record_contents = {key_of(data): data for data in files.values()}
        return self._records[run]

    def record_contents(self, run: int) -> dict[str, bytes]:
        """Likewise, by their keys."""
        self.record_of(run)
        return self._record_contents

    def shelf_of(self, entry: Entry) -> tuple[int, int]:
        """Sorts entries into the order that decodes least."""
        if entry.kind == IN_RECORD:
            return 0, entry.run
        if entry.content in self.homes:
            return self.homes[entry.content].id, 0
        return 0, self.recorded.get(entry.content, NO_RUN)

    def bytes_of(self, entry: Entry) -> bytes:
        """Return what is stored for an entry. Its own run's record is tried first."""
        if entry.kind == IN_RECORD and entry.key in (own := self.record_contents(entry.run)):
            return own[entry.key]
        return self.content(entry.content) if entry.content else b""

    def content(self, key: str) -> bytes:
        """The last few shelves stay open, so ask shelf by shelf."""
        if (shelf := self.homes.get(key)) is None:
            if key in self.recorded and key in (own := self.record_contents(self.recorded[key])):
                return own[key]
            raise self.state.damaged("a shelf of its archive is missing")
        try:
            contents = self._open.pop(shelf.id, None) or shelf.contents()
        except DamagedError as error:
            contents = error
        self._open = dict([*self._open.items(), (shelf.id, contents)][-6:])
        if isinstance(contents, DamagedError):
            raise contents
        if key_of(contents[key]) != key:
            raise self.state.damaged(f"the files of shelf {shelf.id} fail their checksum")
        return contents[key]
