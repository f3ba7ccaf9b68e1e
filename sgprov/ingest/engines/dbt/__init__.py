"""dbt, from the `artifacts` that it leaves in `target`, or from the events of `dbt_ol`."""

from sgprov.ingest.engines.dbt import artifacts, dbt_ol, invocation
from sgprov.ingest.engines.openlineage.job_runs import Producer
from sgprov.ingest.engines.protocol import Engine, RecordReader

ENGINE = Engine(
    record=RecordReader(
        marks=(artifacts.RESULTS, artifacts.PROJECT),
        gather=artifacts.gather,
        derive=invocation.derive,
        identify=artifacts.identify,
        compare=artifacts.compare,
        own=artifacts.own,
        subfolder="target",
        kept=r"(?:run_results|manifest)\.json\Z",
    ),
    producer=Producer(("DBT", None), dbt_ol.amend),
)
