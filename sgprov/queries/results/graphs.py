"""Results that are graphs. Edges point as PROV's do, from effect to cause."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from sgprov.compress.runset import RunSet
from sgprov.model.answers import Gap, Noted, OverRuns
from sgprov.model.values import Scalar
from sgprov.queries.results.base import Displayed, Rows

if TYPE_CHECKING:
    import networkx

_Row = TypeVar("_Row")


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


@dataclass(frozen=True, slots=True, order=True)
class Hop:
    """`source` in `run` read or reused `target` of `target_run`, which was done at `time`."""

    run: int
    source: str
    target_run: int
    target: str
    time: str | None = field(compare=False)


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
    path: str | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Path(OverRuns):
    """Supernodes from effect to cause, the relations between them, and the runs with all of it."""

    path: tuple[str, ...]
    relations: tuple[str, ...]
    runs: RunSet


@dataclass(frozen=True, slots=True)
class Graph(Noted, Displayed, OverRuns):
    """Supernodes and superedges. `runs` are the runs that their shares are shares of."""

    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...]
    runs: RunSet
    # For a picture of the whole graph: the data flow in its runs.
    _flow: Callable[[], tuple[Edge, ...]] | None = field(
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


EdgesBySide: TypeAlias = tuple[tuple[Edge, ...], Mapping[str, tuple[Edge, ...]]]  # all, and each's


@dataclass(frozen=True, slots=True)
class Lineage(Graph):
    """Each run set is the runs in which that element is in this lineage."""

    start: tuple[str, ...]
    direction: str
    _sides: Mapping[str, tuple[Edge, ...]] = field(repr=False, compare=False)
    gaps: tuple[Gap, ...] = ()
    hops: tuple[Hop, ...] = ()
    _captions: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)
    _edge_paths: Mapping[tuple[str, str], tuple[str, ...]] = field(
        default_factory=dict, repr=False, compare=False
    )
    _paths: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False, compare=False)
    # Of a walk across runs, which is too dear to repeat for the screen.
    _reached: Mapping[int, RunSet] | None = field(default=None, repr=False, compare=False)
    _find_edges: Callable[[], EdgesBySide] | None = field(
        default=None, init=False, repr=False, compare=False
    )

    def _with_edges_from(self, find: Callable[[], EdgesBySide]) -> Lineage:
        """Leave `edges` and `_sides` unset, until one of them is looked at."""
        object.__setattr__(self, "_find_edges", find)
        object.__delattr__(self, "edges")
        object.__delattr__(self, "_sides")
        return self

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if name in ("edges", "_sides") and (find := self._find_edges) is not None:
                for own, value in zip(
                    ("edges", "_sides", "_find_edges"), (*find(), None), strict=True
                ):
                    object.__setattr__(self, own, value)
            return object.__getattribute__(self, name)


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
    paths: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Trail:
    """A lineage that starts in one run, as a tree for each direction."""

    sides: Mapping[str, list[Stop]]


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
