"""Find the stored runs that new events may belong to."""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections.abc import Collection, Iterator
from itertools import compress

from sgprov.compress.runset import NO_RUNS, RunSet, flags
from sgprov.ingest import events
from sgprov.ingest.engines.protocol import DECLARED
from sgprov.model.documents import SHARED, is_record
from sgprov.store.packing.packed import PackedBlock
from sgprov.store.state import State, StoredBlock
from sgprov.summarize.terms import (
    LOCAL_PART,
    NAMESPACE,
    OWN,
    SCOPE_PATH,
    SCOPE_ROW,
    is_of_node,
)

_HASH_BITS = (1 << 48) - 1


class Relatives:
    """Remembers eight bytes for each run identifier: a hash of it, and its run's position.

    A hash may name a run that is no relative, which the caller finds out.
    """

    def __init__(self) -> None:
        self._blocks: dict[tuple[int, int], array[int]] = {}

    def find(self, state: State, identifiers: Collection[str]) -> dict[str, set[int]]:
        found: dict[str, set[int]] = {}
        wanted = {(hash(each) & _HASH_BITS): each for each in identifiers}
        self._blocks = {_identity(block): self._codes(state, block) for block in state.blocks}
        for block in state.blocks:
            codes = self._blocks[_identity(block)]
            is_few = len(wanted) * 8 < len(codes)
            for code in wanted if is_few else wanted.keys() & {each >> 16 for each in codes}:
                index = bisect_left(codes, code << 16)
                while index < len(codes) and codes[index] >> 16 == code:
                    found.setdefault(wanted[code], set()).add(block.first + (codes[index] & 0xFFFF))
                    index += 1
        return found

    def runs(self, state: State, identifiers: Collection[str]) -> RunSet:
        return RunSet(run for runs in self.find(state, identifiers).values() for run in runs)

    def _codes(self, state: State, block: StoredBlock) -> array[int]:
        if _identity(block) in self._blocks:
            return self._blocks[_identity(block)]
        with state.decoding():
            pairs = identifiers_in(block.fresh())
            codes = [(hash(text) & _HASH_BITS) << 16 | run - block.first for run, text in pairs]
        return array("Q", sorted(codes))


def _identity(block: StoredBlock) -> tuple[int, int]:
    """An id is given again if the transaction that gave it first was rolled back."""
    return block.id, block.seal


def identifiers_in(block: PackedBlock) -> Iterator[tuple[int, str]]:
    """Yield each run that is made of events, with each thing that those may belong to."""
    if not (made_of_events := _made_of_events(block)):
        return
    names = zip(block.numbers, block.names(), strict=True)
    yield from ((run, name) for run, name in names if name.startswith(DECLARED))
    sheet, namespaces = block.statements, (None, events.reader().run_namespace)
    for table in sheet.tables:
        if is_of_node(table.shape, table.layer) and sheet.constant(table, NAMESPACE) in namespaces:
            for lane, texts in zip(
                sheet.lanes(table), sheet.by_lane(table, LOCAL_PART), strict=True
            ):
                pairs = zip(lane.runs, texts, strict=True)
                yield from compress(pairs, flags(lane.runs, made_of_events))


def _made_of_events(block: PackedBlock) -> RunSet:
    found: set[int] = set()
    if all(map(is_record, block.notes)):
        return NO_RUNS
    sheet = block.statements
    for table in sheet.tables:
        if table.layer == OWN and table.shape.type == SCOPE_ROW and "run" in table.shape.by_name:
            for lane, paths in zip(
                sheet.lanes(table), sheet.by_lane(table, SCOPE_PATH), strict=True
            ):
                found.update(compress(lane.runs, [path.startswith(SHARED) for path in paths]))
    return RunSet(found)
