"""Spark, whose listener sends OpenLineage events.

The specification has no word for an append, and Spark says only when it overwrites. An application
ends with COMPLETE, whatever became of its jobs. CREATE TABLE AS SELECT is two jobs: the outer one
has no inputs and ends last, and the inner one writes the rows.
"""

from __future__ import annotations

import re
from collections import defaultdict
from math import inf

from sgprov.ingest.engines.openlineage.job_runs import JobRun, Producer
from sgprov.ingest.engines.protocol import Engine
from sgprov.ingest.syntax.json_text import text_at
from sgprov.model.kinds import Effect, GapKind, Outcome
from sgprov.model.values import as_instant

# These keep rows whatever their facet says: saving calls an append CREATE.
_KEEP = {
    "CREATE": re.compile(r"save_into_data_source"),
    "OVERWRITE": re.compile(r"partitions_dynamic"),
}
_FROM_A_QUERY = re.compile(r"as_select")


def amend(jobs: list[JobRun]) -> None:
    children = defaultdict(list)
    for job in jobs:
        children[job.parent].append(job)
        _mark_appends(job)
    for job in jobs:
        if _FROM_A_QUERY.search(job.written_name or "") and not job.flows.inputs:
            _leave_to_inner_job(job, children[job.parent])
        if text_at(job.facet("jobType"), "jobType") == "APPLICATION":
            _judge_application(job, children[job.node])


def _mark_appends(job: JobRun) -> None:
    name = job.written_name or ""
    is_of_a_plan = text_at(job.facet("jobType"), "jobType") == "SQL_JOB" or ".append_data" in name
    for output in job.flows.outputs.values():
        if (output.change is None and is_of_a_plan and not _FROM_A_QUERY.search(name)) or (
            output.change in _KEEP and _KEEP[output.change].search(name)
        ):
            output.effect = Effect.ADDS


def _leave_to_inner_job(outer: JobRun, siblings: list[JobRun]) -> None:
    first, last = (as_instant(time or "") for time in (outer.start, outer.end))
    inner = [
        job
        for job in siblings
        if job is not outer
        and (first or 0) <= (as_instant(job.start or job.end or "") or 0) <= (last or inf)
    ]
    for iri, output in outer.flows.outputs.items():
        own = [job.flows.outputs[iri] for job in inner if iri in job.flows.outputs]
        for each in own:
            each.effect, output.effect = Effect.REPLACES, Effect.NONE
        if not own:
            outer.gap = GapKind.NO_INPUTS


def _judge_application(application: JobRun, jobs: list[JobRun]) -> None:
    """A job that failed leaves it ok only if a later one of that name succeeded."""
    last = {job.name: job for job in sorted(jobs, key=lambda each: as_instant(each.end or "") or 0)}
    if application.outcome is Outcome.OK and any(
        j.outcome is Outcome.FAILED for j in last.values()
    ):
        application.outcome = Outcome.FAILED


ENGINE = Engine(producer=Producer(("SPARK",), amend))
