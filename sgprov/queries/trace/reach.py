"""Where a lineage starts, and how far it goes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.errors import QueryError
from sgprov.model.values import as_instant
from sgprov.queries.selectors.nodes import as_held, select_traced
from sgprov.queries.snapshot.graph import DOWN, UP, Follow
from sgprov.queries.snapshot.instances import Instances, united, within
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.gaps_met import Met

_SIDES = {UP: (UP,), DOWN: (DOWN,), "both": (UP, DOWN)}


class Reach(NamedTuple):
    direction: str = UP
    follow: Follow = Follow()
    depth: int | None = None
    stop_at: Sequence[str] = ()
    across_runs: bool = False
    as_of: str | None = None
    column: str | None = None

    @property
    def sides(self) -> tuple[str, ...]:
        if self.direction not in _SIDES:
            raise QueryError(f"direction must be 'up', 'down' or 'both', not {self.direction!r}")
        if self.depth is not None and self.depth < 0:
            raise QueryError(f"depth must be 0 or more, not {self.depth}")
        return _SIDES[self.direction]

    @property
    def looks_through_time(self) -> bool:
        """Tell whether the answer may depend on runs that were not selected."""
        return self.across_runs or self.as_of is not None or self.column is not None

    @property
    def moment(self) -> int | None:
        instant = None if self.as_of is None else as_instant(self.as_of)
        if instant is None and self.as_of is not None:
            examples = "such as 2026-03-10 or 2026-03-10T08:30:00+01:00"
            raise QueryError(f"as-of takes a time, {examples}, not {self.as_of!r}")
        return instant

    def stops(self, snapshot: Snapshot, start: Instances) -> Instances:
        stop = united(*(select_traced(snapshot, text, self.follow) for text in self.stop_at))
        return {member: runs - start.get(member, NO_RUNS) for member, runs in stop.items()}

    def widened(self, snapshot: Snapshot, start: Instances, side: str) -> Instances:
        is_cause = side == DOWN and self.follow.infers
        return snapshot.graph.stand_ins.as_causes(start) if is_cause else start


def start_of(snapshot: Snapshot, runs: RunSet, node: str, reach: Reach) -> tuple[Instances, Met]:
    selected = select_traced(snapshot, node, reach.follow)
    if (moment := reach.moment) is None:
        selected = as_held(snapshot, node, selected) if reach.direction == UP else selected
        return within(selected, runs), []
    from sgprov.queries.walks.history.current import current_at

    return current_at(snapshot, node, selected, runs, moment, reach.follow)
