"""Cached: a step whose result was reused keeps its inputs and outputs.

Some engines record neither for such a step. Its outputs are then the entities that the declared
connections trace to it. Of several jobs of one step, the record does not say which made which.
The hint `cache` is the key of a step's result; its outputs take it, to be found in other runs.
"""

from __future__ import annotations

from sgprov.model.gaps import NO_SOURCE, SEVERAL
from sgprov.model.outcomes import CACHED
from sgprov.summarize.rules.flow import Flow
from sgprov.summarize.terms import PART, REUSED, SAME_THING


def apply(flow: Flow) -> None:
    for entity, supply in flow.unclaimed:
        for step in supply.silent:
            is_cached = step.fact("outcome") == CACHED
            flow.trace(entity, step, REUSED if is_cached else SAME_THING)
            if is_cached:
                entity.facts["cache"] = [
                    *entity.facts.get("cache", ()),
                    *step.facts.get("cache", ()),
                ]
        if supply.is_broken and not supply.silent:
            entity.mark_gap(NO_SOURCE)
        elif len(supply.silent) > 1 or supply.is_computed or supply.is_broken:
            entity.mark_gap(SEVERAL)
        for secondary in flow.secondaries.get(entity, ()):
            if not flow.has_source(secondary):
                secondary.gaps = entity.gaps
                for step in supply.silent:
                    flow.trace(secondary, step, PART)
