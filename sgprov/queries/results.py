"""What queries return. Edges point as PROV's do, from effect to cause."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from dataclasses import field as dataclass_field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeAlias, TypeVar, overload

from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.model.outcomes import UNKNOWN
from sgprov.model.values import Scalar

if TYPE_CHECKING:
    import networkx

_Row = TypeVar("_Row")
Cell: TypeAlias = Scalar | tuple[Scalar, ...]  # no value is None, and several are a tuple


class _Displayed:
    __slots__ = ()

    _as_html: ClassVar[Callable[[Any], str]]

    def _repr_html_(self) -> str:
        return _Displayed._as_html(self)


def display_with(as_html: Callable[[Any], str]) -> None:
    """Say how results answer Jupyter. Drawing lies above queries, so it is handed in."""
    _Displayed._as_html = as_html


class OverRuns:
    __slots__ = ()
    runs: RunSet

    @property
    def run_count(self) -> int:
        """The number of runs in `runs`."""
        return len(self.runs)


@dataclass(frozen=True, slots=True)
class Info(_Displayed):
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


@dataclass(frozen=True, slots=True)
class Parameter:
    """A value that a run was given. A list has one row for each item."""

    name: str
    value: Scalar


@dataclass(frozen=True, slots=True)
class DataFile:
    """A file or dataset of a run. An output is `final` if no step of the run went on with it."""

    name: str
    file: str
    content: str | None
    final: bool = False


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
class Account(_Displayed):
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


@dataclass(frozen=True, slots=True)
class RunRow:
    """One run. `row[field]` is the same as `row.fields[field]`. `duration` is in seconds."""

    run: int
    name: str
    fields: Mapping[str, Cell]
    workflow: str | None = field(default=None, compare=False)
    outcome: str = field(default=UNKNOWN, compare=False)
    start: str | None = field(default=None, compare=False)
    duration: float | None = field(default=None, compare=False)

    def __getitem__(self, key: str) -> Cell:
        return self.fields[key]


@dataclass(frozen=True, slots=True)
class Node(OverRuns):
    """A supernode, the runs it occurs in, and how many original nodes it stands for there."""

    name: str
    kind: str
    runs: RunSet
    instances: int
    namespace: str | None = field(default=None, kw_only=True, compare=False)


@dataclass(frozen=True, slots=True)
class Edge(OverRuns):
    """A superedge and the runs it occurs in. `reason` is the rule that inferred it, if one did."""

    source: str
    relation: str
    target: str
    runs: RunSet
    reason: str | None = field(default=None, kw_only=True, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Gap(OverRuns):
    """A supernode at which the record is incomplete or ambiguous, in these runs."""

    name: str
    reason: str
    runs: RunSet


@dataclass(frozen=True, slots=True, order=True)
class Hop:
    """`source` in `run` read or reused `target` of `target_run`, which was done at `time`."""

    run: int
    source: str
    target_run: int
    target: str
    time: str | None = field(compare=False)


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


@dataclass(frozen=True, slots=True)
class Instance:
    """One original node. `id` is its full IRI; `label` is its file name, value or label."""

    run: int
    name: str
    kind: str
    id: str
    label: str | None
    file: str | None = field(default=None, compare=False)
    content: str | None = field(default=None, compare=False)
    value: Scalar = field(default=None, compare=False)
    outcome: str | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Path(OverRuns):
    """Supernodes from effect to cause, the relations between them, and the runs with all of it."""

    path: tuple[str, ...]
    relations: tuple[str, ...]
    runs: RunSet


@dataclass(frozen=True, slots=True)
class Graph(_Displayed, OverRuns):
    """Supernodes and superedges. `runs` are the runs that their shares are shares of."""

    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...]
    runs: RunSet
    # For a picture of the whole graph: the data flow in some runs.
    _flow: Callable[[RunSet], tuple[Edge, ...]] | None = field(
        default=None, repr=False, compare=False, kw_only=True
    )

    def to_networkx(self) -> networkx.MultiDiGraph[str]:
        """Return a graph of names, keyed by relation, with `kind`, `runs` and `run_count`."""
        import networkx

        graph: networkx.MultiDiGraph[str] = networkx.MultiDiGraph()
        for node in self.nodes:
            if node.name not in graph:
                counts = {"run_count": node.run_count, "instances": node.instances}
                graph.add_node(node.name, kind=node.kind, runs=node.runs, **counts)
        for edge in self.edges:
            details = {"relation": edge.relation, "runs": edge.runs, "run_count": edge.run_count}
            details |= {"reason": edge.reason} if edge.reason else {}
            if known := graph.get_edge_data(edge.source, edge.target, edge.relation):
                runs = edge.runs | known["runs"]  # two rules inferred it
                details |= {"runs": runs, "run_count": len(runs)}
            graph.add_edge(edge.source, edge.target, key=edge.relation, **details)
        return graph


@dataclass(frozen=True, slots=True)
class Lineage(Graph):
    """Each run set is the runs in which that element is in this lineage."""

    start: tuple[str, ...]
    direction: str
    _sides: Mapping[str, tuple[Edge, ...]] = field(repr=False, compare=False)
    gaps: tuple[Gap, ...] = ()
    hops: tuple[Hop, ...] = ()
    _captions: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)


@dataclass(frozen=True, slots=True)
class Stop:
    """Like nodes of one run on a trail, and the relation that led there.

    `details` tell the nodes apart, and `time` is set after a hop. `is_repeated` if an earlier stop
    shows what lies beyond.
    """

    relation: str
    name: str
    run: int
    details: tuple[str, ...]
    outcomes: tuple[str, ...]
    time: str | None
    is_repeated: bool
    beyond: list[Stop]


@dataclass(frozen=True, slots=True)
class Trail:
    """A lineage that starts in one run, as a tree for each direction."""

    sides: Mapping[str, list[Stop]]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Rows(_Displayed, Sequence[_Row], Generic[_Row]):
    """An immutable sequence of rows. `runs` are the runs that the question was put to.

    `gaps` are those that may have changed the answer.
    """

    _type: type[_Row]
    _rows: Sequence[_Row]
    runs: RunSet = NO_RUNS
    _headings: tuple[str, ...] = ()  # the keys of each row's mapping, if it has one
    gaps: tuple[Gap, ...] = field(default=(), kw_only=True)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[_Row]:
        return iter(self._rows)

    @overload
    def __getitem__(self, index: int) -> _Row: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[_Row, ...]: ...
    def __getitem__(self, index: int | slice) -> _Row | tuple[_Row, ...]:
        return tuple(self._rows[index]) if isinstance(index, slice) else self._rows[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        more = f", ... {len(self) - 10:,} more" if len(self) > 10 else ""
        return f"Rows([{', '.join(map(repr, self[:10]))}{more}])"


@dataclass(frozen=True, slots=True, eq=False, repr=False, kw_only=True)
class GraphRows(Rows[_Row]):
    """Rows that are also a graph. `status` is that of an optimisation, if there was one."""

    _graph: Callable[[], Graph]
    status: str | None = None

    @property
    def graph(self) -> Graph:
        """The rows as a graph, with the nodes or edges that lie between them."""
        return self._graph()

    def to_networkx(self) -> networkx.MultiDiGraph[str]:
        """Return `graph.to_networkx()`."""
        return self.graph.to_networkx()


class Lazy(Sequence[_Row]):
    """Rows that are made when they are looked at, from what is already in memory."""

    def __init__(self, keys: Sequence[Any], make: Callable[[Any], _Row]) -> None:
        self._keys = keys
        self._make = make

    def __len__(self) -> int:
        return len(self._keys)

    def __iter__(self) -> Iterator[_Row]:
        return map(self._make, self._keys)

    def __getitem__(self, index: Any) -> Any:
        keys = self._keys[index]
        return list(map(self._make, keys)) if isinstance(index, slice) else self._make(keys)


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


@dataclass(frozen=True, slots=True)
class Violation(OverRuns):
    """A broken rule of a contract, the runs that break it, and how one of them does."""

    rule: str
    runs: RunSet
    example: str


@dataclass(frozen=True, slots=True)
class Schema(_Displayed):
    """An inferred contract. `str()` gives its TOML, and `check` takes it as it is."""

    text: str
    graph: Graph = field(repr=False)
    _captions: Mapping[Any, str] = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, slots=True)
class Cover(_Displayed, OverRuns):
    """Runs that between them exercise everything. `method` is `solver` or `greedy`."""

    runs: RunSet
    status: str
    method: str
    names: tuple[str, ...]
