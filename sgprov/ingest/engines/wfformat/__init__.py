"""WfFormat, the format of the WfCommons traces. Read `instance` first."""

from sgprov.ingest.engines.protocol import DocumentReader, Engine
from sgprov.ingest.engines.wfformat import instance

ENGINE = Engine(
    documents=DocumentReader(
        title="WfFormat",
        telltale='"schemaVersion"',
        recognises=instance.recognises,
        read=instance.read,
        has_labels=False,
    )
)
