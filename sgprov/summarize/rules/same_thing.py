"""Same thing: two identifiers for one file or value are joined.

An entity with no source is held against the originals: the workflow's inputs, and whatever a step
made. A declared connection narrows those down. Then a path decides, or a name with the content, and
last the content alone, if that leaves one candidate. Wholes are matched before their members, so
that equal files in two directories are not mixed up.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from sgprov.model.kinds import GapKind, Reason
from sgprov.model.parts import ANY_PORT, Port
from sgprov.model.run_graph import enclosing
from sgprov.model.run_node import RunNode
from sgprov.model.vocabulary import GENERATED, USED
from sgprov.summarize.facts import EMPTY_CONTENT
from sgprov.summarize.rules.declared import Declared, has_default
from sgprov.summarize.rules.flow import Flow, Supply, is_after

_DEEPEST = 50  # levels of wholes that are compared


class _Use(NamedTuple):
    """How an entity turned up: at which activity, under which port names and connected ports."""

    activity: RunNode
    names: list[str]
    ports: tuple[Port, ...]


def apply(flow: Flow) -> None:
    flow.given.update(flow.with_members(_workflow_inputs(flow)))
    _Joiner(flow).join_all()
    for member, whole in flow.maybe_inside:
        origins = flow.origins.get(member, ())
        if all(origin.kind != member.kind for origin in origins):  # no other entity is its source
            flow.put_inside(member, whole)


def _workflow_inputs(flow: Flow) -> Iterator[RunNode]:
    for workflow in flow.workflows:
        if flow.workflows.isdisjoint(workflow.parents):
            yield from flow.inputs.get(workflow, ())


def _is_known_by_anything(entity: RunNode) -> bool:
    return bool(entity.contents or entity.values or entity.paths)


class _Joiner:
    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self.declared = Declared(flow)
        self.claimed = set(flow.with_members(flow.claims))
        self.done: set[RunNode] = set()
        self.signatures: dict[RunNode, Hashable] = {}
        self.pools: dict[tuple[Port, ...], set[RunNode]] = {}
        self.port_names: dict[RunNode, set[str]] = defaultdict(set)  # of the workflows' inputs
        self.copies: dict[tuple[RunNode, RunNode], list[RunNode]] = defaultdict(
            list
        )  # by sub-workflow
        self.loose: list[tuple[RunNode, _Use]] = []
        self.index: dict[Hashable, list[RunNode]] | None = None

    def join_all(self) -> None:
        flow = self.flow
        for workflow in sorted(flow.workflows, key=lambda node: len(enclosing(node))):
            for entity in flow.inputs.get(workflow, ()):
                for each in flow.with_members([entity]):
                    self.port_names[each].update(flow.ports(workflow, entity))
                self._join_use(workflow, entity, USED)
            self._offer_defaults(workflow)
        for step, inputs in flow.inputs.items():
            for entity in inputs if step not in flow.workflows else ():
                self._join_use(step, entity, USED)
        for entity, workflows in flow.claims.items():
            self._join_use(workflows[0], entity, GENERATED)
        read = {origin for origins in flow.origins.values() for origin in origins}
        for entity, use in self.loose:
            self._join_by_content_alone(entity, use, read)

    def _offer_defaults(self, workflow: RunNode) -> None:
        """What a sub-workflow got from nowhere is an original to its steps."""
        flow = self.flow
        for entity in flow.with_members(flow.inputs.get(workflow, ())):
            if not flow.has_source(entity) and entity not in flow.given and self.index is not None:
                self._register(entity, self.index)

    def _join_use(self, activity: RunNode, entity: RunNode, relation: str) -> None:
        flow = self.flow
        is_open = not (flow.has_source(entity) or entity in flow.given)
        if entity in flow.members or entity in flow.secondaries or is_open:
            is_known = entity in flow.members or _is_known_by_anything(entity)
            if is_known or flow.graph.connections:
                names = flow.ports(activity, entity, relation)
                # Engines are least exact about the inputs of sub-workflows, which nothing needs.
                is_border = relation == USED and activity in flow.workflows
                ports = () if is_border else self.declared.ports_of(activity, entity, relation)
                self._join(entity, _Use(activity, names, ports))

    def _join(self, top: RunNode, use: _Use) -> None:
        flow, pending = self.flow, [top]
        for entity in pending:
            if entity in self.done:
                continue
            self.done.add(entity)
            pending += flow.secondaries.get(entity, ())
            is_open = not (flow.has_source(entity) or entity in flow.given)
            if is_open and not entity.files and entity in flow.members:
                is_open = not all(map(flow.has_source, flow.members[entity]))  # else only a list
            if is_open and (originals := self._originals(entity, use)):
                self._link(entity, originals, use)
            elif entity in flow.members:
                pending += flow.members[entity]
            elif is_open:
                self._unmatched(entity, use)

    # What an entity is known by.

    def _signature(self, entity: RunNode, depth: int = 0) -> Hashable:
        """Return what is equal for equal entities, or the entity itself if too little is known."""
        if entity not in self.signatures:
            self.signatures[entity] = entity  # so that a cycle ends
            name, members = entity.file, self.flow.members.get(entity)
            if members and depth < _DEEPEST:
                inner = frozenset(self._signature(member, depth + 1) for member in members)
                self.signatures[entity] = ("whole", name, inner)
            elif name and entity.contents:
                self.signatures[entity] = ("file", name, entity.content)
            elif entity.values:
                self.signatures[entity] = ("value", frozenset(entity.values))
            elif name and entity.is_folder:
                self.signatures[entity] = ("whole", name, frozenset())
        return self.signatures[entity]

    def _clues(self, entity: RunNode) -> Iterator[Hashable]:
        yield from (("path", path) for path in entity.paths)
        for content in entity.contents:
            yield from (("file", name, content) for name in entity.files)
        if (signature := self._signature(entity)) is not entity:
            yield signature

    def _register(self, entity: RunNode, index: dict[Hashable, list[RunNode]]) -> None:
        contents = (("content", content) for content in entity.contents)
        for clue in {*self._clues(entity), *contents}:
            index[clue].append(entity)

    def _with_clue(self, clue: Hashable, entity: RunNode, use: _Use) -> list[RunNode]:
        flow = self.flow
        if self.index is None:
            self.index = defaultdict(list)
            made = (node for node, makers in flow.makers.items() if makers)
            parts = (n for n, own in flow.origins.items() if own and own[0].kind != n.kind)
            given = (node for node in self.port_names if node in flow.given)
            for original in dict.fromkeys((*given, *made, *parts)):
                self._register(original, self.index)
        pool = None if entity.paths else self._pool(use)  # a path needs no connection
        return [
            original
            for original in self.index.get(clue, ())
            if original is not entity and (pool is None or original in pool)
            if self._is_possible(entity, original, use.activity)
        ]

    def _pool(self, use: _Use) -> set[RunNode] | None:
        """Return the entities that the declared connections allow, if there are any."""
        if not use.ports:
            return set() if has_default(use.activity, use.names) else None
        if use.ports not in self.pools:
            entities = self.flow.with_members(self.declared.supply(use.ports).entities)
            picked = (each for e in entities for each in self.flow.origins.get(e, ()))
            self.pools[use.ports] = {*entities, *picked}
        return self.pools[use.ports]

    def _is_possible(self, entity: RunNode, original: RunNode, reader: RunNode) -> bool:
        flow = self.flow
        contents = [set(node.contents) for node in (entity, original)]
        lengths = [set(map(len, each)) for each in contents]
        if contents[0].isdisjoint(contents[1]) and not lengths[0].isdisjoint(lengths[1]):
            return False
        makers = flow.makers.get(original) or flow.origins.get(original) or []
        if reader in flow.workflows and entity not in self.claimed:
            return not any(reader in enclosing(maker) for maker in makers)
        return not any(
            maker is reader
            or is_after(maker, reader)
            or (maker.end is None and reader in flow.upstream_without(maker))
            for maker in makers
        )

    # Choosing among the originals.

    def _originals(self, entity: RunNode, use: _Use) -> list[RunNode]:
        for clue in self._clues(entity):
            found = self._with_clue(clue, entity, use)
            if entity.paths:  # equal files under two paths are two files
                paths = set(entity.paths)
                found = [n for n in found if not paths.isdisjoint(n.paths or paths)]
            named = [n for n in found if not self.port_names.get(n, set()).isdisjoint(use.names)]
            if not use.ports and _is_bare_value(entity):
                found = named
            if found:
                return self._latest(named or found) if entity.paths else named or found
        return []

    def _latest(self, originals: list[RunNode]) -> list[RunNode]:
        makers = {node: self.flow.makers.get(node, ()) for node in originals}
        every = [step for steps in makers.values() for step in steps]
        return [
            node
            for node, own in makers.items()
            if not every or any(not any(is_after(other, step) for other in every) for step in own)
        ]

    def _link(self, entity: RunNode, originals: list[RunNode], use: _Use) -> None:
        """Join an entity to its originals, and its members to theirs."""
        flow, pending = self.flow, [(entity, originals)]
        for copy, own in pending:
            for original in own:
                flow.trace(copy, self._nearest(copy, original, use.activity), Reason.SAME_THING)
            if len(own) > 1 and not self._came_together(own):
                copy.mark_gap(GapKind.SEVERAL)
            inner = defaultdict(list)
            for member in (member for whole in own for member in flow.members.get(whole, ())):
                inner[self._signature(member)].append(member)
            for member in flow.members.get(copy, ()):
                twins = [twin for twin in inner[self._signature(member)] if twin is not member]
                if twins and member not in self.done and not flow.has_source(member):
                    self.done.add(member)
                    pending.append((member, twins))
                    for secondary in flow.secondaries.get(member, ()):
                        self._join(secondary, use)
                else:
                    self._join(member, use)

    def _came_together(self, originals: list[RunNode]) -> bool:
        """Equal items of one input of the workflow leave nothing in doubt."""
        ports = {frozenset(self.port_names.get(node, ())) for node in originals}
        return len(ports) == 1 and self.flow.given.issuperset(originals)

    def _nearest(self, copy: RunNode, original: RunNode, activity: RunNode) -> RunNode:
        """Lead through the input of the enclosing sub-workflow, if that has just one such copy."""
        if activity in self.flow.workflows and copy not in self.flow.claims:
            self.copies[activity, original].append(copy)
        for workflow in enclosing(activity) if self.copies else ():
            between = self.copies.get((workflow, original), ())
            if len(between) == 1:
                return between[0]
            if between:
                self.flow.put_inside(copy, between[0])
        return original

    def _unmatched(self, entity: RunNode, use: _Use) -> None:
        flow = self.flow
        if entity.is_secondary:
            return
        if use.ports:
            self._join_as_declared(entity, use, self.declared.supply(use.ports))
        elif has_default(use.activity, use.names):
            flow.given.add(entity)
        else:
            self.loose.append((entity, use))

    def _join_as_declared(self, entity: RunNode, use: _Use, supply: Supply) -> None:
        flow = self.flow
        clues = (("content", content) for content in entity.contents)
        equal = [node for clue in clues for node in self._with_clue(clue, entity, use)]
        if len(set(equal)) == 1 and not supply.silent:
            flow.trace(entity, equal[0], Reason.SAME_THING)
        elif supply.silent or supply.is_broken:
            flow.unclaimed.append((entity, supply))
        elif supply.is_computed and not entity.files and supply.entities:
            for source in supply.entities:
                flow.trace(entity, source, Reason.PICKED)
            if len(supply.entities) > len({min(step.declared_as) for step in supply.steps}) > 0:
                entity.mark_gap(GapKind.SEVERAL)
        elif len(supply.entities) == 1 and self._may_be(entity, supply.entities[0], use):
            flow.trace(entity, supply.entities[0], Reason.SAME_THING)
        elif has_default(use.activity, use.names) or not (
            supply.entities or supply.is_computed or supply.steps
        ):
            flow.given.add(entity)
        elif use.ports[0].name != ANY_PORT and (supply.entities or entity.files):
            entity.mark_gap(GapKind.NO_SOURCE)

    def _may_be(self, entity: RunNode, original: RunNode, use: _Use) -> bool:
        """A declared connection joins two entities unless the record contradicts it."""
        pairs = ((entity.values, original.values), (entity.paths, original.paths))
        differ = any(one and other and min(one) != min(other) for one, other in pairs)
        is_plain = original not in self.flow.members and use.ports[0].name != ANY_PORT
        return is_plain and not differ and self._is_possible(entity, original, use.activity)

    def _join_by_content_alone(self, entity: RunNode, use: _Use, read: set[RunNode]) -> None:
        """An input that a step read under its own name is not also a file of another name."""
        flow = self.flow
        contents = set(entity.contents) - EMPTY_CONTENT
        clues: list[Hashable] = [("content", content) for content in contents]
        if _is_bare_value(entity):
            clues = [self._signature(entity)] if use.activity.parents else []
        found = list({n: None for clue in clues for n in self._with_clue(clue, entity, use)})
        if entity.files and len({node.file for node in found} - {None, entity.file}) > 1:
            entity.mark_gap(GapKind.NO_SOURCE)  # many files have this content, so it tells nothing
            return
        if entity.files or _is_bare_value(entity):
            found = [
                node
                for node in found
                if node not in flow.given
                or (not node.files and entity.files)
                or not (node in read or flow.steps_reading(node))
            ]
        if len(found) == 1 and not (entity.paths and found[0].paths):
            flow.trace(entity, self._nearest(entity, found[0], use.activity), Reason.SAME_THING)
        elif len(found) > 1 and not entity.paths:
            entity.mark_gap(GapKind.NO_SOURCE)


def _is_bare_value(entity: RunNode) -> bool:
    return bool(entity.values) and not entity.files
