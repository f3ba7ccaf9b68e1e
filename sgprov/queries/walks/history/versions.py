"""The versions that a file or table has had in turn, and which of them a node is.

A version is what one write left, however many runs show it. One that nothing is known to have
written, such as an input, is told from the others by its content.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.parts import CHANGED, NO_KEY
from sgprov.model.values import as_instant
from sgprov.queries.snapshot.graph import DOWN, GENERATION, UP, Follow
from sgprov.queries.snapshot.instances import Instances, united
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.series import RUN, split_by
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.history.accesses import Access, alone
from sgprov.queries.walks.history.identities import Identities, Identity
from sgprov.queries.walks.history.moves import instances_of
from sgprov.queries.walks.history.sources import sources_for
from sgprov.summarize.terms import Fact, supernode_of

_SCAN_FACTOR = 4  # an index by run pays only where versions outnumber the runs asked about so far


@dataclass(slots=True, eq=False)
class Version:
    """`first` is its node in the run that wrote it, or else in the first that shows it.

    `maker` is its step there, or the node itself if it was only derived. `run` is the one that
    wrote it, if the summary has that. `mark` tells it from other versions where no hash does,
    and is `stated` if the record calls it so.
    """

    identity: Identity
    first: Place
    maker: Place | None = None
    run: int | None = None
    content: str | None = None
    mark: str | None = None
    stated: str | None = None
    places: Instances = field(default_factory=dict)  # every node that is this version

    @property
    def path(self) -> str:
        return self.identity.path

    @property
    def key(self) -> tuple[object, ...]:
        """A record may have one file as several nodes. Their versions have one key."""
        if self.maker is None:
            return self.identity.project, self.path, self.content, self.mark
        return self.maker, self.path, self.content

    def is_equal_to(self, other: Version) -> bool:
        is_copy = self.maker is not None and self.maker == other.maker  # as a cache hands out
        if is_copy and self.path.rpartition("/")[2] == other.path.rpartition("/")[2]:
            return self.path != other.path or self.content == other.content
        return self.key == other.key or (self.content is not None and self.content == other.content)


class _Showing(NamedTuple):
    """One run shows a node as made by a step."""

    position: int
    run: int
    holder: int
    maker: int
    outcome: str
    keys: list[str]


class Versions:
    """Get it as an index of a snapshot."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.graph, self.sources = snapshot.graph, sources_for(snapshot, Follow())
        self.accesses, self.records = self.sources.accesses, self.sources.accesses.records
        self.identities = Identities(snapshot, self.sources.things)
        self._histories: dict[Identity, list[Version]] = {}
        self._by_member: dict[tuple[Identity, int], dict[int, list[Version]]] = {}

    def history(self, identity: Identity) -> list[Version]:
        """Return the versions of one file or table, the oldest first."""
        if identity not in self._histories:
            holders = self.identities.holders(identity)
            made, rest = self._made(identity, holders)
            every = made + self._given(identity, rest, made)
            self._histories[identity] = self._in_order(every) if len(every) > 1 else every
        return self._histories[identity]

    def among(self, instances: Instances) -> list[Version]:
        """Return the versions that some nodes are. A table that was only read is none."""
        found: dict[Version, None] = {}
        for member, runs in instances.items():
            for identity, own in self.identities.of(member, runs):
                if len(history := self.history(identity)) < _SCAN_FACTOR * len(own):
                    found.update((v, None) for v in history if v.places.get(member, NO_RUNS) & own)
                else:
                    by_run = self._runs_of(identity, member)
                    found.update((v, None) for run in own for v in by_run.get(run, ()))
        return list(found)

    def _runs_of(self, identity: Identity, member: int) -> dict[int, list[Version]]:
        if (identity, member) not in self._by_member:
            found = self._by_member[identity, member] = {}
            for version in self.history(identity):
                for run in version.places.get(member, ()):
                    found.setdefault(run, []).append(version)
        return self._by_member[identity, member]

    def at(self, place: Place) -> list[Version]:
        return self.among(alone(place))

    def latest(self, identity: Identity) -> Version | None:
        history = self.history(identity)
        if len(history) < 2:
            return next(iter(history), None)
        held = (each for each in reversed(history) if not self._is_aside(each))
        return next(held, history[-1])

    def is_current(self, version: Version) -> bool:
        """Files that have only a name may be namesakes in one run, and replace nothing."""
        last = self.latest(version.identity)
        is_named = version.identity.thing is None and version.run is not None
        return version is last or (is_named and last is not None and version.run == last.run)

    def step_of(self, version: Version) -> str | None:
        """What is only derived from one file, as a published copy is, goes by that one's step."""
        place, is_step = version.maker, self.accesses.is_step
        seen = set()
        while place is not None and not is_step(place.member):
            seen.add(place.member)
            arcs = self.accesses.steps(place, UP)
            goes_on = len(arcs) == 1 and arcs[0].other not in seen
            place = Place(place.run, arcs[0].other) if goes_on else None
        return place and self.graph.name_of(place.member)

    def written_at(self, version: Version) -> int | None:
        if (maker := version.maker) is None:
            return None
        (time,) = self.records.written_at(version.first.member, maker.member, RunSet([maker.run]))
        return time

    def time_of(self, version: Version) -> int | None:
        """Return when it was written, or else when it was first read, as nearly as is known."""
        if version.maker is None:
            return min(self._read_at(version), default=None)
        starts = self.records.times(RUN, Fact.START)
        return self.written_at(version) or starts.get(version.maker.run)

    def has_gap(self, place: Place, *kinds: GapKind) -> bool:
        return any(
            place.run in self.graph.gaps.get(kind, {}).get(place.member, ()) for kind in kinds
        )

    def _is_aside(self, version: Version) -> bool:
        return union(version.places.values()) <= self.identities.aside

    def _made(self, identity: Identity, holders: Instances) -> tuple[list[Version], Instances]:
        """Return the versions that steps wrote, and the nodes that are none of them."""
        showings, rest = list[_Showing](), dict(holders)
        for holder, runs in holders.items():
            edited = self.graph.gaps.get(GapKind.EDITED, {}).get(holder, NO_RUNS)
            for _, maker, own in self.accesses.origins(holder, runs):
                own -= (
                    self.accesses.without_result(maker) if self.accesses.is_step(maker) else edited
                )
                if own := own - self.accesses.declared_runs:
                    showings += self._showings(holder, maker, own)
                    rest[holder] -= own
        places: dict[Version, list[Place]] = defaultdict(list)
        for version, showing in self._written(identity, sorted(showings)):
            places[version].append(Place(showing.run, showing.holder))
        for version, own_places in places.items():
            version.places = instances_of(own_places)
            version.content = self._text(version, Fact.CONTENT)
            version.mark = version.stated = self._text(version, Fact.VERSION)
        made = list(places)
        if len(made) > 1 and identity.node is not None:  # several cached steps may have left it
            made = [each for each in made if self._was_left_by_maker(each)] or made
        return made, {member: runs for member, runs in rest.items() if runs}

    def _was_left_by_maker(self, version: Version) -> bool:
        assert version.maker is not None
        run, outputs = version.maker.run, self.accesses.steps(version.maker, DOWN)
        contents = (self.records.text(Place(run, arc.other), Fact.CONTENT) for arc in outputs)
        return version.content in contents

    def _text(self, version: Version, fact: Fact) -> str | None:
        """A hash may be recorded only in a later run, in which something read the file."""
        for member, runs in version.places.items():
            for series in self.records.series(member, fact):
                if shared := series.runs & runs:
                    return self.records.text(Place(next(iter(shared)), member), fact)
        return None

    def _showings(self, holder: int, maker: int, runs: RunSet) -> Iterator[_Showing]:
        outcomes, keys = self.records.by_run(maker, Fact.OUTCOME), defaultdict[int, list[str]](list)
        for series in self.records.series(maker, Fact.CACHE_KEY):
            for run, key in series.pairs():
                keys[run] += [key] if key != NO_KEY else []
        for run in runs:
            if (outcome := outcomes.get(run, Outcome.UNKNOWN)) != Outcome.SKIPPED:
                yield _Showing(
                    self.identities.position[run], run, holder, maker, outcome, keys[run]
                )

    def _written(
        self, identity: Identity, showings: list[_Showing]
    ) -> Iterator[tuple[Version, _Showing]]:
        """A step with a cache key and no outcome is one execution for as long as runs show it."""
        new: dict[Place, Version] = {}
        by_key: dict[str, Version] = {}

        def written(showing: _Showing, run: int | None) -> Version:
            maker = Place(showing.run, showing.maker)
            if maker not in new:
                new[maker] = Version(identity, Place(showing.run, showing.holder), maker, run)
            return new[maker]

        for showing in (each for each in reversed(showings) if each.outcome == Outcome.OK):
            by_key |= dict.fromkeys(showing.keys, written(showing, showing.run))
        held: Version | None = None
        for showing in showings:
            known = next(filter(None, map(by_key.get, showing.keys)), None)
            if showing.outcome == Outcome.CACHED:
                version = known or self._reused(written(showing, None))
            elif (
                known
                and showing.outcome != Outcome.OK
                and self._is_still_there(known, held, showing.run)
            ):
                version = known
            else:
                version = written(showing, showing.run)
            by_key |= dict.fromkeys(showing.keys, version)
            held = held if showing.keys and self._is_only_tried(showing) else version
            yield version, showing

    def _is_only_tried(self, showing: _Showing) -> bool:
        """Tell whether it is of an experiment, which leaves the project's folder as it was."""
        return showing.outcome == Outcome.UNKNOWN and showing.run in self.identities.aside

    def _is_still_there(self, known: Version, held: Version | None, run: int) -> bool:
        """Tell whether `known` was never replaced by `held`. One that came back is a new one."""
        if known is held or held is None:
            return True
        return run in self.identities.aside or known.first.run in self.identities.aside

    def _reused(self, version: Version) -> Version:
        """Credit a cached result to the step that computed it, wherever that one left it."""
        assert version.maker is not None
        for write in self.sources.computed_by(version.maker).writes[:1]:
            version.maker, version.run = write.place, write.run
        return version

    def _given(self, identity: Identity, rest: Instances, made: list[Version]) -> list[Version]:
        """Return the versions with no known maker. A node that shows a `made` one joins that."""
        is_table = any(supernode_of(member) in self.graph.namespace_of for member in rest)
        if is_table and (made or self._is_written_elsewhere(identity, rest)):
            return []
        found: dict[tuple[str | None, str | None], Instances] = defaultdict(dict)
        for member, runs in rest.items():
            for token, own in self._tokens(member, runs - self._left_by_failures(member, runs)):
                found[token][member] = own
        if len(found) > 1 and not self.accesses.reads(found.get((None, None), {})):
            found.pop((None, None), None)  # a run only lists it, and so tells nothing of it
        given = []
        for (content, mark), places in found.items():
            position = self.identities.position.__getitem__
            firsts = (Place(min(runs, key=position), member) for member, runs in places.items())
            first = min(firsts, key=lambda place: position(place.run))
            version = Version(identity, first, content=content, mark=mark, places=places)
            version.stated = mark and self._text(version, Fact.VERSION)
            if not made or self.has_gap(first, GapKind.EDITED):
                given.append(version)
            elif content is None and mark is None:
                continue  # each read of it is asked what it saw
            elif same := self._shown_by(version, made):
                same.places, same.content = united(same.places, places), same.content or content
            else:
                given.append(version)
        return [each for each in given if not self._joins_a_hashed(each, given)]

    def _joins_a_hashed(self, version: Version, others: list[Version]) -> bool:
        """Add a version with no hash to one that was hashed since the change that marks it."""
        if version.mark is None or version.stated:
            return False
        changed, reads = as_instant(version.mark.rpartition(" ")[2]), self._read_at(version)
        for other in (each for each in others if each.content and changed and reads):
            if any((changed or 0) <= time <= max(reads) for time in self._read_at(other)):
                other.places = united(other.places, version.places)
                return True
        return False

    def _is_written_elsewhere(self, identity: Identity, holders: Instances) -> bool:
        """One target of a project may read the tables of another."""
        reads = self.accesses.reads(holders) if identity.target is not None else []
        return any(self.sources.seen_by(read).writes for read in reads[-1:])

    def _left_by_failures(self, member: int, runs: RunSet) -> RunSet:
        """Return the runs in which a node is only the output of a step that made nothing."""
        claimed = union(arc.runs for arc in self.graph.steps(GENERATION, UP).get(member, ())) & runs
        return claimed and claimed - union(self.accesses.readers(member, claimed).values())

    def _tokens(
        self, member: int, runs: RunSet
    ) -> Iterator[tuple[tuple[str | None, str | None], RunSet]]:
        for content, own in split_by(self.records.series(member, Fact.CONTENT), runs).items():
            if content is not None:
                yield (content, None), own
                continue
            marks = self.records.series(member, Fact.VERSION) + self.records.attribute(
                member, CHANGED
            )
            yield from (((None, mark), where) for mark, where in split_by(marks, own).items())

    def _shown_by(self, read: Version, made: list[Version]) -> Version | None:
        """Return the write that a node with a hash or a mark is, though its run does not say so."""
        position = self.identities.position
        equal = [
            v for v in made if (v.content == read.content if read.content else v.mark == read.mark)
        ]
        earlier = [v for v in equal if position[v.first.run] <= position[read.first.run]]
        if equal:
            return (earlier or equal)[-1]
        reads = self.accesses.reads(alone(read.first))[:1]
        for run, member in (w.place for each in reads for w in self.sources.seen_by(each).writes):
            for version in made:
                if run in version.places.get(member, ()) and not (version.content or version.mark):
                    return version
        return None

    def _read_at(self, version: Version) -> list[int]:
        reads: list[Access] = self.accesses.reads(version.places)
        return [read.time for read in reads if read.time is not None]

    def _in_order(self, versions: list[Version]) -> list[Version]:
        """One with no maker stands at its last read, for a file may go back to what it was."""
        times = {
            each: self.written_at(each) if each.maker else max(self._read_at(each), default=None)
            for each in versions
        }
        position, aside = self.identities.position, self.identities.aside

        def by_runs(version: Version) -> tuple[int, bool, int]:
            runs = union(version.places.values())
            shown = list(map(position.__getitem__, runs - aside or runs))
            if version.maker is not None:
                return min(shown), True, 0
            is_outdated = self.has_gap(version.first, GapKind.OUTDATED)
            return min(shown) if is_outdated else max(shown), False, min(shown)

        if None in times.values() or not self._have_own_times(versions):
            return sorted(versions, key=by_runs)
        return sorted(versions, key=lambda each: (times[each] or 0, by_runs(each)))

    def _have_own_times(self, versions: list[Version]) -> bool:
        """Tell whether reads have their own times. Those of steps that a run only lists do not."""
        given = next((each for each in versions if each.maker is None), None)
        reads = self.accesses.reads(alone(given.first))[:1] if given else []
        return all(
            self.records.times(read.step, Fact.START)
            or not self.records.series(read.step, Fact.CACHE_KEY)
            for read in reads
        )
