"""The reads and writes of entities, and their order in time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import repeat
from operator import itemgetter
from typing import NamedTuple

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.model.kinds import Manner, Outcome, Reason
from sgprov.model.vocabulary import ACTIVITY, inferred_by
from sgprov.queries.snapshot.graph import DOWN, UP, Arc, Follow
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.node_facts import Place, Records
from sgprov.queries.snapshot.series import RUN
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import Fact, supernode_of

DERIVED = "wasDerivedFrom"
_HOLDS = frozenset({"hadMember", inferred_by(Reason.WHOLE), inferred_by(Reason.LISTED)})
_TIME = itemgetter(0)


class Access(NamedTuple):
    """A step's read or write of an entity. In a derivation, the derived entity is the step."""

    time: int | None
    run: int
    member: int
    step: int

    @property
    def place(self) -> Place:
        return Place(self.run, self.member)


class Timeline:
    """Accesses to one thing. Those of a job that is only declared hold at any time."""

    def __init__(self, accesses: Iterable[Access], declared_runs: RunSet) -> None:
        self.all = real = list(accesses)
        self.declared: list[Access] = []
        if declared_runs:
            self.declared = [each for each in real if each.run in declared_runs]
            real = [each for each in real if each.run not in declared_runs]
        self.untimed = [each for each in real if each[0] is None]
        self.timed = sorted([each for each in real if each[0] is not None], key=_TIME)

    def until(self, time: int) -> Iterator[Access]:
        """Yield the accesses at or before a time, the latest first."""
        timed = self.timed
        return map(timed.__getitem__, range(bisect_right(timed, time, key=_TIME) - 1, -1, -1))

    def next_after(self, time: int) -> int | None:
        index = bisect_right(self.timed, time, key=_TIME)
        return self.timed[index].time if index < len(self.timed) else None

    def between(self, first: int | None, last: int | None) -> list[Access]:
        low = 0 if first is None else bisect_left(self.timed, first, key=_TIME)
        return self.timed[low : None if last is None else bisect_right(self.timed, last, key=_TIME)]


class Accesses:
    def __init__(self, snapshot: Snapshot, follow: Follow) -> None:
        self.graph = snapshot.graph
        self.records = snapshot.index(Records)
        self.nodes = self.graph.walked if follow.infers else self.graph.members
        self._follow = follow

    @cached_property
    def declared_runs(self) -> RunSet:
        return self.records.having(RUN, Fact.TIMELESS)

    def arcs(self, member: int, direction: str) -> list[Arc]:
        return self.graph.steps(self._follow, direction).get(member, [])

    def steps(self, place: Place, direction: str) -> list[Arc]:
        return [step for step in self.arcs(place.member, direction) if place.run in step.runs]

    def is_step(self, member: int) -> bool:
        return self.graph.kind_of(member) == ACTIVITY

    def passes(self, step: Arc) -> bool:
        """Tell whether a link of an entity leads to the same data: a copy, a part or a whole."""
        is_inferred = " " in step.relation
        return (is_inferred or step.relation in _HOLDS) and not self.is_step(step.other)

    def is_copy(self, step: Arc) -> bool:
        return step.relation not in _HOLDS and self.passes(step)

    def is_superseded(self, access: Access) -> bool:
        """What a job declares counts only while it has never run."""
        if access.run not in self.declared_runs or not self.is_step(access.step):
            return False
        namesakes = self.graph.members_of[supernode_of(access.step)]
        return not union(namesakes.values()) <= self.declared_runs

    def writes(self, holders: Mapping[int, RunSet]) -> list[Access]:
        """Return the writes that succeeded. A copy counts where its original is not among these."""
        found: list[Access] = []
        covered: dict[int, RunSet] = defaultdict(lambda: NO_RUNS)
        every = [(m, *each) for m, runs in holders.items() for each in self.origins(m, runs)]
        for holder, entity, maker, runs in sorted(every, key=lambda own: own[0] != own[1]):
            runs -= self.without_result(maker)
            if holder != entity:
                runs -= covered[maker]
            covered[maker] |= runs
            streams = runs & self.records.having(maker, Fact.MANNER, Manner.STREAM)
            found += _accesses(self.records.read_at(entity, maker, streams), streams, holder, maker)
            runs -= streams
            found += _accesses(self.records.written_at(entity, maker, runs), runs, holder, maker)
        return [w for w in found if not self.is_superseded(w)] if self.declared_runs else found

    def without_result(self, step: int) -> RunSet:
        runs = self.records.having(step, Fact.OUTCOME, Outcome.FAILED, Outcome.RUNNING)
        return runs and runs - self.records.having(step, Fact.MANNER, Manner.STREAM, Manner.BATCHES)

    def begun(self, holders: Mapping[int, RunSet]) -> list[Access]:
        """Return the writes that started and have no end, each at its start."""
        found: list[Access] = []
        for holder, runs in holders.items():
            for entity, maker, own in self.origins(holder, runs):
                if own := own & self.records.having(maker, Fact.OUTCOME, Outcome.RUNNING):
                    own &= self.without_result(maker)
                    found += _accesses(self.records.read_at(entity, maker, own), own, holder, maker)
        return found

    def manner(self, run: int, step: int) -> str | None:
        return self.records.text(Place(run, step), Fact.MANNER) if self.graph.namespaces else None

    def end_of(self, access: Access) -> int | None:
        return self.records.times(access.step, Fact.END).get(access.run)

    def origins(self, holder: int, runs: RunSet) -> Iterator[tuple[int, int, RunSet]]:
        """Yield the entity that was made, its maker, and the runs."""
        ahead = self.graph.steps(self._follow, UP)
        pending, seen = [(holder, runs)], {holder: runs}
        for entity, left in pending:
            steps = [s._replace(runs=own) for s in ahead.get(entity, ()) if (own := s.runs & left)]
            for step in [step for step in steps if self.is_step(step.other)]:
                left -= step.runs
                yield entity, step.other, step.runs
            for step in filter(self.is_copy, steps):
                if fresh := (step.runs & left) - seen.get(step.other, NO_RUNS):
                    seen[step.other] = seen.get(step.other, NO_RUNS) | fresh
                    pending.append((step.other, fresh))
            if derived := left & union(s.runs for s in steps if s.relation == DERIVED):
                yield entity, entity, derived

    def reads(self, holders: Mapping[int, RunSet]) -> list[Access]:
        """Return the reads of entities, of their copies, and of the wholes that hold them."""
        found: list[Access] = []
        for holder, runs in holders.items():
            readers = self.readers(holder, runs)
            around = self.graph.workflows
            by_steps = union(own - around.get(m, NO_RUNS) for (_, m), own in readers.items())
            for (entity, reader), own in readers.items():
                own -= by_steps & around.get(reader, NO_RUNS)
                found += _accesses(self.read_at(entity, reader, own), own, holder, reader)
        return found

    def read_at(self, entity: int, reader: int, runs: RunSet | tuple[int]) -> list[int | None]:
        """What an entity was derived from was read when the step that made it started."""
        if self.is_step(reader):
            return self.records.read_at(entity, reader, runs)
        times = []
        for run in runs:
            makers = [s.other for s in self.steps(Place(run, reader), UP) if self.is_step(s.other)]
            times += self.records.read_at(entity, min(makers, default=reader), (run,))
        return times

    def readers(self, holder: int, runs: RunSet) -> dict[tuple[int, int], RunSet]:
        ahead = self.graph.steps(self._follow, DOWN)
        found: dict[tuple[int, int], RunSet] = {}
        pending = [(holder, runs)]
        seen: Instances = {holder: runs}
        for entity, here in pending:
            for step in ahead.get(entity, ()):
                if not (own := here & step.runs):
                    continue
                if not self.passes(step):
                    found[entity, step.other] = found.get((entity, step.other), NO_RUNS) | own
                elif fresh := own - seen.get(step.other, NO_RUNS):
                    seen[step.other] = seen.get(step.other, NO_RUNS) | fresh
                    pending.append((step.other, fresh))
        return found


def alone(place: Place) -> Instances:
    return {place.member: place.runs}


def _accesses(times: list[int | None], runs: RunSet, member: int, step: int) -> Iterator[Access]:
    """A year of runs has many, and the constructor of a named tuple is slow."""
    return map(tuple.__new__, repeat(Access), zip(times, runs, repeat(member), repeat(step)))
