"""Which write a read saw, and which step computed what a cached one reused.

Each question is answered once, looking back from the read. Looking forward from a write only finds
candidates, and asks each of them, so the two directions cannot disagree.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from sgprov.compress.runset import union
from sgprov.model.kinds import GapKind, Manner, Outcome
from sgprov.model.parts import NO_KEY
from sgprov.queries.snapshot.graph import DOWN, UP, Follow
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.series import RUN
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.history.accesses import Access, Accesses, Timeline, alone
from sgprov.queries.walks.history.clock import ALWAYS, LATE, Clock, Seen, Window
from sgprov.queries.walks.history.things import Clues, Thing, Things
from sgprov.summarize.terms import Fact, supernode_of


class Sources:
    def __init__(self, snapshot: Snapshot, follow: Follow) -> None:
        self.accesses = Accesses(snapshot, follow)
        self.things = Things(snapshot, self.accesses)
        self.clock = Clock(self.accesses, self.things, len(snapshot.projects) != 1)
        self._records = self.accesses.records
        self._has_datasets = bool(snapshot.graph.namespaces)
        self._lasting: dict[Timeline, list[Access]] = {}
        self._by_content: dict[Thing, dict[Place, list[tuple[Access, Seen]]]] = {}
        self._computations: dict[Thing, Timeline] = {}
        self._reuses: dict[Thing, dict[Place, list[Place]]] = {}

    def seen_by(self, read: Access) -> Seen:
        """The read of a view's step, or a stream's, may be asked about at any later time."""
        seen = self._seen_by(read)
        if self._has_datasets and self._replaces_view(read, seen):
            return Seen()
        if read.time is not None and self.accesses.manner(read.run, read.step) == Manner.STREAM:
            return self._while_streaming(read, seen)
        return seen

    def _replaces_view(self, read: Access, seen: Seen) -> bool:
        """A step that adds to its output starts anew where that was a view, which has no rows."""
        accesses = self.accesses
        if not seen.writes or any(
            accesses.manner(w.run, w.step) != Manner.VIEW for w in seen.writes
        ):
            return False
        outputs = (each.other for each in accesses.steps(Place(read.run, read.step), DOWN))
        return supernode_of(read.member) in map(supernode_of, outputs)

    def _while_streaming(self, read: Access, now: Seen) -> Seen:
        """A stream has read all that there was since its start."""
        (start,) = self.accesses.read_at(read.member, read.step, (read.run,))
        if start is None or read.time is None or read.time <= start:
            return now
        until = min(read.time, self.accesses.end_of(read) or read.time)
        first = self._seen_by(read._replace(time=start))
        between = self._at_place(read, self.things.clues(read.place)).between(start, until)
        later = [write for write in between if (write.run, write.step) != (read.run, read.step)]
        gap = None if later and first.gap is GapKind.UNWRITTEN else first.gap
        return first._replace(writes=tuple(dict.fromkeys((*first.writes, *later))), gap=gap)

    def _seen_by(self, read: Access) -> Seen:
        accesses, place = self.accesses, read.place
        steps = accesses.steps(place, UP)
        is_made = any(accesses.is_step(step.other) for step in steps)
        if not is_made and any(map(accesses.is_copy, steps)):
            return Seen()  # its original answers
        clues = self.things.clues(place)
        if is_made:
            return Seen() if clues.content.texts else self._overtaking(read, clues)
        if clues.is_hashed and (seen := self._of_content(read, clues)).writes:
            return self._unhashed_at_place(read, clues, seen) or seen
        writes = self._at_place(read, clues)
        if (version := self._records.text(place, Fact.VERSION)) is not None:
            return self._of_version(read, writes, version)
        seen = self.clock.with_parts(read, clues, self.clock.in_target(read, writes))
        if not clues.content.texts:
            return self.clock.with_unfinished(read, clues, seen)
        parts = [w for w in seen.writes if clues.names.isdisjoint(self.things.clues(w.place).names)]
        fitting = tuple(w for w in seen.writes if w in parts or self._may_hold(w, clues))
        if any(not self._may_hold(write, clues) for write in parts):  # a folder has its own hash
            seen = seen._replace(gap=seen.gap or GapKind.UNCHECKED)
        return (
            seen._replace(writes=fitting)
            if fitting or not seen.writes
            else Seen((), GapKind.UNKNOWN_VERSION)
        )

    def _unhashed_at_place(self, read: Access, clues: Clues, equal: Seen) -> Seen | None:
        """A write at the reader's path counts before an equal file elsewhere, even with no hash."""
        if any(clues.names & self.things.clues(write.place).names for write in equal.writes):
            return None
        seen = self.clock.current(read, self.things.writes(clues.places))
        has_hash = any(self._records.texts(write.place, Fact.CONTENT) for write in seen.writes)
        return seen if seen.writes and not has_hash else None

    def _at_place(self, read: Access, clues: Clues) -> Timeline:
        """An identifier that was written once names that version. Otherwise the path decides."""
        named, placed = map(self.things.writes, (clues.identifier, clues.places))
        is_exact = len(named.all) == 1 and named.all[0].run != read.run
        return named if is_exact or not placed.all else placed

    def _may_hold(self, write: Access, clues: Clues) -> bool:
        own = self._records.texts(write.place, Fact.CONTENT)
        comparable = {len(text) for text in own} & {len(text) for text in clues.content.texts}
        return not comparable or not set(own).isdisjoint(clues.content.texts)

    def _overtaking(self, read: Access, clues: Clues) -> Seen:
        """Another run may write between a write of this one and its read."""
        writes = self.things.writes(clues.places if clues.places.texts else clues.identifier)
        if read.time is None or len(writes.timed) < 2:
            return Seen()
        pinned = self._records.texts(Place(read.run, read.step), Fact.PINNED)
        latest = self.clock.latest(self.clock.own_target(read.place, writes).until(read.time))
        if self._records.text(read.place, Fact.VERSION) in pinned or not latest:
            return Seen()
        own = [write.time for write in self.accesses.writes(alone(read.place))]
        if not own or any(time is None or time >= (latest[0].time or 0) for time in own):
            return Seen()
        others = tuple(w for w in latest if (w.run, w.step) != (read.run, read.step))
        return Seen(others, GapKind.SEVERAL if len(others) > 1 else None, bool(others))

    def _of_version(self, read: Access, writes: Timeline, version: str) -> Seen:
        """A stated version decides, whatever the clock says."""
        own = self.clock.split(writes, Fact.VERSION).get(version)
        if own is None:
            is_written = len(writes.declared) < len(writes.all)
            return Seen(tuple(writes.declared), GapKind.UNKNOWN_VERSION if is_written else None)
        seen = self.clock.current(read, own)
        found = seen.writes or tuple(write for write in own.all if write.run != read.run)
        return Seen(found, GapKind.SEVERAL if len(found) > 1 else None)

    def _of_content(self, read: Access, clues: Clues) -> Seen:
        """Of equal writes, take that at the reader's path, or else that with its file name."""
        equal = self.things.writes(clues.content)
        if all(write.run == read.run for write in equal.all):
            return Seen()
        own = {name for name in clues.names if not any(h in name for h in clues.content.texts)}
        files = self._records.texts(read.place, Fact.FILE)
        for fact, texts in ((Fact.PLACE, sorted(own)), (Fact.FILE, files), (None, [""])):
            parts = self.clock.split(equal, fact) if fact else {"": equal}
            for writes in filter(None, map(parts.get, texts)):
                seen = self.clock.current(read, writes)
                found = [write for write in seen.writes if write.run != read.run]
                if fact is Fact.PLACE:
                    found = found or self._under_way(read, writes)
                else:
                    found = [write for write in found if not self._only_copied(write, read, clues)]
                if found:
                    return Seen(tuple(found), seen.gap if self._are_several(found) else None)
        return Seen()

    def _are_several(self, writes: list[Access]) -> bool:
        """Steps that have one key in a cache are one execution, which several runs tell of."""
        keys = {self._cache_key(Place(write.run, write.step)).texts for write in writes}
        return len(writes) > 1 and (len(keys) > 1 or () in keys)

    def _under_way(self, read: Access, writes: Timeline) -> list[Access]:
        """A step may go on long after it has written the very file that was read."""
        for write in writes.between(read.time, None)[:1]:
            start = self._records.times(write.step, Fact.START).get(write.run)
            if write.run != read.run and start is not None and start <= (read.time or 0):
                return [write]
        return []

    def _only_copied(self, write: Access, read: Access, clues: Clues) -> bool:
        """Tell whether the writer's run was given the very file that is now read again."""

        def marks(place: Place) -> set[str]:
            return set(self._records.texts(place, Fact.PLACE if clues.places.texts else Fact.FILE))

        holders = self.things.holders(clues.content)
        for place in (Place(write.run, m) for m, runs in holders.items() if write.run in runs):
            if not self.accesses.steps(place, UP) and marks(place) & marks(read.place):
                return True
        return False

    def is_left_by_failure(self, place: Place) -> bool:
        """Tell whether one run has read the very bytes that a failed step of another left."""
        if not (self._has_failures and (clues := self.things.clues(place)).is_hashed):
            return False
        accesses, holders = self.accesses, self.things.holders(clues.content)
        left = union(
            runs & accesses.without_result(maker)
            for holder in holders.items()
            for _, maker, runs in accesses.origins(*holder)
        )
        if not left or self.things.writes(clues.content).all:
            return False
        return any(read.run not in left for read in self.things.reads(clues.content).all)

    @cached_property
    def _has_failures(self) -> bool:
        """A whole state shows by itself what became of a file."""
        failed = self._records.having(RUN, Fact.OUTCOME, Outcome.FAILED)
        return bool(failed - self._records.having(RUN, Fact.WHOLE_STATE))

    def reads_of_edited(self, write: Access) -> Iterator[Access]:
        """Yield the reads that found, in the place of a write, what no run wrote."""
        clues = self.things.clues(write.place)
        if clues.is_hashed and write.run not in self._records.having(RUN, Fact.WHOLE_STATE):
            for read in self.things.reads(clues.places).between(*self.clock.lifetime(write)):
                if self.seen_by(read).gap is GapKind.UNKNOWN_VERSION:
                    yield read

    def has_namesake(self, place: Place, is_write: bool) -> bool:
        """Tell whether another run read, or wrote, a file that only its name could join."""
        records, accesses = self._records, self.accesses
        if records.series(place.member, Fact.CONTENT) or records.series(place.member, Fact.PLACE):
            return False
        files = records.texts(place, Fact.FILE)
        if not files or bool(accesses.steps(place, UP)) != is_write:
            return False
        if supernode_of(place.member) in accesses.graph.namespace_of:
            return False
        thing, names = Thing(Fact.FILE, tuple(files)), self.things.clues(place).names
        others = self.things.reads(thing) if is_write else self.things.writes(thing)
        return any(
            each.run != place.run
            and bool(accesses.steps(each.place, UP)) != is_write
            and names.isdisjoint(self.things.clues(each.place).names)
            for each in others.all
        )

    def readers_of(self, write: Access, window: Window) -> Iterator[tuple[Access, Seen, Window]]:
        """Yield the reads that saw a write. `window` is when a declared write is asked about."""
        clues = self.things.clues(write.place)
        if clues.is_hashed:
            for read, seen in self._readers_of_content(clues.content).get(write.place, ()):
                yield read, seen, ALWAYS
        version = self._records.text(write.place, Fact.VERSION)
        own = [clues.places._replace(texts=(name,)) for name in sorted(clues.names)]
        if self.clock.may_have_parts(clues):
            own += self.things.around(clues.place) + self.things.inside(clues.place)
        during = window if write.time is None else self.clock.lifetime(write)
        for reads in map(self.things.reads, own):
            likely = [*reads.between(*during), *reads.untimed, *reads.declared]
            if write.time is None:
                likely = [read for read in likely if read.time is None or read.time != during[1]]
            if version is not None and (
                stating := self.clock.split(reads, Fact.VERSION).get(version)
            ):
                likely += stating.all
            for read in dict.fromkeys([*likely, *self._late_reads(reads, during)]):
                seen = self.seen_by(read)
                if write.place in _places(seen) and not self.accesses.is_superseded(read):
                    yield read, seen, during

    def _late_reads(self, reads: Timeline, during: Window) -> Iterator[Access]:
        """Yield the earlier reads of views and streams, as if they were made within a window."""
        if not self._has_datasets or during[0] is None:
            return
        if reads not in self._lasting:
            manner = self.accesses.manner
            self._lasting[reads] = [
                read for read in reads.timed if manner(read.run, read.step) in LATE
            ]
        earlier = (read for read in self._lasting[reads] if (read.time or 0) < during[0])
        yield from (read._replace(time=during[0]) for read in earlier)

    def _readers_of_content(self, content: Thing) -> dict[Place, list[tuple[Access, Seen]]]:
        if content not in self._by_content:
            found = self._by_content[content] = {}
            for read in self.things.reads(content).all:
                for place in _places(seen := self.seen_by(read)):
                    found.setdefault(place, []).append((read, seen))
        return self._by_content[content]

    def computed_by(self, step: Place) -> Seen:
        """Return the steps whose result a cached one reused."""
        if self.clock.outcome(step) != Outcome.CACHED or not (thing := self._cache_key(step)).texts:
            return Seen()
        if thing not in self._computations:
            computed: list[Access] = []
            for member, runs in self.things.holders(thing).items():
                runs -= self._records.having(
                    member, Fact.OUTCOME, Outcome.CACHED, Outcome.FAILED, Outcome.RUNNING
                )
                ends = zip(self._records.written_at(member, member, runs), runs, strict=True)
                computed += [Access(time, run, member, member) for time, run in ends]
            self._computations[thing] = Timeline(computed, self.accesses.declared_runs)
        writes = self._computations[thing]
        # A cached step may bear the times of the one that it reused, so its run's end counts.
        asked = Access(self._records.times(RUN, Fact.END).get(step.run), *step, step.member)
        found = self.clock.current(asked, writes).writes
        found = found or tuple(write for write in writes.all if write.run != step.run)
        return Seen(found, GapKind.SEVERAL if len(found) > 1 else None)

    def reused_by(self, step: Place) -> list[Place]:
        if not (thing := self._cache_key(step)).texts:
            return []
        if thing not in self._reuses:
            found = self._reuses[thing] = {}
            for member, runs in self.things.holders(thing).items():
                for other in (Place(run, member) for run in runs):
                    for place in _places(self.computed_by(other)):
                        found.setdefault(place, []).append(other)
        return self._reuses[thing].get(step, [])

    def _cache_key(self, step: Place) -> Thing:
        keys = self._records.texts(step, Fact.CACHE_KEY)
        return Thing(Fact.CACHE_KEY, tuple(key for key in keys if key != NO_KEY))


def _places(seen: Seen) -> set[Place]:
    return {write.place for write in seen.writes}


def sources_for(snapshot: Snapshot, follow: Follow) -> Sources:
    """Whichever relations a walk follows, all dependencies tell who read and wrote."""
    return snapshot.index(_with_rules if follow.infers else _as_recorded)


def _with_rules(snapshot: Snapshot) -> Sources:
    return Sources(snapshot, Follow())


def _as_recorded(snapshot: Snapshot) -> Sources:
    return Sources(snapshot, Follow(as_recorded=True))
