"""Write standard PROV records as PROV-JSONLD."""

from __future__ import annotations

from typing import Any

from sgprov.ingest.formats.prov_jsonld import BARE_ATTRIBUTES, CLASSES, CONTEXT, NAME_VALUED
from sgprov.ingest.syntax.json_text import dump
from sgprov.model.documents import Document, Scope
from sgprov.model.statements import ID, QNAME, SUBJECT, Statement, parts_of, split_form
from sgprov.model.vocabulary import RECORD_TYPES


def write(document: Document) -> str:
    top, *bundles = document.scopes
    value = _scope(top, [CONTEXT])
    value["@graph"] += [{"@type": "Bundle", "@id": s.id, **_scope(s, [])} for s in bundles]
    return dump(value, "") + "\n"


def _scope(scope: Scope, contexts: list[str]) -> dict[str, Any]:
    prefixes = {name or "@vocab": iri for name, iri in scope.prefixes}
    return {"@context": [prefixes, *contexts], "@graph": list(map(_record, scope.statements))}


def _record(record: Statement) -> dict[str, Any]:
    type = record[0].type
    item: dict[str, Any] = {"@type": CLASSES[type]}
    for name, form, text in parts_of(record):
        bare = name.removeprefix("prov:")
        if form in (SUBJECT, ID):
            item["@id"] = text
        elif name in RECORD_TYPES[type].arguments:
            item[bare] = text
        else:
            key = bare if bare in BARE_ATTRIBUTES else name
            item.setdefault(key, []).append(_value(key, form, text))
    return item


def _value(key: str, form: str, text: str) -> Any:
    if form == QNAME and key in NAME_VALUED:
        return text
    datatype, language = ("xsd:QName", None) if form == QNAME else split_form(form)
    pairs = {"@value": text, "@type": datatype, "@language": language}
    return {name: value for name, value in pairs.items() if value is not None}
