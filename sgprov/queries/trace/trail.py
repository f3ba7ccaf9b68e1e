"""The lineage of one run as its owner knows it: files, values and commands, a scatter folded."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import partial

from sgprov.compress.runset import RunSet, union
from sgprov.model.kinds import Outcome
from sgprov.queries.results import Lineage, Stop, Trail
from sgprov.queries.selectors.describe import agreed_values, captions, paths_among, picks_for
from sgprov.queries.selectors.fields import supernodes_of
from sgprov.queries.snapshot.file_paths import FilePaths
from sgprov.queries.snapshot.graph import UP
from sgprov.queries.snapshot.instances import Instances, united
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.trace.lineage import reached_from
from sgprov.queries.trace.reach import Reach, start_of
from sgprov.queries.trace.visits import Visits
from sgprov.queries.walks.history.moves import ACROSS_RUNS
from sgprov.summarize.terms import Fact

_MOST_RUNS = 30  # a longer chain reads better by supernode
# Beyond these numbers of nodes, reading their values would take longer than the walk.
_MOST_STOPS, _MOST_CAPTIONED = 30_000, 100_000


def concrete(
    snapshot: Snapshot, runs: RunSet, found: Lineage, node: str, reach: Reach
) -> Lineage | Trail:
    """Return a trail for one run, and for many the paths, and the values on which they agree."""
    if reach.column is not None or not found.nodes:
        return found
    size = sum(each.instances for each in found.nodes)
    question = partial(_trail, node=node, reach=reach)
    is_small = size <= _MOST_STOPS
    if reach.looks_through_time:
        trail = question(snapshot, runs) if is_small else None
    else:
        trail = (
            snapshot.by_member(found.runs, question) if is_small and found.run_count == 1 else None
        )
    if trail or (size > _MOST_STOPS and reach.looks_through_time):
        return trail or found
    classes = snapshot.outline.graph
    if snapshot.outline is not snapshot and (
        size > _MOST_STOPS or node in {*classes.ids, *classes.ports}
    ):
        return found  # it was answered without the nodes of wide runs, which take long to read
    reached = dict(found._reached or reached_from(snapshot, runs, node, reach))
    if len(reached) > _MOST_STOPS:
        return found
    values = agreed_values(snapshot, reached) if size <= _MOST_CAPTIONED else {}
    paths = paths_among(snapshot, reached)
    by_edge = _paths_by_edge(snapshot, reached, reach)
    return replace(found, _captions=values, _paths=paths, _edge_paths=by_edge)


def _paths_by_edge(
    snapshot: Snapshot, reached: Instances, reach: Reach
) -> dict[tuple[str, str], tuple[str, ...]]:
    """Return the paths that each supernode leads to in another, which may be only some."""
    graph, ends = snapshot.graph, defaultdict(list)
    for side in reach.sides:
        arcs = graph.steps(reach.follow, side)
        for member, runs in reached.items():
            for arc in (each for each in arcs.get(member, ()) if each.other in reached):
                ends[graph.name_of(member)].append(
                    {arc.other: arc.runs & runs & reached[arc.other]}
                )
    return {
        (name, other): paths
        for name, own in ends.items()
        for other, paths in paths_among(snapshot, united(*own)).items()
    }


def _trail(snapshot: Snapshot, runs: RunSet, node: str, reach: Reach) -> Trail | None:
    start, _ = start_of(snapshot, runs, node, reach)
    if len(union(start.values())) != 1:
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
        self._visits, self._paths = visits, snapshot.index(FilePaths)
        picks, supernodes = picks_for(snapshot, visits.reached), supernodes_of(visits.reached)
        self._captions = captions(picks, supernodes)
        self._outcomes = picks.fact(supernodes, Fact.OUTCOME)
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
            outcomes = {self._outcomes.get(place, Outcome.OK) for place in places} - {
                Outcome.OK,
                Outcome.UNKNOWN,
            }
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
                tuple(sorted(set(filter(None, map(self._paths.of, places))))),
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
