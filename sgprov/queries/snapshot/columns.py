"""The attribute subgraph of a whole summary. Only the columns that are asked for are decoded."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import repeat
from typing import NamedTuple, TypeAlias, TypeVar

from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.compress.stretches import chained, concatenated
from sgprov.ingest.syntax.json_tree import keys_of
from sgprov.model.run_graph import meaning_of
from sgprov.model.statements import STRING, TREE, is_qualified_name, is_value
from sgprov.model.values import as_instant
from sgprov.model.vocabulary import ALL_TYPES
from sgprov.queries.snapshot.graph import MembersNeededError
from sgprov.queries.snapshot.joiner import Joiner
from sgprov.queries.snapshot.pairs import Paired, paired
from sgprov.queries.snapshot.prefixes import Prefixes
from sgprov.queries.snapshot.series import RUN, Series
from sgprov.store.packing.sheet import Sheet, StoredTable
from sgprov.store.state import State
from sgprov.summarize.terms import (
    LOCAL_PART,
    NAMESPACE,
    OWN,
    SCOPE_ROW,
    Fact,
    is_of_node,
    is_of_run,
    supernode_of,
)

Column: TypeAlias = tuple[Sheet, StoredTable, int]  # the last is the slot
_Key = TypeVar("_Key", bound=Hashable)


class EdgeOwner(NamedTuple):
    """The link and attribute that a series belongs to. A record may lack its target."""

    source: int
    relation: str
    target: int | None
    attribute: str


class _Piece(NamedTuple):
    """One block's share of a series."""

    sheet: Sheet
    member: int
    form: str
    runs: RunSet
    texts: Sequence[str]


_Tables: TypeAlias = list[tuple[Sheet, StoredTable]]


class _Filed(NamedTuple):
    """Tables by supernode: its own rows, the statements about it, and its relations."""

    node_rows: dict[int, _Tables]
    about: dict[int, _Tables]
    records: dict[int, _Tables]
    prefixes: Prefixes


class Columns:
    """With `only`, the runs of other blocks are missing."""

    def __init__(self, state: State, joiner: Joiner, only: RunSet | None = None) -> None:
        self._state = state
        self._joiner = joiner
        self._blocks = state.holding(only)
        self._attributes: dict[int, dict[str, list[Column]]] = {}
        self._homes: dict[int, dict[int, list[tuple[Sheet, StoredTable, int]]]] = {}
        self._attribute_homes: dict[tuple[int, str], dict[int, list[tuple[Column, int]]]] = {}
        self._ticks: dict[tuple[int, int, int], list[int]] = {}
        self._paired: dict[int, Paired] = {}
        self._series: dict[Hashable, list[Series]] = {}
        self._edge_series: dict[int, list[tuple[EdgeOwner, Series]]] = {}

    @cached_property
    def _filed(self) -> _Filed:
        filed = _Filed(
            defaultdict(list), defaultdict(list), defaultdict(list), Prefixes(self._state)
        )
        with self._state.decoding():
            for sheet in (each.statements for each in self._blocks):
                for table in sheet.tables:
                    shape = table.shape
                    if is_of_node(shape, table.layer):
                        filed.node_rows[table.supernodes[0]].append((sheet, table))
                    elif shape.type == SCOPE_ROW and table.layer == OWN:
                        filed.prefixes.tables.append((sheet, table))
                    elif shape.subject is not None:
                        filed.about[table.supernodes[0]].append((sheet, table))
                    elif shape.type in ALL_TYPES:
                        for supernode in set(table.supernodes):
                            filed.records[supernode].append((sheet, table))
        return filed

    @cached_property
    def _run_rows(self) -> _Tables:
        """Format 1 has them among all the other tables."""
        with self._state.decoding():
            is_old = self._state.format_version == 1
            sheets = filter(None, (b.statements if is_old else b.about for b in self._blocks))
            return [(s, t) for s in sheets for t in s.tables if is_of_run(t.shape, t.layer)]

    @property
    def is_open(self) -> bool:
        """Tell whether the lists of tables have been read."""
        return "_filed" in vars(self)

    @property
    def node_rows(self) -> dict[int, _Tables]:
        return self._filed.node_rows

    @property
    def about(self) -> dict[int, _Tables]:
        return self._filed.about

    @property
    def prefixes(self) -> Prefixes:
        return self._filed.prefixes

    def attributes(self, supernode: int) -> dict[str, list[Column]]:
        """Return the names of a supernode's attributes, each with its columns."""
        if supernode not in self._attributes:
            found = self._attributes[supernode] = {}
            for sheet, table in self._filed.about.get(supernode, ()):
                for slot, (name, form) in enumerate(table.shape.slots):
                    if is_value(form):
                        escaped = "\\" in name and table.shape.type.startswith(TREE)
                        shown = ".".join(keys_of(name)) if escaped else name
                        found.setdefault(shown, []).append((sheet, table, slot))
            for name, usual in self.prefixes.synonyms(found).items():
                found[usual] += found.pop(name)
                found[usual].sort(key=lambda column: column[0].first)
        return self._attributes[supernode]

    def paired(self, supernode: int) -> Paired:
        if supernode not in self._paired:
            with self._state.decoding():
                self._paired[supernode] = paired(self.about.get(supernode, ()), self._state.runs)
        return self._paired[supernode]

    def fact_columns(self, supernode: int, fact: Fact) -> list[Column]:
        return [
            (sheet, table, slot)
            for sheet, table in (
                self._run_rows if supernode == RUN else self.node_rows.get(supernode, ())
            )
            for slot in table.shape.by_name.get(fact, ())
        ]

    def values(self, supernode: int, attribute: str) -> list[Series]:
        """Return one attribute. A value that a node states twice is there once."""
        key = (supernode, attribute)
        if "[" in attribute and attribute not in self.attributes(supernode):
            return self.paired(supernode).series.get(attribute, [])
        if key not in self._series:
            found = self._of_nodes(self.attributes(supernode).get(attribute, ()))
            names = {
                text for each in found if is_qualified_name(each.form) for text in each.distinct
            }
            if usual := self.prefixes.synonyms(names):
                found = [
                    each.mapped(lambda text: usual.get(text, text), each.form)
                    if is_qualified_name(each.form)
                    else each
                    for each in found
                ]
            self._series[key] = found
        return self._series[key]

    def facts(self, supernode: int, fact: Fact) -> list[Series]:
        """Return one of the facts that were settled for each node, or with RUN for each run."""
        key = (fact, supernode)
        if key not in self._series:
            self._series[key] = self._of_nodes(self.fact_columns(supernode, fact))
        return self._series[key]

    def _lanes_of(self, member: int) -> list[tuple[Sheet, StoredTable, int]]:
        """Return the lanes of a member's own rows, or with RUN those of the runs."""
        if (supernode := supernode_of(member)) not in self._homes:
            homes = self._homes[supernode] = defaultdict(list)
            for sheet, table in (
                self._run_rows if member == RUN else self.node_rows.get(supernode, ())
            ):
                members = next(iter(sheet.members_of(table)), repeat(RUN, len(table.lanes)))
                for index, own in enumerate(members):
                    homes[own].append((sheet, table, index))
        return self._homes[supernode].get(member, [])

    def members_with(self, supernode: int, fact: Fact) -> list[int]:
        """Return the members that have a fact in any run."""
        with self._state.decoding():
            tables = [
                sheet.members_of(table) for sheet, table, _ in self.fact_columns(supernode, fact)
            ]
            return list(dict.fromkeys(m for own in tables for m in (own[0] if own else [RUN])))

    def of_member(self, member: int, fact: Fact) -> list[Series]:
        """Return one fact of one member. A walk asks this of few among thousands."""
        pieces = []
        with self._state.decoding():
            for sheet, table, index in self._lanes_of(member):
                runs = sheet.pool[sheet.set_of(table, index)]
                if fact is Fact.IDENTIFIER:
                    halves = (sheet.of_lane(table, slot, index) for slot in (NAMESPACE, LOCAL_PART))
                    pieces.append(
                        (member, _Piece(sheet, member, STRING, runs, concatenated(*halves)))
                    )
                    continue
                for slot in table.shape.by_name.get(fact, ()):
                    form, texts = table.shape.slots[slot][1], sheet.of_lane(table, slot, index)
                    pieces.append((member, _Piece(sheet, member, form, runs, texts)))
        return [series for _, series in self._joined(pieces)]

    def attribute_of(self, member: int, attribute: str) -> list[Series]:
        """Likewise one attribute."""
        key, pieces = (supernode_of(member), attribute), []
        with self._state.decoding():
            if key not in self._attribute_homes:
                homes = self._attribute_homes[key] = defaultdict(list)
                for column in self.attributes(key[0]).get(attribute, ()):
                    for index, own in enumerate(column[0].members_of(column[1])[0]):
                        homes[own].append((column, index))
            for (sheet, table, slot), index in self._attribute_homes[key].get(member, ()):
                runs, texts = (
                    sheet.pool[sheet.set_of(table, index)],
                    sheet.of_lane(table, slot, index),
                )
                form = table.shape.slots[slot][1].removeprefix("[")
                pieces.append((member, _Piece(sheet, member, form, runs, texts)))
        return [series for _, series in self._joined(pieces)]

    def instants(self, member: int, fact: Fact) -> dict[int, int]:
        """Return a fact that is a time as nanoseconds, by run."""
        found: dict[int, int] = {}
        with self._state.decoding():
            for sheet, table, index in self._lanes_of(member):
                runs = sheet.pool[sheet.set_of(table, index)]
                for slot in table.shape.by_name.get(fact, ()):
                    found.update(zip(runs, self._instants(sheet, table, slot, index), strict=True))
        return found

    def _instants(self, sheet: Sheet, table: StoredTable, slot: int, index: int) -> Iterable[int]:
        """Times that are stored as numbers need not be spelled and parsed, but for one."""
        if (key := (id(sheet), table.number, slot)) not in self._ticks:
            self._ticks[key] = []
            if (stored := sheet.ticks(table, slot)) is not None:
                ticks, scale = stored[0], 10 ** (9 - stored[1])
                zone = (as_instant(sheet.getter(table, slot)(0)) or 0) - ticks[0] * scale
                self._ticks[key] = [tick * scale + zone for tick in ticks]
        if self._ticks[key]:
            lane = sheet.lanes(table)[index]
            return self._ticks[key][lane.start : lane.stop]
        texts = sheet.of_lane(table, slot, index)
        return map({text: as_instant(text) or 0 for text in set(texts)}.__getitem__, texts)

    def identifiers(self, supernode: int) -> list[Series]:
        """Return the full IRI of each node."""
        if supernode not in self._series:
            pieces = []
            with self._state.decoding():
                for sheet, table in self.node_rows[supernode]:
                    halves = sheet.by_lane(table, NAMESPACE), sheet.by_lane(table, LOCAL_PART)
                    pieces += _pieces(sheet, table, STRING, map(concatenated, *halves))
            self._series[supernode] = [series for _, series in self._joined(pieces)]
        return self._series[supernode]

    def _of_nodes(self, columns: Iterable[Column]) -> list[Series]:
        pieces = []
        with self._state.decoding():
            for sheet, table, slot in columns:
                form = table.shape.slots[slot][1].removeprefix("[")
                pieces += _pieces(sheet, table, form, sheet.by_lane(table, slot))
        return [series for _, series in self._joined(pieces)]

    def of_edges(self, supernode: int) -> list[tuple[EdgeOwner, Series]]:
        """Return the attributes of the relations that have this supernode at either end."""
        if supernode not in self._edge_series:
            with self._state.decoding():
                tables = self._filed.records.get(supernode, ())
                pieces = [piece for pair in tables for piece in _edge_pieces(*pair, supernode)]
            self._edge_series[supernode] = list(self._joined(pieces))
        return self._edge_series[supernode]

    def _joined(self, pieces: Iterable[tuple[_Key, _Piece]]) -> Iterator[tuple[_Key, Series]]:
        """Join each owner's first piece of every block, then its second, and so on."""
        if isinstance(pieces, list) and len(pieces) < 2:  # as for most members of a history
            for owner, (_, member, form, runs, texts) in pieces:
                yield owner, Series(member, form, self._joiner.join([runs]), texts)
            return
        lanes: dict[tuple[_Key, str], list[list[_Piece]]] = defaultdict(list)
        depths: Counter[Hashable] = Counter()
        for owner, piece in pieces:
            own = lanes[owner, piece.form]
            depth = depths[owner, piece.form, piece.sheet.first]
            depths[owner, piece.form, piece.sheet.first] += 1
            if depth == len(own):
                own.append([])
            own[depth].append(piece)
        for (owner, form), own in lanes.items():
            found = []
            for lane in own:
                texts = lane[0].texts if len(lane) == 1 else chained(p.texts for p in lane)
                runs = self._joiner.join([piece.runs for piece in lane])
                found.append(Series(lane[0].member, form, runs, texts))
            yield from ((owner, series) for series in _without_repeats(found))


class RunColumns(Columns):
    """The facts of the runs alone, to go with a graph of classes."""

    @cached_property
    def _filed(self) -> _Filed:
        raise MembersNeededError


def _pieces(
    sheet: Sheet, table: StoredTable, form: str, by_lane: Iterable[Sequence[str]]
) -> list[tuple[int, _Piece]]:
    found = []
    for lane, texts in zip(sheet.lanes(table), by_lane, strict=True):
        member = lane.members[0] if lane.members else RUN
        found.append((member, _Piece(sheet, member, form, lane.runs, texts)))
    return found


def _edge_pieces(sheet: Sheet, table: StoredTable, end: int) -> Iterator[tuple[EdgeOwner, _Piece]]:
    shape = table.shape
    at = {slot: index for index, slot in enumerate(shape.refs)}
    edges: list[tuple[int, str, int | None]]
    edges = [(at[i], relation, at[j]) for i, relation, j in meaning_of(shape).edges]
    first = shape.by_name.get(next(iter(ALL_TYPES[shape.type].arguments), ""), ())
    edges = edges or [(at[slot], shape.type, None) for slot in first if slot in at]
    edges = [e for e in edges if any(i is not None and table.supernodes[i] == end for i in e[::2])]
    for slot, (name, form) in enumerate(shape.slots if edges else ()):
        if is_value(form):
            by_lane = zip(sheet.lanes(table), sheet.by_lane(table, slot), strict=True)
            for (members, _, runs, _, _), texts in by_lane:
                for i, relation, j in edges:
                    owner = EdgeOwner(members[i], relation, None if j is None else members[j], name)
                    yield owner, _Piece(sheet, members[i], form, runs, texts)


def _without_repeats(lanes: list[Series]) -> list[Series]:
    covered = NO_RUNS
    for series in lanes:
        if covered & series.runs:
            break
        covered |= series.runs
    else:
        return lanes
    seen: set[tuple[int, str]] = set()
    kept = []
    for series in lanes:
        fresh = [pair for pair in series.pairs() if pair not in seen]
        seen.update(fresh)
        if fresh:
            whole = len(fresh) == len(series.texts)
            kept.append(series if whole else Series.of(series.member, series.form, dict(fresh)))
    return kept
