"""Workflow Run RO-Crate, in any of its three profiles. Read `actions` first."""

from sgprov.ingest.engines.protocol import DocumentReader, Engine, Manifest
from sgprov.ingest.engines.ro_crate import actions

ENGINE = Engine(
    documents=DocumentReader(
        title="RO-Crate",
        telltale=r"w3id\.org/ro/crate",
        recognises=actions.recognises,
        read=actions.read,
    ),
    package=Manifest(actions.METADATA_FILES, actions.ACTION_TYPES),
)
