"""Bring the files of one archive into another, for `merge`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import count
from typing import TYPE_CHECKING

from sgprov.change.admitting.directory import infos_of
from sgprov.change.archiving import continuity
from sgprov.change.archiving.continuity import Fate
from sgprov.change.archiving.inheriting import hand_down
from sgprov.change.archiving.keeping import now
from sgprov.change.archiving.logs import lay_out
from sgprov.change.archiving.sharing import by_run, for_some_runs
from sgprov.change.archiving.shelving import Change, shelve
from sgprov.compress.runset import RunSet
from sgprov.errors import DamagedError
from sgprov.ingest.sources.files import File, Spool, open_raw
from sgprov.model.documents import FILE
from sgprov.reconstruct.kept_files import selection, with_bytes
from sgprov.reconstruct.log_layouts import content_of, is_laid_out, log_bytes
from sgprov.store.shelves import (
    IN_RECORD,
    LAID_OUT,
    NO_RUN,
    RECORD,
    UNRECORDED,
    Archive,
    Entry,
    SourceKey,
    key_of,
)
from sgprov.store.state import State

if TYPE_CHECKING:
    from sgprov.store.writer import Writer


class OfferedFiles:
    """What an archive has of some runs. From a salvaged one, `lost` are the paths that it lacks."""

    def __init__(self, state: State, runs: RunSet, is_all: bool, spool: Spool) -> None:
        archive = Archive(state)
        chosen, logs, _ = selection(archive, runs, is_all)
        chosen = chosen if is_all else for_some_runs(archive, chosen)
        self._covered, self._most_bytes = archive.covered, archive.most_bytes
        self._contents: dict[str, File] = {}
        self.fault = archive.fault
        broken = set()
        for entry in sorted(chosen, key=archive.shelf_of):
            try:
                if is_laid_out(entry):
                    self._contents[entry.key] = spool.keep(entry.key, [log_bytes(archive, entry)])
                elif (key := entry.content) and key not in self._contents:
                    self._contents[key] = spool.keep(key, [archive.bytes_of(entry)])
            except DamagedError:
                if state.salvage is None:
                    raise
                broken.add(entry)
        if state.salvage is not None:
            laid_out = with_bytes(archive, (entry for entry in chosen if entry.kind == LAID_OUT))
            broken |= {entry for entry, data in laid_out if isinstance(data, DamagedError)}
            self._covered -= state.runs if broken or self.fault else RunSet()
        self.lost = sorted({entry.path for entry in broken})
        # A log's layout names runs by numbers that they will not keep.
        self._entries = [
            entry._replace(layout="") if is_laid_out(entry) else entry
            for entry in chosen
            if entry not in broken
        ]
        for entry, data in logs.items():
            self._entries.append(entry._replace(key=key_of(data), size=len(data), layout=""))
            self._contents[key_of(data)] = spool.keep(entry.path, [data])

    def settle_sources(self, writer: Writer) -> None:
        """Decide which of the summary's sources each of its own is, before any run is admitted."""
        if not writer.state.is_archive:
            writer.keep_files_up_to(self._most_bytes)
        archive = Archive(writer.state)
        stored, offered = continuity.by_place(archive.entries()), continuity.by_place(self._entries)
        unused = count(max([now(), *(era for own in stored.values() for era in own)]) + 1)
        self._entries, of_engines = [], continuity.runs_of_engines(writer.state)
        for place, eras in offered.items():
            known = dict(stored[place])
            for era in continuity.newest_first(eras):
                judge = partial(self._fate, _by_path(eras[era]), archive)
                if place == UNRECORDED:  # nothing but equal files shows two of these to be one
                    equal = (e for e in known if _versions(known[e]) == _versions(eras[era]))
                    new = next(equal, None)
                else:
                    new = era if era in known else continuity.era_going_on(known, judge, of_engines)
                if new is None:
                    new = next(unused) if era in stored[place] else era
                known.pop(new, None)
                self._entries += [entry._replace(era=new) for entry in eras[era]]

    def _fate(self, offered: Mapping[str, list[Entry]], archive: Archive, kept: Entry) -> Fate:
        own = offered.get(kept.path, [])
        is_same = any(
            each.version == kept.version
            or continuity.has_grown(kept, each, self._read)
            or continuity.has_grown(each, kept, partial(content_of, archive))
            for each in own
        )
        return Fate.SAME if is_same else Fate.CHANGED if own else Fate.GONE

    def sources_by_run(self) -> dict[int, frozenset[SourceKey]]:
        found = defaultdict(set)
        for entry in self._entries:
            if entry.source != UNRECORDED:
                found[entry.run].add(entry.source_key)
        return {run: frozenset(own) for run, own in found.items()}

    def copy_to(self, writer: Writer, numbers: Mapping[int, int]) -> None:
        """`numbers` are those of its runs in the summary. The files of any other go to no run."""
        archive = Archive(writer.state)
        covered = RunSet(numbers[run] for run in self._covered if run in numbers)
        change, stored = Change(self._read, covered=covered), defaultdict(list)
        for entry in archive.entries():
            stored[entry.site].append(entry)
        infos = infos_of(writer.state, RunSet(numbers.values()))
        for run, own in by_run(self._entries).items():
            number = numbers.get(run, NO_RUN)
            for entry in own:
                if entry.kind == IN_RECORD and (
                    number == NO_RUN or entry.key not in archive.record_contents(number)
                ):
                    entry = entry._replace(kind=FILE)
                if entry.kind == RECORD and (
                    number == NO_RUN or infos[number].digest.hex() != entry.key
                ):
                    continue
                if number != NO_RUN or entry.kind != LAID_OUT:
                    self._join(entry._replace(run=number), stored[entry.site], archive, change)
        shelve(writer, archive, change)
        hand_down(writer)
        lay_out(writer, RunSet(numbers.values()), {entry.key for entry in change.new})

    def _join(self, new: Entry, versions: list[Entry], archive: Archive, change: Change) -> None:
        """Add one version of a file, unless the summary has it, or that log with more in it."""
        if any(
            new.run in (old.run, NO_RUN)
            and continuity.has_grown(new, old, partial(content_of, archive))
            for old in versions
        ):
            return
        change.gone.update(
            old
            for old in versions
            if old.run in (new.run, NO_RUN) and continuity.has_grown(old, new, self._read)
        )
        same = (old for old in versions if (old.run, old.version) == (new.run, new.version))
        if (known := next(same, None)) is None:
            change.new.append(new)
        elif new.content and not known.content:
            change.new.append(new)
            change.gone.add(known)
        elif new.age > known.age:
            change.new.append(new._replace(kind=known.kind, key=known.key, layout=known.layout))
            change.gone.add(known)

    def _read(self, key: str) -> bytes:
        with open_raw(self._contents[key]) as stream:
            return stream.read()


def _by_path(entries: Sequence[Entry]) -> dict[str, list[Entry]]:
    found = defaultdict(list)
    for entry in entries:
        found[entry.path].append(entry)
    return found


def _versions(entries: Sequence[Entry]) -> set[tuple[str, tuple[str, str]]]:
    return {(entry.path, entry.version) for entry in entries}
