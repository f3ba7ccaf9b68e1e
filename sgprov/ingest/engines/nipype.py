"""Nipype: each workflow node generates a bundle, which holds the activity that did the work.

That activity is labelled only with its interface, so it takes its node's name. A node is "started
by" the one before it, which does not enclose it. Ports are attributes of usages and generations.

A file or a value is identified by its content, and each bundle says where that file was. Nipype
writes a workflow's provenance only if it succeeded.
"""

from __future__ import annotations

from sgprov.ingest.engines.protocol import Engine, Profile
from sgprov.model.documents import BUNDLE, Scope
from sgprov.model.kinds import Outcome
from sgprov.model.parts import ANY_PORT, IN, OUT, Connection, Port
from sgprov.model.run_graph import References, RunGraph
from sgprov.model.run_node import RunNode
from sgprov.model.values import plain_path
from sgprov.model.vocabulary import ACTIVITY, ENTITY

_MARK = "nipype"

_PORTS = {"used": "nipype:inPort", "wasGeneratedBy": "nipype:outPort"}


def apply(graph: RunGraph) -> None:
    makers: dict[RunNode | None, RunNode] = dict(graph.related("wasGeneratedBy"))
    for node in graph.nodes:
        node.parents = ()
        if node.kind == ENTITY and node.values and not node.locations:
            node.is_known_by_content = True
    for later, earlier in graph.related("wasStartedBy"):
        graph.connect(Connection(Port(later.iri, IN, ANY_PORT), Port(earlier.iri, OUT, ANY_PORT)))
    for scope, references in graph.scopes:
        maker = makers.get(references.existing(scope.id)) if scope.kind == BUNDLE else None
        if maker is not None and (label := maker.label):
            maker.given_name = f"node:{label}"
            for activity in filter(lambda node: node.kind == ACTIVITY, references.values()):
                if activity.given_name is None:
                    activity.given_name = label
                activity.declared_as, activity.defaults = (maker.iri,), (ANY_PORT,)
                activity.ran_program, activity.outcome = True, Outcome.OK
                for interface in activity.texts_of("nipype:interface")[:1]:
                    activity.better_name = label.removeprefix(interface + "_") or label
                    activity.better_key = label
                maker.outcome = Outcome.OK
                graph.overview.outcome = Outcome.OK
        locations = _locations(scope, references)
        for shape, texts in (*scope.statements, *scope.derived):
            ports = [texts[index] for index in shape.by_name.get(_PORTS.get(shape.type, ""), ())]
            ends = {shape.slots[index][0]: references[texts[index]] for index in shape.refs}
            if ports and shape.type in _PORTS and len(ends) == 2:
                activity, entity = ends["prov:activity"], ends["prov:entity"]
                source, target = (activity, entity) if shape.type == "used" else (entity, activity)
                graph.roles.setdefault((source, shape.type, target), tuple(ports))
                if place := _place(activity, shape.type, locations.get(entity, set())):
                    graph.places[source, shape.type, target] = place


def _locations(scope: Scope, references: References) -> dict[RunNode, set[str]]:
    found: dict[RunNode, set[str]] = {}
    for shape, texts in (*scope.statements, *scope.derived):
        for index in shape.by_name.get("prov:location", ()) if shape.subject is not None else ():
            found.setdefault(references[texts[0]], set()).add(plain_path(texts[index]))
    return found


def _place(activity: RunNode, relation: str, paths: set[str]) -> str | None:
    """Of equal files in one bundle, the output is the one in the working directory."""
    if len(paths) > 1:
        homes = tuple(
            plain_path(text) + "/" for text in activity.texts_of("nipype:workingDirectory")
        )
        paths = {path for path in paths if path.startswith(homes) == (relation != "used")}
    return min(paths) if len(paths) == 1 else None


ENGINE = Engine(profile=Profile(_MARK, apply))
