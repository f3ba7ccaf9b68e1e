"""Decide what a picture shows: fold the bookkeeping away, and roll up what is too large."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.model.kinds import Reason
from sgprov.model.vocabulary import ACTIVITY, AGENT, DEPENDENCIES, HAD_PLAN, USED
from sgprov.queries.results import Edge, Graph, Lineage, Node, Rollup
from sgprov.summarize.terms import CONTENT_NAME, PLAN_NAME

MOST_NODES, MOST_EDGES = 200, 400  # beyond these, layout is slow and the picture unreadable

_PART = re.compile(r"[^.:]*[.:](?=[^.:])|.+", re.DOTALL)
_COARSER: tuple[Callable[[Node], str], ...] = (
    lambda node: re.sub(r"\d+", "*", node.name),
    lambda node: re.split(r"(?<=.[/_ .*-])", re.sub(r"\d+", "*", node.name))[0].rstrip("*") + "*",
    lambda node: node.name.partition(":")[0] + ":*" if ":" in node.name else f"other {node.kind}",
    lambda node: f"every {node.kind}",
)


class Scene(NamedTuple):
    """`homes` gives, for each supernode that is shown, the node that stands for it."""

    graph: Graph
    homes: dict[str, str]
    notices: list[str]
    examples: dict[str, str]  # a line to show below a name
    labels: dict[str, str]  # shorter names


def scene_of(graph: Graph, unfold: bool, workflows: Collection[str] | None = None) -> Scene:
    """Given the names of the `workflows`, leave those out, and draw each input only once."""
    nodes = list({node.name: node for node in reversed(graph.nodes)}.values())[::-1]
    edges, notices = list(graph.edges), []
    if isinstance(graph, Rollup):
        notices.append("An overview: its paths need not have occurred.")
    elif not unfold and not isinstance(graph, Lineage):
        nodes, edges = _folded(graph, nodes)
    copies: dict[str, str] = {}
    if workflows is not None and not unfold:
        nodes, edges = _without_dead_ends(nodes, edges, workflows)
        nodes, edges, copies = _without_copies(nodes, edges)
    homes = {node.name: node.name for node in nodes}
    shown = Graph(tuple(nodes), tuple(edges), graph.runs)
    for coarser in _COARSER:
        if len(shown.nodes) <= MOST_NODES and len(shown.edges) <= MOST_EDGES:
            break
        shown, homes = _rolled_up(Graph(tuple(nodes), tuple(edges), graph.runs), coarser)
    if len(shown.nodes) < len(nodes):
        notices.append(
            f"Too large to draw: {len(nodes):,} supernodes are rolled up into {len(shown.nodes):,}"
            " groups, so its paths need not have occurred."
        )
    homes |= {copy: homes[original] for copy, original in copies.items()}
    return Scene(shown, homes, notices, {}, short_names(shown.nodes))


def short_names(nodes: Sequence[Node]) -> dict[str, str]:
    """Leave out the parts that all the dotted names of one kind have in one place.

    >>> steps = [Node(each, "activity", None, 1) for each in ("model.shop.a", "seed.shop.b")]
    >>> list(short_names(steps).values())
    ['model.a', 'seed.b']
    """
    found = {}
    for kind in {node.kind for node in nodes}:
        split = {n.name: _PART.findall(n.name) for n in nodes if n.kind == kind}
        long = [parts[:-1] for parts in split.values() if len(parts) > 1]
        columns = zip(*long, strict=False) if 2 * len(long) > len(split) > 1 else ()
        same = {place for place, parts in enumerate(columns) if len(set(parts)) == 1}
        for name, parts in split.items():
            kept = (part for place, part in enumerate(parts[:-1]) if place not in same)
            found[name] = "".join([*kept, *parts[-1:]])
    uses = Counter(found.values())
    return {name: short if uses[short] == 1 else name for name, short in found.items()}


class Handover(NamedTuple):
    """One step has read what another made. `via` are the numbers of the edges that it came by."""

    edge: Edge
    via: list[int]


def handovers(graph: Graph) -> list[Handover]:
    """Fold the data into arrows between steps."""
    steps = {node.name for node in graph.nodes if node.kind == ACTIVITY}
    causes: dict[str, list[tuple[int, Edge]]] = defaultdict(list)
    for number, edge in enumerate(graph.edges):
        causes[edge.source] += [(number, edge)] if edge.relation in DEPENDENCIES else []
    found = []
    for step in sorted(steps):
        reached: dict[str, RunSet] = {}
        via: dict[str, set[int]] = defaultdict(set)
        pending = [(edge.target, edge.runs, number) for number, edge in causes[step]]
        for name, runs, first in pending:
            via[name] |= {first} if runs else set()
            if fresh := runs - reached.get(name, NO_RUNS):
                reached[name] = reached.get(name, NO_RUNS) | fresh
                ahead = () if name in steps else causes[name]
                pending += [(edge.target, edge.runs & fresh, first) for _, edge in ahead]
        found += [
            Handover(Edge(step, USED, other, runs), sorted(via[other]))
            for other, runs in reached.items()
            if other in steps and other != step
        ]
    return found


def _folded(graph: Graph, nodes: list[Node]) -> tuple[list[Node], list[Edge]]:
    """Leave the data flow: no plans, hashes or agents, and no workflow around its own steps."""
    flow = [edge for edge in graph.edges if edge.relation in DEPENDENCIES]
    if not flow:
        return nodes, list(graph.edges)
    hidden = {edge.target for edge in graph.edges if edge.relation == HAD_PLAN}
    hidden |= {
        n.name for n in nodes if n.kind == AGENT or n.name.startswith((PLAN_NAME, CONTENT_NAME))
    }
    if graph._flow is not None:
        names = {node.name for node in nodes}
        flow = [edge for edge in graph._flow() if {edge.source, edge.target} <= names]
        hidden |= {end for edge in graph.edges for end in (edge.source, edge.target)}
    hidden -= {end for edge in flow for end in (edge.source, edge.target)}
    return [node for node in nodes if node.name not in hidden], flow


def _without_dead_ends(
    nodes: list[Node], edges: list[Edge], workflows: Collection[str]
) -> tuple[list[Node], list[Edge]]:
    gone = set(workflows) - {edge.target for edge in edges}
    kept = [node for node in nodes if node.name not in gone]
    return (kept, [edge for edge in edges if edge.source not in gone]) if kept else (nodes, edges)


def _without_copies(
    nodes: list[Node], edges: list[Edge]
) -> tuple[list[Node], list[Edge], dict[str, str]]:
    """Merge data into what it is always the same thing as. Return that too, by the copy."""
    causes, runs = Counter(edge.source for edge in edges), {n.name: n.runs for n in nodes}
    same = {
        edge.source: edge.target
        for edge in edges
        if edge.reason == Reason.SAME_THING and causes[edge.source] == 1
        if edge.runs == runs[edge.source]
    }
    data = {node.name for node in nodes if node.kind != ACTIVITY}
    copies = {copy: own for copy, own in same.items() if own in data and own not in same}
    sets = defaultdict(list)
    for edge in (each for each in edges if each.source not in copies):
        sets[edge.source, edge.relation, copies.get(edge.target, edge.target), edge.reason].append(
            edge.runs
        )
    merged = [Edge(*key[:3], union(own), reason=key[3]) for key, own in sets.items()]
    return [node for node in nodes if node.name not in copies], merged, copies


def _rolled_up(graph: Graph, coarser: Callable[[Node], str]) -> tuple[Graph, dict[str, str]]:
    groups = defaultdict(list)
    for node in graph.nodes:
        groups[coarser(node), node.kind].append(node)
    nodes = {}
    homes: dict[str, str] = {}
    for (name, kind), members in groups.items():
        name = members[0].name if len(members) == 1 else f"{name} ({len(members):,})"
        name = f"{name} {kind}" if name in nodes else name
        instances = sum(node.instances for node in members)
        nodes[name] = Node(name, kind, union(node.runs for node in members), instances)
        homes |= {node.name: name for node in members}
    sets = defaultdict(list)
    for edge in graph.edges:
        sets[homes[edge.source], edge.relation, homes[edge.target]].append(edge.runs)
    edges = tuple(Edge(*key, union(each)) for key, each in sets.items())
    return Graph(tuple(nodes.values()), edges, graph.runs), homes
