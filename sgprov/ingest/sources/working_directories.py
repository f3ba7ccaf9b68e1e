"""The runs in an engine's working directory."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress

from sgprov.errors import InputError
from sgprov.ingest.engines import records, registry
from sgprov.ingest.engines.protocol import Gathered
from sgprov.ingest.sources.files import File
from sgprov.ingest.sources.names import place_of
from sgprov.ingest.sources.source import Candidate, Layout, Source, Whereabouts
from sgprov.ingest.sources.trees import FolderTree


def recorded_runs(
    engine: str, tree: FolderTree, label: str, way: tuple[str, ...], history: bool
) -> Iterator[Source | InputError]:
    """A run is named after its project and its own stamp, wherever the project was found from."""
    folders = os.path.abspath(label).split(os.sep)
    reader = registry.record_readers()[engine]
    is_inside = bool(reader.subfolder) and folders[-1] == reader.subfolder
    project = folders[-2 if is_inside else -1] or "project"
    place = place_of(os.path.dirname(place_of(label)) if is_inside else label)
    try:
        for found in reader.gather(tree, history):
            if isinstance(found, InputError):
                yield _placed(found, label)
                continue
            note = records.note_of(found, project)
            documents = tuple((candidate,) for candidate in _files(found, tree, label))
            name = f"{project}/{found.name}"
            held = [own[0].file for own in documents[: len(found.paths)]]
            held += filter(None, map(tree.file, found.originals))
            labels = tuple(file.label for file in held)
            notices = tuple(str(_placed(each, label)) for each in found.notices)
            where = Whereabouts(engine, "/".join(way), place, tuple(found.ties), labels, notices)
            yield Source(name, documents, layout=Layout.RECORD, whereabouts=where, notes=(note,))
    except InputError as error:
        yield _placed(error, label)


def own_folders(engine: str, tree: FolderTree) -> list[str]:
    """Return the engine's work and cache folders. What is wrong with its record is said later."""
    with suppress(InputError):
        return list(registry.record_readers()[engine].own(tree))
    return []


def _placed(error: InputError, label: str) -> InputError:
    return type(error)(error.cause, os.path.join(label, error.file), error.line)


def _files(found: Gathered, tree: FolderTree, label: str) -> Iterator[Candidate]:
    for path in found.paths:
        yield Candidate(tree.file(path) or File(path, problem="is gone; summarize again"), path)
    for path, text in found.made.items():
        data = text.encode(errors="surrogateescape")
        yield Candidate(File(os.path.join(label, path), size=len(data), data=data), path)
