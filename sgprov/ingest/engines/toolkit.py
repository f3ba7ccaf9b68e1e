"""What the readers of several engines' records share."""

from __future__ import annotations

import json
from collections.abc import Callable
from hashlib import blake2b
from typing import Annotated, Any, TypeVar

import msgspec

from sgprov.errors import InputError

Seconds = Annotated[float, msgspec.Meta(ge=0, le=10**11)]  # since 1970, or a duration
_Value = TypeVar("_Value")


def loaded(text: str, path: str, layout: type[_Value]) -> _Value:
    """Parse JSON, and hold it to the layout that its engine writes. Other keys are ignored.

    >>> loaded('{"a": [1, 2]}', "counts.json", dict[str, list[int]])
    {'a': [1, 2]}
    """
    return conformed(parsed(text, path), path, layout)


def conformed(value: object, path: str, layout: type[_Value]) -> _Value:
    try:
        return msgspec.convert(value, layout, strict=False)
    except (msgspec.ValidationError, UnicodeError, RecursionError) as error:
        cause = str(error)[0].lower() + str(error)[1:300]
        raise InputError(f"is not as its engine writes it: {cause}", path) from error


def tie(*texts: str) -> str:
    """Hash something that only the runs of one project have."""
    return blake2b(ascii(texts).encode(), digest_size=8).hexdigest()


def parsed(text: str, path: str) -> Any:
    try:
        return json.loads(text.removeprefix("\ufeff"))
    except json.JSONDecodeError as error:
        raise InputError(f"invalid JSON: {error.msg}", path, error.lineno) from error
    except (RecursionError, ValueError):
        raise InputError("nested too deeply, or with too long a number", path) from None


def leaves(name: str, value: Any) -> list[tuple[str, Any]]:
    """Flatten mappings into dotted names.

    >>> leaves("a", {"b": 1, "c": {"d": [2]}})
    [('a.b', 1), ('a.c.d', [2])]
    """
    found, pending = [], [(name, value)]
    while pending:
        name, value = pending.pop()
        if isinstance(value, dict) and value:
            lead = f"{name}." if name else ""
            pending += [(f"{lead}{key}", inner) for key, inner in reversed(value.items())]
        else:
            found.append((name, value))
    return found


def around(path: str, find: Callable[[str], _Value | None]) -> _Value | None:
    """Look up a path, or else the innermost folder that holds it."""
    while (found := find(path)) is None and "/" in path:
        path = path.rpartition("/")[0]
    return found
