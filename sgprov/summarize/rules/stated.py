"""Stated: a step that says which of its inputs fed an output is followed only to those.

`Write.sources` has their IRIs. The output then comes from a stand-in of the step.
"""

from __future__ import annotations

from sgprov.model.kinds import Bond, EdgeMode, Reason
from sgprov.model.parts import Read
from sgprov.model.vocabulary import GENERATED, USED
from sgprov.summarize.rules.flow import Flow


def apply(flow: Flow) -> None:
    graph = flow.graph
    for edge, write in list(graph.writes.items()):
        entity, _, step = edge
        if write.sources is None or step not in flow.makers.get(entity, ()):
            continue
        part = graph.stand_in(step, Bond.COPY_OF)
        graph.edges[edge] = EdgeMode.REPLACED
        flow.outputs[step].remove(entity)
        flow.makers[entity][flow.makers[entity].index(step)] = part
        flow.outputs[part].append(entity)
        graph.writes[entity, GENERATED, part] = graph.writes.pop(edge)
        graph.infer(entity, part, Reason.STATED)
        for source in [each for each in flow.inputs.get(step, ()) if each.iri in write.sources]:
            flow.inputs[part].append(source)
            flow.readers[source].append(part)
            graph.reads[part, USED, source] = graph.reads.get((step, USED, source), Read())
            graph.infer(part, source, Reason.STATED)
