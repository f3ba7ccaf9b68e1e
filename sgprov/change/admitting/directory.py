"""Look up the runs of a summary by name and by content."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import count
from struct import iter_unpack
from typing import NamedTuple

from sgprov.model.documents import DIGEST_SIZE
from sgprov.store.state import State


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
