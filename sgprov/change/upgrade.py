"""Bring a summary to today's format and rules, from the summary alone.

It all happens in one transaction, so a kill leaves the old file. The new blocks wait in a temporary
file until the last is ready: memory holds a few blocks, and readers are kept out only at the end.
"""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from sgprov.change import workers
from sgprov.change.admitting.admission import Admission
from sgprov.change.admitting.blocks import append
from sgprov.change.admitting.extending import join_events
from sgprov.change.admitting.relatives import Relatives
from sgprov.change.archiving.logs import lay_out
from sgprov.change.archiving.sharing import share_records
from sgprov.change.archiving.shelving import move_to_current_format
from sgprov.change.derive import derivations, suspecting
from sgprov.change.reports import Tally, UpgradeReport, upgraded_notice
from sgprov.compress.runset import NO_RUNS
from sgprov.errors import DamagedError, SummaryError
from sgprov.ingest.engines import plugins
from sgprov.ingest.engines.protocol import Event
from sgprov.model.projects import Sighting
from sgprov.reconstruct.kept_files import with_bytes
from sgprov.store.file import Store
from sgprov.store.ledger import Ledger, read_ledger
from sgprov.store.packing.pack import settle
from sgprov.store.packing.unpack import view
from sgprov.store.rows import FORMAT_VERSION
from sgprov.store.shelves import Archive
from sgprov.store.state import State
from sgprov.summarize.naming.keys import KeyRules, KeySpec
from sgprov.summarize.naming.same import Pairs, SameSpec
from sgprov.summarize.naming.same import parse as parse_same

if TYPE_CHECKING:
    from sgprov.store.writer import Writer


def upgrade(
    store: Store,
    key: KeySpec | None,
    same: SameSpec,
    jobs: int | None,
    progress: workers.Progress | None,
) -> UpgradeReport:
    named, pairs = None if key is None else KeyRules.parse(key), parse_same(same)
    processes = workers.process_count(jobs)

    def wanted(stored: KeyRules) -> KeyRules:
        return (named or stored).with_same(stored.same, pairs)

    with store.reading() as state:  # with nothing to do, a read-only file is no error
        if not (state.is_outdated or wanted(state.keys) != state.keys or _has_plugins(state)):
            state.check_changeable()
            return UpgradeReport(False, NO_RUNS, FORMAT_VERSION, tuple(state.keys.texts()))
    with store.writing() as writer:
        keys = wanted(writer.state.keys)
        derive_again(writer, keys, processes, progress)
        return UpgradeReport(True, writer.state.runs, FORMAT_VERSION, tuple(keys.texts()))


def _has_plugins(state: State) -> bool:
    """Nothing tells whether a plug-in has changed, so its runs are always read again."""
    used = {each.engine for each in read_ledger(state).sightings}
    return not used.isdisjoint(plugins.installed().engines)


@contextmanager
def writing_upgraded(
    store: Store, notices: list[str], processes: int = 1, same: Pairs = ()
) -> Iterator[Writer]:
    """Change a summary. One that is outdated, or lacks some of `same`, is derived again first."""
    with store.writing() as writer:
        state = writer.state
        keys = state.keys.with_same(same)
        if state.is_outdated or (keys != state.keys and state.runs):
            derive_again(writer, keys, processes)
            notices[:0] = [upgraded_notice(store.path)] if state.is_outdated else []
        yield writer


def derive_again(
    writer: Writer, keys: KeyRules, processes: int, progress: workers.Progress | None = None
) -> None:
    """Replace every block. A damaged one raises DamagedError before anything has changed."""
    state = writer.state
    blocks = state.whole()
    jobs = (
        job for own in blocks for job in derivations(state.packed(own), state.runs_of(own), keys)
    )
    advance = workers.counting(progress, len(state.runs))
    ledger = read_ledger(state)
    strays: list[Event] = []
    sightings: list[Sighting] = []
    try:
        with tempfile.TemporaryFile(prefix="sgprov-") as spool:
            with (
                suspecting(state.path, map(state.packed, blocks)),
                closing(workers.run_jobs(jobs, processes, advance)) as derived,
            ):
                for each in derived:
                    for packed in each.blocks:
                        settle(packed)
                        pickle.dump(packed, spool)
                    strays += each.strays
                    sightings += each.sightings
            end = spool.tell()
            spool.seek(0)
            if state.format_version < FORMAT_VERSION:
                move_to_current_format(writer)
            writer.start_anew(keys)
            while spool.tell() < end:
                packed = pickle.load(spool)
                append(writer, packed, {run: run for run in view(packed, packed.first).numbers})
    except OSError as error:
        cause = f"no room for the upgrade in {tempfile.gettempdir()} ({error.strerror})"
        raise SummaryError(f"{state.path} is unchanged: {cause}") from error
    seen = {each.run for each in ledger.sightings}
    sightings = [*(each for each in sightings if each.run not in seen), *ledger.sightings]
    writer.put_ledger(Ledger(sightings, ledger.given, ledger.removed))
    if writer.state.is_archive:
        _check_layouts(writer.state)
        share_records(writer)
        lay_out(writer, writer.state.runs)
    if strays:
        join_events(writer, strays, Admission(keys, Tally()), Relatives())


def _check_layouts(state: State) -> None:
    """Some files of an archive are made from their runs, which have just been read anew."""
    archive = Archive(state)
    for entry, data in with_bytes(archive, (e for e in archive.entries() if e.layout)):
        if isinstance(data, DamagedError):
            raise SummaryError(
                f"{state.path} is unchanged: {entry.path} would not come back"
            ) from data
