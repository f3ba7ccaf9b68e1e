"""Write any result in any of the output formats."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sgprov.errors import QueryError
from sgprov.queries.results import Schema
from sgprov.render import graph_formats
from sgprov.render.json_and_csv import as_csv, as_json
from sgprov.render.picture import draw
from sgprov.render.scene import scene_of
from sgprov.render.tables import Table, lay_out
from sgprov.render.views import table_of


def render(result: Any, format: str, width: int = 80, unfold: bool = False) -> Iterable[str]:
    """Return the pieces of the text."""
    if format == "table" and isinstance(result, Schema):
        return [result.text]
    if format == "table":
        table = result if isinstance(result, Table) else table_of(result)
        return (line + "\n" for line in lay_out(table, width))
    if format in ("json", "csv"):
        return as_json(result) if format == "json" else as_csv(result)
    graph = graph_formats.graph_of(result)
    if graph is None:
        raise QueryError(
            f"this result is a list, not a graph; choose table, json or csv, not {format}"
        )
    captions = result._captions if isinstance(result, Schema) else {}
    if format == "svg":
        return [draw(scene_of(graph, unfold), captions)]
    writers = {
        "dot": graph_formats.as_dot,
        "mermaid": graph_formats.as_mermaid,
        "graphml": graph_formats.as_graphml,
    }
    return writers[format](graph, captions)
