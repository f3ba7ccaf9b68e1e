"""Decide what becomes of each run of a block: it is skipped, added or updated, or replaces one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import NamedTuple

from sgprov.change.admitting import directory
from sgprov.change.admitting.directory import NamedRun, versions
from sgprov.change.admitting.recognition import Match, Offered, Recognizer
from sgprov.compress.runset import RunSet
from sgprov.ingest.engines import records
from sgprov.ingest.engines.protocol import Likeness, Record
from sgprov.model.documents import note_kinds
from sgprov.model.projects import Sighting, tombstone
from sgprov.reconstruct.rebuild import rebuild_block, rebuild_one
from sgprov.store.ledger import Ledger, read_ledger
from sgprov.store.packing.packed import PackedBlock
from sgprov.store.shelves import SourceKey
from sgprov.store.state import State
from sgprov.summarize.terms import RunInfo


class Arrival(NamedTuple):
    """What is known of an offered run, beside what its block holds."""

    label: str = ""  # its first file, which tells it from a namesake in the same command
    real_name: str = ""  # if a link led to it
    sources: frozenset[SourceKey] = frozenset()  # where its files are, for an archive
    sightings: tuple[Sighting, ...] = ()  # of an engine's record
    project: str | None = None


@dataclass(frozen=True, slots=True)
class Policy:
    """How one command treats the runs that it meets, and what it remembers from block to block."""

    replace: bool = False
    project: str | None = None
    # With `replace`: the label of each run that this command has met, by its number.
    met: dict[int, str] = field(default_factory=dict)


@dataclass(slots=True)
class Plan:
    """Keys that are `run`s count within the offered block, and `number`s within the summary."""

    places: dict[int, int] = field(default_factory=dict)  # number: the run that takes it
    names: dict[int, str] = field(default_factory=dict)  # run: a name other than its own
    numbers: dict[int, int] = field(default_factory=dict)  # run: the number that has what it says
    updated: set[int] = field(default_factory=set)  # numbers that stay the same run
    lacking_notes: dict[int, int] = field(default_factory=dict)  # places, of runs that know less
    # run: the number of another sight of it, and which run of the block that is, if it is one
    to_combine: dict[int, tuple[int, int | None]] = field(default_factory=dict)
    skipped: int = 0
    notices: list[str] = field(default_factory=list)
    ledger: Ledger | None = None  # if it changes
    met: dict[int, str] = field(default_factory=dict)


class Planner:
    def __init__(
        self, state: State, block: PackedBlock, offered: Mapping[int, RunInfo], policy: Policy
    ) -> None:
        self._state, self._block, self._offered, self._policy = state, block, offered, policy
        self._plan = Plan()
        self._following = state.next_run
        names = {info.name for info in offered.values()}
        if "" in names:
            names |= {f"run{state.next_run + index}" for index in range(len(offered))}
        self._named = directory.entries(state, names - {""})
        self._infos: dict[int, RunInfo] = {}  # of stored runs
        self._stored_record = lru_cache(2)(lambda n: records.record_of(rebuild_one(state, n)))
        self._offered_record = lru_cache(2)(self._read_offered)
        self._ledger, self._recognizer = Ledger(), Recognizer(())
        self._given: dict[int, str] = {}

    def plan(self, arrivals: Mapping[int, Arrival]) -> Plan:
        policy, plan = self._policy, self._plan
        is_told = any(each.sightings or each.project for each in arrivals.values())
        if is_told or policy.replace or policy.project:
            self._ledger = read_ledger(self._state)
            self._recognizer = Recognizer(self._ledger.sightings)
        real_names = {each.real_name for each in arrivals.values()} - {""}
        self._named |= directory.entries(self._state, real_names)
        for run in self._offered:
            arrival = arrivals.get(run) or Arrival()
            if arrival.sightings and self._is_trace_of_removed(run, arrival.sightings[0]):
                continue
            place = self._place_record if arrival.sightings else self._place_documents
            number = place(run, arrival)
            if project := policy.project or arrival.project:
                self._given[number] = project
            if policy.replace and arrival.label:
                plan.met[number] = arrival.label
        self._settle_ledger()
        return plan

    def _is_trace_of_removed(self, run: int, own: Sighting) -> bool:
        if tombstone(own.engine, own.invocation, own.home) not in self._ledger.removed:
            return False
        record = self._offered_record(run)
        return records.compare(own.engine, record, record) is Likeness.TRACE

    def _place_documents(self, run: int, arrival: Arrival) -> int:
        """Documents with the same name and content are one run, from any source."""
        info, plan = self._offered[run], self._plan
        real = self._named.get(arrival.real_name)
        if real is not None and real.digest == info.digest and not self._policy.replace:
            return self._skip(run, real.number)
        for name in versions(info.name or f"run{self._following}"):
            entry = self._named.get(name)
            if entry is None:
                return self._add(run, name)
            if info.name and (entry.digest == info.digest or self._may_replace(entry, arrival)):
                break
        if entry is None or entry.digest != info.digest:
            return self._replace(run, name)
        if set(info.notes.split()) <= set(entry.notes.split()):
            return self._skip(run, entry.number)
        if note_kinds(entry.notes) - note_kinds(info.notes) and entry.number < self._state.next_run:
            plan.lacking_notes[entry.number] = run
        return self._update(run, entry.number, "there are new facts beside its documents")

    def _place_record(self, run: int, arrival: Arrival) -> int:
        first, recognizer = arrival.sightings[0], self._recognizer
        relative = recognizer.relative_of(first) if self._ledger.given else None
        match = self._match(run, arrival)
        if match is None:
            number = self._place_new_record(run, arrival)
            # A project remembers its `--project`.
            if relative is not None and (project := self._project_of(relative)):
                self._given[number] = project
        elif match.likeness is Likeness.SAME:
            number = self._skip(run, match.run)
        elif match.likeness is Likeness.GREW:
            number = self._update(run, match.run, "its record grew")
        elif match.likeness is Likeness.TRACE:
            number = match.run
        elif match.likeness is Likeness.PARTLY:
            number = match.run
            self._plan.to_combine[run] = number, self._plan.places.get(number)
        elif self._policy.replace and self._policy.met.get(match.run) is None:
            number = self._replace(run, self._info(match.run).name, match.run)
        else:
            number = match.run
            self._plan.skipped += 1
            if match.likeness is Likeness.CHANGED:
                self._plan.notices.append(
                    f"run {self._info(number).name} stays as it was read: its record has changed"
                    " since (--replace would take the record as it is now)"
                )
        is_latest = self._plan.places.get(number) == run or (
            match and match.likeness is Likeness.TRACE
        )
        for sighting in arrival.sightings:
            recognizer.note(sighting._replace(run=number), takes_status=bool(is_latest))
        return number

    def _match(self, run: int, arrival: Arrival) -> Match | None:
        first, wanted = arrival.sightings[0], self._policy.project or arrival.project
        digest = self._offered[run].digest
        offered = Offered(
            first, partial(self._compare, run, first), lambda n: self._info(n).digest == digest
        )
        match = self._recognizer.match(offered)
        if match is None or first.invocation or self._recognizer.knows_place(first):
            return match
        # An equal state in another folder is no copy if the user says that the projects differ.
        other = self._project_of(match.run)
        return None if wanted and other and wanted != other else match

    def _place_new_record(self, run: int, arrival: Arrival) -> int:
        info = self._offered[run]
        for name in versions(info.name):
            entry = self._named.get(name)
            if entry is None:
                break
            if entry.digest != info.digest and self._may_replace(entry, arrival):
                return self._replace(run, name)
        return self._add(run, name)

    def _may_replace(self, entry: NamedRun, arrival: Arrival) -> bool:
        """No command replaces a run that it was itself given from elsewhere."""
        label = self._plan.met.get(entry.number) or self._policy.met.get(entry.number)
        return self._policy.replace and label in (None, arrival.label)

    def _skip(self, run: int, number: int) -> int:
        self._plan.skipped += 1
        self._plan.numbers[run] = number
        return number

    def _add(self, run: int, name: str) -> int:
        if (wish := self._offered[run].name) not in (name, ""):
            self._plan.notices.append(f"another run is named {wish}; this one is kept as {name}")
        self._following += 1
        return self._put(run, self._following - 1, name)

    def _update(self, run: int, number: int, reason: str) -> int:
        name, plan = self._info(number).name, self._plan
        if number not in plan.places:
            plan.updated.add(number)
            plan.notices.append(f"run {name} was updated: {reason}")
        return self._put(run, number, name)

    def _replace(self, run: int, name: str, same: int | None = None) -> int:
        """`same` is the number of a run that is replaced by another sight of itself."""
        number = self._named[name].number if same is None else same
        if same is None:
            self._recognizer.forget(number)
        self._plan.updated.discard(number)
        self._plan.numbers = {r: n for r, n in self._plan.numbers.items() if n != number}
        return self._put(run, number, name)

    def _put(self, run: int, number: int, name: str) -> int:
        info, plan = self._offered[run], self._plan
        if number in plan.places:
            plan.numbers.pop(plan.places[number], None)
        plan.places[number], plan.numbers[run] = run, number
        self._named[name] = NamedRun(number, info.digest, info.notes)
        if name != info.name:
            plan.names[run] = name
        return number

    def _info(self, number: int) -> RunInfo:
        """Describe the run that has a number, as the plan stands."""
        if (run := self._plan.places.get(number)) is not None:
            info = self._offered[run]
            return info._replace(name=self._plan.names.get(run, info.name))
        if number not in self._infos:
            with self._state.decoding():
                self._infos |= self._state.block_of(number).infos()
        return self._infos[number]

    def _read_offered(self, run: int) -> Record:
        return records.record_of(next(rebuild_block(self._block, RunSet([run]))))

    def _compare(self, run: int, sighting: Sighting, number: int) -> Likeness:
        known, info = self._info(number), self._offered[run]
        if (known.digest, known.notes) == (info.digest, info.notes):
            return Likeness.SAME
        planned = self._plan.places.get(number)
        stored = self._stored_record(number) if planned is None else self._offered_record(planned)
        return records.compare(sighting.engine, stored, self._offered_record(run))

    def _project_of(self, number: int) -> str | None:
        return self._given.get(number) or self._ledger.given_to(number)

    def _settle_ledger(self) -> None:
        ledger = Ledger(self._recognizer.sightings, self._ledger.given, self._ledger.removed)
        before = self._ledger.projects() if self._given else {}
        for name in sorted(set(self._given.values())):
            runs = RunSet(number for number, own in self._given.items() if own == name)
            self._plan.notices += [
                f"moved from the project {other} to {name}: runs {moved}"
                for other, own in before.items()
                if other != name and (moved := own & runs)
            ]
            ledger = ledger.giving(name, runs)
        if (ledger.sightings, ledger.given) != (list(self._ledger.sightings), self._ledger.given):
            self._plan.ledger = ledger
