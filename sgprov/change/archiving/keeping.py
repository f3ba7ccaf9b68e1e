"""Keep the files that `summarize --archive` is given, each in the transaction of its run.

A file is known by its source and its path there. When it has changed, the earlier version stays
too, unless it is a log that only grew, or the user has asked to replace it.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING

from sgprov.change.archiving import sources
from sgprov.change.archiving.shelving import Change, shelve
from sgprov.change.preparing.chunks import Origin
from sgprov.change.reports import Tally
from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.errors import InputError, some_of
from sgprov.ingest.limits import MEGABYTE
from sgprov.ingest.sources.files import open_raw
from sgprov.ingest.sources.inventory import AROUND_RECORD, Inventory, Item, sha256_of
from sgprov.model.documents import FILE, FOLDER
from sgprov.reconstruct.kept_logs import runs_in
from sgprov.store.shelves import (
    HOLDER,
    LAID_OUT,
    LEFT_OUT,
    LOG,
    NO_DOCUMENT,
    NO_RUN,
    UNRECORDED,
    Archive,
    Entry,
    key_of,
)

if TYPE_CHECKING:
    from sgprov.store.writer import Writer

_HELD_BYTES = 1 << 26  # further contents are read a second time


def now() -> int:
    return time.time_ns() // 10**6


class Keeper:
    """`owned` has the items of each source, by its place among all that were found."""

    def __init__(
        self, most_bytes: int, summary: str, tally: Tally, replace: bool, cleanup: ExitStack
    ) -> None:
        self.most_bytes = most_bytes
        self.inventory = Inventory(most_bytes, summary, cleanup)
        self.owned: list[list[Item]] = []
        self.logs: set[str] = set()  # labels
        self.count = 0
        self._tally = tally
        self._replace = replace
        self._done: set[int] = set()  # the `id` of each item that has an entry
        self._kept: set[str] = set()  # labels
        self._eras: dict[str, int] = {}  # by place
        self._revived: set[str] = set()  # places at which an earlier era is back
        self._since = 0

    def keep_runs(self, writer: Writer, origins: Iterable[tuple[int, Origin]]) -> None:
        """Keep the files of runs that have just been admitted, or found to be there."""
        batch, covered = self._batch(writer), []
        for run, origin in origins:
            kinds = [self._add(batch, item, run, origin) for item in self.owned[origin.source]]
            if HOLDER in kinds or (origin.labels and self._kept.issuperset(origin.labels)):
                covered.append(run)
        self._shelve(writer, batch, RunSet(covered))

    def keep_rest(self, writer: Writer) -> None:
        """Keep what belongs to no one run: logs of events, rejected runs, and all else."""
        batch = self._batch(writer)
        for item in self.inventory.items.values():
            if id(item) not in self._done:
                self._add(batch, item, NO_RUN, None)
        self._shelve(writer, batch, NO_RUNS)
        around = [each.label for each in self.inventory.omissions if each.why == AROUND_RECORD]
        others = (each for each in self.inventory.omissions if each.why != AROUND_RECORD)
        notices = self._tally.notices
        notices += [f"not kept: {each.label} {each.why}" for each in others]
        notices += self.inventory.opened_notices()
        if around:
            notices.append(f"not kept, as no part of an engine's record: {some_of(around)}")

    def note_events(self, writer: Writer, runs: RunSet) -> None:
        """Count runs that are made of events as kept, if every log of this command is."""
        if self.logs and self.logs <= self._kept:
            shelve(writer, Archive(writer.state), Change(covered=runs & writer.state.runs))

    def _batch(self, writer: Writer) -> _Batch:
        """Settle which source each PATH is, before any of its files changes the evidence."""
        archive, offered = Archive(writer.state), defaultdict[str, dict[str, Item]](dict)
        whole = set()
        for root, items in self.inventory.listed:
            if root.place not in self._eras:
                offered[root.place] |= {item.path: item for item in items}
                whole |= {root.place} if root.is_whole else set()
        places = sources.by_place(archive.entries()) if offered else {}
        latest = (e.since for eras in places.values() for own in eras.values() for e in own)
        self._since = (
            max(self._since, now(), max(latest, default=0) + 1) if offered else self._since
        )
        for place, by_path in offered.items():
            judge = partial(_is_kept_in, by_path)
            if place not in places:
                era = sources.inherited_era(places, judge)
            else:
                newest = sources.newest_first(places[place])[0]
                era = sources.known_era(places[place], judge) if place in whole else newest
                self._revived |= set() if era in (newest, None) else {place}
            self._eras[place] = self._since if era is None else era
        return _Batch(archive)

    def _add(self, batch: _Batch, item: Item, run: int, origin: Origin | None) -> str:
        """Return the kind of the item's entry, if it gets one."""
        label, size = item.file.label, item.file.size
        is_first, kind, key, layout = id(item) not in self._done, item.kind, "", None
        self._done.add(id(item))
        try:
            if item.kind == FILE and size > self.most_bytes:
                kind, key = LEFT_OUT, sha256_of(item)
            elif item.kind != FOLDER:
                data = _bytes_of(item)
                key, size = key_of(data), len(data)
                layout = origin.layouts.get(key) if origin and item.kind == FILE else None
                batch.hold(key, item, None if layout else data)
        except InputError as error:
            if is_first:
                self._tally.rejected.append(InputError(f"{error.cause}; it is not kept", label))
            return ""
        document = origin.labels.get(label) if origin else None
        if layout:
            kind, document = LAID_OUT, layout[0]
            batch.hold(key_of(layout[1]), None, layout[1])
        elif kind == LEFT_OUT and is_first:
            limit = f"--max-file-size {self.most_bytes / MEGABYTE:g}"
            self._tally.notices.append(
                f"not kept: {label} has {size:,} bytes, which is above {limit}"
            )
        elif kind == FILE and origin and document is None and origin.lies_in(label):
            kind = HOLDER
        elif kind == FILE and run == NO_RUN and label in self.logs:
            kind = LOG
        if kind != LEFT_OUT and item.kind == FILE:
            self._kept.add(label)
        entry = Entry(
            path=item.path,
            kind=kind,
            key=key,
            layout=key_of(layout[1]) if layout else "",
            source=item.source,
            run=run,
            document=NO_DOCUMENT if document is None else document,
            size=size,
            is_executable=int(item.is_executable and item.kind == FILE),
            modified=item.modified,
            era=self._eras[item.source],
            since=self._since,
        )
        batch.entries.append((entry, label))
        self.count += is_first
        return kind

    def _shelve(self, writer: Writer, batch: _Batch, covered: RunSet) -> None:
        paths, stored = {entry.path for entry, _ in batch.entries}, defaultdict(list)
        for entry in batch.archive.entries():
            if entry.path in paths:
                stored[entry.site].append(entry)
        change = Change(batch.read, covered=covered)
        for entry, label in batch.entries:
            versions = stored[entry.site]
            earlier = [*versions, *stored[UNRECORDED, entry.era, entry.path]]
            gone = self._superseded(entry, label, earlier, batch)
            if entry.source in self._revived or not _is_present(entry, versions):
                since = max(
                    [entry.since, *(each.since + _differ(each, entry) for each in versions)]
                )
                gone += [each for each in versions if _is_repeated_by(each, entry)]
                versions.append(_as_stored(entry, versions)._replace(since=since))
                change.new.append(versions[-1])
                gone = [each for each in gone if each != versions[-1]]
            change.gone.update(gone)
            versions[:] = [each for each in versions if each not in gone]
        shelve(writer, batch.archive, change)

    def _superseded(
        self, new: Entry, label: str, earlier: list[Entry], batch: _Batch
    ) -> list[Entry]:
        """Return the entries that give way to a file, and say what that drops."""
        gone, notice = [], ""
        for old in earlier:
            if old.run not in (new.run, NO_RUN):
                continue
            if old.version == new.version:
                is_kept_better = old.kind == LEFT_OUT or new.kind != LEFT_OUT
                gone += [old] if old.source == UNRECORDED and is_kept_better else []
            elif old.kind == LEFT_OUT and old.source == new.source:
                gone.append(old)
            elif _is_start_of(old, new, batch):
                gone.append(old)
                notice = notice or f"{label} has grown, and takes the place of its shorter self"
            elif self._replace and old.source == new.source and _may_replace(old, new, batch):
                gone.append(old)
                notice = f"{label} was replaced: what it held before is no longer kept"
        self._tally.notices += [notice] if notice else []
        return gone


class _Batch:
    """The entries of one transaction, each with its file's label."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.entries: list[tuple[Entry, str]] = []
        self._contents: dict[str, bytes | Item] = {}
        self._size = 0

    def hold(self, key: str, item: Item | None, data: bytes | None) -> None:
        """Remember a content, or where it can be read again."""
        if data is not None and (item is None or self._size + len(data) < _HELD_BYTES):
            self._size += 0 if key in self._contents else len(data)
            self._contents[key] = data
        elif item is not None:
            self._contents.setdefault(key, item)

    def read(self, key: str) -> bytes:
        if isinstance(held := self._contents[key], bytes):
            return held
        if key_of(data := _bytes_of(held)) != key:
            raise InputError("changed while it was read; summarize again", held.file.label)
        return data


def _bytes_of(item: Item, most: int | None = None) -> bytes:
    with open_raw(item.file) as stream:
        return stream.read(item.file.size if most is None else most)


def _differ(one: Entry, other: Entry) -> int:
    return int(one.version != other.version)


def _marks(entry: Entry) -> tuple[tuple[str, str], int, int]:
    return entry.version, entry.is_executable, entry.modified


def _is_present(entry: Entry, versions: list[Entry]) -> bool:
    """Tell whether the archive has it just so, as the present version of its file."""
    own = (each for each in versions if each.run == entry.run and _marks(each) == _marks(entry))
    is_kept = any(each.kind != LEFT_OUT or entry.kind == LEFT_OUT for each in own)
    return is_kept and _marks(max(versions, key=lambda each: each.age)) == _marks(entry)


def _is_repeated_by(old: Entry, new: Entry) -> bool:
    return old.run == new.run and old.version == new.version


def _as_stored(entry: Entry, versions: list[Entry]) -> Entry:
    """Bytes that are kept stay kept, even when they are now above the limit."""
    for old in versions if entry.kind == LEFT_OUT else ():
        is_usable = old.kind != LEFT_OUT and (old.run == entry.run or old.kind != LAID_OUT)
        if is_usable and old.version == entry.version:
            stored = old._replace(run=entry.run, since=entry.since)
            return stored._replace(is_executable=entry.is_executable, modified=entry.modified)
    return entry


def _is_log(entry: Entry) -> bool:
    return entry.kind == LOG or (entry.kind == FILE and entry.path.endswith(".log"))


def _is_start_of(old: Entry, new: Entry, batch: _Batch) -> bool:
    is_longer_log = _is_log(new) and old.kind in (FILE, LOG) and old.size < new.size
    return is_longer_log and key_of(batch.read(new.key)[: old.size]) == old.key


def _may_replace(old: Entry, new: Entry, batch: _Batch) -> bool:
    """A log that was rotated holds the events of runs that nobody has replaced."""
    if old.kind != LOG:
        return new.kind != LEFT_OUT and old.kind != FOLDER
    if new.kind != LOG:
        return False
    return runs_in(batch.archive.content(old.key)) <= runs_in(batch.read(new.key))


def _is_kept_in(items: Mapping[str, Item], entry: Entry) -> bool | None:
    """Tell whether the file at an entry's path is still that one, or that log with more in it."""
    if (item := items.get(entry.path)) is None:
        return None
    with suppress(InputError):
        if item.kind != FOLDER and item.file.size == entry.size:
            return sha256_of(item).startswith(entry.key)
        if _is_log(entry) and item.file.size > entry.size and not item.sha256:
            return key_of(_bytes_of(item, entry.size)) == entry.key
    return False
