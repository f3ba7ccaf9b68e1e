"""Whole: a step that reads a directory, a list or a file with secondary files depends on each part.

It does not depend on what was put there later. Such a step reads a stand-in of the whole, which
holds only what was there in time.
"""

from __future__ import annotations

from sgprov.model.kinds import Bond, Reason
from sgprov.model.run_node import RunNode
from sgprov.summarize.rules.flow import Flow, is_after


def apply(flow: Flow) -> None:
    graph = flow.graph
    for (whole, member), reason in flow.unrecorded_members.items():
        graph.infer(whole, member, reason)
    if not (flow.members or flow.secondaries):
        return
    for step, inputs in list(flow.inputs.items()):
        if step in flow.workflows:
            continue
        for whole in [each for each in inputs if each in flow.members or each in flow.secondaries]:
            parts = flow.with_members([whole])
            for part in parts if flow.secondaries else ():
                for secondary in flow.secondaries.get(part, ()):
                    graph.infer(step, secondary, Reason.WHOLE)
            if late := {part for part in parts[1:] if _came_later(flow, whole, part, step)}:
                _read_without(flow, step, whole, parts, late)


def _came_later(flow: Flow, whole: RunNode, part: RunNode, reader: RunNode) -> bool:
    makers = flow.makers.get(part)
    if not makers:
        return False
    by_path = (whole, part) in flow.unrecorded_members
    return all(
        maker is reader
        or is_after(maker, reader)
        or (by_path and maker.start is None and reader in flow.upstream_without(maker, whole))
        for maker in makers
    )


def _read_without(
    flow: Flow, step: RunNode, whole: RunNode, parts: list[RunNode], late: set[RunNode]
) -> None:
    view = flow.graph.stand_in(whole, Bond.COPY_OF)
    flow.given.add(view)
    flow.redirect_read(step, whole, view, Reason.WHOLE)
    for source in (*flow.makers.get(whole, ()), *flow.origins.get(whole, ())):
        flow.graph.infer(view, source, Reason.WHOLE)
    for part in parts[1:]:
        if late.isdisjoint(flow.with_members([part])):
            flow.graph.infer(view, part, Reason.WHOLE)
