"""What went into a version: the versions that its step read, and the values that it was given."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from sgprov.model.kinds import Manner
from sgprov.queries.files.doubts import Doubts
from sgprov.queries.snapshot.graph import UP, Arc
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.history.accesses import Access
from sgprov.queries.walks.history.versions import Version, Versions
from sgprov.summarize.terms import Fact, supernode_of

_MANY = 20
NOW = 1 << 63  # later than any write


class Ingredients(NamedTuple):
    """`values` are the nodes that hold one. `unknown` are the paths of reads with no version."""

    versions: list[Version]
    values: list[Place]
    unknown: list[str]


class Reader:
    def __init__(self, snapshot: Snapshot, doubts: Doubts) -> None:
        self._versions, self._doubts = snapshot.index(Versions), doubts
        self._accesses = self._versions.accesses
        self._varying: dict[int, list[tuple[Arc, dict[int, str]]]] = {}
        self.is_one_project = list(snapshot.projects.values()) == [snapshot.runs]

    def is_view(self, version: Version) -> bool:
        return version.maker is not None and self._accesses.manner(*version.maker) == Manner.VIEW

    def ingredients(
        self, version: Version, time: int | None = None, only: Collection[int] | None = None
    ) -> Ingredients:
        """A view holds no data, so what lay behind it at the read went in too.

        `time` is when the version, if it is a view, is looked at. `only` narrows what its own step
        read down to some members.
        """
        found = Ingredients([], [], [])
        pending = [(version, time)] if version.maker else []
        seen = {version}
        for made, when in pending:
            assert made.maker is not None
            self._doubts.look_at([made.maker, made.first])
            members = only if made is version and only is not None else self._inputs(made.maker)
            for read in self._reads(made.maker, list(members), when, found.values):
                if not (versions := self.seen_by(read)):
                    paths = self._versions.identities.paths(read.member, read.place.runs)
                    found.unknown.extend(path for path, _ in paths)
                for each in (own for own in versions if own not in seen):
                    seen.add(each)
                    found.versions.append(each)
                    pending += [(each, read.time)] if self.is_view(each) else []
        return found

    def _inputs(self, step: Place) -> list[int]:
        arcs = self._accesses.steps(step, UP)
        return [arc.other for arc in arcs if not self._accesses.is_step(arc.other)]

    def differing(self, one: Place, other: Place) -> tuple[list[int], list[int]] | None:
        """Return the inputs of one step in two runs, less those that plainly stayed as they were.

        A step that gathers has thousands, of which few change.
        """
        if one.member != other.member or len(self._accesses.arcs(one.member, UP)) < _MANY:
            return None
        if one.member not in self._varying:
            self._varying[one.member] = list(self._varying_inputs(one.member))
        own = [
            arc
            for arc, marks in self._varying[one.member]
            if (mark := marks.get(one.run)) is None or mark != marks.get(other.run)
        ]
        first, second = ([a.other for a in own if at.run in a.runs] for at in (one, other))
        return first, second

    def _varying_inputs(self, step: int) -> Iterator[tuple[Arc, dict[int, str]]]:
        """Yield each input with its hash in each run, or else with the key of its maker."""
        accesses, paths = self._accesses, self._versions.identities.paths
        for arc in (each for each in accesses.arcs(step, UP) if not accesses.is_step(each.other)):
            member, sources = arc.other, accesses.arcs(arc.other, UP)
            series = accesses.records.series(member, Fact.CONTENT)
            if not series and len(sources) == 1:
                keys = accesses.records.series(sources[0].other, Fact.CACHE_KEY)
                series = [each.only(sources[0].runs) for each in keys[:1]]
            is_plain = len(series) == 1 and not any(map(accesses.passes, sources))
            if not (is_plain and [own for _, own in paths(member, arc.runs)] == [arc.runs]):
                yield arc, {}
            elif len(series[0].distinct) > 1 or series[0].runs & arc.runs != accesses.nodes[step]:
                yield arc, dict(series[0].only(arc.runs).pairs())

    def _reads(
        self, step: Place, members: list[int], time: int | None, values: list[Place]
    ) -> Iterator[Access]:
        """A list stands for its members, and a folder that nothing made for its own too."""
        accesses, run = self._accesses, step.run
        seen = set(members)
        for member in members:
            place = Place(run, member)
            self._doubts.look_at([place])
            (start,) = accesses.read_at(member, step.member, (run,)) if time is None else (time,)
            read = Access(start, run, member, step.member)
            is_data = any(self._versions.identities.paths(member, read.place.runs))
            is_value = not is_data and any(
                run in each.runs for each in accesses.records.attribute(member, "prov:value")
            )
            inner = [
                arc.other
                for arc in accesses.steps(place, UP)
                if accesses.passes(arc) and not ((is_data or is_value) and accesses.is_copy(arc))
            ]
            if is_data:
                yield read
            elif is_value and not inner:
                values.append(place)
            members += [each for each in inner if each not in seen]
            seen.update(inner)

    def seen_by(self, read: Access) -> list[Version]:
        """Within one project, a file's own history tells all that there is to know."""
        versions, own = self._versions, self._versions.at(read.place)
        is_dataset = supernode_of(read.member) in versions.graph.namespace_of
        is_settled = self.is_one_project or all(each.maker for each in own)
        if own and is_settled and not is_dataset:
            return own
        seen = versions.sources.seen_by(read)
        self._doubts.note(seen.gap, read.place)
        return [each for write in seen.writes for each in versions.at(write.place)] or own
