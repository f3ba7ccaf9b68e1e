"""Write PROV-N."""

from __future__ import annotations

from collections.abc import Iterator

from sgprov.ingest.formats.prov_n import SPELLING, quote, spell
from sgprov.model.documents import Document, Scope
from sgprov.model.statements import (
    ID,
    NUMBER,
    QNAME,
    RAW,
    SUBJECT,
    Statement,
    parts_of,
    split_form,
)
from sgprov.model.vocabulary import RECORD_TYPES


def write(document: Document) -> str:
    top, *bundles = document.scopes
    lines = ["document", *_scope(top, "  ")]
    for bundle in bundles:
        lines += [f"  bundle {spell(bundle.id)}", *_scope(bundle, "    "), "  endBundle"]
    return "\n".join([*lines, "endDocument", ""])


def _scope(scope: Scope, indent: str) -> Iterator[str]:
    for name, iri in sorted(scope.prefixes, key=lambda pair: bool(pair[0])):
        yield f"{indent}prefix {name} <{iri}>" if name else f"{indent}default <{iri}>"
    yield from (indent + _statement(record) for record in scope.statements)


def _statement(record: Statement) -> str:
    type = record[0].type
    parts = list(parts_of(record))
    for name, _, text in parts:
        if type == RAW or name == SPELLING:
            return text
    names, required, _ = RECORD_TYPES[type]
    given, attributes, subject, own = {}, [], [], ""
    for name, form, text in parts:
        if form == SUBJECT:
            subject.append(spell(text))
        elif form == ID:
            own = spell(text) + "; "
        elif name in names:
            given[name] = spell(text) if form else text
        else:
            attributes.append(f"{spell(name)}={_literal(form, text)}")
    arguments = [given.get(name, "-") for name in names]
    if not any(name in given for name in list(names)[required:]):
        del arguments[required:]  # the grammar takes the optional arguments all or not at all
    listed = [f"[{', '.join(attributes)}]"] if attributes else []
    return f"{type}({own}{', '.join([*subject, *arguments, *listed])})"


def _literal(form: str, text: str) -> str:
    if form in (NUMBER, QNAME):
        return text if form == NUMBER else f"'{spell(text)}'"
    datatype, language = split_form(form)
    typed = "" if datatype is None else f" %% {spell(datatype)}"
    return quote(text) + ("" if language is None else f"@{language}") + typed
