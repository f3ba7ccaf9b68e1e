"""What the results of all commands share: their runs, and what casts doubt on them."""

from __future__ import annotations

from dataclasses import dataclass, field

from sgprov.compress.runset import RunSet


class OverRuns:
    __slots__ = ()
    runs: RunSet

    @property
    def run_count(self) -> int:
        """The number of runs in `runs`."""
        return len(self.runs)


@dataclass(frozen=True, slots=True)
class Gap(OverRuns):
    """A supernode at which the record is incomplete or ambiguous, in these runs."""

    name: str
    reason: str
    runs: RunSet


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Noted:
    """A result. `notes` are what its asker should know, such as which namesake was meant."""

    notes: tuple[str, ...] = field(default=(), kw_only=True, repr=False, compare=False)


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Doubted(Noted):
    """A result whose `gaps` are those that may have changed it, or the selection of its runs."""

    gaps: tuple[Gap, ...] = field(default=(), kw_only=True, repr=False, compare=False)
