"""The habits of `dbt-ol`, which sends OpenLineage events for an invocation of dbt."""

from __future__ import annotations

import re

from sgprov.ingest.engines.openlineage.job_runs import JobRun
from sgprov.ingest.syntax.json_text import text_at
from sgprov.model.kinds import Effect, GapKind

_UNDER_BUILD = re.compile(r"\.build(?:\.run|(\.test|\.snapshot|\.seed))$")
_EPHEMERAL = re.compile(r"__dbt__cte__(\w+)")


def amend(jobs: list[JobRun]) -> None:
    for job in jobs:
        if job.name and job.integration:
            job.name = _UNDER_BUILD.sub(r"\1", job.name)
        query = text_at(job.facet("sql"), "query") or ""
        _mark_increments(job, query)
        _doubt_ephemeral_models(job, query)


def _mark_increments(job: JobRun, query: str) -> None:
    """An incremental model's read of its own table is not listed, but its SQL has it."""
    flows, unquoted = job.flows, re.sub('["`]', "", query)
    for iri, output in flows.outputs.items():
        kind = text_at(flows.of_output(iri, "dbt_model"), "config", "materialized")
        name = re.escape(text_at(flows.datasets[iri], "name") or "")
        if output.change is None and kind == "incremental" and re.search(rf"{name}\b", unquoted):
            output.effect = Effect.ADDS


def _doubt_ephemeral_models(job: JobRun, query: str) -> None:
    """Such a model is pasted into its readers' SQL, and no event says what it read."""
    models = set(_EPHEMERAL.findall(query))
    for iri in job.flows.inputs if models else ():
        last = (text_at(job.flows.datasets[iri], "name") or "").rpartition(".")[2]
        if last in models or _EPHEMERAL.fullmatch(last):
            job.gaps[iri] = GapKind.NO_SOURCE
