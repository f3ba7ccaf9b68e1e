"""Spark, whose listener sends OpenLineage events.

The specification has no word for an append. Spark says when it overwrites, and calls a job that
appends after the node of its plan.
"""

from __future__ import annotations

import re

from sgprov.ingest.engines.openlineage.job_runs import JobRun, Producer
from sgprov.ingest.engines.protocol import Engine
from sgprov.model.kinds import Effect

_APPENDS = re.compile(r"\.append_data\b")


def amend(jobs: list[JobRun]) -> None:
    for job in jobs:
        for output in job.flows.outputs.values():
            if output.change is None and _APPENDS.search(job.written_name or ""):
                output.effect = Effect.ADDS


ENGINE = Engine(producer=Producer(("SPARK",), amend))
