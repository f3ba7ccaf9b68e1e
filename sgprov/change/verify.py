"""Check a summary file, and that its sources come back the same."""

from __future__ import annotations

import sqlite3
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from sgprov.change.admitting import directory
from sgprov.change.admitting.events import stored_relatives
from sgprov.change.derive import as_returned, read_again
from sgprov.change.preparing import sources
from sgprov.change.reports import Fault, Verification
from sgprov.compress import MALFORMED
from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.errors import DamagedError, InputError
from sgprov.ingest.limits import Limits
from sgprov.ingest.read import read_source
from sgprov.ingest.sources.find import Finder
from sgprov.model.documents import Document, Run
from sgprov.reconstruct.rebuild import rebuild_block, rebuild_one
from sgprov.store.catalogue import catalogue_of, empty_catalogue
from sgprov.store.state import State


def verify(
    state: State, runs: RunSet, paths: Iterable[Any], run_dirs: str | None, limits: Limits
) -> Verification:
    faults = list(_faults_in_file(state, runs))
    checked = 0
    with ExitStack() as cleanup:
        for source in sources.find(paths, Finder(run_dirs, limits, cleanup), None):
            try:
                if isinstance(source, InputError):
                    raise source
                if (run := read_source(source, limits).run) is not None:
                    compared = (
                        _compare_events(state, run) if run.holds_events else _compare(state, run)
                    )
                    if runs == state.runs or compared.runs & runs:
                        checked += 1
                        faults += [compared] if compared.fault else []
            except (InputError, DamagedError) as error:
                faults.append(Fault(str(error), NO_RUNS))
    if paths and not checked and not faults:
        raise InputError("no provenance of the selected runs was found in the paths")
    return Verification(runs, checked, tuple(faults))


def _faults_in_file(state: State, runs: RunSet) -> Iterator[Fault]:
    if state.fault:
        yield Fault(f"{state.fault}; `reconstruct -o` still writes every readable block", NO_RUNS)
    if state.lost & runs:
        yield Fault("a block is missing, or its row fails its checksum", state.lost & runs)
    expected, whole = empty_catalogue(), state.is_whole
    for stored in state.blocks:
        if not runs & state.runs_of(stored):
            whole = False
            continue
        block = stored.fresh()
        try:
            expected.update(catalogue_of(block))
            if RunSet(block.numbers) != state.runs_of(stored):
                raise ValueError(f"block {stored.id} lists other runs than the summary does")
            deque(rebuild_block(block, runs & state.runs_of(stored)), 0)
        except MALFORMED as error:
            whole = False
            yield Fault(str(error), state.runs_of(stored))
    try:
        yield from (Fault(f"SQLite: {text}", NO_RUNS) for text in state.sqlite_faults())
        if missing := expected.supernodes - state.supernodes.keys():
            yield Fault(f"supernode {min(missing)} is missing", NO_RUNS)
        if whole and state.catalogue() != expected[1:]:
            yield Fault("the tables superedge and attribute do not match the blocks", NO_RUNS)
    except (DamagedError, sqlite3.DatabaseError) as error:
        yield Fault(f"the runs can be rebuilt but not queried: {error.__cause__ or error}", NO_RUNS)


def _compare(state: State, source: Run) -> Fault:
    """Find a source's run by its name, or else by its content."""
    digest = source.digest()
    named = directory.entries(state, [source.name])
    same = [entry.number for entry in named.values() if entry.digest == digest]
    same = same or list(directory.with_digests(state, {digest}).values())
    if not same and state.is_outdated:  # its digests are those of an earlier reader
        numbers = (entry.number for entry in named.values())
        same = [n for n in numbers if read_again(rebuild_one(state, n)).digest() == digest]
    if not same:
        cause = "differs from the run of that name" if named else "is not in the summary"
        folders = [source.name[:cut] for cut, mark in enumerate(source.name) if mark == "/"]
        if not named and directory.entries(state, folders):
            cause += " by itself; give the --run-dirs that it was summarized with"
        return Fault(f"{source.name} {cause}", RunSet(entry.number for entry in named.values()))
    returned = Run("", list(map(as_returned, rebuild_one(state, same[0]).documents)))
    fault = "" if returned.digest() == digest else f"{source.name} does not come back the same"
    return Fault(fault, RunSet(same[:1]))


def _compare_events(state: State, file: Run) -> Fault:
    def digests(documents: Iterable[Document]) -> set[bytes]:
        events = (replace(scope, id="") for document in documents for scope in document.scopes[1:])
        return {Run("", [Document("", [event])]).digest() for event in events}

    related, runs = stored_relatives(state, [file])
    stored = (document for run in runs.values() for document in run.documents)
    lacking = len(digests(file.documents) - digests(map(as_returned, stored)))
    return Fault(
        f"{lacking} events of {file.name} are not in the summary" if lacking else "", related
    )
