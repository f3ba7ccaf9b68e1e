"""cwltool: the engine's label holds its version, and whoever started it has no name at all."""

from __future__ import annotations

from sgprov.model.vocabulary import AGENT
from sgprov.summarize.graph import Graph

MARK = "http://purl.org/wf4ever/wfprov#"


def apply(graph: Graph) -> None:
    for node in graph.nodes:
        if node.kind == AGENT and node.iri.startswith("urn:uuid:"):
            label = node.fact("label") or ""
            if "wfprov:WorkflowEngine" in node.values("prov:type") and label.strip():
                node.facts["name"] = [label.split()[0]]
            elif label.startswith("Container execution of image "):
                node.facts["name"] = ["container"]
            elif not label:
                node.facts["name"] = ["account"]
