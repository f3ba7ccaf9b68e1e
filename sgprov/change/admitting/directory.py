"""Look up the runs of a summary by name and by content."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import count
from struct import iter_unpack
from typing import NamedTuple

from sgprov.compress.runset import RunSet
from sgprov.ingest.read import Known
from sgprov.ingest.sources.known_runs import Remembered
from sgprov.model.documents import DIGEST_SIZE
from sgprov.model.projects import ASIDE, Sighting
from sgprov.store.ledger import read_ledger
from sgprov.store.state import State
from sgprov.summarize.terms import RunInfo


class NamedRun(NamedTuple):
    number: int
    digest: bytes
    notes: str


def versions(name: str) -> Iterator[str]:
    """Yield the names that runs offered under one name get: `name`, `name~2` and so on."""
    yield name
    yield from (f"{name}~{number}" for number in count(2))


def entries(state: State, names: Collection[str]) -> dict[str, NamedRun]:
    """Return the runs that have one of the names, or a later version of it."""
    found: dict[str, NamedRun] = {}
    pending = {name: versions(name) for name in names}
    while pending:
        wanted = {next(later): name for name, later in pending.items()}
        with state.decoding():
            for block in state.blocks:
                for name, index in block.find_names(wanted.keys()).items():
                    digest = block.digests[index * DIGEST_SIZE : (index + 1) * DIGEST_SIZE]
                    found[name] = NamedRun(block.numbers[index], digest, block.notes[index])
        pending = {name: pending[name] for version, name in wanted.items() if version in found}
    return found


def with_digests(state: State, digests: set[bytes]) -> dict[bytes, int]:
    """Return a run for each of the digests that the summary has."""
    found: dict[bytes, int] = {}
    with state.decoding():
        for block in state.blocks:
            known = block.digests
            if len(digests) > 8 or any(digest in known for digest in digests):
                each = [digest for (digest,) in iter_unpack(f"{DIGEST_SIZE}s", known)]
                if not digests.isdisjoint(each):
                    found |= {
                        d: run for d, run in zip(each, block.numbers, strict=True) if d in digests
                    }
    return found


def infos_of(state: State, runs: RunSet) -> dict[int, RunInfo]:
    """Describe some runs, and perhaps others."""
    with state.decoding():
        blocks = state.holding(runs) if runs else ()
        return {run: info for block in blocks for run, info in block.infos().items()}


def remembered(state: State, with_digests: bool) -> Remembered:
    if state.is_outdated or not state.is_whole:
        return Remembered()
    ledger = read_ledger(state)
    infos = infos_of(state, RunSet(each.run for each in ledger.sightings if with_digests))
    digests = {run: (own.digest, own.notes) for run, own in infos.items()}
    return Remembered(ledger.sightings, ledger.removed, digests)


def known_records(recalled: Remembered, with_states: bool) -> Known:
    """Return the records that would be skipped if they were found again in their place.

    Of those that are only a state of their folder, that is the last, and only `with_states`.
    """
    sightings = recalled.sightings
    in_turn = sorted(sightings, key=lambda own: (own.status != ASIDE, own.seen))
    last = {(own.engine, own.place): own for own in in_turn}
    found: dict[tuple[str, str], dict[tuple[bytes, str], Sighting]] = {key: {} for key in last}
    for own in sightings:
        if own.invocation or (with_states and own is last[own.engine, own.place]):
            found[own.engine, own.place][recalled.digests[own.run]] = own
    return found
