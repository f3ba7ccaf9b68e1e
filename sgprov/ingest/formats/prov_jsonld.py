"""Read PROV-JSONLD. Its context is fixed by its specification, so nothing needs fetching."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sgprov.ingest.syntax import json_tree
from sgprov.ingest.syntax.json_text import each, member, text_at, to_slot
from sgprov.model.documents import BUNDLE, Document, Scope, is_blank
from sgprov.model.statements import (
    QNAME,
    STRING,
    Part,
    Statement,
    argument_form,
    id_part,
    literal_form,
    statement,
)
from sgprov.model.vocabulary import KINDS, RECORD_TYPES

FORMAT = "prov-jsonld"
CONTEXT = "https://openprovenance.org/prov-jsonld/context.jsonld"
CLASSES = {name: record.influence or name.title() for name, record in RECORD_TYPES.items()}
NAME_VALUED = ("type", "role", "location")  # a bare string under these is a qualified name
BARE_ATTRIBUTES = (*NAME_VALUED, "label", "value")

_TYPES = {term: name for name, term in CLASSES.items()}


def recognises(value: Any) -> bool:
    contexts = each(member(value, "@context"))
    return any(type(url) is str and "openprovenance.org/prov-jsonld" in url for url in contexts)


def read(value: Any) -> Document:
    scopes = [_scope(value, Scope())]
    for item in each(member(value, "@graph")):
        if member(item, "@graph") is not None:
            scopes.append(_scope(item, Scope(BUNDLE, text_at(item, "@id") or "")))
    scopes[0].statements = json_tree.split(value)
    return Document(FORMAT, scopes)


def _scope(value: Any, scope: Scope) -> Scope:
    prefixes = {}
    for context in each(member(value, "@context")):
        for name, iri in context if type(context) is tuple else ():
            if type(iri) is str and (name in ("@vocab", "@base") or not name.startswith("@")):
                prefixes["" if name.startswith("@") else name] = iri
    scope.prefixes = list(prefixes.items())
    items = each(member(value, "@graph"))
    records = (_record(item, type) for item in items for type in _types(item))
    scope.derived = [record for record in records if record is not None]
    return scope


def _types(item: Any) -> list[str]:
    """A node may be of several kinds, and a relation is only one."""
    classes = [c.rpartition(":")[2] for c in each(member(item, "@type")) if isinstance(c, str)]
    types = list(dict.fromkeys(_TYPES[name] for name in classes if name in _TYPES))
    return types if all(type in KINDS for type in types) else types[:1]


def _record(item: Any, type: str) -> Statement | None:
    identifier = text_at(item, "@id")
    if type in KINDS and identifier is None:
        return None
    parts: list[Part] = []
    if identifier is not None and (type in KINDS or not is_blank(identifier)):
        parts.append(id_part(type, identifier))
    for key, values in item:
        if not key.startswith("@"):
            parts += _attribute(type, key, values)
    return statement(type, parts)


def _attribute(record_type: str, key: str, values: Any) -> Iterator[Part]:
    is_argument = f"prov:{key}" in RECORD_TYPES[record_type].arguments
    name = f"prov:{key}" if is_argument or key in BARE_ATTRIBUTES else key
    for value in each(values):
        if type(value) is str:
            is_name = name.removeprefix("prov:") in NAME_VALUED
            yield name, QNAME if is_name else argument_form(record_type, name), value
        elif (identifier := text_at(value, "@id")) is not None:
            yield name, argument_form(record_type, name) or QNAME, identifier
        elif (literal := member(value, "@value")) is not None:
            form, text = to_slot(literal)
            tagged = literal_form(text_at(value, "@type"), text_at(value, "@language"))
            yield name, tagged if tagged != STRING else form, text
        else:
            yield name, *to_slot(value)
