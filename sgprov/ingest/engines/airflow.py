"""Airflow, which sends OpenLineage events.

A task that skips itself is reported as complete, with the outlets that it declares. Only the last
event of its DAG says what became of it.
"""

from __future__ import annotations

from sgprov.ingest.engines.openlineage.job_runs import JobRun, Producer
from sgprov.ingest.engines.protocol import Engine
from sgprov.ingest.syntax.json_text import text_at
from sgprov.model.kinds import Outcome


def amend(jobs: list[JobRun]) -> None:
    by_node = {job.node: job for job in jobs}
    for task in jobs:
        dag = by_node.get(task.parent)
        if dag is not None and task.outcome is Outcome.OK:
            name = (task.written_name or "").removeprefix(f"{dag.written_name}.")
            if text_at(dag.run_facet("airflowState"), "tasksState", name) == "skipped":
                task.outcome = Outcome.SKIPPED


ENGINE = Engine(producer=Producer(("AIRFLOW",), amend))
