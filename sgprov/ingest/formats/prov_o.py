"""Read PROV-O: keep every triple, and derive the PROV records that the triples amount to.

A relation that is stated both plainly and in qualified form gives one record.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sgprov.ingest.formats import prov_o_terms as terms
from sgprov.ingest.limits import Limits
from sgprov.ingest.syntax import json_tree, rdf, rdf_xml
from sgprov.ingest.syntax.rdf import Triple
from sgprov.model.documents import BUNDLE, TOP, Document, Scope, is_blank
from sgprov.model.statements import (
    ABOUT,
    ID,
    LOOSE,
    NAME,
    QNAME,
    REF,
    STRING,
    SUBJECT,
    TRIPLE,
    Part,
    Statement,
    argument_form,
    element,
    shape_of,
    statement,
)
from sgprov.model.vocabulary import ACTIVITY, ALL_TYPES, PROV

JSON_LD = "jsonld"

_TERM = r'(?:<[^<>\n]*>|_:\S+|"(?:[^"\\\n]|\\.)*+"(?:\^\^<[^<>\n]*>|@[\w-]+)?)[ \t]*+'
_QUAD_LINE = re.compile(rf"^[ \t]*(?:{_TERM}){{4}}\.", re.MULTILINE)
_OTHER_THAN_TRIPLE = re.compile(rf"^(?![ \t]*(?:(?:{_TERM}){{3}}\.[ \t]*)?(?:#.*)?\r?$)", re.M)
_TIMES = {"prov:startedAtTime": "prov:startTime", "prov:endedAtTime": "prov:endTime"}
_BEFORE_ROLE = re.compile(r".*As_|.*[:/#]")  # as in usedAs_Dataset


def read(text: str, extension: str, limits: Limits) -> Document:
    """Read Turtle, TriG, N-Triples or N-Quads. The extension decides only where several fit."""
    limits.check_brackets(text)
    syntax = "trig" if extension == ".trig" else "turtle"
    if not re.search(r"^\s*@?prefix\s", text, re.MULTILINE | re.IGNORECASE):
        if _QUAD_LINE.search(text):
            syntax = "nquads"
        elif extension not in (".ttl", ".trig") and not _OTHER_THAN_TRIPLE.search(text):
            syntax = "nquads" if extension == ".nq" else "ntriples"
    dataset = rdf.parse(text, syntax)
    if syntax == "turtle" and len(dataset.graphs) > 1:
        syntax = "trig"
    return Document(syntax, scopes_of(dataset))


def read_xml(text: str, limits: Limits) -> Document:
    return Document(rdf_xml.FORMAT, scopes_of(rdf_xml.parse(text, limits)))


def read_json(value: Any, text: str) -> Document:
    """Read JSON-LD. It comes back as the same JSON, so its triples are derived statements too."""
    scopes = scopes_of(rdf.parse(text, JSON_LD))
    for scope in scopes:
        scope.derived += [record for record in scope.statements if record[0].type != TRIPLE]
        scope.statements = []
    scopes[0].statements = json_tree.split(value)
    return Document(JSON_LD, scopes)


def uses_prov(document: Document) -> bool:
    """Tell whether an RDF document declares or uses the PROV namespace."""
    return any(namespace == PROV for _, namespace in document.scopes[0].prefixes)


def scopes_of(dataset: rdf.Dataset) -> list[Scope]:
    schema = _Schema([triple for triples in dataset.graphs.values() for triple in triples])
    graphs = {name: _Graph(triples, schema) for name, triples in dataset.graphs.items()}
    nodes = {t[i] for g in graphs.values() for shape, t in g.records for i in shape.refs}
    return [
        Scope(
            BUNDLE if name else TOP,
            name,
            [] if name else dataset.prefixes,
            [_keep(triple, nodes, graph.expressed) for triple in dataset.graphs[name]],
            graph.records,
        )
        for name, graph in graphs.items()
    ]


def _keep(triple: Triple, nodes: set[str], expressed: set[Triple]) -> Statement:
    subject, predicate, form, value = triple
    if form == QNAME and value in nodes and predicate != "rdf:type":
        form = REF
    if triple in expressed:
        type, opening = TRIPLE, REF if subject in nodes else NAME
    elif subject in nodes and predicate not in terms.PROPERTY_NAMES:
        type, opening, predicate = ABOUT, SUBJECT, terms.ATTRIBUTE_NAMES.get(predicate, predicate)
    else:
        type, opening = LOOSE, NAME
    return shape_of(type, (("@id", opening), (predicate, form))), (subject, value)


class _Schema:
    """The classes and properties that a document itself puts under PROV's."""

    def __init__(self, triples: list[Triple]) -> None:
        self.kinds = self._inherit(triples, "rdfs:subClassOf", terms.CLASS_KINDS)
        self.plain = self._inherit(triples, "rdfs:subPropertyOf", terms.PLAIN)
        self.inverses = self._inherit(triples, "rdfs:subPropertyOf", terms.INVERSES)
        times = self._inherit(triples, "rdfs:subPropertyOf", _TIMES)
        # PROV-O's own are attributes anyway. Some engines use the names of PROV's other notations.
        self.times = {name: time for name, time in times.items() if name not in _TIMES}
        self.times |= {time: time for time in _TIMES.values()}

    @staticmethod
    def _inherit(triples: list[Triple], predicate: str, known: dict[str, Any]) -> dict[str, Any]:
        below = defaultdict(list)
        for triple in triples:
            if triple.predicate == predicate and not triple.subject.startswith("prov:"):
                below[triple.object].append(triple.subject)
        result = dict(known)
        pending = list(known)
        for parent in pending:
            for child in below.pop(parent, ()):
                result.setdefault(child, result[parent])
                pending.append(child)
        return result


class _Graph:
    """The records of one graph, and the triples that those records express."""

    def __init__(self, triples: list[Triple], schema: _Schema) -> None:
        self.records: list[Statement] = []
        self.expressed: set[Triple] = set()
        self._stated: set[tuple[str, ...]] = set()
        self._about: dict[str, list[tuple[Triple, Triple]]] = defaultdict(list)
        pairs = [(_forward(triple, schema.inverses), triple) for triple in triples]
        for pair in pairs:
            self._about[pair[0].subject].append(pair)
        self._cited = {t.object for t in triples if t[1] in ("prov:hadUsage", "prov:hadGeneration")}
        influences = self._qualified(pairs)
        self._plain(pairs, schema)
        self._elements([t for t in triples if t.subject not in influences], triples, schema)

    def _elements(self, others: list[Triple], triples: list[Triple], schema: _Schema) -> None:
        declared: dict[tuple[str, str], None] = {}
        for triple in triples:
            if triple[1:3] == ("rdf:type", QNAME) and triple.object in schema.kinds:
                declared[schema.kinds[triple.object], triple.subject] = None
                if triple.object in terms.KIND_CLASSES:
                    self.expressed.add(triple)
        known = {subject for _, subject in declared}
        for triple in others:
            if triple.predicate in terms.DOMAINS and triple.subject not in known:
                declared[terms.DOMAINS[triple.predicate], triple.subject] = None
        self.records += [element(kind, subject) for kind, subject in declared]
        self.records += [
            element(ACTIVITY, subject, [(schema.times[predicate], STRING, value)])
            for subject, predicate, _, value in others
            if predicate in schema.times
        ]

    def _qualified(self, pairs: list[tuple[Triple, Triple]]) -> set[str]:
        influences = set()
        for (subject, predicate, form, node), written in pairs:
            if predicate in terms.QUALIFIED and form == QNAME:
                self.expressed.add(written)
                self._influence(*self._class_of(node, predicate), subject, node)
                influences.add(node)
        for (node, predicate, form, name), _ in pairs:  # those that lack their first argument
            is_influence = (predicate, form) == (
                "rdf:type",
                QNAME,
            ) and name in terms.INFLUENCE_CLASSES
            if is_influence and node not in influences:
                type, implied = terms.INFLUENCE_CLASSES[name]
                self._influence(type, implied, None, node)
                influences.add(node)
        return influences

    def _class_of(self, node: str, predicate: str) -> tuple[str, str]:
        """The most general property may lead to a usage, or any other kind of influence."""
        found = terms.QUALIFIED[predicate]
        for (_, name, _, value), _ in self._about.get(node, ()):
            if found[0] == "wasInfluencedBy" and name == "rdf:type":
                found = terms.INFLUENCE_CLASSES.get(value, found)
        return found

    def _influence(self, type: str, implied: str, subject: str | None, node: str) -> None:
        first, second, *_ = ALL_TYPES[type].arguments
        own_class = f"prov:{ALL_TYPES[type].influence}"
        later = terms.LATER_ARGUMENTS.get(type, {})
        parts: list[Part] = [] if subject is None else [(first, REF, subject)]
        if not is_blank(node) or node in self._cited:
            parts.append(("@id", ID, node))
        if implied:
            parts.append(("prov:type", QNAME, implied))
        for (_, predicate, form, value), written in self._about.get(node, ()):
            if predicate in terms.QUALIFIED or predicate in terms.PLAIN:
                continue
            self.expressed.add(written)
            if form == QNAME and predicate in terms.INFLUENCERS:
                parts.append((second, REF, value))
                self._stated.update({(type, str(subject), value, kind) for kind in ("", implied)})
            elif form == QNAME and predicate in later:
                parts.append((later[predicate], argument_form(type, later[predicate]), value))
            elif predicate == "prov:atTime":
                parts.append(("prov:time", STRING, value))
            elif (predicate, form) != ("rdf:type", QNAME) or value not in (own_class, implied):
                parts.append((terms.ATTRIBUTE_NAMES.get(predicate, predicate), form, value))
        self.records.append(statement(type, parts))

    def _plain(self, pairs: list[tuple[Triple, Triple]], schema: _Schema) -> None:
        found = [pair for pair in pairs if pair[0][1] in schema.plain and pair[0].form == QNAME]
        # Special properties go first, so that the general one beside them adds nothing.
        found.sort(key=lambda pair: (pair[0][1] in terms.PLAIN, not schema.plain[pair[0][1]][1]))
        for (subject, predicate, _, value), written in found:
            type, implied = schema.plain[predicate]
            self.expressed.add(written)
            first, second, *_ = ALL_TYPES[type].arguments
            parts: list[Part] = [(first, REF, subject), (second, REF, value)]
            if predicate not in terms.PLAIN:
                parts.append(("prov:role", STRING, _BEFORE_ROLE.sub("", predicate).rstrip(">")))
            elif (type, subject, value, implied) in self._stated:
                continue
            self._stated.update({(type, subject, value, kind) for kind in ("", implied)})
            if implied:
                parts.append(("prov:type", QNAME, implied))
            if type == "mentionOf":
                parts += self._bundles_of(subject)
            self.records.append(statement(type, parts))

    def _bundles_of(self, mention: str) -> Iterator[Part]:
        for triple, written in self._about[mention]:
            if triple.predicate == "prov:asInBundle" and triple.form == QNAME:
                self.expressed.add(written)
                yield "prov:bundle", NAME, triple.object


def _forward(triple: Triple, inverses: dict[str, str]) -> Triple:
    if triple.form == QNAME and triple.predicate in inverses:
        return Triple(triple.object, inverses[triple.predicate], QNAME, triple.subject)
    return triple
