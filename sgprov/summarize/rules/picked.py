"""Picked: a step that only passes on some of its input is not the source of that.

What it picked keeps its own source, so nothing comes to depend on what was passed over. If a step
`ran_program`, a new file is its work, however like an input it is.
"""

from __future__ import annotations

from sgprov.model.kinds import GapKind, Reason
from sgprov.model.run_node import RunNode
from sgprov.summarize.rules.flow import Flow


def apply(flow: Flow) -> None:
    for step, outputs in flow.outputs.items():
        inputs = flow.inputs.get(step)
        if not inputs or step in flow.workflows:
            continue
        has_wholes = not flow.members.keys().isdisjoint((*inputs, *outputs))
        if has_wholes or not set(inputs).isdisjoint(outputs):
            _pass_on(flow, step, inputs, outputs)


def _pass_on(flow: Flow, step: RunNode, inputs: list[RunNode], outputs: list[RunNode]) -> None:
    offered = set(flow.with_members(inputs))
    twins: dict[tuple[str, str], list[RunNode]] = {}
    for entity in offered.difference(inputs) if not step.ran_program else ():
        if look := _look(entity):
            twins.setdefault(look, []).append(entity)
    for output in outputs:
        if step not in flow.makers.get(output, ()):
            continue
        if output in inputs and not output.contents:
            continue  # read and then written: the rule `version` takes it
        leaves = _leaves(flow, output, offered)
        picks_all = leaves and all(leaf in offered or _look(leaf) in twins for leaf in leaves)
        repacks = step.ran_program and output not in offered
        if picks_all and not repacks:
            flow.disown(output, step)
            if output not in offered:
                flow.put_inside(output, step)
            for leaf in leaves:
                originals = () if leaf in offered else twins[_look(leaf) or ("", "")]
                for original in originals:
                    flow.trace(leaf, original, Reason.PICKED)
                if len(originals) > 1:
                    leaf.mark_gap(GapKind.SEVERAL)


def _leaves(flow: Flow, output: RunNode, offered: set[RunNode]) -> list[RunNode]:
    if output in offered:
        return [output]
    return [entity for entity in flow.with_members([output]) if entity not in flow.members]


def _look(entity: RunNode) -> tuple[str, str] | None:
    name, content = entity.file, entity.content
    return (name, content) if name and content else None
