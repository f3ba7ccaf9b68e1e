"""Write PROV-JSON, one record to a line. Each shape has a template that its texts are put into."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from json.encoder import encode_basestring as quote
from typing import NamedTuple

from sgprov.ingest.formats.prov_json import SWAPPED_PREFIXES
from sgprov.ingest.syntax.json_text import escape_surrogates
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
    Shape,
    split_form,
)


class _Template(NamedTuple):
    named: bool  # whether the first text is the record's identifier
    text: str
    slots: tuple[tuple[int, bool], ...]  # each text that goes in, and whether it is quoted


def write(document: Document) -> str:
    taken = {t for scope in document.scopes for _, texts in scope.statements for t in texts}
    labels = (label for number in count(1) if (label := f"_:id{number}") not in taken)
    top, *bundles = document.scopes
    sections = _sections(top, labels, "  ")
    if bundles:
        inner = [
            f"{quote(s.id)}: {_object(_sections(s, labels, ' ' * 6), '    ')}" for s in bundles
        ]
        sections.append(f'"bundle": {_object(inner, "  ")}')
    return escape_surrogates(_object(sections, "")) + "\n"


def _object(members: list[str], indent: str) -> str:
    lines = f",\n  {indent}".join(members)
    return f"{{\n  {indent}{lines}\n{indent}}}" if members else "{}"


def _sections(scope: Scope, labels: Iterator[str], indent: str) -> list[str]:
    prefixes = [
        f"{quote(SWAPPED_PREFIXES.get(name, name))}: {quote(iri)}" for name, iri in scope.prefixes
    ]
    sections = [f'"prefix": {_object(prefixes, indent)}'] if prefixes else []
    records: dict[str, dict[str, list[str]]] = {}
    for shape, texts in scope.statements:
        if shape.type == RAW:
            sections.append(f"{quote(shape.slots[0][0])}: {texts[0]}")
            continue
        named, template, slots = _template(shape)
        record = template % tuple([quote(texts[i]) if quoted else texts[i] for i, quoted in slots])
        by_id = records.setdefault(shape.type, {})
        by_id.setdefault(texts[0] if named else next(labels), []).append(record)
    for type, by_id in records.items():
        members = [
            f"{quote(key)}: {own[0] if len(own) == 1 else '[' + ', '.join(own) + ']'}"
            for key, own in by_id.items()
        ]
        sections.append(f"{quote(type)}: {_object(members, indent)}")
    return sections


@lru_cache(maxsize=8192)
def _template(shape: Shape) -> _Template:
    members = []
    slots: list[tuple[int, bool]] = []
    for name, indexes in shape.by_name.items():
        forms = [shape.slots[index][1] for index in indexes]
        values, quoted = zip(*map(_value, forms), strict=True)
        slots += zip(indexes, quoted, strict=True)
        listed = len(values) > 1 or RAW_JSON in forms  # raw JSON may itself be an array
        members.append(f"{_fixed(name)}: " + (f"[{', '.join(values)}]" if listed else values[0]))
    named = bool(shape.slots) and shape.slots[0][1] in (SUBJECT, ID)
    return _Template(named, "{" + ", ".join(members) + "}", tuple(slots))


def _fixed(text: str) -> str:
    return quote(text).replace("%", "%%")


def _value(form: str) -> tuple[str, bool]:
    datatype, language = ("prov:QUALIFIED_NAME", None) if form == QNAME else split_form(form)
    if datatype is None and language is None:
        return "%s", form in (STRING, REF, NAME)
    tags = [(key, tag) for key, tag in (("type", datatype), ("lang", language)) if tag is not None]
    return '{"$": %s' + "".join(f', "{key}": {_fixed(tag)}' for key, tag in tags) + "}", form[
        0
    ] != "#"
