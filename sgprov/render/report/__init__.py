"""The report: selected runs come in, and one HTML file goes out, with its data and its script.

Start here; `content` works out all that the script shows.
"""

from __future__ import annotations

import json
import os
from base64 import b64encode
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template

from sgprov.compress.runset import RunSet
from sgprov.errors import OutputError, QueryError
from sgprov.locks import open_plain
from sgprov.queries.look import listings
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.render.picture import draw
from sgprov.render.report.content import Content, example
from sgprov.render.scene import scene_of
from sgprov.render.text import counted, safe


def report(
    snapshot: Snapshot, runs: RunSet, output: str | os.PathLike[str] | None, unfold: bool
) -> str:
    if not runs:
        raise QueryError("no run is selected, so there is nothing to show")
    scene = scene_of(listings.edges(snapshot, runs, None, None, ()).graph, unfold)
    content = Content(snapshot, runs, scene).data()
    pairs = zip(scene.graph.nodes, content["nodes"], strict=True)
    scene.examples.update((node.name, example(shown)) for node, shown in pairs)
    picture, data = draw(scene, {}, legend=False), json.dumps(content, separators=(",", ":"))
    script, info = _asset("report.js"), listings.info(snapshot, runs)
    totals = f"{counted(info.nodes, 'node')} merged into {counted(info.supernodes, 'supernode')}"
    page = Template(_asset("report.html")).substitute(
        title=escape(safe(os.path.basename(snapshot.state.path))),
        subtitle=f"{counted(len(runs), 'run')}; {totals}",
        notices=escape(" ".join(scene.notices)),
        picture=picture,
        data=data.replace("<", "\\u003c"),
        style=_asset("report.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    if output is not None:
        _save(os.fspath(output), page)
    return page


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _save(path: str, page: str) -> None:
    """An older report is replaced, but a summary is not: `-o` names one in other commands."""
    is_page = path.lower().endswith((".html", ".htm"))
    if not is_page and os.path.isfile(path) and os.path.getsize(path):
        raise OutputError(f"{path} exists and is not named like a report; choose FILE.html")
    try:
        with open_plain(path, "w", encoding="utf-8", newline="\n") as stream:
            stream.write(page)
    except OSError as error:
        raise OutputError(f"{path} cannot be written: {error.strerror}") from error
