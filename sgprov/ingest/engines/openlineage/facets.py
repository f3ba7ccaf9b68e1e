"""Which facets stand once all the events of a job's run are in.

A later facet replaces an earlier one of its name whole, and `_deleted` removes it. Each event is
cut in two: what stands describes nodes, and what does not is only kept, to come back.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from sgprov.ingest.engines.openlineage.specification import iri_of, state_of
from sgprov.ingest.syntax.json_text import Object, fingerprint, member, text_at
from sgprov.model.values import as_instant

INPUTS, OUTPUTS = SIDES = ("inputs", "outputs")
ENDINGS = ("COMPLETE", "FAIL", "ABORT")
Holder: TypeAlias = tuple[str, str]  # "run", "job", "dataset" or a side; and a dataset's IRI
Facets: TypeAlias = dict[Holder, dict[str, Any]]
_CONTAINERS = ("facets", "inputFacets", "outputFacets")


class Cut(NamedTuple):
    standing: Object
    superseded: Object


def in_order(events: Sequence[Object]) -> list[int]:
    """Return the indexes of events from first to last, whatever order they came in."""

    def moment(event: Object) -> tuple[int, int]:
        state = state_of(event)
        stage = 0 if state == "START" else 2 if state in ENDINGS else 1
        return as_instant(text_at(event, "eventTime") or "") or 0, stage

    moments = list(map(moment, events))
    shared = Counter(moments)
    keys = [
        (own, fingerprint(event) if shared[own] > 1 else b"")
        for own, event in zip(moments, events, strict=True)
    ]
    return sorted(range(len(events)), key=keys.__getitem__)


def settle(events: Sequence[Object]) -> tuple[list[Cut], Facets]:
    """Cut events that are in order of time, and return the facets that stand."""
    settler = _Settler()
    cuts = [settler.cut(event) for event in reversed(events)]
    return cuts[::-1], settler.facets


def _has_distinct_keys(value: Any) -> bool:
    return type(value) is tuple and len(dict(value)) == len(value)


class _Settler:
    def __init__(self) -> None:
        self.facets: Facets = defaultdict(dict)
        self._seen: set[tuple[Holder, str, str]] = set()

    def cut(self, event: Object) -> Cut:
        standing = []
        superseded: list[tuple[str, Any]] = []
        for key, value in event:
            if key in ("run", "job", "dataset"):
                value, old = self._cut_holder((key, ""), value)
                if old:
                    superseded.append((key, old))
            elif key in SIDES and type(value) is list and all(map(_has_distinct_keys, value)):
                cuts = [self._cut_holder((key, iri_of(item) or ""), item) for item in value]
                value, olds = [cut.standing for cut in cuts], [cut.superseded for cut in cuts]
                if any(olds):
                    superseded.append((key, olds))
            standing.append((key, value))
        if not _has_distinct_keys(event):  # it is kept as text, and cannot be cut
            return Cut(event, ())
        return Cut(tuple(standing), tuple(superseded))

    def _cut_holder(self, holder: Holder, value: Any) -> Cut:
        if not _has_distinct_keys(value):
            return Cut(value, ())
        standing, superseded = [], []
        for key, facets in value:
            if key in _CONTAINERS and facets and _has_distinct_keys(facets):
                stands = [self._stands(holder, key, *pair) for pair in facets]
                old = tuple([pair for pair, kept in zip(facets, stands, strict=True) if not kept])
                facets = tuple([pair for pair, kept in zip(facets, stands, strict=True) if kept])
                if old:
                    superseded.append((key, old))
                if facets:
                    standing.append((key, facets))
            else:
                standing.append((key, facets))
        return Cut(tuple(standing), tuple(superseded)) if standing else Cut(value, ())

    def _stands(self, holder: Holder, container: str, name: str, facet: Any) -> bool:
        if (holder, container, name) in self._seen:
            return False
        self._seen.add((holder, container, name))
        if member(facet, "_deleted") is True:
            return False
        self.facets[holder].setdefault(name, facet)
        return True
