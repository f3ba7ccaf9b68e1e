"""The lineage of one run as its owner knows it: files, values and commands, a scatter folded."""

from __future__ import annotations

from collections import defaultdict

from sgprov.compress.runset import RunSet, union
from sgprov.model.outcomes import OK, UNKNOWN
from sgprov.queries.results import Stop, Trail
from sgprov.queries.selectors.describe import captions, facts_at
from sgprov.queries.snapshot.graph import UP
from sgprov.queries.snapshot.records import Place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.trace.reach import Reach, start_of
from sgprov.queries.trace.visits import Visits
from sgprov.queries.walks.history.moves import ACROSS_RUNS

_MOST_RUNS = 30  # a longer chain reads better by supernode


def trail(snapshot: Snapshot, runs: RunSet, node: str, reach: Reach) -> Trail | None:
    start, _ = start_of(snapshot, runs, node, reach)
    if len(union(start.values())) != 1 or reach.column is not None:
        return None
    sides = {}
    for side in reach.sides:
        visits = Visits(snapshot, start, reach, side)
        if len(union(visits.reached.values())) > _MOST_RUNS:
            return None
        sides[side] = _Tree(snapshot, visits).roots()
    return Trail(sides)


class _Tree:
    def __init__(self, snapshot: Snapshot, visits: Visits) -> None:
        self._name = snapshot.graph.name_of
        self._visits = visits
        self._captions = captions(snapshot, visits.reached)
        self._outcomes = facts_at(snapshot, visits.reached, "outcome")
        self._ahead: dict[Place, list[tuple[str, Place]]] = defaultdict(list)
        for here, relation, there in dict.fromkeys(visits.links()):
            self._ahead[here].append((relation, there))

    def roots(self) -> list[Stop]:
        """A start that lies on the way from another is shown there."""
        below = {place for own in self._ahead.values() for _, place in own}
        roots: list[Stop] = []
        shown: set[Place] = set()
        for is_below in (False, True):
            own = [place for place in self._visits.start if (place in below) == is_below]
            groups = self._grouped([("", place) for place in own if place not in shown])
            self._grow([(roots, "", None, each) for each in reversed(groups.values())], shown)
        return roots

    def _grow(
        self, stack: list[tuple[list[Stop], str, str | None, list[Place]]], shown: set[Place]
    ) -> None:
        while stack:
            siblings, relation, time, places = stack.pop()
            leads_on = [place for place in places if place in self._ahead]
            is_repeated = bool(leads_on) and shown.issuperset(leads_on)
            shown.update(places)
            details = sorted(self._captions.get(place, "") for place in places)
            outcomes = {self._outcomes.get(place, OK) for place in places} - {OK, UNKNOWN}
            run, member = places[0]
            stop = Stop(
                relation,
                self._name(member),
                run,
                tuple(details),
                tuple(sorted(outcomes)),
                time,
                is_repeated,
                [],
            )
            siblings.append(stop)
            links = [link for place in places for link in self._ahead.get(place, ())]
            for (word, *_), group in (
                [] if is_repeated else list(self._grouped(links).items())[::-1]
            ):
                written = (group if self._visits.moves.direction == UP else places)[0]
                time = self._visits.moves.time_of(written) if word == ACROSS_RUNS else None
                stack.append((stop.beyond, word, time, group))

    def _grouped(self, links: list[tuple[str, Place]]) -> dict[tuple[str, str, int], list[Place]]:
        groups = defaultdict(list)
        for relation, place in dict.fromkeys(links):
            groups[relation, self._name(place.member), place.run].append(place)
        return dict(sorted(groups.items(), key=lambda pair: pair[0][1:] + pair[0][:1]))
