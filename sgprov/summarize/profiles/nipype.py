"""Nipype: each workflow node generates a bundle, which holds the activity that did the work.

That activity is labelled only with its interface, so it takes its node's label. A node is "started
by" the one before it, which does not enclose it. Ports are attributes of usages and generations.
"""

from __future__ import annotations

from sgprov.model.documents import BUNDLE
from sgprov.model.vocabulary import ACTIVITY
from sgprov.summarize.graph import Graph, Node

MARK = "nipype"

_PORTS = {"used": "nipype:inPort", "wasGeneratedBy": "nipype:outPort"}


def apply(graph: Graph) -> None:
    makers: dict[Node | None, Node] = dict(graph.related("wasGeneratedBy"))
    for node in graph.nodes:
        node.parents = ()
    for scope, references in graph.scopes:
        maker = makers.get(references.existing(scope.id)) if scope.kind == BUNDLE else None
        if maker is not None and (label := maker.fact("label")):
            maker.facts["name"] = [f"node:{label}"]
            for activity in filter(lambda node: node.kind == ACTIVITY, references.values()):
                activity.facts.setdefault("name", [label])
        for shape, texts in (*scope.statements, *scope.derived):
            ports = [texts[index] for index in shape.by_name.get(_PORTS.get(shape.type, ""), ())]
            ends = {shape.slots[index][0]: references[texts[index]] for index in shape.refs}
            if ports and shape.type in _PORTS and len(ends) == 2:
                activity, entity = ends["prov:activity"], ends["prov:entity"]
                source, target = (activity, entity) if shape.type == "used" else (entity, activity)
                graph.roles.setdefault((source, shape.type, target), tuple(ports))
