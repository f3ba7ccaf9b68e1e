"""Read PROV-JSON."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from functools import lru_cache
from typing import Any

from sgprov.errors import InputError
from sgprov.ingest.syntax.json_text import Number, Object, dump, to_slot
from sgprov.model.documents import BUNDLE, Document, Scope
from sgprov.model.statements import (
    NUMBER,
    RAW,
    RAW_JSON,
    REF,
    STRING,
    Shape,
    Slot,
    Texts,
    argument_form,
    arrange,
    id_part,
    literal_form,
    statement,
)
from sgprov.model.vocabulary import ALL_TYPES, KINDS

FORMAT = "json"
# In the model "" is the default namespace; a prefix that really is "" cannot be used anyway.
SWAPPED_PREFIXES = {"default": "", "": "default"}
_SECTIONS = frozenset({"prefix", "bundle", *ALL_TYPES})


def recognises(value: Any) -> bool:
    """Tell PROV-JSON, even when it is malformed, from JSON that happens to have an "agent"."""
    if type(value) is not tuple:
        return False
    sections = dict(value)
    if "@context" in sections and "prefix" not in sections:
        return False
    known = [(key, body) for key, body in value if key in _SECTIONS]
    if len(known) == len(value):
        return any(type(body) in (tuple, list) for _, body in known)
    return any(
        type(body) is tuple and body and all(_is_usual(key, item) for _, item in body)
        for key, body in known
    )


def _is_usual(section: str, item: Any) -> bool:
    return type(item) is str and ":" in item if section == "prefix" else type(item) in (tuple, list)


def read(value: Object, text: str) -> Document:
    """Read a parsed document. The label of an anonymous relation is kept only if it is cited."""
    reader = _Reader(())
    document = reader.read(value)
    if text.count('"_:') > reader.dropped_labels:
        cited = {t for scope in document.scopes for _, texts in scope.statements for t in texts}
        return _Reader(cited).read(value)
    return document


class _Reader:
    def __init__(self, cited: Container[str]) -> None:
        self.cited = cited
        self.dropped_labels = 0
        self.scopes = [Scope()]
        self._texts: dict[str, str] = {}  # an identifier is held once, however often it is cited

    def read(self, value: Object) -> Document:
        self._scope(value, self.scopes[0])
        return Document(FORMAT, self.scopes)

    def _scope(self, sections: Object, scope: Scope) -> None:
        for section, body in sections:
            if section in _SECTIONS and type(body) is not tuple:
                raise InputError(f'"{section}" must be an object, not {_describe(body)}')
            if not body and any(key == section and other for key, other in sections):
                continue
            if not body or not (section in _SECTIONS or _holds_records(section, body)):
                scope.statements.append(statement(RAW, [(section, RAW_JSON, dump(body))]))
            elif section == "prefix":
                scope.prefixes += [_prefix(name, namespace) for name, namespace in body]
            elif section == "bundle":
                self._bundles(body, scope)
            else:
                self._records(section, body, scope)

    def _bundles(self, body: Object, scope: Scope) -> None:
        for identifier, sections in body:
            if scope.kind == BUNDLE or type(sections) is not tuple:
                cause = "lies inside another" if scope.kind == BUNDLE else "must be an object"
                raise InputError(f'bundle "{identifier}" {cause}')
            self.scopes.append(Scope(BUNDLE, identifier))
            self._scope(sections, self.scopes[-1])

    def _records(self, section: str, body: Object, scope: Scope) -> None:
        """Read one section. Most of the time spent on reading PROV-JSON is spent here."""
        append, shared = scope.statements.append, self._texts.setdefault
        is_relation = section not in KINDS
        slots: list[str | Slot]
        for identifier, records in body:
            named = not (is_relation and identifier[:2] == "_:") or identifier in self.cited
            self.dropped_labels += not named
            for record in records if type(records) is list else (records,):
                if type(record) is not tuple:
                    cause = f"must be an object, not {_describe(record)}"
                    raise InputError(f'{section} "{identifier}" {cause}')
                slots, texts = [], [shared(identifier, identifier)] if named else []
                for name, values in record:
                    if type(values) is str:
                        slots.append(name)
                        texts.append(shared(values, values))
                        continue
                    for value in values if type(values) is list else (values,):
                        form, text = _literal(value)
                        slots.append((name, form))
                        texts.append(text)
                shape, order = _shape(section, named, *slots)
                append((shape, order(texts)))


@lru_cache(maxsize=8192)
def _shape(
    section: str, named: bool, *written: str | Slot
) -> tuple[Shape, Callable[[Sequence[str]], Texts]]:
    slots = [id_part(section, "")[:2]] if named else []
    for slot in written:
        name, form = (slot, STRING) if isinstance(slot, str) else slot
        argument = argument_form(section, name)
        if form == STRING:
            form = argument
        elif argument == REF and form.startswith("^"):
            form = REF + form
        slots.append((name, form))
    return arrange(section, tuple(slots))


def _literal(value: Any) -> tuple[str, str]:
    if type(value) is Number:
        return NUMBER, str(value)
    if type(value) is not tuple:
        return to_slot(value)
    fields = dict(value)
    text, datatype, language = fields.get("$"), fields.get("type"), fields.get("lang")
    if type(text) is str and type(datatype) is str and len(value) == 2:
        return "^" + datatype, text
    tags = [tag for tag in (datatype, language) if type(tag) is str]
    if tags and len(value) == 1 + len(tags) == len(fields) and "^" not in str(language):
        if type(text) is str:
            return literal_form(datatype, language), text
        if type(text) in (Number, bool) and language is None:
            return f"#^{datatype}", dump(text)
    return to_slot(value)


def _holds_records(section: str, body: Any) -> bool:
    """Tell a section of records of an unknown type from any other extra key."""
    return (
        type(body) is tuple
        and not section.startswith("@")
        and all(type(record) is tuple for _, record in body)
    )


def _prefix(name: str, namespace: Any) -> tuple[str, str]:
    if type(namespace) is not str:
        raise InputError(f'prefix "{name}" must be a string, not {_describe(namespace)}')
    return SWAPPED_PREFIXES.get(name, name), namespace


def _describe(value: Any) -> str:
    names: dict[type, str] = {
        list: "an array",
        tuple: "an object",
        str: "a string",
        Number: "a number",
    }
    return names.get(type(value)) or dump(value)
