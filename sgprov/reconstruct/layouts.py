"""Give a JSON document its own bytes back, from the value that the summary holds and a layout.

A layout has the white space, the escapes, and for each object and array a plan: which members come
in what order. It depends on the document's value alone, not on how a block or a writer orders it.
One that starts with `{` is of the quicker kind in `cut_layouts`.

This module is part of the file format. What `rendered` returns for a stored layout must never
change; `tests/data/format-2` holds it to that.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache, lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

from sgprov.errors import InputError
from sgprov.ingest.limits import NO_LIMITS
from sgprov.ingest.syntax.json_text import Lines, Number, dump, parse
from sgprov.model.documents import Document
from sgprov.reconstruct import cut_layouts
from sgprov.reconstruct.formats import write, writer_of

_BAGS = "json"  # in PROV-JSON, arrays and anonymous records have no order
_AS_IT_IS = "*"  # the plan of an array that keeps its order
_KEY_OF = itemgetter(0)
_SMALL = 32  # members
_SHORT = {'"': '"', "\\": "\\", "/": "/", "\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t"}
_BREAK = re.compile(r"[{\[](\r?\n)([ \t]*)")
_AFTER_KEY = re.compile(r'"(?:[^"\\]|\\.)*"([ \t]*:[ \t]*)')
_COMMA = re.compile(r'["\d\]}el](,[ \t]*)["\r\n{\[]')


class _Style(NamedTuple):
    before: str
    after: str
    newline: str
    indent: str
    comma: str
    colon: str
    is_ascii: bool
    escapes_slash: bool


def layout_of(data: bytes, document: Document) -> bytes | None:
    """Return a layout that gives exactly these bytes, or None if no short one does."""
    if writer_of(document) not in ("prov_json", "json_tree"):
        return None
    if document.format == _BAGS and (layout := cut_layouts.cut(data, document)):
        return layout
    try:
        layout = layout_of_value(data, _value_of(document), document.format == _BAGS)
    except (UnicodeError, InputError, RecursionError):
        return None
    return layout if layout and 4 * len(layout) < len(data) else None


def layout_of_value(data: bytes, known: Any, has_bags: bool = False) -> bytes | None:
    """Return a layout, however long, that turns a parsed value into exactly these bytes."""
    try:
        text = data.decode()
        body = text.lstrip("\ufeff \t\r\n")
        actual = parse(body, NO_LIMITS)
        if type(actual) is Lines or type(actual) is not type(known):
            return None
        planner = _Planner(order := _Order(has_bags))
        planner.plan(actual, known)
        parts = [_style_of(text, body), list(planner.plans), planner.uses]
        layout = json.dumps(parts, separators=(",", ":")).encode()
        return layout if _Renderer(layout, order).bytes_of(known) == data else None
    except (UnicodeError, InputError, RecursionError):
        return None


def rendered(layout: bytes, document: Document) -> bytes:
    if layout.startswith(cut_layouts.OPENING):
        return cut_layouts.joined(layout, document)
    return _Renderer(layout, _Order(document.format == _BAGS)).bytes_of(_value_of(document))


def rendered_value(layout: bytes, known: Any) -> bytes:
    return _Renderer(layout, _Order(has_bags=False)).bytes_of(known)


def _value_of(document: Document) -> Any:
    return parse(write(document).text, NO_LIMITS)


def _style_of(text: str, body: str) -> _Style:
    opening, colon, comma = _BREAK.match(body), _AFTER_KEY.search(body), _COMMA.search(body)
    newline, indent = opening.groups() if opening else ("", "")
    return _Style(
        text[: len(text) - len(body)],
        body[len(body.rstrip()) :],
        newline,
        indent,
        comma[1] if comma else ",",
        colon[1] if colon else ":",
        body.isascii(),
        "\\/" in body and "/" not in body.replace("\\/", ""),
    )


def _meaning(value: Any) -> str:
    """Spell a PROV-JSON value so that equal ones are spelled alike."""
    if type(value) is str:
        return f"{len(value)}:{value}"
    if type(value) is tuple:
        parts = [
            f"{key}={len(item)}:{item}" if type(item) is str else f"{key}={_meaning(item)}"
            for key, item in value
        ]
        return "{" + ",".join(sorted(parts)) + "}"
    if type(value) is list:
        return (
            _meaning(value[0]) if len(value) == 1 else f"[{','.join(sorted(map(_meaning, value)))}]"
        )
    return str(value)


@lru_cache(maxsize=1024)
def _by_key(*keys: str) -> list[int]:
    return sorted(range(len(keys)), key=keys.__getitem__)


@lru_cache(maxsize=1024)
def _plan_of_keys(*keys: str) -> tuple[int, ...] | None:
    """Return the plan of an object that has the expected members, if their names settle it."""
    if len(set(keys)) < len(keys) or any(key[:2] == "_:" for key in keys):
        return None
    return tuple(map(sorted(keys).index, keys))


class _Order:
    """Lists the objects and arrays of one value in the order that plans refer to."""

    def __init__(self, has_bags: bool) -> None:
        self.has_bags = has_bags
        self.meanings: dict[int, str] = {}  # by the `id` of a member that has no name
        self._sorted: dict[int, list[tuple[str | None, Any]]] = {}

    def members(self, known: Any) -> list[tuple[str | None, Any]]:
        """Labels of records are left out."""
        if type(known) is list:
            return self._unnamed(known, known)
        named = [pair for pair in known if pair[0][:2] != "_:"] if self.has_bags else known
        members = [named[index] for index in _by_key(*map(_KEY_OF, named))]
        if len(named) < len(known):
            members += self._unnamed(known, [item for key, item in known if key[:2] == "_:"])
        return members

    def _unnamed(self, owner: Any, items: list[Any]) -> list[tuple[str | None, Any]]:
        if id(owner) not in self._sorted:
            ordered = sorted(items, key=self._rank) if self.has_bags else items
            self._sorted[id(owner)] = [(None, item) for item in ordered]
        return self._sorted[id(owner)]

    def _rank(self, value: Any) -> tuple[str, str]:
        """Engines write records in the order of their times, so that order needs no plan."""
        time = dict(value).get("prov:time") if type(value) is tuple else None
        meaning = self.meanings[id(value)] = _meaning(value)
        return time if type(time) is str else "", meaning


class _Planner:
    """A step of a plan is a member's place; or [place, label, 1 if it is put in an array of its
    own]; or [label, JSON text] for what the value lacks. `uses` lists plans in the order of use."""

    def __init__(self, order: _Order) -> None:
        self.order = order
        self.plans: dict[Any, int] = {}
        self.uses: list[int] = []

    def plan(self, actual: Any, known: Any) -> None:
        is_array = type(actual) is list
        if not is_array and len(actual) == len(known) < _SMALL and self._is_plain(actual, known):
            return
        members, meanings = self.order.members(known), self.order.meanings
        is_list = is_array and not self.order.has_bags
        if is_list and len(actual) == len(known) and all(map(_fits, actual, known)):
            self.uses.append(self.plans.setdefault(_AS_IT_IS, len(self.plans)))
            for item, own in zip(actual, known, strict=True):
                if type(item) in (tuple, list):
                    self.plan(item, own)
            return
        named = {key: place for place, (key, _) in enumerate(members)}
        unnamed = defaultdict(list)
        for place in reversed(range(len(members))) if None in named else ():
            key, item = members[place]
            if key is None:
                unnamed[meanings.get(id(item)) or _meaning(item)].append(place)
        steps: list[Any] = []
        inner = []
        for key, item in ((None, each) for each in actual) if is_array else actual:
            is_named = key is not None and key in named
            places = [named[key]] if is_named else unnamed.get(_meaning(item), [])
            own = members[places[-1]][1] if places else None
            is_wrapped = type(item) is list and len(item) == 1 and type(own) is not list
            if not (places and _fits(item[0] if is_wrapped else item, own)):
                steps.append((key, dump(item)))
                continue
            place = places.pop()
            is_plain = not is_wrapped and (is_named or is_array)
            steps.append(place if is_plain else (place, None if is_named else key, int(is_wrapped)))
            if type(own) in (tuple, list):
                inner.append((item[0] if is_wrapped else item, own))
        self.uses.append(self.plans.setdefault(tuple(steps), len(self.plans)))
        for pair in inner:
            self.plan(*pair)

    def _is_plain(self, actual: Any, known: Any) -> bool:
        """Plan an object that differs only in the order of its keys. Most records are such."""
        expected = dict(known)
        if dict(actual) != expected or not (steps := _plan_of_keys(*map(_KEY_OF, actual))):
            return False
        self.uses.append(self.plans.setdefault(steps, len(self.plans)))
        for key, item in actual:
            if type(item) is tuple or type(item) is list:
                self.plan(item, expected[key])
        return True


def _fits(item: Any, own: Any) -> bool:
    return type(item) is type(own) and (type(own) in (tuple, list) or item == own)


@cache
def _quoter(is_ascii: bool, escapes_slash: bool) -> Callable[[str], str]:
    special = (
        '"\\\\\0-\x1f' + ("/" if escapes_slash else "") + ("\x80-\U0010ffff" if is_ascii else "")
    )
    pattern = re.compile(f"[{special}]")

    def escape(found: re.Match[str]) -> str:
        if found[0] in _SHORT:
            return "\\" + _SHORT[found[0]]
        digits = found[0].encode("utf-16-be", "surrogatepass").hex()
        return "".join(f"\\u{digits[at : at + 4]}" for at in range(0, len(digits), 4))

    return lru_cache(maxsize=4096)(lambda text: f'"{pattern.sub(escape, text)}"')


class _Renderer:
    def __init__(self, layout: bytes, order: _Order) -> None:
        styled, self._plans, uses = json.loads(layout)
        self._style = style = _Style(*styled)
        self._order, self._uses = order, iter(uses)
        self._quote = _quoter(style.is_ascii, style.escapes_slash)
        self._forms: dict[tuple[Any, ...], tuple[str, list[int]] | None] = {}

    def bytes_of(self, known: Any) -> bytes:
        style = self._style
        return (style.before + self._text(known, style.newline) + style.after).encode()

    def _text(self, value: Any, lead: str, is_planned: bool = True) -> str:
        kind, quote = type(value), self._quote
        if kind is str:
            return quote(value)
        if kind is not tuple and kind is not list:
            return str(value) if kind is Number else json.dumps(value)
        inner = lead + self._style.indent
        plan = self._plans[use := next(self._uses)] if is_planned else _AS_IT_IS
        if not isinstance(plan, list):
            members = value if kind is tuple else [(None, item) for item in value]
            parts = [self._named(key, self._text(v, inner, is_planned)) for key, v in members]
        elif kind is tuple and 0 < len(value) < _SMALL and (form := self._form(use, value, lead)):
            items = [value[index][1] for index in form[1]]
            return form[0] % tuple(
                [quote(item) if type(item) is str else self._text(item, inner) for item in items]
            )
        else:
            members = self._order.members(value)
            parts = [self._step(step, members, inner) for step in plan]
        return self._enclosed(parts, "[]" if kind is list else "{}", lead)

    def _form(self, use: int, value: Any, lead: str) -> tuple[str, list[int]] | None:
        """Return a record with `%s` for each value, and their places, if it is only reordered."""
        if (key := (use, lead, *map(_KEY_OF, value))) not in self._forms:
            plan, names, self._forms[key] = self._plans[use], key[2:], None
            if all(type(step) is int for step in plan) and _plan_of_keys(*names):
                places = [_by_key(*names)[step] for step in plan]
                parts = [self._named(names[at], "").replace("%", "%%") + "%s" for at in places]
                self._forms[key] = self._enclosed(parts, "{}", lead), places
        return self._forms[key]

    def _step(self, step: Any, members: list[tuple[str | None, Any]], lead: str) -> str:
        if type(step) is int:
            key, item = members[step]
            return self._named(key, self._text(item, lead))
        if len(step) == 2:
            return self._named(step[0], self._text(parse(step[1], NO_LIMITS), lead, False))
        place, label, is_wrapped = step
        key, item = members[place]
        text = self._text(item, lead + (self._style.indent if is_wrapped else ""))
        text = self._enclosed([text], "[]", lead) if is_wrapped else text
        return self._named(label if key is None else key, text)

    def _named(self, key: str | None, text: str) -> str:
        return text if key is None else f"{self._quote(key)}{self._style.colon}{text}"

    def _enclosed(self, parts: list[str], brackets: str, lead: str) -> str:
        if not parts:
            return brackets
        inner = lead + self._style.indent
        return f"{brackets[0]}{inner}{(self._style.comma + inner).join(parts)}{lead}{brackets[1]}"
