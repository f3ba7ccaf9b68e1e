"""The runs that a question is put to, with all that casts doubt on that choice."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from sgprov.compress.runset import RunSet, union
from sgprov.queries.results import Gap

_Result = TypeVar("_Result")


@dataclass(slots=True)
class Selection:
    """`gaps` are those that conditions have met, and `notes` what the asker should know about the
    names in the question. Both grow while it is answered, and its result keeps them.
    """

    runs: RunSet
    gaps: list[Gap] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def doubtful(self) -> RunSet:
        """The runs that may have been selected only because of a gap."""
        return self.runs & union(gap.runs for gap in self.gaps)

    def kept_in(self, result: _Result) -> _Result:
        """Return a result, which is a dataclass with `gaps` and `notes`, with these among them."""
        if not (self.gaps or self.notes):
            return result
        own: Any = result
        notes = tuple(dict.fromkeys((*own.notes, *self.notes)))
        kept: _Result = replace(own, gaps=joined((*own.gaps, *self.gaps)), notes=notes)
        return kept


def joined(gaps: Iterable[Gap]) -> tuple[Gap, ...]:
    """Return one gap for each name and reason."""
    runs = defaultdict(list)
    for gap in gaps:
        runs[gap.name, gap.reason].append(gap.runs)
    return tuple(Gap(*key, union(runs[key])) for key in sorted(runs))
