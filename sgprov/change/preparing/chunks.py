"""The work that needs no summary: read a chunk of sources, and pack its runs into blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from math import ceil
from typing import NamedTuple

from sgprov.change.preparing.offers import Found
from sgprov.change.preparing.packing import Packing
from sgprov.change.workers import unheard
from sgprov.errors import InputError
from sgprov.ingest.engines import records
from sgprov.ingest.limits import MEGABYTE, Limits
from sgprov.ingest.read import Known, Reading, read_source
from sgprov.ingest.sources.event_logs import Log
from sgprov.ingest.sources.files import open_raw
from sgprov.ingest.sources.source import Layout, Source
from sgprov.model.documents import Run
from sgprov.model.memory import no_collection
from sgprov.model.projects import Sighting
from sgprov.reconstruct.layouts import layout_of
from sgprov.store.packing.packed import Packed
from sgprov.store.shelves import key_of
from sgprov.summarize.naming.keys import KeyRules
from sgprov.summarize.terms import MAX_RUNS

_MOST_BYTES = 20 * MEGABYTE
_LARGEST_LAID_OUT = 64 * MEGABYTE
# Every block repeats the names and shapes, so work is not split finer than this to feed more cores.
_LEAST_BYTES, _LEAST_RUNS = 8 * MEGABYTE, 2500


class Chunk(NamedTuple):
    sources: Sequence[Found]
    keys: KeyRules
    limits: Limits
    lays_out: bool = False  # for an archive
    known: Known | None = None

    def of(self, sources: Iterable[Found]) -> Chunk:
        """Return a chunk like this one, which can be sent to another process."""
        finished = (each.finished() if isinstance(each, Source) else each for each in sources)
        return self._replace(sources=list(finished))


class RecordFiles(NamedTuple):
    """The digest of a run that is an engine's record, and by label each file's path and key."""

    digest: bytes
    files: dict[str, tuple[str, str]]

    def has(self, label: str, key: str) -> bool:
        return label in self.files and self.files[label][1] == key


class Origin(NamedTuple):
    """Where a run came from: its source's place and first file, and the files that were read.

    `labels` has the number of the document that each of those files is, or is part of.
    `layouts` has, by the key of a file's bytes, the number of its document and a layout.
    """

    source: int
    label: str
    labels: dict[str, int]
    layouts: dict[str, tuple[int, bytes]]
    real_name: str
    sighting: Sighting | None
    record: RecordFiles | None

    def lies_in(self, label: str) -> bool:
        """Tell whether a file is a tar or zip that holds the run."""
        return next(iter(self.labels), "").startswith(label + "/")


@dataclass(slots=True)
class Built:
    """`logs` are files of events, which are sorted into runs once all have been read."""

    sources: int
    blocks: list[Packed] = field(default_factory=list)
    origins: list[Origin] = field(default_factory=list)  # of the runs of the blocks, in order
    known: list[tuple[int, Origin]] = field(default_factory=list)  # runs that the summary has
    logs: list[Log] = field(default_factory=list)
    rejected: list[InputError] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)


def split(sources: Iterable[Found], jobs: int) -> Iterator[Sequence[Found]]:
    """Cut the sources into even chunks, as many as keep the workers busy."""
    if isinstance(sources, list):
        yield from _even(sources, jobs)
        return
    chunk, size = [], 0
    for source in sources:
        chunk.append(source)
        size += _size(source)
        if len(chunk) == MAX_RUNS or size >= _MOST_BYTES:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def _size(source: Found) -> int:
    return 0 if isinstance(source, InputError) else source.size


def _even(sources: list[Found], jobs: int) -> Iterator[Sequence[Found]]:
    sizes = [_size(source) + 1 for source in sources]
    total = sum(sizes)
    needed = max(ceil(total / _MOST_BYTES), ceil(len(sources) / (0.98 * MAX_RUNS)), 1)
    worthwhile = max(total // _LEAST_BYTES, len(sources) // _LEAST_RUNS)
    share = total / max(needed, min(ceil(needed / jobs) * jobs, worthwhile))
    start = size = 0
    for stop, each in enumerate(sizes, 1):
        size += each
        if size >= share or stop - start == MAX_RUNS or stop == len(sources):
            yield sources[start:stop]
            start, size = stop, 0


def build(chunk: Chunk, advance: Callable[[int], object] = unheard) -> Built:
    """`advance` hears how many sources have been read since it was last called."""
    built = Built(len(chunk.sources))
    with no_collection():
        built.blocks += packed(_runs(chunk, built, advance), chunk.keys)
    return built


def underived(chunk: Chunk) -> tuple[Built, list[Run]]:
    """Read records, and leave it to the caller to make blocks of them."""
    built = Built(len(chunk.sources))
    with no_collection():
        return built, list(_runs(chunk, built, unheard, derives=False))


def _runs(
    chunk: Chunk, built: Built, advance: Callable[[int], object], derives: bool = True
) -> Iterator[Run]:
    sources = enumerate(chunk.sources)
    while batch := list(islice(sources, len(chunk.sources) // 50 + 1)):
        for place, source in batch:
            try:
                if isinstance(source, InputError):
                    raise source
                reading = read_source(source, chunk.limits, chunk.known, derives)
            except InputError as error:
                built.rejected.append(type(error)(error.cause, error.file, error.line))
                continue
            built.passed_over += reading.passed_over
            built.notices += reading.notices
            built.rejected += reading.faults
            if reading.log is not None:
                built.logs.append(reading.log)
            elif reading.run is not None:
                layouts = dict(_layouts(reading)) if chunk.lays_out else {}
                first = source.documents[0][0].file.label
                is_kept_record = chunk.lays_out and bool(
                    reading.sighting or source.layout is Layout.RECORD
                )
                record = _record_files(source, reading) if is_kept_record else None
                origin = Origin(
                    place,
                    first,
                    reading.labels,
                    layouts,
                    source.real_name,
                    reading.sighting,
                    record,
                )
                if reading.known_as is None:
                    built.origins.append(origin)
                    yield reading.take_run()
                else:
                    built.known.append((reading.known_as, origin))
        advance(len(batch))


def _record_files(source: Source, reading: Reading) -> RecordFiles:
    assert reading.run is not None
    texts = records.files_of(reading.run.documents[0])
    if source.layout is Layout.RECORD:
        paths = {file.label: path for ((file, path),) in source.documents}
    else:
        paths = dict(zip(reading.labels, texts, strict=True))
    files = {
        label: (path, key_of(texts[path].encode(errors="surrogateescape")))
        for label, path in paths.items()
    }
    return RecordFiles(reading.run.digest(), files)


def _layouts(reading: Reading) -> Iterator[tuple[str, tuple[int, bytes]]]:
    assert reading.run is not None
    for number, (file, document) in enumerate(
        zip(reading.files, reading.run.documents, strict=False)
    ):
        if file.size <= _LARGEST_LAID_OUT:
            with suppress(InputError), open_raw(file) as stream:
                if layout := layout_of(data := stream.read(), document):
                    yield key_of(data), (number, layout)


def packed(runs: Iterable[Run], keys: KeyRules) -> Iterator[Packed]:
    """Pack runs into as few blocks as hold them, each numbered from 0."""
    packing = Packing(keys)
    for run in runs:
        yield from packing.add(None, run)
        del run
        yield from packing.ready()
    yield from packing.finish()
