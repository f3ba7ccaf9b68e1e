"""The graph of one run: its nodes, told apart by full IRI, and the edges that its records state."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from sgprov.model.connections import CONNECTION, Connection, Port
from sgprov.model.documents import Run, Scope, is_blank, split_identifier
from sgprov.model.statements import (
    HINT,
    HINTS,
    LOOSE,
    QNAME,
    Shape,
    Statement,
    is_node,
    is_value,
    split_form,
)
from sgprov.model.vocabulary import (
    ACTIVITY,
    AGENT,
    ALL_TYPES,
    EDGE_RELATIONS,
    ENTITY,
    FURTHER_EDGES,
    KINDS,
    QNAME_TYPES,
    inferred_by,
)
from sgprov.summarize.terms import ADDED, INTERNAL, REASONS, RECORDED

# Attributes that say something special about a node, by their name without its prefix.
_FACTS = {
    **dict.fromkeys(("sha1", "sha256", "sha512", "md5", "checksum", "hash"), "content"),
    **dict.fromkeys(("basename", "filename", "fileName", "alternateName"), "file"),
}
_FACTS |= {"location": "location", "status": "status", "hasStatus": "status"}
_FACTS |= {  # these count where PROV's own times are missing
    name: fact
    for word, fact in (("Start", "started"), ("End", "ended"))
    for name in (f"{word.lower()}Time", f"{fact}AtTime", f"has{word}Time", f"execution{word}Time")
}
_PROV_FACTS = {"prov:value": "value"} | {
    "prov:startTime": "start",
    "prov:endTime": "end",
    "prov:label": "label",
}
_EVENT_FACTS = {"wasStartedBy": "started", "wasEndedBy": "ended"}
_ALONE = {kind: (kind,) for kind in KINDS}  # nodes of one kind share the tuple
_TO_WHOLE = ("part_of", "isPartOf", "wasPartOf", "wasPartOfWorkflowRun")


class Node:
    """A node of one run. `id` is its identifier as first written.

    A stand-in is a node that a rule made, to tell apart what the record has as one: it has an
    `original`. `start` and `end` are an activity's, in nanoseconds.
    """

    __slots__ = (
        "aliases",
        "declared",
        "end",
        "facts",
        "gaps",
        "id",
        "implied",
        "iri",
        "key",
        "kind",
        "local",
        "member",
        "name",
        "namespace",
        "opening",
        "original",
        "parents",
        "ports",
        "start",
        "statements",
    )

    def __init__(self, id: str, opening: str, namespace: str, local: str) -> None:
        self.id = id
        self.opening = opening
        self.namespace = namespace
        self.local = local
        self.iri = namespace + local
        self.kind = self.name = self.key = ""
        self.member = 0
        self.declared: tuple[str, ...] = ()
        self.implied: tuple[str, ...] = ()
        self.parents: tuple[Node, ...] = ()  # the activities that directly enclose it
        self.ports: tuple[str, ...] = ()
        self.aliases: tuple[str, ...] = ()  # names that an earlier release gave it
        self.gaps: tuple[str, ...] = ()
        self.original: Node | None = None
        self.start: int | None = None
        self.end: int | None = None
        self.facts: dict[str, list[str]] = {}
        self.statements: list[Statement] = []

    def values(self, attribute: str) -> list[str]:
        """Return the texts of one attribute, from all the statements about the node."""
        return [t[i] for shape, t in self.statements for i in shape.by_name.get(attribute, ())]

    def mark_gap(self, gap: str) -> None:
        if gap not in self.gaps:
            self.gaps += (gap,)

    def fact(self, name: str) -> str | None:
        """Return the least text of a fact or hint, so that the order of records cannot matter."""
        return min(self.facts[name]) if name in self.facts else None


Edge: TypeAlias = tuple[Node, str, Node]


class References(dict[str, Node]):
    """The nodes that the identifiers of one scope stand for."""

    def __init__(
        self, nodes: dict[object, Node], namespaces: dict[str, str], document: int
    ) -> None:
        self._nodes = nodes
        self._namespaces = namespaces
        self._document = document

    def __missing__(self, text: str) -> Node:
        opening, namespace, local = split_identifier(text, self._namespaces)
        identity = (self._document, text) if not opening and is_blank(text) else namespace + local
        node = self._nodes.get(identity)
        if node is None:
            node = self._nodes[identity] = Node(text, opening, namespace, local)
        self[text] = node
        return node

    def existing(self, text: str) -> Node | None:
        _, namespace, local = split_identifier(text, self._namespaces)
        return self._nodes.get(namespace + local)


class Meaning(NamedTuple):
    """What the statements of one shape contribute to a graph, as indexes into their texts."""

    declares: str
    implied: tuple[tuple[int, str], ...]
    edges: tuple[tuple[int, str, int], ...]
    roles: tuple[int, ...]
    edge_hints: tuple[tuple[str, int], ...]
    facts: tuple[tuple[int, str, int], ...]  # node, fact, text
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
    facts: list[tuple[int, str, int]] = []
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


def _about_subject(
    shape: Shape, subject: int
) -> tuple[list[tuple[int, str, int]], list[tuple[int, int]]]:
    facts, parts = [], []
    for index, (name, form) in enumerate(shape.slots):
        local = re.split("[:#/]", name.rstrip(">"))[-1]
        if index == subject:
            continue
        if is_node(form) or form == QNAME or split_form(form)[0] in QNAME_TYPES:
            parts += [(index, subject)] if local == "hasPart" else []
            parts += [(subject, index)] if local in _TO_WHOLE else []
        fact = _PROV_FACTS.get(name) or _FACTS.get(local)
        if shape.type == HINTS and not is_node(form):
            facts.append((subject, name, index))
        elif fact and is_value(form):
            facts.append((subject, fact, index))
    return facts, parts


class Graph:
    """`edges` maps each distinct edge to how lineage treats it; `roles` holds the edges' roles.

    `places` has the path under which a step read or wrote an entity, where one identifier serves
    for several files. `edge_hints` is what else a reader knows about one read or write.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.main: Node | None = None  # the activity that is the whole run
        self.stand_ins: list[Node] = []
        self.connections: dict[Port, Sequence[Connection]] = {}
        self.places: dict[Edge, str] = {}
        self._by_identity: dict[object, Node] = {}
        self._parts: list[tuple[References, str, str]] = []
        self.scopes: list[tuple[Scope, References]] = []
        self.edges: dict[Edge, int] = {}
        self.roles: dict[Edge, tuple[str, ...]] = {}
        self.edge_hints: dict[Edge, dict[str, str]] = {}
        self.run_facts: dict[str, str] = {}
        self.namespaces: set[str] = set()
        self.prefixes: set[str] = set()
        for number, document in enumerate(run.documents):
            for scope, namespaces in document.with_namespaces():
                references = References(self._by_identity, namespaces, number)
                self.scopes.append((scope, references))
                self.namespaces.update([iri for _, iri in scope.prefixes])
                self.prefixes.update([name for name, _ in scope.prefixes])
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
                self.run_facts.update(zip((name for name, _ in shape.slots), texts, strict=True))
            elif shape.type == CONNECTION:
                self.connect(Connection.of_text(texts[0]))
            if len(shape.refs) > len(implied) + (shape.subject is not None):
                for index in shape.refs:
                    references[texts[index]]
            for index, kind in implied:
                node = references[texts[index]]
                if kind not in node.implied:
                    node.implied += _ALONE[kind]
            for source, relation, target in edges:
                edge = (references[texts[source]], relation, references[texts[target]])
                self.edges[edge] = RECORDED
                if edge_hints:
                    self.edge_hints[edge] = {name: texts[index] for name, index in edge_hints}
                if roles:
                    self.roles[edge] = (*self.roles.get(edge, ()), *[texts[i] for i in roles])
            for index, fact, text in facts:
                if fact in (known := references[texts[index]].facts):
                    known[fact].append(texts[text])
                else:
                    known[fact] = [texts[text]]
            for part, whole in parts:
                self._parts.append((references, texts[part], texts[whole]))

    def enclose(self, part: Node, whole: Node) -> None:
        """Record that one activity is a step of another."""
        if part is not whole and part.kind == whole.kind == ACTIVITY and whole not in part.parents:
            part.parents += (whole,)

    def connect(self, connection: Connection) -> None:
        known = self.connections.get(connection.target, ())
        self.connections[connection.target] = (*known, connection)

    def add_step(self, identifier: str, workflow: Node | None) -> Node:
        """Add an activity that only the run's notes tell of."""
        step = Node(identifier, "", "", identifier)
        step.kind, step.facts["local"] = ACTIVITY, [""]
        self.nodes.append(step)
        if workflow is not None:
            self.enclose(step, workflow)
        return step

    def stand_in(self, original: Node, relation: str) -> Node:
        """Make a stand-in, which is a VERSION_OF or a COPY_OF the original."""
        original = original.original or original
        node = Node(original.id, original.opening, original.namespace, original.local)
        node.kind, node.facts, node.original = original.kind, dict(original.facts), original
        node.start, node.end = original.start, original.end
        self.stand_ins.append(node)
        self.edges[node, relation, original] = INTERNAL
        return node

    def infer(self, effect: Node, cause: Node, reason: str) -> None:
        self.edges[effect, inferred_by(reason), cause] = ADDED

    def forget_inferred(self, effect: Node, cause: Node) -> None:
        for reason in REASONS:
            self.edges.pop((effect, inferred_by(reason), cause), None)

    def related(self, relation: str) -> list[tuple[Node, Node]]:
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


def enclosing(activity: Node) -> list[Node]:
    """Return the activities that enclose this one, the nearest first."""
    found = list(activity.parents)
    seen = set(found)
    for outer in found:
        fresh = [parent for parent in outer.parents if parent not in seen]
        seen.update(fresh)
        found += fresh
    return found
