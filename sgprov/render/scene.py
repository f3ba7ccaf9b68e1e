"""Decide what a picture shows: fold the bookkeeping away, and roll up what is too large."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from sgprov.compress.runset import union
from sgprov.model.vocabulary import AGENT, DEPENDENCIES, HAD_PLAN
from sgprov.queries.results import Edge, Graph, Lineage, Node, Rollup
from sgprov.summarize.terms import CONTENT_NAME, PLAN_NAME

MOST_NODES, MOST_EDGES = 200, 400  # beyond these, layout is slow and the picture unreadable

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


def scene_of(graph: Graph, unfold: bool) -> Scene:
    nodes = list({node.name: node for node in reversed(graph.nodes)}.values())[::-1]
    edges, notices = list(graph.edges), []
    if isinstance(graph, Rollup):
        notices.append("An overview: its paths need not have occurred.")
    elif not unfold and not isinstance(graph, Lineage):
        nodes, edges = _folded(graph, nodes)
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
    return Scene(shown, homes, notices, {})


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
