"""Read the files of one source into a run."""

from __future__ import annotations

import os
from typing import NamedTuple

from sgprov.errors import InputError, NoRunError, NotProvenanceError
from sgprov.ingest.engines import cwltool
from sgprov.ingest.formats import openlineage
from sgprov.ingest.formats.detect import read_document
from sgprov.ingest.formats.extensions import EXTENSIONS, extension_for
from sgprov.ingest.limits import Limits
from sgprov.ingest.sources.files import read_content
from sgprov.ingest.sources.find import Candidate, Source
from sgprov.ingest.sources.folders import may_be_provenance
from sgprov.ingest.syntax.encodings import decode
from sgprov.model.documents import SHARED, Document, Run


class Reading(NamedTuple):
    """A run, or None if the source held no provenance; and how many files were left unread."""

    run: Run | None
    passed_over: int
    notices: tuple[str, ...] = ()


def read_source(source: Source, limits: Limits) -> Reading:
    """Read a source. One bad document raises InputError, and so rejects the whole run."""
    run = Run(source.name, [])
    refusals: list[NotProvenanceError] = []
    for siblings in source.documents:
        for candidate in siblings:
            try:
                document, size = _read(candidate, source, limits)
            except NotProvenanceError as error:
                refusals.append(type(error)(error.cause, candidate.file.label))
            except InputError as error:
                raise InputError(error.cause, candidate.file.label, error.line) from error
            else:
                run.documents.append(document)
                run.size += size
                break
    files = sum(map(len, source.documents))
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


def _read(candidate: Candidate, source: Source, limits: Limits) -> tuple[Document, int]:
    file, path = candidate
    in_folder = path.startswith("/")
    extension = (os.path.splitext(path)[1] if in_folder else path).lower()
    trusted = extension in EXTENSIONS or (source.demanded and not in_folder)
    if not trusted and not may_be_provenance(file):
        raise NotProvenanceError("not provenance")
    data = read_content(file, limits)
    try:
        document = read_document(decode(data), extension, limits, len(source.documents) > 1)
    except RecursionError:
        raise limits.too_deep() from None
    nameless = not path and source.demanded and file.path != file.label
    document.path = extension_for(document.format) if nameless else path
    if document.format in openlineage.FORMATS and not in_folder:
        name = source.name or f"events-{Run('', [document]).digest().hex()}"
        document.path = SHARED + name + document.path
    return document, len(data)
