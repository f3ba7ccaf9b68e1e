"""Runs grouped by shape: their set of supernodes and dependency superedges."""

from __future__ import annotations

from sgprov.compress.runset import RunSet
from sgprov.queries.results import Lazy, Rows, Variant
from sgprov.queries.snapshot.grouping import Grouping
from sgprov.queries.snapshot.shapes import commonest_first, shape_numbers, shape_parts
from sgprov.queries.snapshot.snapshot import Snapshot


def variants(snapshot: Snapshot, runs: RunSet, width: bool) -> Rows[Variant]:
    grouping = Grouping(runs, shape_parts(snapshot, width))
    groups = commonest_first(grouping)
    shapes = shape_numbers(snapshot) if width or runs != snapshot.runs else None

    def names(signature: int) -> tuple[str, ...]:
        return tuple([name for _, name in sorted(grouping.labels_of(signature))])

    def variant(index: int) -> Variant:
        (signature, numbers), usual = groups[index], groups[0][0]
        shape = index + 1 if shapes is None else int(shapes[numbers[0]])
        return Variant(RunSet(numbers), names(signature & ~usual), names(usual & ~signature), shape)

    return Rows(Variant, Lazy(range(len(groups)), variant), runs)
