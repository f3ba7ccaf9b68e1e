"""YAML as plain data. Every scalar stays text, for a hash may look like a number."""

from __future__ import annotations

import re
from typing import Any

import yaml

from sgprov.errors import InputError

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_DEEPEST, _MOST_NODES = 100, 5_000_000
_WORDS = {"true": True, "false": False, "null": None}
_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,17})(\.\d+)?([eE][+-]?\d{1,2})?")


def parse(text: str, path: str) -> Any:
    data = text.encode(errors="surrogateescape")
    try:
        _check_bounds(data, path)
        return yaml.load(data, _LOADER)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise InputError(f"invalid YAML: {cause}", path, mark and mark.line + 1) from error


def _check_bounds(data: bytes, path: str) -> None:
    """The loader recurses, and aliases can make a small file stand for a vast value."""
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    count = 0
    for event in yaml.parse(data, _LOADER):
        count += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        if len(opened) > _DEEPEST or count > _MOST_NODES:
            raise InputError("nested too deeply, or too large with its aliases expanded", path)


def typed(value: Any) -> Any:
    """Return the number or truth value that a scalar spells, or else the scalar.

    >>> [typed(text) for text in ("35", "0.5", "true", "007", "1.2.3")]
    [35, 0.5, True, '007', '1.2.3']
    """
    if isinstance(value, list):
        return list(map(typed, value))
    if not isinstance(value, str):
        return value
    if number := _NUMBER.fullmatch(value):
        return float(value) if number[1] or number[2] else int(value)
    return _WORDS.get(value, value)
