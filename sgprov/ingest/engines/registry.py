"""The engines whose own records are read. Each is loaded when its record turns up."""

from __future__ import annotations

import importlib
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

from sgprov.errors import InputError
from sgprov.ingest.engines.records import Engine, Facts, Files, Likeness, Record
from sgprov.model.builder import PREFIXES, RunBuilder
from sgprov.model.documents import RECORD, STALE, Document, Run, Scope
from sgprov.model.projects import Sighting
from sgprov.model.statements import HINT, META, NOTE, TEXT, Statement, shape_of, statement

# A name in a folder that shows each engine's record.
MARKS = {
    ".snakemake": "snakemake",
    ".lineage": "nextflow",
    "dvc.lock": "dvc",
    "run_results.json": "dbt",
    "dbt_project.yml": "dbt",
}
FORMATS = frozenset(MARKS.values())
HIDDEN_FOLDERS = (".snakemake", ".lineage", ".dvc")
IN_RECORD = re.compile(  # the members of an archive that a reader may ask for
    r"(?:^|/)(?:\.snakemake/(?:metadata|log|locks)|\.lineage/|\.dvc/cache/.*\.dir\Z"
    r"|(?:dvc\.lock|[^/]*\.ya?ml)\Z)"
)
# What an archive keeps of a working directory, beside the files that a reader asks for. The rest of
# these folders is software, copies of data, or settings that may hold passwords.
KEPT_OF_RECORD = re.compile(
    r"(?:^|/)(?:\.snakemake/(?!(?:conda|conda-archive|shadow|singularity|storage)/.)|\.lineage/"
    r"|\.dvc/(?:cache/(?:runs/.*)?)?\Z|(?:dvc\.lock|dvc\.yaml|run_results\.json|manifest\.json)\Z)"
)
_FILE = shape_of(TEXT, (("path", META), ("text", META)))


def engine(format: str) -> Engine:
    found: Engine = importlib.import_module(f"{__package__}.{format}").ENGINE
    return found


def engines_among(names: Collection[str]) -> list[Engine]:
    return list(map(engine, dict.fromkeys(MARKS[mark] for mark in MARKS if mark in names)))


def note_of(facts: Facts, is_stale: bool) -> Statement:
    parts = [(name, HINT, text) for name, text in facts.items()]
    return statement(NOTE + (STALE if is_stale else RECORD), [("", HINT, ""), *parts])


@contextmanager
def well_formed(format: str) -> Iterator[None]:
    """A reader takes the engine's own layout for granted. Whatever that trips is bad input."""
    try:
        yield
    except (
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        OverflowError,
        RuntimeError,
    ) as error:
        cause = f"is not a record as {format} writes it ({type(error).__name__}: {error})"
        raise InputError(cause[:300]) from error


def document_of(format: str, files: Files, run: Run, path: str) -> Document:
    """`path` is where the working directory lay, below the path that was summarized."""
    with well_formed(format):
        engine(format).derive(files, _facts_of(run), builder := RunBuilder())
        derived = builder.finish()
        if odd := [text for _, texts in derived for text in texts if not isinstance(text, str)]:
            raise TypeError(f"{odd[0]!r} stands where a text should")
    kept: list[Statement] = [(_FILE, pair) for pair in sorted(files.items())]
    prefixes = [(kind, f"urn:{format}:{kind}:") for kind in sorted(PREFIXES)]
    return Document(format, [Scope(prefixes=prefixes, statements=kept, derived=derived)], path)


def files_of(document: Document) -> dict[str, str]:
    return {texts[0]: texts[1] for _, texts in document.scopes[0].statements}


def _facts_of(run: Run) -> Facts:
    notes = (note for kind in (RECORD, STALE) for note in run.noted(kind))
    return {name: text for note in notes for name, text in note.items()}


def record_of(run: Run) -> Record:
    return Record(files_of(run.documents[0]), _facts_of(run), bool(run.noted(STALE)))


def sighting_of(run: Run, place: str = "", ties: Sequence[str] = ()) -> Sighting:
    """Say which run of which project a record is. It has no number yet."""
    format, record = run.documents[0].format, record_of(run)
    with well_formed(format):
        own = engine(format).identify(record)
        place = place or record.facts["project"]
        all_ties = " ".join(sorted({*own.ties, *ties}))
        return Sighting(-1, format, own.invocation, place, own.home, own.start, all_ties)


def compare(format: str, stored: Record, offered: Record) -> Likeness:
    """Records that cannot be compared are both kept."""
    try:
        with well_formed(format):
            return engine(format).compare(stored, offered)
    except InputError:
        return Likeness.OTHER
