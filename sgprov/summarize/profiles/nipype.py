"""Nipype: ports are attributes of their own on usages and generations."""

from __future__ import annotations

from sgprov.summarize.graph import Graph

MARK = "nipype"

_PORTS = {"used": "nipype:inPort", "wasGeneratedBy": "nipype:outPort"}


def apply(graph: Graph) -> None:
    for scope, references in graph.scopes:
        for shape, texts in (*scope.statements, *scope.derived):
            ports = [texts[index] for index in shape.by_name.get(_PORTS.get(shape.type, ""), ())]
            ends = {shape.slots[index][0]: references[texts[index]] for index in shape.refs}
            if ports and shape.type in _PORTS and len(ends) == 2:
                activity, entity = ends["prov:activity"], ends["prov:entity"]
                source, target = (activity, entity) if shape.type == "used" else (entity, activity)
                graph.roles.setdefault((source, shape.type, target), tuple(ports))
