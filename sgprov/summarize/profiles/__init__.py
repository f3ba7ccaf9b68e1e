"""What is special to one engine. A profile leaves hints on nodes for the general naming rule.

To add one, write a module with `MARK`, a text in one of the engine's namespaces or prefixes,
and `apply`, and list it in `PROFILES`. `cwltool` is the one to read first.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

from sgprov.model.run_graph import RunGraph
from sgprov.summarize.profiles import cwltool, esmvaltool, nipype, rdtlite, taverna, wings, yprov

PROFILES = (cwltool, esmvaltool, nipype, rdtlite, taverna, wings, yprov)
# How the folder of a run starts, for engines that write several documents and no manifest.
RUN_FOLDERS = (esmvaltool.RUN_FOLDER, wings.RUN_FOLDER)


@lru_cache(maxsize=1024)
def _profiles_for(namespace: str) -> tuple[Callable[[RunGraph], None], ...]:
    return tuple(profile.apply for profile in PROFILES if profile.MARK in namespace)


def apply_profiles(graph: RunGraph) -> None:
    """Apply the profile of each engine that has left its mark on the run."""
    marks = sorted(graph.namespaces | graph.prefixes)
    for apply in dict.fromkeys(apply for mark in marks for apply in _profiles_for(mark)):
        apply(graph)
