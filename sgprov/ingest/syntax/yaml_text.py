"""YAML as plain data. Every scalar stays text, for a hash may look like a number."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

from sgprov.errors import InputError

_DEEPEST = 100
_MOST_ALIASED = 32_000_000  # characters that the aliases of one file may stand for
_NODE_SIZE = 16  # what a node counts for, beside its text
_WORDS = {"true": True, "false": False, "null": None}
_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,17})(\.\d+)?([eE][+-]?\d{1,2})?")
_INTEGER = re.compile(r"[+-]?(?:\d[\d_]{0,40}|0x[\da-fA-F]{1,40}|0o[0-7]{1,40}|0b[01]{1,64})")
_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?")


class Quoted(str):
    """A scalar that was written as a text, whatever it spells."""

    __slots__ = ()


@cache
def _loader() -> Any:
    import yaml

    class Loader(getattr(yaml, "CBaseLoader", yaml.BaseLoader)):  # type: ignore[misc]
        def construct_scalar(self, node: yaml.ScalarNode) -> str:
            text: str = super().construct_scalar(node)
            is_mistakable = node.style and (typed(text) != text or as_number(text) is not None)
            return Quoted(text) if is_mistakable else text

        def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
            """`<<` brings the keys of other mappings, of which the first counts most."""
            own: dict[Any, Any] = super().construct_mapping(node, deep)
            merged = own.get("<<")
            others = merged if isinstance(merged, list) else [merged]
            if not all(isinstance(each, dict) for each in others):
                return own
            del own["<<"]
            return {key: value for each in (*others[::-1], own) for key, value in each.items()}

    return Loader


def parse(text: str, path: str) -> Any:
    import yaml

    data = text.encode(errors="surrogateescape")
    try:
        _check_bounds(data, path)
        return yaml.load(data, _loader())
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise InputError(f"invalid YAML: {cause}", path, mark and mark.line + 1) from error


def _check_bounds(data: bytes, path: str) -> None:
    """The loader recurses, and aliases can make a small file stand for a vast value."""
    import yaml

    sizes: dict[str | None, int] = {}  # of what each anchor stands for
    opened: list[tuple[str | None, int]] = []
    size = aliased = 0
    for event in yaml.parse(data, _loader()):
        if isinstance(event, yaml.AliasEvent):
            size += sizes.get(event.anchor, 0)
            aliased += sizes.get(event.anchor, 0)
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = _NODE_SIZE + len(event.value)
            size += sizes[event.anchor]
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, size))
            size += _NODE_SIZE
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = size - before
        if len(opened) > _DEEPEST or aliased > _MOST_ALIASED:
            cause = (
                f"its aliases stand for more than the limit of {_MOST_ALIASED // 10**6} MB of text"
                if aliased > _MOST_ALIASED
                else f"nested deeper than the limit of {_DEEPEST} levels"
            )
            raise InputError(cause, path, event.start_mark.line + 1 if event.start_mark else None)


def as_number(text: str) -> int | float | None:
    """Return the number that YAML 1.2 takes a bare scalar for, however it is spelled.

    >>> [as_number(text) for text in ("08", "0x1f", "1.50", "1.2.3")]
    [8, 31, 1.5, None]
    """
    if _INTEGER.fullmatch(text):
        has_base = text.lstrip("+-")[1:2] in ("x", "o", "b")
        return int(text.replace("_", ""), 0 if has_base else 10)
    return float(text) if _DECIMAL.fullmatch(text) else None


def typed(value: Any) -> Any:
    """Return the number or truth value that a scalar spells, or else the scalar.

    >>> [typed(text) for text in ("35", "0.5", "true", "007", "1.2.3")]
    [35, 0.5, True, '007', '1.2.3']
    """
    if isinstance(value, list):
        return list(map(typed, value))
    if isinstance(value, Quoted):
        return str(value)
    if not isinstance(value, str):
        return value
    if number := _NUMBER.fullmatch(value):
        return float(value) if number[1] or number[2] else int(value)
    return _WORDS.get(value, value)
