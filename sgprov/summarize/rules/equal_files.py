"""Same thing, in reverse: files that are only equal are kept apart.

Some engines identify a file by its content. Where the profile knows under which path each step read
or wrote it (`RunGraph.places`), each path gets a stand-in.
"""

from __future__ import annotations

from collections import defaultdict

from sgprov.model.kinds import Bond, Reason
from sgprov.model.run_node import RunNode
from sgprov.model.vocabulary import GENERATED, USED
from sgprov.summarize.rules.flow import Flow


def apply(flow: Flow) -> None:
    places = flow.graph.places
    shared = dict.fromkeys(edge[2] if edge[1] == USED else edge[0] for edge in places)
    for entity in shared:
        if len(entity.paths) > 1:
            _split(flow, entity)


def _split(flow: Flow, entity: RunNode) -> None:
    graph = flow.graph
    readers: dict[str | None, list[RunNode]] = defaultdict(list)
    makers: dict[str | None, list[RunNode]] = defaultdict(list)
    for step in flow.readers.get(entity, ()):
        readers[graph.places.get((step, USED, entity))].append(step)
    for step in flow.makers.get(entity, ()):
        makers[graph.places.get((entity, GENERATED, step))].append(step)
    paths: list[str | None] = list(entity.paths)
    for path in paths + ([None] if None in readers or None in makers else []):
        file = graph.stand_in(entity, Bond.VERSION_OF)
        if path is not None:
            file.paths, file.files = (path,), (path.rpartition("/")[2],)
        for step in readers[path]:
            flow.redirect_read(step, entity, file, Reason.SAME_THING)
        for step in makers[path]:
            flow.redirect_write(step, entity, file, Reason.SAME_THING)
    flow.make_hollow(entity)
