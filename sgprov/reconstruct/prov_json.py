"""Write PROV-JSON."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import Any

from sgprov.ingest.json_text import Verbatim, dump
from sgprov.model.documents import Document, Scope
from sgprov.model.statements import (
    ID,
    NAME,
    QNAME,
    RAW,
    RAW_JSON,
    REF,
    STRING,
    SUBJECT,
    Statement,
    parts_of,
    split_form,
)


def write(document: Document) -> str:
    taken = {t for scope in document.scopes for _, texts in scope.statements for t in texts}
    labels = (label for number in count(1) if (label := f"_:id{number}") not in taken)
    top, *bundles = document.scopes
    sections = _sections(top, labels)
    if bundles:
        sections.append(("bundle", tuple((s.id, tuple(_sections(s, labels))) for s in bundles)))
    return dump(tuple(sections), "") + "\n"


def _sections(scope: Scope, labels: Iterator[str]) -> list[tuple[str, Any]]:
    sections: list[tuple[str, Any]] = []
    if scope.prefixes:
        swap = {"default": "", "": "default"}
        sections.append(("prefix", tuple((swap.get(n, n), iri) for n, iri in scope.prefixes)))
    records: dict[str, dict[str, list[Any]]] = {}
    for record in scope.statements:
        shape, texts = record
        if shape.type == RAW:
            sections.append((shape.slots[0][0], Verbatim(texts[0])))
            continue
        named = shape.slots and shape.slots[0][1] in (SUBJECT, ID)
        identifier = texts[0] if named else next(labels)
        records.setdefault(shape.type, {}).setdefault(identifier, []).append(_record(record))
    for type, by_id in records.items():
        sections.append(
            (type, {key: one[0] if len(one) == 1 else one for key, one in by_id.items()})
        )
    return sections


def _record(record: Statement) -> dict[str, Any]:
    attributes: dict[str, list[Any]] = {}
    nested = set()
    for name, form, text in parts_of(record):
        if form not in (SUBJECT, ID):
            attributes.setdefault(name, []).append(_value(form, text))
            if form == RAW_JSON and text.startswith("["):
                nested.add(name)
    return {
        name: values if len(values) > 1 or name in nested else values[0]
        for name, values in attributes.items()
    }


def _value(form: str, text: str) -> Any:
    if form in (STRING, REF, NAME):
        return text
    datatype, language = ("prov:QUALIFIED_NAME", None) if form == QNAME else split_form(form)
    if datatype is None and language is None:
        return Verbatim(text)
    pairs = {"$": Verbatim(text) if form[0] == "#" else text, "type": datatype, "lang": language}
    return {key: value for key, value in pairs.items() if value is not None}
