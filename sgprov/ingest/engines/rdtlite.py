"""rdtLite: identifiers are counters, which mean different things in each run."""

from __future__ import annotations

from sgprov.ingest.engines.protocol import Engine, Profile
from sgprov.model.run_graph import RunGraph

_MARK = "End-to-end-provenance"


def apply(graph: RunGraph) -> None:
    for node in graph.nodes:
        node.is_local = True
        names = node.texts_of("rdt:name") or node.texts_of("name") or node.texts_of("rdt:tool.name")
        if names:
            node.given_name = min(names)


ENGINE = Engine(profile=Profile(_MARK, apply))
