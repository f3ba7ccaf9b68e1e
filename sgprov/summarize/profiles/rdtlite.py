"""rdtLite: identifiers are counters, which mean different things in each run."""

from __future__ import annotations

from sgprov.summarize.graph import Graph

MARK = "End-to-end-provenance"


def apply(graph: Graph) -> None:
    for node in graph.nodes:
        node.facts["local"] = [""]
        names = node.values("rdt:name") or node.values("name") or node.values("rdt:tool.name")
        if names:
            node.facts["name"] = names
