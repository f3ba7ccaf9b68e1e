"""Logs of events, one to a line, read in flat memory however long they are.

A first pass notes where each event lies and what it belongs to. The events of one run can then be
read together, wherever they are in the logs.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import IO, NamedTuple

from sgprov.errors import InputError
from sgprov.ingest import events
from sgprov.ingest.engines.protocol import DECLARED, Event
from sgprov.ingest.limits import NO_LIMITS, Limits
from sgprov.ingest.sources.files import File, open_raw
from sgprov.ingest.syntax.compression import decompressed
from sgprov.ingest.syntax.encodings import decode, glimpse
from sgprov.locks import open_plain

_BLANK = b" \t\r\n\x1e"
_MOST_FAULTS = 20  # that are named for one piece of a log


class Log(NamedTuple):
    """`path` and `format` are those that its events come back with.

    A file in another layout has been rewritten as lines, and `scale` gives its own size back.
    """

    file: File
    path: str
    format: str
    scale: float = 1
    encoding: str | None = None  # of the lines that are not UTF-8


class Piece(NamedTuple):
    """The lines of a plain file that begin from `start` up to `stop`, counted from its offset."""

    log: int
    file: File
    start: int
    stop: int


@dataclass
class Scan:
    """The events of a piece. `keys` stand for what each belongs to, and `ties` are pairs of them.

    A key is a hash. Two runs that share one are read together, and then told apart.
    """

    log: int
    lines: int = 0
    assumed: str | None = None  # an encoding
    offsets: array[int] = field(default_factory=lambda: array("q"))
    sizes: array[int] = field(default_factory=lambda: array("q"))
    keys: array[int] = field(default_factory=lambda: array("q"))
    ties: array[int] = field(default_factory=lambda: array("q"))
    faults: list[tuple[int, str]] = field(default_factory=list)  # a line of the piece, a cause


class EventPlace(NamedTuple):
    log: int
    place: int
    offset: int
    size: int


def is_log(file: File, limits: Limits) -> bool:
    """Tell whether a file starts with an event on a line, or with half of one and then an event."""
    with suppress(InputError), open_raw(file) as stream:
        source = decompressed(stream)
        for _ in range(3):
            line = source.readline(min(limits.most_bytes, 1 << 23))
            if events.telltale() in line and line.lstrip(b"\xef\xbb\xbf\x1e").startswith(b"{"):
                with suppress(InputError):
                    if events.recognises(events.parse_event(glimpse(line), limits)):
                        return True
            if not line.endswith(b"\n"):
                break
    return False


def lines_of(stream: IO[bytes], limits: Limits) -> Iterator[tuple[bytes | None, int]]:
    """Yield each line and its length. One past the limit is measured, and not held."""
    most = limits.most_bytes
    while line := stream.readline(most + 1):
        size = len(line)
        if size <= most:
            yield line, size
            continue
        while not line.endswith(b"\n") and (line := stream.readline(1 << 20)):
            size += len(line)
        yield None, size


def is_declaration(key: int) -> bool:
    return key < 0


def _key(identifier: str) -> int:
    digest = blake2b(identifier.encode(errors="surrogatepass"), digest_size=7).digest()
    return ~int.from_bytes(digest) if identifier.startswith(DECLARED) else int.from_bytes(digest)


def scan(piece: Piece, limits: Limits) -> Scan:
    found, offset = Scan(piece.log), piece.start
    with open_raw(piece.file) as stream:
        if offset:  # the line that straddles the start belongs to the piece before
            stream.seek(offset - 1)
            offset += next(lines_of(stream, limits))[1] - 1
        for line, size in lines_of(stream, limits):
            if offset >= piece.stop:
                break
            found.lines += 1
            if line is None or not _is_empty(line):
                _note(found, line, offset, size, limits)
            offset += size
    return found


def _is_empty(line: bytes) -> bool:
    return line.lstrip(_BLANK)[:2] in (b"", b"//")


def _note(found: Scan, line: bytes | None, offset: int, size: int, limits: Limits) -> None:
    try:
        limits.check_size(size)
        assert line is not None
        text, assumed = decode(line, limits.encoding)
        own, *above = map(_key, events.family_of(events.parse_event(text, limits)))
    except InputError as error:
        is_unfinished = line is not None and not line.endswith(b"\n")
        cause = "the line is only half written; summarize again once it is whole"
        if len(found.faults) <= _MOST_FAULTS:
            more = ", and so may later ones be" if len(found.faults) == _MOST_FAULTS else ""
            cause = cause if is_unfinished else f"{error.cause}; the line was left out{more}"
            found.faults.append((found.lines, cause))
        return
    found.assumed = assumed or found.assumed
    found.offsets.append(offset)
    found.sizes.append(size)
    found.keys.append(own)
    for key in above:
        found.ties.extend((own, key))


def read_events(
    logs: dict[int, Log], groups: Iterable[Iterable[EventPlace]]
) -> Iterator[list[Event]]:
    """Yield the events of each group. They were checked when they were scanned."""
    with ExitStack() as stack:
        streams: dict[str, IO[bytes]] = {}

        def read(place: EventPlace) -> Event:
            file, path, format, scale, encoding = logs[place.log]
            try:
                if file.path not in streams:
                    streams[file.path] = stack.enter_context(open_plain(file.path, "rb"))
                streams[file.path].seek((file.offset or 0) + place.offset)
                line = decode(streams[file.path].read(place.size), encoding).text
                value = events.parse_event(line, NO_LIMITS)
            except (OSError, InputError) as error:
                raise InputError(
                    "changed while it was read; summarize again", file.label
                ) from error
            return Event(path, format, place.place, value, place.size * scale)

        for group in groups:
            yield list(map(read, group))
