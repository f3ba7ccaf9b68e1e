"""Draw a scene as SVG. Unlike PROV's, its arrows follow the data, from inputs to outputs."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator, Mapping
from textwrap import wrap
from typing import Any

from sgprov.errors import import_extra
from sgprov.queries.results import Edge, Node
from sgprov.render.graphs import LOOKS, quoted
from sgprov.render.scene import Scene
from sgprov.render.text import counted, safe, share, shorten
from sgprov.render.tree import PHRASES

_graphviz = threading.Lock()  # its C library keeps global state
_LEGEND = "Boxes are steps, ovals data. Dashed: only in some runs. Double: several in a run."


def draw(scene: Scene, captions: Mapping[Any, str], legend: bool = True) -> str:
    """Node i has the id `n{i}` and edge j the id `e{j}`."""
    pygraphviz = import_extra("pygraphviz", "view", "drawing")
    with _graphviz:
        drawing = pygraphviz.AGraph(string="\n".join(_dot(scene, captions, legend)))
        drawing.layout(prog="dot")
        svg: str = drawing.draw(format="svg").decode(errors="replace")
    return re.sub(r"<!--.*?-->\n|<title>.*?</title>\n", "", svg[svg.index("<svg") :])


def _dot(scene: Scene, captions: Mapping[Any, str], legend: bool) -> Iterator[str]:
    graph = scene.graph
    yield 'digraph { rankdir=BT; nodesep=0.22; ranksep=0.3; pad=0.2; nslimit=8; fontname="Helvetica";'
    yield 'node [fontname="Helvetica", fontsize=12, margin="0.1,0.04", height=0.3];'
    yield 'edge [fontname="Helvetica", fontsize=10, dir=back, arrowsize=0.7, color="#555555"];'
    if legend:
        lines = [*scene.notices, f"{counted(graph.run_count, 'run')}. {_LEGEND}"]
        yield f'fontsize=10; fontcolor="#555555"; label={quoted(*(s for line in lines for s in wrap(line, 90)))};'
    numbers = {node.name: number for number, node in enumerate(graph.nodes)}
    for number, node in enumerate(graph.nodes):
        yield f'n{number} [id="n{number}", {_node(node, graph.run_count, captions)}];'
    for number, edge in enumerate(graph.edges):
        source, target = numbers[edge.source], numbers[edge.target]
        usual = min(graph.nodes[source].run_count, graph.nodes[target].run_count)
        yield f'n{source} -> n{target} [id="e{number}", {_edge(edge, graph.run_count, usual, captions)}];'
    yield "}"


def _node(node: Node, total: int, captions: Mapping[Any, str]) -> str:
    shape, fill, outline = LOOKS[node.kind]
    optional, width = node.run_count < total, node.instances / max(node.run_count, 1)
    notes = [f"{share(node.run_count / total)} of runs"] if optional else []
    notes += [f"\N{MULTIPLICATION SIGN}{width:,.1f}".removesuffix(".0")] if width > 1 else []
    caption = captions.get(node.name) or ", ".join(notes)
    pieces = re.findall(r".{1,26}$|.{8,26}[/_ .:-]|.{26}", shorten(safe(node.name), 78))
    look = f'shape={shape}, fillcolor="{fill}", color="{outline}", peripheries={1 + (width > 1)}'
    label = quoted(*pieces, *filter(None, [caption]))
    return f'label={label}, {look}, style="filled{",dashed" * optional}"'


def _edge(edge: Edge, total: int, usual: int, captions: Mapping[Any, str]) -> str:
    """An edge shows its share unless that is plain from its ends."""
    part = edge.run_count / max(total, 1)
    words = [] if edge.relation in ("used", "wasGeneratedBy") else [PHRASES[edge.relation][1]]
    words = {"inferred": ["as"], "hadMember": ["in"]}.get(edge.relation, words)
    caption = captions.get((edge.source, edge.relation, edge.target))
    words += [caption] if caption else [share(part)] * (edge.run_count < usual)
    label = f"label={quoted(' ' + ' '.join(words))}, " if words else ""
    style = "dashed" if part < 1 else "solid"
    return f"{label}style={style}, penwidth={0.7 + 1.1 * part:.2f}, weight={1 + round(4 * part)}"
