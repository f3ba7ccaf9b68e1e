"""Logs of events in an archive. Many runs share one, so each line is told by its event."""

from __future__ import annotations

import gzip
import io
import lzma
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import zstandard

from sgprov.compress.runset import RunSet
from sgprov.errors import DamagedError, InputError
from sgprov.ingest.events import family_of, reader
from sgprov.ingest.limits import NO_LIMITS
from sgprov.ingest.syntax.compression import DECOMPRESSION_ERRORS, decompressed
from sgprov.ingest.syntax.encodings import decode
from sgprov.ingest.syntax.json_text import dump, each, fingerprint, member, parse
from sgprov.reconstruct.rebuild import rebuild
from sgprov.reconstruct.writers.event_writer import events_of
from sgprov.store.state import State

_SQUEEZERS: dict[int, Callable[[bytes], bytes]] = {0x1F: gzip.compress, 0xFD: lzma.compress}


def event_prints(state: State, runs: RunSet, lenient: bool = False) -> dict[bytes, int]:
    """Return the run of each event of some runs. With `lenient`, a damaged block has none."""
    found: dict[bytes, int] = {}
    for block in state.blocks:
        wanted = runs & state.runs_of(block)
        with suppress(*([DamagedError] if lenient else [])):
            for number, run in zip(wanted, rebuild(state, wanted), strict=True):
                found |= {fingerprint(event.value): number for event in events_of(run)}
    return found


def _pieces(plain: bytes) -> tuple[list[tuple[bytes, Any]], bool]:
    """Return each line with its event, if it is one; or else the events, and True for an array."""
    lines = []
    for line in io.BytesIO(plain):
        value = None
        with suppress(InputError):
            value = parse(decode(line).text, NO_LIMITS)
        lines.append((line, value if member(value, reader().key) is not None else None))
    if any(value is None and line.strip() for line, value in lines):
        with suppress(InputError):
            whole = parse(decode(plain).text, NO_LIMITS)
            if (
                len(each(whole)) > sum(value is not None for _, value in lines)
                or type(whole) is list
            ):
                pieces = [((dump(event) + "\n").encode(), event) for event in each(whole)]
                return pieces, type(whole) is list
    return lines, False


def _readable(data: bytes) -> bytes:
    """A compressed log that is cut short or damaged is kept too. Return what can be read of it."""
    pieces = []
    with suppress(*DECOMPRESSION_ERRORS, InputError):
        stream = decompressed(io.BytesIO(data))
        while piece := stream.read(1 << 12):
            pieces.append(piece)
    return b"".join(pieces)


def prints_in(data: bytes) -> Iterator[bytes]:
    pieces, _ = _pieces(_readable(data))
    return (fingerprint(value) for _, value in pieces if value is not None)


def runs_in(data: bytes) -> set[str]:
    """Return what the events of a log belong to."""
    pieces, _ = _pieces(_readable(data))
    return {family_of(value)[0] for _, value in pieces if value is not None}


def log_without(
    data: bytes,
    is_unwanted: Callable[[bytes], bool],
    keeps_others: bool = True,
    is_whole: bool = True,
) -> bytes | None:
    """Return a log less some events, told by their fingerprints, or None if no event is left.

    The other lines stay as they are. Those that are no events stay with `keeps_others`, or if no
    event leaves a log that `is_whole`.
    """
    plain = _readable(data)
    pieces, is_array = _pieces(plain)
    kept = [pair for pair in pieces if pair[1] is None or not is_unwanted(fingerprint(pair[1]))]
    if len(kept) == len(pieces) and is_whole:
        return data
    lines = [line for line, value in kept if value is not None or keeps_others]
    if not any(map(bytes.strip, lines)):
        return None
    rest = b"[" + b",".join(lines) + b"]\n" if is_array else b"".join(lines)
    return rest if plain == data else _SQUEEZERS.get(data[0], zstandard.compress)(rest)
