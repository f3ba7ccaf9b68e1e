"""Spell standard PROV records as the triples of PROV-O."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import count

from sgprov.ingest.formats import prov_o_terms as terms
from sgprov.ingest.syntax.rdf import FIXED_PREFIXES, Dataset, Triple
from sgprov.model.documents import Document
from sgprov.model.statements import ID, NAME, QNAME, REF, Part, Statement, parts_of, statement
from sgprov.model.vocabulary import ANY_NODE, KINDS, RECORD_TYPES, TIME

_DERIVATIONS = ("prov:Revision", "prov:Quotation", "prov:PrimarySource")


def dataset_from(document: Document) -> Dataset:
    """Relations with nothing but their two ends are written plainly, the others qualified."""
    labels = (f"_:q{number}" for number in count(1))
    graphs: dict[str, list[Triple]] = {}
    for scope in document.scopes:
        repeats = Counter(map(_ends, scope.statements))
        triples: list[Triple] = []
        for record in _with_distinct_ids(scope.statements):
            if record[0].type in KINDS:
                triples += _element(record)
            else:
                triples += _relation(record, repeats[_ends(record)] > 1, labels)
        graphs[scope.id] = list(dict.fromkeys([*graphs.get(scope.id, ()), *triples]))
    return Dataset(sorted((dict(document.scopes[0].prefixes) | FIXED_PREFIXES).items()), graphs)


def _with_distinct_ids(records: list[Statement]) -> Iterator[Statement]:
    """Two relations with one identifier would become one node, which mixes their arguments."""
    seen = set()
    for record in records:
        own = [text for _, form, text in parts_of(record) if form == ID]
        if own and own[0] in seen:
            record = statement(record[0].type, [part for part in parts_of(record) if part[1] != ID])
        seen.update(own)
        yield record


def _ends(record: Statement) -> tuple[str | None, ...]:
    given = {name: text for name, _, text in parts_of(record)}
    return record[0].type, *map(given.get, list(RECORD_TYPES[record[0].type].arguments)[:2])


def _attribute(type: str, subject: str, part: Part) -> Triple:
    name, form, text = part
    if RECORD_TYPES[type].arguments.get(name) == TIME:
        form = "^xsd:dateTime"
    predicate = terms.PROPERTY_NAMES.get(name, name)
    return Triple(subject, predicate, QNAME if form in (REF, NAME) else form, text)


def _element(record: Statement) -> Iterator[Triple]:
    type, subject = record[0].type, record[1][0]
    yield Triple(subject, "rdf:type", QNAME, f"prov:{type.title()}")
    yield from (_attribute(type, subject, part) for part in list(parts_of(record))[1:])


def _relation(record: Statement, repeated: bool, labels: Iterator[str]) -> Iterator[Triple]:
    type, parts = record[0].type, list(parts_of(record))
    arguments, _, influence = RECORD_TYPES[type]
    first, second, *_ = arguments
    _, source, target = _ends(record)
    plain = type in terms.UNQUALIFIABLE or (len(parts) == 2 and not repeated)
    if plain and source is not None and target is not None:
        yield Triple(source, f"prov:{type}", QNAME, target)
        bundles = [text for name, _, text in parts if name == "prov:bundle"]
        yield from (Triple(source, "prov:asInBundle", QNAME, bundle) for bundle in bundles)
    elif type not in terms.UNQUALIFIABLE:
        node = next((text for _, form, text in parts if form == ID), None) or next(labels)
        subtypes = [t for name, form, t in parts if (name, form) == ("prov:type", QNAME)]
        if type == "wasDerivedFrom":
            influence = next((t[5:] for t in subtypes if t in _DERIVATIONS), influence)
        yield Triple(node, "rdf:type", QNAME, f"prov:{influence}")
        if source is not None:
            yield Triple(source, f"prov:qualified{influence}", QNAME, node)
        properties = {name: term for term, name in terms.LATER_ARGUMENTS.get(type, {}).items()}
        kind = arguments[second]
        properties[second] = "prov:influencer" if kind == ANY_NODE else f"prov:{kind}"
        for name, form, text in parts:
            if name in properties:
                yield Triple(node, properties[name], QNAME, text)
            elif form != ID and name != first:
                yield _attribute(type, node, (name, form, text))
