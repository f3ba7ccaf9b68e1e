"""ESMValTool: a file is known by its path inside the run's folder, or else by its base name."""

from __future__ import annotations

import re

from sgprov.ingest.engines.protocol import Engine, Profile
from sgprov.model.run_graph import RunGraph

_MARK = "www.esmvaltool.org"

_IN_RUN = re.compile(r".*_\d{8}_\d{6}(?:-\d+)?/((?:preproc|work|plots|run)/.*)")


def apply(graph: RunGraph) -> None:
    for node in graph.nodes:
        if node.namespace.endswith(_MARK + "/recipe"):
            graph.overview.workflow = node.local.removesuffix(".yml")
        elif node.namespace.endswith(_MARK + "/file"):
            made = _IN_RUN.fullmatch(node.local)
            if made and made[1].startswith("preproc/"):  # one file for each dataset of a task
                node.given_name = made[1].rpartition("/")[0]
            else:
                node.given_name = made[1] if made else node.local.rpartition("/")[2]


ENGINE = Engine(profile=Profile(_MARK, apply, run_folder="recipe_"))
