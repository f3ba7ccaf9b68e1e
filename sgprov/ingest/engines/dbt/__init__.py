"""dbt, from the `artifacts` that it leaves in `target`, or from the events of `dbt_ol`.

`gathering` finds the runs, with those that only the log shows because they were `cut_off`.
`invocation` says what each did.
"""

from sgprov.ingest.engines.dbt import artifacts, dbt_ol, gathering, invocation
from sgprov.ingest.engines.openlineage.job_runs import Producer
from sgprov.ingest.engines.protocol import Engine, RecordReader

ENGINE = Engine(
    record=RecordReader(
        marks=(artifacts.RESULTS, artifacts.PROJECT),
        signs=(artifacts.MANIFEST,),  # all that a first build leaves, if it is killed
        gather=gathering.gather,
        derive=invocation.derive,
        identify=artifacts.identify,
        compare=artifacts.compare,
        own=artifacts.own,
        subfolder="target",
        asked_for=r"dbt\.log(?:\.1)?\Z",
        kept=r"(?:run_results|manifest)\.json\Z",
    ),
    producer=Producer(("DBT", None), dbt_ol.amend),
)
