"""Read the parts of a block, each only when it is needed."""

from __future__ import annotations

from array import array
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, chain, compress, repeat
from typing import Any, NamedTuple

from bitarray import bitarray

from sgprov.compress.column_reader import ColumnReader, Getter
from sgprov.compress.integers import read_integers
from sgprov.compress.runset import RunSet, flags, nth, window
from sgprov.compress.runset_pool import Pool
from sgprov.compress.streams import unpack
from sgprov.model.documents import DIGEST_SIZE
from sgprov.model.kinds import EdgeMode
from sgprov.model.statements import Shape, Texts, shape_of
from sgprov.store.packing.allowance import ELEMENT_CELLS, ROW_CELLS, allowance
from sgprov.summarize.terms import LinkKey, MarkKey, RunInfo, Supernode, member_of, members_of

_MODES = tuple(EdgeMode)
PARTS = ("runs", "graph", "columns", "sets")  # every block has these; `sets` lists any others
# The parts that hold tables. Most questions read only the first, or only the facts of the runs.
COLUMNS, ABOUT, TEXTS = SHEETS = ("columns", "about", "texts")
OUTLINES = ("up", "down")  # the graph again, with the like nodes of each run in a class


class Packed(NamedTuple):
    """A block that needs no store to be read. Its parts count runs from `first`."""

    first: int
    width: int
    run_count: int
    rows: int
    supernodes: list[Supernode]
    parts: dict[str, bytes]


class Elements(NamedTuple):
    """The graph of a block. Each entry ends in the number of its run set in the block's pool."""

    members: list[tuple[int, int]]
    links: list[tuple[LinkKey, int]]
    marks: list[tuple[MarkKey, int]]
    sizes: list[tuple[int, int, int]]  # of an outline: a class, and its nodes if it has several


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
    """Some rows of a table: a byte for each row, then their runs, and by slot their members."""

    mask: bytes
    runs: list[int]
    members: list[list[int]]


class _Layout(NamedTuple):
    """The lanes of all tables, as arrays."""

    places: Sequence[int]
    sets: Sequence[int]
    ordinals: Sequence[int]


class PackedBlock:
    """A block on disk, or on its way there. `ids` numbers its supernodes for the reader.

    Its tables are those of the part `columns`. `sheet` gives a reader for those of another.
    """

    def __init__(
        self,
        first: int,
        width: int,
        run_count: int,
        ids: Sequence[int],
        part: Callable[[str], bytes],
    ) -> None:
        self.first = first
        self.width = width
        self.run_count = run_count
        self.ids = ids
        self._part = part
        self._lanes: dict[int, list[Lane]] = {}
        self._sheet = COLUMNS
        self._sheets: dict[str, PackedBlock] = {}

    def part_names(self) -> list[str]:
        return [*PARTS, *map(str, self.pool.header or ())]

    def sheet(self, name: str) -> PackedBlock | None:
        if name == COLUMNS or name not in self.part_names():
            return self if name == COLUMNS else None
        if name not in self._sheets:
            other = PackedBlock(self.first, self.width, self.run_count, self.ids, self._part)
            other._sheet, other.pool = name, self.pool
            self._sheets[name] = other
        return self._sheets[name]

    def sheets(self) -> list[PackedBlock]:
        return list(filter(None, map(self.sheet, SHEETS)))

    @cached_property
    def _run_columns(self) -> ColumnReader:
        return ColumnReader(self._part("runs"))

    def _run_integers(self, name: str) -> Sequence[int]:
        reader = self._run_columns
        return read_integers(reader.header[name], self.run_count, reader.streams)

    @cached_property
    def numbers(self) -> Sequence[int]:
        """The numbers of the runs, in order."""
        if self.run_count == self.width:
            return range(self.first, self.first + self.width)
        return [self.first + position for position in self._run_integers("positions")]

    def infos(self) -> dict[int, RunInfo]:
        """Describe every run, by its number."""
        digests = [
            self.digests[i : i + DIGEST_SIZE] for i in range(0, len(self.digests), DIGEST_SIZE)
        ]
        infos = map(RunInfo, self.names(), digests, self.sizes, self.notes)
        return dict(zip(self.numbers, infos, strict=True))

    @cached_property
    def notes(self) -> list[str]:
        reader = self._run_columns
        if "notes" not in reader.header:
            return [""] * self.run_count
        return reader.values(reader.header["notes"], self.run_count)

    def names(self) -> list[str]:
        return self._run_columns.values(self._run_columns.header["names"], self.run_count)

    @cached_property
    def sizes(self) -> Sequence[int]:
        return self._run_integers("sizes")

    @cached_property
    def digests(self) -> bytes:
        return self._run_columns.streams[int(self._run_columns.header["digests"])]

    def info(self, index: int) -> RunInfo:
        """Describe the run that has `index` runs of the block before it."""
        name = self._run_columns.getter(self._run_columns.header["names"], self.run_count)(index)
        digest = self.digests[index * DIGEST_SIZE : (index + 1) * DIGEST_SIZE]
        return RunInfo(name, digest, self.sizes[index], self.notes[index])

    @cached_property
    def _name_hashes(self) -> array[int]:
        return array("q", map(hash, self.names()))

    def find_names(self, names: Collection[str]) -> dict[str, int]:
        """Return the index of each run with one of these names. The block's own are not kept."""
        reader = self._run_columns
        if len(names) <= 4:
            column = reader.header["names"]
            return {n: index for n in names for index in reader.find(column, self.run_count, n)}
        if set(map(hash, names)).isdisjoint(self._name_hashes):
            return {}
        return {name: index for index, name in enumerate(self.names()) if name in names}

    @cached_property
    def pool(self) -> Pool:
        return Pool(self._part("sets"), self.first, self.width)

    @property
    def has_outline(self) -> bool:
        return OUTLINES[0] in self.part_names()

    def elements(self, name: str = "graph", only: RunSet | None = None) -> Elements:
        """Read the graph or the outline: all of it, or what occurs in some runs."""
        part = self._part(name)
        header, streams = unpack(part)
        header.setdefault("sizes", [0])
        counts = [header[name][0] for name in Elements._fields]
        if min(counts) < 0 or ELEMENT_CELLS * sum(counts) > allowance(len(part)):
            raise ValueError("the graph claims more elements than it can hold")
        ids, words = self.ids, [str(word) for word in header["words"]]

        def rows(name: str) -> Iterator[tuple[int, ...]]:
            arrays = _arrays(header[name], streams)
            if only is not None and arrays:
                kept = self.meeting(arrays[-1], only)
                return zip(*(compress(each, kept) for each in arrays), strict=True)
            return zip(*arrays, strict=True)

        at = [
            member_of(ids[supernode], ordinal)
            for supernode, ordinal in zip(*_arrays(header["members"][:3], streams), strict=True)
        ]
        members = [(member_of(ids[s], ordinal), runs) for s, ordinal, runs in rows("members")]
        new = tuple.__new__  # LinkKey's own constructor would double the time of this loop
        links = [
            (new(LinkKey, (at[source], words[word], at[target], _MODES[mode])), runs)
            for word, mode, source, target, runs in rows("links")
        ]
        marks = [(MarkKey(at[member], words[word]), runs) for word, member, runs in rows("marks")]
        sizes = [(at[member], size, runs) for member, size, runs in rows("sizes")]
        return Elements(members, links, marks, sizes)

    def meeting(self, sets: Sequence[int], runs: RunSet) -> bytes:
        """Tell of each set of the pool whether it has any of these runs."""
        meets = {number: bool(self.pool[number] & runs) for number in set(sets)}
        return bytes(map(meets.__getitem__, sets))

    def edge_counts(self) -> Sequence[int]:
        """Return the recorded edges of each run, which the outline keeps."""
        header, streams = unpack(self._part(OUTLINES[0]))
        return read_integers(header["edges"], self.run_count, streams)

    @cached_property
    def _sized_columns(self) -> tuple[ColumnReader, int]:
        part = self._part(self._sheet)
        return ColumnReader(part), len(part)

    @cached_property
    def columns(self) -> ColumnReader:
        return self._sized_columns[0]

    @cached_property
    def tables(self) -> list[StoredTable]:
        header = self.columns.header
        shapes = [
            shape_of(
                str(type), tuple(zip(map(str, slots[::2]), map(str, slots[1::2]), strict=True))
            )
            for type, *slots in header["shapes"]
        ]
        tables: list[StoredTable] = []
        lane = ordinal = cells = 0
        for number, layer, local, lanes, rows, stored in header["tables"]:
            shape = shapes[number]
            columns = list(stored)
            for slot, supernode in zip(shape.refs, local, strict=True):
                if supernode >= 0:
                    columns.insert(slot, -1)
            if len(columns) != len(shape.slots) or not 0 < lanes <= rows:
                raise ValueError("a table does not fit its shape")
            supernodes = tuple([self.ids[s if s >= 0 else ~s] for s in local])
            span = range(lane, lane + lanes)
            tables.append(
                StoredTable(
                    len(tables), shape, layer, supernodes, rows, tuple(columns), span, ordinal
                )
            )
            lane, ordinal = span.stop, ordinal + lanes * len(local)
            cells += ELEMENT_CELLS * lanes + rows * (ROW_CELLS + len(columns))
        if cells > allowance(self._sized_columns[1]) or lane != header["lanes"][0]:
            raise ValueError("the tables claim more rows than they can hold")
        return tables

    @cached_property
    def _layout(self) -> _Layout:
        count = sum(len(table.lanes) * len(table.supernodes) for table in self.tables)
        header, streams = self.columns.header, self.columns.streams
        places, sets = _arrays(header["lanes"], streams) or ((), ())
        return _Layout(places, sets, read_integers(header["ordinals"], count, streams))

    def _sets_of(self, table: StoredTable) -> Sequence[int]:
        return self._layout.sets[table.lanes.start : table.lanes.stop]

    def _members_of(self, table: StoredTable) -> list[Iterator[int]]:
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
            self._members_of(table),
            list(map(self.pool.__getitem__, self._sets_of(table))),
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
        sets, pool = self._sets_of(table), self.pool
        masks = {number: flags(pool[number], runs) for number in set(sets)}
        mask = b"".join(map(masks.__getitem__, sets))
        if len(mask) != table.rows:
            raise ValueError("the lanes of a table do not add up to its rows")
        if 1 not in mask:
            return ChosenRows(mask, [], [[] for _ in table.supernodes])
        kept = {number: tuple(pool[number] & runs) for number in masks}
        own = list(map(kept.__getitem__, sets))
        counts = list(map(len, own))
        members = [
            list(compress(each, counts) if max(counts) == 1 else _repeated(each, counts))
            for each in self._members_of(table)
        ]
        return ChosenRows(mask, list(chain.from_iterable(own)), members)

    def selected(self, table: StoredTable, slot: int, selection: ChosenRows) -> list[str]:
        if 4 * len(selection.runs) < table.rows and table.columns[slot] >= 0:
            get = self.columns.getter(table.columns[slot], table.rows)
            return list(map(get, compress(range(table.rows), selection.mask)))
        return list(compress(self.texts(table, slot), selection.mask))

    @cached_property
    def _lanes_by_set(self) -> list[tuple[bitarray, list[tuple[StoredTable, Lane, list[Getter]]]]]:
        found: dict[int, tuple[bitarray, list[tuple[StoredTable, Lane, list[Getter]]]]] = {}
        for table in self.tables:
            getters: list[Getter] = []  # filled when a row of the table is first read
            for lane in self.lanes(table):
                bits = window(lane.runs, self.first, self.first + self.width)
                found.setdefault(id(lane.runs), (bits, []))[1].append((table, lane, getters))
        return list(found.values())

    def rows_of(self, number: int) -> list[tuple[StoredTable, Lane, Texts]]:
        """Pick the rows of one run out of the columns."""
        position, rows = number - self.first, []
        for bits, lanes in [pair for pair in self._lanes_by_set if pair[0][position]]:
            before = bits.count(1, 0, position)
            for table, lane, getters in lanes:
                if not getters:
                    getter = self.columns.getter
                    getters += [
                        getter(c, table.rows) if c >= 0 else _nothing for c in table.columns
                    ]
                row = lane.start + before
                rows.append((table, lane, tuple([get(row) for get in getters])))
        return rows

    def texts(self, table: StoredTable, slot: int) -> list[str]:
        """Return one column of a table; a node slot without one gives empty texts."""
        column = table.columns[slot]
        return self.columns.values(column, table.rows) if column >= 0 else [""] * table.rows

    def rows(self, table: StoredTable) -> list[Texts]:
        columns = [self.texts(table, slot) for slot in range(len(table.columns))]
        return list(zip(*columns, strict=True)) if columns else [()] * table.rows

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


def _nothing(row: int) -> str:
    return ""


def _repeated(values: Iterator[int], counts: list[int]) -> Iterator[int]:
    return chain.from_iterable(map(repeat, values, counts))


def _arrays(header: list[Any], streams: list[bytes]) -> list[Sequence[int]]:
    count, *specs = header
    return [read_integers(spec, count, streams) for spec in specs]
