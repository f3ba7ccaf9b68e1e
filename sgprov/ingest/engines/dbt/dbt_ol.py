"""The habits of `dbt-ol`, which sends OpenLineage events for an invocation of dbt."""

from __future__ import annotations

import re
from collections import defaultdict

from sgprov.ingest.engines.openlineage.facets import INPUTS, OUTPUTS
from sgprov.ingest.engines.openlineage.job_runs import JobRun
from sgprov.ingest.syntax import sql
from sgprov.ingest.syntax.json_text import member, text_at
from sgprov.model.kinds import Effect, GapKind, Manner, Outcome

_UNDER_BUILD = re.compile(r"\.build(?:\.run|(\.test|\.snapshot|\.seed))$")
_EPHEMERAL = re.compile(r"__dbt__cte__(\w+)")
_SCRATCH = re.compile(r"__dbt_(?:tmp|backup)|information_schema", re.IGNORECASE)


def amend(jobs: list[JobRun]) -> None:
    statements = defaultdict(list)
    for job in jobs:
        if text_at(job.facet("jobType"), "jobType") == "SQL":
            statements[job.parent].append(job)
    for job in jobs:
        if job.name and job.integration:
            job.name = _UNDER_BUILD.sub(r"\1", job.name)
        _mark_materialization(job)
        if job.integration and job.parent and job.was_aborted:  # dbt skipped it
            job.outcome = Outcome.SKIPPED
        own = [job] if job.facet("sql") else statements[job.node]
        if job.flows.outputs and not (job.integration and _take_inputs_from_sql(job, own)):
            _doubt_ephemeral_models(job)
        job.error = job.error or next(filter(None, (each.error for each in own)), None)


def _materialization(job: JobRun, side: str, iri: str) -> str | None:
    return text_at(job.flows.facet((side, iri), "dbt_model"), "config", "materialized")


def _mark_materialization(job: JobRun) -> None:
    flows = job.flows
    for iri, output in list(flows.outputs.items()):
        kind, facet = _materialization(job, OUTPUTS, iri), flows.of_output(iri, "dbt_model")
        own = member(facet, "config", "incremental", "full_refresh")
        is_anew = member(job.run_facet("dbt_run"), "full_refresh") if own is None else own
        is_snapshot = kind == "snapshot" or text_at(job.facet("jobType"), "jobType") == "SNAPSHOT"
        if output.change is None and (
            is_snapshot or (kind == "incremental" and is_anew is not True)
        ):
            output.effect = Effect.ADDS
        elif kind == "view":
            job.manner = Manner.VIEW
        elif kind == "ephemeral":  # structured logs give it an output, which no warehouse has
            del flows.outputs[iri]


def _take_inputs_from_sql(job: JobRun, own: list[JobRun]) -> bool:
    """The listed inputs lack seeds and the parents of snapshots and of ephemeral models. Under
    `--defer` they name tables that were not read. Return False if there is no SQL to tell."""
    flows = job.flows
    told = [
        (text_at(each.facet("sql"), "query"), text_at(each.facet("sql"), "dialect")) for each in own
    ]
    readings = [sql.read(query, dialect) for query, dialect in told if query and "." in query]
    tables = [
        name for each in readings if each for name in each.tables if not _SCRATCH.search(name)
    ]
    ((written, output), *_) = flows.outputs.items()
    namespace, own_name = (
        text_at(flows.datasets[written], key) or "" for key in ("namespace", "name")
    )
    listed = {iri: text_at(flows.datasets[iri], "name") or "" for iri in flows.inputs}
    full = [name for name in tables if name.count(".") == own_name.count(".") > 0]
    for name in full:
        if sql.may_be(name, own_name):
            is_read = own == [job] and output.change is None
            output.effect = Effect.ADDS if is_read else output.effect
        elif not any(sql.may_be(name, other) for other in listed.values()):
            flows.add_input(namespace, name)
    if not full or None in readings:
        return False
    pasted = {name for query, _ in told for name in _EPHEMERAL.findall(query or "")}
    for iri, name in listed.items():
        last = name.rpartition(".")[2]
        is_replaced = (
            last in pasted or _EPHEMERAL.fullmatch(last) or any(sql.may_be(last, t) for t in full)
        )
        if is_replaced and not any(sql.may_be(name, table) for table in tables):
            flows.drop_input(iri)
    return True


def _doubt_ephemeral_models(job: JobRun) -> None:
    """Such a model is pasted into its readers' SQL, and no event says what it read."""
    models = set(_EPHEMERAL.findall(text_at(job.facet("sql"), "query") or ""))
    for iri in job.flows.inputs:
        last = (text_at(job.flows.datasets[iri], "name") or "").rpartition(".")[2]
        is_ephemeral = _materialization(job, INPUTS, iri) == "ephemeral"
        if is_ephemeral or last in models or _EPHEMERAL.fullmatch(last):
            job.gaps[iri] = GapKind.NO_SOURCE
