"""Results of comparing runs with each other, or with a contract."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from dataclasses import field as dataclass_field
from typing import Any

from sgprov.compress.runset import RunSet
from sgprov.model.answers import Doubted, Gap, OverRuns
from sgprov.model.values import Scalar
from sgprov.queries.results.base import Cell, Displayed, Rows
from sgprov.queries.results.graphs import Edge, Graph, Node


@dataclass(frozen=True, slots=True)
class Difference:
    """A node, edge or value, and its share of the runs of each side.

    `also` names the differences that occur in exactly the same runs. Between two runs, `origin`
    marks the furthest upstream changes, and `explains` lists the changed outputs below each.
    `cause` is "parameter", "code", "input", "container" or "environment" for what can make a run
    differ, and `instance` tells which of several like nodes is meant.
    """

    element: str
    name: str
    a: float
    b: float
    also: tuple[str, ...] = ()
    origin: bool = False
    explains: tuple[str, ...] = ()
    field: str | None = None
    value: Scalar = None
    cause: str | None = dataclass_field(default=None, compare=False)
    instance: str | None = dataclass_field(default=None, compare=False)


@dataclass(frozen=True, slots=True, eq=False, repr=False, kw_only=True)
class Diff(Rows[Difference]):
    """Differences, the widest gap first, and the runs of each side."""

    a: RunSet
    b: RunSet
    _steps: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class Variant(OverRuns):
    """Runs of one shape, and what they add to and lack from their workflow's commonest."""

    runs: RunSet
    added: tuple[str, ...]
    missing: tuple[str, ...]
    shape: int
    workflow: str | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Group(OverRuns):
    """One group of `stats`. `group[key]` gives a `by` field or a measure, as it was typed."""

    fields: Mapping[str, Cell]
    runs: RunSet

    def __getitem__(self, key: str) -> Cell:
        return self.fields[key]


@dataclass(frozen=True, slots=True)
class RolledNode(Node):
    """A group of nodes: the supernodes that have instances in it, and its measures."""

    members: tuple[str, ...]
    fields: Mapping[str, Cell]


@dataclass(frozen=True, slots=True)
class RolledEdge(Edge):
    """The edges of one relation between two groups."""

    instances: int


@dataclass(frozen=True, slots=True)
class Rollup(Graph):
    """An overview: a path through its groups need not have occurred in any run."""

    nodes: tuple[RolledNode, ...]
    edges: tuple[RolledEdge, ...]
    gaps: tuple[Gap, ...] = field(default=(), kw_only=True, repr=False, compare=False)


@dataclass(frozen=True, slots=True)
class Violation(OverRuns):
    """A broken rule of a contract, the runs that break it, and how one of them does."""

    rule: str
    runs: RunSet
    example: str


@dataclass(frozen=True, slots=True)
class Schema(Doubted, Displayed):
    """An inferred contract. `str()` gives its TOML, and `check` takes it as it is."""

    text: str
    graph: Graph = field(repr=False)
    _captions: Mapping[Any, str] = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, slots=True)
class Cover(Doubted, Displayed, OverRuns):
    """Runs that between them exercise everything. `method` is `solver` or `greedy`."""

    runs: RunSet
    status: str
    method: str
    names: tuple[str, ...]
