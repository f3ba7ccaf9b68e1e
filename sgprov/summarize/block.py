"""A block: some consecutive runs, merged. This is the form in which blocks are built and joined.

It maps each element of the graph to the runs it occurs in. Statements are grouped by shape and
place, so that what is left of each is the members that it mentions and a row of texts.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple, TypeVar

from sgprov.ingest.engines import registry
from sgprov.model.documents import TOP, Run
from sgprov.model.run_graph import RunGraph
from sgprov.model.run_node import RunNode
from sgprov.model.statements import (
    HINT,
    META,
    STRING,
    SUBJECT,
    TEXT,
    Shape,
    Statement,
    Texts,
    shape_of,
    statement,
)
from sgprov.model.vocabulary import ACTIVITY
from sgprov.summarize.facts import node_facts, run_facts, settle_facts, settle_places
from sgprov.summarize.naming import same
from sgprov.summarize.naming.keys import KeyRules
from sgprov.summarize.naming.renaming import name_stand_ins, name_with_aliases
from sgprov.summarize.rules import apply_rules
from sgprov.summarize.terms import (
    ALIAS_MARK,
    CONTENT_NAME,
    DERIVED,
    GAP_MARK,
    KIND_MARK,
    MAX_ROWS,
    MAX_RUNS,
    NAMESPACE_MARK,
    NODE_ROW,
    NOTED,
    OWN,
    PORT_MARK,
    RUN_ROW,
    SCOPE_ROW,
    WRITTEN,
    Fact,
    LinkKey,
    MarkKey,
    RunInfo,
    Supernode,
    member_of,
    ordinal_of,
    supernode_of,
)

_Key = TypeVar("_Key")


class GroupKey(NamedTuple):
    """What the statements of a group share. `place` is the number of their scope in its run."""

    shape: Shape
    layer: int
    place: int = 0


class StatementGroup(NamedTuple):
    """Three lists with an entry for each statement.

    `members` fill the node slots. One is negated (~) where the identifier is not spelled as the
    node's own, and must be kept.
    """

    runs: list[int]
    members: list[tuple[int, ...]]
    rows: list[Texts]


class _Groups(dict[GroupKey, StatementGroup]):
    def __missing__(self, key: GroupKey) -> StatementGroup:
        group = self[GroupKey(*key)] = StatementGroup([], [], [])
        return group


class Outline(NamedTuple):
    """A block's graph with classes for members. `sizes` has the runs of each class and size."""

    members: dict[int, list[int]]
    links: dict[LinkKey, list[int]]
    marks: dict[MarkKey, list[int]]
    sizes: dict[tuple[int, int], list[int]]
    edge_counts: list[int]  # the recorded edges of each run


class NamedGraph(NamedTuple):
    """`anchors` gives the neighbour that a node was named after, and `facts` is the run's row."""

    graph: RunGraph
    anchors: dict[RunNode, RunNode]
    facts: Statement


def named_graph(run: Run, keys: KeyRules) -> NamedGraph:
    """Derive all that sgprov derives from a run."""
    graph = RunGraph(run)
    marks = sorted(graph.namespaces | graph.prefixes)
    for profile in dict.fromkeys(each for mark in marks for each in registry.profiles_for(mark)):
        profile.apply(graph)
    settle_facts(graph)
    same.apply(keys.same, graph.nodes)
    apply_rules(graph)
    settle_places(graph)
    anchors = name_with_aliases(graph)
    facts = statement(RUN_ROW, [(fact.value, HINT, text) for fact, text in run_facts(graph)])
    keys.apply(graph.nodes)
    name_stand_ins(graph)
    return NamedGraph(graph, anchors, facts)


class Block:
    def __init__(self) -> None:
        self.runs: dict[int, RunInfo] = {}
        self.supernodes: list[Supernode] = []
        self.members: dict[int, list[int]] = defaultdict(list)
        self.links: dict[LinkKey, list[int]] = defaultdict(list)
        self.marks: dict[MarkKey, list[int]] = defaultdict(list)
        self.groups: dict[GroupKey, StatementGroup] = _Groups()
        self.rows = 0
        self._numbers: dict[tuple[str, str], int] = {}

    @property
    def is_full(self) -> bool:
        return len(self.runs) >= MAX_RUNS or self.rows >= MAX_ROWS

    def add(self, number: int, run: Run, keys: KeyRules) -> None:
        """Merge one more run into the block."""
        self.runs[number] = RunInfo(run.name, run.digest(), run.size, run.notes_digest())
        graph, anchors, (run_shape, run_facts) = named_graph(run, keys)
        nodes = graph.nodes + graph.stand_ins
        self._number_members(nodes, anchors)
        del anchors
        self._add_statements(number, NOTED, 0, run.notes, {})
        for node in nodes:
            self._add_node(number, node)
            del node.statements, node.key, node.iri  # a wide run needs the room
        self._add_links(number, graph)
        if run_facts:
            self._add_row(number, GroupKey(run_shape, OWN), run_facts)
        headers = [(d, scope) for d in run.documents for scope in d.scopes]
        for place, (scope, references) in enumerate(graph.scopes):
            document = headers[place][0]
            opening = (document.format, document.path) if scope.kind == TOP else ("", scope.id)
            prefixes = sorted(scope.prefixes, key=lambda pair: pair[0])
            shape = _scope_shape(*[name for name, _ in prefixes])
            header = (scope.kind, *opening, *[iri for _, iri in prefixes])
            self._add_row(number, GroupKey(shape, OWN, place), header)
            members = {t: n.member if t == n.id else ~n.member for t, n in references.items()}
            self._add_statements(number, WRITTEN, place, scope.statements, members)
            self._add_statements(number, DERIVED, place, scope.derived, members)

    def _supernode(self, kind: str, key: str, name: str) -> int:
        number = self._numbers.get((kind, key))
        if number is None:
            number = self._numbers[kind, key] = len(self.supernodes)
            self.supernodes.append(Supernode(kind, key, name))
        return number

    def _number_members(self, nodes: list[RunNode], anchors: dict[RunNode, RunNode]) -> None:
        """Order the members of a supernode so that like runs get like links, which saves space."""
        namesakes: dict[int, list[RunNode]] = {}
        for node in nodes:
            number = self._supernode(node.kind, node.key, node.name)
            namesakes.setdefault(number, []).append(node)
            node.member = member_of(number)
        if len(namesakes) == len(nodes):
            return

        def position(node: RunNode) -> tuple[bool, str, int, str]:
            anchor = anchors.get(node)
            after = (ordinal_of(anchor.member), anchor.name) if anchor else (0, "")
            return node.original is not None, node.starts[0] if node.starts else "", *after

        def turn(group: list[RunNode]) -> tuple[bool, bool, bool]:
            first, anchor = group[0], anchors.get(group[0])
            inherits = anchor is not None and anchor.kind != ACTIVITY
            return first.kind != ACTIVITY, inherits, first.name.startswith(CONTENT_NAME)

        for group in sorted((group for group in namesakes.values() if len(group) > 1), key=turn):
            for ordinal, node in enumerate(sorted(group, key=position)):
                node.member = member_of(supernode_of(node.member), ordinal)

    def _add_node(self, number: int, node: RunNode) -> None:
        member = node.member
        self.members[member].append(number)
        facts, texts = node_facts(node)
        row = ("", node.opening, node.namespace, node.local, *texts)
        self._add_row(number, (_node_shape(*facts), OWN, 0), row, (member,))
        for port in node.ports:
            if port != node.name:
                self.marks[MarkKey(member, PORT_MARK + port)].append(number)
        for alias in node.aliases:
            self.marks[MarkKey(member, ALIAS_MARK + alias)].append(number)
        if node.dataset_namespace is not None:
            self.marks[MarkKey(member, NAMESPACE_MARK + node.dataset_namespace)].append(number)
        for gap in node.gaps:
            self.marks[MarkKey(member, GAP_MARK + gap)].append(number)
        for kind in node.declared or node.implied:
            if kind != node.kind:
                self.marks[MarkKey(member, KIND_MARK + kind)].append(number)

    def _add_row(self, number: int, key: Any, texts: Texts, members: tuple[int, ...] = ()) -> None:
        group = self.groups[key]
        group.runs.append(number)
        group.members.append(members)
        group.rows.append(texts)
        self.rows += 1

    # The next two run for every edge and statement. They look keys up as plain tuples, which equal
    # the named ones, and make a named key only when it is new.

    def _add_links(self, number: int, graph: RunGraph) -> None:
        links: dict[Any, list[int]] = self.links
        while graph.edges:
            (source, relation, target), mode = graph.edges.popitem()
            key = (source.member, relation, target.member, mode)
            if (runs := links.get(key)) is None:
                links[tuple.__new__(LinkKey, key)] = [number]
            else:
                runs.append(number)

    def _add_statements(
        self, number: int, layer: int, place: int, records: list[Statement], members: dict[str, int]
    ) -> None:
        groups: dict[Any, StatementGroup] = self.groups
        for shape, texts in records:
            runs, mentioned, rows = groups[shape, layer, place]
            runs.append(number)
            mentioned.append(tuple([members[texts[index]] for index in shape.refs]))
            rows.append(texts)
        self.rows += len(records)
        if records and records[0][0].type == TEXT:
            self.rows += _weight(texts for _, texts in records)

    def absorb(self, other: Block, numbers: Mapping[int, int]) -> None:
        """Take in the runs of another block that `numbers` lists, under their new numbers.

        This one operation joins blocks, drops runs and renumbers them.
        """
        self.runs.update({new: other.runs[old] for old, new in numbers.items()})
        moved: dict[int, int] = {}
        for member, runs in other.members.items():
            if kept := [numbers[run] for run in runs if run in numbers]:
                supernode = self._supernode(*other.supernodes[supernode_of(member)])
                moved[member] = member_of(supernode, ordinal_of(member))
                moved[~member] = ~moved[member]
                self.members[moved[member]] += kept

        def moved_link(link: LinkKey) -> LinkKey:
            return LinkKey(moved[link.source], link.relation, moved[link.target], link.mode)

        _move(other.links, self.links, numbers, moved_link)
        _move(other.marks, self.marks, numbers, lambda mark: MarkKey(moved[mark.member], mark.word))
        for key, (runs, mentioned, rows) in other.groups.items():
            if any(kept := list(map(numbers.__contains__, runs))):
                group, rows = self.groups[key], list(compress(rows, kept))
                new = {
                    members: tuple([moved[member] for member in members])
                    for members in set(compress(mentioned, kept))
                }
                group.runs.extend(map(numbers.__getitem__, compress(runs, kept)))
                group.members.extend(map(new.__getitem__, compress(mentioned, kept)))
                group.rows.extend(rows)
                self.rows += len(rows) + (_weight(rows) if key.shape.type == TEXT else 0)


def _weight(files: Iterable[Texts]) -> int:
    """Return how many rows some whole files count for."""
    return sum(len(texts[-1]) for texts in files) // 400


def _move(
    source: dict[_Key, list[int]],
    target: dict[_Key, list[int]],
    numbers: Mapping[int, int],
    translate: Callable[[_Key], _Key],
) -> None:
    for key, runs in source.items():
        if kept := [numbers[run] for run in runs if run in numbers]:
            target[translate(key)] += kept


@lru_cache(maxsize=1024)
def _node_shape(*facts: Fact) -> Shape:
    identifier = (("@id", SUBJECT), ("opening", META), ("namespace", META), ("local", META))
    return shape_of(NODE_ROW, (*identifier, *((fact.value, HINT) for fact in facts)))


@lru_cache(maxsize=1024)
def _scope_shape(*prefixes: str) -> Shape:
    opening = (("kind", META), ("format", META), ("path or id", META))
    return shape_of(SCOPE_ROW, (*opening, *((name, STRING) for name in prefixes)))
