"""Turn a packed block back into one that can be joined with others."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cache

from sgprov.compress.runset import RunSet
from sgprov.store.packing.pack import LateParts
from sgprov.store.packing.packed import Packed, PackedBlock
from sgprov.store.packing.sheet import StoredTable
from sgprov.summarize.block import Block, GroupKey
from sgprov.summarize.terms import MAX_ROWS


def view(packed: Packed, first: int = 0, ids: Sequence[int] | None = None) -> PackedBlock:
    """Read a block that is still in memory, with its runs counted from `first`."""
    ids = range(len(packed.supernodes)) if ids is None else ids
    return PackedBlock(first, packed.width, packed.run_count, ids, packed.parts.__getitem__)


def unpack(packed: Packed) -> Block:
    """Open an ordinary block. A history may be far too large for that: see `in_slices`."""
    reader = view(packed, packed.first)
    block = _with_graph(packed, reader, None)
    for sheet, table in [(each, table) for each in reader.plain_sheets() for table in each.tables]:
        rows, spelled = sheet.rows(table), _spelled(table)
        for lane in sheet.lanes(table):
            group = block.groups[GroupKey(table.shape, table.layer, lane.place)]
            group.members.extend([_marked(lane.members, spelled)] * (lane.stop - lane.start))
            group.runs.extend(lane.runs)
            group.rows.extend(rows[lane.start : lane.stop])
    return block


def in_slices(packed: Packed, runs: RunSet) -> Iterator[Block]:
    """Yield blocks that between them hold some runs, in order, and perhaps others too."""
    reader = view(packed, packed.first)
    if isinstance(packed.parts, LateParts) and packed.parts.block is not None:
        block = copy(packed.parts.block)
        block.runs = reader.infos()
        yield block
    elif not reader.is_history:
        yield unpack(packed)
    else:
        for own in slices(packed, runs):
            block = _with_graph(packed, reader, own)
            for run in own:
                for table, members, place, texts in reader.rows_of(run):
                    group = block.groups[GroupKey(table.shape, table.layer, place)]
                    group.members.append(_marked(members, _spelled(table)))
                    group.runs.append(run)
                    group.rows.append(texts)
            yield block


def slices(packed: Packed, runs: RunSet) -> list[RunSet]:
    """Split the runs of a history, so that no more than an ordinary block's rows are in memory."""
    numbers, step = list(runs), max(MAX_ROWS // max(packed.rows, 1), 1)
    return [RunSet(numbers[start : start + step]) for start in range(0, len(numbers), step)]


def _with_graph(packed: Packed, reader: PackedBlock, only: RunSet | None) -> Block:
    block = Block()
    block.supernodes = packed.supernodes
    block.rows = packed.rows
    block.runs = {n: info for n, info in reader.infos().items() if only is None or n in only}
    elements = reader.elements(only=only)

    @cache
    def runs_of(number: int) -> RunSet:
        return reader.pool[number] if only is None else reader.pool[number] & only

    block.members = {member: list(runs_of(runs)) for member, runs in elements.members}
    block.links = {link: list(runs_of(runs)) for link, runs in elements.links}
    block.marks = {mark: list(runs_of(runs)) for mark, runs in elements.marks}
    return block


def _spelled(table: StoredTable) -> list[bool]:
    return [table.columns[slot] >= 0 for slot in table.shape.refs]


def _marked(members: tuple[int, ...], spelled: list[bool]) -> tuple[int, ...]:
    if not any(spelled):
        return members
    return tuple([~member if own else member for member, own in zip(members, spelled, strict=True)])
