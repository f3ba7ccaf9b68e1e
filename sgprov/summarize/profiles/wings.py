"""WINGS: a step is its identifier less an epoch, and a parameter is numbered by its value.

Only the account as a whole has times.
"""

from __future__ import annotations

from sgprov.model.outcomes import outcome_of
from sgprov.summarize.graph import Graph
from sgprov.summarize.naming.tokens import has_token, last_segment

MARK = "www.opmw.org"
RUN_FOLDER = "ACCOUNT"


def apply(graph: Graph) -> None:
    for node in graph.nodes:
        for fact in ("start", "end"):
            if times := node.values(f"opmw:overall{fact.title()}Time"):
                graph.run_facts[fact] = min(times)
        if "Account/" in node.iri:
            for status in node.facts.get("status", ()):
                graph.run_facts["outcome"] = outcome_of(status)
            for template in node.values("opmw:correspondsToTemplate"):
                graph.run_facts["workflow"] = last_segment(template)
        if "/WorkflowExecutionArtifact/" in node.iri:
            node.facts["by_port"] = [""]
            if not has_token(node.iri):
                node.facts["local"] = [""]
        elif MARK in node.iri:
            node.facts["name"] = [last_segment(node.iri)]
