"""Group runs: by which of many run sets hold them, by their shape, or by their workflow.

The shape of a run is its supernodes, agents apart, and its dependency superedges.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from struct import iter_unpack
from typing import Generic, NamedTuple, TypeVar

from sgprov.compress.runset import RunSet, fingerprint, flags, union
from sgprov.model.vocabulary import AGENT, DEPENDENCIES
from sgprov.queries.snapshot.graph import SummaryGraph
from sgprov.queries.snapshot.instances import counts, without
from sgprov.queries.snapshot.series import RUN
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import Fact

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


class ShapePart(NamedTuple):
    is_edge: bool
    name: str


def dependencies(graph: SummaryGraph) -> Iterator[tuple[str, RunSet]]:
    for key, runs in graph.superedges.items():
        if key[1] in DEPENDENCIES:
            yield graph.edge_name(key), runs


def shape_parts(snapshot: Snapshot, width: bool) -> Iterator[tuple[ShapePart, RunSet]]:
    graph = snapshot.graph
    people = graph.of_kind(AGENT)
    for number, nodes in graph.members_of.items():
        if not (members := without(nodes, people)):
            continue  # who ran it is no part of what was run
        name, present = graph.names[number], union(members.values())
        if width and len(members) > 1:
            for count, runs in counts(members.values(), present).items():
                yield ShapePart(False, f"{name} x{count}"), runs
        else:
            yield ShapePart(False, name), present
    yield from ((ShapePart(True, name), runs) for name, runs in dependencies(graph))


def commonest_first(grouping: Grouping[ShapePart]) -> list[tuple[int, list[int]]]:
    return sorted(grouping.groups.items(), key=lambda group: -len(group[1]))


def shape_numbers(snapshot: Snapshot) -> dict[int, str]:
    """Number the shapes of the whole summary from 1, the commonest first."""
    groups = commonest_first(Grouping(snapshot.runs, shape_parts(snapshot.outline, False)))
    return {run: str(number) for number, (_, runs) in enumerate(groups, 1) for run in runs}


def by_workflow(snapshot: Snapshot, runs: RunSet) -> dict[str | None, RunSet]:
    """Split runs by `run@workflow`, the commonest first. None has those that name none."""
    found: dict[str | None, RunSet] = {}
    for series in snapshot.columns.facts(RUN, Fact.WORKFLOW):
        for name, own in series.groups.items():
            found[name] = found[name] | own if name in found else own
    found[None] = runs - union(found.values())
    kept = [(name, mine) for name, own in found.items() if (mine := own & runs)]
    return dict(sorted(kept, key=lambda pair: (-len(pair[1]), pair[0] is None, pair[0])))
