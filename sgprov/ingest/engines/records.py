"""An engine's own record as a run: one document that holds its files' texts, and a note."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sgprov.errors import InputError
from sgprov.ingest.engines import registry
from sgprov.ingest.engines.protocol import Files, Likeness, Record, RecordReader
from sgprov.model.builder import PREFIXES, RunBuilder
from sgprov.model.documents import RECORD, STALE, Document, Run, Scope
from sgprov.model.projects import Sighting
from sgprov.model.statements import (
    HINT,
    NOTE,
    TEXT_FILE,
    Statement,
    statement,
)

_PROJECT = "project"  # in the note, among the reader's own facts


def is_record(document: Document) -> bool:
    return registry.reader_of(document.format) is not None


def reader(engine: str) -> RecordReader:
    found = registry.reader_of(engine)
    assert found is not None
    return found


def note_of(facts: Mapping[str, str], project: str, is_stale: bool) -> Statement:
    parts = [(name, HINT, text) for name, text in {**facts, _PROJECT: project}.items()]
    return statement(NOTE + (STALE if is_stale else RECORD), [("", HINT, ""), *parts])


def _record(files: Files, run: Run) -> Record:
    notes = (note for kind in (RECORD, STALE) for note in run.noted(kind))
    facts = {name: text for note in notes for name, text in note.items()}
    return Record(files, facts, facts.pop(_PROJECT, ""), bool(run.noted(STALE)))


def document_of(engine: str, files: Files, run: Run, path: str) -> Document:
    """`path` is where the working directory lay, below the path that was summarized."""
    return derived(engine, _record(files, run), path)


def derived(engine: str, record: Record, path: str) -> Document:
    builder = RunBuilder()
    reader(engine).derive(record, builder)
    document = as_written(engine, record.files, path)
    document.scopes[0].derived = builder.finish()
    return document


def combined(stored: Run, offered: Run) -> Run:
    """Make one run of two sights of it. Nothing is derived."""
    engine, path = offered.documents[0].format, offered.documents[0].path
    own = reader(engine).combine(record_of(stored), record_of(offered))
    size = sum(len(text.encode(errors="surrogateescape")) for text in own.files.values())
    note = note_of(own.facts, own.project, own.is_stale)
    return Run(offered.name, [as_written(engine, own.files, path)], size, [note])


def as_written(engine: str, files: Files, path: str) -> Document:
    """Return the document with nothing derived, which is enough for the run's digest."""
    kept: list[Statement] = [(TEXT_FILE, pair) for pair in sorted(files.items())]
    prefixes = [(kind, f"urn:{engine}:{kind}:") for kind in sorted(PREFIXES)]
    return Document(engine, [Scope(prefixes=prefixes, statements=kept)], path)


def files_of(document: Document) -> dict[str, str]:
    return {texts[0]: texts[1] for _, texts in document.scopes[0].statements}


def record_of(run: Run) -> Record:
    return _record(files_of(run.documents[0]), run)


def sighting_of(run: Run, place: str = "", ties: Sequence[str] = ()) -> Sighting:
    """Say which run of which project a record is. It has no number yet."""
    engine, record = run.documents[0].format, record_of(run)
    own = reader(engine).identify(record)
    all_ties = " ".join(sorted({*own.ties, *ties}))
    place = place or record.project
    return Sighting(-1, engine, own.invocation, place, own.home, own.start, all_ties, own.status)


def compare(engine: str, stored: Record, offered: Record) -> Likeness:
    """Records that cannot be compared are both kept."""
    try:
        return reader(engine).compare(stored, offered)
    except InputError:
        return Likeness.OTHER
