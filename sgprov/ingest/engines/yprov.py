"""yProv4WFs: a Dask task is labelled with its key, which ends in the index of its chunk."""

from __future__ import annotations

import re

from sgprov.ingest.engines.protocol import Engine, Profile
from sgprov.model.run_graph import RunGraph
from sgprov.model.tokens import masked

_MARK = "prov4wfs"

_CHUNK = re.compile(r"(?:_\.?\d+)+(?=$|\.[A-Za-z_])")


def apply(graph: RunGraph) -> None:
    for node in graph.nodes:
        label = node.label
        if label is not None and masked(label) != label.strip("/"):
            node.given_name = _CHUNK.sub("", masked(label))


ENGINE = Engine(profile=Profile(_MARK, apply))
