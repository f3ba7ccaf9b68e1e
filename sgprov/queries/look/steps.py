"""How each step does: its executions, or what they add up to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from statistics import median

from sgprov.compress.runset import RunSet, rank, union
from sgprov.errors import QueryError
from sgprov.model.kinds import Outcome
from sgprov.model.memory import no_collection
from sgprov.model.values import as_instant
from sgprov.model.vocabulary import ACTIVITY
from sgprov.queries.look.run_facts import seconds_between
from sgprov.queries.look.trends import outliers, shift_in, spread_of
from sgprov.queries.results import Execution, Rows, StepTrend
from sgprov.queries.selectors.fields import supernodes_of
from sgprov.queries.selectors.nodes import dataset_and_job, select_nodes
from sgprov.queries.snapshot.graph import UP, Follow
from sgprov.queries.snapshot.instances import Instances, count_in, shared, united, within, without
from sgprov.queries.snapshot.picks import PickedPlace, Picks
from sgprov.queries.snapshot.series import RUN
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import Fact, supernode_of

_IDLE = (Outcome.CACHED, Outcome.SKIPPED)
_TIMES = (Fact.START, Fact.END, Fact.DURATION)


def _selected(snapshot: Snapshot, runs: RunSet, step: str | None) -> Instances:
    """A file or table stands for the steps that made it. A workflow is no step, unless named."""
    graph = snapshot.graph
    every = within(graph.of_kind(ACTIVITY), runs)
    if step is None:
        return without(every, graph.workflows)
    named = dataset_and_job(snapshot, step)[1] or select_nodes(snapshot, step)
    if not any(graph.kind_of(member) == ACTIVITY for member in named):
        arcs, data = graph.steps(Follow(), UP), graph.stand_ins.traced(named)
        makers = ({a.other: a.runs & data[m]} for m in data for a in arcs.get(m, ()))
        named = graph.stand_ins.recorded(united(*makers))
        if not any(graph.kind_of(member) == ACTIVITY for member in named):
            raise QueryError(f"{step} is no step, and none made it; `sgprov steps` lists them")
    return shared(every, named)


def steps(snapshot: Snapshot, runs: RunSet, step: str | None) -> Rows[Execution]:
    chosen, picks = _selected(snapshot, runs, step), Picks(snapshot, runs)
    rows = []
    with no_collection():
        for number in supernodes_of(chosen):
            outcomes, commands, starts, ends, stated = (
                picks.fact([number], fact) for fact in (Fact.OUTCOME, Fact.COMMAND, *_TIMES)
            )
            name, instants = snapshot.graph.names[number], dict[str | None, int]()
            for place in dict.fromkeys(picks.places(number)):
                if place[0] in chosen.get(place[1], ()):
                    outcome, start = outcomes.get(place, Outcome.UNKNOWN.value), starts.get(place)
                    is_idle = outcome in _IDLE
                    took = (
                        None
                        if is_idle
                        else seconds_between(start, ends.get(place), stated.get(place))
                    )
                    if start not in instants:
                        instants[start] = as_instant(start or "") or 0
                    row = Execution(place[0], name, outcome, start, took, commands.get(place))
                    rows.append(((place[0], instants[start], name), row))
        rows.sort(key=lambda pair: pair[0])
    return Rows(Execution, [row for _, row in rows], runs)


def trends(snapshot: Snapshot, runs: RunSet, step: str | None) -> Rows[StepTrend]:
    """Return a row for each step, those that became slowest first."""
    by_step: dict[int, Instances] = defaultdict(dict)
    for member, own in _selected(snapshot, runs, step).items():
        by_step[supernode_of(member)][member] = own
    starts = snapshot.columns.instants(RUN, Fact.START)
    with no_collection():
        rows = [_trend(snapshot, number, own, starts) for number, own in by_step.items()]

    def slowdown(row: StepTrend) -> tuple[float, int, str]:
        longer = row.shift.after - row.shift.before if row.shift else 0
        return -max(longer, 0), -row.failures, row.step

    return Rows(StepTrend, sorted(rows, key=slowdown), runs)


def _trend(snapshot: Snapshot, number: int, chosen: Instances, starts: dict[int, int]) -> StepTrend:
    """A history lists each step in every run. Only the few that ran are looked at."""
    by_outcome: dict[str, Instances] = defaultdict(dict)
    for series in snapshot.columns.facts(number, Fact.OUTCOME):
        for word, where in series.groups.items() if series.member in chosen else ():
            own = by_outcome[word]
            own[series.member] = own.get(series.member, RunSet()) | (where & chosen[series.member])
    cached, failed = by_outcome[Outcome.CACHED], by_outcome[Outcome.FAILED]
    ran = without(without(chosen, cached), by_outcome[Outcome.SKIPPED])
    times = [dict(_texts(snapshot, number, fact, without(ran, failed))) for fact in _TIMES]
    seconds: dict[int, list[float]] = defaultdict(list)
    for place in times[1].keys() | times[2].keys():
        if (took := seconds_between(*(own.get(place) for own in times))) is not None:
            seconds[place[0]].append(took)
    is_timed = all(run in starts for run in seconds)
    order = sorted(seconds, key=lambda run: (starts[run] if is_timed else 0, run))
    usual = {run: median(seconds[run]) for run in order}
    shift = shift_in(usual)
    far = outliers(usual, shift)
    return StepTrend(
        snapshot.graph.names[number],
        count_in(ran.values(), snapshot.runs),
        count_in(failed.values(), snapshot.runs),
        tuple(union(failed.values())),
        count_in(cached.values(), snapshot.runs),
        median(chain.from_iterable(seconds.values())) if seconds else None,
        shift,
        far,
        spread_of(usual, far),
    )


def _texts(
    snapshot: Snapshot, number: int, fact: Fact, wanted: Instances
) -> Iterator[tuple[PickedPlace, str]]:
    for series in snapshot.columns.facts(number, fact):
        if runs := series.runs & wanted.get(series.member, RunSet()):
            is_few = 4 * len(runs) < len(series.texts)
            texts = (
                (series.texts[rank(series.runs, run)] for run in runs)
                if is_few
                else series.only(runs).texts
            )
            yield from (((run, series.member), text) for run, text in zip(runs, texts, strict=True))
