"""WINGS: a step is its identifier less an epoch, and a parameter is numbered by its value.

Only the account as a whole has times.
"""

from __future__ import annotations

from sgprov.ingest.engines.protocol import Engine, Profile
from sgprov.model.kinds import Outcome
from sgprov.model.run_graph import RunGraph
from sgprov.model.tokens import has_token, last_segment

_MARK = "www.opmw.org"


def apply(graph: RunGraph) -> None:
    for node in graph.nodes:
        if starts := node.texts_of("opmw:overallStartTime"):
            graph.overview.start = min(starts)
        if ends := node.texts_of("opmw:overallEndTime"):
            graph.overview.end = min(ends)
        if "Account/" in node.iri:
            for status in node.statuses:
                graph.overview.outcome = Outcome.of(status)
            for template in node.texts_of("opmw:correspondsToTemplate"):
                graph.overview.workflow = last_segment(template)
        if "/WorkflowExecutionArtifact/" in node.iri:
            node.is_named_by_port = True
            if not has_token(node.iri):
                node.is_local = True
        elif _MARK in node.iri:
            node.given_name = last_segment(node.iri)


ENGINE = Engine(profile=Profile(_MARK, apply, run_folder="ACCOUNT"))
