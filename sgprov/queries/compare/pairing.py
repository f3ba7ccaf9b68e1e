"""Pair the like nodes of two runs by what they are or worked on, never by their position."""

from __future__ import annotations

from collections import Counter, defaultdict
from functools import cached_property

from sgprov.compress.runset import RunSet
from sgprov.model.vocabulary import ACTIVITY
from sgprov.queries.snapshot.picks import PickedPlace, Picks, by_place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import Fact, supernode_of

_FURTHEST = 4  # links upstream, in search of a name
_TELLING = frozenset({"used", "wasGeneratedBy"})


class Pairing:
    def __init__(self, snapshot: Snapshot, picks: Picks, runs: RunSet) -> None:
        self._state = snapshot.state
        self._kinds = snapshot.outline.graph.kinds
        self._picks = picks
        self._runs = runs
        self._names: dict[int, dict[PickedPlace, str]] = {}
        self._pairs: dict[int, list[tuple[PickedPlace, PickedPlace, str | None]]] = {}

    @cached_property
    def _sources(self) -> dict[int, dict[int, list[int]]]:
        """What each node of each run used or came from."""
        found: dict[int, dict[int, list[int]]] = {}
        with self._state.decoding():
            for run in self._runs:
                own = found[run] = defaultdict(list)
                links = self._state.block_of(run).elements(only=RunSet([run])).links
                for (source, relation, target, _), _ in links:
                    if relation in _TELLING:
                        own[source].append(target)
        return found

    def _own_names(self, supernode: int) -> dict[PickedPlace, str]:
        if supernode not in self._names:
            values = by_place(self._picks.values(supernode, "prov:value"))
            self._names[supernode] = values | self._picks.fact([supernode], Fact.FILE)
        return self._names[supernode]

    def _names_above(self, place: PickedPlace, distance: int) -> frozenset[str]:
        run, members = place[0], [place[1]]
        for _ in range(distance):
            members = [above for each in members[:20] for above in self._sources[run].get(each, ())]
        found = (self._own_names(supernode_of(each)).get((run, each)) for each in members)
        return frozenset(filter(None, found))

    def pairs(self, supernode: int) -> list[tuple[PickedPlace, PickedPlace, str | None]]:
        """Return a node of the earlier run, its counterpart, and what tells them from the rest."""
        if supernode not in self._pairs:
            places = self._picks.places(supernode)
            sides = [[place for place in places if place[0] == run] for run in self._runs]
            self._pairs[supernode] = self._matched(supernode, sides)
        return self._pairs[supernode]

    def _matched(
        self, supernode: int, sides: list[list[PickedPlace]]
    ) -> list[tuple[PickedPlace, PickedPlace, str | None]]:
        if len(sides[0]) == len(sides[1]) == 1:
            return [(sides[0][0], sides[1][0], None)]
        has_files = self._kinds[supernode] != ACTIVITY and self._picks.facts(supernode, Fact.FILE)
        for distance in range(0 if has_files else 1, _FURTHEST if all(sides) else 0):
            first, second = (self._keyed(side, distance) for side in sides)
            if shared := sorted(first.keys() & second.keys()):
                return [(first[key], second[key], key) for key in shared]
            if first and second:  # they have names, and worked on different things
                break
        return []

    def _keyed(self, places: list[PickedPlace], distance: int) -> dict[str, PickedPlace]:
        """Key nodes by the names that only they have, or else by all that not every one has."""
        names = {place: self._names_above(place, distance) for place in places}
        counts = Counter(name for own in names.values() for name in own)
        keys = {
            place: ", ".join(
                sorted(
                    [n for n in own if counts[n] == 1]
                    or [n for n in own if counts[n] < len(places)]
                )
            )
            for place, own in names.items()
        }
        uses = Counter(keys.values())
        return {key: place for place, key in keys.items() if key and uses[key] == 1}
