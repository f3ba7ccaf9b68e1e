"""Gaps: where the other rules found no source, and the record should have had one.

Without a workflow that records its inputs, whatever nothing made is an input. So is a value, a
secondary file of an input, and a dataset or a URL, which exist outside the run. Three hints on
steps tell of more: `declares_inputs`, `has_document` for a sub-workflow that has one of its own,
and `picks` for an expression, which may have computed any value. A reader that knows of a gap gives
it as the hint `gap`.
"""

from __future__ import annotations

from sgprov.model.gaps import NO_DOCUMENT, NO_INPUTS, NO_SOURCE, ONLY_WORKFLOW, SEVERAL
from sgprov.summarize.graph import Node, enclosing
from sgprov.summarize.naming.tokens import has_token
from sgprov.summarize.rules.flow import Flow


def apply(flow: Flow) -> None:
    _of_steps(flow)
    read = flow.with_members(e for e in flow.readers if flow.steps_reading(e) or e in flow.claims)
    claimed = flow.with_members(flow.claims)
    if flow.workflows:
        closed = {w for w in flow.workflows if w in flow.inputs or "workflow" in w.facts}
        inner = [s for s in flow.inputs if not closed.isdisjoint(enclosing(s))]
        may_be_computed = not flow.graph.connections and any(
            "picks" in node.facts for node in flow.graph.nodes
        )
        for entity in claimed:
            if _lacks_source(flow, entity) and entity not in flow.readers:
                entity.gaps = (ONLY_WORKFLOW,)
        for entity in flow.with_members(e for step in inner for e in flow.inputs[step]):
            is_value = "value" in entity.facts and "file" not in entity.facts
            needs_source = (may_be_computed or not is_value) and not _is_outside(entity)
            if needs_source and _lacks_source(flow, entity):
                entity.mark_gap(ONLY_WORKFLOW if entity in flow.claims else NO_SOURCE)
    _of_equal_inputs(flow)
    # Doubt about what nothing reads, such as an engine's own bookkeeping, is no gap.
    for entity in flow.origins.keys() - {*read, *claimed}:
        if entity.gaps and entity in flow.mentioned:
            entity.gaps = ()


def _lacks_source(flow: Flow, entity: Node) -> bool:
    is_whole = entity in flow.members or "empty" in entity.facts
    is_given = entity in flow.given or "secondary" in entity.facts
    return not (is_whole or is_given or entity.gaps or flow.has_source(entity))


def _is_outside(entity: Node) -> bool:
    is_url = entity.opening == "<" and "://" in entity.iri and not has_token(entity.iri)
    return is_url or "dataset" in entity.facts


def _of_steps(flow: Flow) -> None:
    parents = {parent for node in flow.graph.nodes for parent in node.parents}
    for node in flow.graph.nodes:
        for gap in node.facts.get("gap", ()):
            node.mark_gap(gap)
        if not node.facts or node in flow.inputs or node in flow.origins or node in parents:
            continue
        if "has_document" in node.facts:
            node.mark_gap(NO_DOCUMENT)
        elif "declares_inputs" in node.facts and node in flow.outputs:
            node.mark_gap(NO_INPUTS)


def _of_equal_inputs(flow: Flow) -> None:
    """A file that is known only by its content, and fills two inputs, may be two files."""
    for workflow in flow.workflows:
        for entity in flow.inputs.get(workflow, ()) if not workflow.parents else ():
            is_file = "by_content" in entity.facts and "file" in entity.facts
            if is_file and len(set(flow.ports(workflow, entity))) > 1:
                entity.mark_gap(SEVERAL)
