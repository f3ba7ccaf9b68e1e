"""What is said of every run: its project, its workflow, its outcome and its times."""

from __future__ import annotations

from typing import NamedTuple

from sgprov.compress.runset import RunSet
from sgprov.model.outcomes import UNKNOWN
from sgprov.model.statements import STRING
from sgprov.model.values import SECOND, as_instant, as_number
from sgprov.queries.snapshot.series import RUN, Series
from sgprov.queries.snapshot.snapshot import Snapshot


class AboutRun(NamedTuple):
    workflow: str | None
    outcome: str
    start: str | None
    duration: float | None
    project: str | None


class RunFacts:
    """The facts of some runs. It still works after the transaction."""

    def __init__(self, snapshot: Snapshot, runs: RunSet) -> None:
        self._series = {
            fact: snapshot.columns.facts(RUN, fact)
            for fact in ("workflow", "outcome", "start", "end", "duration")
        }
        self._series["project"] = [Series.of_groups(RUN, STRING, snapshot.projects_among(runs))]
        self._runs = runs
        self._texts: dict[str, dict[int, str]] = {}

    def text(self, fact: str, run: int) -> str | None:
        if fact not in self._texts:
            own = (series.only(self._runs) for series in self._series[fact])
            self._texts[fact] = {number: text for series in own for number, text in series.pairs()}
        return self._texts[fact].get(run)

    def of(self, run: int) -> AboutRun:
        start = self.text("start", run)
        duration = seconds_between(start, self.text("end", run), self.text("duration", run))
        outcome = self.text("outcome", run) or UNKNOWN
        return AboutRun(
            self.text("workflow", run), outcome, start, duration, self.text("project", run)
        )


def seconds_between(start: str | None, end: str | None, stated: str | None) -> float | None:
    """A duration that the engine states counts before the one between start and end."""
    if (seconds := as_number(stated or "")) is not None and -1e18 < seconds < 1e18:
        return float(seconds)
    first, last = as_instant(start or ""), as_instant(end or "")
    return None if first is None or last is None else (last - first) / SECOND
