"""Lists of integers: a progression, or byte planes of the values or of their differences.

A plane holds one byte of every value. High planes are nearly constant and compress to nothing.
"""

from __future__ import annotations

import sys
from array import array
from collections.abc import Sequence
from itertools import accumulate, islice, repeat
from operator import sub
from typing import Any, TypeAlias

from sgprov.compress.streams import Streams

Spec: TypeAlias = list[Any]  # a codec's name, then its arguments; it goes into a JSON header

MAX_SPREAD = 1 << 62


def write_integers(values: Sequence[int], streams: Streams) -> Spec:
    """Encode values that lie less than MAX_SPREAD apart."""
    steps = array("q", map(sub, islice(values, 1, None), values))
    if not steps or steps.count(steps[0]) == len(steps):
        return ["range", values[0] if values else 0, steps[0] if steps else 0]
    if len(values) > 8 and _cost(steps) < _cost(values):
        if min(steps) >= 0:
            return ["delta", values[0], _planes(steps, streams)]
        folded = array("Q", (step * 2 if step >= 0 else ~(step * 2) for step in steps))
        return ["zigzag", values[0], _planes(folded, streams)]
    return _planes(values, streams)


def _cost(values: Sequence[int]) -> float:
    """Estimate the bits that a value takes, from a sample."""
    sample = sorted(values[:: len(values) // 128 + 1])
    spread = sample[len(sample) * 7 // 8] - sample[len(sample) // 8]
    return spread.bit_length() + len(set(sample)) / len(sample)


def _planes(values: Sequence[int], streams: Streams) -> Spec:
    base = min(values)
    words = array("Q", map(sub, values, repeat(base)) if base else values)
    if sys.byteorder == "big":
        words.byteswap()
    data = words.tobytes()
    width = ((max(values) - base).bit_length() + 7) // 8
    return ["planes", base, *(streams.add(data[plane::8]) for plane in range(width))]


def read_integers(spec: Spec, count: int, streams: Sequence[bytes]) -> Sequence[int]:
    """Decode `count` values."""
    codec, first, *rest = spec
    if type(first) is not int:
        raise ValueError("an integer column does not start with an integer")
    if codec == "range":
        return range(first, first + rest[0] * count, rest[0]) if rest[0] else [first] * count
    if codec == "planes":
        planes = [streams[number] for number in rest]
        if any(len(plane) != count for plane in planes):
            raise ValueError("a column has the wrong length")
        offsets = planes[0] if len(planes) == 1 else _interleave(planes, count)
        return list(map(first.__add__, offsets)) if first else offsets
    steps = read_integers(rest[0], count - 1, streams)
    if codec == "zigzag":
        signed = {step: ~(step >> 1) if step & 1 else step >> 1 for step in set(steps)}
        return list(accumulate(map(signed.__getitem__, steps), initial=first))
    if codec != "delta":
        raise ValueError(f"unknown codec {codec!r}")
    return list(accumulate(steps, initial=first))


def _interleave(planes: list[bytes], count: int) -> Sequence[int]:
    data = bytearray(8 * count)
    for number, plane in enumerate(planes):
        data[number::8] = plane
    words = array("Q", data)
    if sys.byteorder == "big":
        words.byteswap()
    return words


def write_grid(rows: Sequence[tuple[int, ...]], streams: Streams) -> list[Any]:
    """Write rows of integers as their count, then column by column."""
    return [len(rows), *(write_integers(column, streams) for column in zip(*rows, strict=True))]


def read_grid(grid: list[Any], streams: Sequence[bytes]) -> list[Sequence[int]]:
    """Return the columns of a grid. One with no rows has none."""
    count, *specs = grid
    return [read_integers(spec, count, streams) for spec in specs]
