"""Make a project's next run from its last, where an invocation only redid a few of its steps.

Deriving a large run takes most of the time of adding it. So the engine narrows both records down to
the part that changed, and only those parts are derived. Whenever anything is in doubt, there is no
result, and the run is derived whole.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing, suppress
from functools import partial

from sgprov.change import workers
from sgprov.change.admitting.blocks import ExtendedParts, open_history
from sgprov.change.preparing.chunks import Built, Chunk, underived
from sgprov.change.preparing.offers import Found
from sgprov.compress.runset import RunSet
from sgprov.errors import InputError
from sgprov.ingest.engines import records
from sgprov.ingest.engines.protocol import Record
from sgprov.ingest.read import Known
from sgprov.ingest.sources.source import Source
from sgprov.model.documents import Run
from sgprov.model.memory import no_collection
from sgprov.model.projects import Sighting
from sgprov.model.statements import Statement
from sgprov.reconstruct.record_places import documents_in
from sgprov.store.file import Store
from sgprov.store.history.editor import HistoryEditor
from sgprov.store.history.revision import revision_between
from sgprov.store.ledger import read_ledger
from sgprov.store.packing.packed import Packed
from sgprov.store.state import State, StoredBlock
from sgprov.summarize.block import Block
from sgprov.summarize.naming.keys import KeyRules
from sgprov.summarize.terms import NOTED, RunInfo

LEAST_BYTES = 100_000  # a smaller record is derived in no time


def place_to_revise(found: Sequence[Found], known: Known) -> int | None:
    """Return the index of the one project among some sources, if it is worth a try."""
    records_at = [
        (index, each.whereabouts, each.size)
        for index, each in enumerate(found)
        if isinstance(each, Source) and each.whereabouts is not None
    ]
    if len(records_at) != 1:
        return None
    ((index, where, size),) = records_at
    is_worthwhile = size >= LEAST_BYTES and records.reader(where.engine).narrow
    return index if is_worthwhile and (where.engine, where.place) in known else None


def build_revised(pattern: Chunk, found: Found, path: str, processes: int) -> Built | None:
    """Return what `chunks.build` would for that project, if it can be made so.

    That needs the notes of the last run. So they are assumed, while the real ones are found.
    """
    if isinstance(found, InputError):
        return None
    notes = _last_notes(path) if found.find_notes else found.notes
    assumed = found._replace(notes=notes, find_notes=None)

    def is_as_assumed() -> bool:
        return found.finished() == assumed

    built, runs = underived(pattern.of([assumed]))
    for run, origin in zip(runs, built.origins, strict=True):
        job = partial(_revised_blocks, path, run, origin.sighting)
        built.blocks += workers.beside(job, is_as_assumed, processes) or ()
        return built if built.blocks else None
    return built if is_as_assumed() else None  # it is known, or bad


def _last_notes(path: str) -> tuple[Statement, ...]:
    with closing(Store(path)) as store, store.reading() as state, state.decoding():
        if not (state.blocks and (block := state.blocks[-1]).is_history):
            return ()
        sheet, last, notes = block.history, RunSet(block.numbers[-1:]), list[Statement]()
        for table in (each for each in sheet.tables if each.layer == NOTED):
            chosen = sheet.selection(table, last)
            columns = [sheet.selected(table, slot, chosen) for slot in range(len(table.columns))]
            notes += [(table.shape, texts) for texts in zip(*columns, strict=True)]
        return tuple(notes)


def _revised_blocks(
    path: str, run: Run, sighting: Sighting | None, _: workers.Advance
) -> list[Packed]:
    with closing(Store(path)) as store, store.reading() as state, no_collection():
        packed = _revised_history(state, run, sighting) if sighting else None
    return [] if packed is None else [packed]


def _revised_history(state: State, run: Run, sighting: Sighting) -> Packed | None:
    """Return the summary's last history with one more run, of which nothing has been derived."""
    block = open_history(state, state.next_run, sum(each.row_count for each in state.blocks[-1:]))
    narrow = records.reader(sighting.engine).narrow
    if block is None or narrow is None or not _follows(state, block.numbers[-1], sighting):
        return None
    if block.notes[-1] != run.notes_digest():
        return None
    new = records.record_of(run)
    with state.decoding():
        if not _has_same_way(block, run):
            return None
        last = new._replace(files=block.record_files(block.numbers[-1]))
    revision = None
    with suppress(InputError):  # it is met again, and named, when the run is derived whole
        if parts := narrow(last, new):
            revision = revision_between(*(_derived(run, part, state.keys) for part in parts))
    if revision is None:
        return None
    info = RunInfo(run.name, run.digest(), run.size, run.notes_digest())
    with state.decoding():
        stored = state.packed(block)
        editor = HistoryEditor(block.first, stored, block.record_texts)
        packed = (
            editor.packed() if editor.revise(state.next_run, info, new.files, revision) else None
        )
    return packed and packed._replace(parts=ExtendedParts(block, stored, packed))


def _follows(state: State, last: int, sighting: Sighting) -> bool:
    """Tell whether it is a new invocation in the place of the last run."""
    known = [each for each in read_ledger(state).sightings if each.engine == sighting.engine]
    is_here = any((each.run, each.place) == (last, sighting.place) for each in known)
    return is_here and all(each.invocation != sighting.invocation for each in known)


def _has_same_way(block: StoredBlock, run: Run) -> bool:
    """Tell whether the working directory lies where it did, below the PATH that was given.

    Both parts are derived as if it did, so comparing them would not show that it has moved.
    """
    last = block.numbers[-1]
    ways = [way for number, _, way in documents_in(block) if number == last]
    return ways == [run.documents[0].path]


def _derived(run: Run, part: Record, keys: KeyRules) -> Block:
    document, block = run.documents[0], Block()
    own = records.derived(document.format, part, document.path)
    block.add(0, Run(run.name, [own], notes=run.notes), keys)
    return block
