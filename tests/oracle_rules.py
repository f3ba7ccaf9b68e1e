"""The rules of docs/lineage.md for one run of plain PROV, naively, with no code from sgprov.

Plain PROV cannot spell declared connections, secondary files or cached steps without outputs, and
the strategies make no versions and no sub-workflows.
"""

import json
from collections import defaultdict

import networkx as nx

from tests.strategies import HASHES, MAIN

NO_SOURCE, ONLY_WORKFLOW, SEVERAL = "no source", "only workflow", "several"
EMPTY = HASHES[2]


def original(node):
    """A stand-in is called "NODE for STEP"."""
    return node.partition(" for ")[0]


class Inference:
    """`inferred` holds (effect, reason, cause), and `gaps` (node, kind).

    `disowned` are the recorded edges that name no source, and `replaced` those that an inferred
    one stands in for. `came_with` leads from a whole to what came with it.
    """

    def __init__(self, run):
        self.run = run
        self.inferred, self.disowned, self.replaced, self.gaps = set(), set(), set(), set()
        self.came_with = nx.MultiDiGraph()
        self.entities = sorted(node for node in run.nodes if run.kind(node) == "entity")
        self.steps = sorted(node for node in run.nodes if run.kind(node) == "activity")
        self.members = defaultdict(set, {e: run.targets(e, "hadMember") for e in self.entities})
        self.unrecorded = set()  # (whole, reason, member)
        self.enclosed, self.offered, self.claimed = set(), set(), set()
        self.enclosing()
        self.picked()
        self.listed()
        self.inside_by_path()
        self.part()
        self.same_thing()
        self.whole()
        self.missing_sources()

    # What the record says.

    def said(self, node, attribute):
        return next(iter(self.run.values[node][attribute]), None)

    def path(self, entity):
        return self.said(entity, "prov:location")

    def value(self, entity):
        return self.said(entity, "prov:value")

    def file(self, entity):
        return self.said(entity, "ex:basename") or (self.path(entity) or "").rpartition("/")[2]

    def inputs(self, *steps):
        return {entity for step in steps for entity in self.run.targets(step, "used")}

    def outputs(self, *steps):
        return {s for s, r, t in self.run.edges if r == "wasGeneratedBy" and t in steps}

    def readers(self, entity):
        return {step for step in self.steps if entity in self.inputs(step)}

    def is_after(self, later, earlier):
        start, end = self.run.time(later, "start"), self.run.time(earlier, "end")
        return None not in (start, end) and start > end

    # What is known so far.

    def with_members(self, entities):
        found = set(entities)
        while fresh := {member for whole in found for member in self.members[whole]} - found:
            found |= fresh
        return found

    def makers(self, entity):
        recorded = self.run.targets(entity, "wasGeneratedBy")
        return {step for step in recorded if (entity, "wasGeneratedBy", step) not in self.disowned}

    def traced_to(self, entity, *reasons):
        return {t for s, reason, t in self.inferred if s == entity and reason in reasons}

    def sources(self, entity):
        derived = self.run.targets(entity, "wasDerivedFrom")
        return (
            self.makers(entity) | derived | self.traced_to(entity, "part", "same thing", "picked")
        )

    def upstream(self, node):
        graph = nx.DiGraph()
        graph.add_node(node)
        for each in self.run.nodes:
            causes = self.inputs(each) | self.sources(each) | self.members[each]
            graph.add_edges_from((each, cause) for cause in causes)
        return nx.descendants(graph, node)

    def came_too_late(self, maker, reader):
        """Without times, what depends on a step was not there for that step to read."""
        is_untimed = self.run.time(maker, "end") is None
        depends = is_untimed and reader in self.upstream(maker)
        return maker == reader or self.is_after(maker, reader) or depends

    def trace(self, entity, reason, sources):
        self.inferred |= {(entity, reason, source) for source in sources}
        if len(sources) > 1:
            self.gaps.add((entity, SEVERAL))

    # The rules.

    def enclosing(self):
        started = {step for step in self.steps if self.run.targets(step, "wasStartedBy")}
        own = self.outputs(MAIN)
        only_set_off = not own & self.outputs(*started) and own & self.inputs(*started)
        if not started or only_set_off:
            return
        if own and not self.inputs(*started) | self.outputs(*started):
            self.gaps |= {(entity, ONLY_WORKFLOW) for entity in own}
            return
        self.steps.remove(MAIN)
        self.enclosed, self.offered, self.claimed = started, self.inputs(MAIN), own
        self.disowned |= {(entity, "wasGeneratedBy", MAIN) for entity in own}

    def picked(self):
        for step in self.steps:
            offered = self.with_members(self.inputs(step))
            for output in self.outputs(step):
                items = {each for each in self.with_members([output]) if not self.members[each]}
                if output in offered or (items and items <= offered):
                    self.disowned.add((output, "wasGeneratedBy", step))
                    if output not in offered:
                        self.came_with.add_edge(step, output)

    def listed(self):
        for value in self.entities:
            if str(self.value(value)).startswith("["):
                paths, readers = json.loads(self.value(value)), self.readers(value)
                self.hold(
                    value,
                    "listed",
                    [
                        file
                        for file in self.entities
                        if self.path(file) in paths
                        if not any(
                            m in readers or all(self.is_after(m, r) for r in readers)
                            for m in self.makers(file)
                        )
                    ],
                )

    def inside_by_path(self):
        touched = self.with_members(
            self.inputs(MAIN, *self.steps) | self.outputs(MAIN, *self.steps)
        )
        placed = sorted(filter(self.path, touched))
        for folder in placed:
            inside = [
                each for each in placed if self.path(each).startswith(self.path(folder) + "/")
            ]
            self.hold(folder, "whole", inside)

    def hold(self, whole, reason, members):
        self.unrecorded |= {
            (whole, reason, member) for member in set(members) - self.members[whole]
        }
        self.members[whole] |= set(members)

    def part(self):
        def sourceless_in(whole, seen=()):
            for member in self.members[whole] - {whole, *seen}:
                if not self.sources(member):
                    yield member
                    yield from sourceless_in(member, (*seen, whole))

        def was_there(member, maker):
            went_in = member in self.with_members(self.inputs(maker))
            was_read = any(self.is_after(maker, reader) for reader in self.readers(member))
            return went_in or was_read or member in self.offered

        found = defaultdict(set)
        for whole in self.entities:
            for maker in self.makers(whole):
                for member in sourceless_in(whole):
                    if not was_there(member, maker):
                        found[member].add(maker)
        for member, makers in found.items():
            first = {
                step for step in makers if not any(self.is_after(step, m) for m in makers - {step})
            }
            self.trace(member, "part", first)

    def look(self, entity, around=()):
        """Return what two identifiers of one thing have in common, apart from a path."""
        if self.members[entity] and entity not in around:
            inner = frozenset(self.look(each, (*around, entity)) for each in self.members[entity])
            return "whole", self.file(entity), inner
        if self.file(entity) and self.run.content(entity):
            return "file", self.file(entity), self.run.content(entity)
        return entity if self.value(entity) is None else ("value", self.value(entity))

    def same_thing(self):
        given = self.with_members(self.offered)
        made = {e for e in self.entities if self.makers(e) or self.traced_to(e, "part")}
        uses = [(step, e) for step in self.steps for e in sorted(self.inputs(step))]
        uses += [(MAIN, e) for e in sorted(self.claimed)]
        done, unmatched = set(), []

        def is_elsewhere(entity, other):
            return len({self.path(entity), self.path(other)} - {None}) == 2

        def candidates(entity, reader):
            return {
                other
                for other in (given | made) - {entity}
                if len({self.run.content(entity), self.run.content(other)} - {None}) < 2
                if not any(
                    self.came_too_late(maker, reader)
                    for maker in self.makers(other) or self.traced_to(other, "part")
                )
            }

        def ports(activity, entity):
            return self.run.ports[activity, "used", entity]

        def join(entity, reader, top, among=()):
            if entity in done:
                return
            done.add(entity)
            members, found = self.members[entity], set()
            is_only_a_list = members and not self.file(entity) and all(map(self.sources, members))
            if not self.sources(entity) and (among or not (entity in given or is_only_a_list)):
                others = {o for o in candidates(entity, reader) if not is_elsewhere(entity, o)}
                placed = {o for o in others if self.path(o) and self.path(o) == self.path(entity)}
                alike = {o for o in others if self.look(o) == self.look(entity)}
                by_port = {o for o in alike if ports(MAIN, o) & ports(reader, top)}
                found = among or placed or by_port or (alike if self.value(entity) is None else ())
                self.trace(entity, "same thing", found)
                if not (found or members):
                    unmatched.append((entity, reader))
            for member in sorted(members):
                theirs = {each for whole in found for each in self.members[whole]} - {member}
                join(member, reader, top, {o for o in theirs if self.look(o) == self.look(member)})

        for reader, entity in uses:
            join(entity, reader, entity)
        spoken_for = {t for e in self.entities for t in self.sources(e)} | self.inputs(*self.steps)
        for entity, reader in unmatched:
            others, content = candidates(entity, reader), self.run.content(entity)
            if self.value(entity) is not None:
                equal = {o for o in others - spoken_for if self.value(o) == self.value(entity)}
            else:
                equal = {o for o in others if self.run.content(o) == content not in (None, EMPTY)}
                if self.file(entity):
                    equal -= set(filter(self.file, given & spoken_for))
            if len(equal) == 1 and not is_elsewhere(entity, min(equal)):
                self.trace(entity, "same thing", equal)
            elif equal and not self.path(entity):
                self.gaps.add((entity, NO_SOURCE))
        self.came_with.add_nodes_from(self.run.nodes)
        for whole in self.entities:
            for member in self.members[whole]:
                if self.sources(member) == self.traced_to(member, "part"):
                    self.came_with.add_edge(whole, member)

    def whole(self):
        self.inferred |= self.unrecorded
        for step in self.steps:
            for whole in self.inputs(step):
                parts = self.with_members([whole]) - {whole}
                late = {part for part in parts if self.is_late(part, whole, step)}
                if late:
                    view = f"{whole} for {step}"
                    in_time = {part for part in parts if not self.with_members([part]) & late}
                    self.replaced.add((step, "used", whole))
                    self.inferred.add((step, "whole", view))
                    self.inferred |= {(view, "whole", t) for t in self.sources(whole) | in_time}
                    self.came_with.add_node(view)

    def is_late(self, part, whole, reader):
        by_path = any((s, t) == (whole, part) for s, _, t in self.unrecorded)
        return any(
            self.came_too_late(maker, reader)
            if by_path
            else maker == reader or self.is_after(maker, reader)
            for maker in self.makers(part)
        )

    def missing_sources(self):
        """Without a workflow that records its inputs, whatever nothing made is an input."""
        given, doubted = self.with_members(self.offered), {node for node, _ in self.gaps}
        read = self.with_members(self.inputs(*self.enclosed)) if self.offered else set()
        claimed = self.with_members(self.claimed) - self.inputs(*self.steps)
        for entity in (read | claimed) - given - doubted:
            if not (self.sources(entity) or self.members[entity]):
                if entity in claimed:
                    self.gaps.add((entity, ONLY_WORKFLOW))
                elif self.value(entity) is None:
                    self.gaps.add((entity, ONLY_WORKFLOW if entity in self.claimed else NO_SOURCE))
