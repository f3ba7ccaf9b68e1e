"""Group runs by which of many run sets hold them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from struct import iter_unpack
from typing import Generic, TypeVar

from sgprov.compress.runset import RunSet, fingerprint, flags

_Label = TypeVar("_Label")


class Grouping(Generic[_Label]):
    """`groups` maps a signature, with a bit for each distinct set, to the runs that have it."""

    def __init__(self, runs: RunSet, labelled: Iterable[tuple[_Label, RunSet]]) -> None:
        distinct: dict[tuple[int, bytes], tuple[RunSet, list[_Label]]] = {}
        for label, whole in labelled:
            if own := whole & runs:
                distinct.setdefault(fingerprint(own), (own, []))[1].append(label)
        self.labels = [labels for _, labels in distinct.values()]
        by_row = defaultdict(list)
        rows = _transposed(runs, [own for own, _ in distinct.values()])
        for run, row in zip(runs, rows, strict=True):
            by_row[row].append(run)
        self.groups = {int.from_bytes(row[0], "little"): own for row, own in by_row.items()}

    def labels_of(self, signature: int) -> list[_Label]:
        return [label for bit in bits_of(signature) for label in self.labels[bit]]


def bits_of(signature: int) -> Iterator[int]:
    while signature:
        lowest = signature & -signature
        yield lowest.bit_length() - 1
        signature ^= lowest


def _transposed(runs: RunSet, sets: Sequence[RunSet]) -> Iterator[tuple[bytes]]:
    """Turn a row of bits for each set into a row of bits for each run, eight sets at a time."""
    count, width = len(runs), len(sets) // 8 + 1
    matrix = bytearray(count * width)
    for column in range(width):
        plane = 0
        for bit, each in enumerate(sets[8 * column : 8 * column + 8]):
            plane |= int.from_bytes(flags(runs, each)) << bit
        matrix[column::width] = plane.to_bytes(count)
    return iter_unpack(f"{width}s", matrix)
