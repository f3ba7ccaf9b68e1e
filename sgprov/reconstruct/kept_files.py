"""Bring back the files of an archive, byte for byte."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sgprov.compress.runset import RunSet
from sgprov.errors import DamagedError
from sgprov.model.documents import Run
from sgprov.reconstruct.kept_logs import event_prints, log_without, prints_in
from sgprov.reconstruct.layouts import rendered
from sgprov.reconstruct.log_layouts import (
    EventLine,
    is_laid_out,
    joined,
    log_bytes,
    pieces_of,
    runs_of,
)
from sgprov.reconstruct.rebuild import rebuild
from sgprov.store.shelves import LAID_OUT, LOG, NO_RUN, Archive, Entry, key_of


def with_bytes(
    archive: Archive, entries: Iterable[Entry]
) -> Iterator[tuple[Entry, bytes | DamagedError]]:
    """Yield each entry with its bytes, or with what is wrong, in the order that decodes least."""
    laid_out, plain = defaultdict[int, list[Entry]](list), list[Entry]()
    for entry in entries:
        (laid_out[entry.run] if entry.kind == LAID_OUT else plain).append(entry)
    for entry in sorted(plain, key=archive.shelf_of):
        try:
            yield (
                entry,
                log_bytes(archive, entry) if is_laid_out(entry) else archive.bytes_of(entry),
            )
        except DamagedError as error:
            yield entry, error
    state = archive.state
    for block in state.blocks:
        wanted = RunSet(number for number in state.runs_of(block) if number in laid_out)
        try:
            for number, run in zip(wanted, rebuild(state, wanted), strict=True):
                yield from [(e, _laid_out(archive, e, run)) for e in laid_out.pop(number)]
        except DamagedError as error:
            yield from ((entry, error) for number in wanted for entry in laid_out.pop(number, ()))
    lost = state.damaged("the block of their run is missing")
    yield from ((entry, lost) for own in laid_out.values() for entry in own)


def _laid_out(archive: Archive, entry: Entry, run: Run) -> bytes | DamagedError:
    try:
        with archive.state.decoding():
            data = rendered(archive.content(entry.layout), run.documents[entry.document])
            if key_of(data) != entry.key:
                raise ValueError(f"{entry.path} does not come back as it was read")
    except DamagedError as error:
        return error
    return data


class ChosenFiles(NamedTuple):
    """The entries to write. `logs` have been cut to the selected runs, and hold these `events`."""

    entries: list[Entry]
    logs: dict[Entry, bytes]
    events: set[bytes]


def selection(archive: Archive, runs: RunSet, is_all: bool) -> ChosenFiles:
    """Choose everything, or else the files of some runs and their lines of each log."""
    entries = list(archive.entries(None if is_all else runs))
    ownerless = runs - RunSet({entry.run for entry in entries} - {NO_RUN})
    found = ChosenFiles(entries, {}, set())
    logs = [entry for entry in archive.entries() if entry.kind == LOG] if ownerless else []
    prints = {} if is_all or not logs else event_prints(archive.state, ownerless, lenient=True)
    for entry in logs if is_all or prints else ():
        try:
            data, is_whole = _lines_for(archive, entry, None if is_all else runs)
        except DamagedError:
            found.entries.extend([] if is_all else [entry])  # so that its loss is named
            continue
        rest = data if is_all else log_without(data, lambda own: own not in prints, False, is_whole)
        if rest is not None and (own := set(prints_in(rest))):
            found.events.update(own)
            found.logs.update({} if is_all else {entry: rest})
    return found


def _lines_for(archive: Archive, entry: Entry, runs: RunSet | None) -> tuple[bytes, bool]:
    """Return a log, less the lines that other runs hold, and whether it is whole."""
    pieces = pieces_of(archive, entry)
    if runs is None or runs_of(pieces) <= runs:
        return log_bytes(archive, entry), True
    own = [each for each in pieces if not isinstance(each, EventLine) or each.run in runs]
    return joined(archive.state, own), False
