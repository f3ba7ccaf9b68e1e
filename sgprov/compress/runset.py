"""Sets of run numbers.

A set is a bitarray and the number of its first bit, so a set of a few late runs stays small. Sets
that cover the same stretch of numbers, which is the usual case, combine in one bitarray operation.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from collections.abc import Set as AbstractSet
from itertools import islice
from typing import Any

from bitarray import bitarray
from bitarray.util import count_and, count_n

INTERVAL = re.compile(r"(\d{1,18})(?:-(\d{1,18})(?::0*([1-9]\d{0,17}))?)?", re.ASCII)
_FEW = 16


class RunSet(AbstractSet[int]):
    """An immutable set of run numbers, which iterates in order and prints as intervals.

    >>> runs = RunSet(range(1, 101)) - {10}
    >>> print(runs, len(runs))
    1-9,11-100 99
    >>> runs & RunSet.parse("0-20:5")
    RunSet('5,15,20')
    """

    __slots__ = ("_bits", "_count", "_start")
    _bits: bitarray
    _count: int  # -1 until it is needed
    _start: int

    def __init__(self, numbers: Iterable[int] = ()) -> None:
        self._count = -1
        if type(numbers) is RunSet:
            self._start, self._bits = numbers._start, numbers._bits
            return
        listed = list(numbers)
        self._start = start = min(listed, default=0)
        if start < 0:
            raise ValueError(f"run numbers start at 0, not {start}")
        self._bits = bitarray(max(listed, default=-1) + 1 - start)
        self._bits[[number - start for number in listed] if start else listed] = 1

    @classmethod
    def parse(cls, text: str) -> RunSet:
        """Read what `str` wrote: numbers and intervals such as `0-9,12,20-50:10`."""
        parts = [part.strip() for part in text.split(",") if part.strip()]
        ranges = [parse_interval(part) for part in parts]
        if None in ranges:
            raise ValueError(f"{parts[ranges.index(None)]!r} is not a run number or an interval")
        return from_ranges([interval for interval in ranges if interval])

    def __len__(self) -> int:
        if self._count < 0:
            self._count = self._bits.count()
        return self._count

    def __bool__(self) -> bool:
        return self._count > 0 or self._bits.any()

    def __iter__(self) -> Iterator[int]:
        found = self._bits.search(1)
        return map(self._start.__add__, found) if self._start else found

    def __contains__(self, number: object) -> bool:
        if not isinstance(number, int):
            return False
        return 0 <= number - self._start < len(self._bits) and bool(
            self._bits[number - self._start]
        )

    def __and__(self, other: AbstractSet[Any]) -> RunSet:
        if type(other) is not RunSet:
            return RunSet(number for number in other if number in self)
        start, bits = self._start, self._bits
        if start == other._start and (width := len(bits)) == len(other._bits):
            if other._count == width or self is other:  # "every run" costs nothing
                return self
            return other if self._count == width else from_bits(start, bits & other._bits)
        start = max(start, other._start)
        stop = min(self._start + len(bits), other._start + len(other._bits))
        if stop <= start:
            return NO_RUNS
        return from_bits(start, window(self, start, stop) & window(other, start, stop))

    def __or__(self, other: AbstractSet[int]) -> RunSet:  # type: ignore[override]
        if type(other) is not RunSet:
            other = RunSet(other)
        if self._start == other._start and len(self._bits) == len(other._bits):
            return self if self is other else from_bits(self._start, self._bits | other._bits)
        return union((self, other))

    def __sub__(self, other: AbstractSet[Any]) -> RunSet:
        if type(other) is not RunSet:
            other = self & other
        if self is other:
            return NO_RUNS
        start = self._start
        return from_bits(start, self._bits & ~window(other, start, start + len(self._bits)))

    def __xor__(self, other: AbstractSet[int]) -> RunSet:  # type: ignore[override]
        return (self | other) - (self & other)

    def __le__(self, other: AbstractSet[Any]) -> bool:
        return not self - other if isinstance(other, AbstractSet) else NotImplemented

    def __eq__(self, other: object) -> bool:
        if type(other) is not RunSet:
            return super().__eq__(other)
        if self is other:
            return True
        if self._start == other._start and len(self._bits) == len(other._bits):
            return self._bits == other._bits
        return fingerprint(self) == fingerprint(other)

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def __str__(self) -> str:
        return ",".join(map(_interval_text, intervals(self)))

    def __repr__(self) -> str:
        return f"RunSet({abbreviate(self, 200)!r})"


def from_bits(start: int, bits: bitarray) -> RunSet:
    """Wrap bits that nobody will change again; bit 0 stands for run `start`."""
    runs = object.__new__(RunSet)
    runs._start = start
    runs._bits = bits
    runs._count = -1
    return runs


NO_RUNS = RunSet()


def parse_interval(text: str) -> range | None:
    """Read `7`, `0-9` or `2-797:5`; return None for anything else."""
    match = INTERVAL.fullmatch(text)
    if match is None:
        return None
    first, last, step = match.groups()
    return range(int(first), int(last or first) + 1, int(step or 1)) or None


def from_ranges(ranges: Sequence[range]) -> RunSet:
    """Return the union of non-empty, ascending ranges."""
    start = min((interval[0] for interval in ranges), default=0)
    bits = bitarray(max((interval[-1] + 1 for interval in ranges), default=0) - start)
    for interval in ranges:
        bits[interval[0] - start : interval[-1] + 1 - start : interval.step] = 1
    return from_bits(start, bits)


def window(runs: RunSet, start: int, stop: int) -> bitarray:
    """Return the bits for the numbers from `start` up to `stop`. Do not change them."""
    offset, bits = start - runs._start, runs._bits
    if offset == 0 and stop - start == len(bits):
        return bits
    if offset >= 0 and stop - runs._start <= len(bits):
        return bits[offset : stop - runs._start]
    result = bitarray(stop - start)
    low, high = max(start, runs._start), min(stop, runs._start + len(bits))
    if low < high:
        result[low - start : high - start] = bits[low - runs._start : high - runs._start]
    return result


def span(runs: RunSet) -> tuple[int, int]:
    """Return the stretch of numbers that the set keeps bits for."""
    return runs._start, runs._start + len(runs._bits)


def union(sets: Iterable[RunSet]) -> RunSet:
    """Unite any number of sets in one pass."""
    listed = list(sets)
    if len(listed) < _FEW and (bits := _united_alike(listed)) is not None:
        return from_bits(listed[0]._start, bits)
    distinct = list({id(runs): runs for runs in listed if len(runs._bits)}.values())
    if len(distinct) < 2:
        return distinct[0] if distinct else NO_RUNS
    start = min([runs._start for runs in distinct])
    bits = bitarray(max([runs._start + len(runs._bits) for runs in distinct]) - start)
    for runs in distinct:
        if len(runs._bits) == len(bits):
            bits |= runs._bits
        else:
            offset = runs._start - start
            bits[offset : offset + len(runs._bits)] |= runs._bits
    return from_bits(start, bits)


def _united_alike(sets: list[RunSet]) -> bitarray | None:
    """Walks unite a few sets of one span at most nodes. Return None for any others."""
    if len(sets) < 2 or sets[0] is sets[1]:
        return None
    start, bits = sets[0]._start, sets[0]._bits.copy()
    width = len(bits)
    for runs in sets[1:]:
        if runs._start != start or len(runs._bits) != width:
            return None
        bits |= runs._bits
    return bits


def count_shared(first: RunSet, second: RunSet) -> int:
    """Return `len(first & second)` without building the set."""
    return count_and(first._bits, window(second, *span(first)))


def flags(runs: RunSet, chosen: RunSet) -> bytes:
    """Return a byte for each run of `runs`, in order: 1 if it is in `chosen`, else 0."""
    return window(chosen, *span(runs))[runs._bits].unpack()


def rank(runs: RunSet, number: int) -> int:
    """Return how many runs of the set come before `number`."""
    return runs._bits.count(1, 0, max(number - runs._start, 0))


def nth(runs: RunSet, index: int) -> int:
    """Return the run that has `index` runs before it."""
    return runs._start + count_n(runs._bits, index + 1) - 1


def fingerprint(runs: RunSet) -> tuple[int, bytes]:
    """Return a cheap dictionary key that is equal for equal sets."""
    first = runs._bits.find(1)
    if first < 0:
        return 0, b""
    return runs._start + first, runs._bits[first:].tobytes().rstrip(b"\0")


def intervals(runs: RunSet) -> Iterator[range]:
    """Yield the set as strided intervals. A stride above 1 needs three runs."""
    find, offset = runs._bits.find, runs._start
    first = find(1)
    while first >= 0:
        last, step = first, 1
        following = find(1, first + 1)
        if following == first + 1:
            gap = find(0, following)
            last = (gap if gap >= 0 else len(runs._bits)) - 1
            following = find(1, last + 1)
        elif following >= 0 and find(1, following + 1) == 2 * following - first:
            step = following - first
            while following == last + step:
                last, following = following, find(1, following + 1)
        yield range(offset + first, offset + last + 1, step)
        first = following


def abbreviate(runs: RunSet, width: int) -> str:
    """Write the set in at most `width` characters, ending in "…" if some of it is left out."""
    parts = [_interval_text(interval) for interval in islice(intervals(runs), width // 2 + 2)]
    text = ",".join(parts)
    if len(text) <= width:
        return text
    return text[: text.rfind(",", 0, width - 1) + 1] + "…"


def _interval_text(interval: range) -> str:
    first, last = interval.start, interval.stop - 1
    if first == last:
        return str(first)
    return f"{first}-{last}" if interval.step == 1 else f"{first}-{last}:{interval.step}"
