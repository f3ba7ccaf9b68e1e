"""Same thing, in reverse: files that are only equal are kept apart.

Some engines identify a file by its content. Where the profile knows under which path each step read
or wrote it (`Graph.places`), each path gets a stand-in.
"""

from __future__ import annotations

from collections import defaultdict

from sgprov.summarize.graph import Node
from sgprov.summarize.rules.flow import GENERATED, USED, Flow
from sgprov.summarize.terms import SAME_THING, VERSION_OF


def apply(flow: Flow) -> None:
    places = flow.graph.places
    shared = dict.fromkeys(edge[2] if edge[1] == USED else edge[0] for edge in places)
    for entity in shared:
        if len(entity.facts.get("path", ())) > 1:
            _split(flow, entity)


def _split(flow: Flow, entity: Node) -> None:
    graph = flow.graph
    readers: dict[str | None, list[Node]] = defaultdict(list)
    makers: dict[str | None, list[Node]] = defaultdict(list)
    for step in flow.readers.get(entity, ()):
        readers[graph.places.get((step, USED, entity))].append(step)
    for step in flow.makers.get(entity, ()):
        makers[graph.places.get((entity, GENERATED, step))].append(step)
    paths: list[str | None] = list(entity.facts["path"])
    for path in paths + [None] * (None in readers or None in makers):
        file = graph.stand_in(entity, VERSION_OF)
        if path is not None:
            file.facts |= {"path": [path], "file": [path.rpartition("/")[2]]}
        for step in readers[path]:
            flow.redirect_read(step, entity, file, SAME_THING)
        for step in makers[path]:
            flow.redirect_write(step, entity, file, SAME_THING)
    flow.make_hollow(entity)
