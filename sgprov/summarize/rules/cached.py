"""Cached: a step whose result was reused keeps its inputs and outputs.

Some engines record neither for such a step. Its outputs are then the entities that the declared
connections trace to it. Of several jobs of one step, the record does not say which made which.
A step's outputs take its `cache_keys`, by which they are found in other runs.
"""

from __future__ import annotations

from sgprov.model.kinds import GapKind, Outcome, Reason
from sgprov.summarize.rules.flow import Flow


def apply(flow: Flow) -> None:
    for entity, supply in flow.unclaimed:
        for step in supply.silent:
            is_cached = step.outcome is Outcome.CACHED
            flow.trace(entity, step, Reason.REUSED if is_cached else Reason.SAME_THING)
            if is_cached:
                entity.cache_keys += step.cache_keys
        if supply.is_broken and not supply.silent:
            entity.mark_gap(GapKind.NO_SOURCE)
        elif len(supply.silent) > 1 or supply.is_computed or supply.is_broken:
            entity.mark_gap(GapKind.SEVERAL)
        for secondary in flow.secondaries.get(entity, ()):
            if not flow.has_source(secondary):
                secondary.gaps = entity.gaps
                for step in supply.silent:
                    flow.trace(secondary, step, Reason.PART)
