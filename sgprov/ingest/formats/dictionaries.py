"""The members of a PROV dictionary, which each notation spells in its own way.

Keys and pairs are kept as they were written. This derives a `hadMember` record for each entity that
a dictionary has, or that an insertion gives it.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from sgprov.ingest.limits import Limits
from sgprov.ingest.syntax.json_text import each, member, parse
from sgprov.model.documents import Document, Scope
from sgprov.model.statements import RAW_JSON, RAW_PROVN, RAW_XML, Statement, parts_of, relation

_HOLDERS = {"hadDictionaryMember": "prov:dictionary", "derivedByInsertionFrom": "prov:after"}
_PAIR_IN_PROVN = re.compile(r', ([^\s"]+) \)')
_STRING_IN_PROVN = re.compile(r'"(?:[^"\\]|\\.)*"')
_PAIR_IN_XML = re.compile(r'<(?:[\w.-]+:)?entity [^>]*?\b(?:ref|id)="([^"]*)"')
_TO_PAIR = ("prov:hadDictionaryMember", "prov:insertedKeyEntityPair")


def derive_members(document: Document) -> None:
    for scope in document.scopes:
        records = [*scope.statements, *scope.derived]
        if pairs := dict.fromkeys(_memberships(scope, records)):
            stated = {texts for shape, texts in records if shape.type == "hadMember"}
            scope.derived += [relation("hadMember", *pair) for pair in pairs if pair not in stated]


def _memberships(scope: Scope, records: list[Statement]) -> Iterator[tuple[str, str]]:
    entities: dict[str, list[str]] = defaultdict(list)  # of each pair that has an identifier
    holders: list[tuple[str, str]] = []
    for record in records:
        shape, texts = record
        if shape.type in _HOLDERS:
            for index in shape.by_name.get(_HOLDERS[shape.type], ()):
                for name, form, text in parts_of(record):
                    if name in _TO_PAIR:
                        holders.append((texts[index], text))
                    yield from ((texts[index], each) for each in _written_in(name, form, text))
        elif "prov:pairEntity" in shape.by_name:
            entities[texts[0]] += [texts[index] for index in shape.by_name["prov:pairEntity"]]
        elif _TO_PAIR[0] in shape.by_name:
            holders += [(texts[0], texts[index]) for index in shape.by_name[_TO_PAIR[0]]]
    yield from ((holder, entity) for holder, pair in holders for entity in entities.get(pair, ()))


def _written_in(name: str, form: str, text: str) -> list[str]:
    if form == RAW_PROVN:
        found = _PAIR_IN_PROVN.findall(_STRING_IN_PROVN.sub('""', text))
        return [re.sub(r"\\(.)", r"\1", identifier) for identifier in found]
    if form == RAW_XML and name == "prov:keyEntityPair":
        return _PAIR_IN_XML.findall(text)
    if form != RAW_JSON or name != "prov:key-entity-set":
        return []
    value = parse(text, Limits())
    if type(value) is tuple and member(value, "key") is None:  # keys of one datatype, as names
        return [entity for key, entity in value if key != "$key-datatype" and type(entity) is str]
    return [entity for pair in each(value) if type(entity := member(pair, "$")) is str]
