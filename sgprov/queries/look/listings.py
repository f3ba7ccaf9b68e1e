"""Plain listings of what a summary holds."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress, islice, starmap
from typing import Any, NamedTuple

from sgprov.compress.runset import NO_RUNS, RunSet, count_shared, flags, nth, union
from sgprov.errors import QueryError, UnknownNameError, did_you_mean
from sgprov.model.kinds import RECORDED_MODES, Bond, EdgeMode
from sgprov.model.statements import split_form
from sgprov.model.values import Scalar, as_instant, to_python
from sgprov.model.vocabulary import ACTIVITY, ENTITY, INFERRED, KINDS
from sgprov.queries.look.parameters import parameters, varied
from sgprov.queries.look.run_facts import AboutRun, RunFacts
from sgprov.queries.results import (
    Attribute,
    Deferred,
    Edge,
    Fields,
    Graph,
    GraphRows,
    Info,
    Lazy,
    Node,
    Rows,
    RunRow,
)
from sgprov.queries.selectors.fields import (
    as_cell,
    select_field,
    supernodes_of,
    value_key,
    values_by_run,
)
from sgprov.queries.selectors.nodes import select_nodes
from sgprov.queries.snapshot.graph import Link, relation_named
from sgprov.queries.snapshot.grouping import by_workflow
from sgprov.queries.snapshot.instances import Instances, count_in, united, within
from sgprov.queries.snapshot.series import Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.store.shelves import Archive
from sgprov.store.state import State

_COLUMNS = ("run", "name", *AboutRun._fields)
_KIND_WORDS = {
    **dict.fromkeys(("step", "job", "task", "rule", "stage"), ACTIVITY),
    **dict.fromkeys(("file", "table", "dataset", "data", "parameter"), ENTITY),
}


class Order(NamedTuple):
    sort: str | None = None
    limit: int | None = None


class _Size(NamedTuple):
    nodes: int
    edges: int
    supernodes: int
    superedges: int


def _size_by_class(snapshot: Snapshot, runs: RunSet) -> _Size:
    state, graph = snapshot.state, snapshot.outline.graph
    edges, linked = 0, runs  # those whose edges are counted on their links
    with state.decoding():
        for block in state.whole():
            if block.has_outline:
                edges += sum(compress(block.edge_counts(), flags(state.runs_of(block), runs)))
                linked -= state.runs_of(block)
    present = within(graph.members, runs)
    return _Size(
        sum(starmap(graph.count, present.items())),
        edges + count_in((link.runs for link in graph.links if link.is_recorded), linked),
        len(supernodes_of(present)),
        sum(bool(own & runs) for own in graph.superedges.values()),
    )


def _size_by_tally(state: State, runs: RunSet) -> _Size:
    """Every `summarize` ends with this, so it builds no graph. Stand-ins are no nodes."""
    nodes, edges = Counter[int](), Counter[tuple[int, str, int]]()
    with state.decoding():
        for block in state.holding(runs):
            tally = block.tally()
            for (supernode, number), count in tally.members.items():
                nodes[supernode] += count * count_shared(block.pool[number], runs)
            for (link, number), count in tally.links.items():
                if link.mode in RECORDED_MODES:
                    edges[link[:3]] += count * count_shared(block.pool[number], runs)
                elif link.relation in (Bond.VERSION_OF, Bond.COPY_OF):
                    nodes[link.source] -= count * count_shared(block.pool[number], runs)
    return _Size(nodes.total(), edges.total(), len(+nodes), len(+edges))


def info(snapshot: Snapshot, runs: RunSet) -> Info:
    state = snapshot.state
    is_wide = snapshot.outline is not snapshot
    size = _size_by_class(snapshot, runs) if is_wide else _size_by_tally(state, runs)
    with state.decoding():
        sizes = (compress(each.sizes, flags(state.runs_of(each), runs)) for each in state.whole())
        source_bytes = sum(map(sum, sizes))
    workflows = {name: own for name, own in by_workflow(snapshot, runs).items() if name is not None}
    projects = snapshot.projects_among(runs)
    return Info(
        run_count=len(runs),
        nodes=size.nodes,
        edges=size.edges,
        supernodes=size.supernodes,
        superedges=size.superedges,
        source_bytes=source_bytes,
        bytes=state.size,
        format_version=state.format_version,
        runs=runs,
        key=tuple(state.keys.texts()),
        same=tuple(map("=".join, state.keys.same)),
        workflows=tuple(workflows),
        archive=state.is_archive,
        runs_without_bytes=runs - Archive(state).covered if state.is_archive else NO_RUNS,
        _workflow_runs=tuple(workflows.values()),
        projects=tuple(projects),
        _project_runs=tuple(projects.values()),
    )


class _Numbers(Sequence[int]):
    def __init__(self, runs: RunSet) -> None:
        self._runs = runs

    def __len__(self) -> int:
        return len(self._runs)

    def __iter__(self) -> Iterator[int]:
        return iter(self._runs)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self._runs)[index]
        return nth(self._runs, range(len(self._runs))[index])


def run_rows(
    snapshot: Snapshot, runs: RunSet, fields: Sequence[str], order: Order, varying: bool = False
) -> Rows[RunRow]:
    """With `varying`, the parameters that differ between the runs are fields too."""
    values = {text: values_by_run(select_field(snapshot, text), runs) for text in fields}
    name, about = snapshot.namer(runs), RunFacts(snapshot, runs)
    numbers = _Numbers(runs) if order.sort is None else _sorted(snapshot, runs, order.sort)
    if order.limit is not None:
        if order.limit < 0:
            raise QueryError(f"the limit must be 0 or more, not {order.limit}")
        numbers = list(islice(numbers, order.limit))
        runs = RunSet(numbers)
    if varying and runs:
        found = varied(snapshot, runs, by_workflow(snapshot, runs).values())
        values |= {f"{n}@value" if n in _COLUMNS else n: own for n, own in found.items()}

    def row(number: int) -> RunRow:
        cells = {text: as_cell(by_run.get(number, ())) for text, by_run in values.items()}
        return RunRow(number, name(number), Fields(cells), *about.of(number))

    return Rows(RunRow, Lazy(numbers, row), runs, tuple(values))


def _sorted(snapshot: Snapshot, runs: RunSet, text: str) -> Sequence[int]:
    """A minus before the field puts the greatest first. Runs without a value come last."""
    field, is_falling = text.removeprefix("-"), text.startswith("-")
    if field == "run":
        return sorted(runs, reverse=is_falling)
    is_column = field in ("name", "end", *AboutRun._fields)
    if field == "project" and not snapshot.projects:  # it may be a parameter
        is_column = False
    try:
        values = values_by_run(select_field(snapshot, ("run@" if is_column else "") + field), runs)
    except UnknownNameError:
        if not (values := parameters(snapshot, runs).get(field, {})):
            raise

    def key(value: Scalar) -> tuple[int, str | float]:
        instant = as_instant(value) if isinstance(value, str) else None
        return value_key(value if instant is None else instant)

    keys = {run: (max if is_falling else min)(map(key, own)) for run, own in values.items()}
    ranked = sorted(sorted(keys), key=keys.__getitem__, reverse=is_falling)
    return ranked + [run for run in runs if run not in keys]


def nodes(snapshot: Snapshot, runs: RunSet, node: str | None, kind: str | None) -> GraphRows[Node]:
    """A node of two kinds has a row for each."""
    if kind not in (None, *KINDS):
        meant = _KIND_WORDS.get(str(kind).lower().removesuffix("s"))
        hint = did_you_mean(meant or str(kind), KINDS) or f"; choose from {', '.join(KINDS)}"
        raise QueryError(f"unknown kind {kind!r}{hint}")
    graph = snapshot.graph
    chosen = within(graph.members if node is None else select_nodes(snapshot, node, False), runs)
    rows = list(graph.as_nodes(chosen))
    for further, marked in graph.further_kinds.items():
        both = {m: kept for m, own in marked.items() if (kept := own & chosen.get(m, NO_RUNS))}
        rows += [Node(row.name, further, row.runs, row.instances) for row in graph.as_nodes(both)]
    rows = sorted((row for row in rows if kind in (None, row.kind)), key=lambda row: row.name)

    if spaces := graph.namespace_of:
        rows = [replace(row, namespace=spaces.get(graph.ids[row.name]) or None) for row in rows]

    def picture() -> Graph:
        shown = {row.name for row in rows}
        ends = {member: own for member, own in chosen.items() if graph.name_of(member) in shown}
        links = _between((link for link in graph.links if link.mode != EdgeMode.INTERNAL), ends)
        flow = Deferred(partial(graph.flow, runs)) if node is None and kind is None else None
        return Graph(tuple(rows), graph.as_edges(graph.merged(links)), runs, _flow=flow)

    return GraphRows(Node, rows, runs, _graph=Deferred(picture))


def _between(links: Iterable[Link], ends: Instances) -> Iterator[Link]:
    for link in links:
        if kept := link.runs & ends.get(link.source, NO_RUNS) & ends.get(link.target, NO_RUNS):
            yield link._replace(runs=kept)


def edges(
    snapshot: Snapshot,
    runs: RunSet,
    source: str | None,
    target: str | None,
    relations: Sequence[str],
) -> GraphRows[Edge]:
    """List recorded edges; inferred ones only when that relation is asked for."""
    graph, wanted = snapshot.graph, set(map(relation_named, relations))
    if source is not None or target is not None or INFERRED in wanted:
        modes = RECORDED_MODES | {EdgeMode.ADDED} if INFERRED in wanted else RECORDED_MODES
        links = [link for link in graph.links if link.mode in modes]
        for end, text in ((0, source), (2, target)):
            if text is not None:
                chosen = select_nodes(snapshot, text, ports=False)
                chosen = united(chosen, graph.stand_ins.traced(chosen))
                own = [(link, chosen.get(link.target if end else link.source)) for link in links]
                links = [link._replace(runs=link.runs & kept) for link, kept in own if kept]
        rows = graph.as_edges(graph.merged(links))
    else:
        rows = graph.edges
    if wanted:
        rows = tuple([row for row in rows if row.relation in wanted])
    if runs != snapshot.runs or source is not None or target is not None:
        rows = tuple([replace(row, runs=kept) for row in rows if (kept := row.runs & runs)])

    def picture() -> Graph:
        if not wanted and source is None and target is None:
            everything = graph.as_nodes(within(graph.walked, runs))
            return Graph(everything, tuple(rows), runs, _flow=Deferred(partial(graph.flow, runs)))
        ends = {graph.ids[name] for row in rows for name in (row.source, row.target)}
        members = {m: own for end in ends for m, own in graph.walked_of[end].items()}
        return Graph(graph.as_nodes(within(members, runs)), tuple(rows), runs)

    return GraphRows(Edge, rows, runs, _graph=Deferred(picture))


def attributes(snapshot: Snapshot, runs: RunSet, node: str, of_edges: bool) -> Rows[Attribute]:
    graph, columns = snapshot.graph, snapshot.columns
    chosen = within(select_nodes(snapshot, node), runs)
    found: dict[tuple[str, Any, str], list[tuple[Series, RunSet]]] = defaultdict(list)
    for supernode in supernodes_of(chosen):
        name = graph.names[supernode]
        for owner, series in columns.of_edges(supernode) if of_edges else ():
            target = None if owner.target is None else graph.name_of(owner.target)
            ends = [m for m in (owner.source, owner.target) if m in graph.members_of[supernode]]
            edge = (graph.name_of(owner.source), owner.relation, target)
            kept = union(chosen[member] for member in ends if member in chosen)
            found[name, edge, owner.attribute].append((series, kept))
        own_names = (
            [] if of_edges else [*columns.attributes(supernode), *columns.paired(supernode).series]
        )
        for attribute in own_names:
            for series in columns.values(supernode, attribute):
                found[name, None, attribute].append((series, chosen.get(series.member, NO_RUNS)))
    rows = []
    for name, edge, attribute in sorted(found, key=lambda key: (key[0], str(key[1]), key[2])):
        own = [
            Attribute(name, attribute, to_python(text, form), held, *tags, edge)
            for form, groups in _values(found[name, edge, attribute]).items()
            for tags in [split_form(form)]
            for text, held in groups.items()
        ]
        rows += sorted(
            own, key=lambda row: (-len(row.runs), value_key(row.value), row.datatype or "")
        )
    return Rows(Attribute, rows, runs, ("edge",) if of_edges else ())


def _values(pairs: list[tuple[Series, RunSet]]) -> dict[str, dict[str, RunSet]]:
    """Return the runs of each value, by its form and its text."""
    values: dict[str, dict[str, RunSet]] = defaultdict(dict)
    for series, kept in pairs:
        groups = values[series.form]
        for text, runs in series.only(kept).groups.items():
            groups[text] = groups[text] | runs if text in groups else runs
    return values
