"""Rebuild the selected runs and write them, to memory or to a directory."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.errors import DamagedError, OutputError
from sgprov.ingest.engines import records
from sgprov.ingest.syntax.json_text import fingerprint
from sgprov.model.documents import FOLDER, LINK, Document, Run
from sgprov.model.memory import no_collection
from sgprov.reconstruct import kept_files
from sgprov.reconstruct.formats import target_named, write
from sgprov.reconstruct.free_paths import Paths
from sgprov.reconstruct.kept_files import with_bytes
from sgprov.reconstruct.kept_places import placement, run_namer
from sgprov.reconstruct.kept_records import RecordEntries
from sgprov.reconstruct.rebuild import rebuild, salvage_runs
from sgprov.reconstruct.record_places import record_folders
from sgprov.reconstruct.results import RebuiltDocument, Reconstruction
from sgprov.reconstruct.saving import link, make_folder, placed, save
from sgprov.reconstruct.writers.event_writer import events_of
from sgprov.store.shelves import LEFT_OUT, NO_RUN, RECORD, Archive, Entry
from sgprov.store.state import MENDING, State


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
    if state.salvage is None and (state.fault or runs & state.lost):
        state.whole()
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
    elif state.salvage is not None and not (output.damaged or output.lost):
        output.notes.append(f"{state.path} is damaged, but all of this came back; {MENDING}")
    return Reconstruction(
        runs - output.damaged,
        paths=tuple(output.written),
        losses=tuple(output.notes),
        damaged=output.damaged,
        damaged_files=tuple(output.lost),
        _are_files=state.is_archive and target is None,
        _may_lack_runs=bool(state.fault),
    )


def _in_memory(state: State, runs: RunSet, target: str | None) -> Reconstruction:
    if state.fault and len(runs) != 1:
        state.whole()
    rebuilt = list(rebuild(state, runs))
    folders = record_folders(state, runs) if any(run.notes for run in rebuilt) else {}
    documents = [
        RebuiltDocument(path, target or document.format, *_written(path, document, target))
        for path, document in placed(rebuilt, target, folders, Paths())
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
        e
        for e in archive.entries(runs)
        if e.path in wanted and e.kind not in (LEFT_OUT, LINK, RECORD)
    )
    for entry, data in with_bytes(archive, entries):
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
        one + (f"; likewise {len(more):,} more documents" if more else "")
        for one, *more in alike.values()
    ]


class _Output:
    """Writes below one directory.

    Damage raises DamagedError, so that the caller can salvage the summary and start again. There it
    costs only the runs and files that it touches.
    """

    def __init__(self, state: State, directory: str, overwrite: bool) -> None:
        self._state, self._directory, self._overwrite = state, directory, overwrite
        self._paths = Paths()
        self._has_files = False
        self._kept: set[tuple[str, int | str]] = set()  # a run's name; a document's number or path
        self.written: list[str] = []
        self.notes: list[str] = []
        self.damaged = NO_RUNS
        self.lost: list[str] = []

    def _met(self, error: DamagedError) -> None:
        if self._state.salvage is None:
            raise error

    def write_files(self, runs: RunSet, is_all: bool) -> tuple[RunSet, set[bytes]]:
        """Write an archive's files. Return the runs that may lack some, and the events written."""
        try:
            archive = Archive(self._state)
            entries, logs, events = kept_files.selection(archive, runs, is_all)
            entries = (of_records := RecordEntries(archive)).spelled_out(entries)
        except DamagedError as error:
            self._met(error)
            self.notes.append(f"the files cannot be listed, so the documents were rebuilt: {error}")
            self.lost.append("every file")
            return runs, set()
        name = run_namer(self._state, runs)
        plan = placement([*entries, *logs], name)
        places, self._paths, self._has_files = plan.places, plan.paths, bool(plan.places)
        wanted = (e for e in places if e not in logs and e.kind not in (FOLDER, LEFT_OUT))
        contents = chain(((e, logs[e]) for e in logs if e in places), with_bytes(archive, wanted))
        lost = self._write_contents(contents, places)
        for entry in sorted(places, key=lambda each: -len(places[each])):
            if entry.kind == FOLDER:
                make_folder(self._directory, places[entry], entry.modified)
            elif entry.kind == LEFT_OUT:
                had = f"it had {entry.size:,} bytes and SHA-256 {entry.key}"
                self.notes.append(f"{places[entry]} was not kept; {had}")
        self.lost += [places[entry] for entry in lost]
        self.lost += ["files whose listing is lost"] if archive.fault else []
        missing = {(entry.site, entry.version) for entry in lost}
        owners, broken = set(), {mark.run for mark in of_records.unreadable}
        for entry in (each for each in entries if each.run != NO_RUN):
            owners.add(entry.run)
            if (entry.site, entry.version) in missing:
                broken.add(entry.run)
            elif entry.content and entry.kind != LINK:
                self._kept |= {(name(entry.run), entry.document), (name(entry.run), entry.path)}
        whole = NO_RUNS if archive.fault else archive.covered & RunSet(owners - broken)
        return runs - whole, events

    def _write_contents(
        self, contents: Iterable[tuple[Entry, bytes | DamagedError]], places: Mapping[Entry, str]
    ) -> list[Entry]:
        """Return the entries that are lost."""
        links, lost = [], []
        for entry, data in contents:
            if isinstance(data, DamagedError):
                self._met(data)
                lost.append(entry)
            elif entry.kind == LINK:
                links.append((entry, data))
            else:
                marks = (bool(entry.is_executable), entry.modified)
                self.written.append(
                    save(self._directory, places[entry], data, self._overwrite, marks)
                )
        for entry, data in links:  # these come late, so that nothing is written through one
            self.written.append(
                link(self._directory, places[entry], data, self._overwrite, entry.modified)
            )
        return lost

    def write_documents(self, runs: RunSet, target: str | None, events: set[bytes]) -> None:
        folders = {} if target else record_folders(self._state, runs, self._has_files)
        rebuilt = (own for run in self._undamaged(runs) if (own := self._not_written(run, events)))
        losses = []
        for path, document in placed(rebuilt, target, folders, self._paths):
            text, lost = _written(path, document, target)
            is_record = records.is_record(document) and not target
            data = text.encode(errors="surrogateescape" if is_record else "backslashreplace")
            self.written.append(save(self._directory, path, data, self._overwrite))
            losses.append((path, lost))
        self.notes += _notes(losses)
        if losses and self._state.is_archive and target is None:
            self.notes.append(
                f"documents that were rebuilt, for want of their bytes: {len(losses):,}"
            )

    def _not_written(self, run: Run, events: set[bytes]) -> Run | None:
        if events and run.holds_events:
            written = {(e.path, e.place) for e in events_of(run) if fingerprint(e.value) in events}
            for each in run.documents:
                each.scopes[1:] = [
                    s for s in each.scopes[1:] if (each.path, int(s.id)) not in written
                ]
            run.documents = [each for each in run.documents if len(each.scopes) > 1]
        elif self._kept and not records.is_record(run.documents[0]):
            run.documents = [
                document
                for number, document in enumerate(run.documents)
                if self._kept.isdisjoint([(run.name, number), (run.name, run.name + document.path)])
            ]
        return run if run.documents else None

    def _undamaged(self, runs: RunSet) -> Iterator[Run]:
        for number, run in salvage_runs(self._state, runs):
            if isinstance(run, DamagedError):
                self._met(run)
                self.damaged |= {number}
            else:
                yield run
