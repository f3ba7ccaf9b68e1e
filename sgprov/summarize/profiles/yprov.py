"""yProv4WFs: a Dask task is labelled with its key, which ends in the index of its chunk."""

from __future__ import annotations

import re

from sgprov.summarize.graph import Graph
from sgprov.summarize.naming.tokens import masked

MARK = "prov4wfs"

_CHUNK = re.compile(r"(?:_\.?\d+)+(?=$|\.[A-Za-z_])")


def apply(graph: Graph) -> None:
    for node in graph.nodes:
        label = node.fact("label")
        if label is not None and masked(label) != label.strip("/"):
            node.facts["name"] = [_CHUNK.sub("", masked(label))]
