"""The runs in an engine's working directory."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial

from sgprov.errors import InputError
from sgprov.ingest.engines import records, registry
from sgprov.ingest.engines.protocol import Gathered, Later, Traced
from sgprov.ingest.sources.files import File
from sgprov.ingest.sources.known_runs import KnownRuns
from sgprov.ingest.sources.names import place_of
from sgprov.ingest.sources.source import Candidate, Layout, Source, Whereabouts
from sgprov.ingest.sources.trees import FolderTree
from sgprov.model.documents import Run
from sgprov.model.memory import no_collection
from sgprov.model.statements import Statement


class WorkingDirectory:
    """`way` leads to it from the PATH."""

    def __init__(
        self, engine: str, tree: FolderTree, label: str, way: tuple[str, ...], known: KnownRuns
    ) -> None:
        self._engine, self._tree, self._label, self._known = engine, tree, label, known
        self._way = "/".join(way)
        self._reader = registry.record_readers()[engine]
        folders = os.path.abspath(label).split(os.sep)
        is_inside = bool(self._reader.subfolder) and folders[-1] == self._reader.subfolder
        self._project = folders[-2 if is_inside else -1] or "project"
        self._place = place_of(os.path.dirname(place_of(label)) if is_inside else label)
        self._told: set[str] = set()

    def runs(self, history: bool) -> Iterator[Source | InputError]:
        """A run is named after its project and its own stamp, wherever that was found from."""
        engine, known, place = self._engine, self._known, self._place
        try:
            for found in self._reader.gather(self._tree, history):
                is_traced = isinstance(found, Traced)
                if isinstance(found, Traced):
                    if not known.wants(engine, found.identity, place):
                        continue
                    known.note(engine, found.identity, place)
                    found = found.gather()
                if isinstance(found, InputError):
                    yield _placed(found, self._label)
                else:
                    yield self._source(found, is_traced)
        except InputError as error:
            yield _placed(error, self._label)

    def _source(self, found: Gathered, is_traced: bool) -> Source:
        documents = tuple((candidate,) for candidate in _files(found, self._tree, self._label))
        held = [own[0].file for own in documents[: len(found.paths)]]
        held += filter(None, map(self._tree.file, found.originals))
        number, facts, later = None, found.facts, None
        if found.later is not None:
            identity, digest = found.later.identity, partial(self._digest, found)
            number = self._known.number_of(self._engine, identity, self._place, digest)
            if number is None and self._known.may_put_off(self._engine, self._place):
                later = cache(partial(self._notes, found.later, found.is_stale))
            elif number is None:
                facts = found.later.facts()
            self._known.note(self._engine, identity, self._place)
        notices = [str(_placed(each, self._label)) for each in found.notices if number is None]
        fresh = tuple(notice for notice in notices if notice not in self._told)
        self._told.update(fresh)
        labels, ties = tuple(file.label for file in held), tuple(found.ties)
        where = Whereabouts(self._engine, self._way, self._place, ties, labels, fresh)
        where = where._replace(is_traced=is_traced, is_aside=found.is_aside, known_as=number)
        note = records.note_of(facts, self._project, found.is_stale)
        name = f"{self._project}/{found.name}"
        source = Source(name, documents, layout=Layout.RECORD, whereabouts=where, notes=(note,))
        return source._replace(find_notes=later)

    def _notes(self, later: Later, is_stale: bool) -> tuple[Statement, ...]:
        try:
            with no_collection():
                return (records.note_of(later.facts(), self._project, is_stale),)
        except InputError as error:
            raise _placed(error, self._label) from error

    def _digest(self, found: Gathered) -> bytes:
        files = {path: self._tree.text(path) for path in found.paths} | found.made
        return Run("", [records.as_written(self._engine, files, self._way)]).digest()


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
