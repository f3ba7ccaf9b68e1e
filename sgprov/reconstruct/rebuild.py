"""Rebuild runs from a block: keep whatever has the run in its set."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import compress
from typing import TypeAlias

from sgprov.compress.runset import RunSet, flags
from sgprov.errors import DamagedError
from sgprov.model.documents import TOP, Document, Run, Scope, join_identifier
from sgprov.model.statements import Texts
from sgprov.store.packing.packed import Lane, PackedBlock, StoredTable
from sgprov.store.state import State
from sgprov.summarize.memory import no_collection
from sgprov.summarize.terms import (
    DERIVED,
    LOCAL_PART,
    NODE_ROW,
    NOTED,
    OPENING,
    OWN,
    SCOPE_ROW,
    RunInfo,
)

_Row: TypeAlias = tuple[StoredTable, Lane, Texts]
_FEW = 4  # up to this many runs are picked out of the columns; more decode them whole


def rebuild(state: State, runs: RunSet) -> Iterator[Run]:
    """Yield the runs in order. Each is held against the digest that was taken when it was read."""
    if len(runs) <= _FEW:
        yield from (rebuild_one(state, number) for number in runs)
        return
    if runs & state.lost:
        state.whole()
    for block in state.blocks:
        if wanted := runs & state.runs_of(block):
            with state.decoding():
                yield from rebuild_block(block.fresh(), wanted)


def rebuild_one(state: State, number: int) -> Run:
    with state.decoding(), no_collection():
        return _picked(state.block_of(number), number)


def names_of(state: State, runs: RunSet) -> dict[int, str]:
    """Name some runs, less those whose block is damaged."""
    names: dict[int, str] = {}
    for block in state.blocks:
        with suppress(DamagedError), state.decoding():
            if own := runs & state.runs_of(block):
                chosen = compress(block.names(), flags(state.runs_of(block), runs))
                names.update(zip(own, chosen, strict=True))
    return names


def _picked(block: PackedBlock, number: int) -> Run:
    rows = [row for sheet in block.sheets() for row in sheet.rows_of(number)]
    return _assemble(block.info(block.numbers.index(number)), rows)


def rebuild_block(block: PackedBlock, wanted: RunSet) -> Iterator[Run]:
    if len(wanted) <= _FEW:
        yield from (_picked(block, number) for number in wanted)
        return
    rows: dict[int, list[_Row]] = defaultdict(list)
    for sheet, table in [(each, table) for each in block.sheets() for table in each.tables]:
        texts = sheet.rows(table)
        for lane in sheet.lanes(table):
            pairs = zip(lane.runs, texts[lane.start : lane.stop], strict=True)
            for number, row in compress(pairs, flags(lane.runs, wanted)):
                rows[number].append((table, lane, row))
    infos = block.infos()
    for number in wanted:
        yield _assemble(infos[number], rows.pop(number))


def _assemble(info: RunInfo, rows: Iterable[_Row]) -> Run:
    identifiers: dict[int, str] = {}
    headers: dict[int, tuple[str, Scope]] = {}
    said, notes = [], []
    for row in rows:
        table, lane, texts = row
        if table.layer == NOTED:
            notes.append((table.shape, texts))
        elif table.layer != OWN:
            said.append(row)
        elif table.shape.type == NODE_ROW:
            identifiers[lane.members[0]] = join_identifier(texts[OPENING], texts[LOCAL_PART])
        elif table.shape.type == SCOPE_ROW:
            prefixes = [(slot[0], iri) for slot, iri in zip(table.shape.slots, texts, strict=True)]
            headers[lane.place] = texts[1], Scope(texts[0], texts[2], prefixes[3:])
    for table, lane, texts in said:
        if lane.members:
            filled = list(texts)
            for slot, member in zip(table.shape.refs, lane.members, strict=True):
                if table.columns[slot] < 0:
                    filled[slot] = identifiers[member]
            texts = tuple(filled)
        scope = headers[lane.place][1]
        (scope.derived if table.layer == DERIVED else scope.statements).append((table.shape, texts))
    run = Run(info.name, [], info.size, notes)
    for place in sorted(headers):
        format, scope = headers[place]
        if scope.kind == TOP:
            run.documents.append(Document(format, [], scope.id))
            scope.id = ""
        run.documents[-1].scopes.append(scope)
    if run.digest() != info.digest or run.notes_digest() != info.notes:
        raise ValueError(f"run {info.name!r} does not come back as it was read")
    return run
