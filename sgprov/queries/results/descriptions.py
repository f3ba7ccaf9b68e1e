"""Results that describe a summary, its runs and their values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.model.answers import Doubted, Gap, Noted, OverRuns
from sgprov.model.kinds import Outcome
from sgprov.model.values import Scalar
from sgprov.queries.results.base import Cell, Displayed


@dataclass(frozen=True, slots=True)
class Info(Doubted, Displayed):
    """Counts and sizes. `nodes`, `edges` and `source_bytes` are those of the original runs."""

    run_count: int
    nodes: int
    edges: int
    supernodes: int
    superedges: int
    source_bytes: int
    bytes: int
    format_version: int
    runs: RunSet
    key: tuple[str, ...]
    workflows: tuple[str, ...] = field(default=(), compare=False)  # the commonest first
    archive: bool = field(default=False, compare=False)
    runs_without_bytes: RunSet = field(default=NO_RUNS, compare=False)  # of an archive
    _workflow_runs: tuple[RunSet, ...] = field(default=(), repr=False, compare=False)
    projects: tuple[str, ...] = field(default=(), compare=False)  # the commonest first
    _project_runs: tuple[RunSet, ...] = field(default=(), repr=False, compare=False)
    same: tuple[str, ...] = ()  # each as A=B


@dataclass(frozen=True, slots=True)
class Parameter:
    """A value that a run was given. A list has one row for each item."""

    name: str
    value: Scalar


@dataclass(frozen=True, slots=True)
class DataFile:
    """A file or table of a run, as `kind` says.

    An output is `final` if no step of the run went on with it, and `reused` if its step was cached.
    """

    name: str
    file: str
    content: str | None
    final: bool = False
    path: str | None = field(default=None, compare=False)
    kind: str = field(default="file", compare=False)
    reused: bool = field(default=False, compare=False)


@dataclass(frozen=True, slots=True)
class Step:
    """One execution of a step. `inputs` are the names of the files that it read."""

    name: str
    outcome: str
    start: str | None
    duration: float | None
    command: str | None
    error: str | None
    inputs: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Account(Noted, Displayed):
    """One run as its owner would describe it. Failed steps come first, then all in time order."""

    run: int
    name: str
    workflow: str | None
    outcome: str
    start: str | None
    end: str | None
    duration: float | None
    parameters: tuple[Parameter, ...]
    inputs: tuple[DataFile, ...]
    outputs: tuple[DataFile, ...]
    steps: tuple[Step, ...]
    gaps: tuple[Gap, ...]
    error: str | None = None
    project: str | None = None
    command: str | None = None


@dataclass(frozen=True, slots=True)
class RunRow:
    """One run. `row[field]` is the same as `row.fields[field]`. `duration` is in seconds."""

    run: int
    name: str
    fields: Mapping[str, Cell]
    workflow: str | None = field(default=None, compare=False)
    outcome: str = field(default=Outcome.UNKNOWN.value, compare=False)
    start: str | None = field(default=None, compare=False)
    duration: float | None = field(default=None, compare=False)
    project: str | None = field(default=None, compare=False)

    def __getitem__(self, key: str) -> Cell:
        return self.fields[key]


@dataclass(frozen=True, slots=True)
class Attribute(OverRuns):
    """One value of one attribute. `edge` is (source, relation, target) for an edge's."""

    node: str
    attribute: str
    value: Scalar
    runs: RunSet
    datatype: str | None = None
    language: str | None = None
    edge: tuple[str, str, str | None] | None = None
