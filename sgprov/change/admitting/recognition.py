"""Tell whether the summary already has a run of an engine. Names and sizes decide nothing.

Most engines give each invocation an identifier. The runs that share one are compared by their
engine, because an identifier may repeat in another project. A record that has none is only a state
of its folder: it is a new run unless it is the state in which that folder was last seen.
"""

from __future__ import annotations

import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sgprov.ingest.engines.protocol import Likeness
from sgprov.model.projects import ASIDE, JUST_NOW, Sighting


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

    def note(self, sighting: Sighting, takes_status: bool) -> None:
        """A run has one sighting for each place. One with no place gives way to any that has."""
        for known in list(self._by_run[sighting.run]):
            is_here = known.place == sighting.place
            if is_here and (known.invocation or not sighting.invocation):
                ties = " ".join(sorted({*known.ties.split(), *sighting.ties.split()}))
                status = sighting.status if takes_status and known.status else known.status
                fresh = known._replace(ties=ties, status=status)
                for own in self._lists_of(known) if fresh != known else ():
                    own[own.index(known)] = fresh
                return
            if not (is_here or sighting.is_placed):
                return
            if is_here or not known.is_placed:
                self._remove(known)
        if sighting.seen == JUST_NOW:
            latest = self._timeline(sighting)[-1:]
            seen = max([time.time_ns() // 10**6, *(each.seen + 1 for each in latest)])
            sighting = sighting._replace(seen=seen)
        self._append(sighting)

    def _timeline(self, sighting: Sighting) -> list[Sighting]:
        """Return what has been found in the same place, in the order in which it was."""
        return sorted(self._by_place[sighting.engine, sighting.place], key=lambda each: each.seen)

    def knows_place(self, sighting: Sighting) -> bool:
        return bool(self._by_place[sighting.engine, sighting.place])

    def relative_of(self, sighting: Sighting) -> int | None:
        """Return the last run from the same place, or else from the same project elsewhere."""
        if self.knows_place(sighting):
            return self._timeline(sighting)[-1].run
        marks = set(sighting.marks()) - {sighting.run}
        related = (each for each in reversed(self.sightings) if marks.intersection(each.marks()))
        return next((each.run for each in related), None)

    def match(self, offered: Offered) -> Match | None:
        own = offered.sighting
        if own.invocation:
            return self._same_invocation(offered) or self._same_state_unnamed(offered)
        if not self.knows_place(own):
            return self._same_state_elsewhere(offered)
        for neighbour in self._neighbours(own):
            likeness = offered.compare(neighbour.run)
            if likeness is not Likeness.OTHER and not (
                likeness is Likeness.GREW and neighbour.invocation
            ):
                return Match(neighbour.run, likeness)
        return None

    def _neighbours(self, own: Sighting) -> list[Sighting]:
        """Return the states that its folder was seen in just before, just after, or at once.

        Only `merge` brings a state that is not the latest.
        """
        timeline = [each for each in self._timeline(own) if each.status != ASIDE]
        if own.seen == JUST_NOW:
            if not (timeline and timeline[-1].invocation):
                return timeline[-1:]
            # States that have a time of their own, such as commits, may be read in any order.
            return [timeline[-1], max(timeline, key=lambda each: each.start)]
        before = [each for each in timeline if each.seen < own.seen]
        after = [each for each in timeline if each.seen > own.seen]
        return [each for each in timeline if each.seen == own.seen] + before[-1:] + after[:1]

    def _same_state_unnamed(self, offered: Offered) -> Match | None:
        """Find a state that was read before it had an identifier, as a lock before its commit."""
        own, ties = offered.sighting, set(offered.sighting.ties.split())
        unnamed = self._by_invocation[own.engine, ""] if ties else []
        tied = [each for each in unnamed if ties.intersection(each.ties.split())]
        for known in dict.fromkeys(self._timeline(own) + tied):
            if not known.invocation:
                likeness = offered.compare(known.run)
                if likeness in (Likeness.SAME, Likeness.GREW):
                    return Match(known.run, Likeness.GREW)
                if likeness is Likeness.BEHIND:
                    return Match(known.run, likeness)
        return None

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
            is_equal = known.place not in later_places and offered.equals(known.run)
            if is_equal and offered.compare(known.run) is not Likeness.OTHER:
                if not is_followed or is_tied or not os.path.exists(known.place):
                    return Match(known.run, Likeness.SAME)
            elif known.folder == own.folder or is_tied:
                return None
            is_followed = True
            later_places.add(known.place)
        return None
