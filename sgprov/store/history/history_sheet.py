"""Show the changes of a history as a sheet whose lanes have a row for each of their runs.

Tables of one shape and layer form a group, whatever their supernodes, and changes are stored by
group. So a thousand steps with a table each share their columns. A lane has a number in its group,
which it keeps for life, and which stands where an ordinary sheet has the lane's place.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, compress, repeat
from typing import NamedTuple

from sgprov.compress.column_reader import Getter
from sgprov.compress.runset import RunSet, from_bits, rank, union, window
from sgprov.compress.runset_pool import Pool
from sgprov.compress.stretches import Stretches
from sgprov.model.statements import Shape
from sgprov.store.history.changes import ChangeLog, ColumnChanges
from sgprov.store.history.contents import ColumnKey
from sgprov.store.packing.allowance import ELEMENT_CELLS
from sgprov.store.packing.sheet import ChosenRows, RunRow, Sheet, StoredTable, repeated

PLACE = 0  # the cell of a lane that holds its place
_FEW_RUNS = 8  # up to this many are read as states, and more lane by lane


class Group(NamedTuple):
    """`spelled` tells of each node slot whether it has a text of its own."""

    shape: Shape
    layer: int
    spelled: tuple[bool, ...]

    def stored_slots(self) -> list[int]:
        implicit = set(compress(self.shape.refs, [not own for own in self.spelled]))
        return [slot for slot in range(len(self.shape.slots)) if slot not in implicit]


class HistorySheet(Sheet):
    """The `columns` of its tables are the cells of their slots."""

    def __init__(self, part: bytes, pool: Pool, ids: Sequence[int], changes: ChangeLog) -> None:
        super().__init__(part, pool, ids)
        self.changes = changes
        self.groups = {
            int(number): Group(self._shapes[shape], layer, tuple(map(bool, spelled)))
            for number, shape, layer, spelled in self._columns.header["groups"]
        }
        self._group_of = [int(table[0]) for table in self._columns.header["tables"]]
        self._changed: dict[ColumnKey, ColumnChanges] = {}
        self._states: dict[int, dict[ColumnKey, dict[int, str]]] = {}  # of the last few positions

    def _listed_tables(self) -> Iterator[tuple[Shape, int, list[int], int, int, Sequence[int]]]:
        listed = self._columns.header["tables"]
        widths = {number: len(group.shape.slots) for number, group in self.groups.items()}
        self._check_cells(sum(abs(lanes) * (ELEMENT_CELLS + widths[g]) for g, _, lanes in listed))
        self._check_cells(ELEMENT_CELLS * self._columns.header["lanes"][0])
        sets, start = self._lane_grid[1], 0
        sizes = list(map({n: len(self.pool[n]) for n in set(sets)}.__getitem__, sets))
        cells = {n: [slot + 1 for slot in group.stored_slots()] for n, group in self.groups.items()}
        for number, local, lanes in listed:
            shape, layer, _ = self.groups[number]
            yield shape, layer, local, lanes, sum(sizes[start : start + lanes]), cells[number]
            start += lanes

    def group_of(self, table: StoredTable) -> int:
        return self._group_of[table.number]

    def numbers_of(self, table: StoredTable) -> Sequence[int]:
        """Return for each lane of a table its number in its group."""
        return self._lane_grid[0][table.lanes.start : table.lanes.stop]

    def _column(self, table: StoredTable, slot: int) -> ColumnChanges:
        key = (self._group_of[table.number], slot + 1)
        if key not in self._changed:
            self._changed[key] = self.changes.column(key)
        return self._changed[key]

    def _stretches(self, column: ColumnChanges, lane: int, runs: RunSet) -> Stretches:
        if column.constant is not None:
            return Stretches((0,), (column.constant,), len(runs))
        positions, texts = column.of_lane(lane)
        starts = [rank(runs, self.first + position) for position in positions]
        if starts[0]:
            raise ValueError("a lane of a history has no text")
        return Stretches(starts, texts, len(runs))

    def by_lane(self, table: StoredTable, slot: int) -> Iterator[Stretches]:
        runs = map(self.pool.__getitem__, self.sets_of(table))
        return map(self._stretches, repeat(self._column(table, slot)), self.numbers_of(table), runs)

    def of_lane(self, table: StoredTable, slot: int, index: int) -> Stretches:
        number, runs = (own[table.lanes[index]] for own in self._lane_grid)
        return self._stretches(self._column(table, slot), number, self.pool[runs])

    def texts_of_lane(self, table: StoredTable, slot: int, index: int) -> Iterable[str]:
        column = self._column(table, slot)
        if column.constant is not None:
            return [column.constant]
        return column.of_lane(self._lane_grid[0][table.lanes[index]])[1]

    def runs_by_text(self, table: StoredTable, slot: int, runs: RunSet) -> dict[str, RunSet]:
        found: dict[str, list[RunSet]] = defaultdict(list)
        if (constant := self._column(table, slot).constant) is not None:
            found[constant] += map(self.pool.__getitem__, set(self.sets_of(table)))
        else:
            for number, texts in zip(self.sets_of(table), self.by_lane(table, slot), strict=True):
                for text, own in texts.among(self.pool[number]):
                    found[text].append(own)
        return {text: own for text, sets in found.items() if (own := union(sets) & runs)}

    def selected(self, table: StoredTable, slot: int, chosen: ChosenRows) -> list[str]:
        bits = window(chosen.among, self.first, self.first + self.pool.width)
        if not chosen.runs:
            return []
        if bits.count() > _FEW_RUNS:
            return list(compress(chain.from_iterable(self.by_lane(table, slot)), chosen.mask))
        key = (self._group_of[table.number], slot + 1)
        states = {run: self._state(key, run) for run in from_bits(self.first, bits)}
        lanes = repeated(self.numbers_of(table), chosen.counts)
        return list(map(dict.__getitem__, map(states.__getitem__, chosen.runs), lanes))

    def _state(self, key: ColumnKey, run: int) -> dict[int, str]:
        """Return what a column holds in one run, by lane."""
        if run not in self._states and len(self._states) > 2 * _FEW_RUNS:
            self._states.clear()
        known = self._states.setdefault(run, {})
        if key not in known:
            numbers, sets = self._lanes_of_groups[key[0]]
            present = {number: run in self.pool[number] for number in set(sets)}
            lanes = list(compress(numbers, map(present.__getitem__, sets)))
            known[key] = self.changes.texts_at(key, run - self.first, lanes)
        return known[key]

    @cached_property
    def _lanes_of_groups(self) -> dict[int, tuple[list[int], list[int]]]:
        """The numbers of each group's lanes, and their sets."""
        found: dict[int, tuple[list[int], list[int]]] = {n: ([], []) for n in self.groups}
        for table, group in zip(self.tables, self._group_of, strict=True):
            found[group][0].extend(self.numbers_of(table))
            found[group][1].extend(self.sets_of(table))
        return found

    def getter(self, table: StoredTable, slot: int) -> Getter:
        lanes, known = self.lanes(table), dict[int, Stretches]()

        def get(row: int) -> str:
            index = bisect_right(lanes, row, key=lambda lane: lane.start) - 1
            if index not in known:
                known[index] = self.of_lane(table, slot, index)
            return known[index][row - lanes[index].start]

        return get

    def find(self, table: StoredTable, slot: int, text: str) -> Sequence[int]:
        column = self._column(table, slot)
        if column.constant is not None:
            return range(table.rows if column.constant == text else 0)
        holders, rows = column.lanes_with(text), list[int]()
        holds = map(holders.__contains__, self.numbers_of(table))
        for index in compress(range(len(table.lanes)), holds) if holders else ():
            texts, first = self.of_lane(table, slot, index), self.lanes(table)[index].start
            for start, stop, own in zip(texts.starts, texts.stops, texts.values, strict=True):
                if own == text:
                    rows += range(first + start, first + stop)
        return rows

    def _texts(self, table: StoredTable, slot: int) -> Iterable[str]:
        column = self._column(table, slot)
        if column.constant is not None:
            return [column.constant]
        return (text for lane in self.numbers_of(table) for text in column.of_lane(lane)[1])

    def distinct(self, table: StoredTable, slot: int) -> Collection[str]:
        return set(self._texts(table, slot))

    def constant(self, table: StoredTable, slot: int) -> str | None:
        texts = iter(self._texts(table, slot))
        first = next(texts, None)
        return first if all(text == first for text in texts) else None

    def rows_of(self, number: int) -> list[RunRow]:
        rows: list[RunRow] = []
        present = {each: number in self.pool[each] for each in set(self._lane_grid[1])}
        for table, group in zip(self.tables, self._group_of, strict=True):
            kept = list(map(present.__getitem__, self.sets_of(table)))
            if not (lanes := list(compress(self.numbers_of(table), kept))):
                continue
            places, *columns = (
                map(self._state((group, cell), number).__getitem__, lanes)
                if cell >= 0
                else repeat("")
                for cell in (PLACE, *table.columns)
            )
            by_slot = [compress(each, kept) for each in self.members_of(table)]
            members = zip(*by_slot, strict=True) if by_slot else repeat(())
            texts = zip(*columns, strict=False) if columns else repeat(())
            rows += zip(repeat(table), members, map(int, places), texts, strict=False)
        self._states.pop(number, None)
        return rows
