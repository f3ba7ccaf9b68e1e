"""Copy the runs of other summaries into one, block by block. Only outdated ones are rebuilt.

A damaged summary gives what can be salvaged of it, so a merge into a new file is how one is mended.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import TYPE_CHECKING

from sgprov.change.admitting.admission import Admission
from sgprov.change.admitting.extending import admit_runs, join_events
from sgprov.change.admitting.planning import Arrival, Policy
from sgprov.change.admitting.relatives import Relatives
from sgprov.change.archiving.copying import OfferedFiles
from sgprov.change.derive import Derived, derivations, suspecting
from sgprov.change.reports import AddReport, Tally
from sgprov.change.upgrade import writing_upgraded
from sgprov.change.workers import unheard
from sgprov.compress.runset import NO_RUNS, RunSet, abbreviate, union
from sgprov.errors import DamagedError, InputError, SummaryError, some_of
from sgprov.ingest.engines.protocol import Event
from sgprov.ingest.sources.files import Spool
from sgprov.model.projects import Sighting
from sgprov.queries.selectors.runs import Runs, select
from sgprov.queries.snapshot.selection import Selection
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.reconstruct.rebuild import salvage_runs
from sgprov.store.file import Store
from sgprov.store.ledger import Ledger, read_ledger
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import view
from sgprov.store.state import State, StoredBlock
from sgprov.summarize.naming.keys import KeyRules
from sgprov.summarize.naming.same import Pairs

if TYPE_CHECKING:
    from sgprov.store.writer import Writer


def merge(
    store: Store, paths: Sequence[str], runs: Runs | None, where: str | None, replace: bool
) -> AddReport:
    """Read first and write afterwards, so that two merges never wait for each other's lock."""
    store.check_writable()
    keys: dict[KeyRules, str] = {}
    same: list[Pairs] = []
    if store.exists:
        with store.reading() as state:
            keys |= {KeyRules(state.keys.rules): store.path} if state.runs else {}
            same = [state.keys.same]
    with ExitStack() as cleanup:
        read, offers = partial(_Offer, runs=runs, where=where, spool=Spool(cleanup)), []
        for path in paths:
            if store.exists and os.path.exists(path) and os.path.samefile(path, store.path):
                continue
            with closing(Store(path)) as source:
                offers.append(source.salvaging(read))
            if offers[-1].keys is not None:
                keys.setdefault(KeyRules(offers[-1].keys.rules), path)
                same.append(offers[-1].keys.same)
            if len(keys) > 1:
                made = " but ".join(f"{file} was made with {rules}" for rules, file in keys.items())
                advice = "`sgprov upgrade DB --key RULE` changes the key of a summary"
                raise SummaryError(f"cannot merge: {made}; {advice}")
        common = next(iter(keys), KeyRules()).with_same(*same)
        admission = Admission(common, Tally(), Policy(replace))
        with writing_upgraded(store, admission.tally.notices, same=common.same) as writer:
            relatives, strays = Relatives(), list[Event]()
            if replace:
                writer.forget_memos()
            for offer in offers:
                strays += offer.admit(writer, admission, relatives)
            if strays:
                join_events(writer, strays, admission, relatives)
    report = admission.tally.report()
    for offer in offers:  # the runs of these gaps have the numbers of their own summary
        report = offer.selection.kept_in(report)
    return report


class _Offer:
    """All that is taken from one summary. `losses` say what a salvaged one could not give."""

    def __init__(self, state: State, runs: Runs | None, where: str | None, spool: Spool) -> None:
        self._path, self._salvage = state.path, state.salvage
        self.selection = select(Snapshot(state), runs, where) if state.runs else Selection(NO_RUNS)
        self._chosen = self.selection.runs
        self._is_outdated = state.is_outdated
        self._losses = [state.fault] if state.fault else []
        self.keys = state.keys if state.runs else None
        state.check_changeable()
        if state.salvage is None and (state.fault or self._chosen & state.lost):
            state.whole()
        try:
            self._ledger = read_ledger(state)
        except DamagedError:
            if state.salvage is None:
                raise
            self._ledger, self._is_outdated = Ledger(), True
            self._losses.append("where its projects were, and the names that they were given")
        self._is_partial = False
        self._blocks = self._readable(state)
        is_all = runs is None and where is None
        self._files = OfferedFiles(state, self._chosen, is_all, spool) if state.is_archive else None
        if self._files and self._files.fault:
            self._losses.append(self._files.fault)
        if self._files and self._files.lost:
            self._losses.append(some_of(self._files.lost, 20))

    def _readable(self, state: State) -> list[Packed]:
        blocks, taken = [], []
        for block in state.blocks:
            try:
                if self._chosen & state.runs_of(block):
                    blocks.append(state.packed(block))
                    taken.append(state.runs_of(block))
            except DamagedError:
                if state.salvage is None:
                    raise
                with suppress(DamagedError):
                    rest, whole = _whole_runs(state, block)
                    blocks += [rest] if whole else []
                    taken.append(whole)
        if lost := self._chosen - union(taken):
            self._losses.append(f"runs {abbreviate(lost, 200)}")
            self._chosen -= lost
            self._is_partial = True
        return blocks

    def admit(self, writer: Writer, admission: Admission, relatives: Relatives) -> list[Event]:
        """Return the events that format 1 kept in a run to which they do not belong."""
        if self._files:
            self._files.settle_sources(writer)
        sources = self._files.sources_by_run() if self._files else {}
        sightings: dict[int, list[Sighting]] = defaultdict(list)
        for sighting in self._ledger.sightings:
            sightings[sighting.run].append(sighting)
        numbers, strays = dict[int, int](), list[Event]()
        for stored in self._blocks:
            with suspecting(self._path, [stored]):
                for derived in self._as_of_today(stored, admission.keys):
                    found = derived.sightings
                    sightings |= {each.run: sightings[each.run] or [each] for each in found}
                    strays += derived.strays
                    for packed in derived.blocks:
                        arrivals = {
                            run: Arrival(
                                sources=sources.get(run, frozenset()),
                                sightings=tuple(sightings.get(run, ())),
                                project=self._ledger.given_to(run),
                            )
                            for run in view(packed, packed.first).numbers
                        }
                        numbers |= admit_runs(
                            writer, packed, self._chosen, admission, relatives, arrivals
                        )
        if self._files:
            self._files.copy_to(writer, numbers)
        if self._ledger.removed and writer.state.runs:
            own = read_ledger(writer.state)
            writer.put_ledger(Ledger(own.sightings, own.given, own.removed | self._ledger.removed))
        tally = admission.tally
        tally.rejected += [
            InputError(f"lost to damage: {each}", self._path) for each in self._losses
        ]
        if self._salvage is not None and not self._losses:
            tally.notices.append(f"{self._path} is damaged, but nothing that was taken is lost")
        return strays

    def _as_of_today(self, packed: Packed, keys: KeyRules) -> Iterator[Derived]:
        if not (self._is_outdated or keys != self.keys or (self._is_partial and packed.is_history)):
            return iter([Derived([packed], [], [])])
        runs = self._chosen & RunSet(view(packed, packed.first).numbers)
        return (job(unheard) for job in derivations(packed, runs, keys))


def _whole_runs(state: State, block: StoredBlock) -> tuple[Packed, RunSet]:
    """Return the parts that a damaged history still has, and the runs that need no others."""
    opened, parts = state.opened(block), {}
    with state.decoding():
        for name in opened.parts:
            with suppress(ValueError):
                parts[name] = opened.parts[name]
    found = salvage_runs(state, state.runs_of(block))
    whole = RunSet(number for number, run in found if not isinstance(run, DamagedError))
    return opened._replace(parts=parts), whole
