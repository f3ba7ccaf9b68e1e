"""Who read and wrote what in one run, as the rules have corrected it so far."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from sgprov.model.kinds import Bond, EdgeMode, Reason
from sgprov.model.run_graph import RunEdge, RunGraph
from sgprov.model.run_node import RunNode
from sgprov.model.tokens import last_segment
from sgprov.model.vocabulary import GENERATED, HAD_PLAN, USED


@dataclass
class Supply:
    """Where the value of a port comes from, by the declared connections.

    `entities` were recorded at the far ends. `steps` are all the jobs there, and `silent` those
    that recorded no outputs. `is_broken` if a far end has no job at all.
    """

    entities: list[RunNode] = field(default_factory=list)
    steps: set[RunNode] = field(default_factory=set)
    silent: list[RunNode] = field(default_factory=list)
    is_computed: bool = False
    is_broken: bool = False


class Flow:
    """Each mapping lists neighbours in one direction. Read one with `get`, so that it stays small.

    `makers` are the steps that count as an entity's source, and `claims` the workflows that have it
    as an output. `origins` are the entities or steps that a rule, or a derivation, traced it to.
    """

    def __init__(self, graph: RunGraph) -> None:
        self.graph = graph
        self.workflows: set[RunNode] = set()
        self.inputs: dict[RunNode, list[RunNode]] = defaultdict(list)
        self.outputs: dict[RunNode, list[RunNode]] = defaultdict(list)
        self.readers: dict[RunNode, list[RunNode]] = defaultdict(list)
        self.makers: dict[RunNode, list[RunNode]] = defaultdict(list)
        self.claims: dict[RunNode, list[RunNode]] = defaultdict(list)
        self.origins: dict[RunNode, list[RunNode]] = defaultdict(list)
        self.members: dict[RunNode, list[RunNode]] = defaultdict(list)
        self.secondaries: dict[RunNode, list[RunNode]] = defaultdict(list)
        self.unrecorded_members: dict[tuple[RunNode, RunNode], Reason] = {}  # each with its reason
        self.maybe_inside: list[
            tuple[RunNode, RunNode]
        ] = []  # members that may have come with a whole
        self.unclaimed: list[tuple[RunNode, Supply]] = []  # from steps that recorded no outputs
        self.given: set[RunNode] = set()  # entities that need no source: they entered the run
        self.hollow: set[RunNode] = set()  # entities whose stand-ins have taken all their edges
        for edge in graph.edges:
            source, relation, target = edge
            if relation == USED:
                if not target.is_nothing:
                    self.inputs[source].append(target)
                    self.readers[target].append(source)
            elif relation == GENERATED:
                if source.is_nothing:
                    graph.edges[edge] = EdgeMode.SHADOWED
                else:
                    self.outputs[target].append(source)
                    self.makers[source].append(target)
            elif relation == "hadMember":
                if not target.is_nothing:
                    self.members[source].append(target)
            elif relation == "wasDerivedFrom":
                if source.is_secondary:
                    graph.edges[edge] = EdgeMode.SHADOWED
                    self.secondaries[target].append(source)
                else:
                    self.origins[source].append(target)

    def has_source(self, entity: RunNode) -> bool:
        return bool(self.makers.get(entity) or self.origins.get(entity)) or entity in self.hollow

    def trace(self, entity: RunNode, origin: RunNode, reason: Reason) -> None:
        """Give an entity a source."""
        self.origins[entity].append(origin)
        self.graph.infer(entity, origin, reason)

    def put_inside(self, entity: RunNode, whole: RunNode) -> None:
        self.graph.bind(entity, Bond.INSIDE, whole)

    def disown(self, entity: RunNode, maker: RunNode) -> None:
        """Stop taking an activity for the source of an entity that it is recorded to have made."""
        self.makers[entity].remove(maker)
        self.graph.edges[entity, GENERATED, maker] = EdgeMode.SHADOWED

    def redirect_read(
        self, step: RunNode, entity: RunNode, stand_in: RunNode, reason: Reason
    ) -> None:
        self._replace((step, USED, entity), (step, USED, stand_in), reason)
        self.inputs[step][self.inputs[step].index(entity)] = stand_in
        self.readers[stand_in].append(step)

    def redirect_read_to_all(
        self, step: RunNode, entity: RunNode, stand_ins: list[RunNode], reason: Reason
    ) -> None:
        first, *others = stand_ins
        self.redirect_read(step, entity, first, reason)
        for other in others:
            self.graph.roles[step, USED, other] = self.graph.roles[step, USED, first]
            self.graph.infer(step, other, reason)
            self.inputs[step].append(other)
            self.readers[other].append(step)

    def redirect_write(
        self, step: RunNode, entity: RunNode, stand_in: RunNode, reason: Reason
    ) -> None:
        self._replace((entity, GENERATED, step), (stand_in, GENERATED, step), reason)
        self.outputs[step][self.outputs[step].index(entity)] = stand_in
        self.makers[stand_in].append(step)

    def _replace(self, old: RunEdge, new: RunEdge, reason: Reason) -> None:
        graph = self.graph
        if old in graph.edges:
            graph.edges[old] = EdgeMode.REPLACED
        else:  # an earlier rule has redirected it already
            graph.forget_inferred(old[0], old[2])
        graph.roles[new] = graph.roles.get(old, ())
        if old in graph.reads:
            graph.reads[new] = graph.reads[old]
        if old in graph.writes:
            graph.writes[new] = graph.writes[old]
        graph.infer(new[0], new[2], reason)

    def inherit(
        self, stand_in: RunNode, entity: RunNode, reason: Reason, origins: bool = True
    ) -> None:
        """Give a stand-in the members of its original, and what that was derived from."""
        for member in self.members.get(entity, ()):
            self.members[stand_in].append(member)
            self.graph.infer(stand_in, member, reason)
        for origin in self.origins.get(entity, ()) if origins else ():
            self.trace(stand_in, origin, reason)

    def make_hollow(self, entity: RunNode) -> None:
        self.hollow.add(entity)
        self.readers.pop(entity, None)
        self.makers.pop(entity, None)

    def ports(self, step: RunNode, entity: RunNode, relation: str = USED) -> list[str]:
        edge = (step, USED, entity) if relation == USED else (entity, GENERATED, step)
        return [last_segment(role) for role in self.graph.roles.get(edge, ())]

    def with_members(self, entities: Iterable[RunNode]) -> list[RunNode]:
        """Return the entities, and all that lies in them or comes with them, outermost first."""
        found = list(dict.fromkeys(entities))
        if self.members or self.secondaries:
            seen = set(found)
            for whole in found:
                for member in (*self.members.get(whole, ()), *self.secondaries.get(whole, ())):
                    if member not in seen:
                        seen.add(member)
                        found.append(member)
        return found

    def steps_reading(self, entity: RunNode) -> list[RunNode]:
        return [step for step in self.readers.get(entity, ()) if step not in self.workflows]

    @cached_property
    def mentions(self) -> dict[RunNode, list[RunEdge]]:
        """The edges by which each entity is recorded as a member of another, or as its origin."""
        found = defaultdict(list)
        for edge in self.graph.edges:
            if edge[1] in ("hadMember", "wasDerivedFrom"):
                found[edge[2]].append(edge)
        return dict(found)

    @cached_property
    def plans(self) -> dict[RunNode, list[RunNode]]:
        found = defaultdict(list)
        for step, plan in self.graph.related(HAD_PLAN):
            found[step].append(plan)
        return dict(found)

    def upstream_without(self, node: RunNode, barrier: RunNode | None = None) -> Iterator[RunNode]:
        """Yield what lies upstream, nearest first, on ways that do not pass the barrier."""
        pending, seen = [node], {node, barrier}
        for here in pending:
            for mapping in (self.inputs, self.makers, self.origins, self.members):
                for there in mapping.get(here, ()):
                    if there not in seen:
                        seen.add(there)
                        pending.append(there)
                        yield there


def is_after(later: RunNode, earlier: RunNode) -> bool:
    """Tell whether one activity surely started after another had ended."""
    return later.start is not None and earlier.end is not None and later.start > earlier.end
