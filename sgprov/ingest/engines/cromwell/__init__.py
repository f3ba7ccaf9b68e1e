"""Cromwell's `metadata` of one workflow, whose `calls` are its steps.

`wdl` searches its source. All three use nothing but `sgprov.engine`, as a plug-in would.
"""

from sgprov import engine
from sgprov.ingest.engines.cromwell import calls, metadata
from sgprov.ingest.engines.protocol import Engine

ENGINE = Engine(file=engine.Engine(recognizes=metadata.recognizes, read=calls.read))
