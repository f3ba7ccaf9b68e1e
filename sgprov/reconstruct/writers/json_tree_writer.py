"""Put a JSON value together from the statements that `ingest.json_tree` made of it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

from sgprov.ingest.syntax.json_text import Verbatim, dump
from sgprov.ingest.syntax.json_tree import Way, keys_of, place_of
from sgprov.model.documents import Document
from sgprov.model.statements import (
    HIDDEN_REF,
    META,
    RAW,
    STRING,
    SUBJECT,
    Shape,
    Statement,
)


class _Items(dict[int, Any]):
    """An array of objects, which arrive in any order."""


def write(document: Document) -> str:
    return dump(join(document.scopes[0].statements), "") + "\n"


def join(statements: Sequence[Statement]) -> Any:
    holder: dict[Any, Any] = {}
    for shape, texts in statements:
        if shape.type == RAW:
            return Verbatim(texts[0])
        way, numbered, slots = _plan(shape)
        indexes = iter(texts[numbered].split(".") if numbered is not None else ())
        target = _descend(
            holder, ["", *[int(next(indexes)) if step == 0 else step for step in way]]
        )
        for slot, outer, key, is_item, is_text in slots:
            place = target
            for step in outer:
                place = place.setdefault(step, {})
            value = texts[slot] if is_text else Verbatim(texts[slot])
            if not is_item:
                place[key] = value
            elif key in place:
                place[key].append(value)
            else:
                place[key] = [value]
    return _finished(holder[""])


class _Slot(NamedTuple):
    """Where the text of a slot goes, below the object that its statement is about."""

    slot: int
    outer: list[str]
    key: str
    is_item: bool
    is_text: bool


@lru_cache(maxsize=4096)
def _plan(shape: Shape) -> tuple[Way, int | None, list[_Slot]]:
    """Return the way to a shape's object, the slot with the indexes on that way, and the others."""
    lead, way = place_of(shape.type)
    numbered = next((slot for slot, (_, form) in enumerate(shape.slots) if form == META), None)
    slots, split = [], cache(keys_of)
    for slot, (name, form) in enumerate(shape.slots):
        if form not in (META, SUBJECT, HIDDEN_REF):
            *outer, key = split(name[lead:])
            slots.append(_Slot(slot, outer, key, form[:1] == "[", form.removeprefix("[") == STRING))
    return way, numbered, slots


def _descend(place: dict[Any, Any], steps: Sequence[str | int]) -> dict[Any, Any]:
    for step, following in zip(steps, [*steps[1:], ""], strict=False):
        place = place.setdefault(step, _Items() if type(following) is int else {})
    return place


def _finished(value: Any) -> Any:
    if type(value) is _Items:
        return [_finished(value[index]) for index in sorted(value)]
    if type(value) is dict:
        keys = _keywords_first(*value)
        return {k: _finished(v) if isinstance(v := value[k], dict) else v for k in keys}
    return value


@lru_cache(maxsize=1024)
def _keywords_first(*keys: str) -> list[str]:
    """JSON-LD processors that stream want that."""
    return sorted(keys, key=lambda key: (key != "@context", not key.startswith("@")))
