"""The rules of lineage: a run's graph comes in, and gains the edges that its record implies.

Each rule is a module that knows no engine: profiles and readers tell it what it needs through the
attributes of `RunNode`. Read `flow` first, which is what the rules share, and then the rules in
the order below. docs/lineage.md says what each promises.
"""

from __future__ import annotations

from sgprov.model.run_graph import RunGraph
from sgprov.summarize.rules import (
    cached,
    connected,
    enclosing,
    equal_files,
    gaps,
    listed,
    outcomes,
    part,
    picked,
    same_thing,
    stated,
    version,
    whole,
)
from sgprov.summarize.rules.flow import Flow

# First take away the sources that are none. Then find members, give each entity that lacks one a
# source, and at last say where that failed.
RULES = (
    *(enclosing, outcomes, equal_files, picked, stated, version),
    *(listed, part, same_thing, cached, connected, whole),
    gaps,
)


def apply_rules(graph: RunGraph) -> None:
    flow = Flow(graph)
    for rule in RULES:
        rule.apply(flow)
