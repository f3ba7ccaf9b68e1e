"""The graph of a whole summary: its blocks' members and links, with their run sets joined."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from bitarray import bitarray

from sgprov.compress.runset import RunSet, count_shared, span, union, window
from sgprov.errors import QueryError, did_you_mean
from sgprov.model.kinds import RECORDED_MODES, Bond, EdgeMode, GapKind, Reason
from sgprov.model.vocabulary import (
    DEPENDENCIES,
    GENERATED,
    INFERRED,
    RELATIONS,
    USED,
    inferred_by,
    split_relation,
)
from sgprov.queries.results import Edge, Node
from sgprov.queries.snapshot.instances import Instances, united, without
from sgprov.queries.snapshot.joiner import Joiner, Narrowed
from sgprov.queries.snapshot.stand_ins import StandIns
from sgprov.store.state import State
from sgprov.summarize.terms import (
    ALIAS_MARK,
    GAP_MARK,
    KIND_MARK,
    NAMESPACE_MARK,
    PORT_MARK,
    supernode_of,
)

EdgeKey: TypeAlias = tuple[int, str, int]  # source supernode, relation, target supernode
UP, DOWN = "up", "down"
_BitSteps: TypeAlias = tuple[bitarray, list[tuple[int, bitarray]]]
_MOST_IN_FRAME = 1000  # members. A larger graph takes longer to prepare than to walk once


class MembersNeededError(Exception):
    """A question that was put to classes needs to tell their nodes apart."""


class Link(NamedTuple):
    """The `relation` of an inferred link holds its reason too: see `split_relation`."""

    source: int
    relation: str
    target: int
    mode: int
    runs: RunSet

    @property
    def is_recorded(self) -> bool:
        return self.mode in RECORDED_MODES


class Arc(NamedTuple):
    """A link as a walk sees it: the member that it leads to."""

    other: int
    relation: str
    runs: RunSet


class Follow(NamedTuple):
    """Which links a traversal takes."""

    relations: frozenset[str] = DEPENDENCIES
    as_recorded: bool = False

    @classmethod
    def of(cls, relations: Sequence[str], all_relations: bool, as_recorded: bool) -> Follow:
        if all_relations and relations:
            raise QueryError("choose either some relations or all relations")
        chosen = frozenset(RELATIONS if all_relations else map(relation_named, relations))
        return cls(chosen or DEPENDENCIES, as_recorded)

    @property
    def infers(self) -> bool:
        """Tell whether it takes the edges that rules inferred."""
        return INFERRED in self.relations and not self.as_recorded

    def among(self, links: Iterable[Link]) -> list[Link]:
        """Return the links that it takes."""
        modes = {EdgeMode.RECORDED, EdgeMode.ADDED if self.infers else EdgeMode.REPLACED} | (
            {EdgeMode.SHADOWED} if self.as_recorded else set()
        )
        words = self.relations | {inferred_by(reason) for reason in Reason}
        return [link for link in links if link.mode in modes and link.relation in words]


GENERATION = Follow(frozenset({"wasGeneratedBy"}), as_recorded=True)  # whatever a step claims


def relation_named(text: str) -> str:
    for relation in RELATIONS:
        if relation.lower() == text.lower().removeprefix("prov:"):
            return relation
    hint = did_you_mean(text, RELATIONS) or f"; choose from {', '.join(RELATIONS)}"
    raise QueryError(f"unknown relation {text!r}{hint}")


class SummaryGraph:
    """`members` are the nodes of the record, and `walked` are those and the stand-ins.

    With `only`, it has the nodes of those runs, and the names of all. With `by_class`, a member of
    a block that has outlines is a class of nodes that are alike for a walk in that direction: count
    nodes with `count`.
    """

    def __init__(
        self, state: State, joiner: Joiner, only: RunSet | None = None, by_class: str | None = None
    ) -> None:
        self._by_class = by_class
        self._extra: dict[int, list[tuple[int, RunSet]]] = {}  # a class's nodes beyond the first
        self._totals: dict[int, int] = {}
        with state.decoding():
            read = []
            for block in state.holding(only):
                part = by_class if by_class and block.has_outline else "graph"
                elements = block.elements(part, only)
                pool = block.pool if only is None else Narrowed(block.pool, only)
                for member, size, number in elements.sizes:
                    self._extra.setdefault(member, []).append((size - 1, pool[number]))
                read.append((pool, elements))
            members = joiner.of_elements([(pool, own.members) for pool, own in read])
            links = joiner.of_elements([(pool, own.links) for pool, own in read])
            marks = joiner.of_elements([(pool, own.marks) for pool, own in read])
            self.walked: Instances = {member: members[member] for member in sorted(members)}
            new = tuple.__new__
            self.links = [new(Link, (*link, runs)) for link, runs in links.items()]
            internal = EdgeMode.INTERNAL
            self.stand_ins = StandIns(pair for pair in links.items() if pair[0].mode == internal)
            self.walked_of = self.members_of = _by_supernode(self.walked)
            self.members = self.walked
            if self.stand_ins.all:
                self.members = without(self.walked, self.stand_ins.all)
                self.members_of = {n: {} for n in self.walked_of} | _by_supernode(self.members)
            if only is not None:
                absent: dict[int, Instances] = {number: {} for number in state.supernodes}
                self.walked_of, self.members_of = absent | self.walked_of, absent | self.members_of
            if missing := self.members_of.keys() - state.supernodes.keys():
                raise ValueError(f"supernode {min(missing)} is missing")
        self.names = {number: state.supernodes[number].name for number in self.members_of}
        self.kinds = {number: state.supernodes[number].kind for number in self.members_of}
        self.ids = {name: number for number, name in self.names.items()}
        self.ports: dict[str, Instances] = {}
        self.further_kinds: dict[str, Instances] = {}
        self.aliases: dict[str, Instances] = {}
        gaps: dict[str, Instances] = {}
        self.namespaces: dict[str, Instances] = {}
        by_lead = {
            NAMESPACE_MARK: self.namespaces,
            PORT_MARK: self.ports,
            KIND_MARK: self.further_kinds,
            ALIAS_MARK: self.aliases,
            GAP_MARK: gaps,
        }
        for (member, word), runs in marks.items():
            lead, space, rest = word.partition(" ")
            by_lead.get(lead + space, {}).setdefault(rest, {})[member] = runs
        with state.decoding():
            self.gaps = {GapKind(word): places for word, places in gaps.items()}
        self._steps: dict[tuple[Follow, str], dict[int, list[Arc]]] = {}
        self._bit_steps: dict[tuple[Follow, str], dict[int, _BitSteps]] = {}
        self._orders: dict[tuple[Follow, str], dict[int, int]] = {}

    def name_of(self, member: int) -> str:
        return self.names[supernode_of(member)]

    def kind_of(self, member: int) -> str:
        return self.kinds[supernode_of(member)]

    def count(self, member: int, runs: RunSet) -> int:
        """Return how many nodes a member stands for, in some of its runs."""
        if member not in self._extra:
            return len(runs)
        is_whole = runs == self.walked[member]
        if is_whole and member in self._totals:
            return self._totals[member]
        total = len(runs) + sum(more * count_shared(own, runs) for more, own in self._extra[member])
        if is_whole:
            self._totals[member] = total
        return total

    def of_kind(self, kind: str) -> Instances:
        """Return the nodes of a kind, with those that have it as a further kind."""
        own = {m: runs for m, runs in self.members.items() if self.kind_of(m) == kind}
        return own | self.further_kinds.get(kind, {})

    def steps(self, follow: Follow, direction: str) -> dict[int, list[Arc]]:
        """Return for each member the links that lead on from it."""
        if self._by_class not in (None, direction):
            raise MembersNeededError
        if (follow, direction) not in self._steps:
            steps = self._steps[follow, direction] = {}
            for source, relation, target, _, runs in follow.among(self.links):
                here, there = (source, target) if direction == UP else (target, source)
                steps.setdefault(here, []).append(tuple.__new__(Arc, (there, relation, runs)))
        return self._steps[follow, direction]

    @cached_property
    def frame(self) -> tuple[int, int] | None:
        """The span that the sets of all members have, if the graph is small and they have one."""
        spans = set(map(span, self.walked.values() if len(self.walked) <= _MOST_IN_FRAME else ()))
        return spans.pop() if len(spans) == 1 else None

    def bit_steps(self, follow: Follow, direction: str) -> dict[int, _BitSteps]:
        """Return each member's runs and steps, as bits of the frame."""
        if (follow, direction) not in self._bit_steps:
            frame, steps = self.frame or (0, 0), self.steps(follow, direction)
            self._bit_steps[follow, direction] = {
                member: (
                    window(runs, *frame),
                    [(arc.other, window(arc.runs, *frame)) for arc in steps.get(member, ())],
                )
                for member, runs in self.walked.items()
            }
        return self._bit_steps[follow, direction]

    def plain_steps(self, follow: Follow) -> dict[int, list[Arc]]:
        """Return the steps upstream without their reasons, as a path names them."""
        if (follow, "plain") not in self._steps:
            self._steps[follow, "plain"] = {
                member: [
                    step._replace(relation=INFERRED) if " " in step.relation else step
                    for step in steps
                ]
                for member, steps in self.steps(follow, UP).items()
            }
        return self._steps[follow, "plain"]

    def order(self, follow: Follow, direction: str) -> dict[int, int]:
        """Rank the members so that steps lead to higher ranks, except those that close a cycle."""
        if (follow, direction) not in self._orders:
            steps = self.steps(follow, direction)
            ranks: dict[int, int] = {}
            seen = set()
            stack = [(-1, iter(self.walked))]
            while stack:
                member, ahead = stack[-1]
                for other in ahead:
                    if other not in seen:
                        seen.add(other)
                        stack.append((other, iter([step.other for step in steps.get(other, ())])))
                        break
                else:
                    ranks[member] = -len(ranks)
                    stack.pop()
            self._orders[follow, direction] = ranks
        return self._orders[follow, direction]

    @cached_property
    def superedges(self) -> dict[EdgeKey, RunSet]:
        """The recorded superedges, in the order of their names."""
        return self.merged(link for link in self.links if link.is_recorded)

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """The same, as results show them."""
        return self.as_edges(self.superedges)

    @cached_property
    def namespace_of(self) -> dict[int, str]:
        """The namespace of each supernode that is a dataset. It may be empty."""
        spaces = sorted(self.namespaces.items(), reverse=True)
        return {supernode_of(member): name for name, own in spaces for member in own}

    @cached_property
    def workflows(self) -> Instances:
        """The activities that enclose others. A task that reads or writes tables itself, while
        its parts touch none, is a step."""
        bonds = [link for link in self.links if link.relation == Bond.PART_OF]
        around = united(*({link.target: link.runs} for link in bonds))
        if not (around and self.namespaces):
            return around
        ends = {USED: itemgetter(0), GENERATED: itemgetter(2)}
        own = [link for link in self.links if link.relation in ends]
        touching = united(*({ends[link.relation](link): link.runs} for link in own))
        busy = united(touching, around)
        with_data = united(
            *({b.target: b.runs & busy[b.source]} for b in bonds if b.source in busy)
        )
        made = (link for link in Follow(GENERATION.relations).among(own) if link.is_recorded)
        makers = united(*({link.target: link.runs} for link in made))
        return without(around, united(makers, without(touching, with_data)))

    def flow(self, runs: RunSet) -> tuple[Edge, ...]:
        """Return the edges that lineage follows, less a workflow's use of what its steps use."""
        around = self.workflows
        links = Follow().among(self.links)
        handed_on = {supernode_of(link.target) for link in links if link.source not in around}
        kept = []
        for link in links:
            own = link.runs & runs
            if link.source in around and supernode_of(link.target) in handed_on:
                own -= around[link.source]
            if own:
                kept.append(link._replace(runs=own))
        return self.as_edges(self.merged(kept))

    def merged(self, links: Iterable[Link]) -> dict[EdgeKey, RunSet]:
        pieces = defaultdict(list)
        for source, relation, target, _, runs in links:
            pieces[supernode_of(source), relation, supernode_of(target)].append(runs)
        order = sorted(pieces, key=lambda key: (self.names[key[0]], key[1], self.names[key[2]]))
        return {key: union(pieces[key]) for key in order}

    def edge_name(self, key: EdgeKey) -> str:
        return f"{self.names[key[0]]} {key[1]} {self.names[key[2]]}"

    def as_nodes(self, instances: Instances) -> tuple[Node, ...]:
        """Show instances by supernode, in the order of their names."""
        sets: dict[int, list[RunSet]] = {}
        more: dict[int, int] = defaultdict(int)
        for member, runs in instances.items():
            sets.setdefault(supernode_of(member), []).append(runs)
        for member in self._extra.keys() & instances.keys() if self._extra else ():
            runs = instances[member]
            more[supernode_of(member)] += self.count(member, runs) - len(runs)
        names, kinds = self.names, self.kinds
        return tuple(
            [
                Node(names[n], kinds[n], each[0], len(each[0]) + more[n])
                if len(each := sets[n]) == 1
                else Node(names[n], kinds[n], union(each), sum(map(len, each)) + more[n])
                for n in sorted(sets, key=names.__getitem__)
            ]
        )

    def as_edges(self, edges: Mapping[EdgeKey, RunSet]) -> tuple[Edge, ...]:
        names = self.names
        rows = sorted(
            [(names[s], relation, names[t], runs) for (s, relation, t), runs in edges.items()]
        )
        return tuple([as_edge(*row) for row in rows])


def as_edge(source: str, word: str, target: str, runs: RunSet) -> Edge:
    relation, reason = split_relation(word) if " " in word else (word, None)
    return Edge(source, relation, target, runs, reason=reason)


def _by_supernode(instances: Instances) -> dict[int, Instances]:
    found: dict[int, Instances] = {}
    for member, runs in instances.items():
        found.setdefault(supernode_of(member), {})[member] = runs
    return found
