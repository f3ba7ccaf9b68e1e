"""Read the parts of a block, each only when it is needed."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

from sgprov.compress.column_reader import ColumnReader
from sgprov.compress.integers import read_grid, read_integers
from sgprov.compress.runset import RunSet
from sgprov.compress.runset_pool import Pool
from sgprov.compress.streams import unpack
from sgprov.model.documents import DIGEST_SIZE
from sgprov.model.kinds import EdgeMode
from sgprov.store.history.changes import ChangeLog
from sgprov.store.history.contents import Contents
from sgprov.store.history.history_sheet import HistorySheet
from sgprov.store.history.record_texts import RecordTexts
from sgprov.store.packing.allowance import ELEMENT_CELLS, allowance
from sgprov.store.packing.sheet import PlainSheet, RunRow, Sheet
from sgprov.summarize.terms import LinkKey, MarkKey, RunInfo, Supernode, member_of

_MODES = tuple(EdgeMode)
PARTS = ("runs", "graph", "columns", "sets")  # every block has these; `sets` lists any others
# The parts that hold tables. Most questions read only the first, or only the facts of the runs.
COLUMNS, ABOUT, TEXTS = SHEETS = ("columns", "about", "texts")
CONTENTS = "contents"  # only a history has it
OUTLINES = ("up", "down")  # the graph again, with the like nodes of each run in a class


class Packed(NamedTuple):
    """A block that needs no store to be read. Its parts count runs from `first`."""

    first: int
    width: int
    run_count: int
    rows: int
    supernodes: list[Supernode]
    parts: Mapping[str, bytes]

    @property
    def is_history(self) -> bool:
        return isinstance(self.parts, dict) and CONTENTS in self.parts


class Elements(NamedTuple):
    """The graph of a block. Each entry ends in the number of its run set in the block's pool."""

    members: list[tuple[int, int]]
    links: list[tuple[LinkKey, int]]
    marks: list[tuple[MarkKey, int]]
    sizes: list[tuple[int, int, int]]  # of an outline: a class, and its nodes if it has several


class GraphTally(NamedTuple):
    """How many members and links there are of each supernode and superedge, and each run set."""

    members: Mapping[tuple[int, int], int]
    links: Mapping[tuple[LinkKey, int], int]  # their ends are supernodes


class PackedBlock:
    """A block on disk, or on its way there. `ids` numbers its supernodes for the reader."""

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
        self.part = part
        self._sheets: dict[str, PlainSheet] = {}

    def part_names(self) -> list[str]:
        """List the block's own parts, and then those that it may share with its earlier self."""
        own = [*PARTS, *self._optional_parts]
        return [*own, *self.contents.names()] if self.is_history else own

    @property
    def _optional_parts(self) -> list[str]:
        return list(map(str, self.pool.header or ()))

    @cached_property
    def is_history(self) -> bool:
        """Tell whether it stores what changed from run to run, as `sgprov.store.history` says."""
        return CONTENTS in self._optional_parts

    @cached_property
    def contents(self) -> Contents:
        return Contents.read(self.part(CONTENTS), self.width)

    @cached_property
    def history(self) -> HistorySheet:
        changes = ChangeLog(self.contents.segments, self.part)
        return HistorySheet(self.part(COLUMNS), self.pool, self.ids, changes)

    @cached_property
    def record_texts(self) -> RecordTexts:
        return RecordTexts(self.contents.patches, self.part)

    @property
    def statements(self) -> Sheet:
        """The sheet that questions are about: all but the runs' own rows and their files' texts."""
        return self.history if self.is_history else self._plain(COLUMNS)

    @property
    def about(self) -> Sheet | None:
        return self._plain(ABOUT) if ABOUT in self._optional_parts else None

    def plain_sheets(self) -> list[PlainSheet]:
        names = [name for name in SHEETS if name in (*PARTS, *self._optional_parts)]
        return [self._plain(name) for name in names if not (self.is_history and name == COLUMNS)]

    def _plain(self, name: str) -> PlainSheet:
        if name not in self._sheets:
            self._sheets[name] = PlainSheet(self.part(name), self.pool, self.ids)
        return self._sheets[name]

    def record_files(self, number: int) -> dict[str, str]:
        """Return the texts of an engine's record, and rebuild nothing else of its run."""
        if self.is_history:
            return self.record_texts.files_at(number - self.first)
        rows = self._plain(TEXTS).rows_of(number) if TEXTS in self._optional_parts else []
        return {texts[0]: texts[1] for *_, texts in rows}

    def rows_of(self, number: int) -> list[RunRow]:
        """Pick all the rows of one run."""
        rows = [row for sheet in self.plain_sheets() for row in sheet.rows_of(number)]
        if self.is_history:
            rows += self.history.rows_of(number)
            rows += self.record_texts.rows_of(number - self.first)
        return rows

    @cached_property
    def _run_columns(self) -> ColumnReader:
        return ColumnReader(self.part("runs"))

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
        return Pool(self.part("sets"), self.first, self.width)

    @property
    def has_outline(self) -> bool:
        return OUTLINES[0] in self._optional_parts

    def _graph(self, name: str) -> tuple[Any, list[bytes]]:
        part = self.part(name)
        header, streams = unpack(part)
        header.setdefault("sizes", [0])
        counts = [header[name][0] for name in Elements._fields]
        if min(counts) < 0 or ELEMENT_CELLS * sum(counts) > allowance(len(part)):
            raise ValueError("the graph claims more elements than it can hold")
        return header, streams

    def elements(self, name: str = "graph", only: RunSet | None = None) -> Elements:
        """Read the graph or the outline: all of it, or what occurs in some runs."""
        header, streams = self._graph(name)
        ids, words = self.ids, [str(word) for word in header["words"]]

        def rows(name: str) -> Iterator[tuple[int, ...]]:
            arrays = read_grid(header[name], streams)
            if only is not None and arrays:
                kept = self.meeting(arrays[-1], only)
                return zip(*(compress(each, kept) for each in arrays), strict=True)
            return zip(*arrays, strict=True)

        at = [
            member_of(ids[supernode], ordinal)
            for supernode, ordinal in zip(*read_grid(header["members"][:3], streams), strict=True)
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

    def tally(self, name: str = "graph") -> GraphTally:
        """Count the like elements of the graph or an outline, with no object for any one."""
        header, streams = self._graph(name)
        supernodes, _, sets = read_grid(header["members"], streams) or ((), (), ())
        homes = list(map(self.ids.__getitem__, supernodes))
        words, modes, *ends, runs = read_grid(header["links"], streams) or ((),) * 5
        at_ends = [map(homes.__getitem__, end) for end in ends]
        links = {
            (LinkKey(source, str(header["words"][word]), target, _MODES[mode]), number): count
            for (word, mode, source, target, number), count in Counter(
                zip(words, modes, *at_ends, runs, strict=True)
            ).items()
        }
        return GraphTally(Counter(zip(homes, sets, strict=True)), links)

    def meeting(self, sets: Sequence[int], runs: RunSet) -> bytes:
        """Tell of each set of the pool whether it has any of these runs."""
        meets = {number: bool(self.pool[number] & runs) for number in set(sets)}
        return bytes(map(meets.__getitem__, sets))

    def edge_counts(self) -> Sequence[int]:
        """Return the recorded edges of each run, which the outline keeps."""
        header, streams = unpack(self.part(OUTLINES[0]))
        return read_integers(header["edges"], self.run_count, streams)
