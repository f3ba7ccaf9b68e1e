"""What is said of every run: its project, its workflow, its outcome and its times."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from sgprov.compress.runset import RunSet
from sgprov.model.kinds import Outcome
from sgprov.model.values import SECOND, as_instant, as_number
from sgprov.queries.snapshot.series import RUN
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import Fact

_FACTS = (
    *(Fact.WORKFLOW, Fact.OUTCOME, Fact.START, Fact.END),
    *(Fact.DURATION, Fact.COMMAND, Fact.ERROR),
)


class AboutRun(NamedTuple):
    workflow: str | None
    outcome: str
    start: str | None
    duration: float | None
    project: str | None


class RunFacts:
    """The facts of some runs. It still works after the transaction."""

    def __init__(self, snapshot: Snapshot, runs: RunSet) -> None:
        self._series = {fact: snapshot.columns.facts(RUN, fact) for fact in _FACTS}
        self._projects = snapshot.projects_among(runs)
        self._runs = runs
        self._texts: dict[Fact, dict[int, str]] = {}

    @cached_property
    def _project_of(self) -> dict[int, str]:
        return {run: name for name, own in self._projects.items() for run in own}

    def text(self, fact: Fact, run: int) -> str | None:
        if fact not in self._texts:
            own = (series.only(self._runs) for series in self._series[fact])
            self._texts[fact] = {number: text for series in own for number, text in series.pairs()}
        return self._texts[fact].get(run)

    def of(self, run: int) -> AboutRun:
        start = self.text(Fact.START, run)
        duration = seconds_between(start, self.text(Fact.END, run), self.text(Fact.DURATION, run))
        outcome = self.text(Fact.OUTCOME, run) or Outcome.UNKNOWN.value
        return AboutRun(
            self.text(Fact.WORKFLOW, run), outcome, start, duration, self._project_of.get(run)
        )


def seconds_between(start: str | None, end: str | None, stated: str | None) -> float | None:
    """A duration that the engine states counts before the one between start and end."""
    if (seconds := as_number(stated or "")) is not None and -1e18 < seconds < 1e18:
        return float(seconds)
    first, last = as_instant(start or ""), as_instant(end or "")
    return None if first is None or last is None else (last - first) / SECOND
