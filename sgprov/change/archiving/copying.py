"""Bring the files of one archive into another, for `merge`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from sgprov.change.archiving import sources
from sgprov.change.archiving.keeping import now
from sgprov.change.archiving.shelving import Change, shelve
from sgprov.compress.runset import RunSet
from sgprov.errors import DamagedError
from sgprov.ingest.sources.files import File, open_raw
from sgprov.ingest.sources.spool import Spool
from sgprov.reconstruct.kept_files import selection, with_bytes
from sgprov.store.shelves import LAID_OUT, NO_RUN, UNRECORDED, Archive, Entry, key_of
from sgprov.store.state import State

if TYPE_CHECKING:
    from sgprov.store.writer import Writer


class Files:
    """What an archive has of some runs. From a salvaged one, `lost` are the paths that it lacks."""

    def __init__(self, state: State, runs: RunSet, is_all: bool, spool: Spool) -> None:
        archive = Archive(state)
        chosen, logs, _ = selection(archive, runs, is_all)
        self._covered, self._most_bytes = archive.covered, archive.most_bytes
        self._contents: dict[str, File] = {}
        self.fault = archive.fault
        broken = set()
        for entry in sorted(chosen, key=archive.shelf_of):
            try:
                if (key := entry.content) and key not in self._contents:
                    self._contents[key] = spool.keep(key, [archive.content(key)])
            except DamagedError:
                if state.salvage is None:
                    raise
                broken.add(entry)
        if state.salvage is not None:
            laid_out = with_bytes(archive, (entry for entry in chosen if entry.kind == LAID_OUT))
            broken |= {entry for entry, data in laid_out if isinstance(data, DamagedError)}
            self._covered -= state.runs if broken or self.fault else RunSet()
        self.lost = sorted({entry.path for entry in broken})
        self._entries = [entry for entry in chosen if entry not in broken]
        for entry, data in logs.items():
            self._entries.append(entry._replace(key=key_of(data), size=len(data)))
            self._contents[key_of(data)] = spool.keep(entry.path, [data])

    def sources_by_run(self) -> dict[int, frozenset[str]]:
        found = defaultdict(set)
        for entry in self._entries:
            found[entry.run].add(entry.source)
        return {run: frozenset(own - {UNRECORDED}) for run, own in found.items()}

    def copy_to(self, writer: Writer, numbers: Mapping[int, int]) -> None:
        """`numbers` are those of its runs in the summary. The files of any other go to no run."""
        if not writer.state.is_archive:
            writer.keep_files_up_to(self._most_bytes)
        archive = Archive(writer.state)
        entries = [
            entry._replace(run=numbers.get(entry.run, NO_RUN))
            for entry in self._entries
            if entry.run in numbers or entry.kind != LAID_OUT
        ]
        covered = RunSet(numbers[run] for run in self._covered if run in numbers)
        change = Change(self._read, covered=covered)
        stored = {(entry.site, entry.run, entry.version): entry for entry in archive.entries()}
        inherited = {(e.era, e.path, e.run, e.version) for e in archive.entries()}
        for entry in _in_their_eras(entries, sources.by_place(archive.entries())):
            known = stored.get((entry.site, entry.run, entry.version))
            is_inherited = (entry.era, entry.path, entry.run, entry.version) in inherited
            if entry.source == UNRECORDED and is_inherited:
                continue
            if known is None or (entry.content and not known.content):
                change.new.append(entry)
            elif entry.age > known.age:
                change.new.append(
                    entry._replace(kind=known.kind, key=known.key, layout=known.layout)
                )
            else:
                continue
            change.gone |= set() if known is None else {known}
        shelve(writer, archive, change)

    def _read(self, key: str) -> bytes:
        with open_raw(self._contents[key]) as stream:
            return stream.read()


def _in_their_eras(entries: Sequence[Entry], stored: Mapping[str, sources.Eras]) -> Iterator[Entry]:
    """One place in two archives may be on two machines. It is one source if nothing says it is not.

    Files with no recorded source go with others only if some are the same.
    """
    by_era: dict[int, list[Entry]] = defaultdict(list)
    for eras in stored.values():
        for era, own in eras.items():
            by_era[era] += own
    offered = sources.by_place(entries)
    unused = max([now(), *by_era, *(entry.era for entry in entries)]) + 1
    inherited: dict[int, int] = {}
    for place in sorted(offered):  # the unrecorded come first
        for era, own in offered[place].items():
            judge = partial(_is_among, _versions(own))
            known = stored.get(place, {})
            if place == UNRECORDED:
                found = {each: sources.evidence(by_era[each], judge) for each in (*known, era)}
                fitting = [each for each, own in found.items() if own.same and not own.contrary]
                inherited[era] = new = fitting[0] if fitting else unused if era in by_era else era
            elif era in known and era not in inherited and era:
                new = era
            else:
                found = {e: sources.evidence(known[e], judge) for e in sources.newest_first(known)}
                fitting = [each for each, own in found.items() if not own.contrary]
                fitting.sort(key=lambda each: not found[each].same)
                new = (
                    fitting[0] if fitting else inherited.get(era, unused if era in by_era else era)
                )
            unused += 1
            yield from (entry._replace(era=new) for entry in own)


def _versions(entries: Sequence[Entry]) -> dict[str, set[tuple[str, str]]]:
    found = defaultdict(set)
    for entry in entries:
        found[entry.path].add(entry.version)
    return found


def _is_among(versions: Mapping[str, set[tuple[str, str]]], entry: Entry) -> bool | None:
    return entry.version in versions[entry.path] if entry.path in versions else None
