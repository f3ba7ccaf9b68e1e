"""Draw a scene as SVG. Unlike PROV's, its arrows follow the data, from inputs to outputs."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator, Mapping
from textwrap import wrap
from typing import Any, NamedTuple

from sgprov.errors import import_extra
from sgprov.model.vocabulary import DEPENDENCIES
from sgprov.queries.results import Edge, Graph, Node
from sgprov.render.graph_formats import LOOKS, quoted
from sgprov.render.scene import Scene
from sgprov.render.text import counted, safe, share, shorten
from sgprov.render.tree import PHRASES

_graphviz = threading.Lock()  # its C library keeps global state
_WORDS = {"used": [], "wasGeneratedBy": [], "inferred": ["as"], "hadMember": ["in"]}
_CROWDED = 60  # with more edges than this, only the telling ones get a label
_PAGE = (900, 750)
_LEGEND = "Boxes are steps, ovals data. Dashed: only in some runs. Double: several in a run."


class Drawing(NamedTuple):
    """`scale` is the size at which it fills its room."""

    scale: float
    svg: str


def draw(scene: Scene, captions: Mapping[Any, str]) -> str:
    """Draw a picture that stands alone. A flat graph is turned on its side."""
    return laid_out(scene, captions, _PAGE, legend=True).svg


def laid_out(
    scene: Scene, captions: Mapping[Any, str], room: tuple[int, int], legend: bool = False
) -> Drawing:
    """Draw from the top or from the left, whichever is larger in a room of some width and height.

    Node i has the id `n{i}` and edge j the id `e{j}`.
    """
    pygraphviz = import_extra("pygraphviz", "view", "drawing")
    drawings = []
    with _graphviz:
        for direction in ("BT", "RL"):
            drawing = pygraphviz.AGraph(string="\n".join(_dot(scene, captions, legend, direction)))
            svg: str = drawing.draw(format="svg", prog="dot").decode(errors="replace")
            width, height = map(float, re.findall(r'viewBox="\S+ \S+ (\S+) (\S+)"', svg)[0])
            svg = f'<svg data-flow="{direction}"' + svg.partition("<svg")[2]
            svg = re.sub(r"<!--.*?-->\n|<title>.*?</title>\n", "", svg)
            drawings.append(Drawing(min(room[0] / width, room[1] / height), svg))
            if drawings[0].scale >= 1 or (legend and width < 2 * height):
                break
    return max(drawings)


def _dot(scene: Scene, captions: Mapping[Any, str], legend: bool, direction: str) -> Iterator[str]:
    graph = scene.graph
    yield f"digraph {{ rankdir={direction}; nodesep={0.22 if direction == 'BT' else 0.1};"
    yield 'ranksep=0.3; pad=0.2; nslimit=8; fontname="Helvetica";'
    yield 'node [fontname="Helvetica", fontsize=13, margin="0.1,0.04", height=0.3];'
    yield 'edge [fontname="Helvetica", fontsize=11, dir=back, arrowsize=0.7, color="#555555"];'
    if legend:
        lines = [*scene.notices, f"{counted(graph.run_count, 'run')}. {_LEGEND}"]
        label = quoted(*(piece for line in lines for piece in wrap(line, 90)))
        yield f'fontsize=10; fontcolor="#555555"; label={label};'
    numbers = {node.name: number for number, node in enumerate(graph.nodes)}
    for number, node in enumerate(graph.nodes):
        yield f'n{number} [id="n{number}", {_node(node, scene, captions)}];'
    for number, edge in enumerate(graph.edges):
        source, target = numbers[edge.source], numbers[edge.target]
        usual = min(graph.nodes[source].run_count, graph.nodes[target].run_count)
        yield f'n{source} -> n{target} [id="e{number}", {_edge(edge, graph, usual, captions)}];'
    yield "}"


def _node(node: Node, scene: Scene, captions: Mapping[Any, str]) -> str:
    total = scene.graph.run_count
    shape, fill, outline = LOOKS[node.kind]
    optional, width = node.run_count < total, node.instances / max(node.run_count, 1)
    notes = [f"{share(node.run_count / total)} of runs"] if optional else []
    notes += [f"\N{MULTIPLICATION SIGN}{width:,.1f}".removesuffix(".0")] if width > 1 else []
    caption = captions.get(node.name) or ", ".join(notes)
    name = shorten(safe(scene.labels.get(node.name, node.name)), 78)
    pieces = re.findall(r".{1,22}$|.{6,22}[/_ .:-]|.{22}", name)
    look = f'shape={shape}, fillcolor="{fill}", color="{outline}", peripheries={1 + (width > 1)}'
    if len(scene.graph.edges) > _CROWDED:  # let what most runs have stand out
        look += f", fontsize={12 + 6 * node.run_count // total}"
    label = quoted(*pieces, *filter(None, [scene.examples.get(node.name), caption]))
    return f'label={label}, {look}, style="filled{",dashed" if optional else ""}"'


def _edge(edge: Edge, graph: Graph, usual: int, captions: Mapping[Any, str]) -> str:
    """An edge shows its share unless that is plain from its ends."""
    part = edge.run_count / max(graph.run_count, 1)
    words = _WORDS.get(edge.relation, [PHRASES[edge.relation][1]])[:]
    if edge.reason not in (None, "same thing"):
        words = [str(edge.reason)]
    if len(graph.edges) > _CROWDED and edge.relation in DEPENDENCIES:
        words = []
    caption = captions.get((edge.source, edge.relation, edge.target))
    telling = edge.run_count < usual and (len(graph.edges) <= _CROWDED or part >= 0.2)
    words += [caption] if caption else ([share(part)] if telling else [])
    label = f"label={quoted(' ' + ' '.join(words))}, " if words else ""
    style = "dashed" if part < 1 else "solid"
    width = 0.6 + (4 if len(graph.edges) > _CROWDED else 1.2) * part
    return f"{label}style={style}, penwidth={width:.2f}, weight={1 + round(4 * part)}"
