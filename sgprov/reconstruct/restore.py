"""Rebuild the selected runs and write them, to memory or to a directory."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import compress

from sgprov.compress.runset import RunSet, flags
from sgprov.errors import DamagedError, OutputError
from sgprov.ingest.engines import registry
from sgprov.model.documents import Document, Run
from sgprov.reconstruct.files import placed, save
from sgprov.reconstruct.formats import target_named, write
from sgprov.reconstruct.rebuild import rebuild
from sgprov.reconstruct.results import RebuiltDocument, Reconstruction
from sgprov.store.state import State
from sgprov.summarize.memory import no_collection


@no_collection()
def restore(
    state: State,
    runs: RunSet,
    directory: str | os.PathLike[str] | None,
    to: str | None,
    overwrite: bool,
) -> Reconstruction:
    target = None if to is None else target_named(to)
    if state.fault and directory is None and len(runs) != 1:
        state.whole()
    done: list[int] = []
    rebuilt = rebuild(state, runs) if directory is None else _undamaged(state, runs, done)
    documents, paths = [], []
    sources: list[Document] = []
    losses: dict[str, list[str]] = {}
    rebuilt = _noted(rebuilt, sources if directory is None else None)
    for path, document in placed(rebuilt, target, _names(state, runs)):
        try:
            text, lost = write(document, target)
        except OutputError as error:
            raise OutputError(f"{path} {error}") from error
        for loss in lost:
            losses.setdefault(loss.rpartition(" (")[0], []).append(f"{path}: {loss}")
        if directory is None:
            documents.append(RebuiltDocument(path, target or document.format, text, lost))
        else:
            errors = (
                "surrogateescape"
                if document.format in registry.FORMATS and not target
                else "backslashreplace"
            )
            paths.append(save(os.fspath(directory), path, text.encode(errors=errors), overwrite))
    notes = [
        one + f"; likewise {len(more):,} more documents" * bool(more)
        for one, *more in losses.values()
    ]
    if state.fault and directory is not None:
        notes.append(f"{state.path} is damaged, so runs may be missing: {state.fault}")
    good = runs if directory is None else RunSet(done)
    return Reconstruction(
        good, tuple(documents), tuple(paths), tuple(notes), runs - good, tuple(sources)
    )


def _noted(runs: Iterator[Run], sources: list[Document] | None) -> Iterator[Run]:
    for run in runs:
        if sources is not None:
            sources += run.documents
        yield run


def _names(state: State, runs: RunSet) -> Iterator[str]:
    for block in state.blocks:
        with suppress(DamagedError), state.decoding():
            if runs & state.runs_of(block):
                yield from compress(block.names(), flags(state.runs_of(block), runs))


def _undamaged(state: State, runs: RunSet, done: list[int]) -> Iterator[Run]:
    """Yield the runs that can be rebuilt, and note their numbers in `done`."""
    for block in state.blocks:
        wanted = runs & state.runs_of(block)
        try:
            for number, run in zip(wanted, rebuild(state, wanted), strict=True):
                done.append(number)
                yield run
        except DamagedError:
            continue
