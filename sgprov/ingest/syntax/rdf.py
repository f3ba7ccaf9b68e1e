"""RDF syntax: Turtle, TriG, N-Triples, N-Quads and JSON-LD, as triples of the model's texts."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import pyoxigraph

from sgprov.errors import InputError
from sgprov.model.statements import QNAME, RAW_RDF, STRING
from sgprov.model.vocabulary import PROV, RDF, RDFS, XSD

SYNTAXES = {
    "turtle": pyoxigraph.RdfFormat.TRIG,  # a superset, so that a wrong extension does no harm
    "trig": pyoxigraph.RdfFormat.TRIG,
    "ntriples": pyoxigraph.RdfFormat.N_TRIPLES,
    "nquads": pyoxigraph.RdfFormat.N_QUADS,
    "jsonld": pyoxigraph.RdfFormat.JSON_LD,
    "rdfxml": pyoxigraph.RdfFormat.RDF_XML,
}

# These always have their usual prefix, because the reader knows their terms by it.
FIXED_PREFIXES = {"prov": PROV, "xsd": XSD, "rdf": RDF, "rdfs": RDFS}
# These serve where a document declares none, so that N-Triples gives the names that Turtle does.
_USUAL_PREFIXES = {
    "cwlprov": "https://w3id.org/cwl/prov#",
    "dcterms": "http://purl.org/dc/terms/",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "opmw": "http://www.opmw.org/ontology/",
    "orcid": "https://orcid.org/",
    "ore": "http://www.openarchives.org/ore/terms/",
    "owl": "http://www.w3.org/2002/07/owl#",
    "ro": "http://purl.org/wf4ever/ro#",
    "schema": "http://schema.org/",
    "tavernaprov": "http://ns.taverna.org.uk/2012/tavernaprov/",
    "wf4ever": "http://purl.org/wf4ever/wf4ever#",
    "wfdesc": "http://purl.org/wf4ever/wfdesc#",
    "wfprov": "http://purl.org/wf4ever/wfprov#",
}

# The parser must resolve relative IRIs. It gets a base that no document uses, deep enough for any
# "../", and `_relative` undoes its work.
_SCHEME = "x-relative:"
_ROOT = _SCHEME + "//x-host"
_FOLDER = "/x-folder"
_DEPTH = 24
_BASE = _ROOT + _FOLDER * _DEPTH + "/x-file"

_OWN_LABEL = re.compile(r"b\d+")
_FORBIDDEN_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')


class Triple(NamedTuple):
    """`form` is QNAME if the object is an IRI or a blank node, else that of a literal."""

    subject: str
    predicate: str
    form: str
    object: str


class Dataset(NamedTuple):
    """The triples of each graph, the default graph ("") first, each triple once."""

    prefixes: list[tuple[str, str]]
    graphs: dict[str, list[Triple]]


def parse(text: str, syntax: str, prefixes: dict[str, str] | None = None) -> Dataset:
    """Parse a document. Nothing is fetched: a remote JSON-LD context is an error."""
    try:
        parser = pyoxigraph.parse(text, SYNTAXES[syntax], base_iri=_BASE, lenient=True)
        quads = list(parser)
    except SyntaxError as error:
        cause = re.sub(r"^Parser error [^:]*: ", "", error.msg)
        if "LoadDocumentCallback" in cause:
            cause = "its @context is a URL, which is never fetched; put the context in the file"
        name = {"jsonld": "JSON-LD", "nquads": "N-Quads", "ntriples": "N-Triples"}.get(syntax)
        name = "RDF/XML" if syntax == "rdfxml" else name or "Turtle"
        raise InputError(f"invalid {name}: {cause}", line=error.lineno) from error
    except ValueError as error:
        raise InputError(f"invalid RDF: {error}") from error
    declared = prefixes or {name: _relative(iri) for name, iri in parser.prefixes.items()}
    terms = _Terms(declared, keep_labels=True)
    graphs = terms.graphs(quads)
    if not all(map(_OWN_LABEL.fullmatch, terms.labels)):
        terms = _Terms(declared, keep_labels=False)
        graphs = terms.graphs(quads)
    return Dataset(sorted(terms.prefixes.items()), graphs)


def _relative(iri: str) -> str:
    if not iri.startswith(_SCHEME):
        return iri
    if iri.startswith(_BASE):
        return iri.removeprefix(_BASE)
    if not iri.startswith(_ROOT):
        return iri.removeprefix(_SCHEME)
    path, depth = iri.removeprefix(_ROOT), 0
    while path.startswith(_FOLDER + "/"):
        path, depth = path.removeprefix(_FOLDER), depth + 1
    if depth == 0:
        return path
    path = "../" * (_DEPTH - depth) + path[1:]
    return "./" + path if re.match(r"[^/]*:|[/?#]|$", path) else path


def write_iri(iri: str) -> str:
    """Write an IRI in angle brackets."""
    return "<" + _FORBIDDEN_IN_IRI.sub(lambda found: f"\\u{ord(found[0]):04X}", iri) + ">"


class _Terms:
    """Spells terms as the model does. Blank nodes are numbered, as the writer numbers them."""

    def __init__(self, declared: dict[str, str], keep_labels: bool) -> None:
        self.prefixes = {n: iri for n, iri in declared.items() if FIXED_PREFIXES.get(n, iri) == iri}
        usual = {name: iri for name, iri in _USUAL_PREFIXES.items() if name not in declared}
        known = [*usual.items(), *sorted(self.prefixes.items(), reverse=True)]
        by_namespace = {iri: name for name, iri in [*known, *FIXED_PREFIXES.items()] if iri}
        self._namespaces = sorted(by_namespace.items(), key=lambda pair: -len(pair[0]))
        self._keep_labels = keep_labels
        self._names: dict[str, str] = {}
        self.labels: dict[str, str] = {}

    def graphs(self, quads: list[Any]) -> dict[str, list[Triple]]:
        graphs: dict[str, dict[Triple, None]] = {"": {}}
        for subject, predicate, value, graph in quads:
            name = "" if type(graph) is pyoxigraph.DefaultGraph else self._name(graph)
            triple = Triple(self._name(subject), self._name(predicate), *self._object(value))
            graphs.setdefault(name, {})[triple] = None
        return {name: list(graphs[name]) for name in sorted(graphs)}

    def _object(self, term: Any) -> tuple[str, str]:
        if type(term) is pyoxigraph.Triple:
            return RAW_RDF, self._quoted(term)
        if type(term) is not pyoxigraph.Literal:
            return QNAME, self._name(term)
        if term.language:
            return f"@{term.language}" + (
                f"--{term.direction}" if term.direction else ""
            ), term.value
        datatype = self._name(term.datatype)
        return STRING if datatype == "xsd:string" else "^" + datatype, term.value

    def _quoted(self, term: Any) -> str:
        if type(term) is pyoxigraph.Triple:
            return f"<<( {' '.join(map(self._quoted, term))} )>>"
        if type(term) is pyoxigraph.NamedNode:
            return write_iri(_relative(term.value))
        return self._name(term) if type(term) is pyoxigraph.BlankNode else str(term)

    def _name(self, term: Any) -> str:
        value: str = term.value
        if type(term) is pyoxigraph.BlankNode:
            label = value if self._keep_labels else f"b{len(self.labels)}"
            return "_:" + self.labels.setdefault(value, label)
        if value not in self._names:
            self._names[value] = self._compact(_relative(value))
        return self._names[value]

    def _compact(self, iri: str) -> str:
        for namespace, prefix in self._namespaces:
            if iri.startswith(namespace):
                local = iri[len(namespace) :]
                if prefix or (local and ":" not in local and local[0] not in "<@"):
                    self.prefixes[prefix] = namespace
                    return f"{prefix}:{local}" if prefix else local
        return f"<{iri}>"
