"""The RUNS selector, and the runs that `--runs` and `--where` leave."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import compress
from typing import TypeAlias

from sgprov.compress.runset import (
    INTERVAL,
    RunSet,
    abbreviate,
    from_ranges,
    nth,
    parse_interval,
    union,
)
from sgprov.errors import QueryError, did_you_mean
from sgprov.queries.selectors.conditions import evaluate
from sgprov.queries.selectors.nodes import glob, is_glob
from sgprov.queries.snapshot.selection import Selection, joined
from sgprov.queries.snapshot.series import RUN
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import Fact

Runs: TypeAlias = str | int | Iterable[int | str]


def select(snapshot: Snapshot, runs: Runs | None, where: str | None) -> Selection:
    """Begin a question: its selection becomes the snapshot's."""
    selection = snapshot.selection = Selection(snapshot.runs)
    chosen = snapshot.runs if runs is None else select_runs(snapshot, runs)
    selection.runs = chosen if where is None else chosen & evaluate(snapshot, where)
    met = (replace(gap, runs=gap.runs & chosen) for gap in joined(selection.gaps))
    selection.gaps = [gap for gap in met if gap.runs]
    return selection


def select_runs(snapshot: Snapshot, runs: Runs) -> RunSet:
    """A number, an interval, a name or a glob that selects no run is an error."""
    if isinstance(runs, RunSet):
        return snapshot.padded(runs)
    if isinstance(runs, int):
        return _by_number(snapshot, runs)
    if not isinstance(runs, str):
        items = list(runs)
        numbers = [n for n in items if not isinstance(n, str) and 0 <= n < snapshot.state.next_run]
        named = [select_runs(snapshot, item) for item in items if isinstance(item, str)]
        return snapshot.padded(union([RunSet(map(int, numbers)), *named]))
    parts = [part.strip() for part in runs.split(",") if part.strip()]
    if not all(map(INTERVAL.fullmatch, parts)) and (whole := _by_name(snapshot, runs)):
        return snapshot.padded(whole)
    ranges, sets = [], []
    for part in parts:
        interval = parse_interval(part) or range(0)
        interval = range(interval.start, min(interval.stop, snapshot.state.next_run), interval.step)
        if any(number in snapshot.runs for number in interval):
            ranges.append(interval)
        else:
            sets.append(
                _by_name(snapshot, part) or _last(snapshot, part) or _by_glob(snapshot, part)
            )
    return snapshot.padded(union([from_ranges(ranges), *sets]))


def _by_number(snapshot: Snapshot, number: int) -> RunSet:
    if number not in snapshot.runs:
        raise _no_such_run(snapshot, str(number))
    return from_ranges([range(number, number + 1)])


def _no_such_run(snapshot: Snapshot, text: str) -> QueryError:
    existing = f"its runs are {abbreviate(snapshot.runs, 40)}" if snapshot.runs else "it has none"
    return QueryError(f"{snapshot.state.path} has no run {text}; {existing}")


def _by_name(snapshot: Snapshot, name: str) -> RunSet:
    with snapshot.state.decoding():
        for block in snapshot.state.blocks:
            for index in block.find_names([name]).values():
                return RunSet([block.numbers[index]])
    return RunSet()


def _last(snapshot: Snapshot, word: str) -> RunSet:
    """`last` is the run that started last. Of runs with no time, it is the one added last."""
    if word != "last" or not snapshot.runs:
        return RunSet()
    starts = snapshot.columns.instants(RUN, Fact.START)
    newest = nth(snapshot.runs, len(snapshot.runs) - 1)
    return RunSet([max((t, run) for run, t in starts.items())[1] if newest in starts else newest])


def _by_glob(snapshot: Snapshot, pattern: str) -> RunSet:
    if INTERVAL.fullmatch(pattern):
        raise _no_such_run(snapshot, pattern)
    blocks, matches = snapshot.state.whole(), glob(pattern)
    found = RunSet(
        number
        for block in (blocks if is_glob(pattern) else ())
        for number in compress(block.numbers, map(matches, snapshot.names_in(block)))
    )
    if not found:
        names = [name for block in blocks[-2:] for name in snapshot.names_in(block)[-2000:]]
        hint = did_you_mean(pattern, names) or "; `sgprov runs` lists the names"
        raise QueryError(f"no run matches {pattern!r}{hint}")
    return found
