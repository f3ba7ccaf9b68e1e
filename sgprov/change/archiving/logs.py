"""Keep each event of an archived log once: in its run, and not again in the log's bytes.

A log is shelved as it is with the first of its runs, and laid out once all of them are in. Before a
run changes, its lines are spelled out again. `sgprov.reconstruct.log_layouts` has the layout.
"""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import TYPE_CHECKING

from sgprov.change.archiving.shelving import Change, shelve
from sgprov.compress.runset import RunSet
from sgprov.errors import DamagedError, InputError
from sgprov.ingest.events import telltale
from sgprov.ingest.limits import NO_LIMITS
from sgprov.ingest.syntax.json_text import fingerprint, parse
from sgprov.reconstruct.kept_logs import event_prints, log_without
from sgprov.reconstruct.layouts import layout_of_value
from sgprov.reconstruct.log_layouts import (
    EventLine,
    Piece,
    events_by_run,
    is_laid_out,
    joined,
    pack_pieces,
    pieces_of,
    runs_of,
    spelled_out,
)
from sgprov.store.shelves import LOG, Archive, Entry, key_of

if TYPE_CHECKING:
    from sgprov.store.writer import Writer

_LEAST_BYTES = 16_000  # a smaller log costs less on a shelf, beside its like


def lay_out(writer: Writer, runs: RunSet, fresh: Collection[str] | None = None) -> None:
    """Make lines from the events of some runs: in logs that have a layout or one of the `fresh`
    keys, or with None in all."""
    archive = Archive(writer.state)
    logs: dict[Entry, list[Piece]] = {}
    waiting = defaultdict(list)  # by the fingerprint of a line's event
    for entry in archive.entries():
        is_new = entry.size >= _LEAST_BYTES and (fresh is None or entry.key in fresh)
        if entry.kind == LOG and (entry.layout or is_new):
            logs[entry] = list(_in_lines(pieces_of(archive, entry)))
            for place, line, mark in _events_among(logs[entry]):
                waiting[mark].append((entry, place, line))
    changed, layouts = {}, dict[bytes, bytes]()
    for number, events in events_by_run(writer.state, runs) if waiting else ():
        for index, event in enumerate(events):
            for entry, place, line in waiting.pop(fingerprint(event), ()):
                if layout := layout_of_value(line, event):
                    logs[entry][place] = EventLine(
                        number, index, layouts.setdefault(layout, layout)
                    )
                    changed[entry] = logs[entry]
    _store(writer, archive, changed)


def _events_among(lines: Sequence[Piece]) -> Iterator[tuple[int, bytes, bytes]]:
    """Yield the place, bytes and fingerprint of each event that is spelled out on a whole line.

    A file that does not start with one is an array, or compressed, and its lines mean nothing.
    """
    has_started = False
    for place, line in enumerate(lines):
        if isinstance(line, bytes) and telltale() in line and line.endswith(b"\n"):
            with suppress(UnicodeError, InputError):
                yield place, line, fingerprint(parse(line.decode("utf-8-sig"), NO_LIMITS))
                has_started = True
        has_started |= isinstance(line, EventLine)
        if not has_started and isinstance(line, bytes) and line.strip():
            return


def _in_lines(pieces: Sequence[Piece]) -> Iterator[Piece]:
    """A line that was half written when the log was last kept is whole again."""
    for is_spelled, own in groupby(pieces, lambda piece: isinstance(piece, bytes)):
        if is_spelled:
            yield from io.BytesIO(b"".join(each for each in own if isinstance(each, bytes)))
        else:
            yield from own


def spell_out(writer: Writer, runs: RunSet) -> None:
    """Let no log rely on some runs. Lines of a damaged one wait for the events that mend it."""
    if not (runs and writer.state.is_archive):
        return
    archive, changed = Archive(writer.state), {}
    for entry in filter(is_laid_out, archive.entries()):
        with suppress(DamagedError):
            if runs & runs_of(pieces := pieces_of(archive, entry)):
                changed[entry] = spelled_out(writer.state, pieces, runs)
    _store(writer, archive, changed)


def _store(writer: Writer, archive: Archive, logs: dict[Entry, list[Piece]]) -> None:
    contents: dict[str, bytes] = {}
    new = [_with_layout(entry, pieces, contents) for entry, pieces in logs.items()]
    if new:
        shelve(writer, archive, Change(contents.__getitem__, new, set(logs)))


def _with_layout(entry: Entry, pieces: Sequence[Piece], contents: dict[str, bytes]) -> Entry:
    layout = pack_pieces(pieces)
    contents[key_of(layout)] = layout
    return entry._replace(layout=key_of(layout))


def carry_over(archive: Archive, change: Change) -> None:
    """Give a log that has grown the layout of its shorter self, and spell out only the rest."""
    shorter = {entry.site: entry for entry in change.gone if is_laid_out(entry)}
    read, contents = change.read, dict[str, bytes]()
    for at, new in enumerate(change.new):
        old = shorter.get(new.site) if new.kind == LOG and not new.layout else None
        if old and key_of((data := read(new.key))[: old.size]) == old.key:
            pieces = [*pieces_of(archive, old), data[old.size :]]
            change.new[at] = _with_layout(new, list(filter(None, pieces)), contents)
    change.read = lambda key: contents[key] if key in contents else read(key)


def cut(archive: Archive, runs: RunSet, contents: dict[str, bytes]) -> dict[Entry, Entry | None]:
    """Return what is left of each log that has lines of some runs. Its bytes go to `contents`."""
    logs = [entry for entry in archive.entries() if entry.kind == LOG]
    prints = event_prints(archive.state, runs, lenient=True) if logs else {}
    found: dict[Entry, Entry | None] = {}
    for entry in (each for each in logs if prints or each.layout):
        pieces = pieces_of(archive, entry)
        if (rest := list(_without(pieces, runs, prints.__contains__))) == pieces:
            continue
        data = joined(archive.state, rest)
        found[entry] = left = entry._replace(key=key_of(data), size=len(data), layout="")
        if not data.strip():
            found[entry] = None
        elif runs_of(rest):
            found[entry] = _with_layout(left, rest, contents)
        else:
            contents[left.key] = data
    return found


def _without(
    pieces: Sequence[Piece], runs: RunSet, is_unwanted: Callable[[bytes], bool]
) -> Iterator[Piece]:
    for piece in pieces:
        if isinstance(piece, bytes):
            rest = log_without(piece, is_unwanted)
            blank = (line for line in io.BytesIO(piece) if line.isspace())
            yield from filter(None, [b"".join(blank) if rest is None else rest])
        elif piece.run not in runs:
            yield piece
