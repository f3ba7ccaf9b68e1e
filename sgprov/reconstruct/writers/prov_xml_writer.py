"""Write PROV-XML."""

from __future__ import annotations

from collections.abc import Iterator

from sgprov.ingest.syntax.xml_text import (
    ARGUMENT_TAGS,
    attribute,
    attribute_name,
    declarations,
    escape,
)
from sgprov.model.documents import BUNDLE, LOCAL, Document, Scope
from sgprov.model.statements import (
    HIDDEN_REF,
    ID,
    IMPLIED,
    META,
    NAME,
    QNAME,
    RAW,
    RAW_XML,
    REF,
    SUBJECT,
    XSI_TYPE,
    Statement,
    parts_of,
    split_form,
)
from sgprov.model.vocabulary import ALL_TYPES, PROV, SUBTYPES, XSI

_SUBTYPE_TAGS = {pair: tag for tag, pair in SUBTYPES.items()}
_TAGS_OF_ARGUMENTS = {argument: tag for tag, argument in ARGUMENT_TAGS.items()}
_SCHEMA_ORDER = ("prov:label", "prov:location", "prov:role", "prov:type", "prov:value")


def write(document: Document) -> str:
    lines = ['<?xml version="1.0" encoding="UTF-8"?>']
    top = outer = dict(document.scopes[0].prefixes)
    closing: list[str] = []
    for scope in document.scopes:
        if scope.kind == LOCAL:
            prefixes, own = outer | dict(scope.prefixes), declarations(scope.prefixes)
        else:
            lines += closing[1:]
            del closing[1:]
            prefixes = outer = top | dict(scope.prefixes)
            opening, end = _scope_tags(scope, prefixes)
            lines.append("  " * len(closing) + opening)
            closing.append("  " * len(closing) + end)
            own = ""
        for record in scope.statements:
            indent = "  " * len(closing)
            lines += [indent + line for line in _record(record, prefixes, own)]
    return "\n".join([*lines, *reversed(closing), ""])


def _tag(name: str, prefixes: dict[str, str]) -> str:
    """Spell a name from the PROV namespace with the prefix that the document gave it."""
    if not name.startswith("prov:") or prefixes.get("prov") == PROV:
        return name
    prefix = max(prefix for prefix, iri in prefixes.items() if iri == PROV)
    return f"{prefix}:{name[5:]}".lstrip(":")


def _scope_tags(scope: Scope, prefixes: dict[str, str]) -> tuple[str, str]:
    details = {
        name: text
        for record in scope.statements
        if record[0].type == RAW
        for name, form, text in parts_of(record)
        if form == META
    }
    usual = "bundleContent" if scope.kind == BUNDLE else "document"
    tag = _tag("prov:" + details.pop("@tag", usual), prefixes)
    if scope.kind == BUNDLE:
        details[f"{{{PROV}}}id"] = scope.id
    written = "".join(attribute(attribute_name(n, prefixes), text) for n, text in details.items())
    return f"<{tag}{declarations(scope.prefixes)}{written}>", f"</{tag}>"


def _record(record: Statement, prefixes: dict[str, str], own: str) -> Iterator[str]:
    type = record[0].type
    if type == RAW:
        yield from (text for _, form, text in parts_of(record) if form == RAW_XML)
        return
    order = [*ALL_TYPES[type].arguments, *_SCHEMA_ORDER]
    parts = sorted(parts_of(record), key=lambda p: order.index(p[0]) if p[0] in order else 99)
    tag, stray, children = type, "", []
    for name, form, text in parts:
        if form == IMPLIED:
            tag = _SUBTYPE_TAGS[type, text]
        elif name == "@text":
            stray = escape(text)
        elif form in (SUBJECT, ID, META):
            own += attribute(
                attribute_name(name if form == META else f"{{{PROV}}}id", prefixes), text
            )
        elif form not in (HIDDEN_REF, XSI_TYPE):
            children.append(text if form == RAW_XML else _child(name, form, text, prefixes))
    tag = _tag("prov:" + tag, prefixes)
    if not children:
        yield f"<{tag}{own}>{stray}</{tag}>" if stray else f"<{tag}{own}/>"
        return
    yield f"<{tag}{own}>{stray}"
    yield from ("  " + child for child in children)
    yield f"</{tag}>"


def _child(name: str, form: str, text: str, prefixes: dict[str, str]) -> str:
    tag = _tag(_TAGS_OF_ARGUMENTS.get(name, name), prefixes)
    if form in (REF, NAME):
        return f"<{tag}{attribute(attribute_name(f'{{{PROV}}}ref', prefixes), text)}/>"
    datatype, language = ("xsd:QName", None) if form == QNAME else split_form(form)
    details = "" if language is None else attribute("xml:lang", language)
    if datatype is not None:
        details += attribute(attribute_name(f"{{{XSI}}}type", prefixes), datatype)
    return f"<{tag}{details}>{escape(text)}</{tag}>"
