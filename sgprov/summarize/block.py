"""A block: some consecutive runs, merged. This is the form in which blocks are built and joined.

It maps each element of the graph to the runs it occurs in. Statements are grouped by shape and
place, so that what is left of each is the members that it mentions and a row of texts.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, compress
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from sgprov.ingest.engines import registry
from sgprov.ingest.engines.protocol import Profile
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
from sgprov.summarize.skeletons import (
    Filling,
    Skeleton,
    depends_on_holes,
    skeleton_of,
    statement_lists,
)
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
_DEFAULT_KEYS = KeyRules()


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


def _profiles_of(run: Run) -> Iterable[Profile]:
    scopes = (scope for document in run.documents for scope in document.scopes)
    marks = sorted({mark for scope in scopes for pair in scope.prefixes for mark in pair})
    return dict.fromkeys(each for mark in marks for each in registry.profiles_for(mark))


def named_graph(run: Run, keys: KeyRules) -> NamedGraph:
    """Derive all that sgprov derives from a run."""
    graph = RunGraph(run)
    for profile in _profiles_of(run):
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


@dataclass(slots=True)
class _Derived:
    """Where a run goes in a block. Any run with the same skeleton goes to the same places.

    `sets` are the runs of its members, links and marks. `groups` and `members` have an entry for
    each of the block's `own` rows about it, and then for each of its statements.
    """

    sets: list[list[int]] = field(default_factory=list)
    groups: list[StatementGroup] = field(default_factory=list)
    members: list[tuple[int, ...]] = field(default_factory=list)
    own: list[Statement] = field(default_factory=list)
    skeleton: Skeleton | None = None  # if it may serve again
    filling: Filling | None = None

    def own_rows_of(self, skeleton: Skeleton) -> list[Texts] | None:
        if self.skeleton is None:
            return None
        self.filling = self.filling or Filling(self.skeleton, self.own)
        return self.filling.rows_of(skeleton)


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
        self._derived: dict[Hashable, _Derived] = {}  # by the keys of skeletons

    @property
    def is_full(self) -> bool:
        return len(self.runs) >= MAX_RUNS or self.rows >= MAX_ROWS

    def add(self, number: int, run: Run, keys: KeyRules) -> None:
        """Merge one more run into the block."""
        self.runs[number] = RunInfo(run.name, run.digest(), run.size, run.notes_digest())
        may_repeat = keys == _DEFAULT_KEYS and all(p.suits_skeletons for p in _profiles_of(run))
        skeleton = skeleton_of(run) if may_repeat else None
        run = skeleton.run if skeleton else run
        derived = skeleton and self._derived.get(skeleton.key)
        if not (skeleton and derived and (own := derived.own_rows_of(skeleton))):
            derived = self._derive(run, keys, skeleton)
            own = [texts for _, texts in derived.own]
            if skeleton and derived.skeleton:
                self._derived[skeleton.key] = derived
        self._fill(number, run, derived, own)

    def _derive(self, run: Run, keys: KeyRules, skeleton: Skeleton | None) -> _Derived:
        graph, anchors, facts = named_graph(run, keys)
        derived = _Derived()
        if skeleton and not depends_on_holes(graph, skeleton):
            derived.skeleton = skeleton._replace(run=Run("", []))
        nodes = graph.nodes + graph.stand_ins
        self._number_members(nodes, anchors)
        del anchors
        for node in nodes:
            self._place_node(derived, node)
            del node.statements, node.key, node.iri  # a wide run needs the room
        self._place_links(derived, graph)
        if facts[1]:
            self._place_own(derived, facts, ())
        self._place_statements(derived, NOTED, 0, run.notes, {})
        for place, (scope, references) in enumerate(graph.scopes):
            members = {t: n.member if t == n.id else ~n.member for t, n in references.items()}
            self._place_statements(derived, WRITTEN, place, scope.statements, members)
            self._place_statements(derived, DERIVED, place, scope.derived, members)
        return derived

    def _fill(self, number: int, run: Run, derived: _Derived, own: list[Texts]) -> None:
        for runs in derived.sets:
            runs.append(number)
        lists = statement_lists(run)
        texts = chain(own, map(itemgetter(1), chain(*lists)))
        for group, members, row in zip(derived.groups, derived.members, texts, strict=True):
            group.runs.append(number)
            group.members.append(members)
            group.rows.append(row)
        self.rows += len(derived.groups)
        for records in (each for each in lists if each and each[0][0].type == TEXT):
            self.rows += _weight(texts for _, texts in records)
        headers = ((d, scope) for d in run.documents for scope in d.scopes)
        for place, (document, scope) in enumerate(headers):
            opening = (document.format, document.path) if scope.kind == TOP else ("", scope.id)
            prefixes = sorted(scope.prefixes, key=itemgetter(0))
            group = self.groups[GroupKey(_scope_shape(*map(itemgetter(0), prefixes)), OWN, place)]
            group.runs.append(number)
            group.members.append(())
            group.rows.append((scope.kind, *opening, *map(itemgetter(1), prefixes)))
            self.rows += 1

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

    def _place_node(self, derived: _Derived, node: RunNode) -> None:
        member = node.member
        derived.sets.append(self.members[member])
        facts, texts = node_facts(node)
        row = ("", node.opening, node.namespace, node.local, *texts)
        self._place_own(derived, (_node_shape(*facts), row), (member,))
        words = [PORT_MARK + port for port in node.ports if port != node.name] if node.ports else []
        for alias in node.aliases:
            words.append(ALIAS_MARK + alias)
        if node.dataset_namespace is not None:
            words.append(NAMESPACE_MARK + node.dataset_namespace)
        for gap in node.gaps:
            words.append(GAP_MARK + gap)
        for kind in node.declared or node.implied:
            if kind != node.kind:
                words.append(KIND_MARK + kind)
        for word in words:
            derived.sets.append(self.marks[MarkKey(member, word)])

    # The next three run for every node, edge and statement. They look keys up as plain tuples,
    # which equal the named ones, and make a named key only when it is new.

    def _place_own(self, derived: _Derived, row: Statement, members: tuple[int, ...]) -> None:
        groups: dict[Any, StatementGroup] = self.groups
        derived.groups.append(groups[row[0], OWN, 0])
        derived.members.append(members)
        derived.own.append(row)

    def _place_links(self, derived: _Derived, graph: RunGraph) -> None:
        links: dict[Any, list[int]] = self.links
        while graph.edges:
            (source, relation, target), mode = graph.edges.popitem()
            key = (source.member, relation, target.member, mode)
            if (runs := links.get(key)) is None:
                runs = links[tuple.__new__(LinkKey, key)] = []
            derived.sets.append(runs)

    def _place_statements(
        self,
        derived: _Derived,
        layer: int,
        place: int,
        records: list[Statement],
        members: dict[str, int],
    ) -> None:
        groups: dict[Any, StatementGroup] = self.groups
        derived.groups += [groups[shape, layer, place] for shape, _ in records]
        derived.members += [
            tuple([members[texts[index]] for index in shape.refs]) for shape, texts in records
        ]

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
