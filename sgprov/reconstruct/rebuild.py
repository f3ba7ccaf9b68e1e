"""Rebuild runs from a block: keep whatever has the run in its set."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import compress

from sgprov.compress.runset import RunSet, flags
from sgprov.errors import DamagedError
from sgprov.model.documents import TOP, Document, Run, Scope, join_identifier
from sgprov.model.memory import no_collection
from sgprov.store.packing.packed import PackedBlock
from sgprov.store.packing.sheet import RunRow
from sgprov.store.state import State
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


def salvage_runs(state: State, runs: RunSet) -> Iterator[tuple[int, Run | DamagedError]]:
    """Yield each run, or what is wrong with it.

    Damage costs an ordinary block all of its runs. In a history, it costs those that need the part.
    """
    lost = state.damaged("its block is missing")
    yield from ((number, lost) for number in runs & state.lost)
    for block in state.blocks:
        left, reader = list(runs & state.runs_of(block))[::-1], block.fresh()
        while left:
            is_history = False
            try:
                with state.decoding():
                    is_history = reader.is_history and bool(reader.history.tables)
                    for run in rebuild_block(reader, RunSet(left)):
                        yield left.pop(), run
            except DamagedError as error:
                yield from ((left.pop(), error) for _ in range(1 if is_history else len(left)))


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
    return _assemble(block.info(block.numbers.index(number)), block.rows_of(number))


def rebuild_block(block: PackedBlock, wanted: RunSet) -> Iterator[Run]:
    if len(wanted) <= _FEW or block.is_history:
        yield from (_picked(block, number) for number in wanted)
        return
    rows: dict[int, list[RunRow]] = defaultdict(list)
    for sheet, table in [(each, table) for each in block.plain_sheets() for table in each.tables]:
        texts = sheet.rows(table)
        for lane in sheet.lanes(table):
            pairs = zip(lane.runs, texts[lane.start : lane.stop], strict=True)
            for number, row in compress(pairs, flags(lane.runs, wanted)):
                rows[number].append((table, lane.members, lane.place, row))
    infos = block.infos()
    for number in wanted:
        yield _assemble(infos[number], rows.pop(number))


def _assemble(info: RunInfo, rows: Iterable[RunRow]) -> Run:
    identifiers: dict[int, str] = {}
    headers: dict[int, tuple[str, Scope]] = {}
    said, notes = [], []
    for row in rows:
        table, members, place, texts = row
        if table.layer == NOTED:
            notes.append((table.shape, texts))
        elif table.layer != OWN:
            said.append(row)
        elif table.shape.type == NODE_ROW:
            identifiers[members[0]] = join_identifier(texts[OPENING], texts[LOCAL_PART])
        elif table.shape.type == SCOPE_ROW:
            prefixes = [(slot[0], iri) for slot, iri in zip(table.shape.slots, texts, strict=True)]
            headers[place] = texts[1], Scope(texts[0], texts[2], prefixes[3:])
    for table, members, place, texts in said:
        if members:
            filled = list(texts)
            for slot, member in zip(table.shape.refs, members, strict=True):
                if table.columns[slot] < 0:
                    filled[slot] = identifiers[member]
            texts = tuple(filled)
        scope = headers[place][1]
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
