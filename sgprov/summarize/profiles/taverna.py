"""Taverna: a nested step names its workflow only in its label, and hashes sit on content files."""

from __future__ import annotations

import re

from sgprov.model.outcomes import FAILED, OK
from sgprov.model.vocabulary import ACTIVITY, HAD_PLAN
from sgprov.summarize.graph import Graph
from sgprov.summarize.naming.tokens import last_segment

MARK = "ns.taverna.org.uk"

# Processor execution Step (facade1:Outer:Nested:invocation7:facade2:Nested:Step)
_PATH = re.compile(r"\((facade\d+:.*)\)\s*$")
_RUN_OF = "Workflow run of "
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
        elif node.kind == ACTIVITY and (label := node.fact("label") or "").startswith(_RUN_OF):
            node.facts["workflow"] = [""]
            if not node.parents:
                node.facts["main"] = [""]
                graph.run_facts["workflow"] = label.removeprefix(_RUN_OF)
        elif node.kind == ACTIVITY and (found := _PATH.search(node.fact("label") or "")):
            paths[node] = found[1]
        elif content := [hashes[f] for f in node.values("tavernaprov:content") if f in hashes]:
            node.facts["content"] = content
        if "/list/" in node.iri or "prov:EmptyCollection" in node.values("prov:type"):
            node.facts["empty"] = [""]  # unless it has members
    _mark_outcomes(graph)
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


def _mark_outcomes(graph: Graph) -> None:
    """A processor that fails gives an error document for its output, and its run goes on."""
    members = graph.related("hadMember")
    spoilt = {
        node
        for node in graph.nodes
        if "/error/" in node.iri or "tavernaprov:Error" in node.values("prov:type")
    }
    while more := {whole for whole, member in members if member in spoilt} - spoilt:
        spoilt |= more
    failed = {step for entity, step in graph.related("wasGeneratedBy") if entity in spoilt}
    for node in graph.nodes:
        if node.kind == ACTIVITY and (
            node in failed or "end" in node.facts or "ended" in node.facts
        ):
            node.facts |= {"outcome": [FAILED if node in failed else OK], "leaves_outputs": [""]}
