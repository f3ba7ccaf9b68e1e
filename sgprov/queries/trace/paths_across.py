"""Paths that leave their run. Each run that has the start takes its shortest, and like ones group.

All that lies upstream of the starts is visited once. Distances are then counted from the goals, so
that the starts share the work.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from sgprov.compress.runset import RunSet
from sgprov.model.kinds import GapKind
from sgprov.model.vocabulary import split_relation
from sgprov.queries.results import GraphRows, Path
from sgprov.queries.snapshot.graph import UP
from sgprov.queries.snapshot.instances import shared
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.trace.paths import Route, as_rows
from sgprov.queries.walks.gaps_met import as_gaps
from sgprov.queries.walks.history.moves import (
    Moves,
    Visit,
    instances_of,
    is_among,
    places_of,
    search,
)


class _State(NamedTuple):
    """`passed` has a bit for each via node so far. A path has at least one step."""

    visit: Visit
    passed: int
    has_moved: bool

    @property
    def place(self) -> Place:
        return self.visit.place


def paths_across(snapshot: Snapshot, runs: RunSet, wanted: Route) -> GraphRows[Path]:
    graph, moves = snapshot.graph, Moves(snapshot, wanted.follow, UP, across=True)

    def enter(visit: Visit, passed: int, has_moved: bool) -> Iterator[_State]:
        if not is_among(visit.place, wanted.avoid):
            bits = sum(is_among(visit.place, via) << bit for bit, via in enumerate(wanted.via))
            yield _State(visit, passed | bits, has_moved)

    def has_arrived(state: _State) -> bool:
        is_through = state.has_moved and state.passed == (1 << len(wanted.via)) - 1
        return is_through and is_among(state.place, wanted.goal)

    def ahead(state: _State) -> Iterator[tuple[str, _State]]:
        for word, visit in () if has_arrived(state) else moves(state.visit):
            yield from ((split_relation(word)[0], s) for s in enter(visit, state.passed, True))

    starts = [state for place in places_of(wanted.start) for state in enter(Visit(place), 0, False)]
    found = search(starts, ahead, {})
    distances = _distances(found, list(filter(has_arrived, found)))
    by_run = defaultdict(list)
    for state in filter(distances.__contains__, starts):
        by_run[state.place.run].append(("", state))
    groups: dict[tuple[tuple[str, ...], tuple[str, ...]], set[int]] = defaultdict(set)
    for choices in by_run.values():
        names, relations, passed = [], [], set()
        while choices:
            relation, state = min(
                choices,
                key=lambda c: (
                    distances[c[1]],
                    graph.name_of(c[1].place.member),
                    c[0],
                    -c[1].place.run,
                ),
            )
            names.append(graph.name_of(state.place.member))
            relations.append(relation)
            passed.add(state.place.run)
            choices = [choice for choice in found[state] if choice[1] in distances]
        groups[tuple(names), tuple(relations[1:])] |= passed
    paths = [Path(*key, RunSet(numbers)) for key, numbers in groups.items()]
    paths.sort(key=lambda path: (len(path.path), -len(path.runs), path.path, path.relations))
    # A missing edge may hide a path where none was found, and a doubtful one may feign a path.
    lacking = search([s for s in starts if s.place.run not in by_run], found.__getitem__, {})
    hiding, feigning = (instances_of(s.place for s in own) for own in (lacking, distances))
    unfound = (GapKind.UNWRITTEN, GapKind.UNKNOWN_VERSION, GapKind.UNFINISHED)
    met = [
        (kind, shared(places, hiding if kind.lacks_edge or kind in unfound else feigning))
        for kind, places in (*moves.met(), *(graph.gaps.items() if wanted.follow.infers else ()))
    ]
    everywhere = runs | {run for path in paths for run in path.runs}
    return as_rows(graph, paths, everywhere, gaps=as_gaps(graph, met))


def _distances(
    found: dict[_State, list[tuple[str, _State]]], goals: list[_State]
) -> dict[_State, int]:
    back = defaultdict(list)
    for state, ahead in found.items():
        for _, other in ahead:
            back[other].append(state)
    distances = dict.fromkeys(goals, 0)
    for state in goals:
        for other in back[state]:
            if other not in distances:
                distances[other] = distances[state] + 1
                goals.append(other)
    return distances
