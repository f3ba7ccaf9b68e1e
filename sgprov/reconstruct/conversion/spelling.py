"""Spell standard records for one notation: its qualified names, and its numbers."""

from __future__ import annotations

import re
from collections import Counter
from itertools import count
from urllib.parse import quote

from sgprov.model.documents import Document, Scope, is_blank
from sgprov.model.statements import (
    BOOLEAN,
    ID,
    NAME,
    NUMBER,
    QNAME,
    Part,
    is_node,
    parts_of,
    statement,
)
from sgprov.model.vocabulary import PROV, RDF, RDFS, XSD, XSI

RDF_FORMATS = ("turtle", "trig", "ntriples", "nquads", "jsonld")
BASE = "urn:relative:"  # for notations that have no relative identifiers

_ABSOLUTE = re.compile(r"[A-Za-z][\w+.-]*:", re.ASCII)
_PREFIX = re.compile(r"(?!xml|default$)[A-Za-z](?:[\w.-]*[\w-])?", re.ASCII)
_NOT_IN_IRI = re.compile(r'[\x00-\x20\x7f<>"{}|^`\\\ud800-\udfff]|%(?![0-9A-Fa-f]{2})')
_NOT_IN_XML_NAME = re.compile(r"[^\w.-]|^(?=[\d.-]|$)")
_SURROGATE = re.compile("[\ud800-\udfff]")
_RESERVED = {"prov": PROV, "xsd": XSD, "xsi": XSI, "rdf": RDF, "rdfs": RDFS}


def typed(form: str, text: str) -> tuple[str, str]:
    """Give a bare number or truth value the datatype that it stands for."""
    if form == BOOLEAN:
        return f"^<{XSD}boolean>", text
    if form != NUMBER:
        return form, text
    if not text.lstrip("+-").isdecimal():
        return f"^<{XSD}double>", text.replace("Infinity", "INF")
    size = int(text).bit_length() if len(text) < 30 else 99
    return f"^<{XSD}{'int' if size < 32 else 'long' if size < 64 else 'integer'}>", text


def legal(scopes: list[Scope], format: str, losses: Counter[str]) -> list[Scope]:
    """Change the identifiers that the notation cannot hold, and count them."""
    changed: dict[str, set[str]] = {}

    def identifier(text: str, is_attribute: bool = False) -> str:
        if text.startswith("prov:") or (is_blank(text) and format in RDF_FORMATS):
            return text
        iri = before = text if is_blank(text) else text[1:-1]
        if not _ABSOLUTE.match(iri) and (format not in ("turtle", "trig") or is_attribute):
            iri = BASE + iri
            changed.setdefault(f"relative identifiers got the base {BASE}", set()).add(before)
        absolute = iri
        if format == "xml" and is_attribute:
            namespace, local = split_iri(iri)
            iri = _encoded(namespace) + _NOT_IN_XML_NAME.sub("_", local)
        elif format not in ("json", "xml"):
            iri = _encoded(iri)
        if iri != absolute:
            changed.setdefault("names had characters replaced", set()).add(before)
        return f"<{iri}>"

    def part(name: str, form: str, text: str) -> Part:
        if format != "json":
            form, text = typed(form, text)
            if _SURROGATE.search(form + text):
                changed.setdefault("values had characters replaced", set()).add(text)
                form, text = _SURROGATE.sub("\ufffd", form), _SURROGATE.sub("\ufffd", text)
        if form.startswith("^"):
            form = "^" + identifier(form[1:])
        is_identifier = is_node(form) or form in (ID, NAME, QNAME)
        name = name if name == "@id" else identifier(name, is_attribute=True)
        return name, form, identifier(text) if is_identifier else text

    result = []
    for scope in scopes:
        records = [statement(r[0].type, [part(*p) for p in parts_of(r)]) for r in scope.statements]
        result.append(Scope(scope.kind, scope.id and identifier(scope.id), scope.prefixes, records))
    losses.update({cause: len(names) for cause, names in changed.items()})
    return result


def _encoded(iri: str) -> str:
    return _NOT_IN_IRI.sub(lambda found: quote(found[0], errors="surrogatepass"), iri)


def split_iri(iri: str) -> tuple[str, str]:
    """Split an IRI after its last separator that has something behind it."""
    cut = max(iri.rfind(separator, 0, len(iri) - 1) for separator in "/#:") + 1
    return iri[:cut], iri[cut:]


def qualified(scopes: list[Scope], format: str) -> Document:
    """Spell IRIs with prefixes, all declared at the top: the document's own where they serve."""
    names = _Names([pair for scope in scopes for pair in scope.prefixes], format)

    def part(name: str, form: str, text: str) -> Part:
        form = "^" + names.spell(form[1:]) if form.startswith("^") else form
        is_identifier = is_node(form) or form in (ID, NAME, QNAME)
        return (
            names.spell(name, format == "xml"),
            form,
            names.spell(text) if is_identifier else text,
        )

    result = []
    for scope in scopes:
        records = [statement(r[0].type, [part(*p) for p in parts_of(r)]) for r in scope.statements]
        result.append(Scope(scope.kind, names.spell(scope.id), [], records))
    result[0].prefixes = names.declarations()
    return Document(format, result)


class _Names:
    def __init__(self, declared: list[tuple[str, str]], format: str) -> None:
        self._format = format
        self._prefixes = dict(_RESERVED)
        for name, iri in declared:
            usable = _ABSOLUTE.match(iri) and not _NOT_IN_IRI.search(iri)
            if usable and _PREFIX.fullmatch(name) and iri not in self._prefixes.values():
                self._prefixes.setdefault(name, iri)
        self._longest_first = sorted(self._prefixes.items(), key=lambda pair: -len(pair[1]))
        self._minted: dict[str, str] = {}
        self._free = (f"ns{n}" for n in count(1) if f"ns{n}" not in self._prefixes)
        self._used: set[str] = set()

    def spell(self, text: str, is_tag: bool = False) -> str:
        if not text.startswith("<"):
            return text
        iri = text[1:-1]
        for prefix, namespace in self._longest_first:
            local = iri[len(namespace) :]
            if iri.startswith(namespace) and not (is_tag and _NOT_IN_XML_NAME.search(local)):
                self._used.add(prefix)
                return f"{prefix}:{local}"
        if self._format in RDF_FORMATS:
            return text
        illegal = _NOT_IN_IRI.search(iri)  # a namespace must be a proper IRI, a local part need not
        namespace = split_iri(iri[: illegal.end()] if illegal else iri)[0] or iri
        if namespace not in self._minted:
            self._minted[namespace] = next(self._free)
        return f"{self._minted[namespace]}:{iri[len(namespace) :]}"

    def declarations(self) -> list[tuple[str, str]]:
        own = {
            name: iri
            for name, iri in self._prefixes.items()
            if name not in _RESERVED or (name in self._used and name not in ("prov", "xsd"))
        }
        if self._format == "xml":
            own |= {"prov": PROV, "xsd": XSD.rstrip("#"), "xsi": XSI}
        return [*own.items(), *((name, iri) for iri, name in self._minted.items())]
