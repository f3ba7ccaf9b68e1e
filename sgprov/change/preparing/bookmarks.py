"""How far a log has been read, so that a second reading takes only what was appended.

A bookmark holds a hash of every byte before it. So a log that was rotated or rewritten is read
whole, and skipping costs one pass of SHA-256.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from hashlib import sha256
from typing import IO, NamedTuple

from sgprov.ingest.limits import MEGABYTE, Limits
from sgprov.ingest.sources.event_logs import Log
from sgprov.ingest.sources.files import open_raw

LEAST_BYTES = MEGABYTE  # a shorter log is read again
_CHUNK = 1 << 20


class Bookmark(NamedTuple):
    """What lies before a place in a log. `faults` are lines, each with why it is no event."""

    size: int = 0
    digest: str = ""
    lines: int = 0
    events: int = 0
    runs: int = 0
    faults: tuple[tuple[int, str], ...] = ()

    def as_memo(self) -> bytes:
        return json.dumps(self).encode()


class Marked(NamedTuple):
    """`old` is where reading starts. `new` has the end of the last whole line, and its hash."""

    name: str
    old: Bookmark
    new: Bookmark


def marked(log: Log, limits: Limits, memo: Callable[[str], bytes]) -> Marked:
    with open_raw(log.file) as stream:
        name = f"log {sha256(ascii((log.path, limits, stream.read(4096))).encode()).hexdigest()}"
        old = Bookmark(*json.loads(memo(name) or "[]"))
        end = _last_line_end(stream, log.file.size)
        stream.seek(0)
        hashed, digests = sha256(), []
        for stop in (min(old.size, end), end):
            while chunk := stream.read(min(_CHUNK, stop - stream.tell())):
                hashed.update(chunk)
            digests.append(hashed.hexdigest())
    return Marked(name, old if old.digest == digests[0] else Bookmark(), Bookmark(end, digests[1]))


def _last_line_end(stream: IO[bytes], size: int) -> int:
    for stop in range(size, 0, -_CHUNK):
        start = stream.seek(max(stop - _CHUNK, 0))
        if (place := stream.read(stop - start).rfind(b"\n")) >= 0:
            return start + place + 1
    return 0
