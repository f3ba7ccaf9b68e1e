"""Admit packed runs to a summary, as `planning` decides. This holds the lock."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING

from sgprov.change.admitting import blocks, directory
from sgprov.change.admitting.planning import Arrival, Plan, Planner, Policy
from sgprov.change.archiving import dropping, logs
from sgprov.change.derive import with_other_sights, with_stored_notes
from sgprov.change.reports import Tally
from sgprov.compress.runset import RunSet
from sgprov.errors import InputError, SummaryError
from sgprov.queries.contracts.check import check
from sgprov.queries.contracts.rules import Contract
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.store.packing.pack import renamed
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import view
from sgprov.store.state import State
from sgprov.summarize.naming.keys import KeyRules
from sgprov.summarize.terms import RunInfo

if TYPE_CHECKING:
    from sgprov.store.writer import Writer

NO_ARRIVALS: Mapping[int, Arrival] = MappingProxyType({})


def check_keys(state: State, keys: KeyRules) -> None:
    if state.runs and state.keys != keys:
        raise SummaryError(
            f"{state.path} was made with {state.keys}, not {keys}. To change its key:"
            f" sgprov upgrade {state.path} {keys}"
        )


@dataclass(frozen=True, slots=True)
class Admission:
    """`replaced_notice` is what the user is told of each run that is replaced, if anything."""

    keys: KeyRules
    tally: Tally
    policy: Policy = field(default_factory=Policy)
    contract: Contract | None = None
    replaced_notice: str = "run {} was replaced"

    def admit(
        self,
        writer: Writer,
        packed: Packed,
        wanted: RunSet | None = None,
        arrivals: Mapping[int, Arrival] = NO_ARRIVALS,
    ) -> dict[int, int]:
        """Admit the runs of a block, or the `wanted` ones. Return the number that each now has.

        A run has none if the summary keeps another sight of it.
        """
        check_keys(writer.state, self.keys)
        writer.state.whole()
        writer.set_keys(self.keys)
        block = view(packed, packed.first)
        infos = block.infos()
        offered = {run: info for run, info in infos.items() if wanted is None or run in wanted}
        plan = Planner(writer.state, block, offered, self.policy).plan(arrivals)
        if plan.lacking_notes:
            packed = with_stored_notes(writer.state, packed, plan.lacking_notes)
            return self.admit(writer, packed, wanted, arrivals)
        if plan.to_combine:
            packed = with_other_sights(writer.state, packed, plan.to_combine)
            return self.admit(writer, packed, wanted, arrivals)
        if self.contract is not None and plan.places:
            broken = self._broken(writer, self.contract, packed, plan)
            for run, cause in broken.items():
                self.tally.rejected.append(InputError(cause, offered.pop(run).name or "document"))
            if broken:
                plan = Planner(writer.state, block, offered, self.policy).plan(arrivals)
        infos |= {run: infos[run]._replace(name=name) for run, name in plan.names.items()}
        if plan.names:
            packed = renamed(packed, infos)
        self._carry_out(writer, packed, plan, infos, arrivals)
        return plan.numbers

    def _carry_out(
        self,
        writer: Writer,
        packed: Packed,
        plan: Plan,
        infos: Mapping[int, RunInfo],
        arrivals: Mapping[int, Arrival],
    ) -> None:
        state, tally = writer.state, self.tally
        new = {run: number for number, run in plan.places.items() if number >= state.next_run}
        old = {run: number for number, run in plan.places.items() if number < state.next_run}
        digests = {infos[run].digest for run in new}
        tally.copies += len(new) - len(digests) + len(directory.with_digests(state, digests))
        tally.skipped += plan.skipped
        tally.notices += plan.notices
        replaced = {number: run for run, number in old.items() if number not in plan.updated}
        sources = {n: arrivals.get(run, Arrival()).sources for n, run in replaced.items()}
        logs.spell_out(writer, RunSet(old.values()))
        dropped = dropping.of_replaced(writer, sources)
        offered = view(packed, packed.first)
        dropping.of_updated(
            writer, RunSet(plan.updated), lambda number: offered.record_files(plan.places[number])
        )
        for number, run in replaced.items() if self.replaced_notice else ():
            notice = self.replaced_notice.format(infos[run].name)
            files = f", and its files went: {dropping.named(dropped[number])}"
            tally.notices.append(notice + files if dropped[number] else notice)
        if old:
            blocks.replace(writer, packed, old)
        if new:
            blocks.append(writer, packed, new)
        if plan.ledger is not None:
            writer.put_ledger(plan.ledger)
        self.policy.met.update(plan.met)
        tally.added |= RunSet(new.values())
        tally.replaced |= RunSet(old.values())

    @staticmethod
    def _broken(writer: Writer, contract: Contract, packed: Packed, plan: Plan) -> dict[int, str]:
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
            + (f" (and {len(rules) - 1} more)" if len(rules) > 1 else "")
            for run, rules in sorted(causes.items())
        }
