"""Walk one node of one run at a time, within runs and, if asked, across them.

What lies upstream of a table depends on who read it and when, so a visit remembers that.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from math import inf
from typing import NamedTuple, Protocol, TypeVar

from sgprov.compress.runset import RunSet
from sgprov.model.kinds import GapKind, Manner, Outcome
from sgprov.model.values import time_text
from sgprov.queries.snapshot.graph import DOWN, GENERATION, UP, Arc, Follow
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.gaps_met import Met
from sgprov.queries.walks.history.accesses import Access, alone
from sgprov.queries.walks.history.clock import ALWAYS, LATE, Seen, Window
from sgprov.queries.walks.history.sources import sources_for
from sgprov.summarize.terms import Fact

ACROSS_RUNS = "acrossRuns"


class Visit(NamedTuple):
    """Upstream, `readers` has the step that the walk came from, and `window` starts at its read.

    Downstream, they are the only steps that saw this version, and when it was current.
    """

    place: Place
    readers: frozenset[int] | None = None
    window: Window = ALWAYS


class Moves:
    """Call it for the relations and visits that lead on. It notes the gaps on its way."""

    def __init__(self, snapshot: Snapshot, follow: Follow, direction: str, across: bool) -> None:
        self.direction = direction
        self._steps = snapshot.graph.steps(follow, direction)
        self._sources = sources_for(snapshot, follow)
        self.accesses = self._sources.accesses
        self._across = across
        self.gaps: dict[GapKind, set[Place]] = defaultdict(set)
        self._times: dict[Place, int | None] = {}

    def start(self, place: Place, moment: int | None) -> Visit:
        return self._arrival(place, (moment, None))

    def met(self) -> Met:
        return [(kind, instances_of(places)) for kind, places in self.gaps.items()]

    def time_of(self, write: Place) -> str | None:
        """Return when a write ended, which the walk has crossed."""
        time = self._times.get(write)
        return None if time is None else time_text(time)

    def __call__(self, visit: Visit) -> Iterator[tuple[str, Visit]]:
        run, member = visit.place
        steps = [step for step in self._steps.get(member, ()) if run in step.runs]
        if not self._across:
            return ((step.relation, Visit(Place(run, step.other))) for step in steps)
        if self._sources.has_namesake(visit.place, is_write=self.direction != UP):
            self.gaps[GapKind.NAMESAKE].add(visit.place)
        if self._sources.is_left_by_failure(visit.place):
            self.gaps[GapKind.LEFT_BY_FAILURE].add(visit.place)
        return (self._up if self.direction == UP else self._down)(visit, steps)

    def _note(self, place: Place, seen: Seen) -> None:
        if seen.gap:
            self.gaps[seen.gap].add(place)

    def _arrival(
        self, place: Place, window: Window, readers: frozenset[int] | None = None
    ) -> Visit:
        """A declared job has no time of its own, and keeps that of whoever asks. So does what a
        view's step or a stream made."""
        is_kept = place.run in self.accesses.declared_runs or self._is_late(place)
        return Visit(place, readers, window if is_kept else ALWAYS)

    def _is_late(self, place: Place) -> bool:
        """Tell whether it is a step whose reads go on after its start, or what such a step made."""
        accesses = self.accesses
        if not accesses.graph.namespaces:
            return False
        if accesses.is_step(place.member):
            return accesses.manner(*place) in LATE
        makers = (step.other for step in accesses.steps(place, UP) if accesses.is_step(step.other))
        return any(accesses.manner(place.run, maker) in LATE for maker in makers)

    def _up(self, visit: Visit, steps: list[Arc]) -> Iterator[tuple[str, Visit]]:
        accesses, (run, member) = self.accesses, visit.place
        is_step, is_overtaken = accesses.is_step(member), False
        for time, seen in self._seen(visit):
            self._note(visit.place, seen)
            is_overtaken |= seen.overtakes
            for write in seen.writes:
                self._times[write.place] = write.time
                yield ACROSS_RUNS, self._arrival(write.place, (time, None))
        for step in () if is_overtaken else steps:
            place = Place(run, step.other)
            if accesses.is_step(step.other):
                yield step.relation, self._arrival(place, visit.window)
            elif not is_step and accesses.passes(step):
                yield step.relation, visit._replace(place=place)
            else:
                (time,) = accesses.read_at(step.other, member, (run,))
                if self._is_late(visit.place) and is_step and visit.window[0] is not None:
                    time = max(time or 0, visit.window[0])
                window = visit.window if run in accesses.declared_runs else (time, None)
                yield step.relation, Visit(place, frozenset([member]), window)

    def _seen(self, visit: Visit) -> list[tuple[int | None, Seen]]:
        accesses, place, time = self.accesses, visit.place, visit.window[0]
        if accesses.is_step(place.member):
            return [(None, self._sources.computed_by(place))]
        if visit.readers is not None:
            reads = [Access(time, *place, reader) for reader in visit.readers]
        elif any(accesses.is_step(step.other) for step in accesses.steps(place, UP)):
            return []
        else:
            reads = [
                r._replace(time=time if r.time is None else r.time)
                for r in accesses.reads(alone(place))
            ]
        return [(read.time, self._sources.seen_by(read)) for read in reads]

    def _down(self, visit: Visit, steps: list[Arc]) -> Iterator[tuple[str, Visit]]:
        accesses, place, readers = self.accesses, visit.place, visit.readers
        is_step = accesses.is_step(place.member)
        windows: dict[int, Window] = {}  # of the readers that are views' steps or streams
        if is_step:
            self._note_unfinished(place)
            for other in self._sources.reused_by(place):
                self._note(other, self._sources.computed_by(other))
                self._times[place] = accesses.records.times(place.member, Fact.END).get(place.run)
                yield ACROSS_RUNS, Visit(other)
        elif readers is None and (writes := accesses.writes(alone(place))):
            for write in writes:
                for edited in self._sources.reads_of_edited(write):
                    self.gaps[GapKind.UNKNOWN_VERSION].add(edited.place)
                for read, seen, lifetime in self._sources.readers_of(write, visit.window):
                    if (window := self._passed_on(visit, read, lifetime)) is None:
                        continue
                    self._note(read.place, seen)
                    self._times[place] = write.time
                    is_kept = (
                        read.run in accesses.declared_runs
                        or accesses.manner(read.run, read.step) in LATE
                    )
                    yield (
                        ACROSS_RUNS,
                        Visit(read.place, frozenset([read.step]), window if is_kept else ALWAYS),
                    )
            reads = accesses.reads(alone(place))
            kept = [read for read in reads if not self._sources.seen_by(read).overtakes]
            if accesses.graph.namespaces:
                lifetime = self._sources.clock.lifetime(writes[0])
                passed = {read.step: self._passed_on(visit, read, lifetime) for read in kept}
                windows = {
                    s: own
                    for s, own in passed.items()
                    if own and accesses.manner(place.run, s) in LATE
                }
                kept = [read for read in kept if passed[read.step]]
            readers = frozenset(read.step for read in kept) if len(kept) < len(reads) else None
        for step in steps:
            other = Place(place.run, step.other)
            if not is_step and accesses.passes(step):
                yield step.relation, Visit(other, readers, visit.window)
            elif readers is None or step.other in readers:
                is_kept = (
                    is_step or place.run in accesses.declared_runs or visit.readers is not None
                )
                yield (
                    step.relation,
                    Visit(
                        other, None, windows.get(step.other, visit.window if is_kept else ALWAYS)
                    ),
                )

    def _note_unfinished(self, step: Place) -> None:
        """A step with no end is the source of nothing, and may yet have written its tables."""
        accesses = self.accesses
        if accesses.graph.namespaces and self._sources.clock.outcome(step) == Outcome.RUNNING:
            for arc in accesses.graph.steps(GENERATION, DOWN).get(step.member, ()):
                if step.run in arc.runs & accesses.without_result(step.member):
                    self.gaps[GapKind.UNFINISHED].add(Place(step.run, arc.other))

    def _passed_on(self, visit: Visit, read: Access, lifetime: Window) -> Window | None:
        """Return when a read gives what the walk follows, or None if it never does.

        A view shows that only within the visit's window. So does the view of a view.
        """
        accesses, window = self.accesses, lifetime
        if visit.window != ALWAYS and self._is_late(visit.place):
            starts, stops = (
                [time for time in pair if time is not None]
                for pair in zip(lifetime, visit.window, strict=True)
            )
            window = max(starts, default=None), min(stops, default=None)
            first, last = window[0] or 0, inf if window[1] is None else window[1]
            is_late = accesses.manner(read.run, read.step) in LATE
            if read.time is not None and not (
                (is_late or first <= read.time) and max(first, read.time) < last
            ):
                return None
        if accesses.manner(read.run, read.step) == Manner.STREAM:
            return window[0], None  # what it has taken in stays in its output
        return window


class _Placed(Hashable, Protocol):
    @property
    def place(self) -> Place: ...


_Visit = TypeVar("_Visit", bound=_Placed)


def search(
    start: Iterable[_Visit],
    moves: Callable[[_Visit], Iterable[tuple[str, _Visit]]],
    stop: Instances,
    depth: int | None = None,
) -> dict[_Visit, list[tuple[str, _Visit]]]:
    """Return everything that is reached, breadth first, with the moves that lead on from it."""
    found: dict[_Visit, list[tuple[str, _Visit]]] = {visit: [] for visit in start}
    frontier, level = list(found), 0
    while frontier and level != depth:
        arrivals = []
        for visit in frontier:
            if not is_among(visit.place, stop):
                found[visit] = list(moves(visit))
                for _, other in found[visit]:
                    if other not in found:
                        found[other] = []
                        arrivals.append(other)
        frontier, level = arrivals, level + 1
    return found


def is_among(place: Place, instances: Instances) -> bool:
    return place.member in instances and place.run in instances[place.member]


def places_of(instances: Instances) -> list[Place]:
    return [Place(run, member) for member, runs in instances.items() for run in runs]


def instances_of(places: Iterable[Place]) -> Instances:
    found = defaultdict(list)
    for run, member in places:
        found[member].append(run)
    return {member: RunSet(runs) for member, runs in found.items()}
