"""Join the run sets of successive blocks into sets of the whole summary."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import TypeVar

from bitarray import bitarray

from sgprov.compress.runset import RunSet, fingerprint, from_bits, span, window
from sgprov.compress.runset_pool import Pool
from sgprov.errors import SummaryError
from sgprov.store.state import State

_Key = TypeVar("_Key")


def _counted(runs: RunSet) -> RunSet:
    """A set that knows that it holds every run of its span is free to intersect with."""
    len(runs)
    return runs


class Joiner:
    """Joins sets from successive blocks.

    A set that spans much of the summary is padded to all of it, because sets of equal span combine
    in one step. Equal lists of pieces give the same object.
    """

    def __init__(self, state: State) -> None:
        blocks = state.whole()
        self._frame = (blocks[0].first, blocks[-1].first + blocks[-1].width) if blocks else (0, 0)
        self._path, self._bytes_left = state.path, (1 << 28) + 1024 * state.size
        self._known: dict[object, tuple[RunSet, Sequence[RunSet]]] = {}

    def padded(self, runs: RunSet) -> RunSet:
        return _counted(from_bits(self._frame[0], window(runs, *self._frame)))

    def of_elements(
        self, blocks: Sequence[tuple[Mapping[int, RunSet], list[tuple[_Key, int]]]]
    ) -> dict[_Key, RunSet]:
        """Join the sets of each element. Every block gives its pool, and its elements."""
        if len(blocks) == 1:
            ((pool, elements),) = blocks
            joined = {n: self.join([pool[n]]) for n in set(map(itemgetter(1), elements))}
            return {key: joined[number] for key, number in elements}
        pieces = defaultdict(list)
        for pool, elements in blocks:
            for key, number in elements:
                pieces[key].append(pool[number])
        return {key: self.join(own) for key, own in pieces.items()}

    def join(self, pieces: Sequence[RunSet]) -> RunSet:
        key = id(pieces[0]) if len(pieces) == 1 else tuple(map(id, pieces))
        if key not in self._known:
            start, stop = span(pieces[0])[0], span(pieces[-1])[1]
            if 4 * (stop - start) >= self._frame[1] - self._frame[0]:
                start, stop = self._frame
            self._bytes_left -= (stop - start) // 8
            if self._bytes_left < 0:
                cause = "has too many unused run numbers to be queried in reasonable memory"
                raise SummaryError(f"{self._path} {cause}; `sgprov merge` it into a new file")
            bits = bitarray(stop - start)
            for piece in pieces:
                low, high = span(piece)
                bits[low - start : high - start] = window(piece, low, high)
            self._known[key] = (
                _counted(from_bits(start, bits)),
                pieces,
            )  # the pieces keep their ids taken
        return self._known[key][0]


class Narrowed(dict[int, RunSet]):
    """The sets of a pool, cut down to some runs. Equal ones are one object."""

    def __init__(self, pool: Pool, only: RunSet) -> None:
        self._pool = pool
        self._only = only
        self._distinct: dict[object, RunSet] = {}

    def __missing__(self, number: int) -> RunSet:
        runs = self._pool[number] & self._only
        runs = self[number] = self._distinct.setdefault(fingerprint(runs), runs)
        return runs
