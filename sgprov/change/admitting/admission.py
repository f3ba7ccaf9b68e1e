"""Admit packed runs to a summary: skip, rename, replace or append each. This holds the lock."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from sgprov.change.admitting import blocks, directory
from sgprov.change.admitting.directory import Entry, versions
from sgprov.change.archiving.shelving import forget
from sgprov.change.derive import with_stored_notes
from sgprov.change.reports import Tally
from sgprov.compress.runset import RunSet
from sgprov.errors import InputError, SummaryError
from sgprov.ingest.engines.records import RECORD, STALE
from sgprov.queries.contracts.check import check
from sgprov.queries.contracts.rules import Contract
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.store.packing.pack import pack_runs
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import unpack, view
from sgprov.store.state import State
from sgprov.summarize.naming.keys import KeyRules
from sgprov.summarize.terms import RunInfo

if TYPE_CHECKING:
    from sgprov.store.writer import Writer


@dataclass(slots=True)
class _Plan:
    """`places` maps a number in the summary to the offered run that takes it."""

    places: dict[int, int] = field(default_factory=dict)
    renamed: dict[int, str] = field(default_factory=dict)
    skipped: int = 0
    same: dict[int, int] = field(
        default_factory=dict
    )  # offered runs, and the stored that equal them
    lacking_notes: dict[int, int] = field(default_factory=dict)  # places, of runs that know less


def _kinds(notes: str) -> set[str]:
    return {entry.partition("=")[0] for entry in notes.split()}


def _knows_more(stored: Entry, size: int, notes: str) -> bool:
    """An engine's record of a run grows while it runs, and loses parts when it is cleaned."""
    return STALE in _kinds(notes) or (RECORD in _kinds(stored.notes) and stored.size > size)


def check_keys(state: State, keys: KeyRules) -> None:
    if state.runs and state.keys != keys:
        raise SummaryError(
            f"{state.path} was made with {state.keys}, not {keys}. To change its key:"
            f" sgprov upgrade {state.path} {keys}"
        )


@dataclass(frozen=True, slots=True)
class Admission:
    keys: KeyRules
    tally: Tally
    replace: bool = False
    contract: Contract | None = None

    def admit(self, writer: Writer, packed: Packed, wanted: RunSet | None = None) -> dict[int, int]:
        """Admit the runs of a block, or the `wanted` ones. Return the number that each now has."""
        check_keys(writer.state, self.keys)
        writer.state.whole()
        writer.set_keys(self.keys)
        state = writer.state
        infos = view(packed, packed.first).infos()
        offered = {run: info for run, info in infos.items() if wanted is None or run in wanted}
        plan = self._plan(state, offered)
        if plan.lacking_notes:
            packed = with_stored_notes(state, packed, plan.lacking_notes)
            return self.admit(writer, packed, wanted)
        if self.contract is not None and plan.places:
            broken = self._broken(writer, self.contract, packed, plan)
            for run, cause in broken.items():
                self.tally.rejected.append(InputError(cause, offered.pop(run).name or "document"))
            state = writer.state
            plan = self._plan(state, offered) if broken else plan
        new = {run: number for number, run in plan.places.items() if number >= state.next_run}
        old = {run: number for number, run in plan.places.items() if number < state.next_run}
        self._count(state, plan, offered, new)
        forget(writer, RunSet(number for run, number in old.items() if run not in plan.same))
        infos |= {run: infos[run]._replace(name=name) for run, name in plan.renamed.items()}
        if plan.renamed:
            packed = packed._replace(parts=packed.parts | {"runs": pack_runs(infos)})
        if len(new) == packed.width and list(new) == sorted(new):
            blocks.append(writer, packed._replace(first=state.next_run))
        elif plan.places:
            fresh = unpack(packed)
            blocks.replace(writer, fresh, old)
            if new:
                blocks.append(writer, blocks.joined([(fresh, new)]))
        self.tally.added |= RunSet(new.values())
        self.tally.replaced |= RunSet(old.values())
        return plan.same | new | old

    def _plan(self, state: State, offered: Mapping[int, RunInfo]) -> _Plan:
        names = {info.name for info in offered.values()}
        if "" in names:
            names |= {f"run{state.next_run + index}" for index in range(len(offered))}
        known = directory.entries(state, names - {""})
        plan, following = _Plan(), state.next_run
        for run, (wish, digest, size, notes) in offered.items():
            is_record = bool(notes) and not _kinds(notes).isdisjoint((RECORD, STALE))
            for name in versions(wish or f"run{following}"):
                entry = known.get(name)
                if entry is None or (
                    wish and (self.replace or is_record or entry.digest == digest)
                ):
                    break
            if (
                entry is not None
                and is_record
                and not self.replace
                and _knows_more(entry, size, notes)
            ):
                plan.skipped += 1
                continue
            if entry is not None and entry.digest == digest:
                plan.same[run] = entry.number
                if set(notes.split()) <= set(entry.notes.split()):
                    plan.skipped += 1
                    continue
                if (
                    not is_record
                    and _kinds(entry.notes) - _kinds(notes)
                    and entry.number < state.next_run
                ):
                    plan.lacking_notes[entry.number] = run
            number = following if entry is None else entry.number
            following += entry is None
            known[name] = Entry(number, digest, notes, size)
            plan.places[number] = run
            if name != wish:
                plan.renamed[run] = name
        return plan

    def _count(
        self, state: State, plan: _Plan, offered: Mapping[int, RunInfo], new: Mapping[int, int]
    ) -> None:
        digests = {offered[run].digest for run in new}
        self.tally.copies += len(new) - len(digests) + len(directory.with_digests(state, digests))
        self.tally.skipped += plan.skipped
        for run, name in plan.renamed.items():
            if run in new and (wish := offered[run].name):
                advice = "(--replace would put it in the other's place)"
                self.tally.notices.append(
                    f"another run is named {wish}; this one is {name} {advice}"
                )

    @staticmethod
    def _broken(writer: Writer, contract: Contract, packed: Packed, plan: _Plan) -> dict[int, str]:
        """Try the block in the summary, where its nodes have their final names."""
        before = writer.state
        shift = before.next_run - packed.first
        newcomers = RunSet(run + shift for run in plan.places.values())
        causes: dict[int, list[str]] = {}
        with writer.trial():
            writer.insert(packed._replace(first=before.next_run))
            snapshot = Snapshot(writer.state)
            others = snapshot.padded(before.runs - RunSet(plan.places))
            for violation in check(snapshot, snapshot.padded(newcomers), contract, others):
                for number in violation.runs:
                    causes.setdefault(number - shift, []).append(violation.rule)
        return {
            run: f"breaks the contract: {rules[0]}"
            + f" (and {len(rules) - 1} more)" * (len(rules) > 1)
            for run, rules in sorted(causes.items())
        }
