"""Nextflow's `.lineage` store. Read `store` first; `tasks` says what one run's records mean."""

from sgprov.ingest.engines.nextflow import store, tasks
from sgprov.ingest.engines.protocol import Engine, RecordReader

ENGINE = Engine(
    record=RecordReader(
        marks=(store.FOLDER,),
        gather=store.gather,
        derive=tasks.derive,
        identify=store.identify,
        compare=store.compare,
        own=store.work_folders,
        overwrites=False,
        hidden=(store.FOLDER,),
        asked_for=r"\.lineage/",
        kept=r"\.lineage/",
    ),
    programs_are_scripts=True,
)
