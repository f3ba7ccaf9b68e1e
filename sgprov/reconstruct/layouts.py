"""Give a JSON document its own bytes back, from the value that the summary holds and a layout.

A layout has the white space, the escapes, and for each object and array a plan: which members come
in what order. It depends on the document's value alone, not on how a block or a writer orders it.

This module is part of the file format. What `rendered` returns for a stored layout must never
change; `tests/data/format-2` holds it to that.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from sgprov.errors import InputError
from sgprov.ingest.limits import NO_LIMITS
from sgprov.ingest.syntax.json_text import Lines, Number, dump, parse
from sgprov.model.documents import Document
from sgprov.reconstruct.formats import WRITERS, write

_BAGS = "json"  # in PROV-JSON, arrays and anonymous records have no order
_AS_IT_IS = "*"  # the plan of an array that keeps its order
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
    if WRITERS[document.format] not in ("prov_json", "json_tree"):
        return None
    try:
        text = data.decode()
        body = text.lstrip("\ufeff \t\r\n")
        actual, known = parse(body, NO_LIMITS), _value_of(document)
        if type(actual) is Lines or type(actual) is not type(known):
            return None
        planner = _Planner(document.format == _BAGS)
        planner.plan(actual, known)
        parts = [_style_of(text, body), list(planner.plans), planner.uses]
        layout = json.dumps(parts, separators=(",", ":")).encode()
        is_short = 4 * len(layout) < len(data)
        return layout if is_short and _rendered(layout, known, planner.has_bags) == data else None
    except (UnicodeError, InputError, RecursionError):
        return None


def rendered(layout: bytes, document: Document) -> bytes:
    return _rendered(layout, _value_of(document), document.format == _BAGS)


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
        return "{" + ",".join(sorted([f"{key}={_meaning(item)}" for key, item in value])) + "}"
    if type(value) is list:
        return (
            _meaning(value[0]) if len(value) == 1 else f"[{','.join(sorted(map(_meaning, value)))}]"
        )
    return str(value)


def _rank(value: Any) -> tuple[str, str]:
    """Engines write records in the order of their times, so that order needs no plan."""
    time = dict(value).get("prov:time") if type(value) is tuple else None
    return time if type(time) is str else "", _meaning(value)


@lru_cache(maxsize=1024)
def _by_key(*keys: str) -> list[int]:
    return sorted(range(len(keys)), key=keys.__getitem__)


def _members(known: Any, has_bags: bool) -> list[tuple[str | None, Any]]:
    """List an object or array in the order that plans refer to. Labels of records are left out."""
    if type(known) is list:
        return [(None, item) for item in (sorted(known, key=_rank) if has_bags else known)]
    named = [pair for pair in known if pair[0][:2] != "_:"] if has_bags else known
    members = [named[index] for index in _by_key(*[key for key, _ in named])]
    if len(named) < len(known):
        blank = sorted((item for key, item in known if key[:2] == "_:"), key=_rank)
        members += [(None, item) for item in blank]
    return members


class _Planner:
    """A step of a plan is a member's place; or [place, label, 1 if it is put in an array of its
    own]; or [label, JSON text] for what the value lacks. `uses` lists plans in the order of use."""

    def __init__(self, has_bags: bool) -> None:
        self.has_bags = has_bags
        self.plans: dict[Any, int] = {}
        self.uses: list[int] = []

    def plan(self, actual: Any, known: Any) -> None:
        members, is_array = _members(known, self.has_bags), type(actual) is list
        is_list = is_array and not self.has_bags
        if is_list and len(actual) == len(known) and all(map(_fits, actual, known)):
            self.uses.append(self.plans.setdefault(_AS_IT_IS, len(self.plans)))
            for item, own in zip(actual, known, strict=True):
                if type(item) in (tuple, list):
                    self.plan(item, own)
            return
        named = {key: place for place, (key, _) in enumerate(members)}
        unnamed = defaultdict(list)
        for place in reversed(range(len(members))) if None in named else ():
            if members[place][0] is None:
                unnamed[_meaning(members[place][1])].append(place)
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


def _fits(item: Any, own: Any) -> bool:
    return type(item) is type(own) and (type(own) in (tuple, list) or item == own)


def _quoter(style: _Style) -> Callable[[str], str]:
    special = '"\\\\\0-\x1f' + "/" * style.escapes_slash + "\x80-\U0010ffff" * style.is_ascii
    pattern = re.compile(f"[{special}]")

    def escape(found: re.Match[str]) -> str:
        if found[0] in _SHORT:
            return "\\" + _SHORT[found[0]]
        digits = found[0].encode("utf-16-be", "surrogatepass").hex()
        return "".join(f"\\u{digits[at : at + 4]}" for at in range(0, len(digits), 4))

    return lru_cache(maxsize=4096)(lambda text: f'"{pattern.sub(escape, text)}"')


def _rendered(layout: bytes, known: Any, has_bags: bool) -> bytes:
    styled, plans, uses = json.loads(layout)
    style = _Style(*styled)
    quote, upcoming = _quoter(style), map(plans.__getitem__, uses)

    def enclosed(parts: list[str], brackets: str, lead: str) -> str:
        if not parts:
            return brackets
        inner = lead + style.indent
        return f"{brackets[0]}{inner}{(style.comma + inner).join(parts)}{lead}{brackets[1]}"

    def text_of(value: Any, lead: str, is_planned: bool) -> str:
        kind = type(value)
        if kind is str:
            return quote(value)
        if kind is not tuple and kind is not list:
            return (
                str(value) if kind is Number else {None: "null", True: "true"}.get(value, "false")
            )
        inner, plan = lead + style.indent, next(upcoming) if is_planned else _AS_IT_IS
        if isinstance(plan, list):
            parts = list(planned(plan, _members(value, has_bags), inner))
        elif kind is list:
            parts = [text_of(item, inner, is_planned) for item in value]
        else:
            parts = [quote(key) + style.colon + text_of(item, inner, False) for key, item in value]
        return enclosed(parts, "[]" if kind is list else "{}", lead)

    def planned(plan: list[Any], members: list[tuple[str | None, Any]], lead: str) -> Iterator[str]:
        for step in plan:
            if type(step) is int:
                key, item = members[step]
                text = quote(item) if type(item) is str else text_of(item, lead, True)
            elif len(step) == 2:
                key, text = step[0], text_of(parse(step[1], NO_LIMITS), lead, False)
            else:
                key, item = members[step[0]]
                key = step[1] if key is None else key
                text = text_of(item, lead + style.indent * step[2], True)
                text = enclosed([text], "[]", lead) if step[2] else text
            yield text if key is None else quote(key) + style.colon + text

    return (style.before + text_of(known, style.newline, True) + style.after).encode()
