"""Everything that the report's script shows, worked out here so that the page only looks it up."""

from __future__ import annotations

import math
import os
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from sgprov.compress.runset import RunSet, abbreviate, flags, nth, union
from sgprov.model.statements import NUMBER
from sgprov.model.values import as_instant, declared_type, to_python
from sgprov.queries.compare.variants import variants
from sgprov.queries.results import Edge, Node
from sgprov.queries.selectors.fields import durations, restricted, supernodes_of
from sgprov.queries.snapshot.graph import DOWN, UP, Follow
from sgprov.queries.snapshot.instances import Instances, counts, within
from sgprov.queries.snapshot.series import Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.trace.lineage import lineage_of
from sgprov.queries.trace.reach import Reach
from sgprov.render.scene import Scene
from sgprov.render.text import safe, shorten

_BINS = 120  # of a strip across run order
_BARS = 16  # of a histogram
_VALUES = 6
_FIELDS = 14
_VARIANTS = 12


def _shown(text: object, width: int = 120) -> str:
    return shorten(safe(str(text)[: 4 * width]), width)


def example(node: dict[str, Any]) -> str:
    """Return the file name of a node that always has the same one."""
    files = [field for field in node["fields"] if field["name"] == "file"]
    name = files[0]["values"][0]["value"] if files and files[0]["distinct"] == 1 else ""
    return "" if name in node["name"] else shorten(name, 26)


class Content:
    def __init__(self, snapshot: Snapshot, runs: RunSet, scene: Scene) -> None:
        self.snapshot = snapshot
        self.runs = runs
        self.scene = scene
        self.nodes = {node.name: number for number, node in enumerate(scene.graph.nodes)}
        self.edges = {(e.source, e.relation, e.target): n for n, e in enumerate(scene.graph.edges)}
        bins = min(_BINS, len(runs))
        self.cuts = [len(runs) * index // bins for index in range(bins + 1)]
        self.instances: dict[str, Instances] = defaultdict(dict)
        for member, own in within(snapshot.graph.walked, runs).items():
            if (home := scene.homes.get(snapshot.graph.name_of(member))) is not None:
                self.instances[home][member] = own

    def data(self) -> dict[str, Any]:
        found = variants(self.snapshot, self.runs, False)
        return {
            "total": len(self.runs),
            "firsts": [nth(self.runs, cut) for cut in self.cuts[:-1]],
            "lasts": [nth(self.runs, cut - 1) for cut in self.cuts[1:]],
            "command": self._command("edges", self.runs),
            "nodes": [self._node(node) for node in self.scene.graph.nodes],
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

    def _changes(self, names: tuple[str, ...]) -> list[str]:
        """Name the nodes, less those that a step in the list would explain."""
        nodes = [name for name in names if name in self.scene.homes]
        return [_shown(name) for name in nodes if name.rpartition("/")[0] not in nodes][:12]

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
        instances = self.instances[node.name]
        supernodes, names = supernodes_of(instances), self.snapshot.graph.names
        widths = counts(instances.values(), node.runs)
        content = self._over_runs(node.runs) | {
            "name": _shown(node.name, 300),
            "kind": node.kind,
            "instances": node.instances,
            "width": [min(widths), max(widths)],
            "members": [_shown(names[n]) for n in supernodes[:30]] if len(supernodes) > 1 else [],
            "fields": list(self._fields(supernodes[0], instances)) if len(supernodes) == 1 else [],
        }
        selector = names[supernodes[0]] if len(supernodes) == 1 else node.name.rpartition(" (")[0]
        content["command"] = self._command("lineage", self.runs, selector, "--both")
        for side in (UP, DOWN):
            lineage = lineage_of(
                self.snapshot,
                self.snapshot.graph.stand_ins.traced(instances),
                Reach(side, Follow()),
                [],
            )
            content[side] = self._lit(lineage.nodes, lineage.edges, self.runs)
        return content

    def _fields(self, supernode: int, instances: Instances) -> Iterator[dict[str, Any]]:
        columns = self.snapshot.columns
        names = sorted(
            columns.attributes(supernode), key=lambda n: (n != "prov:value", n == "prov:type", n)
        )
        fields = [
            ("file", columns.facts(supernode, "file")),
            ("duration (s)", durations(self.snapshot, supernode)),
        ]
        fields += [(name, columns.values(supernode, name)) for name in names[: 3 * _FIELDS]]
        seen: list[Counter[str]] = []
        for name, whole in fields:
            series = restricted(whole, instances)
            tally = Counter(text for each in series for text in each.texts)
            if tally and len(seen) < _FIELDS and not (seen and seen[0] == tally and fields[0][1]):
                seen.append(tally)
                yield {"name": _shown(name), "distinct": len(tally)} | self._values(series, tally)

    def _values(self, series: list[Series], tally: Counter[str]) -> dict[str, Any]:
        if len(tally) > _VALUES and all(declared_type(each.form) == NUMBER for each in series):
            numbers = [(to_python(text, NUMBER), count) for text, count in tally.items()]
            finite = sorted(
                (n, c) for n, c in numbers if isinstance(n, int | float) and abs(n) < 1e300
            )
            if finite and finite[0][0] < finite[-1][0]:
                return _histogram(finite)
        if len(tally) > _VALUES and all(as_instant(text) is not None for text in tally):
            times = sorted(tally, key=lambda text: as_instant(text) or 0)
            return {"range": [_shown(times[0]), _shown(times[-1])]}
        common = [
            text
            for text, _ in tally.most_common(2 * _VALUES if len(tally) <= 2 * _VALUES else _VALUES)
        ]
        rows = [
            {"value": _shown(text)}
            | self._over_runs(union(each.where(text.__eq__) for each in series))
            for text in common
        ]
        return {"values": rows}


def _histogram(numbers: list[tuple[float, int]]) -> dict[str, Any]:
    """The last bar also takes the top hundredth, so that one outlier does not flatten the rest."""
    total = sum(count for _, count in numbers)

    def quantile(part: float) -> float:
        below = 0
        return next(number for number, count in numbers if (below := below + count) >= part * total)

    low, high = numbers[0][0], numbers[-1][0]
    top = quantile(0.99) if high - low > 2 * (quantile(0.99) - low) > 0 else high
    bars = [0] * _BARS
    for number, count in numbers:
        bars[min(int((number - low) / (top - low) * _BARS), _BARS - 1)] += count
    figures = {"low": low, "top": top, "high": high, "median": quantile(0.5)}
    return {"bars": bars} | {key: f"{value:.4g}" for key, value in figures.items()}
