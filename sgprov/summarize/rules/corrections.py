"""The two corrections that make lineage the answer that a scientist expects.

An enclosing workflow is not a step: where it and one of its steps both generated an entity, its
generation is shadowed. And one input can have two identifiers: a step's input that nothing
generated is joined to the workflow's input that it stands for.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from sgprov.model.vocabulary import INFERRED
from sgprov.summarize.facts import EMPTY_CONTENT
from sgprov.summarize.graph import Graph, Node, enclosing
from sgprov.summarize.naming.tokens import last_segment
from sgprov.summarize.terms import ADDED, INTERNAL, PART_OF, SHADOWED

_Clue = tuple[str, ...]  # something that two identifiers of one input have in common


def correct(graph: Graph) -> None:
    """Mark shadowed edges, and add the inferred ones and those from a step to its workflow."""
    steps = [node for node in graph.nodes if node.parents]
    if not steps:
        return
    generators = defaultdict(list)
    for entity, activity in graph.related("wasGeneratedBy"):
        generators[entity].append(activity)
    for entity, activities in generators.items():
        if len(activities) > 1:
            _shadow(graph, entity, activities)
    _join_inputs(graph, set(generators))
    for step in steps:
        for parent in step.parents:
            graph.edges[step, PART_OF, parent] = INTERNAL


def _shadow(graph: Graph, entity: Node, activities: list[Node]) -> None:
    around = {activity: set(enclosing(activity)) for activity in activities}
    for step, outer_ones in around.items():
        for outer in outer_ones & around.keys():
            if step not in around[outer]:
                graph.edges[entity, "wasGeneratedBy", outer] = SHADOWED


def _join_inputs(graph: Graph, generated: set[Node]) -> None:
    members = defaultdict(list)
    for collection, entity in graph.related("hadMember"):
        members[collection].append(entity)
    inputs: dict[Node, dict[Node, list[_Clue]]] = defaultdict(dict)
    for activity, entity in graph.related("used"):
        ports = [last_segment(role) for role in graph.roles.get((activity, "used", entity), ())]
        for part in _with_members(entity, members):
            inputs[activity].setdefault(part, []).extend(_clues(part, ports))
    offers: dict[Node, dict[_Clue, list[Node]]] = {}
    for step, used in inputs.items():
        workflows = [outer for outer in enclosing(step) if outer in inputs and outer is not step]
        for workflow in workflows:
            if workflow not in offers:
                offers[workflow] = _by_clue(inputs[workflow])
        for entity, clues in used.items():
            if entity in generated or any(entity in inputs[outer] for outer in workflows):
                continue
            matches = (offers[outer].get(clue) for outer in workflows for clue in clues)
            for original in next(filter(None, matches), ()):
                graph.edges[entity, INFERRED, original] = ADDED


def _with_members(entity: Node, members: dict[Node, list[Node]]) -> list[Node]:
    found, seen = [entity], {entity}
    for collection in found:
        fresh = [member for member in members.get(collection, ()) if member not in seen]
        seen.update(fresh)
        found += fresh
    return found


def _clues(entity: Node, ports: list[str]) -> Iterator[_Clue]:
    """Yield the most telling clue first: two samples may well have the same content."""
    hashes = entity.facts.get("content", ())
    for content in hashes:
        yield from (("file", content, name) for name in entity.facts.get("file", ()))
    yield from (("content", content) for content in hashes if content not in EMPTY_CONTENT)
    if values := entity.values("prov:value"):
        yield from (("value", port, *sorted(set(values))) for port in ports)


def _by_clue(inputs: dict[Node, list[_Clue]]) -> dict[_Clue, list[Node]]:
    index = defaultdict(list)
    for entity, clues in inputs.items():
        for clue in clues:
            index[clue].append(entity)
    return index
