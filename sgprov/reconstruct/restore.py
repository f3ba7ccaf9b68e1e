"""Rebuild the selected runs and write them, to memory or to a directory."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import compress

from sgprov.compress.runset import NO_RUNS, RunSet, flags
from sgprov.errors import DamagedError, OutputError
from sgprov.ingest.engines import registry
from sgprov.ingest.formats.openlineage.events import fingerprint
from sgprov.model.documents import FOLDER, LINK, Document, Run
from sgprov.reconstruct import kept_files
from sgprov.reconstruct.files import link, make_folder, placed, save
from sgprov.reconstruct.formats import target_named, write
from sgprov.reconstruct.paths import Paths
from sgprov.reconstruct.rebuild import rebuild
from sgprov.reconstruct.results import RebuiltDocument, Reconstruction
from sgprov.reconstruct.writers.openlineage import events_of
from sgprov.store.shelves import LEFT_OUT, NO_RUN, Archive
from sgprov.store.state import State
from sgprov.summarize.memory import no_collection


def restore(
    state: State,
    runs: RunSet,
    directory: str | os.PathLike[str] | None,
    to: str | None,
    overwrite: bool,
    is_all: bool,
) -> Reconstruction:
    """With `is_all`, no runs were selected, and an archive also gives the files of no run."""
    target = None if to is None else target_named(to)
    with no_collection():
        if directory is None:
            return _in_memory(state, runs, target)
        output = _Output(state, os.fspath(directory), overwrite)
        rest, events = runs, set[bytes]()
        if state.is_archive and target is None:
            rest, events = output.write_files(runs, is_all)
        output.write_documents(rest, target, events)
    if state.fault:
        output.notes.append(f"{state.path} is damaged, so runs may be missing: {state.fault}")
    good, paths = runs - output.damaged, tuple(output.written)
    return Reconstruction(
        good, (), paths, tuple(output.notes), output.damaged, (), tuple(output.lost)
    )


def _in_memory(state: State, runs: RunSet, target: str | None) -> Reconstruction:
    if state.fault and len(runs) != 1:
        state.whole()
    rebuilt = list(rebuild(state, runs))
    documents = [
        RebuiltDocument(path, target or document.format, *_written(path, document, target))
        for path, document in placed(rebuilt, target, _names(state, runs).values(), Paths())
    ]
    if state.is_archive and target is None:
        documents = _as_kept(Archive(state), runs, documents)
    notes = _notes((each.path, each.losses) for each in documents)
    sources = tuple(document for run in rebuilt for document in run.documents)
    return Reconstruction(runs, tuple(documents), (), tuple(notes), NO_RUNS, sources)


def _as_kept(
    archive: Archive, runs: RunSet, documents: list[RebuiltDocument]
) -> list[RebuiltDocument]:
    """Give each document the text of its file, where the archive has one such file, in UTF-8."""
    wanted = {each.path for each in documents}
    texts: dict[str, set[str]] = {}
    entries = (
        e for e in archive.entries(runs) if e.path in wanted and e.kind not in (LEFT_OUT, LINK)
    )
    for entry, data in kept_files.with_bytes(archive, entries):
        if isinstance(data, DamagedError):
            raise data
        with suppress(UnicodeError):
            texts.setdefault(entry.path, set()).add(data.decode())
    return [
        replace(each, text=own.pop()) if len(own := texts.get(each.path, set())) == 1 else each
        for each in documents
    ]


def _written(path: str, document: Document, target: str | None) -> tuple[str, tuple[str, ...]]:
    try:
        return write(document, target)
    except OutputError as error:
        raise OutputError(f"{path} {error}") from error


def _notes(losses: Iterable[tuple[str, tuple[str, ...]]]) -> list[str]:
    alike: dict[str, list[str]] = {}
    for path, own in losses:
        for loss in own:
            alike.setdefault(loss.rpartition(" (")[0], []).append(f"{path}: {loss}")
    return [
        one + f"; likewise {len(more):,} more documents" * bool(more)
        for one, *more in alike.values()
    ]


def _names(state: State, runs: RunSet) -> dict[int, str]:
    names: dict[int, str] = {}
    for block in state.blocks:
        with suppress(DamagedError), state.decoding():
            if own := runs & state.runs_of(block):
                names.update(
                    zip(
                        own, compress(block.names(), flags(state.runs_of(block), runs)), strict=True
                    )
                )
    return names


class _Output:
    """Writes below one directory. Damage costs only the runs and files that it touches."""

    def __init__(self, state: State, directory: str, overwrite: bool) -> None:
        self._state, self._directory, self._overwrite = state, directory, overwrite
        self._paths = Paths()
        self._kept: set[str] = set()  # the paths of runs' own files
        self.written: list[str] = []
        self.notes: list[str] = []
        self.damaged = NO_RUNS
        self.lost: list[str] = []

    def write_files(self, runs: RunSet, is_all: bool) -> tuple[RunSet, set[bytes]]:
        """Write an archive's files. Return the runs that may lack some, and the events written."""
        try:
            archive = Archive(self._state)
            entries, logs, events = kept_files.selection(archive, runs, is_all)
        except DamagedError as error:
            self.notes.append(f"the files cannot be listed, so the documents were rebuilt: {error}")
            self.lost.append("every file")
            return runs, set()
        names = _names(self._state, runs)
        places = kept_files.places(
            [*entries, *logs], lambda run: names.get(run, f"run{run}"), self._paths
        )
        links, broken = [], set()
        stored = kept_files.with_bytes(
            archive, (e for e in places if e not in logs and e.kind != FOLDER)
        )
        for entry, data in (*logs.items(), *stored) if logs else stored:
            if isinstance(data, DamagedError):
                self.lost.append(places[entry])
                broken.add(entry.run)
            elif entry.kind == LINK:
                links.append((entry, data))
            else:
                marks = (bool(entry.is_executable), entry.modified)
                self.written.append(
                    save(self._directory, places[entry], data, self._overwrite, marks)
                )
                self._kept.add(places[entry] if entry.run != NO_RUN else "")
        for entry, data in links:  # these come late, so that nothing is written through one
            self.written.append(
                link(self._directory, places[entry], data, self._overwrite, entry.modified)
            )
        folders = [entry for entry in places if entry.kind == FOLDER]
        for entry in sorted(folders, key=lambda each: -len(places[each])):
            make_folder(self._directory, places[entry], entry.modified)
        self.notes += [
            f"{entry.path} was not kept; it had {entry.size:,} bytes and SHA-256 {entry.key}"
            for entry in dict.fromkeys(
                e._replace(run=NO_RUN) for e in entries if e.kind == LEFT_OUT
            )
        ]
        owners = RunSet({entry.run for entry in entries} - broken - {NO_RUN})
        return runs - (archive.covered & owners), events

    def write_documents(self, runs: RunSet, target: str | None, events: set[bytes]) -> None:
        names, losses = _names(self._state, runs).values(), []
        rebuilt = (own for run in self._undamaged(runs) if (own := self._not_written(run, events)))
        for path, document in placed(rebuilt, target, names, self._paths):
            text, lost = _written(path, document, target)
            is_record = document.format in registry.FORMATS and not target
            data = text.encode(errors="surrogateescape" if is_record else "backslashreplace")
            self.written.append(save(self._directory, path, data, self._overwrite))
            losses.append((path, lost))
        self.notes += _notes(losses)
        if losses and self._state.is_archive and target is None:
            self.notes.append(
                f"{len(losses):,} documents have no bytes in the archive, and were rebuilt"
            )

    def _not_written(self, run: Run, events: set[bytes]) -> Run | None:
        if events and run.holds_events:
            written = {(e.path, e.place) for e in events_of(run) if fingerprint(e.value) in events}
            for each in run.documents:
                each.scopes[1:] = [
                    s for s in each.scopes[1:] if (each.path, int(s.id)) not in written
                ]
            run.documents = [each for each in run.documents if len(each.scopes) > 1]
        elif self._kept:
            run.documents = [d for d in run.documents if run.name + d.path not in self._kept]
        return run if run.documents else None

    def _undamaged(self, runs: RunSet) -> Iterator[Run]:
        done = []
        for block in self._state.blocks:
            wanted = runs & self._state.runs_of(block)
            with suppress(DamagedError):
                for number, run in zip(wanted, rebuild(self._state, wanted), strict=True):
                    done.append(number)
                    yield run
        self.damaged = runs - RunSet(done)
