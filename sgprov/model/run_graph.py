"""The graph of one run: its nodes, told apart by full IRI, and the edges that its records state."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from sgprov.model import hints
from sgprov.model.documents import Run, Scope, is_blank, split_identifier
from sgprov.model.hints import CONNECTION, Taker
from sgprov.model.kinds import Bond, EdgeMode, Reason
from sgprov.model.parts import Connection, Overview, Port, Read, Write
from sgprov.model.run_node import RunNode
from sgprov.model.statements import (
    HINT,
    HINTS,
    LOOSE,
    Shape,
    Statement,
    is_node,
    is_qualified_name,
    is_value,
)
from sgprov.model.vocabulary import (
    ACTIVITY,
    AGENT,
    ALL_TYPES,
    EDGE_RELATIONS,
    ENTITY,
    FURTHER_EDGES,
    KINDS,
    USED,
    inferred_by,
)

_CONTENT, _FILE, _STATUS = map(hints.every, ("contents", "files", "statuses"))
_PATH = hints.every("said_paths")
_STARTED, _ENDED = hints.every("other_starts"), hints.every("other_ends")
# Attributes that say something special about a node, by their name without its prefix.
_FACTS = {
    **dict.fromkeys(("sha1", "sha256", "sha512", "md5", "checksum", "hash"), _CONTENT),
    **dict.fromkeys(("basename", "filename", "fileName", "alternateName"), _FILE),
    **dict.fromkeys(("status", "hasStatus"), _STATUS),
    **dict.fromkeys(("startTime", "startedAtTime", "hasStartTime", "executionStartTime"), _STARTED),
    **dict.fromkeys(("endTime", "endedAtTime", "hasEndTime", "executionEndTime"), _ENDED),
    "location": hints.every("locations"),
}
# Further ones that people use, in lower case and with no `_` or `-`. Readers say these by hints.
_ALGORITHMS = ("md5", "sha1", "sha256", "sha512")
_SPELLINGS = {
    **{name + end: _CONTENT for name in _ALGORITHMS for end in ("", "sum", "hash", "checksum")},
    **dict.fromkeys(("hash", "checksum", "digest", "contenthash", "filehash"), _CONTENT),
    **dict.fromkeys(
        ("location", "path", "filepath", "fullpath", "abspath", "absolutepath", "filename"),
        _PATH,
    ),
    **dict.fromkeys(("status", "state", "outcome"), _STATUS),
    **dict.fromkeys(("exitcode", "exitstatus", "returncode"), hints.every("exit_codes")),
}
_PROV_FACTS = {
    "prov:value": hints.every("values"),
    "prov:startTime": hints.every("starts"),
    "prov:endTime": hints.every("ends"),
    "prov:label": hints.every("labels"),
}
TIME_TAKERS = frozenset(
    {_STARTED, _ENDED, _PROV_FACTS["prov:startTime"], _PROV_FACTS["prov:endTime"]}
)
WORD_TAKERS = frozenset({_FILE, _PROV_FACTS["prov:value"]})
_EVENT_FACTS = {"wasStartedBy": _STARTED, "wasEndedBy": _ENDED}
_ALONE = {kind: (kind,) for kind in KINDS}  # nodes of one kind share the tuple
_TO_WHOLE = (hints.PART_OF, "isPartOf", "wasPartOf", "wasPartOfWorkflowRun")


RunEdge: TypeAlias = tuple[RunNode, str, RunNode]


class References(dict[str, RunNode]):
    """The nodes that the identifiers of one scope stand for."""

    def __init__(
        self, nodes: dict[object, RunNode], namespaces: dict[str, str], document: int
    ) -> None:
        self._nodes = nodes
        self._namespaces = namespaces
        self._document = document

    def __missing__(self, text: str) -> RunNode:
        opening, namespace, local = split_identifier(text, self._namespaces)
        identity = (self._document, text) if not opening and is_blank(text) else namespace + local
        node = self._nodes.get(identity)
        if node is None:
            node = self._nodes[identity] = RunNode(text, opening, namespace, local)
        self[text] = node
        return node

    def existing(self, text: str) -> RunNode | None:
        _, namespace, local = split_identifier(text, self._namespaces)
        return self._nodes.get(namespace + local)


class Meaning(NamedTuple):
    """What the statements of one shape contribute to a graph, as indexes into their texts."""

    declares: str
    implied: tuple[tuple[int, str], ...]
    edges: tuple[tuple[int, str, int], ...]
    roles: tuple[int, ...]
    edge_hints: tuple[tuple[str, int], ...]
    facts: tuple[tuple[int, Taker, int], ...]  # the node, what takes the text, and the text
    parts: tuple[tuple[int, int], ...]  # part, whole


@lru_cache(maxsize=8192)
def meaning_of(shape: Shape) -> Meaning:
    arguments = ALL_TYPES[shape.type].arguments if shape.type in ALL_TYPES else {}
    at = {
        name: [index for index in shape.by_name.get(name, ()) if index in shape.refs]
        for name in arguments
    }
    implied = [(i, kind) for name, kind in arguments.items() for i in at[name] if kind in KINDS]
    edges: list[tuple[int, str, int]] = []
    facts: list[tuple[int, Taker, int]] = []
    parts: list[tuple[int, int]] = []
    if shape.subject is not None:
        facts, parts = _about_subject(shape, shape.subject)
    elif arguments:
        first, second, *_ = arguments
        targets = [(second, EDGE_RELATIONS.get(shape.type, shape.type))]
        targets += [FURTHER_EDGES[shape.type]] if shape.type in FURTHER_EDGES else []
        edges = [
            (i, relation, j) for name, relation in targets for i in at[first] for j in at[name]
        ]
        if shape.type in _EVENT_FACTS:
            times = shape.by_name.get("prov:time", ())
            facts = [(i, _EVENT_FACTS[shape.type], j) for i in at[first] for j in times]
        if shape.type == "wasStartedBy":
            parts = [(i, j) for i in at[first] for j in at["prov:starter"]]
    return Meaning(
        shape.type if shape.type in KINDS and shape.subject is not None else "",
        tuple(implied),
        tuple(edges),
        tuple(shape.by_name.get("prov:role", ())),
        tuple((name, i) for i, (name, form) in enumerate(shape.slots) if edges and form == HINT),
        tuple(facts),
        tuple(parts),
    )


@lru_cache(maxsize=8192)
def _spelled(attribute: str) -> Taker | None:
    return _SPELLINGS.get(re.sub("[_-]", "", re.split("[:#/]", attribute.rstrip(">"))[-1].lower()))


def names_a_path(attribute: str) -> bool:
    return _spelled(attribute) is _PATH


def _about_subject(
    shape: Shape, subject: int
) -> tuple[list[tuple[int, Taker, int]], list[tuple[int, int]]]:
    facts, parts = [], []
    for index, (name, form) in enumerate(shape.slots):
        local = re.split("[:#/]", name.rstrip(">"))[-1]
        if index == subject:
            continue
        if is_node(form) or is_qualified_name(form):
            parts += [(index, subject)] if local == "hasPart" else []
            parts += [(subject, index)] if local in _TO_WHOLE else []
        fact = _PROV_FACTS.get(name) or _FACTS.get(local)
        if shape.type == HINTS and not is_node(form):
            facts += [(subject, hints.TAKERS[name], index)] if name in hints.TAKERS else []
        elif is_value(form):
            is_plain = shape.type in KINDS and name != "path"  # which is the builder's
            spelled = _spelled(name) if is_plain else None
            facts += [(subject, own, index) for own in dict.fromkeys([fact, spelled]) if own]
    return facts, parts


class RunGraph:
    """`edges` maps each distinct edge to how lineage treats it; `roles` holds the edges' roles.

    `places` has the path under which a step read or wrote an entity, where one identifier serves
    for several files. `reads` and `writes` have the edges of which a reader said more.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.main: RunNode | None = None  # the activity that is the whole run
        self.stand_ins: list[RunNode] = []
        self.connections: dict[Port, Sequence[Connection]] = {}
        self.places: dict[RunEdge, str] = {}
        self._by_identity: dict[object, RunNode] = {}
        self._parts: list[tuple[References, str, str]] = []
        self.scopes: list[tuple[Scope, References]] = []
        self.edges: dict[RunEdge, EdgeMode] = {}
        self.roles: dict[RunEdge, tuple[str, ...]] = {}
        self.reads: dict[RunEdge, Read] = {}
        self.writes: dict[RunEdge, Write] = {}
        self.overview = Overview()
        for number, document in enumerate(run.documents):
            for scope, namespaces in document.with_namespaces():
                references = References(self._by_identity, namespaces, number)
                self.scopes.append((scope, references))
                self._read(scope.derived, references)
                self._read(scope.statements, references)
        self.nodes = list(self._by_identity.values())
        for node in self.nodes:
            kinds = node.declared or node.implied
            node.kind = kinds[0] if len(kinds) == 1 else _main_kind(kinds)
        for references, part_text, whole_text in self._parts:
            part = references.get(part_text) or references.existing(part_text)
            whole = references.get(whole_text) or references.existing(whole_text)
            if part is not None and whole is not None:
                self.enclose(part, whole)

    def _read(self, statements: list[Statement], references: References) -> None:
        """Take in statements. This loop sees every statement of every run."""
        recorded = EdgeMode.RECORDED
        for record in statements:
            shape, texts = record
            declares, implied, edges, roles, edge_hints, facts, parts = meaning_of(shape)
            if shape.subject is not None:
                node = references[texts[shape.subject]]
                if node.statements:
                    node.statements.append(record)
                else:  # a list that is made with its item has no room to spare
                    node.statements = [record]
                if declares and declares not in node.declared:
                    node.declared += _ALONE[declares]
            elif shape.type == HINTS:
                words = (word for word, _ in shape.slots)
                hints.take_overview(self.overview, dict(zip(words, texts, strict=True)))
            elif shape.type == CONNECTION:
                self.connect(hints.connection_of(texts[0]))
            if len(shape.refs) > len(implied) + (shape.subject is not None):
                for index in shape.refs:
                    references[texts[index]]
            for index, kind in implied:
                node = references[texts[index]]
                if kind not in node.implied:
                    node.implied += _ALONE[kind]
            for source, relation, target in edges:
                edge = (references[texts[source]], relation, references[texts[target]])
                self.edges[edge] = recorded
                if edge_hints:
                    self._take_access(edge, {word: texts[index] for word, index in edge_hints})
                if roles:
                    self.roles[edge] = (*self.roles.get(edge, ()), *[texts[i] for i in roles])
            for index, take, text in facts:
                take(references[texts[index]], texts[text])
            for part, whole in parts:
                self._parts.append((references, texts[part], texts[whole]))

    def _take_access(self, edge: RunEdge, said: dict[str, str]) -> None:
        if edge[1] == USED:
            self.reads[edge] = hints.read_of(said)
        else:
            self.writes[edge] = hints.write_of(said)

    def enclose(self, part: RunNode, whole: RunNode) -> None:
        """Record that one activity is a step of another."""
        if part is not whole and part.kind == whole.kind == ACTIVITY and whole not in part.parents:
            part.parents += (whole,)

    def connect(self, connection: Connection) -> None:
        known = self.connections.get(connection.target, ())
        self.connections[connection.target] = (*known, connection)

    def add_step(self, identifier: str, workflow: RunNode | None) -> RunNode:
        """Add an activity that only the run's notes tell of."""
        step = RunNode(identifier, "", "", identifier)
        step.kind, step.is_local = ACTIVITY, True
        self.nodes.append(step)
        if workflow is not None:
            self.enclose(step, workflow)
        return step

    def stand_in(self, original: RunNode, bond: Bond, bare: bool = False) -> RunNode:
        """Make a version or a copy of a node. If it is `bare`, it has only the identifier."""
        original = original.original or original
        node = original.bare_stand_in() if bare else original.stand_in()
        self.stand_ins.append(node)
        self.bind(node, bond, original)
        return node

    def bind(self, node: RunNode, bond: Bond, other: RunNode) -> None:
        self.edges[node, bond.value, other] = EdgeMode.INTERNAL

    def infer(self, effect: RunNode, cause: RunNode, reason: Reason) -> None:
        self.edges[effect, inferred_by(reason), cause] = EdgeMode.ADDED

    def forget_inferred(self, effect: RunNode, cause: RunNode) -> None:
        for reason in Reason:
            self.edges.pop((effect, inferred_by(reason), cause), None)

    def related(self, relation: str) -> list[tuple[RunNode, RunNode]]:
        """Return the source and target of each edge of one relation."""
        return [(source, target) for source, name, target in self.edges if name == relation]

    def loose_triples(self) -> Iterator[tuple[str, str, str]]:
        """Yield what RDF documents say about things that are not nodes."""
        for scope, _ in self.scopes:
            for shape, texts in (*scope.statements, *scope.derived):
                if shape.type == LOOSE:
                    yield texts[0], shape.slots[1][0], texts[1]


def _main_kind(kinds: tuple[str, ...]) -> str:
    return next((kind for kind in (ENTITY, ACTIVITY, AGENT) if kind in kinds), ENTITY)


def enclosing(activity: RunNode) -> list[RunNode]:
    """Return the activities that enclose this one, the nearest first."""
    found = list(activity.parents)
    seen = set(found)
    for outer in found:
        fresh = [parent for parent in outer.parents if parent not in seen]
        seen.update(fresh)
        found += fresh
    return found
