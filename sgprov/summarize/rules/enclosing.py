"""Enclosing: a workflow that encloses its steps is not a step, so it is the source of nothing."""

from __future__ import annotations

from collections import defaultdict

from sgprov.model.kinds import Bond, GapKind, Reason
from sgprov.model.run_graph import enclosing
from sgprov.model.run_node import RunNode
from sgprov.summarize.rules.flow import Flow, is_after


def apply(flow: Flow) -> None:
    graph = flow.graph
    inside: dict[RunNode, list[RunNode]] = defaultdict(list)
    for node in graph.nodes:
        if node.is_workflow:
            inside.setdefault(node, [])
        for parent in node.parents:
            graph.bind(node, Bond.PART_OF, parent)
        for outer in enclosing(node) if node.parents else ():
            inside[outer].append(node)
    for workflow, steps in inside.items():
        if workflow.is_workflow or not _only_set_off(flow, workflow, steps):
            _enclose(flow, workflow, steps)


def _only_set_off(flow: Flow, starter: RunNode, steps: list[RunNode]) -> bool:
    """`wasStartedBy` also tells of a step that set off the next, which does not enclose it."""
    if starter in steps:  # each encloses the other
        return True
    made = set(flow.outputs.get(starter, ()))
    if not made or any(made.intersection(flow.outputs.get(step, ())) for step in steps):
        return False
    if not all((step, "wasStartedBy", starter) in flow.graph.edges for step in steps[:1]):
        return False
    hands_over = any(made.intersection(flow.inputs.get(step, ())) for step in steps)
    return hands_over or all(is_after(step, starter) for step in steps)


def _enclose(flow: Flow, workflow: RunNode, steps: list[RunNode]) -> None:
    """Where no step records any data, the workflow's own edges are all there is to follow."""
    outputs = flow.outputs.get(workflow, ())
    has_data = any(step in flow.inputs or step in flow.outputs for step in steps)
    if not (has_data or workflow.is_workflow):
        for entity in (each for each in outputs if not each.is_dataset):
            entity.mark_gap(GapKind.ONLY_WORKFLOW)
        if outputs:
            return
    if any(each.is_dataset for each in outputs) and _keep_own_datasets(flow, workflow, steps):
        return
    flow.workflows.add(workflow)
    for entity in outputs:
        flow.disown(entity, workflow)
        flow.claims[entity].append(workflow)


def _keep_own_datasets(flow: Flow, workflow: RunNode, steps: list[RunNode]) -> bool:
    """A task that starts an engine may read and write beside it. Tell whether it stays a step.

    What it alone read bears on the outputs that it declares, whichever step wrote them.
    """
    read, written = (
        {name for step in steps for each in own.get(step, ()) for name in _names(each)}
        for own in (flow.inputs, flow.outputs)
    )
    inputs, outputs = flow.inputs.get(workflow, []), flow.outputs[workflow]
    only_read = [e for e in inputs if e.is_dataset and (read | written).isdisjoint(_names(e))]
    only_written = [e for e in outputs if e.is_dataset and written.isdisjoint(_names(e))]
    declared = {name for each in outputs for name in _names(each)}
    for step in steps if only_read else ():
        if any(not declared.isdisjoint(_names(each)) for each in flow.outputs.get(step, ())):
            for entity in only_read:
                flow.inputs[step].append(entity)
                flow.readers[entity].append(step)
                flow.graph.infer(step, entity, Reason.ENCLOSING)
    for entity in [each for each in outputs if each not in only_written] if only_written else ():
        flow.disown(entity, workflow)
    for entity in only_written if written else ():  # it may hold what the steps made
        entity.mark_gap(GapKind.ONLY_WORKFLOW)
    return bool(only_written)


def _names(dataset: RunNode) -> tuple[str, ...]:
    return dataset.iri, *dataset.places
