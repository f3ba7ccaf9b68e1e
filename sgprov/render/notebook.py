"""Results in Jupyter: a picture where there is one to draw, and otherwise a table."""

from __future__ import annotations

from contextlib import suppress
from html import escape
from typing import Any

from sgprov.errors import MissingExtraError
from sgprov.queries.results import Graph, Lineage, Rollup, Rows, Schema
from sgprov.render.graph_formats import graph_of
from sgprov.render.picture import draw
from sgprov.render.scene import scene_of
from sgprov.render.tables import cell_text
from sgprov.render.text import safe
from sgprov.render.views import table_of

_ROWS = 60


def as_html(result: Any) -> str:
    graph, picture = graph_of(result), ""
    if graph is not None and graph.nodes:
        picture = "<p>For a picture: <code>pip install 'sgprov[view]'</code></p>"
        with suppress(MissingExtraError):
            picture = draw(
                scene_of(graph, False), result._captions if isinstance(result, Schema) else {}
            )
            if isinstance(result, Graph):
                return picture
    if isinstance(result, Schema):
        return picture + _element("pre", result.text)
    if isinstance(result, Graph) and not isinstance(result, Lineage | Rollup):
        return picture
    table = table_of(result)
    rows = [[_element("th", heading) for heading in table.headings]]
    rows += [[_element("td", cell_text(cell, 40)) for cell in row] for row in table.rows[:_ROWS]]
    more = (
        [f"… {len(result):,} rows in all"]
        if isinstance(result, Rows) and len(table.rows) > _ROWS
        else []
    )
    grid = f"<table>{''.join('<tr>' + ''.join(row) + '</tr>' for row in rows)}</table>"
    before, after = (
        [_element("div", line) for line in lines] for lines in (table.before, [*more, *table.after])
    )
    return "".join([picture, *before, grid if table.rows else "", *after])


def _element(tag: str, text: str) -> str:
    style = "white-space: pre-wrap; text-align: left; unicode-bidi: plaintext"
    return (
        f'<{tag} class="tex2jax_ignore" style="{style}">{escape(safe(text, keep=chr(10)))}</{tag}>'
    )
