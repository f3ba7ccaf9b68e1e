"""Rewrite the blocks of a summary: append with compaction, replace runs, and drop runs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from sgprov.compress.runset import RunSet
from sgprov.errors import DamagedError
from sgprov.store.ledger import has_ledger, read_ledger
from sgprov.store.packing.pack import pack
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import unpack
from sgprov.store.state import State, StoredBlock
from sgprov.summarize.block import Block
from sgprov.summarize.terms import MAX_RUNS

if TYPE_CHECKING:
    from sgprov.store.writer import Writer

# The last blocks are joined until each is RATIO times the size of the next, or is large enough. So
# a run is rewritten a few times in all, and the cost of adding one does not grow with the summary.
_RATIO = 8
_LARGE_ROWS = 50_000


def joined(parts: Iterable[tuple[Block, Mapping[int, int]]]) -> Packed:
    """Pack the runs that each mapping lists, under their new numbers."""
    whole = Block()
    for block, numbers in parts:
        whole.absorb(block, numbers)
    return pack(whole)


def _opened(state: State, block: StoredBlock, runs: Iterable[int]) -> tuple[Block, dict[int, int]]:
    with state.decoding():
        return unpack(state.packed(block)), {run: run for run in runs}


def append(writer: Writer, packed: Packed) -> None:
    state, rows = writer.state, packed.rows
    tail: list[StoredBlock] = []
    for block in reversed(state.whole()):
        too_wide = packed.first + packed.width - block.first > MAX_RUNS
        if too_wide or block.row_count > _RATIO * rows or max(rows, block.row_count) >= _LARGE_ROWS:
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


def replace(writer: Writer, fresh: Block, numbers: Mapping[int, int]) -> None:
    """Put runs of a new block in the places of stored runs."""
    state, old = writer.state, RunSet(numbers.values())
    for block in state.blocks:
        if replaced := old & state.runs_of(block):
            kept = state.runs_of(block) - replaced
            parts = [_opened(state, block, kept)] if kept else []
            own = {run: number for run, number in numbers.items() if number in replaced}
            packed = joined([*parts, (fresh, own)])
            writer.delete(block)
            writer.insert(packed)


def drop(writer: Writer, runs: RunSet) -> None:
    """Remove runs. A block that loses all of its runs is not decoded, so it may be damaged."""
    state = writer.state
    with suppress(DamagedError):  # whoever reads the ledger passes over runs that are gone
        if has_ledger(state) and (rest := (ledger := read_ledger(state)).without(runs)) != ledger:
            writer.put_ledger(rest)
    if runs & state.lost:
        writer.forget_lost(runs)
    for block in state.blocks:
        if runs & state.runs_of(block):
            kept = state.runs_of(block) - runs
            packed = joined([_opened(state, block, kept)]) if kept else None
            writer.delete(block)
            if packed is not None:
                writer.insert(packed)
