"""Sort the events of all logs into runs, and pack those, on every core and in flat memory."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import groupby
from typing import NamedTuple

from sgprov.change import workers
from sgprov.change.preparing.bookmarks import LEAST_BYTES, Bookmark, Marked, marked
from sgprov.change.preparing.chunks import packed
from sgprov.errors import InputError
from sgprov.ingest import events
from sgprov.ingest.engines.protocol import Event
from sgprov.ingest.events import run_of, sorted_into_runs
from sgprov.ingest.limits import MEGABYTE, Limits
from sgprov.ingest.sources import event_logs
from sgprov.ingest.sources.event_logs import EventPlace, Log, Piece, Scan
from sgprov.ingest.sources.files import File, Spool, is_compressed, open_raw
from sgprov.ingest.syntax.compression import decompressed
from sgprov.ingest.syntax.encodings import assumed_notice
from sgprov.model.families import Families
from sgprov.model.memory import no_collection
from sgprov.store.packing.packed import Packed
from sgprov.summarize.naming.keys import KeyRules
from sgprov.summarize.terms import MAX_RUNS

_SCAN_BYTES = 16 * MEGABYTE
_BATCH_BYTES = 12 * MEGABYTE
_MOST_OPEN = 200  # logs that are read where they lie; further ones are copied to one file


class Batch(NamedTuple):
    """Whole runs. `places` has five numbers for each event: its group, and then a `EventPlace`."""

    logs: dict[int, Log]
    places: array[int]

    def events(self) -> Iterator[list[Event]]:
        rows = zip(*[iter(self.places)] * 5, strict=True)
        groups = groupby(rows, lambda row: row[0])
        places = ([EventPlace(*row[1:]) for row in group] for _, group in groups)
        return event_logs.read_events(self.logs, places)


class Logs:
    """The logs of one command. `faults` are the lines that are no events.

    With `memo`, which gives a summary's bookmarks, what has been read before is skipped.
    """

    def __init__(
        self, limits: Limits, cleanup: ExitStack, memo: Callable[[str], bytes] | None = None
    ) -> None:
        self._memo = memo
        self.marks: dict[int, Marked] = {}
        self._limits = limits
        self._spool = Spool(cleanup)
        self._logs: list[Log] = []
        self.notices: list[str] = []
        self.faults: list[InputError] = []
        self.run_count = 0
        self.runs_by_label: Counter[str] = Counter()

    def take(self, log: Log) -> None:
        """Keep a log where any of its lines can be read."""
        file = log.file
        try:
            if file.data is not None or len(self._logs) >= _MOST_OPEN or is_compressed(file):
                file = self._spool.keep(file.label, self._unpacked(file))
            if self._memo is not None and file.size >= LEAST_BYTES:
                self.marks[len(self._logs)] = marked(
                    log._replace(file=file), self._limits, self._memo
                )
        except InputError as error:
            self.faults.append(InputError(error.cause, file.label))
        else:
            self._logs.append(log._replace(file=file))

    def _unpacked(self, file: File) -> Iterator[bytes]:
        """A stretch of nonsense past the limit ends it, so that a bomb cannot fill the disk."""
        with open_raw(file) as stream:
            source, since_event = decompressed(stream), 0
            while chunk := source.read(1 << 20):
                has_event = events.telltale() in chunk and b"\n" in chunk
                since_event = 0 if has_event else since_event + len(chunk)
                self._limits.check_size(since_event)
                yield chunk

    def batches(self, processes: int) -> Iterator[Batch]:
        """Yield the runs in the order of their first events, and then the declarations."""
        index = self._index(processes)
        places, logs, size, count = array("q"), {}, 0, 0
        for group, own in groupby(index.order, index.groups.__getitem__):
            for event in own:
                place = EventPlace(*(column[event] for column in index.columns))
                places.extend((group, *place))
                logs[place.log], size = self._logs[place.log], size + place.size
            count += 1
            if size >= _BATCH_BYTES or count == MAX_RUNS:
                yield Batch(logs, places)
                places, logs, size, count = array("q"), {}, 0, 0
        if count:
            yield Batch(logs, places)

    def _index(self, processes: int) -> _Index:
        columns = [array("q") for _ in EventPlace._fields]
        keys, families = array("q"), Families[int]()
        read = list(map(self._bookmark, range(len(self._logs))))
        lines, places = [each.lines for each in read], [each.events for each in read]
        faults = [list(each.faults) for each in read]
        jobs = (partial(_scan, pieces, self._limits) for pieces in self._pieces())
        for found in (each for own in workers.run_jobs(jobs, processes, int) for each in own):
            log, count = found.log, len(found.keys)
            label = self._logs[log].file.label
            if (
                found.assumed
                and (notice := assumed_notice(label, found.assumed)) not in self.notices
            ):
                self.notices.append(notice)
            faults[log] += [(lines[log] + line, cause) for line, cause in found.faults]
            numbers = range(places[log], places[log] + count)
            for column, values in zip(
                columns, ([log] * count, numbers, found.offsets, found.sizes), strict=True
            ):
                column.extend(values)
            lines[log], places[log] = lines[log] + found.lines, places[log] + count
            keys += found.keys
            for child, parent in zip(found.ties[::2], found.ties[1::2], strict=True):
                families.join(child, parent)
        firsts: dict[int, int] = {}
        groups = array("q")
        for event, key in enumerate(keys):
            first = firsts.setdefault(families.leader(key), event)
            groups.append(first + len(keys) if event_logs.is_declaration(key) else first)
        self.run_count = len(firsts)
        runs = Counter(map(columns[0].__getitem__, firsts.values()))
        for log, own in enumerate(faults):
            self.runs_by_label[self._logs[log].file.label] += read[log].runs + runs[log]
            self.faults += [InputError(cause, self._logs[log].file.label, n) for n, cause in own]
        for log, (name, old, new) in self.marks.items():
            is_cut = new.size < self._logs[log].file.size  # its last line is read again
            is_event = is_cut and not (faults[log] and faults[log][-1][0] == lines[log])
            counts = (lines[log] - is_cut, places[log] - is_event, old.runs + runs[log])
            own = [fault for fault in faults[log] if fault[0] <= counts[0]]
            self.marks[log] = Marked(name, old, Bookmark(new.size, new.digest, *counts, tuple(own)))
        del firsts, families
        return _Index(columns, groups, array("q", sorted(range(len(keys)), key=groups.__getitem__)))

    def _bookmark(self, log: int) -> Bookmark:
        return self.marks[log].old if log in self.marks else Bookmark()

    def _pieces(self) -> Iterator[list[Piece]]:
        pieces, size = [], 0
        for number, (file, *_) in enumerate(self._logs):
            for start in range(self._bookmark(number).size, file.size, _SCAN_BYTES):
                pieces.append(Piece(number, file, start, min(start + _SCAN_BYTES, file.size)))
                size += pieces[-1].stop - start
                if size >= _SCAN_BYTES:
                    yield pieces
                    pieces, size = [], 0
        if pieces:
            yield pieces

    def blocks(
        self, keys: KeyRules, processes: int, name: str | None
    ) -> Generator[Packed, None, None]:
        """`name` is for the run, if there is just one."""
        jobs = (
            partial(_build, batch, keys, name if self.run_count == 1 else None)
            for batch in self.batches(processes)
        )
        for blocks in workers.run_jobs(jobs, processes, int):
            yield from blocks


class _Index(NamedTuple):
    columns: list[array[int]]  # those of `EventPlace`
    groups: array[int]
    order: array[int]


def _scan(pieces: Sequence[Piece], limits: Limits, _: workers.Advance) -> list[Scan]:
    scans = []
    for piece in pieces:
        try:
            scans.append(event_logs.scan(piece, limits))
        except InputError as error:
            raise InputError(error.cause, piece.file.label) from error
    return scans


def _build(batch: Batch, keys: KeyRules, name: str | None, _: workers.Advance) -> list[Packed]:
    runs = (pair for group in batch.events() for pair in sorted_into_runs(group).items())
    return event_blocks(((name or own, events) for own, events in runs), keys)


def event_blocks(runs: Iterable[tuple[str, list[Event]]], keys: KeyRules) -> list[Packed]:
    """Pack runs, each a name and its events."""
    with no_collection():
        return list(packed((run_of(*pair) for pair in runs), keys))
