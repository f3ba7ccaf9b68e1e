"""A block: some consecutive runs, merged. This is the form in which blocks are built and joined.

Everything in it maps an element to the runs it occurs in. A member is a number that holds its
supernode and its ordinal. Statements are grouped by shape, place and the members they mention, so
that what is left of each is a row of texts.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple, TypeAlias, TypeVar

from sgprov.model.documents import TOP, Run
from sgprov.model.statements import (
    HINT,
    META,
    STRING,
    SUBJECT,
    Shape,
    Statement,
    Texts,
    shape_of,
    statement,
)
from sgprov.model.vocabulary import ACTIVITY
from sgprov.summarize.facts import STORED_FACTS, settle_facts
from sgprov.summarize.graph import Graph, Node
from sgprov.summarize.naming.default import name_nodes
from sgprov.summarize.naming.keys import KeyRules
from sgprov.summarize.profiles import apply_profiles
from sgprov.summarize.rules.corrections import correct
from sgprov.summarize.terms import (
    CONTENT_NAME,
    DERIVED,
    KIND_MARK,
    MAX_ROWS,
    MAX_RUNS,
    NODE_ROW,
    ORDINAL_BITS,
    ORDINAL_MASK,
    OWN,
    PORT_MARK,
    RUN_ROW,
    SCOPE_ROW,
    WRITTEN,
    RunInfo,
    Supernode,
)

# Shape, layer, place (the number of the scope in its run), and the member in each node slot. A
# member is negated (~) where the identifier is not spelled as the node's own, and must be kept.
GroupKey: TypeAlias = tuple[Shape, int, int, tuple[int, ...]]
_Key = TypeVar("_Key")


class Group(NamedTuple):
    """A row of texts for each entry of `runs`. A run is listed once for each of its rows."""

    runs: list[int]
    rows: list[Texts]


def named_graph(run: Run, keys: KeyRules) -> tuple[Graph, dict[Node, Node], Statement]:
    """Return a run's corrected and named graph, its nodes' anchors, and the facts of the run."""
    graph = Graph(run)
    apply_profiles(graph)
    facts = settle_facts(graph)
    correct(graph)
    anchors = name_nodes(graph)
    keys.apply(graph.nodes)
    return graph, anchors, statement(RUN_ROW, facts) if facts else (shape_of(RUN_ROW, ()), ())


class Block:
    def __init__(self) -> None:
        self.runs: dict[int, RunInfo] = {}
        self.supernodes: list[Supernode] = []
        self.members: dict[int, list[int]] = defaultdict(list)
        self.links: dict[tuple[int, str, int, int], list[int]] = defaultdict(list)
        self.marks: dict[tuple[int, str], list[int]] = defaultdict(list)
        self.groups: dict[GroupKey, Group] = {}
        self.rows = 0
        self._numbers: dict[tuple[str, str], int] = {}

    @property
    def is_full(self) -> bool:
        return len(self.runs) >= MAX_RUNS or self.rows >= MAX_ROWS

    def add(self, number: int, run: Run, keys: KeyRules) -> None:
        """Merge one more run into the block."""
        graph, anchors, facts = named_graph(run, keys)
        self.runs[number] = RunInfo(run.name, run.digest(), run.size)
        self._number_members(graph.nodes, anchors)
        for node in graph.nodes:
            self._add_node(number, node)
        links = self.links
        for (source, relation, target), mode in graph.edges.items():
            links[source.member, relation, target.member, mode].append(number)
        if facts[1]:
            self._add_row(number, (facts[0], OWN, 0, ()), facts[1])
        headers = [(d, scope) for d in run.documents for scope in d.scopes]
        for place, (scope, references) in enumerate(graph.scopes):
            document = headers[place][0]
            opening = (document.format, document.path) if scope.kind == TOP else ("", scope.id)
            prefixes = sorted(scope.prefixes, key=lambda pair: pair[0])
            shape = _scope_shape(*[name for name, _ in prefixes])
            header = (scope.kind, *opening, *[iri for _, iri in prefixes])
            self._add_row(number, (shape, OWN, place, ()), header)
            members = {t: n.member if t == n.id else ~n.member for t, n in references.items()}
            self._add_statements(number, WRITTEN, place, scope.statements, members)
            self._add_statements(number, DERIVED, place, scope.derived, members)

    def _supernode(self, kind: str, key: str, name: str) -> int:
        number = self._numbers.get((kind, key))
        if number is None:
            number = self._numbers[kind, key] = len(self.supernodes)
            self.supernodes.append(Supernode(kind, key, name))
        return number

    def _number_members(self, nodes: list[Node], anchors: dict[Node, Node]) -> None:
        """Order the members of a supernode so that like runs get like links, which saves space."""
        namesakes: dict[int, list[Node]] = {}
        for node in nodes:
            number = self._supernode(node.kind, node.key, node.name)
            namesakes.setdefault(number, []).append(node)
            node.member = number << ORDINAL_BITS
        if len(namesakes) == len(nodes):
            return

        def position(node: Node) -> tuple[str, int, str]:
            anchor = anchors.get(node)
            after = (anchor.member & ORDINAL_MASK, anchor.name) if anchor else (0, "")
            return node.fact("start") or "", *after

        def turn(group: list[Node]) -> tuple[bool, bool, bool]:
            first, anchor = group[0], anchors.get(group[0])
            inherits = anchor is not None and anchor.kind != ACTIVITY
            return first.kind != ACTIVITY, inherits, first.name.startswith(CONTENT_NAME)

        for group in sorted((group for group in namesakes.values() if len(group) > 1), key=turn):
            for ordinal, node in enumerate(sorted(group, key=position)):
                node.member += ordinal

    def _add_node(self, number: int, node: Node) -> None:
        member = node.member
        self.members[member].append(number)
        names, texts = [], ["", node.opening, node.namespace, node.local]
        for fact in STORED_FACTS if node.facts else ():
            if fact in node.facts:
                values = node.facts[fact]
                for text in values if len(values) == 1 else sorted(set(values)):
                    names.append(fact)
                    texts.append(text)
        self._add_row(number, (_node_shape(*names), OWN, 0, (member,)), tuple(texts))
        for port in node.ports:
            if port != node.name:
                self.marks[member, PORT_MARK + port].append(number)
        for kind in node.declared or node.implied:
            if kind != node.kind:
                self.marks[member, KIND_MARK + kind].append(number)

    def _add_row(self, number: int, key: GroupKey, texts: Texts) -> None:
        group = self.groups.get(key)
        if group is None:
            group = self.groups[key] = Group([], [])
        group.runs.append(number)
        group.rows.append(texts)
        self.rows += 1

    def _add_statements(
        self, number: int, layer: int, place: int, records: list[Statement], members: dict[str, int]
    ) -> None:
        """`_add_row` for many, written out because it runs for every statement."""
        groups = self.groups
        for shape, texts in records:
            key = (shape, layer, place, tuple([members[texts[index]] for index in shape.refs]))
            group = groups.get(key)
            if group is None:
                group = groups[key] = Group([], [])
            group[0].append(number)
            group[1].append(texts)
        self.rows += len(records)

    def absorb(self, other: Block, numbers: Mapping[int, int]) -> None:
        """Take in the runs of another block that `numbers` lists, under their new numbers.

        This one operation joins blocks, drops runs and renumbers them.
        """
        self.runs.update({new: other.runs[old] for old, new in numbers.items()})
        moved: dict[int, int] = {}
        for member, runs in other.members.items():
            if kept := [numbers[run] for run in runs if run in numbers]:
                supernode = self._supernode(*other.supernodes[member >> ORDINAL_BITS])
                moved[member] = supernode << ORDINAL_BITS | member & ORDINAL_MASK
                moved[~member] = ~moved[member]
                self.members[moved[member]] += kept
        _move(other.links, self.links, numbers, lambda k: (moved[k[0]], k[1], moved[k[2]], k[3]))
        _move(other.marks, self.marks, numbers, lambda key: (moved[key[0]], key[1]))
        for (shape, layer, place, members), (runs, rows) in other.groups.items():
            if kept := [numbers[run] for run in runs if run in numbers]:
                key = (shape, layer, place, tuple([moved[member] for member in members]))
                group = self.groups.setdefault(key, Group([], []))
                group.runs.extend(kept)
                if len(kept) < len(runs):
                    rows = [row for run, row in zip(runs, rows, strict=True) if run in numbers]
                group.rows.extend(rows)
                self.rows += len(kept)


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
def _node_shape(*facts: str) -> Shape:
    identifier = (("@id", SUBJECT), ("opening", META), ("namespace", META), ("local", META))
    return shape_of(NODE_ROW, (*identifier, *((fact, HINT) for fact in facts)))


@lru_cache(maxsize=1024)
def _scope_shape(*prefixes: str) -> Shape:
    opening = (("kind", META), ("format", META), ("path or id", META))
    return shape_of(SCOPE_ROW, (*opening, *((name, STRING) for name in prefixes)))
