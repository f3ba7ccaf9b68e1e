"""Copy the runs of other summaries into one, block by block. Only outdated ones are rebuilt."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import NamedTuple

from sgprov.change.admitting.admission import Admission
from sgprov.change.admitting.blocks import joined
from sgprov.change.admitting.events import admit_runs, join_events
from sgprov.change.admitting.relatives import Relatives
from sgprov.change.archiving.shelving import copy
from sgprov.change.derive import derive
from sgprov.change.reports import AddReport, Tally
from sgprov.change.upgrade import writing_upgraded
from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.errors import SummaryError
from sgprov.ingest.sources.files import File, open_raw
from sgprov.ingest.sources.spool import Spool
from sgprov.queries.selectors.runs import Runs, select
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.reconstruct.kept_files import selection
from sgprov.store.file import Store
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import unpack
from sgprov.store.shelves import NO_RUN, Archive, Entry, key_of
from sgprov.store.state import State
from sgprov.store.writer import Writer
from sgprov.summarize.naming.keys import KeyRules


def merge(
    store: Store, paths: Sequence[str], runs: Runs | None, where: str | None, replace: bool
) -> AddReport:
    """Read first and write afterwards, so that two merges never wait for each other's lock."""
    with ExitStack() as cleanup:
        return _merge(store, paths, runs, where, replace, Spool(cleanup))


def _merge(
    store: Store,
    paths: Sequence[str],
    runs: Runs | None,
    where: str | None,
    replace: bool,
    spool: Spool,
) -> AddReport:
    store.check_writable()
    keys: dict[KeyRules, str] = {}
    if store.exists:
        with store.reading() as state:
            keys |= {state.keys: store.path} if state.runs else {}
    offered = []
    archives: dict[State, _Files] = {}
    for path in paths:
        with closing(Store(path)) as source, source.reading() as state:
            if store.exists and os.path.samefile(path, store.path):
                continue
            chosen = select(Snapshot(state), runs, where) if state.runs else NO_RUNS
            if state.is_archive:
                archives[state] = _files(state, chosen, runs is None and where is None, spool)
            if state.runs:
                keys.setdefault(state.keys, path)
                usable = state.whole() if state.fault or chosen & state.lost else state.blocks
                blocks = [block for block in usable if chosen & state.runs_of(block)]
                state.check_changeable()
                offered += [(state, state.packed(block), chosen) for block in blocks]
        if len(keys) > 1:
            made = " but ".join(f"{file} was made with {rules}" for rules, file in keys.items())
            advice = "`sgprov upgrade DB --key RULE` changes the key of a summary"
            raise SummaryError(f"cannot merge: {made}; {advice}")
    admission = Admission(next(iter(keys), KeyRules()), Tally(), replace)
    with writing_upgraded(store, admission.tally.notices) as writer:
        relatives, strays = Relatives(), []
        if replace:
            writer.forget_memos()
        for state, packed, chosen in offered:
            with state.decoding():
                if state.is_outdated:
                    packed, own = derive(_only(packed, chosen), state.keys)
                    strays += own
                numbers = admit_runs(writer, packed, chosen, admission, relatives)
            if state in archives:
                archives[state].numbers.update(numbers)
        for files in archives.values():
            files.copy_to(writer)
        if strays:
            join_events(writer, strays, admission, relatives)
    return admission.tally.report()


class _Files(NamedTuple):
    """What an archive has of some runs. `numbers` are theirs in the summary that takes them."""

    entries: list[Entry]
    contents: dict[str, File]
    covered: RunSet
    most_bytes: int
    numbers: dict[int, int]

    def copy_to(self, writer: Writer) -> None:
        if not writer.state.is_archive:
            writer.change_shelves((), (), self.most_bytes)
        numbers = self.numbers | {NO_RUN: NO_RUN}
        # A run that is not taken, because the summary knows more of it, leaves its files to no run.
        entries = [
            entry._replace(run=numbers.get(entry.run, NO_RUN))
            for entry in self.entries
            if entry.run in numbers or not entry.layout
        ]
        covered = RunSet(numbers[run] for run in self.covered if run in numbers)
        copy(writer, entries, self._read, covered)

    def _read(self, key: str) -> bytes:
        with open_raw(self.contents[key]) as stream:
            return stream.read()


def _files(state: State, runs: RunSet, is_all: bool, spool: Spool) -> _Files:
    archive = Archive(state)
    entries, logs, _ = selection(archive, runs, is_all)
    keys = sorted(
        {e.content for e in entries} - {""}, key=lambda k: getattr(archive.homes.get(k), "id", 0)
    )
    contents = {key: spool.keep(key, [archive.content(key)]) for key in keys}
    for entry, data in logs.items():
        entries.append(entry._replace(key=key_of(data), size=len(data)))
        contents[key_of(data)] = spool.keep(entry.path, [data])
    return _Files(entries, contents, archive.covered, archive.most_bytes, {})


def _only(packed: Packed, runs: RunSet) -> Packed:
    block = unpack(packed)
    if runs >= block.runs.keys():
        return packed
    return joined([(block, {run: run for run in block.runs if run in runs})])
