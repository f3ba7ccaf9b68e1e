"""Name the nodes that the default rule cannot: those with a better name, and stand-ins."""

from __future__ import annotations

from sgprov.model.kinds import Reason
from sgprov.model.run_graph import RunGraph
from sgprov.model.run_node import RunNode
from sgprov.model.tokens import last_segment, masked
from sgprov.model.vocabulary import inferred_by
from sgprov.summarize.naming.default import name_nodes
from sgprov.summarize.terms import SHARED_INPUT


def name_with_aliases(graph: RunGraph) -> dict[RunNode, RunNode]:
    """Name the nodes. Where a node has a `better_name`, the old one stays as an alias.

    A secondary file that went through no port is named after the file that it accompanies.
    """
    anchors = _name_twice(graph)
    for node in graph.nodes:
        if node.known_as:
            node.aliases += tuple({masked(name) for name in node.known_as} - {node.name})
    _rename_shared_inputs(graph, anchors)
    if not any(node.is_secondary for node in graph.nodes):
        return anchors
    for secondary, primary in sorted(graph.related("wasDerivedFrom"), key=lambda e: e[1].name):
        if secondary.is_secondary and not (secondary.ports or secondary in anchors):
            secondary.aliases += (secondary.name,)
            secondary.name = secondary.key = f"{primary.name}/secondary"
            anchors[secondary] = primary
    return anchors


def _rename_shared_inputs(graph: RunGraph, anchors: dict[RunNode, RunNode]) -> None:
    """What several steps read, and none made, is not named after one of them.

    It takes the name of their port if they agree on one, and is `input` otherwise. A file from a
    step's directory is named after that step, for every reader of the directory meets it.
    """
    first: dict[RunNode, str] = {}
    shared: dict[RunNode, set[str]] = {}
    for step, entity in graph.related("used"):
        if first.setdefault(entity, step.name) != step.name:
            shared.setdefault(entity, {first[entity]}).add(step.name)
    for entity, _ in graph.related("wasGeneratedBy") if shared else ():
        shared.pop(entity, None)
    renamed = {}
    for entity, steps in shared.items():
        if entity.key == entity.name and entity.name.rpartition("/")[0] in steps:
            roles = {port.rpartition("/")[2] for port in entity.ports} - {"in"}
            renamed[entity] = (entity.name, roles.pop() if len(roles) == 1 else SHARED_INPUT)
    for entity, maker in graph.related(inferred_by(Reason.PART)):
        if entity.key == entity.name and entity.name.rpartition("/")[0] == first.get(entity):
            renamed[entity] = (entity.name, f"{maker.name}/part")
    for node in graph.nodes if renamed else ():
        top = node
        while top not in renamed and top.name.endswith("/item") and top in anchors:
            top = anchors[top]
        if top in renamed and node.name.startswith(renamed[top][0]):
            node.aliases += (node.name,)
            node.name = node.key = node.name.replace(*renamed[top], 1)


def _name_twice(graph: RunGraph) -> dict[RunNode, RunNode]:
    """Names build on each other, so the old ones are found by naming the graph without the new."""
    anchors = name_nodes(graph)
    renamed = [node for node in graph.nodes if node.better_name is not None]
    if all(node.name.rpartition("/")[2] == node.better_name for node in renamed):
        return anchors
    before = [(node.name, *node.ports) for node in graph.nodes]
    for node in graph.nodes:
        node.name, node.key, node.ports = "", "", ()
    for node in renamed:
        node.given_name = node.better_name
        if node.better_key is not None:
            node.given_key = node.better_key
    anchors = name_nodes(graph)
    for node, names in zip(graph.nodes, before, strict=True):
        if not node.was_misnamed:
            node.aliases += tuple(name for name in names if name not in (node.name, *node.ports))
    return anchors


def name_stand_ins(graph: RunGraph) -> None:
    """A stand-in has its original's name, or its own port's if the original is named by a port."""
    ports: dict[RunNode, list[tuple[bool, str]]] = {}
    for (source, relation, target), roles in graph.roles.items() if graph.stand_ins else ():
        step, entity = (source, target) if relation == "used" else (target, source)
        if entity.original is not None:
            own = [(relation == "used", f"{step.name}/{masked(last_segment(r))}") for r in roles]
            ports.setdefault(entity, []).extend(own)
    for node in graph.stand_ins:
        original = node.original
        assert original is not None
        node.name, node.key = original.name, original.key
        own = [port for port in sorted(ports.get(node, ())) if port[1] in original.ports]
        node.ports = tuple(dict.fromkeys(name for _, name in own))
        is_named_by_port = not {original.name, *original.aliases}.isdisjoint(original.ports)
        if node.is_item:
            node.name, node.key = f"{original.name}/item", f"{original.key}/item"
        elif own and is_named_by_port and original.key == original.name:
            node.name = node.key = own[0][1]
