"""Snakemake's `.snakemake` folder. A run is all that the folder holds after one invocation.

There is a record of `metadata` for each output, which the next job to write it replaces. No record
names its invocation, and that of a failed job looks like any other: only the `invocation_log`
tells, and `attempts` holds the two against each other.

Gathering looks at the whole folder: `invocations` finds the runs, `timeline` orders the jobs of all
logs, and `states` keeps what each run needs of that and of the `disk` as its `background`.
Deriving sees one run alone: `jobs` gives its steps, and `versions` its files. `sights` tells runs
apart, and `reruns` finds the few jobs by which one differs from the run before.
"""

from sgprov.ingest.engines.protocol import Engine, RecordReader
from sgprov.ingest.engines.snakemake import invocations, jobs, reruns, sights

ENGINE = Engine(
    record=RecordReader(
        marks=(".snakemake",),
        gather=invocations.gather,
        derive=jobs.derive,
        identify=sights.identify,
        compare=sights.compare,
        combine=sights.combine,
        narrow=reruns.narrow,
        own=lambda tree: [".snakemake"],
        hidden=(".snakemake",),
        asked_for=r"\.snakemake/(?:metadata|log|locks|incomplete)",
        # The rest is software, and copies of data.
        kept=r"\.snakemake/(?!(?:conda|conda-archive|shadow|singularity|storage)/.)",
    )
)
