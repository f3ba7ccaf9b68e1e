"""Reduce any document to standard PROV records, which every PROV notation can say.

In the result each identifier is a full IRI in angle brackets, or a blank node; the attributes of
PROV itself keep their `prov:` names. What has no such record is counted in `losses`.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import product

from sgprov.ingest.engines import registry
from sgprov.ingest.formats.prov_n import SPELLING
from sgprov.ingest.formats.prov_prefix import respellings
from sgprov.ingest.syntax.json_tree import keys_of
from sgprov.model.documents import LOCAL, Document, Scope, expand, is_blank
from sgprov.model.hints import CONNECTION, NAME_WORD, PART_OF
from sgprov.model.run_graph import meaning_of
from sgprov.model.statements import (
    ABOUT,
    BOOLEAN,
    HINT,
    HINTS,
    ID,
    IMPLIED,
    LOOSE,
    META,
    NAME,
    NUMBER,
    QNAME,
    RAW,
    REF,
    STRING,
    SUBJECT,
    TEXT,
    TREE,
    TRIPLE,
    XSI_TYPE,
    Part,
    Statement,
    argument_form,
    id_part,
    is_node,
    parts_of,
    split_form,
    statement,
)
from sgprov.model.vocabulary import ENTITY, KINDS, PROV, RECORD_TYPES, TIME, XSD, XSI

_IS_PART_OF = "<http://purl.org/dc/terms/isPartOf>"
_QNAME_TYPES = (f"<{PROV}QUALIFIED_NAME>", f"<{XSD}QName>")
_STRING_TYPES = (f"<{XSD}string>", f"<{PROV}InternationalizedString>")
_PROV_TERM = re.compile(f"<{re.escape(PROV)}([A-Za-z][A-Za-z0-9]*)>")
_DATE_TIME = re.compile(r"-?\d{4,}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?")


def standardize(document: Document, losses: Counter[str]) -> list[Scope]:
    """Return the top scope and the bundles, with the prefixes that they declared."""
    scopes: list[Scope] = []
    kinds = _kinds(document)
    family = document.format.removesuffix("-array").removesuffix("-lines")
    is_engine = family in registry.engines() or registry.reader_of(family)
    own = [(family, f"urn:{family}:")] if is_engine else []  # for their keys
    for scope, namespaces in document.with_namespaces():
        reducer = _Reducer(family, namespaces | ({"": f"urn:{family}:"} if own else {}), losses)
        if scope.kind != LOCAL:
            scopes.append(Scope(scope.kind, scope.id and reducer.iri(scope.id)))
        scopes[-1].prefixes += scope.prefixes + own
        twins = respellings(scope, namespaces)  # these are among the derived
        said = [
            record
            for index, record in enumerate(scope.statements)
            if index not in twins and record[0].type != TEXT
        ]
        scopes[-1].statements += reducer.records([*scope.derived, *said], kinds)
    if document.format == "prov-jsonld":
        items = sum(s.type.endswith('"@graph",0]') for s, _ in document.scopes[0].statements)
        known = sum(len(scope.derived) + 1 for scope in document.scopes) - 1
        losses["items of @graph that are no PROV record are left out"] += max(items - known, 0)
    return scopes


def _kinds(document: Document) -> dict[str, str]:
    declared, implied = {}, {}
    for scope in document.scopes:
        for shape, texts in scope.derived:
            meaning = meaning_of(shape)
            implied.update({texts[index]: kind for index, kind in meaning.implied})
            if meaning.declares:
                declared[texts[0]] = meaning.declares
    return implied | declared


class _Reducer:
    def __init__(self, format: str, namespaces: dict[str, str], losses: Counter[str]) -> None:
        self.format = format
        # XML writes the namespace of XML Schema without its "#".
        self.namespaces = {n: XSD if iri + "#" == XSD else iri for n, iri in namespaces.items()}
        self.losses = losses

    def iri(self, text: str) -> str:
        return text if is_blank(text) else f"<{expand(text, self.namespaces)}>"

    def records(self, statements: list[Statement], kinds: dict[str, str]) -> Iterator[Statement]:
        """What RDF and JSON say about a node joins that node's declaration."""
        about: dict[str, list[Part]] = {}
        records = []
        for record in statements:
            shape, texts = record
            if shape.type in RECORD_TYPES:
                records.append((shape.type, list(parts_of(record))))
            elif shape.subject is not None:
                about.setdefault(texts[0], []).extend(self._about(record))
            elif lost := self._loss(record):
                self.losses[lost] += 1
        for type, parts in records:
            if (
                type in KINDS
                and parts
                and parts[0][1] == SUBJECT
                and kinds.get(parts[0][2]) == type
            ):
                parts += [part for part in about.pop(parts[0][2], ()) if part not in parts]
        for node, parts in about.items():
            records.append((kinds.get(node, ENTITY), [("@id", SUBJECT, node), *parts]))
        for type, parts in records:
            yield from self._split(type, [p for part in parts for p in self._part(type, *part)])

    def _about(self, record: Statement) -> Iterator[Part]:
        type = record[0].type
        for name, form, text in list(parts_of(record))[1:]:
            if type == ABOUT:
                yield name, QNAME if form == REF else form, text
            elif type == HINTS and name == PART_OF:
                yield _IS_PART_OF, QNAME, text
            elif type == HINTS and name == NAME_WORD and _lacks_labels(self.format):
                yield "prov:label", STRING, text
            elif type != HINTS and form != META:
                key = ".".join(keys_of(name)).replace("@", "")
                yield f"<urn:{self.format}:{key}>", form.removeprefix("["), text

    def _loss(self, record: Statement) -> str:
        type = record[0].type
        if type.startswith(TREE):
            known = self.format not in registry.engines()  # JSON-LD says no more than its records
            known = known or bool(record[0].refs)  # a facet that a later one replaced
            return "" if known else "JSON objects about no entity, activity or agent are left out"
        if type == LOOSE:
            return "triples about no entity, activity or agent are left out"
        if type == RAW:
            said = any(form != META and text != "{}" for _, form, text in parts_of(record))
            return "parts that are no PROV record are left out" if said else ""
        return "" if type in (HINTS, TRIPLE, CONNECTION) else f"{type} statements are left out"

    def _part(self, type: str, name: str, form: str, text: str) -> Iterator[Part]:
        if form in (SUBJECT, ID):
            yield id_part(type, self.iri(text))
            return
        if form == HINT:
            return
        if form == META:
            if name not in (SPELLING, f"{{{XSI}}}type"):
                self.losses["XML attributes and text that PROV does not define are left out"] += 1
            return
        name = self.iri(name)
        name = f"prov:{term[1]}" if (term := _PROV_TERM.fullmatch(name)) else name
        role = RECORD_TYPES[type].arguments.get(name)
        if role == TIME:
            if _DATE_TIME.fullmatch(time := text.strip().replace(" ", "T")):
                yield name, STRING, time
            else:
                self.losses["times that are no xsd:dateTime are left out"] += 1
        elif role is None:
            yield name, *self._value(form, text)
        elif is_node(form) or form in (NAME, QNAME, STRING):
            yield name, argument_form(type, name), self.iri(text)
        else:
            self.losses["arguments that are no identifier are left out"] += 1

    def _value(self, form: str, text: str) -> tuple[str, str]:
        datatype, language = split_form(form)
        if language is not None:
            return f"@{language}", text
        datatype = datatype and self.iri(datatype)
        if form in (QNAME, IMPLIED, XSI_TYPE, NAME, REF) or datatype in _QNAME_TYPES:
            return QNAME, self.iri(text.strip())
        if datatype:
            return STRING if datatype in _STRING_TYPES else "^" + datatype, text
        if form not in (STRING, NUMBER, BOOLEAN):
            self.losses["values that are no PROV literal became strings"] += 1
            return STRING, text
        return form, text

    def _split(self, type: str, parts: list[Part]) -> Iterator[Statement]:
        """Give each value of an argument a record of its own."""
        arguments = RECORD_TYPES[type].arguments
        others = [part for part in parts if part[0] not in arguments]
        if type in KINDS and not any(form == SUBJECT for _, form, _ in others):
            self.losses[f"{type} records with no identifier are left out"] += 1
            return
        choices = [list(dict.fromkeys(p for p in parts if p[0] == name)) for name in arguments]
        for chosen in product(*filter(None, choices)):
            yield statement(type, [*others, *chosen])


def _lacks_labels(format: str) -> bool:
    reader = registry.document_readers().get(format)
    return reader is not None and not reader.has_labels
