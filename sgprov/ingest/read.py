"""Read the files of one source into a run, or find that they are a log of events."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from sgprov.errors import InputError, NoRunError, NotProvenanceError
from sgprov.ingest import events
from sgprov.ingest.detect import engine_of, read_document
from sgprov.ingest.engines import records, registry
from sgprov.ingest.engines.protocol import LINES, Event
from sgprov.ingest.events import Parsed, documents_of
from sgprov.ingest.formats.extensions import COMPRESSION_SUFFIXES, extension_for
from sgprov.ingest.limits import MEGABYTE, Limits
from sgprov.ingest.sources import single_files
from sgprov.ingest.sources.event_logs import Log, is_log
from sgprov.ingest.sources.files import File, read_content
from sgprov.ingest.sources.folders import is_surely_provenance, may_be_provenance
from sgprov.ingest.sources.single_files import SingleFile
from sgprov.ingest.sources.source import (
    Candidate,
    Layout,
    Siblings,
    Source,
    Whereabouts,
    extension_of,
    is_trusted,
)
from sgprov.ingest.sources.trees import record_data
from sgprov.ingest.syntax.encodings import assumed_notice, decode, glimpse
from sgprov.ingest.syntax.json_text import dump, fingerprint
from sgprov.model.documents import SHARED, Document, Run
from sgprov.model.projects import ASIDE, JUST_NOW, Sighting

_LARGE = 16 * MEGABYTE

# The records that a summary has: by their engine and place, and then by their two digests.
Known: TypeAlias = Mapping[tuple[str, str], Mapping[tuple[bytes, str], Sighting]]


@dataclass(slots=True)
class Reading:
    """A run or a log, or neither if the source held no provenance; and what was left unread.

    `faults` are documents of the run that surely are provenance, and could not be read.
    """

    run: Run | None = None
    log: Log | None = None
    files: list[File] = field(default_factory=list)  # those of the run's documents, in order
    labels: dict[str, int] = field(default_factory=dict)  # of each file: its document's number
    sighting: Sighting | None = None  # of an engine's record
    known_as: int | None = None  # its number in the summary; nothing was then derived of it
    passed_over: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    faults: list[InputError] = field(default_factory=list)

    def take_run(self) -> Run:
        """Hand the run over, so that its memory is free as soon as the taker is done."""
        run, self.run = self.run, None
        assert run is not None
        return run


class _Content(NamedTuple):
    candidate: Candidate
    found: Document | Parsed | Log | SingleFile
    size: int


def read_source(
    source: Source, limits: Limits, known: Known | None = None, derives: bool = True
) -> Reading:
    """Read what is sound of a source. If its main document is not, raise InputError.

    Nothing is derived from an engine's record if it is `known`, or if `derives` is off.
    """
    if source.layout is Layout.RECORD:
        return _read_record(source, limits, known or {}, derives)
    reading = Reading()
    unread = dict.fromkeys(each.file.label for siblings in source.documents for each in siblings)
    run = Run(source.name, [])
    own_events: list[Event] = []  # of a run that is a folder
    refusals: list[InputError] = []
    read: list[str] = []
    for place, siblings in enumerate(source.documents):
        try:
            candidate, found, size = _first_sound(siblings, source, limits, reading.notices)
        except InputError as error:
            _judge(error, siblings, source, place, reading)
            refusals.append(error)
            continue
        if isinstance(found, Log):
            del unread[candidate.file.label]
            return replace(reading, log=found, passed_over=list(unread))
        if isinstance(found, SingleFile):
            del unread[label := candidate.file.label]
            reading.run, reading.sighting = found
            return replace(reading, labels={label: 0}, passed_over=list(unread))
        if isinstance(found, Parsed):
            places = enumerate(found.values)
            own_events += [Event(candidate.path, found.format, *each, 0) for each in places]
        else:
            if size > _LARGE:
                found.share_texts()
            run.documents.append(found)
            reading.files.append(candidate.file)
            reading.labels[candidate.file.label] = len(run.documents) - 1
        run.size += size
        read.append(candidate.file.label)
    run.documents += documents_of(own_events) if own_events else []
    if len(source.documents) > 1 and not any(map(_has_records, run.documents)):
        run.documents.clear()
    if not run.documents and (reading.faults or source.demanded):
        raise next(iter(reading.faults + refusals), InputError("holds no provenance", source.name))
    if run.documents:
        reading.notices += _read_beside(source, limits, run)
        ending = f"; run {source.name} was read without it"
        reading.faults = [InputError(e.cause + ending, e.file, e.line) for e in reading.faults]
        reading.run = run
        for label in (*read, *(fault.file for fault in reading.faults)):
            unread.pop(label, None)
    reading.passed_over = list(unread)
    return reading


def _read_record(source: Source, limits: Limits, known: Known, derives: bool) -> Reading:
    where = source.whereabouts
    assert where is not None
    run, files = Run(source.name, [], source.size, list(source.notes)), {}
    labels = {path: file.label for ((file, path),) in source.documents}
    reading = Reading(run, labels=dict.fromkeys(where.labels, 0), notices=list(where.notices))
    try:
        for ((file, path),) in source.documents:
            try:
                files[path] = record_data(file, limits).decode(errors="surrogateescape")
            except InputError as error:
                raise InputError(error.cause, path) from error
        run.documents = [records.as_written(where.engine, files, where.way)]
        if (number := _number_of(run, where, known)) is not None:
            return replace(reading, known_as=number)
        if derives:
            run.documents = [records.document_of(where.engine, files, run, where.way)]
        sighting = records.sighting_of(run, where.place, where.ties)._replace(seen=JUST_NOW)
        sighting = sighting._replace(status=ASIDE) if where.is_aside else sighting
    except InputError as error:
        raise InputError(error.cause, labels.get(error.file, source.name), error.line) from error
    return replace(reading, sighting=sighting)


def _number_of(run: Run, where: Whereabouts, known: Known) -> int | None:
    """Every byte of the record is compared, so no trust is put in sizes or times."""
    if where.known_as is not None:
        return where.known_as
    if stored := known.get((where.engine, where.place)):
        same = stored.get((run.digest(), run.notes_digest()))
        if same is not None and set(where.ties) <= set(same.ties.split()):
            return same.run
    return None


def _first_sound(
    siblings: Siblings, source: Source, limits: Limits, notices: list[str]
) -> _Content:
    """Read a document from the first of its formats that can be read."""
    errors = []
    for candidate in siblings:
        try:
            content = _Content(candidate, *_read(candidate, source, limits, notices))
        except InputError as error:
            errors.append(type(error)(error.cause, candidate.file.label, error.line))
            continue
        broken = [error for error in errors if not isinstance(error, NotProvenanceError)]
        notices += [f"{error}; {candidate.file.label} was read instead" for error in broken]
        return content
    raise min(
        errors, key=lambda e: (isinstance(e, NotProvenanceError), not isinstance(e, NoRunError))
    )


def _judge(
    error: InputError, siblings: Siblings, source: Source, place: int, reading: Reading
) -> None:
    """Name whatever may be provenance. Only what surely is counts as a fault."""
    is_main = (
        place == 0
        if source.layout in (Layout.MANIFEST, Layout.DOCUMENTS)
        else source.demanded and len(source.documents) == 1
    )
    if isinstance(error, NotProvenanceError):
        if isinstance(error, NoRunError):
            reading.notices.append(str(error))
    elif is_main:
        raise error
    elif source.layout == Layout.MANIFEST:
        reading.notices.append(f"{error}; it was taken for data")
    elif source.layout == Layout.DOCUMENTS or any(is_surely_provenance(c.file) for c in siblings):
        reading.faults.append(error)
    else:
        reading.notices.append(f"{error}; it may be provenance, and was passed over")


def _read_beside(source: Source, limits: Limits, run: Run) -> list[str]:
    """Give a run its notes. A file that cannot be read costs only what it would have told."""
    notices = []
    for file, kind in source.beside:
        try:
            run.notes += registry.note_files()[kind].read(glimpse(read_content(file, limits)))
        except InputError as error:
            notices.append(f"{file.label} was left out: {error.cause}")
    return notices


def _has_records(document: Document) -> bool:
    return any(
        scope.derived or any(shape.refs for shape, _ in scope.statements)
        for scope in document.scopes
    )


def _read(
    candidate: Candidate, source: Source, limits: Limits, notices: list[str]
) -> tuple[Document | Parsed | Log | SingleFile, int]:
    file, path = candidate
    in_folder = path.startswith("/")
    extension = extension_of(candidate)
    if not is_trusted(candidate, source) and not may_be_provenance(file):
        raise NotProvenanceError("not provenance")
    is_nameless = not path and source.demanded and file.path != file.label

    def as_log(lines: File, format: str, scale: float = 1, name: str = "") -> tuple[Log, int]:
        ending = extension_for(format) if is_nameless else path
        return Log(
            lines, SHARED + (source.name or name) + ending, format, scale, limits.encoding
        ), 0

    may_be_long = file.size > MEGABYTE or file.label.lower().endswith(COMPRESSION_SUFFIXES)
    if may_be_long and not in_folder and source.name and is_log(file, limits):
        return as_log(file, events.format_of(LINES))
    text = ""
    try:
        data = read_content(file, limits)
        size, (text, assumed) = len(data), decode(data, limits.encoding)
        del data
        found = read_document(text, extension, limits, len(source.documents) > 1)
        for value in found.values if isinstance(found, Parsed) else ():
            events.checked(value)
    except RecursionError:
        raise limits.too_deep() from None
    except InputError:
        if text and not in_folder and (engine := engine_of(text, notices)):
            notices += [assumed_notice(file.label, assumed)] if assumed else []
            return single_files.read(engine, text, file, source.name), size
        if not in_folder and source.name and is_log(file, limits):  # only some lines are bad
            return as_log(file, events.format_of(LINES))
        raise
    if isinstance(found, Document) and found.format == "rdfxml" and not _has_records(found):
        raise NotProvenanceError("not provenance: RDF with no entity, activity or agent")
    notices += [assumed_notice(file.label, assumed)] if assumed else []
    if isinstance(found, Document):
        found.path = extension_for(found.format) if is_nameless else path
    elif not in_folder:
        lines = "".join([dump(value) + "\n" for value in found.values]).encode()
        name = "" if source.name else f"events-{fingerprint(found.values).hex()[:16]}"
        held = File(file.label, size=len(lines), data=lines)
        return as_log(held, found.format, size / len(lines), name)
    return found, size
