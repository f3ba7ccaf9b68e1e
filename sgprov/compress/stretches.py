"""A list of texts that seldom changes, kept as the stretches in which it does not."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise, repeat
from operator import add, sub
from typing import overload

from sgprov.compress.runset import RunSet, from_bits, nth, span, window


class Stretches(Sequence[str]):
    """Each of `values` holds from its own entry of `starts` to the next. No stretch is empty.

    >>> outcomes = Stretches([0, 1], ["ok", "cached"], 4)
    >>> list(outcomes), outcomes[2]
    (['ok', 'cached', 'cached', 'cached'], 'cached')
    """

    __slots__ = ("_length", "starts", "values")

    def __init__(self, starts: Sequence[int], values: Sequence[str], length: int) -> None:
        self.starts = starts
        self.values = values
        self._length = length

    def __len__(self) -> int:
        return self._length

    @property
    def stops(self) -> list[int]:
        return [*self.starts[1:], self._length]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(map(repeat, self.values, map(sub, self.stops, self.starts)))

    def among(self, runs: RunSet) -> Iterator[tuple[str, RunSet]]:
        """Yield each stretch with its share of the runs, of which there is one for each text."""
        if len(self.values) == 1:
            yield self.values[0], runs
            return
        bounds = [*(nth(runs, start) for start in self.starts), span(runs)[1]]
        for text, (first, stop) in zip(self.values, pairwise(bounds), strict=True):
            yield text, from_bits(first, window(runs, first, stop))

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[str]: ...

    def __getitem__(self, index: int | slice) -> str | Sequence[str]:
        if isinstance(index, slice):
            return list(self)[index]
        if 0 <= index < self._length:
            return self.values[bisect_right(self.starts, index) - 1]
        return self.values[bisect_right(self.starts, range(self._length)[index]) - 1]


def chained(pieces: Iterable[Sequence[str]]) -> Sequence[str]:
    """Put lists one after another. Stretches stay stretches."""
    listed = list(pieces)
    if not all(isinstance(piece, Stretches) for piece in listed):
        return list(chain.from_iterable(listed))
    starts, values, length = list[int](), list[str](), 0
    for piece in listed:
        assert isinstance(piece, Stretches)
        starts += map(length.__add__, piece.starts)
        values += piece.values
        length += len(piece)
    return Stretches(starts, values, length)


def concatenated(heads: Sequence[str], tails: Sequence[str]) -> Sequence[str]:
    """Join each text of one list to that of the other."""
    if not (isinstance(heads, Stretches) and isinstance(tails, Stretches)):
        return list(map(add, heads, tails))
    if len(heads.starts) == 1:
        return Stretches(tails.starts, list(map(heads.values[0].__add__, tails.values)), len(tails))
    starts = sorted({*heads.starts, *tails.starts})
    return Stretches(starts, [heads[start] + tails[start] for start in starts], len(heads))
