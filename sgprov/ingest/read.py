"""Read the files of one source into a run, or find that they are a log of events."""

import os
from typing import NamedTuple

from sgprov.errors import InputError, NoRunError, NotProvenanceError
from sgprov.ingest.engines import cwltool
from sgprov.ingest.formats.detect import read_document
from sgprov.ingest.formats.extensions import COMPRESSION_SUFFIXES, EXTENSIONS, extension_for
from sgprov.ingest.formats.openlineage import events
from sgprov.ingest.formats.openlineage.events import Event, Parsed
from sgprov.ingest.formats.openlineage.runs import documents_of
from sgprov.ingest.limits import MEGABYTE, Limits
from sgprov.ingest.sources.event_logs import Log, is_log
from sgprov.ingest.sources.files import File, read_content
from sgprov.ingest.sources.find import Candidate, Source
from sgprov.ingest.sources.folders import may_be_provenance
from sgprov.ingest.syntax.encodings import decode
from sgprov.ingest.syntax.json_text import dump
from sgprov.model.documents import SHARED, Document, Run


class Reading(NamedTuple):
    """A run or a log, or neither if the source held no provenance; and the files left unread."""

    run: Run | None
    passed_over: int
    notices: tuple[str, ...] = ()
    log: Log | None = None


def read_source(source: Source, limits: Limits) -> Reading:
    """Read a source. One bad document raises InputError, and so rejects the whole run."""
    run = Run(source.name, [])
    own_events: list[Event] = []  # of a run that is a folder
    refusals: list[NotProvenanceError] = []
    files = sum(map(len, source.documents))
    for siblings in source.documents:
        for candidate in siblings:
            try:
                found, size = _read(candidate, source, limits)
            except NotProvenanceError as error:
                refusals.append(type(error)(error.cause, candidate.file.label))
                continue
            except InputError as error:
                raise InputError(error.cause, candidate.file.label, error.line) from error
            if isinstance(found, Log):
                return Reading(None, files - 1, log=found)
            if isinstance(found, Parsed):
                places = enumerate(found.values)
                own_events += [Event(candidate.path, found.format, *each, 0) for each in places]
            else:
                run.documents.append(found)
            run.size += size
            break
    run.documents += documents_of(own_events) if own_events else []
    if len(source.documents) > 1 and not any(map(_has_records, run.documents)):
        run.documents.clear()
    if run.documents:
        notices = _read_beside(source, limits, run)
        return Reading(run, files - len(run.documents), notices)
    if source.demanded:
        raise refusals[0] if refusals else InputError("holds no provenance", source.name)
    return Reading(None, files, tuple(str(e) for e in refusals if isinstance(e, NoRunError)))


def _read_beside(source: Source, limits: Limits, run: Run) -> tuple[str, ...]:
    """Give a run its notes. A file that cannot be read costs only what it would have told."""
    readers = {cwltool.LOG: cwltool.read_log, cwltool.WORKFLOW: cwltool.read_workflow}
    notices = []
    for file, kind in source.beside:
        try:
            run.notes += readers[kind](decode(read_content(file, limits), "replace"))
        except InputError as error:
            notices.append(f"{file.label} was left out: {error.cause}")
    return tuple(notices)


def _has_records(document: Document) -> bool:
    return any(
        scope.derived or any(shape.refs for shape, _ in scope.statements)
        for scope in document.scopes
    )


def _read(
    candidate: Candidate, source: Source, limits: Limits
) -> tuple[Document | Parsed | Log, int]:
    file, path = candidate
    in_folder = path.startswith("/")
    extension = (os.path.splitext(path)[1] if in_folder else path).lower()
    trusted = extension in EXTENSIONS or (source.demanded and not in_folder)
    if not trusted and not may_be_provenance(file):
        raise NotProvenanceError("not provenance")
    is_nameless = not path and source.demanded and file.path != file.label

    def as_log(lines: File, format: str, scale: float = 1, name: str = "") -> tuple[Log, int]:
        ending = extension_for(format) if is_nameless else path
        return Log(lines, SHARED + (source.name or name) + ending, format, scale), 0

    may_be_long = file.size > MEGABYTE or file.label.lower().endswith(COMPRESSION_SUFFIXES)
    if may_be_long and not in_folder and source.name and is_log(file, limits):
        return as_log(file, events.LINES)
    try:
        data = read_content(file, limits)
        found = read_document(decode(data), extension, limits, len(source.documents) > 1)
        for value in found.values if isinstance(found, Parsed) else ():
            events.checked(value)
    except RecursionError:
        raise limits.too_deep() from None
    except InputError:
        if not in_folder and source.name and is_log(file, limits):  # only some lines are bad
            return as_log(file, events.LINES)
        raise
    if isinstance(found, Document):
        found.path = extension_for(found.format) if is_nameless else path
    elif not in_folder:
        lines = "".join([dump(value) + "\n" for value in found.values]).encode()
        name = "" if source.name else f"events-{events.fingerprint(found.values).hex()[:16]}"
        held = File(file.label, size=len(lines), data=lines)
        return as_log(held, found.format, len(data) / len(lines), name)
    return found, len(data)
