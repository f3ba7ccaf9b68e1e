"""Check a summary file, and that its sources come back the same."""

from __future__ import annotations

import os
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from sgprov.change.admitting import directory
from sgprov.change.admitting.relatives import Relatives
from sgprov.change.archiving.comparing import PathCheck, unrestorable
from sgprov.change.derive import as_returned
from sgprov.change.preparing import offers
from sgprov.change.preparing.event_batches import Logs
from sgprov.change.reports import Fault, Verification
from sgprov.compress import MALFORMED
from sgprov.compress.runset import NO_RUNS, RunSet, abbreviate
from sgprov.errors import DamagedError, InputError
from sgprov.ingest.events import family_of
from sgprov.ingest.limits import Limits
from sgprov.ingest.read import read_source
from sgprov.ingest.sources.find import Finder, Search
from sgprov.ingest.sources.inventory import Inventory
from sgprov.ingest.sources.known_runs import KnownRuns, Remembered
from sgprov.ingest.syntax.json_text import fingerprint
from sgprov.locks import lies_within
from sgprov.model.documents import FOLDER, SHARED, Run
from sgprov.reconstruct.kept_places import Placement, placement, run_namer
from sgprov.reconstruct.kept_records import RecordEntries
from sgprov.reconstruct.rebuild import rebuild, rebuild_one, salvage_runs
from sgprov.reconstruct.writers.event_writer import events_of
from sgprov.store.catalogue import catalogue_of, empty_catalogue
from sgprov.store.ledger import has_ledger, read_ledger, read_projects
from sgprov.store.packing.packed import OUTLINES
from sgprov.store.rows import RULES
from sgprov.store.shelves import Archive
from sgprov.store.state import MENDING, Salvage, State


def verify(
    state: State, runs: RunSet, paths: Sequence[Any], search: Search, limits: Limits
) -> Verification:
    """Damage raises DamagedError, unless the state is what has been salvaged."""
    faults = list(_faults_in_file(state, runs))
    kept = _kept_files(state, state.runs if paths else runs, faults) if state.is_archive else None
    if faults and state.salvage is None:
        raise state.damaged(faults[0].fault)
    if state.salvage is not None:
        faults = _with_cause(state.salvage, faults)
    compared, notices = [], list(_holding_summary(state.path, paths))
    with ExitStack() as cleanup:
        logs = Logs(limits, cleanup)
        known = KnownRuns(partial(_as_settled, state), takes_traces=not state.is_outdated)
        finder = Finder(search, limits, cleanup, known=known)
        inventory = Inventory(0, state.path, cleanup)
        found = list(offers.listed(offers.find(paths, finder, None), finder, inventory, []))
        files = sum(item.kind != FOLDER for item in inventory.items.values())
        if kept is not None:
            comparison, covered = kept
            faults += [Fault(str(error), NO_RUNS) for error in finder.unopened]
            faults += comparison.faults(inventory)
            if paths and not (inventory.items or faults):
                raise InputError("the paths hold no file")
            notices += [*comparison.notices, *(opened := inventory.opened_notices())]
            if lacking := runs - covered:
                notices.append(f"the archive lacks the bytes of runs {abbreviate(lacking, 60)}")
            return Verification(
                runs, files, tuple(faults), tuple(notices), True, files, bool(opened)
            )
        read = 0
        for source in found:
            try:
                if isinstance(source, InputError):
                    raise source
                reading = read_source(source, limits)
                notices += reading.notices
                read += len(reading.labels) + (reading.log is not None)
                faults += [Fault(str(error), NO_RUNS) for error in reading.faults]
                if reading.log is not None:
                    logs.take(reading.log)
                elif reading.run is not None:
                    compared.append(_compare(state, reading.run))
            except (InputError, DamagedError) as error:
                faults.append(Fault(str(error), NO_RUNS))
        try:
            compared += _compare_events(state, logs)
        except (InputError, DamagedError) as error:
            faults.append(Fault(str(error), NO_RUNS))
        faults += [Fault(str(error), NO_RUNS) for error in logs.faults]
        notices += finder.notices
    compared = [each for each in compared if runs == state.runs or each.runs & runs]
    faults += [each for each in compared if each.fault]
    checked = len(compared)
    if paths and not checked and not faults:
        raise InputError("no provenance of the selected runs was found in the paths")
    if files > read:
        others = f"{files - read:,} of the {files:,} files in the paths are not kept"
        notices.append(f"{others}, and no file is kept byte for byte; see summarize --archive")
    return Verification(runs, checked, tuple(faults), tuple(notices), False, files)


def _kept_files(state: State, runs: RunSet, faults: list[Fault]) -> tuple[PathCheck, RunSet]:
    """Bring back the files of some runs. Return what is whole, and the runs that are covered."""
    try:
        archive = Archive(state)
        stored = archive.entries(None if runs == state.runs else runs)
        entries = RecordEntries(archive).spelled_out(stored)
        plan = placement(entries, run_namer(state, runs))
        lost, own = unrestorable(archive, plan)
    except DamagedError as error:
        faults.append(Fault(f"the files cannot be restored: {error.cause}", runs))
        return PathCheck(Placement(), ()), runs
    faults += [Fault(archive.fault, NO_RUNS), *own] if archive.fault else own
    return PathCheck(plan, lost), archive.covered


def _with_cause(salvage: Salvage, faults: list[Fault]) -> list[Fault]:
    if not faults:
        return [Fault(f"{salvage.cause}. Nothing that was checked is lost: {MENDING}", NO_RUNS)]
    if salvage.missing_bytes:
        return [Fault(f"the file lacks its last {salvage.missing_bytes:,} bytes", NO_RUNS), *faults]
    return faults


def _as_settled(state: State) -> Remembered:
    """An old log is not held against a run that the summary has, which was seen more fully."""
    own = directory.remembered(state, with_digests=False)
    return own._replace(sightings=[each._replace(status="") for each in own.sightings])


def _holding_summary(summary: str, paths: Sequence[Any]) -> Iterator[str]:
    """Both the summary and a link to it are gone with their folder."""
    places = [os.path.realpath(summary), os.path.realpath(os.path.dirname(summary))]
    for path in map(os.fspath, paths):
        if os.path.isdir(path) and any(lies_within(at, os.path.realpath(path)) for at in places):
            yield f"{summary} itself lies in {path}; move it out before you delete that"


def _faults_in_file(state: State, runs: RunSet) -> Iterator[Fault]:
    if state.fault:
        yield Fault(f"{state.fault}; `reconstruct -o` still writes every readable block", NO_RUNS)
    if state.format_version > 1 and RULES not in state.settings:
        yield Fault("its settings are unreadable", NO_RUNS)
    if state.lost & runs:
        yield Fault("a block is missing, or its row fails its checksum", state.lost & runs)
    # A salvage copies only the rows that have a checksum, which those of the catalogue have not.
    expected, whole = empty_catalogue(), state.is_whole and state.salvage is None
    for stored in state.blocks:
        if not runs & state.runs_of(stored):
            whole = False
            continue
        block = stored.fresh()
        try:
            expected.update(catalogue_of(block))
            for name in ("graph", *OUTLINES) if block.has_outline else ("graph",):
                block.elements(name)
            if RunSet(block.numbers) != state.runs_of(stored):
                raise ValueError(f"block {stored.id} lists other runs than the summary does")
        except MALFORMED as error:
            whole = False
            yield Fault(str(error), state.runs_of(stored))
            continue
        broken = defaultdict(list)
        for number, run in salvage_runs(state, runs & state.runs_of(stored)):
            if isinstance(run, DamagedError):
                broken[run.cause].append(number)
        yield from (Fault(cause, RunSet(numbers)) for cause, numbers in broken.items())
    try:
        yield from (Fault(f"SQLite: {text}", NO_RUNS) for text in state.sqlite_faults())
        if missing := expected.supernodes - state.supernodes.keys():
            yield Fault(f"supernode {min(missing)} is missing", NO_RUNS)
        if whole and state.catalogue() != expected.without(state.rostered)[1:]:
            yield Fault("the tables superedge and attribute do not match the blocks", NO_RUNS)
        if has_ledger(state):
            read_ledger(state)
            read_projects(state)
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
        same = [
            n
            for n in numbers
            if as_returned(rebuild_one(state, n), lenient=True).digest() == digest
        ]
    if not same:
        cause = "differs from the run of that name" if named else "is not in the summary"
        folders = [source.name[:cut] for cut, mark in enumerate(source.name) if mark == "/"]
        if not named and directory.entries(state, folders):
            cause += " by itself; give the --run-dirs that it was summarized with"
        return Fault(f"{source.name} {cause}", RunSet(entry.number for entry in named.values()))
    returned = as_returned(rebuild_one(state, same[0]))
    fault = "" if returned.digest() == digest else f"{source.name} does not come back the same"
    return Fault(fault, RunSet(same[:1]))


def _compare_events(state: State, logs: Logs) -> list[Fault]:
    """Return for each log the runs that hold its events, and a fault if any is lacking."""
    relatives, lacking = Relatives(), Counter[str]()
    homes: dict[str, set[int]] = defaultdict(set)
    for batch in logs.batches(1):
        events = [event for group in batch.events() for event in group]
        related = relatives.runs(state, {each for e in events for each in family_of(e.value)})
        if state.is_outdated:  # it kept a declaration in the run of the event before
            related = state.runs
        stored = {
            fingerprint(event.value): number
            for number, run in zip(related, rebuild(state, related), strict=True)
            for event in events_of(run)
        }
        for event in events:
            home = stored.get(fingerprint(event.value))
            lacking[event.path] += home is None
            homes[event.path].update([] if home is None else [home])
    return [
        Fault(
            (
                f"{count} events of {path.removeprefix(SHARED)} are not in the summary"
                if count
                else ""
            ),
            RunSet(homes[path]),
        )
        for path, count in lacking.items()
    ]
