"""Runs grouped by shape, workflow by workflow."""

from __future__ import annotations

from typing import NamedTuple

from sgprov.compress.runset import RunSet, union
from sgprov.model.vocabulary import ACTIVITY
from sgprov.queries.results import Lazy, Rows, Variant
from sgprov.queries.snapshot.grouping import (
    Grouping,
    ShapePart,
    by_workflow,
    commonest_first,
    shape_numbers,
    shape_parts,
)
from sgprov.queries.snapshot.instances import without
from sgprov.queries.snapshot.snapshot import Snapshot


class _Group(NamedTuple):
    """`usual` is the signature of its workflow's commonest shape."""

    workflow: str | None
    grouping: Grouping[ShapePart]
    signature: int
    usual: int
    numbers: list[int]

    def names(self, signature: int) -> tuple[str, ...]:
        return tuple([name for _, name in sorted(self.grouping.labels_of(signature))])


def _comparable(
    snapshot: Snapshot, workflows: dict[str | None, RunSet]
) -> dict[str | None, RunSet]:
    """A run of one step is named after it. Where others have that step too, it is one of theirs."""
    graph, found = snapshot.graph, dict(workflows)
    for name, own in workflows.items() if len(workflows) > 1 else ():
        if name in graph.ids and graph.kinds[graph.ids[name]] == ACTIVITY:
            having = union(without(graph.members_of[graph.ids[name]], graph.workflows).values())
            homes = [other for other, runs in found.items() if other != name and runs & having]
            if homes and own <= having:
                found[homes[0]] |= found.pop(name)
    return found


def variants(snapshot: Snapshot, runs: RunSet, width: bool) -> Rows[Variant]:
    parts, groups = list(shape_parts(snapshot, width)), []
    workflows = _comparable(snapshot, by_workflow(snapshot, runs))
    for workflow, own in workflows.items():
        grouping = Grouping(own, parts)
        found = commonest_first(grouping)
        groups += [
            _Group(workflow, grouping, each, found[0][0], numbers) for each, numbers in found
        ]
    is_plain = not width and runs == snapshot.runs and len(workflows) == 1
    shapes = None if is_plain else shape_numbers(snapshot)

    def variant(index: int) -> Variant:
        workflow, _, signature, usual, numbers = group = groups[index]
        changes = group.names(signature & ~usual), group.names(usual & ~signature)
        shape = index + 1 if shapes is None else int(shapes[numbers[0]])
        return Variant(RunSet(numbers), *changes, shape, workflow)

    return Rows(Variant, Lazy(range(len(groups)), variant), runs)
