"""WfFormat, the format of the WfCommons traces. Read `tasks` first."""

from sgprov.ingest.engines.protocol import DocumentReader, Engine
from sgprov.ingest.engines.wfformat import tasks

ENGINE = Engine(
    documents=DocumentReader(
        title="WfFormat",
        telltale='"schemaVersion"',
        recognises=tasks.recognises,
        read=tasks.read,
        has_labels=False,
    )
)
