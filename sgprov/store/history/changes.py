"""The changes of a history: in which run a cell of a lane got which text.

A text holds from its run until the cell's next change. A lane has changes only in runs that it is
part of, and in its first one for every cell. Runs are positions in the block here.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import count
from typing import Any, TypeAlias, TypeVar

from sgprov.compress.column_reader import ColumnReader, Getter
from sgprov.compress.column_writer import ColumnWriter
from sgprov.compress.integers import read_integers, write_integers
from sgprov.store.history.contents import ColumnKey, Segment, shared_name
from sgprov.store.packing.allowance import ROW_CELLS, allowance, padded

_KEPT_PIECES = 256
_Key = TypeVar("_Key")

# Changes that are being edited: by column, then by position, then by lane.
Changes: TypeAlias = dict[ColumnKey, dict[int, dict[int, str]]]


def write_segment(changes: Changes) -> tuple[Segment, bytes] | None:
    """Encode some changes, if there are any."""
    kept = {
        key: runs
        for key, by_run in sorted(changes.items())
        if (runs := {position: own for position, own in sorted(by_run.items()) if own})
    }
    if not kept:
        return None
    start = min(min(runs) for runs in kept.values())
    writer, header, size = ColumnWriter(), [], 0
    for key, runs in kept.items():
        width = max(map(max, runs.values())) + 1
        index, texts = list[int](), list[str]()
        for position, own in runs.items():
            lanes = sorted(own)
            index += map(((position - start) * width).__add__, lanes)
            texts += map(own.__getitem__, lanes)
        spec = write_integers(index, writer.streams)
        header.append([*key, len(index), width, spec, writer.add(texts)])
        size += len(index)
    part = padded(writer.pack(header), ROW_CELLS * size)
    return Segment(shared_name(part), start, size, frozenset(kept)), part


class _Piece:
    """One segment's share of a column. Its rows are in order of position, and then of lane."""

    def __init__(self, reader: ColumnReader, start: int, entry: list[Any]) -> None:
        self._reader = reader
        self._start = start
        size, width, self._spec, self._column = entry
        self.size, self._width = int(size), int(width)
        self._was_searched = False
        self._latest: dict[int, int] | None = None

    @cached_property
    def _index(self) -> Sequence[int]:
        return read_integers(self._spec, self.size, self._reader.streams)

    @cached_property
    def get(self) -> Getter:
        return self._reader.getter(self._column, self.size)

    @cached_property
    def constant(self) -> str | None:
        return self._reader.constant(self._column)

    def texts(self) -> list[str]:
        return self._reader.values(self._column, self.size)

    def lanes_with(self, text: str) -> Iterable[int]:
        """Whoever searches a second time will go on, and so gets an index."""
        if self._was_searched:
            rows = self._rows_by_text.get(text, [])
        else:
            rows, self._was_searched = self._reader.find(self._column, self.size, text), True
        return [self._index[row] % self._width for row in rows]

    @cached_property
    def _rows_by_text(self) -> dict[str, list[int]]:
        return _rows_by(self.texts())

    def position(self, row: int) -> int:
        return self._start + self._index[row] // self._width

    def rows_of(self, lane: int) -> Sequence[int]:
        if self._index == range(self.size):  # every lane changed in every run
            return range(lane, self.size, self._width) if lane < self._width else ()
        return self._rows_by_lane.get(lane, ())

    @cached_property
    def _rows_by_lane(self) -> dict[int, list[int]]:
        return _rows_by(map(self._width.__rmod__, self._index))

    def latest(self, position: int, lanes: Collection[int]) -> dict[int, int]:
        """Return the last row of some lanes, and perhaps of others, up to and with a position."""
        index, width = self._index, self._width
        stop = bisect_left(index, (position + 1 - self._start) * width)
        starts = range(0, index[stop - 1] + 1, width) if stop else ()
        if 4 * len(starts) * len(lanes) < stop and self._latest is None:
            wanted = [start + lane for start in starts for lane in lanes if lane < width]
            rows = [(entry, bisect_left(index, entry, hi=stop - 1)) for entry in wanted]
            return {entry % width: row for entry, row in rows if index[row] == entry}
        if stop < self.size:
            return dict(zip(map(self._width.__rmod__, self._index[:stop]), count()))
        if self._latest is None:
            self._latest = dict(zip(map(self._width.__rmod__, self._index), count()))
        return self._latest

    def changes(self) -> dict[int, dict[int, str]]:
        found: dict[int, dict[int, str]] = defaultdict(dict)
        for entry, text in zip(self._index, self.texts(), strict=True):
            found[self._start + entry // self._width][entry % self._width] = text
        return found


def _rows_by(keys: Iterable[_Key]) -> dict[_Key, list[int]]:
    found = defaultdict(list)
    for row, key in enumerate(keys):
        found[key].append(row)
    return found


class ChangeLog:
    """Reads the segments of a history, each only when a column that it has is needed."""

    def __init__(self, segments: list[Segment], part: Callable[[str], bytes]) -> None:
        self.segments = segments
        self._part = part
        self._opened: dict[Segment, dict[ColumnKey, _Piece]] = {}
        self._texts_of = lru_cache(_KEPT_PIECES)(_Piece.texts)  # neighbouring runs share most

    def _pieces_in(self, segment: Segment) -> dict[ColumnKey, _Piece]:
        if segment not in self._opened:
            part = self._part(segment.name)
            reader = ColumnReader(part)
            pieces = {(g, c): _Piece(reader, segment.start, rest) for g, c, *rest in reader.header}
            sizes = [piece.size for piece in pieces.values()]
            if min(sizes) <= 0 or ROW_CELLS * sum(sizes) > allowance(len(part)):
                raise ValueError("a segment claims more changes than it can hold")
            self._opened[segment] = pieces
        return self._opened[segment]

    def column(self, key: ColumnKey) -> ColumnChanges:
        return ColumnChanges([self._pieces_in(s)[key] for s in self.segments if key in s.columns])

    def changes_in(self, segment: Segment) -> Changes:
        return {key: piece.changes() for key, piece in self._pieces_in(segment).items()}

    def texts_at(self, key: ColumnKey, position: int, lanes: Collection[int]) -> dict[int, str]:
        """Return what some lanes hold at a position. Each must have begun by then."""
        found: dict[int, str] = {}
        missing = set(lanes)
        for segment in reversed(self.segments):
            if missing and segment.start <= position and key in segment.columns:
                piece = self._pieces_in(segment)[key]
                rows = piece.latest(position, missing)
                own = list(missing.intersection(rows))
                get = self._texts_of(piece).__getitem__ if 3 * len(own) > piece.size else piece.get
                found.update(zip(own, map(get, map(rows.__getitem__, own)), strict=True))
                missing.difference_update(own)
        if missing:
            raise ValueError("a lane of a history has no text")
        return found


class ColumnChanges:
    """All the changes of one column."""

    def __init__(self, pieces: list[_Piece]) -> None:
        self._pieces = pieces
        constants = {piece.constant for piece in pieces}
        self.constant = constants.pop() if len(constants) == 1 else None
        self._sought: tuple[str, set[int]] | None = None

    def of_lane(self, lane: int) -> tuple[list[int], list[str]]:
        """Return the positions at which a lane changed, and its text from each on."""
        positions, texts = list[int](), list[str]()
        for piece in self._pieces:
            if rows := piece.rows_of(lane):
                positions += map(piece.position, rows)
                texts += map(piece.get, rows)
        return positions, texts

    def lanes_with(self, text: str) -> set[int]:
        """Return the lanes that ever hold a text. Every table of the group asks in turn."""
        if self._sought is None or self._sought[0] != text:
            self._sought = text, {lane for piece in self._pieces for lane in piece.lanes_with(text)}
        return self._sought[1]
