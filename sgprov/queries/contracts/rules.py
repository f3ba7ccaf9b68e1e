"""Read a contract's TOML into rules. A mistake names its line or its key."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sgprov.errors import ContractError, InputError, QueryError, did_you_mean
from sgprov.ingest.syntax.encodings import decode
from sgprov.locks import open_plain
from sgprov.model.values import as_instant
from sgprov.model.vocabulary import KINDS
from sgprov.queries.results import Schema
from sgprov.queries.snapshot.graph import relation_named

ContractSource = str | os.PathLike[str] | Schema
_CHOICES = ("at_least_one", "exactly_one")
_OWNED = ("attributes", *_CHOICES)


class Bounds(NamedTuple):
    least: int = 0
    most: int | None = None

    def hold(self, count: int) -> bool:
        return self.least <= count and (self.most is None or count <= self.most)

    def __str__(self) -> str:
        if self.most is None:
            return f"at least {self.least}"
        if self.least in (0, self.most):
            return f"{'exactly' if self.least == self.most else 'at most'} {self.most}"
        return f"{self.least} to {self.most}"


class AttributeRule(NamedTuple):
    """`unique` is "", "run" or "all". A bound is a number, or the text of a time."""

    name: str
    required: bool = False
    unique: str = ""
    least: float | str | None = None
    most: float | str | None = None
    values: tuple[Any, ...] | None = None


class Demands(NamedTuple):
    """What is asked of the attributes of a node or an edge. A choice is (exactly one?, names)."""

    attributes: tuple[AttributeRule, ...] = ()
    choices: tuple[tuple[bool, tuple[str, ...]], ...] = ()


class EdgeRule(NamedTuple):
    relation: str
    direction: str = "out"
    kind: str | None = None
    node: str | None = None
    bounds: Bounds = Bounds()
    demands: Demands = Demands()


class NodeRule(NamedTuple):
    node: str
    bounds: Bounds
    demands: Demands
    edges: tuple[EdgeRule, ...]
    depends_on: tuple[str, ...]
    workflows: tuple[str, ...] = ()  # those in whose runs it applies; none means all


class ConditionRule(NamedTuple):
    place: str
    holds: str
    where: str | None


@dataclass(frozen=True)
class Contract:
    file: str
    acyclic: bool = False
    nodes: list[NodeRule] = field(default_factory=list)
    conditions: list[ConditionRule] = field(default_factory=list)


def load(source: ContractSource) -> Contract:
    """Read a file, or what `schema` returned."""
    file = "the contract" if isinstance(source, Schema) else os.fspath(source)
    try:
        if isinstance(source, Schema):
            content = tomllib.loads(source.text)
        else:
            with open_plain(file, "rb") as stream:
                content = tomllib.loads(decode(stream.read()).text)
    except OSError as error:
        raise ContractError(f"{file} cannot be read: {error.strerror}") from error
    except (tomllib.TOMLDecodeError, InputError, RecursionError) as error:
        raise ContractError(f"{file}: invalid TOML: {error}") from error
    top = _Table(content, file, "", ("acyclic", "nodes", "conditions"))
    if not content:
        raise ContractError(
            f"{file} holds no rule; `sgprov schema` writes a contract to start from"
        )
    nodes = top.named_tables("nodes", ("count", "edges", "depends_on", "workflows", *_OWNED))
    conditions = [
        ConditionRule(table.path, table.need("holds", str), table.get("where", str))
        for table in top.listed_tables("conditions", ("holds", "where"))
    ]
    return Contract(file, bool(top.get("acyclic", bool)), [_node(*n) for n in nodes], conditions)


class _Table:
    """A TOML table that knows where it is and which keys it may have."""

    def __init__(self, content: Any, file: str, path: str, keys: tuple[str, ...]) -> None:
        self.content, self.file, self.path = content, file, path
        if not isinstance(content, dict):
            raise self.error("", "must be a table")
        for key in content.keys() - set(keys):
            hint = did_you_mean(key, keys) or f"; the keys here are {', '.join(keys)}"
            raise self.error(key, f"is not a key of a contract{hint}")

    def _at(self, key: str) -> str:
        return ".".join(filter(None, (self.path, key)))

    def error(self, key: str, cause: str) -> ContractError:
        return ContractError(f"{self.file}: {self._at(key)} {cause}")

    def get(self, key: str, *types: type) -> Any:
        value = self.content.get(key)
        if value is not None and type(value) not in types:
            names = {
                bool: "true or false",
                int: "a whole number",
                str: "a string",
                list: "an array",
            }
            raise self.error(key, f"must be {names.get(types[0], 'a table')}, not {value!r}")
        return value

    def need(self, key: str, type: type) -> Any:
        if key not in self.content:
            raise self.error(key, "is missing")
        return self.get(key, type)

    def one_of(self, key: str, *choices: Any) -> Any:
        value = self.content.get(key)
        if value is not None and not any(value == c and type(value) is type(c) for c in choices):
            listed = ", ".join(f'"{c}"' if type(c) is str else str(c).lower() for c in choices)
            raise self.error(key, f"must be one of {listed}, not {value!r}")
        return value

    def names(self, key: str, value: Any) -> tuple[str, ...]:
        listed = value if isinstance(value, list) else [value]
        if not listed or not all(isinstance(name, str) for name in listed):
            raise self.error(key, "must list names")
        return tuple(listed)

    def inner(self, key: str, keys: tuple[str, ...]) -> _Table:
        return _Table(self.content.get(key, {}), self.file, self._at(key), keys)

    def named_tables(self, key: str, keys: tuple[str, ...]) -> Iterator[tuple[str, _Table]]:
        for name, content in (self.get(key, dict) or {}).items():
            yield name, _Table(content, self.file, f'{self._at(key)}."{name}"', keys)

    def listed_tables(self, key: str, keys: tuple[str, ...]) -> Iterator[_Table]:
        for index, content in enumerate(self.get(key, list) or ()):
            yield _Table(content, self.file, f"{self._at(key)}[{index}]", keys)


def _node(name: str, table: _Table) -> NodeRule:
    count = table.get("count", int, dict)
    bounds = (
        Bounds(count, count)
        if isinstance(count, int)
        else _bounds(table.inner("count", ("min", "max")))
    )
    if bounds.least < 0:
        raise table.error("count", "must not be negative")
    keys = ("relation", "direction", "kind", "node", "min", "max", *_OWNED)
    edges = tuple(map(_edge, table.listed_tables("edges", keys)))
    causes = table.get("depends_on", list, str)
    workflows = table.get("workflows", list)
    return NodeRule(
        *(name, bounds, _demands(table), edges),
        table.names("depends_on", causes) if causes else (),
        table.names("workflows", workflows) if workflows else (),
    )


def _bounds(table: _Table) -> Bounds:
    bounds = Bounds(table.get("min", int) or 0, table.get("max", int))
    if bounds.least < 0 or not bounds.hold(bounds.least):
        raise table.error("min", "must be at least 0, and no more than max")
    return bounds


def _edge(table: _Table) -> EdgeRule:
    try:
        relation = relation_named(table.need("relation", str))
    except QueryError as error:
        raise table.error("relation", f"names an {error}") from None
    direction, kind = table.one_of("direction", "out", "in") or "out", table.one_of("kind", *KINDS)
    return EdgeRule(
        relation, direction, kind, table.get("node", str), _bounds(table), _demands(table)
    )


def _demands(table: _Table) -> Demands:
    keys = ("required", "unique", "identifier", "min", "max", "values")
    choices = []
    for key in _CHOICES:
        listed = table.get(key, list) or []
        groups = listed if all(isinstance(group, list) for group in listed) else [listed]
        choices += [(key == "exactly_one", table.names(key, group)) for group in groups]
    rules = tuple(_attribute(*pair) for pair in table.named_tables("attributes", keys))
    return Demands(rules, tuple(choices))


def _attribute(name: str, table: _Table) -> AttributeRule:
    unique, identifier = (
        table.one_of(k, True, False, "run", "all") for k in ("unique", "identifier")
    )
    scope = "all" if "all" in (unique, identifier) else "run" if unique or identifier else ""
    ends = []
    for key in ("min", "max"):
        end = table.content.get(key)
        end = end.isoformat() if hasattr(end, "isoformat") else end
        if not (
            type(end) in (int, float, type(None))
            or (type(end) is str and as_instant(end) is not None)
        ):
            raise table.error(key, f"must be a number or a time, not {end!r}")
        ends.append(end)
    values = table.get("values", list)
    if values is not None and not {type(value) for value in values} <= {str, int, float, bool}:
        raise table.error("values", "must list strings, numbers or booleans")
    required = bool(table.get("required", bool) or identifier)
    return AttributeRule(
        name, required, scope, ends[0], ends[1], None if values is None else tuple(values)
    )
