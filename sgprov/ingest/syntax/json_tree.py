"""Any JSON value as statements, so that its leaves land in columns like other attributes.

The top object, and each object in an array, is one statement. Objects inside it are flattened into
dotted names, and an array of scalars repeats its name. The statement's type holds the way to the
object, with 0 for each array, and its "@at" slot holds the indexes. What fits none of this, such as
an object with a repeated key, is kept as JSON text.

A statement whose object describes a node has that node as subject, which makes its leaves the
node's attributes.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Collection
from functools import lru_cache
from typing import Any, TypeAlias

from sgprov.ingest.syntax.json_text import Object, dump, to_slot
from sgprov.model.statements import META, RAW, RAW_JSON, SUBJECT, TREE, Part, Statement, statement

Way: TypeAlias = tuple[str | int, ...]
Owner: TypeAlias = Callable[[Way, Object], str | None]

_STEP = re.compile(r"((?:[^.\\]|\\.)*)\.", re.DOTALL)
_ESCAPED = re.compile(r"\\(.)", re.DOTALL)


def split(
    value: Any,
    owner: Owner | None = None,
    inherit: bool = False,
    apart: Collection[Way] = (),
    form: str = SUBJECT,
) -> list[Statement]:
    """Return the statements of a value.

    `owner` names the node that an object describes, if any. With `inherit`, objects below such an
    object describe the same node. The objects at the ways in `apart` are statements of their own,
    though they are in no array. `form` is that of the slot for the node.
    """
    splitter = _Splitter(owner, inherit, apart, form)
    if _is_plain(value):
        splitter.add(value, (), (), None, "")
    elif _is_table(value):
        for index, item in enumerate(value):
            splitter.add(item, (0,), (index,), None, "")
    else:
        return [statement(RAW, [("", RAW_JSON, dump(value))])]
    return splitter.statements


class _Splitter:
    def __init__(
        self, owner: Owner | None, inherit: bool, apart: Collection[Way], form: str
    ) -> None:
        self.apart = apart
        self.form = form
        self.owner = owner
        self.inherit = inherit
        self.statements: list[Statement] = []

    def add(
        self, record: Object, way: Way, at: tuple[int, ...], node: str | None, lead: str
    ) -> None:
        """Add one object. `lead` starts its names, and is the way to it from its node."""
        own = self.owner(way, record) if self.owner else None
        if own is not None or node is None or not self.inherit:
            node, lead = own, ""
        parts: list[Part] = [("@id", self.form, node)] if node is not None else []
        if at:
            parts.append(("@at", META, ".".join(map(str, at))))
        pending = [(record, way, lead)]
        while pending:
            pairs, place, prefix = pending.pop()
            for key, value in pairs:
                name = prefix + key.replace("\\", "\\\\").replace(".", "\\.")
                if value and _is_plain(value):
                    if (inner := (*place, key)) in self.apart:
                        self.add(value, inner, at, node, name + ".")
                    else:
                        pending.append((value, inner, name + "."))
                elif _is_table(value):
                    for index, item in enumerate(value):
                        self.add(item, (*place, key, 0), (*at, index), node, name + ".")
                elif value and type(value) is list and not {tuple, list} & set(map(type, value)):
                    parts += [(name, "[" + form, text) for form, text in map(to_slot, value)]
                else:
                    parts.append((name, *to_slot(value)))
        self.statements.append(statement(_type(way, len(lead)), parts))


def _is_plain(value: Any) -> bool:
    return type(value) is tuple and len(dict(value)) == len(value)


def _is_table(value: Any) -> bool:
    return type(value) is list and bool(value) and all(map(_is_plain, value))


@lru_cache(maxsize=1024)
def _type(way: Way, lead: int) -> str:
    return TREE + json.dumps([lead, *way], separators=(",", ":"))


def place_of(type: str) -> tuple[int, Way]:
    """Read a statement's type: how much of each name is lead, and the way to its object."""
    lead, *way = json.loads(type.removeprefix(TREE))
    return lead, tuple(way)


def keys_of(name: str) -> list[str]:
    """Split a dotted name into its keys."""
    return [_ESCAPED.sub(r"\1", key) for key in _STEP.findall(name + ".")]
