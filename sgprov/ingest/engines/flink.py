"""Flink, which sends OpenLineage events. The sink of a stream adds to what is there."""

from __future__ import annotations

from sgprov.ingest.engines.openlineage.job_runs import JobRun, Producer
from sgprov.ingest.engines.protocol import Engine
from sgprov.ingest.syntax.json_text import text_at
from sgprov.model.kinds import Effect


def amend(jobs: list[JobRun]) -> None:
    for job in jobs:
        if text_at(job.facet("jobType"), "processingType") == "STREAMING":
            for output in job.flows.outputs.values():
                if output.change is None:
                    output.effect = Effect.ADDS


ENGINE = Engine(producer=Producer(("FLINK",), amend))
