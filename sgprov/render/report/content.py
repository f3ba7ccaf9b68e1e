"""What the report shows of one workflow, worked out here so that the page only looks it up."""

from __future__ import annotations

import math
import os
import shlex
from collections import defaultdict
from collections.abc import Iterable
from statistics import median
from typing import Any

from sgprov.compress.runset import RunSet, abbreviate, flags, nth, union
from sgprov.model.kinds import Outcome
from sgprov.model.statements import NUMBER
from sgprov.model.values import as_number
from sgprov.model.vocabulary import ACTIVITY
from sgprov.queries.compare.variants import variants
from sgprov.queries.look import listings
from sgprov.queries.look.run_facts import seconds_between
from sgprov.queries.results import Edge, Graph, Node
from sgprov.queries.selectors.fields import supernodes_of
from sgprov.queries.snapshot.graph import DOWN, UP, Follow
from sgprov.queries.snapshot.grouping import Grouping
from sgprov.queries.snapshot.instances import united, within, without
from sgprov.queries.snapshot.picks import Picked, Picks
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.gaps_met import as_gaps
from sgprov.queries.walks.traversal import walk
from sgprov.render.picture import Drawing, laid_out
from sgprov.render.report.history import outcomes_of
from sgprov.render.report.node_fields import fields_of, shown
from sgprov.render.scene import handovers, scene_of
from sgprov.render.text import safe, shared_length, shorten
from sgprov.summarize.terms import Fact, unnumbered

_BINS = 120  # of a strip across run order
_VARIANTS = 12
_GAPS = 200
_MOST_TIMED = 200  # the latest runs, of which each step's duration is shown
_ROOM = (940, 470)  # of the graph, in a window of 1366 by 768


def _example(node: dict[str, Any]) -> str:
    """Return the file name of a node that always has the same one."""
    files = [field for field in node["fields"] if field["name"] == "file"]
    name = files[0]["values"][0]["value"] if files and files[0]["distinct"] == 1 else ""
    return "" if name in node["name"] else shorten(name, 26)


class Content:
    def __init__(self, snapshot: Snapshot, runs: RunSet, unfold: bool) -> None:
        self.snapshot, self.outline = snapshot, snapshot.outline
        self.runs = runs
        self.picks = Picks(snapshot, runs)
        graph = self.outline.graph
        steps = without(within(graph.members, runs), graph.workflows)
        workflows = set(map(graph.name_of, graph.workflows)) - set(map(graph.name_of, steps))
        drawn = listings.edges(self.outline, runs, None, None, ()).graph
        self.scene = scene = scene_of(drawn, unfold, workflows)
        self.nodes = {node.name: number for number, node in enumerate(scene.graph.nodes)}
        self.edges = {(e.source, e.relation, e.target): n for n, e in enumerate(scene.graph.edges)}
        bins = min(_BINS, len(runs))
        self.cuts = [len(runs) * index // bins for index in range(bins + 1)]
        self.supernodes: dict[str, list[int]] = defaultdict(list)
        for number in supernodes_of(within(graph.walked, runs)):
            home = scene.homes.get(name := graph.names[number])
            if home == name or (home is not None and home not in graph.ids):  # and no mere copy
                self.supernodes[home].append(number)
        sets = [node.runs for node in scene.graph.nodes] + [edge.runs for edge in scene.graph.edges]
        self._outcomes = [
            (number, outcome, own)
            for number, node in enumerate(scene.graph.nodes)
            if node.kind == ACTIVITY
            for outcome, own in outcomes_of(snapshot, self.supernodes[node.name], runs).items()
        ]
        self._elements = list(enumerate(sets + [own for *_, own in self._outcomes]))
        self._handovers = handovers(scene.graph)
        self._latest = RunSet(list(runs)[-_MOST_TIMED:])
        self._bits: list[list[int]] = []

    def looks(self, among: RunSet) -> dict[int, str]:
        """Return the nodes, edges and outcomes of each run: in hexadecimal, as in `bits`."""
        grouping = Grouping(self.runs & among, self._elements)
        self._bits[:] = grouping.labels
        return {run: f"{look:x}" for look, own in grouping.groups.items() for run in own}

    def data(self) -> dict[str, Any]:
        found, graph = variants(self.outline, self.runs, False), self.outline.graph
        nodes = [self._node(node) for node in self.scene.graph.nodes]
        for node, own in zip(self.scene.graph.nodes, nodes, strict=True):
            self.scene.examples[node.name] = self._difference(node.name) or _example(own)
        gaps = as_gaps(graph, [(kind, within(own, self.runs)) for kind, own in graph.gaps.items()])
        return {
            "notices": " ".join(self.scene.notices),
            "bits": self._bits,
            "edgeCount": len(self.scene.graph.edges),
            "outcomes": [each[:2] for each in self._outcomes],
            "handovers": [
                [self.nodes[edge.source], self.nodes[edge.target], via]
                for edge, via in self._handovers
            ],
            "gapCount": len(gaps),
            "gaps": [
                self._over_runs(gap.runs)
                | {"name": shown(gap.name), "reason": gap.reason}
                | {"node": self.nodes.get(self.scene.homes.get(gap.name, ""))}
                for gap in gaps[:_GAPS]
            ],
            "total": len(self.runs),
            "firsts": [nth(self.runs, cut) for cut in self.cuts[:-1]],
            "lasts": [nth(self.runs, cut - 1) for cut in self.cuts[1:]],
            "command": self._command("edges", self.runs),
            "nodes": nodes,
            "variantCount": len(found),
            "variants": [
                self._over_runs(variant.runs)
                | self._lit(self.scene.graph.nodes, self.scene.graph.edges, variant.runs)
                | {
                    "shape": variant.shape,
                    "added": self._changes(variant.added),
                    "missing": self._changes(variant.missing),
                    "command": self._command(
                        "edges", self.runs, "--where", f"run@shape = {variant.shape}"
                    ),
                }
                for variant in found[:_VARIANTS]
            ],
        }

    def pictures(self) -> list[Drawing]:
        """Return the whole graph, and its steps alone if it has several. Call `data` first."""
        scene, graph = self.scene, self.scene.graph
        steps = tuple(node for node in graph.nodes if node.kind == ACTIVITY)
        alone = Graph(steps, tuple(each.edge for each in self._handovers), graph.runs)
        scenes = [scene, scene._replace(graph=alone)][: 1 + (1 < len(steps) < len(graph.nodes))]
        return [laid_out(each, {}, _ROOM) for each in scenes]

    def _difference(self, name: str) -> str:
        """Say what sets a supernode apart from its namesakes."""
        graph, (number, *others) = self.outline.graph, self.supernodes[name]
        stem = unnumbered(name)
        keys = [
            graph.namespace_of.get(own) or self.snapshot.state.supernodes[own].key
            for each in self.nodes
            if unnumbered(each) == stem
            for own in self.supernodes[each][:1]
        ]
        if others or len(keys) < 2:
            return ""
        own = graph.namespace_of.get(number) or self.snapshot.state.supernodes[number].key
        start = max(own.rfind(mark, 0, shared_length(keys)) for mark in "/.: ") + 1
        return shorten(safe(own[start:].removesuffix(stem).strip("</> ")), 26)

    def _changes(self, names: tuple[str, ...]) -> list[str]:
        """Name the nodes, less those that a step in the list would explain."""
        nodes = [name for name in names if name in self.scene.homes]
        kinds, ids = self.outline.graph.kinds, self.outline.graph.ids
        told = [name for name in nodes if name.rpartition("/")[0] not in nodes]
        told.sort(key=lambda name: kinds[ids[name]] != ACTIVITY)
        return list(map(self._told_apart, told[:12]))

    def _told_apart(self, name: str) -> str:
        label = self.scene.labels.get(name, name)
        is_numbered = name != unnumbered(name) and name in self.nodes
        difference = self._difference(name) if is_numbered else ""
        return f"{shown(unnumbered(label))} ({difference})" if difference else shown(label)

    def _command(self, name: str, runs: RunSet, *arguments: str) -> str:
        words = ["sgprov", name, os.path.basename(self.snapshot.state.path), *arguments]
        if runs != self.snapshot.runs:
            listed = abbreviate(runs, 300)
            words += ["--runs", "RUNS" if listed.endswith("…") else listed]
        if arguments and arguments[0].startswith("-") and name == "lineage":
            words = [*words[:3], *words[4:], "--", words[3]]
        return safe(shlex.join(words))

    def _over_runs(self, runs: RunSet) -> dict[str, Any]:
        """A strip has a digit for each bin: 0 if no run is there, 9 if all are."""
        present, strip = flags(self.runs, runs), ""
        for start, stop in zip(self.cuts, self.cuts[1:], strict=False):
            part = present.count(1, start, stop) / (stop - start)
            strip += str(9 if part == 1 else math.ceil(8 * part))
        return {"count": len(runs), "runs": abbreviate(runs, 60), "strip": strip}

    def _lit(self, nodes: Iterable[Node], edges: Iterable[Edge], runs: RunSet) -> dict[str, Any]:
        """Return the drawn nodes, with run counts, and the drawn edges that stand for these."""
        homes, sets = self.scene.homes, defaultdict(list)
        for node in nodes:
            if (home := homes.get(node.name, node.name)) in self.nodes and (
                own := node.runs & runs
            ):
                sets[self.nodes[home]].append(own)
        keys = {
            (
                homes.get(edge.source, edge.source),
                edge.relation,
                homes.get(edge.target, edge.target),
            )
            for edge in edges
            if edge.runs & runs
        }
        return {
            "nodes": {number: len(union(own)) for number, own in sets.items()},
            "edges": sorted(self.edges[key] for key in keys if key in self.edges),
        }

    def _node(self, node: Node) -> dict[str, Any]:
        supernodes, names = self.supernodes[node.name], self.outline.graph.names
        widths = self.picks.widths(supernodes).values()
        lasted = self._durations(supernodes[0]) if len(supernodes) == 1 else None
        content = self._over_runs(node.runs) | {
            "label": shown(self.scene.labels[node.name], 300),
            "seconds": self._medians(lasted) if lasted else {},
            "name": shown(node.name, 300),
            "kind": node.kind,
            "instances": node.instances,
            "width": [min(widths), max(widths)],
            "members": [shown(names[n]) for n in supernodes[:30]] if len(supernodes) > 1 else [],
            "fields": list(fields_of(self.picks, supernodes[0], [lasted], self._over_runs))
            if lasted
            else [],
        }
        selector = names[supernodes[0]] if len(supernodes) == 1 else node.name.rpartition(" (")[0]
        content["command"] = self._command("lineage", self.runs, selector, "--both")
        for side in (UP, DOWN):
            graph = self.outline.facing(side).graph
            start = within(united(*(graph.walked_of[number] for number in supernodes)), self.runs)
            reached, taken = walk(graph, graph.stand_ins.traced(start), Follow(), side, {})
            edges = {key if side == UP else key[::-1]: own for key, own in taken().items()}
            content[side] = self._lit(graph.as_nodes(reached), graph.as_edges(edges), self.runs)
        return content

    def _medians(self, lasted: Picked) -> dict[int, float]:
        by_run = defaultdict(list)
        for run, text in zip(lasted.runs, lasted.texts, strict=True):
            if run in self._latest and (seconds := as_number(text)) is not None:
                by_run[run].append(float(seconds))
        return {run: float(f"{median(own):.3g}") for run, own in by_run.items()}

    def _durations(self, supernode: int) -> Picked:
        outcomes, starts, ends, stated = (
            self.picks.fact([supernode], fact)
            for fact in (Fact.OUTCOME, Fact.START, Fact.END, Fact.DURATION)
        )
        timed = stated | {
            at: str(seconds)
            for at in (starts.keys() & ends.keys()) - stated.keys()
            if (seconds := seconds_between(starts[at], ends[at], None)) is not None
        }
        places = [at for at in timed if outcomes.get(at) != Outcome.CACHED]
        runs, members = [run for run, _ in places], [member for _, member in places]
        return Picked(NUMBER, runs, members, list(map(timed.__getitem__, places)))
