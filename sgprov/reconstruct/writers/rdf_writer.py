"""Write triples as Turtle, TriG, N-Triples, N-Quads or JSON-LD."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from sgprov.ingest.formats.prov_n import quote
from sgprov.ingest.formats.prov_o_terms import PROPERTY_NAMES
from sgprov.ingest.syntax.json_text import dump
from sgprov.ingest.syntax.rdf import FIXED_PREFIXES, Dataset, Triple, write_iri
from sgprov.model.documents import Document, expand, is_blank
from sgprov.model.statements import ABOUT, QNAME, RAW_RDF, REF, split_form

_PLAIN_NAME = re.compile(r"(?:[A-Za-z][\w-]*:)?\w(?:[\w.-]*[\w-])?", re.ASCII)


def write(document: Document) -> str:
    return write_dataset(dataset_of(document), document.format)


def dataset_of(document: Document) -> Dataset:
    """Return the triples of a document that was read as RDF."""
    graphs: dict[str, list[Triple]] = {}
    for scope in document.scopes:
        triples = graphs[scope.id] = []
        for shape, (subject, value) in scope.statements:
            name, form = shape.slots[1]
            predicate = PROPERTY_NAMES.get(name, name) if shape.type == ABOUT else name
            triples.append(Triple(subject, predicate, QNAME if form == REF else form, value))
    return Dataset(document.scopes[0].prefixes, graphs)


def write_dataset(dataset: Dataset, syntax: str) -> str:
    namespaces = FIXED_PREFIXES | dict(dataset.prefixes)
    if syntax == "jsonld":
        return dump(_json_ld(dataset, namespaces), "") + "\n"
    declared = dict(dataset.prefixes) if syntax in ("turtle", "trig") else {}

    @cache
    def name(text: str) -> str:
        prefix = text.rpartition(":")[0]
        if prefix in declared and _PLAIN_NAME.fullmatch(text):
            return text if prefix else ":" + text
        return text if is_blank(text) else write_iri(expand(text, namespaces))

    def term(form: str, text: str) -> str:
        if form in (QNAME, RAW_RDF):
            return name(text) if form == QNAME else text
        datatype = split_form(form)[0]
        return quote(text) + (form if datatype is None else "^^" + name(datatype))

    lines = [f"@prefix {prefix}: {write_iri(iri)} ." for prefix, iri in declared.items()]
    for graph, triples in dataset.graphs.items():
        terms = sorted((name(s), name(p), term(form, text)) for s, p, form, text in triples)
        if syntax in ("ntriples", "nquads"):
            lines += [" ".join([*three, *([name(graph)] if graph else []), "."]) for three in terms]
        elif graph:
            lines += ["", name(graph) + " {", *_turtle(terms), "}"]
        else:
            lines += _turtle(terms)
    return "\n".join([*lines, ""])


def _turtle(terms: list[tuple[str, str, str]]) -> Iterator[str]:
    for index, (subject, predicate, value) in enumerate(terms):
        if index == 0 or terms[index - 1][0] != subject:
            yield from ("", subject)
        last = index + 1 == len(terms) or terms[index + 1][0] != subject
        yield f"    {'a' if predicate == 'rdf:type' else predicate} {value} {'.' if last else ';'}"


def _json_ld(dataset: Dataset, namespaces: dict[str, str]) -> list[Any]:
    """Return the expanded form, which needs no context."""
    top: list[Any] = []
    for graph, triples in dataset.graphs.items():
        nodes: dict[str, dict[str, Any]] = {}
        for subject, predicate, form, text in triples:
            datatype, language = split_form(form)
            value = {"@id": expand(text, namespaces)} if form == QNAME else {"@value": text}
            if datatype is not None:
                value["@type"] = expand(datatype, namespaces)
            if language is not None:
                value.update(zip(("@language", "@direction"), language.split("--"), strict=False))
            node = nodes.setdefault(subject, {"@id": expand(subject, namespaces)})
            node.setdefault(expand(predicate, namespaces), []).append(value)
        listed = list(nodes.values())
        top += [{"@id": expand(graph, namespaces), "@graph": listed}] if graph else listed
    return top
