"""The list of engines, and what the rest of sgprov asks of all of them together.

Their homes are loaded when the first such question is asked, which a query never does.
"""

from __future__ import annotations

import importlib
import re
from collections.abc import Iterable
from functools import cache, lru_cache

from sgprov import engine
from sgprov.ingest.engines import plugins
from sgprov.ingest.engines.protocol import (
    DocumentFolder,
    DocumentReader,
    Engine,
    Manifest,
    NoteFile,
    Profile,
    RecordReader,
)

# The name of an engine is that of its home, and of the format that its documents are stored under.
NAMES = (
    "airflow",
    "cromwell",
    "cwltool",
    "dbt",
    "dvc",
    "esmvaltool",
    "nextflow",
    "nipype",
    "rdtlite",
    "ro-crate",
    "self-recorded",
    "snakemake",
    "spark",
    "taverna",
    "wfformat",
    "wings",
    "yprov",
    "openlineage",
)


@cache
def engines() -> dict[str, Engine]:
    homes = {name: f"{__package__}.{name.replace('-', '_')}" for name in NAMES}
    return {name: importlib.import_module(home).ENGINE for name, home in homes.items()}


@cache
def record_readers() -> dict[str, RecordReader]:
    return {name: each.record for name, each in engines().items() if each.record}


def file_engines() -> dict[str, engine.Engine]:
    """Return the engines that leave one file for each run, with the plug-ins, by their formats."""
    own = {name: each.file for name, each in engines().items() if each.file}
    return own | plugins.installed().engines


@cache
def reader_of(format: str) -> RecordReader | None:
    """Return the reader of a stored record. That of a plug-in is there even if it is not."""
    home = engines().get(format)
    if format.startswith(plugins.LEAD) or (home and home.file):
        return plugins.reader(format, home.file if home else None)
    return home.record if home else None


@cache
def document_readers() -> dict[str, DocumentReader]:
    return {name: each.documents for name, each in engines().items() if each.documents}


@cache
def document_folders() -> list[DocumentFolder]:
    return [e.package for e in engines().values() if isinstance(e.package, DocumentFolder)]


@cache
def manifests() -> dict[str, Manifest]:
    """Return each by every name that its file may have."""
    found = (e.package for e in engines().values() if isinstance(e.package, Manifest))
    return {name: manifest for manifest in found for name in manifest.names}


@cache
def note_files() -> dict[str, NoteFile]:
    return {file.kind: file for each in engines().values() for file in each.notes}


@cache
def profiles() -> list[Profile]:
    return [each.profile for each in engines().values() if each.profile]


@lru_cache(maxsize=1024)
def profiles_for(namespace: str) -> list[Profile]:
    return [profile for profile in profiles() if profile.mark in namespace]


@cache
def marks() -> dict[str, str]:
    """Return the engine whose record each name in a folder shows."""
    readers = record_readers().items()
    return {mark: name for name, reader in readers for mark in (*reader.marks, *reader.signs)}


@cache
def hidden_folders() -> frozenset[str]:
    return frozenset(name for reader in record_readers().values() for name in reader.hidden)


def _any_path_of(patterns: Iterable[str]) -> re.Pattern[str]:
    return re.compile(f"(?:^|/)(?:{'|'.join(filter(None, patterns))})")


@cache
def asked_for() -> re.Pattern[str]:
    """Match the files that the reader of a record may ask for."""
    named = [re.escape(mark) + r"\Z" for mark in marks()]
    return _any_path_of([*named, *(reader.asked_for for reader in record_readers().values())])


@cache
def beside_documents() -> re.Pattern[str]:
    return _any_path_of("/".join([*f.way, f.name]) + r"\Z" for f in note_files().values())


@cache
def kept_of_record() -> re.Pattern[str]:
    """Match what an archive keeps of a working directory, beside the files of its runs."""
    return _any_path_of(reader.kept for reader in record_readers().values())
