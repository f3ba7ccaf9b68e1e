"""Taverna: a nested step names its workflow only in its label, and hashes sit on content files."""

from __future__ import annotations

import re

from sgprov.ingest.engines.protocol import Engine, Profile
from sgprov.model.kinds import Outcome
from sgprov.model.run_graph import RunGraph
from sgprov.model.tokens import last_segment
from sgprov.model.vocabulary import ACTIVITY, HAD_PLAN

_MARK = "ns.taverna.org.uk"

# Processor execution Step (facade1:Outer:Nested:invocation7:facade2:Nested:Step)
_PATH = re.compile(r"\((facade\d+:.*)\)\s*$")
_RUN_OF = "Workflow run of "
_LAST_LEVEL = re.compile(r"(.*):invocation\d+:facade\d+:.*")


def apply(graph: RunGraph) -> None:
    # Only sha1 is used: Taverna writes the sha512 of the empty string for every file.
    hashes = {s: text for s, name, text in graph.loose_triples() if name == "tavernaprov:sha1"}
    paths = {}
    for node in graph.nodes:
        if node.iri == "#taverna-prov-export":  # it may run weeks later, and is not the run's time
            node.starts = node.ends = ()
        elif not node.iri:
            node.given_name = "taverna-prov-export/document"
        elif node.kind == ACTIVITY and (label := node.label or "").startswith(_RUN_OF):
            node.is_workflow = True
            if not node.parents:
                node.is_main = True
                graph.overview.workflow = label.removeprefix(_RUN_OF)
        elif node.kind == ACTIVITY and (found := _PATH.search(node.label or "")):
            paths[node] = found[1]
        elif content := [hashes[f] for f in node.texts_of("tavernaprov:content") if f in hashes]:
            node.contents = tuple(content)
        if "/list/" in node.iri or "prov:EmptyCollection" in node.texts_of("prov:type"):
            node.is_empty = True  # unless it has members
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
            activity.given_name = activity.given_key = last_segment(plan.iri)


def _mark_outcomes(graph: RunGraph) -> None:
    """A processor that fails gives an error document for its output, and its run goes on."""
    members = graph.related("hadMember")
    spoilt = {
        node
        for node in graph.nodes
        if "/error/" in node.iri or "tavernaprov:Error" in node.texts_of("prov:type")
    }
    while more := {whole for whole, member in members if member in spoilt} - spoilt:
        spoilt |= more
    failed = {step for entity, step in graph.related("wasGeneratedBy") if entity in spoilt}
    for node in graph.nodes:
        if node.kind == ACTIVITY and (node in failed or node.ends or node.other_ends):
            node.outcome = Outcome.FAILED if node in failed else Outcome.OK
            node.leaves_outputs = True


ENGINE = Engine(profile=Profile(_MARK, apply))
