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

from sgprov.change.admitting.directory import infos_of
from sgprov.change.archiving import continuity, logs
from sgprov.change.archiving.continuity import Fate
from sgprov.change.archiving.inheriting import hand_down
from sgprov.change.archiving.sharing import followed, hand_on
from sgprov.change.archiving.shelving import Change, shelve
from sgprov.change.preparing.chunks import Origin, RecordFiles
from sgprov.change.reports import Tally
from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.errors import InputError, some_of
from sgprov.ingest.limits import MEGABYTE
from sgprov.ingest.sources.files import open_raw
from sgprov.ingest.sources.inventory import AROUND_RECORD, Inventory, Item, sha256_of
from sgprov.model.documents import FILE, FOLDER
from sgprov.reconstruct.kept_logs import runs_in
from sgprov.reconstruct.kept_records import mark_of
from sgprov.reconstruct.log_layouts import log_bytes
from sgprov.store.shelves import (
    HOLDER,
    IN_RECORD,
    LAID_OUT,
    LEFT_OUT,
    LOG,
    NO_DOCUMENT,
    NO_RUN,
    RECORD,
    Archive,
    Entry,
    SourceKey,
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
        self._changed: list[str] = []  # labels of files whose earlier version stays too
        self._since = 0
        self._new_logs: set[str] = set()  # keys
        self.runs_of_events = NO_RUNS

    def keep_runs(self, writer: Writer, origins: Iterable[tuple[int, Origin]]) -> None:
        """Keep the files of runs that have just been admitted, or found to be there."""
        origins = list(origins)
        of_records = RunSet(run for run, own in origins if own.record)
        if of_records and (earlier := followed(Archive(writer.state), of_records)):
            hand_on(writer, earlier)
        batch, covered = _Batch(Archive(writer.state)), []
        infos = infos_of(writer.state, of_records)
        digests = {run: info.digest for run, info in infos.items()}
        for run, origin in origins:
            if origin.record is not None and origin.record.digest != digests[run]:
                origin = origin._replace(record=None)  # the summary keeps another sight of it
            first = len(batch.entries)
            kinds = [self._add(batch, item, run, origin) for item in self.owned[origin.source]]
            if origin.record is not None:
                batch.mark_record(first, origin.record)
            if HOLDER in kinds or (origin.labels and self._kept.issuperset(origin.labels)):
                covered.append(run)
        self._shelve(writer, batch, RunSet(covered))

    def keep_rest(self, writer: Writer) -> None:
        """Keep what belongs to no one run: logs of events, rejected runs, and all else."""
        batch = _Batch(Archive(writer.state))
        for item in self.inventory.items.values():
            if id(item) not in self._done:
                self._add(batch, item, NO_RUN, None)
        self._shelve(writer, batch, NO_RUNS)
        hand_down(writer)
        around = [each.label for each in self.inventory.omissions if each.why == AROUND_RECORD]
        others = (each for each in self.inventory.omissions if each.why != AROUND_RECORD)
        notices = self._tally.notices
        notices += [f"not kept: {each.label} {each.why}" for each in others]
        notices += self.inventory.opened_notices()
        if self._changed:
            notices.append(f"changed, and kept beside earlier versions: {some_of(self._changed)}")
        if around:
            notices.append(f"not kept, as no part of an engine's record: {some_of(around)}")

    def note_events(self, writer: Writer, runs: RunSet) -> None:
        """Count runs that are made of events as kept, if every log of this command is."""
        self.runs_of_events |= runs
        if self.logs and self.logs <= self._kept:
            shelve(writer, Archive(writer.state), Change(covered=runs & writer.state.runs))

    def lay_out_logs(self, writer: Writer) -> None:
        logs.lay_out(writer, self.runs_of_events & writer.state.runs, self._new_logs)

    def settle_sources(self, writer: Writer) -> None:
        """Decide which source each PATH is, before its runs or files change the evidence."""
        offered, whole = defaultdict[str, dict[str, Item]](dict), set()
        for root, items in self.inventory.listed:
            if root.place not in self._eras:
                offered[root.place] |= {item.path: item for item in items}
                whole |= {root.place} if root.is_whole else set()
        if not offered:
            return
        entries = list(Archive(writer.state).entries())
        self._since = max(self._since, now(), *(entry.since + 1 for entry in entries))
        places, of_engines = continuity.by_place(entries), continuity.runs_of_engines(writer.state)
        for place, by_path in offered.items():
            era = newest = next(iter(continuity.newest_first(places[place])), None)
            if newest is not None and place in whole:
                era = continuity.era_going_on(places[place], partial(_fate, by_path), of_engines)
            if era is None and newest is not None:
                self._tally.notices.append(
                    f"{place} holds other files than when it was last archived;"
                    " those are kept too, in a folder of their own"
                )
            elif era != newest:
                self._revived.add(place)
            self._eras[place] = self._since if era is None else era

    def sources_of(self, origin: Origin) -> frozenset[SourceKey]:
        places = {item.source for item in self.owned[origin.source]}
        return frozenset((place, self._eras[place]) for place in places)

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
        elif kind == FILE and origin and origin.record and origin.record.has(label, key):
            kind = IN_RECORD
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
        before = {entry for versions in stored.values() for entry in versions}
        for entry, label in batch.entries:
            stored[entry.site] = self._joined_by(entry, label, stored[entry.site], batch)
        after = [entry for versions in stored.values() for entry in versions]
        new = [entry for entry in after if entry not in before]
        self._new_logs.update(entry.key for entry in new if entry.kind == LOG)
        change = Change(batch.read, new, before - set(after), covered)
        logs.carry_over(batch.archive, change)
        shelve(writer, batch.archive, change)

    def _joined_by(
        self, new: Entry, label: str, versions: list[Entry], batch: _Batch
    ) -> list[Entry]:
        """Return the versions that a file has once this is the present one."""
        staying = [old for old in versions if not self._gives_way(old, new, label, batch)]
        is_shared = new.kind == IN_RECORD and (new.run, new.source_key) in batch.marked
        if new.source not in self._revived and _is_present(new, versions, is_shared):
            return staying
        others = [old for old in staying if old.version != new.version]
        latest = max(staying, key=lambda old: old.age, default=None)
        if (
            latest
            and latest in others
            and (new.run == NO_RUN or (new.run == latest.run and new.kind == FILE))
        ):
            self._changed.append(label)
        later = (old.since if old.version == new.version else old.since + 1 for old in versions)
        present = _as_stored(new, versions)._replace(since=max([new.since, *later]))
        return [*(old for old in staying if not _is_repeated_by(old, new)), present]

    def _gives_way(self, old: Entry, new: Entry, label: str, batch: _Batch) -> bool:
        """Tell whether an earlier version of a file is dropped, and say so if it is."""
        if old.run not in (new.run, NO_RUN) or old.version == new.version:
            return False
        if old.kind in (LEFT_OUT, RECORD):
            return True
        if continuity.has_grown(old, new, batch.read):
            notice = f"{label} has grown, and takes the place of its shorter self"
        elif self._replace and _may_replace(old, new, batch):
            notice = f"{label} was replaced: what it held before is no longer kept"
        else:
            return False
        if notice not in self._tally.notices[-1:]:
            self._tally.notices.append(notice)
        return True


class _Batch:
    """The entries of one transaction, each with its file's label."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.entries: list[tuple[Entry, str]] = []
        self._contents: dict[str, bytes | Item] = {}
        self._size = 0
        self.marked: set[tuple[int, SourceKey]] = set()

    def mark_record(self, first: int, record: RecordFiles) -> None:
        """Mark a run whose entries, from `first` on, hold all its record below one folder."""
        own = [(entry, label) for entry, label in self.entries[first:] if entry.kind == IN_RECORD]
        paths = [(entry, record.files[label][0]) for entry, label in own]
        homes = {
            (entry.source_key, entry.path.removesuffix(path) if entry.path.endswith(path) else None)
            for entry, path in paths
        }
        if (
            len(homes) == 1
            and len(own) == len(record.files)
            and (lead := homes.pop()[1]) is not None
        ):
            mark = mark_of(own[0][0], lead, record.digest)
            self.entries.append((mark, own[0][1]))
            self.marked.add((mark.run, mark.source_key))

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


def _marks(entry: Entry) -> tuple[tuple[str, str], int, int]:
    return entry.version, entry.is_executable, entry.modified


def _is_present(entry: Entry, versions: list[Entry], is_shared: bool) -> bool:
    """Tell whether the archive has it just so, as the present version of its file.

    If it `is_shared`, the entry of any run serves.
    """
    same = (each for each in versions if _marks(each) == _marks(entry))
    own = (each for each in same if each.run == entry.run or (is_shared and each.run != NO_RUN))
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


def _may_replace(old: Entry, new: Entry, batch: _Batch) -> bool:
    """A log that was rotated holds the events of runs that nobody has replaced."""
    if old.kind != LOG:
        return new.kind != LEFT_OUT and old.kind != FOLDER
    if new.kind != LOG:
        return False
    return runs_in(log_bytes(batch.archive, old)) <= runs_in(batch.read(new.key))


def _fate(items: Mapping[str, Item], entry: Entry) -> Fate:
    if (item := items.get(entry.path)) is None:
        return Fate.GONE
    is_same = False
    with suppress(InputError):
        if item.kind != FOLDER and item.file.size == entry.size:
            is_same = sha256_of(item).startswith(entry.key)
        elif continuity.is_log(entry) and item.file.size > entry.size and not item.sha256:
            is_same = key_of(_bytes_of(item, entry.size)) == entry.key
    return Fate.SAME if is_same else Fate.CHANGED
