"""Put a JSON value together from the statements that `ingest.json_tree` made of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sgprov.ingest.syntax.json_text import Verbatim, dump, from_slot
from sgprov.ingest.syntax.json_tree import keys_of, place_of
from sgprov.model.documents import Document
from sgprov.model.statements import HIDDEN_REF, META, RAW, SUBJECT, Statement, parts_of


class _Items(dict[int, Any]):
    """An array of objects, which arrive in any order."""


def write(document: Document) -> str:
    return dump(join(document.scopes[0].statements), "") + "\n"


def join(statements: Sequence[Statement]) -> Any:
    holder: dict[Any, Any] = {}
    for record in statements:
        shape, texts = record
        if shape.type == RAW:
            return Verbatim(texts[0])
        lead, way = place_of(shape.type)
        parts = list(parts_of(record))
        indexes = iter(next((t for _, form, t in parts if form == META), "").split("."))
        steps = [int(next(indexes)) if step == 0 else step for step in way]
        target = _descend(holder, ["", *steps])
        for name, form, text in parts:
            if form in (META, SUBJECT, HIDDEN_REF):
                continue
            *outer, key = keys_of(name[lead:])
            place = _descend(target, outer)
            if form.startswith("["):
                place.setdefault(key, []).append(from_slot(form[1:], text))
            else:
                place[key] = from_slot(form, text)
    return _finished(holder[""])


def _descend(place: dict[Any, Any], steps: Sequence[str | int]) -> dict[Any, Any]:
    for step, following in zip(steps, [*steps[1:], ""], strict=False):
        place = place.setdefault(step, _Items() if type(following) is int else {})
    return place


def _finished(value: Any) -> Any:
    if type(value) is _Items:
        return [_finished(value[index]) for index in sorted(value)]
    if type(value) is dict:
        # JSON-LD processors that stream want the keywords first.
        keys = sorted(value, key=lambda key: (key != "@context", not key.startswith("@")))
        return {key: _finished(value[key]) for key in keys}
    return value
