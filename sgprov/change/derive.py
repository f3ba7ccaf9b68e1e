"""Derive everything again from what a block recorded, with today's readers and rules."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from sgprov.change.workers import Advance
from sgprov.compress.runset import RunSet
from sgprov.errors import InputError
from sgprov.ingest.formats import openlineage
from sgprov.model.documents import Document, Run
from sgprov.reconstruct.formats import read_back, write
from sgprov.reconstruct.rebuild import rebuild_block, rebuild_one
from sgprov.store.packing.pack import pack
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import view
from sgprov.store.state import State
from sgprov.summarize.block import Block
from sgprov.summarize.memory import no_collection
from sgprov.summarize.naming.keys import KeyRules

_RUNS_TO_A_REPORT = 50


def as_returned(document: Document) -> Document:
    """Write a document as `reconstruct` does, and read that as `summarize` would."""
    fresh = read_back(write(document).text, document.format)
    if document.format in openlineage.FORMATS:  # an event keeps its place in the whole log
        for scope, stored in zip(fresh.scopes, document.scopes, strict=True):
            scope.id = stored.id
    return replace(fresh, path=document.path, format=document.format)


def read_again(run: Run) -> Run:
    """A document that today's reader refuses stays as its first reader saw it: no run is lost."""
    documents = list(run.documents)
    for index, document in enumerate(documents):
        with suppress(InputError):
            documents[index] = as_returned(document)
    return replace(run, documents=documents)


def derive(packed: Packed, keys: KeyRules, advance: Advance = int) -> Packed:
    """Return a block of the same runs, under the same numbers and names."""
    stored, block = view(packed, packed.first), Block()
    with no_collection():
        runs = rebuild_block(stored, RunSet(stored.numbers))
        for number, run in zip(stored.numbers, runs, strict=True):
            block.add(number, read_again(run), keys)
            if len(block.runs) % _RUNS_TO_A_REPORT == 0:
                advance(_RUNS_TO_A_REPORT)
        advance(len(block.runs) % _RUNS_TO_A_REPORT)
        return pack(block)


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
        block.add(number, run, state.keys)
    return pack(block)
