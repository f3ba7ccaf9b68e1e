"""Outcomes: how each step and the run ended.

A reader or profile gives the hint `outcome` where it knows better than the attribute `status`, and
`presumed` where its format takes silence for success. `main` marks the activity that is the run,
and `outside` one that is no part of it. A step that failed wrote no dataset, unless it has the
hint `leaves_outputs`.
"""

from __future__ import annotations

from sgprov.model.outcomes import CACHED, FAILED, OK, RUNNING, UNKNOWN, outcome_of
from sgprov.model.vocabulary import ACTIVITY
from sgprov.summarize.graph import Node
from sgprov.summarize.rules.flow import Flow


def apply(flow: Flow) -> None:
    graph = flow.graph
    activities = [node for node in graph.nodes if node.kind == ACTIVITY]
    for activity in activities:
        stated = activity.facts.pop("outcome", None) or activity.facts.get("status")
        if stated and (outcome := _worst(set(map(outcome_of, stated)))) != UNKNOWN:
            activity.facts["outcome"] = [outcome]
            if outcome == FAILED and "leaves_outputs" not in activity.facts:
                _disown_writes(flow, activity)
    graph.main = _main_activity(flow, activities)
    if "outcome" not in graph.run_facts:
        graph.run_facts["outcome"] = _of_run(flow, activities)
    for activity in activities:
        if "presumed" in activity.facts:
            is_run = activity is graph.main and graph.run_facts["outcome"] != UNKNOWN
            activity.facts["outcome"] = [graph.run_facts["outcome"] if is_run else OK]
    if graph.run_facts["outcome"] == UNKNOWN:
        del graph.run_facts["outcome"]


def _worst(outcomes: set[str]) -> str:
    """An activity that has ended may also have been recorded while it ran."""
    return next((each for each in (FAILED, CACHED, OK, RUNNING) if each in outcomes), UNKNOWN)


def _disown_writes(flow: Flow, step: Node) -> None:
    """A file with a hash was really left behind, and stays the step's unless another made it."""
    for entity in flow.outputs.get(step, ()):
        makers = flow.makers[entity]
        if step in makers and ("content" not in entity.facts or len(makers) > 1):
            flow.disown(entity, step)
            flow.given.add(entity)


def _main_activity(flow: Flow, activities: list[Node]) -> Node | None:
    """Return the activity that is the whole run, if there is one."""
    outermost = [node for node in activities if not node.parents]
    enclosing = {parent for node in activities for parent in node.parents}
    for candidates in (
        [node for node in activities if "main" in node.facts],
        [node for node in outermost if node in enclosing or node in flow.workflows],
        outermost,
    ):
        if len(candidates) == 1:
            return candidates[0]
    return None


def _of_run(flow: Flow, activities: list[Node]) -> str:
    main = flow.graph.main
    if main is not None and (stated := main.fact("outcome")):
        return OK if stated == CACHED else stated
    steps = [node for node in activities if "outside" not in node.facts]
    outcomes = {
        step.fact("outcome") or (OK if "presumed" in step.facts else UNKNOWN)
        for step in steps
        if not _was_retried(flow, step)
    }
    if main is not None and "presumed" in main.facts:  # its own outputs are there
        outcomes.discard(UNKNOWN)
    for outcome in (RUNNING, FAILED, UNKNOWN):
        if outcome in outcomes:
            return outcome
    return OK if outcomes else UNKNOWN


def _was_retried(flow: Flow, step: Node) -> bool:
    """A retry is a later attempt, of the same name, that succeeded on the same or no input."""
    if step.fact("outcome") != FAILED:
        return False
    inputs = set(flow.inputs.get(step, ()))
    wrote = set(flow.outputs.get(step, ()))
    return any(
        (other.fact("outcome") == OK or "presumed" in other.facts)
        and _called(other) == _called(step)
        and (other.start or 0) >= (step.start or 0)
        and (
            inputs <= set(flow.inputs.get(other, ()))
            or not wrote.isdisjoint(flow.outputs.get(other, ()))
        )
        for other in flow.graph.nodes
    )


def _called(step: Node) -> str | None:
    return step.fact("name") or step.fact("label")
