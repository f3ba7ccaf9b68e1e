"""JSON with nothing lost: repeated keys stay apart and numbers keep their digits.

An object is a tuple of (key, value) pairs, an array is a list, and a number is a `Number`.
"""

from __future__ import annotations

import json
import re
from hashlib import blake2b
from typing import Any, TypeAlias

from sgprov.errors import InputError
from sgprov.ingest.limits import Limits
from sgprov.model.statements import BOOLEAN, NULL, NUMBER, RAW_JSON, STRING

Object: TypeAlias = tuple[tuple[str, Any], ...]

_COMMENT_LINE = re.compile(r"^[ \t]*//.*$", re.MULTILINE)
_SPACE = re.compile(r"[ \t\r\n\x1e]*")
_SURROGATE = re.compile("[\ud800-\udfff]")


class Number(str):
    """A JSON number, as it was spelled."""

    __slots__ = ()


class Verbatim(str):
    """JSON text that `dump` writes as it is."""

    __slots__ = ()


class Lines(list[Any]):
    """The values of a file that holds several in a row, such as JSON Lines."""


_decoder = json.JSONDecoder(
    object_pairs_hook=tuple, parse_int=Number, parse_float=Number, parse_constant=Number
)
_quote = json.encoder.encode_basestring


def parse(text: str, limits: Limits) -> Any:
    """Return the value of a JSON text, or `Lines`. Lines that start with // are comments."""
    limits.check_brackets(text)
    try:
        try:
            return _parse_values(text)
        except json.JSONDecodeError as error:
            if not text.startswith("//", error.pos):
                raise
            return _parse_values(_COMMENT_LINE.sub("", text))
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        cause = f"{cause[0].lower()}{cause[1:]} at column {error.colno}"
        if error.pos >= len(error.doc.rstrip()) or (
            cause.startswith("unterminated") and "\n" not in error.doc[error.pos :]
        ):
            cause = "the file ends too early; is it truncated?"
        raise InputError(f"invalid JSON: {cause}", line=error.lineno) from error
    except RecursionError:
        raise limits.too_deep() from None


def _parse_values(text: str) -> Any:
    values = Lines()
    position = _skip_space(text, 0)
    while position < len(text) or not values:
        value, position = _decoder.raw_decode(text, position)
        values.append(value)
        position = _skip_space(text, position)
    return values[0] if len(values) == 1 else values


def _skip_space(text: str, position: int) -> int:
    return _SPACE.match(text, position).end()  # type: ignore[union-attr]


def dump(value: Any, indent: str | None = None) -> str:
    """Write a value; with `indent` ("" at the top), one member to a line."""
    return escape_surrogates(_dump(value, indent))


def escape_surrogates(text: str) -> str:
    """Make JSON text fit for UTF-8."""
    return text if text.isascii() else _SURROGATE.sub(lambda c: f"\\u{ord(c[0]):04x}", text)


def _dump(value: Any, indent: str | None) -> str:
    kind = type(value)
    if kind is str:
        return _quote(value)
    if kind is Number or kind is Verbatim:
        return str(value)
    if value is None or kind is bool:
        return "null" if value is None else "true" if value else "false"
    inner = None if indent is None else indent + "  "
    if isinstance(value, list):
        opening, closing, members = (
            "[",
            "]",
            [_quote(v) if type(v) is str else _dump(v, inner) for v in value],
        )
    else:
        pairs = value.items() if kind is dict else value
        opening, closing = "{", "}"
        members = [
            f"{_quote(key)}: {_quote(v) if type(v) is str else _dump(v, inner)}" for key, v in pairs
        ]
    if inner is None or not members:
        return opening + ", ".join(members) + closing
    return f"{opening}\n{inner}" + f",\n{inner}".join(members) + f"\n{indent}{closing}"


def to_slot(value: Any) -> tuple[str, str]:
    """Return the form and the text under which a JSON value is kept."""
    kind = type(value)
    if kind is str:
        return STRING, value
    if kind is Number:
        return NUMBER, str(value)
    return BOOLEAN if kind is bool else NULL if value is None else RAW_JSON, dump(value)


def member(value: Any, *keys: str) -> Any:
    """Follow keys down through objects; return None where the way ends."""
    for key in keys:
        value = dict(value).get(key) if type(value) is tuple else None
    return value


def text_at(value: Any, *keys: str) -> str | None:
    """Like `member`, for a string or a number."""
    found = member(value, *keys)
    return str(found) if isinstance(found, str) else None


def each(value: Any) -> list[Any]:
    """Return the items of an array, or a single value as one item, or nothing for null."""
    return value if isinstance(value, list) else [] if value is None else [value]


def fingerprint(value: Any) -> bytes:
    """Hash a value, whatever its layout and the order of its keys."""
    return blake2b(dump(_sorted(value)).encode(), digest_size=16).digest()


def _sorted(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(sorted([(key, _sorted(item)) for key, item in value], key=lambda p: p[0]))
    return list(map(_sorted, value)) if type(value) is list else value
