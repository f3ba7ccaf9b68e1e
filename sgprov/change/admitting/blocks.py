"""Rewrite the blocks of a summary: append with compaction, replace runs, and drop runs.

This is also where it is decided which runs go into a history, and which into ordinary blocks.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from sgprov.compress.runset import RunSet
from sgprov.errors import DamagedError
from sgprov.store.history.contents import MOST_RUNS
from sgprov.store.history.editor import HistoryEditor
from sgprov.store.ledger import has_ledger, read_ledger
from sgprov.store.packing.pack import LateParts, pack
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import in_slices, unpack
from sgprov.store.rows import SHARED_MARK
from sgprov.store.state import State, StoredBlock
from sgprov.summarize.block import Block
from sgprov.summarize.terms import MAX_RUNS

if TYPE_CHECKING:
    from sgprov.store.writer import Writer

# The last blocks are joined until each is RATIO times the size of the next, or is large enough. So
# a run is rewritten a few times in all, and the cost of adding one does not grow with the summary.
_RATIO = 8
_LARGE_ROWS = 50_000

# A block's runs are consecutive, so a few other runs join a history rather than cut it in two.
_MOST_GUESTS, _WIDEST_GUEST = 256, 10_000  # runs, and the rows of each
# Every run that is added pays for all the lanes of its history, which many projects could fill.
_MOST_LANES, _MOST_LANES_FOR_A_ROW = 200_000, 4


class ExtendedParts(dict[str, bytes]):
    """All the parts of a history that is a stored one with one more run."""

    def __init__(self, block: StoredBlock, stored: Packed, edited: Packed) -> None:
        shared = {name: part for name, part in stored.parts.items() if name[0] == SHARED_MARK}
        super().__init__(shared | dict(edited.parts))
        self.base = block.id, block.seal
        self.kept = set(shared)


def joined(parts: Iterable[tuple[Block, Mapping[int, int]]]) -> Packed:
    """Pack the runs that each mapping lists, under their new numbers."""
    whole = Block()
    for block, numbers in parts:
        whole.absorb(block, numbers)
    return pack(whole)


def _opened(state: State, block: StoredBlock, runs: Iterable[int]) -> tuple[Block, dict[int, int]]:
    with state.decoding():
        return unpack(state.packed(block)), {run: run for run in runs}


def _suits_history(packed: Packed) -> bool:
    return isinstance(packed.parts, LateParts) or packed.is_history


def append(writer: Writer, packed: Packed, numbers: Mapping[int, int]) -> None:
    """Add the runs of a block that `numbers` lists, under numbers above all that are stored."""
    state, is_suited = writer.state, _suits_history(packed)
    rows = packed.rows // (1 if packed.is_history else packed.run_count)
    last = open_history(state, min(numbers.values()), rows)
    shifts = {number - run for run, number in numbers.items()}
    # A history keeps its first number when its first run is removed.
    is_whole = len(numbers) == packed.run_count and len(shifts) == 1 and packed.first in numbers
    parts = packed.parts
    if (
        isinstance(parts, ExtendedParts)
        and last
        and (parts.base, shifts) == ((last.id, last.seal), {0})
    ):
        writer.delete(last)
        writer.insert(
            packed._replace(parts={n: own for n, own in parts.items() if n not in parts.kept})
        )
    elif is_whole and last is None and packed.is_history:
        writer.insert(packed._replace(first=packed.first + shifts.pop()))
    elif is_suited or (last and len(numbers) <= _MOST_GUESTS and rows <= _WIDEST_GUEST):
        _append_to_history(writer, last, packed, numbers)
    elif is_whole:
        _append_plainly(writer, packed._replace(first=packed.first + shifts.pop()))
    else:
        _append_plainly(writer, joined([(unpack(packed), numbers)]))


def open_history(state: State, number: int, rows: int) -> StoredBlock | None:
    """Return the last block, if it is a history with room for a run of so many rows."""
    last = next(reversed(state.whole()), None)
    with state.decoding():
        if last is None or not last.is_history or number - last.first >= MOST_RUNS:
            return None
    return last if last.row_count <= max(_MOST_LANES, _MOST_LANES_FOR_A_ROW * rows) else None


def _append_to_history(
    writer: Writer, last: StoredBlock | None, packed: Packed, numbers: Mapping[int, int]
) -> None:
    pending = sorted(numbers, key=numbers.__getitem__)
    while pending:
        first = numbers[pending[0]] if last is None else last.first
        own = {run: numbers[run] for run in pending if numbers[run] - first < MOST_RUNS}
        _edit(writer, last, first, RunSet(), packed, own)
        last, pending = None, pending[len(own) :]


def _edit(
    writer: Writer,
    block: StoredBlock | None,
    first: int,
    dropped: RunSet,
    packed: Packed | None = None,
    numbers: Mapping[int, int] | None = None,
) -> None:
    """Take runs out of a history and put others in. An ordinary block becomes one."""
    state = writer.state
    with state.decoding():
        stored = None if block is None else state.opened(block)
        if block is None or block.is_history:
            editor = HistoryEditor(first, stored, block.record_texts if block else None)
            if dropped:
                editor.drop(dropped)
        else:
            editor = HistoryEditor(first)
            editor.put(*_opened(state, block, state.runs_of(block) - dropped))
        if packed is not None and numbers:
            for fresh in in_slices(packed, RunSet(numbers)):
                editor.put(fresh, numbers)
        edited = editor.packed()
    if block is not None:
        writer.delete(block)
    if edited is not None:
        writer.insert(edited)


def _append_plainly(writer: Writer, packed: Packed) -> None:
    state, rows = writer.state, packed.rows
    tail: list[StoredBlock] = []
    for block in reversed(state.whole()):
        too_wide = packed.first + packed.width - block.first > MAX_RUNS
        if too_wide or block.row_count > _RATIO * rows or max(rows, block.row_count) >= _LARGE_ROWS:
            break
        with state.decoding():
            if block.is_history:
                break
        tail.insert(0, block)
        rows += block.row_count
    if tail:
        fresh = unpack(packed)
        parts = [_opened(state, block, state.runs_of(block)) for block in tail]
        packed = joined([*parts, (fresh, {run: run for run in fresh.runs})])
    for block in tail:
        writer.delete(block)
    writer.insert(packed)


def replace(writer: Writer, packed: Packed, numbers: Mapping[int, int]) -> None:
    """Put runs of a new block in the places of stored runs."""
    state, old = writer.state, RunSet(numbers.values())
    fresh: list[Block] = []
    for block in state.blocks:
        if not (replaced := old & state.runs_of(block)):
            continue
        own = {run: number for run, number in numbers.items() if number in replaced}
        with state.decoding():
            # A run of events starts small, and may only now have grown into one for a history.
            has_grown = block is state.blocks[-1] and block.width <= _MOST_GUESTS
            is_history = block.is_history or (has_grown and _suits_history(packed))
        if is_history:
            _edit(writer, block, block.first, replaced, packed, own)
            continue
        fresh = fresh or list(in_slices(packed, RunSet(numbers)))
        kept = state.runs_of(block) - replaced
        parts = [_opened(state, block, kept)] if kept else []
        parts += [(each, {r: n for r, n in own.items() if r in each.runs}) for each in fresh]
        rewritten = joined(parts)
        writer.delete(block)
        writer.insert(rewritten)


def drop(writer: Writer, runs: RunSet) -> None:
    """Remove runs. A block that loses all of its runs is not decoded, so it may be damaged."""
    state = writer.state
    with suppress(DamagedError):  # whoever reads the ledger passes over runs that are gone
        if has_ledger(state) and (rest := (ledger := read_ledger(state)).without(runs)) != ledger:
            writer.put_ledger(rest)
    if runs & state.lost:
        writer.forget_lost(runs)
    for block in state.blocks:
        if not (dropped := runs & state.runs_of(block)):
            continue
        kept = state.runs_of(block) - runs
        with state.decoding():
            is_history = bool(kept) and block.is_history
        if is_history:
            _edit(writer, block, block.first, dropped)
            continue
        packed = joined([_opened(state, block, kept)]) if kept else None
        writer.delete(block)
        if packed is not None:
            writer.insert(packed)
