"""OpenLineage, whose events many engines send.

Read `specification` first. `facets` decides which facets stand once all the events of a job are in,
`flows` what they say of its datasets, and `job_runs` what that means for lineage. `assembly` does
so for a whole run. The habits of each producer are in that producer's own home.
"""

from sgprov.ingest.engines.openlineage import assembly, specification
from sgprov.ingest.engines.protocol import Engine, EventReader

ENGINE = Engine(
    events=EventReader(
        title="OpenLineage",
        key="eventTime",
        first_keys=("eventType",),
        run_namespace=specification.RUN_NAMESPACE,
        recognises=specification.recognises,
        check=specification.check,
        family_of=specification.family_of,
        documents_of=assembly.documents_of,
    )
)
