"""Graph results as DOT, Mermaid and GraphML: every node and edge, with PROV's arrows."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from sgprov.compress.runset import abbreviate
from sgprov.queries.results import Edge, Graph, GraphRows, Rollup, Schema
from sgprov.render.text import counted, safe

# PROV's usual shape, fill and outline for each kind.
LOOKS = {
    "entity": ("ellipse", "#FFFC87", "#808080"),
    "activity": ("box", "#9FB1FC", "#0000FF"),
    "agent": ("house", "#FED37F", "#808080"),
}
_MERMAID_SHAPES = {"entity": '(["{}"])', "activity": '["{}"]', "agent": '[/"{}"\\]'}


def graph_of(result: Any) -> Graph | None:
    if isinstance(result, GraphRows | Schema):
        return result.graph
    return result if isinstance(result, Graph) else None


def relation_text(edge: Edge) -> str:
    return f"{edge.relation}: {edge.reason}" if edge.reason else edge.relation


def quoted(*lines: str) -> str:
    """Write lines of users' text as one DOT string. Graphviz reads entities and backslashes."""
    escaped = (
        safe(line).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines
    )
    text = "\\n".join(escaped)
    pieces = re.findall(r"(?:\\.|.){1,2000}", text) if len(text) > 2000 else [text]
    return " + ".join(f'"{piece}"' for piece in pieces)  # one string may not exceed 16 kB


def as_dot(graph: Graph, captions: Mapping[Any, str]) -> Iterator[str]:
    yield 'digraph provenance {\n  rankdir=BT;\n  node [style=filled, fontname="Helvetica"];\n'
    yield '  edge [fontname="Helvetica", fontsize=10];\n'
    if isinstance(graph, Rollup):
        yield '  label="An overview: its paths need not have occurred.";\n'
    for node in graph.nodes:
        shape, fill, outline = LOOKS[node.kind]
        label = quoted(node.name, captions.get(node.name) or counted(node.run_count, "run"))
        look = f'shape={shape}, fillcolor="{fill}", color="{outline}"'
        tooltip = quoted(abbreviate(node.runs, 200))
        yield f"  {quoted(node.name)} [label={label}, {look}, tooltip={tooltip}];\n"
    for edge in graph.edges:
        caption = captions.get((edge.source, edge.relation, edge.target))
        label = quoted(relation_text(edge), caption or counted(edge.run_count, "run"))
        yield f"  {quoted(edge.source)} -> {quoted(edge.target)} [label={label}];\n"
    yield "}\n"


def _mermaid_text(text: str) -> str:
    return re.sub(r"[^\w ./,+-]|(?<=[ /])_|^_", lambda found: f"#{ord(found[0])};", safe(text))


def as_mermaid(graph: Graph, captions: Mapping[Any, str]) -> Iterator[str]:
    yield "flowchart BT\n"
    ids = {node.name: f"n{number}" for number, node in enumerate(graph.nodes)}
    for node in graph.nodes:
        caption = captions.get(node.name) or counted(node.run_count, "run")
        name = ":".join(map(_mermaid_text, node.name.split(":")))
        name = re.sub(r"\b(fa[bklrs]?):", r"\1#58;", name)  # Mermaid's syntax for icons
        label = _MERMAID_SHAPES[node.kind].format(f"{name}<br>{_mermaid_text(caption)}")
        yield f"  {ids[node.name]}{label}:::{node.kind}\n"
    for edge in graph.edges:
        caption = captions.get((edge.source, edge.relation, edge.target), f"{edge.run_count:,}")
        label = f"{relation_text(edge)} {_mermaid_text(caption)}"
        yield f'  {ids[edge.source]} -->|"{label}"| {ids[edge.target]}\n'
    for kind, (_, fill, outline) in LOOKS.items():
        yield f"  classDef {kind} fill:{fill},stroke:{outline},color:#000\n"


def as_graphml(graph: Graph, captions: Mapping[Any, str]) -> Iterator[str]:
    import networkx

    plain: networkx.MultiDiGraph[str] = networkx.MultiDiGraph()
    for node in graph.nodes:
        counts = {"runs": str(node.runs), "run_count": node.run_count, "instances": node.instances}
        plain.add_node(safe(node.name), label=safe(node.name), kind=node.kind, **counts)
    for number, edge in enumerate(graph.edges):
        details = {"relation": edge.relation, "runs": str(edge.runs), "run_count": edge.run_count}
        details |= {"reason": edge.reason} if edge.reason else {}
        plain.add_edge(safe(edge.source), safe(edge.target), f"e{number}", **details)
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield from (line + "\n" for line in networkx.generate_graphml(plain))
