"""Give a log of events its own bytes back, from the events that the summary's runs hold.

The layout of a log names the event of each line, with that line's own layout. Lines that are no
event of any run are spelled out. This module is part of the file format.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from sgprov.compress.runset import RunSet
from sgprov.reconstruct.layouts import rendered_value
from sgprov.reconstruct.rebuild import rebuild
from sgprov.reconstruct.writers.event_writer import events_of
from sgprov.store.shelves import LOG, Archive, Entry, key_of
from sgprov.store.state import State


class EventLine(NamedTuple):
    """A line that is made from one of a run's events, which are counted from 0."""

    run: int
    event: int
    layout: bytes


Piece: TypeAlias = EventLine | bytes


def is_laid_out(entry: Entry) -> bool:
    return entry.kind == LOG and bool(entry.layout)


def pack_pieces(pieces: Iterable[Piece]) -> bytes:
    layouts: dict[bytes, int] = {}
    stretches: list[Any] = []
    text: list[str] = []  # since the last stretch
    following = None  # the event that would extend the last stretch
    for piece in pieces:
        if isinstance(piece, bytes):
            text.append(piece.decode("latin-1"))
            following = None
            continue
        stretches += ["".join(text)] if text else []
        text = []
        if (piece.run, piece.event) != following:
            stretches.append([piece.run, piece.event, []])
        stretches[-1][2].append(layouts.setdefault(piece.layout, len(layouts)))
        following = piece.run, piece.event + 1
    stretches += ["".join(text)] if text else []
    whole = [[json.loads(layout) for layout in layouts], stretches]
    return json.dumps(whole, separators=(",", ":")).encode()


def pieces_of(archive: Archive, entry: Entry) -> list[Piece]:
    """Return what a log is made of. One that has no layout is a single piece."""
    if not entry.layout:
        return [archive.content(entry.key)]
    with archive.state.decoding():
        listed, stretches = json.loads(archive.content(entry.layout))
        layouts = [json.dumps(each, separators=(",", ":")).encode() for each in listed]
        pieces: list[Piece] = []
        for stretch in stretches:
            if isinstance(stretch, str):
                pieces.append(stretch.encode("latin-1"))
            else:
                run, first, uses = stretch
                pieces += [EventLine(run, at, layouts[use]) for at, use in enumerate(uses, first)]
    return pieces


def runs_of(pieces: Iterable[Piece]) -> RunSet:
    return RunSet({piece.run for piece in pieces if isinstance(piece, EventLine)})


def spelled_out(state: State, pieces: Sequence[Piece], runs: RunSet) -> list[Piece]:
    """Put its bytes in the place of each line of some runs."""
    spelled, places = list(pieces), defaultdict(list)
    for place, piece in enumerate(pieces):
        if isinstance(piece, EventLine) and piece.run in runs:
            places[piece.run].append((place, piece))
    if not (wanted := RunSet(places)) <= state.runs:
        raise state.damaged("a run that holds lines of a log is missing")
    for number, events in events_by_run(state, wanted):
        with state.decoding():
            for place, line in places[number]:
                spelled[place] = rendered_value(line.layout, events[line.event])
    return spelled


def events_by_run(state: State, runs: RunSet) -> Iterator[tuple[int, list[Any]]]:
    for number, run in zip(runs, rebuild(state, runs), strict=True):
        yield number, [event.value for event in events_of(run)]


def joined(state: State, pieces: Sequence[Piece]) -> bytes:
    spelled = spelled_out(state, pieces, runs_of(pieces))
    return b"".join(piece for piece in spelled if isinstance(piece, bytes))


def log_bytes(archive: Archive, entry: Entry) -> bytes:
    if key_of(data := joined(archive.state, pieces_of(archive, entry))) != entry.key:
        raise archive.state.damaged(f"{entry.path} does not come back as it was read")
    return data


def content_of(archive: Archive, key: str) -> bytes:
    """Return the bytes that have a key, be they on a shelf or those of a log that is laid out."""
    if key not in archive.homes:
        for entry in archive.entries():
            if entry.key == key and is_laid_out(entry):
                return log_bytes(archive, entry)
    return archive.content(key)
