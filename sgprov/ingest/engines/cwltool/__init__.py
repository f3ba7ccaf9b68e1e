"""cwltool, whose CWLProv research object has PROV documents, a log and the packed workflow.

`engine_log` and `packed_workflow` read what lies beside the documents, and `cwlprov` joins the
three.
"""

from sgprov.ingest.engines.cwltool import cwlprov, engine_log, packed_workflow
from sgprov.ingest.engines.protocol import DocumentFolder, Engine, NoteFile, Profile

ENGINE = Engine(
    package=DocumentFolder(("metadata", "provenance"), mark=".cwlprov.", main="primary."),
    notes=(
        NoteFile(engine_log.NOTE_KIND, ("metadata", "logs"), "engine[^/]*", engine_log.read),
        NoteFile(packed_workflow.NOTE_KIND, ("workflow",), r"packed\.cwl", packed_workflow.read),
    ),
    profile=Profile("http://purl.org/wf4ever/wfprov#", cwlprov.apply, suits_skeletons=True),
)
