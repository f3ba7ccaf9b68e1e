"""Outcomes: how each step and the run ended.

What a reader or profile says counts before the attribute `status`. A step that failed or was
skipped wrote no dataset, unless it `leaves_outputs`.
"""

from __future__ import annotations

import re
from collections.abc import Hashable

from sgprov.model.kinds import Effect, Manner, Outcome
from sgprov.model.run_node import RunNode
from sgprov.model.statements import is_value, parts_of
from sgprov.model.tokens import masked
from sgprov.model.vocabulary import ACTIVITY
from sgprov.summarize.rules.flow import Flow

_WITHOUT_RESULT = (Outcome.FAILED, Outcome.SKIPPED)
_NUMBER = re.compile(r"-?\d{1,10}")
_NUMBERING = re.compile(r"attempt|(?:re)?try|[\W\d_]", re.IGNORECASE)
_OF_AN_ATTEMPT = re.compile(
    r"time|status|attempt|tr(?:y|ies)|error|message|exit|duration|host|id$", re.IGNORECASE
)


def apply(flow: Flow) -> None:
    graph, overview = flow.graph, flow.graph.overview
    activities = [node for node in graph.nodes if node.kind == ACTIVITY]
    for activity in activities:
        if activity.outcome is Outcome.UNKNOWN and activity.logged_status is None:
            for status in activity.statuses:
                activity.outcome = activity.outcome.beside(Outcome.of(status))
        if activity.outcome is Outcome.UNKNOWN and not (
            activity.logged_status or activity.is_local
        ):
            for code in filter(_NUMBER.fullmatch, activity.exit_codes):
                activity.outcome = activity.outcome.beside(
                    Outcome.FAILED if int(code) else Outcome.OK
                )
        has_committed = activity.manner in (Manner.STREAM, Manner.BATCHES)
        if activity.outcome in _WITHOUT_RESULT and not (activity.leaves_outputs or has_committed):
            _disown_writes(flow, activity)
    for (entity, _, step), write in graph.writes.items():
        if write.effect is Effect.NONE and step in flow.makers.get(entity, ()):
            flow.disown(entity, step)
            flow.given.add(entity)
    graph.main = _main_activity(flow, activities)
    outcome = overview.outcome or _of_run(flow, activities)
    overview.outcome = None if outcome is Outcome.UNKNOWN else outcome
    for activity in activities:
        if activity.is_presumed_ok:
            activity.outcome = (activity is graph.main and overview.outcome) or Outcome.OK


def _disown_writes(flow: Flow, step: RunNode) -> None:
    """A file with a hash was really left behind, and stays the step's unless another made it."""
    for entity in flow.outputs.get(step, ()):
        makers = flow.makers[entity]
        if step in makers and (not entity.contents or len(makers) > 1):
            flow.disown(entity, step)
            flow.given.add(entity)


def _main_activity(flow: Flow, activities: list[RunNode]) -> RunNode | None:
    """Return the activity that is the whole run, if there is one."""
    outermost = [node for node in activities if not node.parents]
    enclosing = {parent for node in activities for parent in node.parents}
    for candidates in (
        [node for node in activities if node.is_main],
        [node for node in outermost if node in enclosing or node in flow.workflows],
        outermost,
    ):
        if len(candidates) == 1:
            return candidates[0]
    return None


def _of_run(flow: Flow, activities: list[RunNode]) -> Outcome:
    main = flow.graph.main
    if main is not None and main.outcome is not Outcome.UNKNOWN:
        return Outcome.OK if main.outcome in (Outcome.CACHED, Outcome.SKIPPED) else main.outcome
    steps = [node for node in activities if not node.is_outside]
    outcomes = {
        Outcome.OK if step.outcome is Outcome.UNKNOWN and step.is_presumed_ok else step.outcome
        for step in steps
        if not _was_retried(flow, step)
    }
    if main is not None and main.is_presumed_ok:  # its own outputs are there
        outcomes.discard(Outcome.UNKNOWN)
    for outcome in (Outcome.RUNNING, Outcome.FAILED, Outcome.UNKNOWN):
        if outcome in outcomes:
            return outcome
    return Outcome.OK if outcomes else Outcome.UNKNOWN


def _was_retried(flow: Flow, step: RunNode) -> bool:
    """A retry is a later attempt of the same name or plan that succeeded at the same work."""
    if step.outcome is not Outcome.FAILED or (called := _called(flow, step)) is None:
        return False
    return any(
        (other.outcome is Outcome.OK or other.is_presumed_ok)
        and _called(flow, other) == called
        and _is_later(other, step)
        and _is_same_work(flow, other, step)
        for other in flow.graph.nodes
    )


def _called(flow: Flow, step: RunNode) -> Hashable:
    """Return what the attempts of a step have in common, if anything is known of that.

    All the steps of a workflow may have its one plan, so their identifiers must be alike too.
    """
    if name := step.given_name or step.label:
        return name, step.given_key
    if step not in flow.plans:
        return None
    return frozenset(flow.plans[step]), _NUMBERING.sub("", masked(step.local))


def _is_later(attempt: RunNode, failed: RunNode) -> bool:
    """Where neither has a time, nothing speaks against it."""
    began, before = (each.end if each.start is None else each.start for each in (attempt, failed))
    if began is None or before is None:
        return began is None and before is None
    return began > before or (failed.end is not None and began >= failed.end)


def _is_same_work(flow: Flow, attempt: RunNode, failed: RunNode) -> bool:
    """A step that its engine names may have failed before it told what it reads."""
    read, reads = (
        {each.contents or each.paths or each.values or each for each in flow.inputs.get(step, ())}
        for step in (failed, attempt)
    )
    if read:
        return read == reads
    if failed.given_name:
        return True
    settings, others = _settings(failed), _settings(attempt)
    return not reads and all(others.get(name, text) == text for name, text in settings.items())


def _settings(step: RunNode) -> dict[str, str]:
    return {
        name: text
        for record in step.statements
        for name, form, text in parts_of(record)
        if is_value(form) and not _OF_AN_ATTEMPT.search(name)
    }
