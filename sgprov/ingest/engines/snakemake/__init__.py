"""Snakemake's `.snakemake` folder. A run is all that the folder holds after one invocation.

There is a record of `metadata` for each output, which the next job to write it replaces. No record
names its invocation, and that of a failed job looks like any other: only the `invocation_log`
tells. `invocations` finds the run, and `jobs` says what it did. `reruns` finds the few
jobs by which it differs from the run before.
"""

from sgprov.ingest.engines.protocol import Engine, RecordReader
from sgprov.ingest.engines.snakemake import invocations, jobs, reruns

ENGINE = Engine(
    record=RecordReader(
        marks=(".snakemake",),
        gather=invocations.gather,
        derive=jobs.derive,
        identify=invocations.identify,
        compare=invocations.compare,
        narrow=reruns.narrow,
        own=lambda tree: [".snakemake"],
        hidden=(".snakemake",),
        asked_for=r"\.snakemake/(?:metadata|log|locks)",
        # The rest is software, and copies of data.
        kept=r"\.snakemake/(?!(?:conda|conda-archive|shadow|singularity|storage)/.)",
    )
)
