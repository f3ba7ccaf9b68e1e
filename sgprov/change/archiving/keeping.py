"""Keep the files that `summarize --archive` is given, each in the transaction of its run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING

from sgprov.change.archiving.shelving import shelve
from sgprov.change.preparing.chunks import Origin
from sgprov.change.reports import Tally
from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.errors import InputError
from sgprov.ingest.limits import MEGABYTE
from sgprov.ingest.sources.files import open_raw
from sgprov.ingest.sources.inventory import (
    AROUND_RECORD,
    Inventory,
    Item,
    sha256_of,
)
from sgprov.model.documents import FILE, FOLDER
from sgprov.store.shelves import HOLDER, LAID_OUT, LEFT_OUT, LOG, NO_RUN, Archive, Entry, key_of

if TYPE_CHECKING:
    from sgprov.store.writer import Writer

_HELD_BYTES = 1 << 26  # further contents are read a second time


class Keeper:
    """`owned` has the items of each source, by its place among all that were found."""

    def __init__(
        self, most_bytes: int, summary: str, tally: Tally, replace: bool, cleanup: ExitStack
    ) -> None:
        self.most_bytes = most_bytes
        self.inventory = Inventory(most_bytes, summary, cleanup)
        self.owned: list[list[Item]] = []
        self.logs: set[str] = set()  # labels
        self._tally = tally
        self._replace = replace
        self._done: set[str] = set()
        self._left_out: set[str] = set()
        self.count = 0

    def keep_runs(self, writer: Writer, origins: Mapping[int, Origin]) -> None:
        """Keep the files of runs that have just been admitted, or found to be there."""
        batch, covered = _Batch(), []
        for run, origin in origins.items():
            items = {item.file.label: item for item in self.owned[origin.source]}
            kept = {label for label, item in items.items() if self._add(batch, item, run, origin)}
            is_held = any(entry.kind == HOLDER for entry in batch.entries[-1:] if entry.run == run)
            if kept and (is_held or kept.issuperset(origin.labels)):
                covered.append(run)
        self._shelve(writer, batch, RunSet(covered))

    def keep_rest(self, writer: Writer) -> None:
        """Keep what belongs to no one run: logs of events, rejected runs, and all else."""
        batch = _Batch()
        for item in self.inventory.items.values():
            if item.file.label not in self._done:
                self._add(batch, item, NO_RUN, None)
        self._shelve(writer, batch, NO_RUNS)
        around = [each.label for each in self.inventory.omissions if each.why == AROUND_RECORD]
        others = (each for each in self.inventory.omissions if each.why != AROUND_RECORD)
        notices = self._tally.notices
        notices += [f"not kept: {each.label} {each.why}" for each in others]
        if around:
            more = f" and {len(around) - 3:,} more" * (len(around) > 3)
            notices.append(
                f"not kept, as no part of an engine's record: {', '.join(around[:3])}{more}"
            )

    def note_events(self, writer: Writer, runs: RunSet) -> None:
        """Count runs that are made of events as kept, if every log of this command is."""
        if self.logs and self.logs <= self._done - self._left_out:
            shelve(writer, Archive(writer.state), [], _Batch().read, runs & writer.state.runs)

    def _add(self, batch: _Batch, item: Item, run: int, origin: Origin | None) -> bool:
        """Tell whether the item's bytes are kept."""
        label, size = item.file.label, item.file.size
        is_first, kind, key, layout = label not in self._done, item.kind, "", None
        self._done.add(label)
        try:
            if item.kind == FILE and size > self.most_bytes:
                kind, key = LEFT_OUT, sha256_of(item)
            elif item.kind != FOLDER:
                data = _bytes_of(item)
                key, size = key_of(data), len(data)
                layout = origin.layouts.get(key) if origin and item.kind == FILE else None
                batch.hold(*((key_of(layout[1]), layout[1], None) if layout else (key, data, item)))
        except InputError as error:
            self._left_out.add(label)
            self._tally.rejected += [InputError(f"{error.cause}; it is not kept", label)] * is_first
            return False
        if kind == LEFT_OUT and is_first:
            self._left_out.add(label)
            limit = f"--max-file-size {self.most_bytes / MEGABYTE:g}"
            self._tally.notices.append(
                f"not kept: {label} has {size:,} bytes, which is above {limit}"
            )
        elif kind == FILE and origin and any(own.startswith(label + "/") for own in origin.labels):
            kind = HOLDER
        elif kind == FILE and run == NO_RUN and label in self.logs:
            kind = LOG
        details = (key_of(layout[1]), run, layout[0]) if layout else ("", run, 0)
        flags = (size, int(item.is_executable and item.kind == FILE), item.modified)
        batch.entries.append(Entry(item.path, LAID_OUT if layout else kind, key, *details, *flags))
        self.count += is_first
        return kind != LEFT_OUT and item.kind == FILE

    def _shelve(self, writer: Writer, batch: _Batch, covered: RunSet) -> None:
        """A file gives way to the same one with other marks, or with more at its end."""
        archive = Archive(writer.state)
        paths = {entry.path for entry in batch.entries}
        owners = RunSet({entry.run for entry in batch.entries} - {NO_RUN})
        stored = defaultdict(list)
        for entry in archive.entries(owners or None):
            if entry.path in paths:
                stored[entry.path].append(entry)
        new, gone = [], set()
        for entry in dict.fromkeys(batch.entries):
            if any(_says_as_much(other, entry) for other in stored[entry.path]):
                continue
            new.append(entry)
            for other in (each for each in stored[entry.path] if each.run == entry.run):
                if self._replace or _is_start_of(other, entry, batch):
                    gone.add(other)
        shelve(writer, archive, new, batch.read, covered, gone)


class _Batch:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self._contents: dict[str, bytes | Item] = {}
        self._size = 0

    def hold(self, key: str, data: bytes, item: Item | None) -> None:
        if key not in self._contents:
            self._size += len(data)
            self._contents[key] = data if item is None or self._size < _HELD_BYTES else item

    def read(self, key: str) -> bytes:
        if isinstance(held := self._contents[key], bytes):
            return held
        if key_of(data := _bytes_of(held)) != key:
            raise InputError("changed while it was read; summarize again", held.file.label)
        return data


def _bytes_of(item: Item) -> bytes:
    with open_raw(item.file) as stream:
        return stream.read(item.file.size)


def _says_as_much(stored: Entry, entry: Entry) -> bool:
    """A file of no run needs no entry if a run has the very same."""
    is_alike = stored[-3:] == entry[-3:] and entry.run in (stored.run, NO_RUN)
    is_same = stored.key == entry.key or (
        entry.kind == LEFT_OUT and entry.key.startswith(stored.key)
    )
    return is_alike and is_same and (stored.kind == FOLDER) == (entry.kind == FOLDER)


def _is_start_of(old: Entry, new: Entry, batch: _Batch) -> bool:
    if new.kind == LEFT_OUT:
        return old.kind == LEFT_OUT
    if old.kind == LEFT_OUT or old.key == new.key:
        return True
    is_plain = {old.kind, new.kind} <= {FILE, LOG}
    return is_plain and old.size < new.size and key_of(batch.read(new.key)[: old.size]) == old.key
