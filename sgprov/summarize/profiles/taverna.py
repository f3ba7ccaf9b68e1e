"""Taverna: a nested step names its workflow only in its label, and hashes sit on content files."""

from __future__ import annotations

import re

from sgprov.model.vocabulary import ACTIVITY, HAD_PLAN
from sgprov.summarize.graph import Graph
from sgprov.summarize.naming.tokens import last_segment

MARK = "ns.taverna.org.uk"

# Processor execution Step (facade1:Outer:Nested:invocation7:facade2:Nested:Step)
_PATH = re.compile(r"\((facade\d+:.*)\)\s*$")
_LAST_LEVEL = re.compile(r"(.*):invocation\d+:facade\d+:.*")


def apply(graph: Graph) -> None:
    # Only sha1 is used: Taverna writes the sha512 of the empty string for every file.
    hashes = {s: text for s, name, text in graph.loose_triples() if name == "tavernaprov:sha1"}
    paths = {}
    for node in graph.nodes:
        if node.iri == "#taverna-prov-export":  # it may run weeks later, and is not the run's time
            node.facts.pop("start", None)
            node.facts.pop("end", None)
        elif not node.iri:
            node.facts["name"] = ["taverna-prov-export/document"]
        elif node.kind == ACTIVITY and (found := _PATH.search(node.fact("label") or "")):
            paths[node] = found[1]
        elif content := [hashes[f] for f in node.values("tavernaprov:content") if f in hashes]:
            node.facts["content"] = content
    by_path = {path: node for node, path in sorted(paths.items(), key=lambda pair: pair[0].iri)}
    unique = {path for node, path in paths.items() if by_path[path] is node} - {
        path for node, path in paths.items() if by_path[path] is not node
    }
    for node, path in paths.items():
        if (outer := _LAST_LEVEL.fullmatch(path)) and outer[1] in unique:
            graph.enclose(node, by_path[outer[1]])
    for activity, plan in graph.related(HAD_PLAN):
        if "/processor/" in plan.iri:
            activity.facts["name"] = activity.facts["key"] = [last_segment(plan.iri)]
