"""The report: selected runs come in, and one HTML file goes out, with its data and its script.

Start here. `content` works out what the script shows of each workflow, `node_fields` the values of
its nodes, `run_list` its runs, and `history` its steps and files through time.
"""

from __future__ import annotations

import json
import os
import shlex
from base64 import b64encode
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template

from sgprov.compress.runset import RunSet, union
from sgprov.errors import OutputError, QueryError
from sgprov.locks import open_plain
from sgprov.model.memory import no_collection
from sgprov.queries.look import listings
from sgprov.queries.snapshot.grouping import by_workflow
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.render.report.content import Content
from sgprov.render.report.history import about_files
from sgprov.render.report.node_fields import shown
from sgprov.render.report.run_list import run_list
from sgprov.render.text import counted, safe

_MOST_WORKFLOWS = 30
_SCRIPTS = ("elements.js", "graph.js", "panel.js", "runs.js", "history.js", "state.js")


def report(
    snapshot: Snapshot, runs: RunSet, output: str | os.PathLike[str] | None, unfold: bool
) -> str:
    if not runs:
        raise QueryError("no run is selected, so there is nothing to show")
    groups = _workflows(snapshot, runs)
    with no_collection():
        views = [Content(snapshot, own, unfold) for own in groups.values()]
        content = {
            "total": len(runs),
            "file": safe(shlex.quote(os.path.basename(snapshot.state.path))),
            "workflows": [
                view.data() | {"name": shown(name)}
                for name, view in zip(groups, views, strict=True)
            ],
            "runs": run_list(snapshot, runs, views),
            "history": about_files(snapshot, runs),
        }
    pictures = ["".join(each.svg for each in view.pictures()) for view in views]
    data = json.dumps(content, separators=(",", ":"))
    script = "".join(map(_asset, _SCRIPTS))
    info = listings.info(snapshot, runs)
    totals = f"{counted(info.nodes, 'node')} merged into {counted(info.supernodes, 'supernode')}"
    page = Template(_asset("report.html")).substitute(
        title=escape(safe(os.path.basename(snapshot.state.path))),
        subtitle=f"{counted(len(runs), 'run')}; {totals}",
        notices=escape(" ".join(views[0].scene.notices)),
        pictures="".join(f"<template>{picture}</template>" for picture in pictures),
        data=data.replace("<", "\\u003c"),
        style=_asset("report.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    if output is not None:
        _save(os.fspath(output), page)
    return page


def _workflows(snapshot: Snapshot, runs: RunSet) -> dict[str, RunSet]:
    groups = [(name or "(no workflow)", own) for name, own in by_workflow(snapshot, runs).items()]
    if len(rest := groups[_MOST_WORKFLOWS - 1 :]) > 1:
        groups[_MOST_WORKFLOWS - 1 :] = [(f"({len(rest):,} others)", union(own for _, own in rest))]
    return dict(groups)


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
