"""Read a part that holds statements: its tables, their lanes, and the texts of their rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, chain, compress, repeat
from typing import Any, NamedTuple, TypeAlias

from bitarray import bitarray

from sgprov.compress.column_reader import ColumnReader, Getter
from sgprov.compress.integers import read_grid, read_integers
from sgprov.compress.runset import RunSet, flags, nth, window
from sgprov.compress.runset_pool import Pool
from sgprov.model.statements import Shape, Texts, shape_of
from sgprov.store.packing.allowance import ELEMENT_CELLS, ROW_CELLS, allowance
from sgprov.summarize.terms import members_of


class Lane(NamedTuple):
    """The rows of a table from `start` to `stop`: one for each of `runs`, about `members`."""

    members: tuple[int, ...]
    place: int
    runs: RunSet
    start: int
    stop: int


class StoredTable(NamedTuple):
    """The statements of one shape about the same supernodes.

    `columns` gives the column of each slot. A node slot has none (-1), unless it spells the
    identifier otherwise than the node does.
    """

    number: int
    shape: Shape
    layer: int
    supernodes: tuple[int, ...]
    rows: int
    columns: tuple[int, ...]
    lanes: range  # in the block's list of lanes
    ordinals: int  # where its ordinals start in the block's list of them


class ChosenRows(NamedTuple):
    """The rows of a table that belong to the runs `among`.

    There is a byte for each row of the table, and a count for each lane. Then come the runs of the
    chosen rows, and by slot their members.
    """

    among: RunSet
    mask: bytes
    counts: list[int]
    runs: list[int]
    members: list[list[int]]


# One statement of one run: its table, its members, its place and its texts.
RunRow: TypeAlias = tuple[StoredTable, tuple[int, ...], int, Texts]


class _Layout(NamedTuple):
    """The lanes of all tables, as arrays."""

    places: Sequence[int]
    sets: Sequence[int]
    ordinals: Sequence[int]


class Sheet(ABC):
    """What every sheet has: tables, whose lanes have a row for each run of a set.

    `ids` numbers the block's supernodes for the reader.
    """

    def __init__(self, part: bytes, pool: Pool, ids: Sequence[int]) -> None:
        self.first = pool.first
        self.pool = pool
        self._ids = ids
        self._columns = ColumnReader(part)
        self._allowance = allowance(len(part))
        self._lanes: dict[int, list[Lane]] = {}
        self._shapes = [
            shape_of(
                str(type), tuple(zip(map(str, slots[::2]), map(str, slots[1::2]), strict=True))
            )
            for type, *slots in self._columns.header["shapes"]
        ]

    @cached_property
    def tables(self) -> list[StoredTable]:
        tables: list[StoredTable] = []
        lane = ordinal = 0
        for shape, layer, local, lanes, rows, stored in self._listed_tables():
            columns = list(stored)
            for slot, supernode in zip(shape.refs, local, strict=True):
                if supernode >= 0:
                    columns.insert(slot, -1)
            if len(columns) != len(shape.slots) or not 0 < lanes <= rows:
                raise ValueError("a table does not fit its shape")
            supernodes = tuple([self._ids[s if s >= 0 else ~s] for s in local])
            span = range(lane, lane + lanes)
            tables.append(
                StoredTable(
                    len(tables), shape, layer, supernodes, rows, tuple(columns), span, ordinal
                )
            )
            lane, ordinal = span.stop, ordinal + lanes * len(local)
        if lane != self._columns.header["lanes"][0]:
            raise ValueError("the lanes of the tables do not add up")
        return tables

    @abstractmethod
    def _listed_tables(self) -> Iterable[tuple[Shape, int, list[int], int, int, Sequence[int]]]:
        """Give each table's shape, layer, supernodes, lanes, rows and columns, if they fit."""

    def _check_cells(self, cells: int) -> None:
        if not 0 <= cells <= self._allowance:
            raise ValueError("the tables claim more rows than they can hold")

    @cached_property
    def _layout(self) -> _Layout:
        count = sum(len(table.lanes) * len(table.supernodes) for table in self.tables)
        header, streams = self._columns.header, self._columns.streams
        return _Layout(*self._lane_grid, read_integers(header["ordinals"], count, streams))

    @cached_property
    def _lane_grid(self) -> tuple[Sequence[int], Sequence[int]]:
        places, sets = read_grid(self._columns.header["lanes"], self._columns.streams) or ((), ())
        return places, sets

    def sets_of(self, table: StoredTable) -> Sequence[int]:
        """Return for each lane the number of its set in the pool."""
        return self._lane_grid[1][table.lanes.start : table.lanes.stop]

    def set_of(self, table: StoredTable, index: int) -> int:
        return self._lane_grid[1][table.lanes[index]]

    def members_of(self, table: StoredTable) -> list[Iterator[int]]:
        """Return for each node slot the member of each lane."""
        ordinals, count = self._layout.ordinals, len(table.lanes)
        starts = range(table.ordinals, table.ordinals + count * len(table.supernodes), count)
        return [
            members_of(supernode, ordinals[start : start + count])
            for supernode, start in zip(table.supernodes, starts, strict=True)
        ]

    def lanes(self, table: StoredTable) -> list[Lane]:
        lanes = self._lanes.get(table.number)
        if lanes is not None:
            return lanes
        by_slot, sets = (
            self.members_of(table),
            list(map(self.pool.__getitem__, self.sets_of(table))),
        )
        bounds = list(accumulate(map(len, sets), initial=0))
        if bounds[-1] != table.rows:
            raise ValueError("the lanes of a table do not add up to its rows")
        places = self._layout.places[table.lanes.start : table.lanes.stop]
        members = zip(*by_slot, strict=True) if by_slot else repeat(())
        fields = zip(members, places, sets, bounds, bounds[1:], strict=False)
        lanes = self._lanes[table.number] = list(map(tuple.__new__, repeat(Lane), fields))
        return lanes

    def selection(self, table: StoredTable, runs: RunSet) -> ChosenRows:
        """Pick the rows of some runs, with no object for a lane."""
        sets, pool = self.sets_of(table), self.pool
        masks = {number: flags(pool[number], runs) for number in set(sets)}
        mask = b"".join(map(masks.__getitem__, sets))
        if len(mask) != table.rows:
            raise ValueError("the lanes of a table do not add up to its rows")
        if 1 not in mask:
            return ChosenRows(runs, mask, [0] * len(sets), [], [[] for _ in table.supernodes])
        kept = {number: tuple(pool[number] & runs) for number in masks}
        own = list(map(kept.__getitem__, sets))
        counts = list(map(len, own))
        members = [list(repeated(each, counts)) for each in self.members_of(table)]
        return ChosenRows(runs, mask, counts, list(chain.from_iterable(own)), members)

    def locate(self, table: StoredTable, rows: Sequence[int]) -> Iterator[tuple[Lane, list[int]]]:
        """Turn ascending row numbers into lanes, each with the runs that its rows belong to."""
        lanes, index = self.lanes(table) if rows else [], 0
        while index < len(rows):
            lane = lanes[bisect_right(lanes, rows[index], key=lambda lane: lane.start) - 1]
            stop = bisect_right(rows, lane.stop - 1, index)
            if stop - index < 16:
                yield lane, [nth(lane.runs, row - lane.start) for row in rows[index:stop]]
            else:
                numbers = list(lane.runs)
                yield lane, [numbers[row - lane.start] for row in rows[index:stop]]
            index = stop

    # The rest is about one slot of a table. A node slot that has no column is for `rows_of` alone.

    @abstractmethod
    def by_lane(self, table: StoredTable, slot: int) -> Iterable[Sequence[str]]:
        """Give for each lane a text for each of its runs."""

    @abstractmethod
    def of_lane(self, table: StoredTable, slot: int, index: int) -> Sequence[str]:
        """Likewise for one lane, by its index in the table."""

    @abstractmethod
    def selected(self, table: StoredTable, slot: int, chosen: ChosenRows) -> list[str]: ...

    @abstractmethod
    def getter(self, table: StoredTable, slot: int) -> Getter:
        """Return a function from a row to its text."""

    @abstractmethod
    def find(self, table: StoredTable, slot: int, text: str) -> Sequence[int]:
        """Return the rows that hold a text, in order."""

    @abstractmethod
    def distinct(self, table: StoredTable, slot: int) -> Collection[str]: ...

    @abstractmethod
    def constant(self, table: StoredTable, slot: int) -> str | None:
        """Return the text that all rows hold, if they hold the same."""

    def texts_of_lane(self, table: StoredTable, slot: int, index: int) -> Iterable[str]:
        """Give each text that a lane ever holds, perhaps more than once."""
        return self.of_lane(table, slot, index)

    def ticks(self, table: StoredTable, slot: int) -> tuple[Sequence[int], int] | None:
        """Return times as numbers, with their decimals, if that is how all are stored."""
        return None

    def runs_by_text(self, table: StoredTable, slot: int, runs: RunSet) -> dict[str, RunSet]:
        """Return for each text those of some runs in which any lane has it."""
        chosen, found = self.selection(table, runs), defaultdict(list)
        for run, text in set(zip(chosen.runs, self.selected(table, slot, chosen), strict=True)):
            found[text].append(run)
        return {text: RunSet(own) for text, own in found.items()}

    @abstractmethod
    def rows_of(self, number: int) -> list[RunRow]:
        """Pick the rows of one run. A node slot with no column gives an empty text."""


class PlainSheet(Sheet):
    """A sheet that stores a text for each slot of each row."""

    def __init__(self, part: bytes, pool: Pool, ids: Sequence[int]) -> None:
        super().__init__(part, pool, ids)
        self._decoded: dict[tuple[int, int], list[str]] = {}  # the columns that lanes were cut from

    def _listed_tables(self) -> Iterable[tuple[Shape, int, list[int], int, int, Sequence[int]]]:
        listed: list[Any] = [
            (self._shapes[n], *rest) for n, *rest in self._columns.header["tables"]
        ]
        self._check_cells(
            sum(
                ELEMENT_CELLS * abs(lanes) + abs(rows) * (ROW_CELLS + len(shape.slots))
                for shape, _, _, lanes, rows, _ in listed
            )
        )
        return listed

    def texts(self, table: StoredTable, slot: int) -> list[str]:
        """Return one column of a table; a node slot without one gives empty texts."""
        column = table.columns[slot]
        return self._columns.values(column, table.rows) if column >= 0 else [""] * table.rows

    def rows(self, table: StoredTable) -> list[Texts]:
        columns = [self.texts(table, slot) for slot in range(len(table.columns))]
        return list(zip(*columns, strict=True)) if columns else [()] * table.rows

    def by_lane(self, table: StoredTable, slot: int) -> Iterable[Sequence[str]]:
        texts = self.texts(table, slot)
        return [texts[lane.start : lane.stop] for lane in self.lanes(table)]

    def of_lane(self, table: StoredTable, slot: int, index: int) -> Sequence[str]:
        if (key := (table.number, slot)) not in self._decoded:
            self._decoded[key] = self.texts(table, slot)
        lane = self.lanes(table)[index]
        return self._decoded[key][lane.start : lane.stop]

    def selected(self, table: StoredTable, slot: int, chosen: ChosenRows) -> list[str]:
        if 4 * len(chosen.runs) < table.rows:
            return list(map(self.getter(table, slot), compress(range(table.rows), chosen.mask)))
        return list(compress(self.texts(table, slot), chosen.mask))

    def getter(self, table: StoredTable, slot: int) -> Getter:
        column = table.columns[slot]
        return self._columns.getter(column, table.rows) if column >= 0 else _nothing

    def find(self, table: StoredTable, slot: int, text: str) -> Sequence[int]:
        return self._columns.find(table.columns[slot], table.rows, text)

    def distinct(self, table: StoredTable, slot: int) -> Collection[str]:
        return set(self.texts(table, slot))

    def constant(self, table: StoredTable, slot: int) -> str | None:
        return self._columns.constant(table.columns[slot])

    def ticks(self, table: StoredTable, slot: int) -> tuple[Sequence[int], int] | None:
        return self._columns.ticks(table.columns[slot], table.rows)

    @cached_property
    def _lanes_by_set(self) -> list[tuple[bitarray, list[tuple[StoredTable, Lane, list[Getter]]]]]:
        found: dict[int, tuple[bitarray, list[tuple[StoredTable, Lane, list[Getter]]]]] = {}
        for table in self.tables:
            getters: list[Getter] = []  # filled when a row of the table is first read
            for lane in self.lanes(table):
                bits = window(lane.runs, self.first, self.first + self.pool.width)
                found.setdefault(id(lane.runs), (bits, []))[1].append((table, lane, getters))
        return list(found.values())

    def rows_of(self, number: int) -> list[RunRow]:
        position, rows = number - self.first, []
        for bits, lanes in [pair for pair in self._lanes_by_set if pair[0][position]]:
            before = bits.count(1, 0, position)
            for table, lane, getters in lanes:
                if not getters:
                    getters += [self.getter(table, slot) for slot in range(len(table.columns))]
                row = lane.start + before
                rows.append((table, lane.members, lane.place, tuple([get(row) for get in getters])))
        return rows


def _nothing(row: int) -> str:
    return ""


def repeated(values: Iterable[int], counts: list[int]) -> Iterator[int]:
    """Yield each value as often as its count says."""
    if max(counts) <= 1:
        return compress(values, counts)
    return chain.from_iterable(map(repeat, values, counts))
