"""Gaps: where the other rules found no source, and the record should have had one.

Without a workflow that records its inputs, whatever nothing made is an input. So is a value, a
secondary file of an input, and a dataset or a URL, which exist outside the run. A reader may know
of further gaps, and a step that `only_picks` may have computed any value.
"""

from __future__ import annotations

from sgprov.model.kinds import GapKind
from sgprov.model.run_graph import enclosing
from sgprov.model.run_node import RunNode
from sgprov.model.tokens import has_token
from sgprov.summarize.rules.flow import Flow


def apply(flow: Flow) -> None:
    _of_steps(flow)
    read = flow.with_members(e for e in flow.readers if flow.steps_reading(e) or e in flow.claims)
    claimed = flow.with_members(flow.claims)
    if flow.workflows:
        closed = {w for w in flow.workflows if w in flow.inputs or w.is_workflow}
        inner = [s for s in flow.inputs if not closed.isdisjoint(enclosing(s))]
        may_be_computed = not flow.graph.connections and any(
            node.only_picks for node in flow.graph.nodes
        )
        for entity in claimed:
            if _lacks_source(flow, entity) and entity not in flow.readers:
                entity.gaps = (GapKind.ONLY_WORKFLOW,)
        for entity in flow.with_members(e for step in inner for e in flow.inputs[step]):
            is_value = entity.values and not entity.files
            needs_source = (may_be_computed or not is_value) and not _is_outside(entity)
            if needs_source and _lacks_source(flow, entity):
                entity.mark_gap(
                    GapKind.ONLY_WORKFLOW if entity in flow.claims else GapKind.NO_SOURCE
                )
    for entity in read:
        if entity.needs_source and _lacks_source(flow, entity):
            entity.mark_gap(GapKind.NO_SOURCE)
    _of_equal_inputs(flow)
    # Doubt about what nothing reads, such as an engine's own bookkeeping, is no gap.
    for entity in flow.origins.keys() - {*read, *claimed}:
        if entity.gaps and entity in flow.mentions:
            entity.gaps = ()


def _lacks_source(flow: Flow, entity: RunNode) -> bool:
    is_whole = entity in flow.members or entity.is_empty
    is_given = entity in flow.given or entity.is_secondary
    return not (is_whole or is_given or entity.gaps or flow.has_source(entity))


def _is_outside(entity: RunNode) -> bool:
    is_url = entity.opening == "<" and "://" in entity.iri and not has_token(entity.iri)
    return is_url or entity.is_dataset


def _of_steps(flow: Flow) -> None:
    parents = {parent for node in flow.graph.nodes for parent in node.parents}
    for node in flow.graph.nodes:
        for gap in node.stated_gaps:
            node.mark_gap(gap)
        if not (node.has_document or node.declares_inputs):
            continue
        if node in flow.inputs or node in flow.origins or node in parents:
            continue
        if node.has_document:
            node.mark_gap(GapKind.NO_DOCUMENT)
        elif node in flow.outputs:
            node.mark_gap(GapKind.NO_INPUTS)


def _of_equal_inputs(flow: Flow) -> None:
    """A file that is known only by its content, and fills two inputs, may be two files."""
    for workflow in flow.workflows:
        for entity in flow.inputs.get(workflow, ()) if not workflow.parents else ():
            is_file = entity.is_known_by_content and entity.files
            if is_file and len(set(flow.ports(workflow, entity))) > 1:
                entity.mark_gap(GapKind.SEVERAL)
