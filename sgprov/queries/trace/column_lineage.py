"""The lineage of one column: the walk on tables, going only where a step's column map leads."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from sgprov.compress.runset import RunSet, union
from sgprov.errors import QueryError, did_you_mean
from sgprov.model.kinds import GapKind
from sgprov.model.parts import ColumnMap, ColumnSource
from sgprov.model.vocabulary import ENTITY
from sgprov.queries.results import Edge, Hop, Lineage, Node
from sgprov.queries.selectors.nodes import select_nodes
from sgprov.queries.snapshot import lookup
from sgprov.queries.snapshot.graph import UP, Follow, as_edge
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.trace.reach import Reach
from sgprov.queries.walks.gaps_met import Met, as_gaps, met_upstream
from sgprov.queries.walks.history.accesses import DERIVED
from sgprov.queries.walks.history.moves import (
    ACROSS_RUNS,
    Moves,
    Visit,
    instances_of,
    places_of,
    search,
)
from sgprov.summarize.terms import Fact, supernode_of

_INFLUENCED = "wasInfluencedBy"  # the other column only filtered, joined or sorted the rows
_SCHEMA = "facets.schema.fields.name"
_parsed = lru_cache(maxsize=256)(ColumnMap.of_text)


class _Cell(NamedTuple):
    visit: Visit
    column: str

    @property
    def place(self) -> Place:
        return self.visit.place


class _ColumnMoves:
    def __init__(self, snapshot: Snapshot, reach: Reach, side: str) -> None:
        self.tables = Moves(snapshot, Follow(), side, reach.across_runs)
        self._accesses = self.tables.accesses
        self._is_direct = reach.follow.relations == {DERIVED}

    def __call__(self, cell: _Cell) -> Iterator[tuple[str, _Cell]]:
        far: list[Visit] = []
        for relation, visit in self.tables(cell.visit):
            if self._accesses.is_step(visit.place.member):
                far += [
                    v for _, v in self.tables(visit) if not self._accesses.is_step(v.place.member)
                ]
            elif relation == DERIVED:
                far.append(visit)
            else:
                yield relation, _Cell(visit, cell.column)
        links = self._sources(cell, far) if self.tables.direction == UP else self._uses(cell, far)
        for visit, column, is_direct in links:
            if is_direct or not self._is_direct:
                yield DERIVED if is_direct else _INFLUENCED, _Cell(visit, column)

    def is_made(self, place: Place) -> bool:
        return bool(self._accesses.steps(place, UP))

    def _map(self, place: Place) -> ColumnMap:
        text = self._accesses.records.text(place, Fact.COLUMNS)
        return ColumnMap() if text is None else _parsed(text)

    def _iri(self, place: Place) -> str | None:
        return self._accesses.records.text(place, Fact.IDENTIFIER)

    def _sources(self, cell: _Cell, inputs: list[Visit]) -> Iterator[tuple[Visit, str, bool]]:
        own = self._map(cell.place)
        stated = [sources for name, sources in own.fields.items() if _same(name, cell.column)]
        kept = [ColumnSource(dataset, cell.column, True) for dataset in own.kept]
        if not stated and any(self._iri(visit.place) not in own.kept for visit in inputs):
            self.tables.gaps[GapKind.NO_COLUMNS].add(cell.place)
        sources = [*(source for each in stated for source in each), *own.everywhere, *kept]
        for visit in inputs:
            iri = self._iri(visit.place)
            yield from ((visit, s.column, s.is_direct) for s in sources if s.dataset == iri)

    def _uses(self, cell: _Cell, outputs: list[Visit]) -> Iterator[tuple[Visit, str, bool]]:
        iri = self._iri(cell.place)
        for visit in outputs:
            own = self._map(visit.place)
            if iri in own.kept:
                yield visit, cell.column, True
            elif not own.fields:
                self.tables.gaps[GapKind.NO_COLUMNS].add(visit.place)
            for name, sources in own.fields.items():
                for source in (*sources, *own.everywhere):
                    if source.dataset == iri and _same(source.column, cell.column):
                        yield visit, name, source.is_direct


def _same(first: str, second: str) -> bool:
    """Databases differ in how they fold the case of a name."""
    return first.casefold() == second.casefold()


def _column_named(snapshot: Snapshot, node: str, column: str) -> str:
    columns, known = snapshot.columns, set[str]()
    tables = set(map(supernode_of, select_nodes(snapshot, node)))
    iris = {iri for table in tables for each in columns.identifiers(table) for iri in each.distinct}
    for series in lookup.all_facts(snapshot, Fact.COLUMNS):
        for own in map(_parsed, series.distinct):
            known.update(own.fields if supernode_of(series.member) in tables else ())
            known.update(source.column for source in own.sources() if source.dataset in iris)
    for table in tables:
        known.update(name for each in columns.values(table, _SCHEMA) for name in each.distinct)
    found = [column] if column in known else sorted(name for name in known if _same(name, column))
    if not found:
        listed = f"; it has {', '.join(sorted(known)[:12])}" if known else "; no run records any"
        raise QueryError(f"{node} has no column {column!r}{did_you_mean(column, known) or listed}")
    return found[0]


def column_lineage(
    snapshot: Snapshot, node: str, start: Instances, reach: Reach, met: Met
) -> Lineage:
    if reach.follow.as_recorded:
        raise QueryError("a column is followed through versions, which as-recorded turns off")
    if not reach.follow.infers and reach.follow.relations != {DERIVED}:
        raise QueryError(f"a column is followed along all its sources, or along {DERIVED} alone")
    graph, column = snapshot.graph, _column_named(snapshot, node, reach.column or "")

    def name(cell: _Cell) -> str:
        return f"{graph.name_of(cell.place.member)}.{cell.column}"

    cells: set[_Cell] = set()
    hops = set()
    links: dict[str, dict[tuple[str, str, str], list[int]]] = {}
    for side in reach.sides:
        moves, links[side] = _ColumnMoves(snapshot, reach, side), defaultdict(list)
        first = [_Cell(moves.tables.start(at, reach.moment), column) for at in places_of(start)]
        found = search(first, moves, reach.stops(snapshot, start), reach.depth)
        # A run that only mentions the table says nothing of the column.
        linked = {
            cell for here, ahead in found.items() for _, there in ahead for cell in (here, there)
        }
        for here, ahead in found.items():
            for relation, there in ahead:
                effect, cause = (here, there) if side == UP else (there, here)
                links[side][name(effect), relation, name(cause)].append(effect.place.run)
                if relation == ACROSS_RUNS:
                    time = moves.tables.time_of(cause.place)
                    hops.add(
                        Hop(effect.place.run, name(effect), cause.place.run, name(cause), time)
                    )
        cells.update(c for c in found if c in linked or not linked or moves.is_made(c.place))
        met = [
            *met,
            *moves.tables.met(),
            *met_upstream(graph, instances_of(c.place for c in found)),
        ]
    places = defaultdict(set)
    for cell in cells:
        places[name(cell)].add(cell.place)
    nodes = [
        Node(n, ENTITY, RunSet(p.run for p in own), len(own)) for n, own in sorted(places.items())
    ]
    return Lineage(
        tuple(nodes),
        _edges(links.values()),
        union(each.runs for each in nodes),
        tuple(sorted({f"{graph.name_of(member)}.{column}" for member in start})),
        reach.direction,
        {side: _edges([own]) for side, own in links.items()},
        as_gaps(graph, met),
        tuple(sorted(hops)),
    )


def _edges(sides: Iterable[dict[tuple[str, str, str], list[int]]]) -> tuple[Edge, ...]:
    runs: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    for links in sides:
        for key, own in links.items():
            runs[key] += own
    return tuple(as_edge(*key, RunSet(runs[key])) for key in sorted(runs))
