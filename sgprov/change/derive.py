"""Derive everything again from what a block recorded, with today's readers and rules."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from sgprov.change.preparing.packing import Packing
from sgprov.change.workers import Advance, Job
from sgprov.compress import MALFORMED
from sgprov.compress.runset import RunSet
from sgprov.errors import InputError
from sgprov.ingest.engines import records
from sgprov.ingest.engines.protocol import DECLARED, Event
from sgprov.ingest.events import are_events, documents_of, family_of
from sgprov.model.documents import Run
from sgprov.model.memory import no_collection
from sgprov.model.projects import Sighting
from sgprov.reconstruct.formats import read_back, write
from sgprov.reconstruct.rebuild import rebuild_block, rebuild_one
from sgprov.reconstruct.writers.event_writer import events_of
from sgprov.store.packing.pack import pack, pack_late
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import in_slices, slices, view
from sgprov.store.state import State, decoding
from sgprov.summarize.block import Block
from sgprov.summarize.naming.keys import KeyRules

_RUNS_TO_A_REPORT = 50


class Derived(NamedTuple):
    """`strays` declare jobs and datasets. Format 1 kept them in the run of the event before."""

    blocks: list[Packed]  # of the same runs, under the same numbers and names
    strays: list[Event]
    sightings: list[Sighting]  # of engines' runs, as far as their own records tell


def as_returned(run: Run, strays: list[Event] | None = None, lenient: bool = False) -> Run:
    """Write a run as `reconstruct` does, and read that as `summarize` would.

    With `lenient`, a document that today's reader refuses stays as its first reader saw it.
    """
    documents = [document for document in run.documents if not are_events(document)]
    for index, document in enumerate(documents):
        with suppress(*([InputError] if lenient else [])):
            if records.is_record(document):
                files = records.files_of(document)
                documents[index] = records.document_of(document.format, files, run, document.path)
                continue
            fresh = read_back(write(document).text, document.format)
            documents[index] = replace(fresh, path=document.path, format=document.format)
    events = events_of(run)
    if strays is not None and run.holds_events and not all(map(_declares, events)):
        strays += filter(_declares, events)
        events = [event for event in events if not _declares(event)]
    return replace(run, documents=documents + (documents_of(events) if events else []))


def _declares(event: Event) -> bool:
    return family_of(event.value)[0].startswith(DECLARED)


def derivations(packed: Packed, runs: RunSet, keys: KeyRules) -> Iterator[Job[Derived]]:
    """Yield the jobs that derive some runs of a block again, each few enough to fit in memory."""
    for own in slices(packed, runs) if packed.is_history else [runs]:
        yield partial(_derive, packed, own, keys)


def _derive(packed: Packed, numbers: RunSet, keys: KeyRules, advance: Advance) -> Derived:
    derived, packing = Derived([], [], []), Packing(keys)
    with no_collection():
        runs = rebuild_block(view(packed, packed.first), numbers)
        for done, (number, run) in enumerate(zip(numbers, runs, strict=True), 1):
            if records.is_record(run.documents[0]):
                with suppress(InputError):
                    derived.sightings.append(records.sighting_of(run)._replace(run=number))
            derived.blocks.extend(
                packing.add(number, as_returned(run, derived.strays, lenient=True))
            )
            if done % _RUNS_TO_A_REPORT == 0:
                advance(_RUNS_TO_A_REPORT)
        advance(len(numbers) % _RUNS_TO_A_REPORT)
        derived.blocks.extend(packing.finish())
    return derived


def with_stored_notes(state: State, packed: Packed, places: Mapping[int, int]) -> Packed:
    """Give offered runs the kinds of note that only their stored selves have, so that none is lost.

    `places` maps the number of a stored run to that of the same run in the block.
    """
    offered, block = view(packed, packed.first), Block()
    stored = {run: number for number, run in places.items()}
    runs = rebuild_block(offered, RunSet(offered.numbers))
    for number, run in zip(offered.numbers, runs, strict=True):
        if number in stored:
            kinds = {shape.type for shape, _ in run.notes}
            known = rebuild_one(state, stored[number]).notes
            run.notes += [(shape, texts) for shape, texts in known if shape.type not in kinds]
        block.add(number, as_returned(run, lenient=True), state.keys)
    return pack(block)


def with_other_sights(
    state: State, packed: Packed, others: Mapping[int, tuple[int, int | None]]
) -> Packed:
    """Combine offered records each with another sight: a stored run, or else one of the block."""
    offered, block = view(packed, packed.first), Block()
    for number, run in zip(
        offered.numbers, rebuild_block(offered, RunSet(offered.numbers)), strict=True
    ):
        if number in others:
            stored, beside = others[number]
            own = [] if beside is None else list(rebuild_block(offered, RunSet([beside])))
            run = records.combined(own[0] if own else rebuild_one(state, stored), run)
        block.add(number, as_returned(run, lenient=True), state.keys)
    return pack_late(block)


@contextmanager
def suspecting(path: str, blocks: Iterable[Packed]) -> Iterator[None]:
    """Blame a summary for an error in work on its blocks, but only if one cannot be decoded."""
    try:
        yield
    except MALFORMED:
        with decoding(path):
            for packed in blocks:
                stored = view(packed, packed.first)
                deque(in_slices(packed, RunSet(stored.numbers)), 0)
                deque(rebuild_block(stored, RunSet(stored.numbers)), 0)
        raise
