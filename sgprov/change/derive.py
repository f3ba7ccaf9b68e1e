"""Derive everything again from what a block recorded, with today's readers and rules."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

from sgprov.change.workers import Advance
from sgprov.compress import MALFORMED
from sgprov.compress.runset import RunSet
from sgprov.errors import InputError
from sgprov.ingest.engines import records
from sgprov.ingest.engines.protocol import DECLARED, Event
from sgprov.ingest.events import are_events, documents_of, family_of
from sgprov.model.documents import Run
from sgprov.model.projects import Sighting
from sgprov.reconstruct.formats import read_back, write
from sgprov.reconstruct.rebuild import rebuild_block, rebuild_one
from sgprov.reconstruct.writers.event_writer import events_of
from sgprov.store.packing.pack import pack
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import unpack, view
from sgprov.store.state import State, decoding
from sgprov.summarize.block import Block
from sgprov.summarize.memory import no_collection
from sgprov.summarize.naming.keys import KeyRules

_RUNS_TO_A_REPORT = 50


class Derived(NamedTuple):
    """`strays` declare jobs and datasets. Format 1 kept them in the run of the event before."""

    packed: Packed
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


def derive(packed: Packed, keys: KeyRules, advance: Advance = int) -> Derived:
    """Return a block of the same runs, under the same numbers and names."""
    stored, block = view(packed, packed.first), Block()
    strays: list[Event] = []
    sightings: list[Sighting] = []
    with no_collection():
        runs = rebuild_block(stored, RunSet(stored.numbers))
        for number, run in zip(stored.numbers, runs, strict=True):
            if records.is_record(run.documents[0]):
                with suppress(InputError):
                    sightings.append(records.sighting_of(run)._replace(run=number))
            block.add(number, as_returned(run, strays, lenient=True), keys)
            if len(block.runs) % _RUNS_TO_A_REPORT == 0:
                advance(_RUNS_TO_A_REPORT)
        advance(len(block.runs) % _RUNS_TO_A_REPORT)
        return Derived(pack(block), strays, sightings)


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


@contextmanager
def suspecting(path: str, blocks: Iterable[Packed]) -> Iterator[None]:
    """Blame a summary for an error in work on its blocks, but only if one cannot be decoded."""
    try:
        yield
    except MALFORMED:
        with decoding(path):
            for packed in blocks:
                unpack(packed)
                stored = view(packed, packed.first)
                deque(rebuild_block(stored, RunSet(stored.numbers)), 0)
        raise
