"""What readers and writers must agree on: the file's marks, and how rows are sealed."""

from __future__ import annotations

import zlib
from collections.abc import Sequence

from sgprov.compress.integers import read_integers, write_integers
from sgprov.compress.streams import Streams, unpack

APPLICATION_ID = int.from_bytes(b"SGPV")
FORMAT_VERSION = 3
PAGE_SIZE = 1024
TABLES = {1: frozenset({"summary", "supernode", "superedge", "attribute", "block", "part"})}
TABLES[2] = TABLES[1] | {"setting", "roster", "memo", "shelf"}
TABLES[3] = TABLES[2] | {"listing", "ledger"}
# Settings: the format version again, under a checksum; the revision of the rules; and an archive's
# largest file in bytes, its shelves and its listings, with spaces between.
FORMAT, RULES, ARCHIVE = "format", "rules", "archive"
RUN_NUMBERS = 1 << 27  # a run set takes a bit for each number, so numbers are bounded

# A part whose name starts so is named after its bytes. It is filed under no block, so that it stays
# where it is when its history is rewritten.
SHARED_MARK, NO_BLOCK = "#", 0

Cell = str | bytes | int | None


def checksum(*cells: Cell) -> int:
    """Return the CRC-32 of a row: each cell's bytes or text, and a zero byte after each."""
    crc = 0
    for cell in cells:
        data = cell if isinstance(cell, bytes) else b"" if cell is None else str(cell).encode()
        crc = zlib.crc32(b"\0", zlib.crc32(data, crc))
    return crc


def owner_of(part: str, block: int) -> int:
    """Return the id under which a block's part is filed."""
    return NO_BLOCK if part.startswith(SHARED_MARK) else block


def to_cell(text: str) -> str | bytes:
    """Keep as a blob the text that SQLite's text cannot hold: a NUL or a lone surrogate."""
    try:
        text.encode()
    except UnicodeEncodeError:
        return text.encode(errors="surrogatepass")
    return text.encode() if "\0" in text else text


def from_cell(cell: str | bytes) -> str:
    return cell.decode(errors="surrogatepass") if isinstance(cell, bytes) else cell


def write_ids(ids: Sequence[int]) -> bytes:
    """Encode the ids of a block's supernodes."""
    streams = Streams()
    return streams.pack([len(ids), write_integers(ids, streams)])


def read_ids(data: bytes, file_size: int) -> Sequence[int]:
    (count, spec), streams = unpack(data)
    if not 0 <= count <= 64 * file_size:  # each id has a row, or a place on a roster
        raise ValueError("a block claims more supernodes than the file can hold")
    return read_integers(spec, count, streams)
