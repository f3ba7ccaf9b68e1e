"""Tell whether the summary already has a run of an engine. Names and sizes decide nothing.

Most engines give each invocation an identifier. The runs that share one are compared by their
engine, because an identifier may repeat in another project. A record that has none is only a state
of its folder: it is a new run unless it is the state in which that folder was last seen.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sgprov.ingest.engines.records import Likeness
from sgprov.model.projects import Sighting


class Match(NamedTuple):
    run: int
    likeness: Likeness


class Offered(NamedTuple):
    """`compare` holds it against a run of the summary, and `equals` tells if they say the same."""

    sighting: Sighting
    compare: Callable[[int], Likeness]
    equals: Callable[[int], bool]


class Recognizer:
    """`sightings` grows as runs are admitted."""

    def __init__(self, sightings: Sequence[Sighting]) -> None:
        self.sightings: list[Sighting] = []
        self._by_invocation: dict[tuple[str, str], list[Sighting]] = defaultdict(list)
        self._by_place: dict[tuple[str, str], list[Sighting]] = defaultdict(list)
        self._by_run: dict[int, list[Sighting]] = defaultdict(list)
        for sighting in sightings:
            self._append(sighting)

    def _lists_of(self, sighting: Sighting) -> Iterator[list[Sighting]]:
        yield self.sightings
        yield self._by_invocation[sighting.engine, sighting.invocation]
        yield self._by_place[sighting.engine, sighting.place]
        yield self._by_run[sighting.run]

    def _append(self, sighting: Sighting) -> None:
        for own in self._lists_of(sighting):
            own.append(sighting)

    def _remove(self, sighting: Sighting) -> None:
        for own in self._lists_of(sighting):
            own.remove(sighting)

    def forget(self, run: int) -> None:
        for sighting in list(self._by_run[run]):
            self._remove(sighting)

    def note(self, sighting: Sighting) -> None:
        """A run has one sighting for each place. One with no place gives way to any that has."""
        for known in list(self._by_run[sighting.run]):
            if known.place == sighting.place:
                ties = " ".join(sorted({*known.ties.split(), *sighting.ties.split()}))
                for own in self._lists_of(known) if ties != known.ties else ():
                    own[own.index(known)] = known._replace(ties=ties)
                return
            if not sighting.is_placed:
                return
            if not known.is_placed:
                self._remove(known)
        self._append(sighting)

    def last_at(self, sighting: Sighting) -> int | None:
        """Return the run that was last found in the same place."""
        earlier = self._by_place[sighting.engine, sighting.place]
        return earlier[-1].run if earlier else None

    def match(self, offered: Offered, after: int | None = None) -> Match | None:
        """With `after`, it is the next state of a whole history, whose last one was that run."""
        if offered.sighting.invocation:
            return self._same_invocation(offered)
        own = offered.sighting
        earlier = self._by_place[own.engine, own.place]
        if after is not None:
            later = (each.run for each in earlier if each.run > after)
            if (run := next(filter(offered.equals, later), None)) is not None:
                return Match(run, Likeness.SAME)
            if after >= 0:
                return None
        if not earlier:
            return self._same_state_elsewhere(offered)
        likeness = offered.compare(earlier[-1].run)
        if likeness is Likeness.OTHER or (likeness is Likeness.GREW and earlier[-1].invocation):
            return None
        return Match(earlier[-1].run, likeness)

    def _same_invocation(self, offered: Offered) -> Match | None:
        """A record that contradicts another is that one only if it lies in the same place."""
        own, found = offered.sighting, []
        namesakes = self._by_invocation[own.engine, own.invocation]
        for known in sorted(namesakes, key=lambda each: each.place != own.place):
            likeness = offered.compare(known.run)
            if likeness is Likeness.SAME:
                return Match(known.run, likeness)
            is_here = known.place in (own.place, own.folder) or known.home == own.home != ""
            if likeness is not Likeness.OTHER and (is_here or likeness is not Likeness.CHANGED):
                found.append(Match(known.run, likeness))
        return found[0] if found else None

    def _same_state_elsewhere(self, offered: Offered) -> Match | None:
        """Find the folder that this one was moved or copied from.

        An equal state that something else has followed may be one to which the project returned,
        in another snapshot of it. That is a new run, unless there is a sign that it is not.
        """
        own = offered.sighting
        for known in self._by_place[own.engine, own.folder]:  # their place was never recorded
            if offered.compare(known.run) in (Likeness.SAME, Likeness.BEHIND):
                return Match(known.run, Likeness.SAME)
        is_followed, later_places = False, set[str]()
        for known in reversed(self.sightings):
            if known.engine != own.engine:
                continue
            is_tied = not set(known.ties.split()).isdisjoint(own.ties.split())
            if known.place not in later_places and offered.equals(known.run):
                if not is_followed or is_tied or not os.path.exists(known.place):
                    return Match(known.run, Likeness.SAME)
            elif known.folder == own.folder or is_tied:
                return None
            is_followed = True
            later_places.add(known.place)
        return None
