"""Turn a packed block back into one that can be joined with others."""

from __future__ import annotations

from collections.abc import Sequence

from sgprov.store.packing.packed import Packed, PackedBlock
from sgprov.summarize.block import Block, GroupKey


def view(packed: Packed, first: int = 0, ids: Sequence[int] | None = None) -> PackedBlock:
    """Read a block that is still in memory, with its runs counted from `first`."""
    ids = range(len(packed.supernodes)) if ids is None else ids
    return PackedBlock(first, packed.width, packed.run_count, ids, packed.parts.__getitem__)


def unpack(packed: Packed) -> Block:
    reader = view(packed, packed.first)
    block = Block()
    block.supernodes = packed.supernodes
    block.rows = packed.rows
    block.runs = reader.infos()
    elements = reader.elements()
    block.members = {member: list(reader.pool[runs]) for member, runs in elements.members}
    block.links = {link: list(reader.pool[runs]) for link, runs in elements.links}
    block.marks = {mark: list(reader.pool[runs]) for mark, runs in elements.marks}
    for sheet, table in [(each, table) for each in reader.sheets() for table in each.tables]:
        rows = sheet.rows(table)
        spelled = [table.columns[slot] >= 0 for slot in table.shape.refs]
        for lane in sheet.lanes(table):
            members = lane.members
            if any(spelled):
                members = tuple([~m if s else m for m, s in zip(members, spelled, strict=True)])
            group = block.groups[GroupKey(table.shape, table.layer, lane.place)]
            group.members.extend([members] * (lane.stop - lane.start))
            group.runs.extend(lane.runs)
            group.rows.extend(rows[lane.start : lane.stop])
    return block
