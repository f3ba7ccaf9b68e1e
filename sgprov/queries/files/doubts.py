"""The gaps that a question about versions has met."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from sgprov.model.kinds import GapKind
from sgprov.queries.results import Gap
from sgprov.queries.snapshot.instances import Instances, without
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.walks.gaps_met import OF_OTHER_RUNS, Met, as_gaps
from sgprov.queries.walks.history.moves import instances_of
from sgprov.queries.walks.history.versions import Version, Versions


class Doubts:
    def __init__(self, versions: Versions) -> None:
        self._versions = versions
        self._places: dict[GapKind, set[Place]] = defaultdict(set)
        self.met: Met = []

    def note(self, kind: GapKind | None, place: Place) -> None:
        if kind is not None:
            self._places[kind].add(place)

    def look_at(self, places: Iterable[Place | None]) -> None:
        """Note whatever gaps the record has at some nodes."""
        for place in filter(None, places) if self._versions.graph.gaps else ():
            for kind, where in self._versions.graph.gaps.items():
                self.note(kind if place.run in where.get(place.member, ()) else None, place)

    def look_at_version(self, version: Version) -> None:
        """Note what may be wrong with who made a version."""
        self.look_at([version.first, version.maker])
        if version.maker is not None and version.run is None:
            self.note(GapKind.MADE_EARLIER, version.first)
        elif version.maker is None and self._versions.sources.is_left_by_failure(version.first):
            self.note(GapKind.LEFT_BY_FAILURE, version.first)

    def look_for_unfinished(self, version: Version) -> None:
        """Note the writes of a table that began after a version, and have no end."""
        versions, thing = self._versions, version.identity.thing
        if thing is not None and versions.graph.namespaces:
            for write in versions.sources.things.begun(thing):
                is_later = (write.time or 0) >= (versions.written_at(version) or 0)
                self.note(GapKind.UNFINISHED if is_later else None, write.place)

    def gaps(self) -> tuple[Gap, ...]:
        met = self.met + [(kind, instances_of(own)) for kind, own in self._places.items()]
        return as_gaps(
            self._versions.graph,
            ((k, without(own, self._found(own)) if k in OF_OTHER_RUNS else own) for k, own in met),
        )

    def _found(self, instances: Instances) -> Instances:
        """What a run lacks is no gap if its hash shows which write of another run it is."""
        found: Instances = {}
        for version in self._versions.among(instances):
            if version.maker is not None and version.content is not None:
                for member, runs in version.places.items():
                    found[member] = found[member] | runs if member in found else runs
        return found
