"""A document may bind any prefix to PROV's namespace. The rules know its terms by `prov`."""

from __future__ import annotations

from sgprov.model.documents import Document, Scope
from sgprov.model.statements import (
    QNAME,
    Part,
    Statement,
    argument_form,
    is_value,
    parts_of,
    statement,
)
from sgprov.model.vocabulary import ALL_TYPES, PROV


def derive_usual_spelling(document: Document) -> None:
    """Say once more, as derived, each record that uses such a prefix."""
    declared = (pair for scope in document.scopes for pair in scope.prefixes)
    if not any(namespace == PROV and prefix != "prov" for prefix, namespace in declared):
        return
    for scope, namespaces in document.with_namespaces():
        scope.derived += respellings(scope, namespaces).values()


def respellings(scope: Scope, namespaces: dict[str, str]) -> dict[int, Statement]:
    """Return, by its index, each statement that reads otherwise with `prov`."""
    own = {prefix for prefix, iri in namespaces.items() if iri == PROV and prefix != "prov"}
    found = {}
    for index, record in enumerate(scope.statements if own else ()):
        if (type := record[0].type) in ALL_TYPES:
            parts = list(parts_of(record))
            if (usual := [_respelled(type, part, own) for part in parts]) != parts:
                found[index] = statement(type, usual)
    return found


def _respelled(type: str, part: Part, own: set[str]) -> Part:
    name, form, text = part
    if not is_value(form):
        return part
    name = _usual(name, own)
    if name in ALL_TYPES[type].arguments:
        return name, argument_form(type, name), text
    return name, form, _usual(text, own) if form == QNAME or name == "prov:type" else text


def _usual(name: str, own: set[str]) -> str:
    prefix, _, local = name.rpartition(":")
    return f"prov:{local}" if prefix in own and name[:1] not in "@<" else name
