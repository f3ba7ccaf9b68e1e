"""Nextflow's `.lineage` store. Read `store` first; `tasks` says what one run's records mean."""

from sgprov.ingest.engines.nextflow import store, tasks
from sgprov.ingest.engines.protocol import Engine, RecordReader

ENGINE = Engine(
    record=RecordReader(
        marks=(store.FOLDER,),
        signs=(store.HISTORY,),
        gather=store.gather,
        derive=tasks.derive,
        identify=store.identify,
        compare=store.compare,
        own=store.work_folders,
        overwrites=False,
        hidden=(store.FOLDER, store.HISTORY),
        asked_for=r"\.lineage/|\.history/|\.nextflow/history\Z",
        kept=r"\.lineage/|\.nextflow/(?:history)?\Z",
    ),
    programs_are_scripts=True,
)
