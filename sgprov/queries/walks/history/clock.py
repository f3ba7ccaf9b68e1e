"""Which writes of a thing were current at a read, going by time alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import takewhile
from math import inf
from typing import NamedTuple, TypeAlias

from sgprov.model.kinds import GapKind, Manner, Outcome
from sgprov.model.parts import ANY_TARGET
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.walks.history.accesses import Access, Accesses, Timeline
from sgprov.queries.walks.history.things import Clues, Things
from sgprov.summarize.terms import Fact, supernode_of

Window: TypeAlias = tuple[int | None, int | None]  # from a time, and before another
ALWAYS: Window = (None, None)
LATE = (Manner.VIEW, Manner.STREAM)  # steps whose reads go on after their start


class Seen(NamedTuple):
    """The writes that a read saw. If it `overtakes`, it did not see that of its own run."""

    writes: tuple[Access, ...] = ()
    gap: GapKind | None = None
    overtakes: bool = False


class Clock:
    def __init__(self, accesses: Accesses, things: Things, has_projects: bool) -> None:
        self.accesses, self.things, self._records = accesses, things, accesses.records
        self._has_datasets, self._has_projects = bool(accesses.graph.namespaces), has_projects
        self._parts: dict[tuple[Timeline, Fact], dict[str, Timeline]] = {}
        self._in_targets: dict[tuple[Timeline, str], list[Timeline]] = {}
        self._streaming: dict[Timeline, list[Access]] = {}

    def current(self, read: Access, writes: Timeline) -> Seen:
        """The rules within a run have already said that the read saw none of its own run's."""

        def counts(write: Access) -> bool:
            is_alias = supernode_of(write.member) != supernode_of(read.member)
            return write.run != read.run or ((is_alias or is_late) and write.step != read.step)

        is_late = self.accesses.manner(read.run, read.step) == Manner.VIEW
        declared = tuple(write for write in writes.declared if write.run != read.run)
        untimed = tuple(write for write in writes.untimed if write.run != read.run)
        if read.time is None:
            real = (*[write for write in writes.timed if write.run != read.run], *untimed)
            is_declared = read.run in self.accesses.declared_runs
            return Seen(real + declared, GapKind.NO_TIMES if real and not is_declared else None)
        latest = self.latest(filter(counts, writes.until(read.time)))
        if untimed:
            return Seen(latest + untimed + declared, GapKind.NO_TIMES)
        if len({(write.run, write.step) for write in latest}) > 1:
            return Seen(latest + declared, GapKind.SEVERAL)
        if latest and self._has_datasets:
            streams = (w for w in self._streams_of(writes) if (w.time or 0) < (latest[0].time or 0))
            since = read._replace(time=latest[0].time)
            latest += tuple(w for w in streams if self._streams(w, since) and counts(w))
        return Seen(
            latest + declared, None if latest or declared or not writes.timed else GapKind.UNWRITTEN
        )

    def latest(self, writes: Iterator[Access]) -> tuple[Access, ...]:
        """Of writes at one time, a cached one only repeats the other."""
        if (first := next(writes, None)) is None:
            return ()
        tied = [first, *takewhile(lambda write: write.time == first.time, writes)]
        if len(tied) > 1:
            tied = [w for w in tied if self.outcome(Place(w.run, w.step)) != Outcome.CACHED] or tied
        return tuple(tied)

    def _streams(self, write: Access, read: Access) -> bool:
        """Tell whether a write is that of a stream which was still at work at a read."""
        if self.accesses.manner(write.run, write.step) != Manner.STREAM:
            return False
        return (self.accesses.end_of(write) or inf) > (read.time or 0)

    def _streams_of(self, writes: Timeline) -> list[Access]:
        if writes not in self._streaming:
            manner = self.accesses.manner
            self._streaming[writes] = [
                w for w in writes.timed if manner(w.run, w.step) == Manner.STREAM
            ]
        return self._streaming[writes]

    def in_target(self, read: Access, writes: Timeline) -> Seen:
        """Targets may be databases with the same names in them. The default may be any."""
        own = self._records.text(read.place, Fact.TARGET) if self._has_datasets else None
        if own is None or not writes.all:
            return self.current(read, writes)
        by_target = self.split(writes, Fact.TARGET)
        if by_target.keys() <= {own}:
            return self.current(read, writes)
        if own == ANY_TARGET:
            each = [
                seen.writes for t in by_target.values() if (seen := self.current(read, t)).writes
            ]
            return (
                Seen(sum(each, ()), GapKind.OTHER_TARGET)
                if each[1:]
                else self.current(read, writes)
            )
        key = writes, own
        if key not in self._in_targets:
            elsewhere = {w for name, each in by_target.items() if name != own for w in each.all}
            sure = [write for write in writes.all if write not in elsewhere]
            likely = sure + [
                w
                for name, each in by_target.items()
                if name != own and "" in (name, own)
                for w in each.all
            ]
            self._in_targets[key] = [
                Timeline(each, self.accesses.declared_runs) for each in (sure, likely)
            ]
        sure_seen, likely_seen = (self.current(read, each) for each in self._in_targets[key])
        if sure_seen.writes == likely_seen.writes != ():
            return likely_seen
        if sure_seen.writes:
            return Seen(sure_seen.writes + likely_seen.writes, GapKind.OTHER_TARGET)
        seen = self.current(read, writes)
        return seen._replace(gap=GapKind.OTHER_TARGET) if seen.writes else seen

    def with_parts(self, read: Access, clues: Clues, seen: Seen) -> Seen:
        """A write of a folder replaces what is in it, and a read of one sees all that is."""
        if read.time is None or not self.may_have_parts(clues):
            return seen
        things, thing = self.things, clues.place
        if not (around := things.around(thing)) + (inside := things.inside(thing)):
            return seen
        above = [w for each in around for w in self.current(read, things.writes(each)).writes]
        every = [write for write in (*seen.writes, *above) if write.time is not None]
        since = max((write.time or 0 for write in every), default=0)
        found = [
            w for w in (*seen.writes, *above) if w.time in (None, since) or self._streams(w, read)
        ]
        for each in inside:
            own = self.current(read, things.writes(each)).writes
            found += [write for write in own if write.time is None or write.time >= since]
        gap = None if found and seen.gap is GapKind.UNWRITTEN else seen.gap
        return Seen(tuple(dict.fromkeys(found)), gap)

    def may_have_parts(self, clues: Clues) -> bool:
        """Within one project, a run has the folder that an earlier one made."""
        return self._has_datasets or not clues.is_hashed or self._has_projects

    def with_unfinished(self, read: Access, clues: Clues, seen: Seen) -> Seen:
        if read.time is None or seen.gap or not self._has_datasets:
            return seen
        since = max((write.time or 0 for write in seen.writes), default=0)
        begun = (
            w for w in self.things.begun(clues.place) if (w.run, w.step) != (read.run, read.step)
        )
        is_doubted = any(since <= (write.time or 0) <= read.time for write in begun)
        return seen._replace(gap=GapKind.UNFINISHED) if is_doubted else seen

    def lifetime(self, write: Access) -> Window:
        """Return from when a write may be seen, and until when at the longest."""
        if write.time is None:
            return ALWAYS
        writes, time = self.things.writes(self.things.clues(write.place).place), write.time
        if self.accesses.manner(write.run, write.step) == Manner.STREAM:
            if (end := self.accesses.end_of(write)) is None:
                return time, None
            time = max(time, end)
        return write.time, self.own_target(write.place, writes).next_after(time)

    def split(self, accesses: Timeline, fact: Fact) -> dict[str, Timeline]:
        """Return the accesses of a timeline by each text that their entities have for a fact.

        For a place, that is each name by which they are known.
        """
        if (accesses, fact) not in self._parts:
            parts = defaultdict(list)
            for each in accesses.all:
                if fact is Fact.PLACE:
                    texts: Iterable[str] = self.things.clues(each.place).names
                else:
                    texts = self._records.texts(each.place, fact)
                for text in texts:
                    parts[text].append(each)
            declared = self.accesses.declared_runs
            self._parts[accesses, fact] = {t: Timeline(own, declared) for t, own in parts.items()}
        return self._parts[accesses, fact]

    def outcome(self, step: Place) -> str | None:
        return self._records.text(step, Fact.OUTCOME)

    def own_target(self, place: Place, writes: Timeline) -> Timeline:
        """Return the writes under the target of an access, if it has one that wrote."""
        target = self._records.text(place, Fact.TARGET) if self._has_datasets else None
        return writes if target is None else self.split(writes, Fact.TARGET).get(target, writes)
