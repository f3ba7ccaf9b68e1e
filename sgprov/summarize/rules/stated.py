"""Stated: a step that says which of its inputs fed an output is followed only to those.

The hint `sources` on a write lists their IRIs. The output then comes from a stand-in of the step.
"""

from __future__ import annotations

import json

from sgprov.summarize.rules.flow import GENERATED, USED, Flow
from sgprov.summarize.terms import COPY_OF, REPLACED, STATED


def apply(flow: Flow) -> None:
    graph, hints = flow.graph, flow.graph.edge_hints
    for edge in [edge for edge in hints if "sources" in hints[edge]]:
        entity, _, step = edge
        if step not in flow.makers.get(entity, ()):
            continue
        part, sources = graph.stand_in(step, COPY_OF), set(json.loads(hints[edge]["sources"]))
        graph.edges[edge] = REPLACED
        flow.outputs[step].remove(entity)
        flow.makers[entity][flow.makers[entity].index(step)] = part
        flow.outputs[part].append(entity)
        hints[entity, GENERATED, part] = hints.pop(edge)
        graph.infer(entity, part, STATED)
        for source in [each for each in flow.inputs.get(step, ()) if each.iri in sources]:
            flow.inputs[part].append(source)
            flow.readers[source].append(part)
            hints[part, USED, source] = hints.get((step, USED, source), {})
            graph.infer(part, source, STATED)
