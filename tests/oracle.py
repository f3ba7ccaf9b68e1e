"""The naive oracle: each run as a networkx graph of its own, with no code from sgprov."""

from collections import defaultdict
from datetime import datetime
from functools import cached_property

import networkx as nx

from tests.helpers import EX
from tests.oracle_rules import Inference, original
from tests.strategies import RELATIONS

DEPENDENCIES = {
    "used",
    "wasGeneratedBy",
    "wasDerivedFrom",
    "wasInformedBy",
    "hadMember",
    "inferred",
}


def _each(value):
    return value if isinstance(value, list) else [value]


class Run:
    def __init__(self, document, key):
        self.key = key
        self.values = defaultdict(lambda: defaultdict(list))
        self.edges = set()
        self.edge_values = defaultdict(set)
        self.ports = defaultdict(set)
        self.nodes = set()
        for scope in (document, *document.get("bundle", {}).values()):
            for kind in ("entity", "activity", "agent"):
                for node, records in scope.get(kind, {}).items():
                    self.nodes.add(node)
                    for name, values in _each(records)[0].items():
                        self.values[node][name] += _each(values)
            for relation, ends in RELATIONS.items():
                for record in scope.get(relation, {}).values():
                    found = [record[f"prov:{name}"] for name, _ in ends if f"prov:{name}" in record]
                    self.nodes.update(found)
                    if len(found) == 2:
                        self.edges.add(edge := (found[0], relation, found[1]))
                        self.edge_values[edge].update([record["ex:w"]] if "ex:w" in record else [])
                        self.ports[edge].update(_each(record.get("prov:role", [])))

    def name(self, node):
        labels = self.values[original(node)]["prov:label"]
        return labels[0] if labels and self.key == "label" else original(node)

    def kind(self, node):
        return {"e": "entity", "g": "agent"}.get(node[3], "activity")

    def named(self, name):
        return {node for node in self.nodes if self.name(node) == name}

    def iri(self, node):
        return EX + original(node)[3:]

    def numbers(self, nodes):
        return [n for node in nodes for n in set(self.values[node]["ex:n"])]

    def time(self, node, which):
        found = self.values[node][f"prov:{which}Time"]
        return datetime.fromisoformat(found[0]).timestamp() if found else None

    def duration(self, node):
        start, end = self.time(node, "start"), self.time(node, "end")
        return None if None in (start, end) else end - start

    def content(self, node):
        return next(iter(self.values[node]["ex:sha1"]), None)

    def targets(self, source, relation):
        return {t for s, r, t in self.edges if (s, r) == (source, relation)}

    @cached_property
    def inference(self):
        return Inference(self)

    def traced(self, name):
        """Return the nodes of a name together with their stand-ins."""
        return {node for node in self.graph() if self.name(node) == name}

    def causes(self, name):
        """Return where to start downstream: a whole affected whatever came with it did."""
        return search(self.inference.came_with, self.traced(name))[0]

    def graph(self, relations=DEPENDENCIES, as_recorded=False):
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(self.nodes)
        edges = self.edges if as_recorded else self.edges - self.inference.disowned
        if "inferred" in relations and not as_recorded:
            edges -= self.inference.replaced
            edges |= {(s, "inferred", t) for s, _, t in self.inference.inferred}
        graph.add_edges_from((s, t, r, {}) for s, r, t in edges if r in relations)
        return graph

    def enclosed(self):
        return {s for s, r, _ in self.edges if r == "wasStartedBy"}

    def shape(self):
        edges = {
            f"{self.name(s)} {r} {self.name(t)}" for s, r, t in self.edges if r in DEPENDENCIES
        }
        return frozenset({self.name(n) for n in self.nodes if self.kind(n) != "agent"} | edges)

    def depends(self, effect, cause):
        graph = self.graph()
        first = {target for node in self.traced(effect) for target in graph[node]}
        return bool(search(graph, first)[0] & self.causes(cause))


def search(graph, start, depth=None, stop=()):
    """Return the nodes that a breadth-first search reaches, and the edges that it takes."""
    reached, taken, frontier, level = set(start), set(), set(start), 0
    while frontier and level != depth:
        edges = set(graph.out_edges(frontier - (set(stop) - set(start)), keys=True))
        frontier = {target for _, target, _ in edges} - reached
        reached, taken, level = reached | frontier, taken | edges, level + 1
    return reached, taken


def oracles(documents, key):
    return [Run(document, key) for document in documents]


def all_names(runs):
    return sorted({run.name(node) for run in runs for node in run.nodes})


def by_run(runs, found_in):
    """Map everything that `found_in(run)` yields to the numbers of the runs that yield it."""
    result = defaultdict(set)
    for number, run in enumerate(runs):
        for item in found_in(run):
            result[item].add(number)
    return dict(result)
