"""The tests that a condition is made of. Each gives the runs in which it holds."""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, Protocol

from sgprov.compress.runset import RunSet, union
from sgprov.errors import QueryError, UnknownNameError, did_you_mean
from sgprov.model.kinds import Outcome
from sgprov.model.statements import BOOLEAN, NUMBER
from sgprov.model.values import TRUTHS, as_boolean, as_instant, as_number, declared_type, to_python
from sgprov.queries.selectors.fields import restricted, supernodes_of
from sgprov.queries.selectors.nodes import glob
from sgprov.queries.snapshot.graph import DOWN
from sgprov.queries.snapshot.instances import Instances, within, without
from sgprov.queries.snapshot.series import Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.gaps_met import as_gaps, met_between
from sgprov.queries.walks.traversal import beyond
from sgprov.summarize.terms import Fact

_OPERATORS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.ne,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Values(Protocol):
    @property
    def form(self) -> str: ...
    @property
    def distinct(self) -> list[str]: ...
    def where(self, holds: Callable[[str], bool]) -> RunSet: ...


def compare(field: str, values: Sequence[Values], sign: str, wanted: str, quoted: bool) -> RunSet:
    """Compare as numbers or as times where both sides spell one, and else as text."""
    if sign == "~":
        matches = glob(wanted)
        return union(
            series.where(lambda text, form=series.form: matches(_shown(text, form)))  # type: ignore[misc]
            for series in values
        )
    _check_comparable(field, values, sign, wanted, quoted)
    forms = {each.form for each in values}
    tests = {form: cache(_test(form, _OPERATORS[sign], wanted, quoted)) for form in forms}
    return union([each.where(tests[each.form]) for each in values])


def _shown(text: str, form: str) -> str:
    return value if isinstance(value := to_python(text, form), str) else text


def _as_time(text: str) -> int | None:
    return as_instant(text + "-01" if len(text) == 4 else text)


def _test(
    form: str, holds: Callable[[Any, Any], bool], wanted: str, quoted: bool
) -> Callable[[str], bool]:
    declared = declared_type(form)
    number = as_number(wanted) if declared == NUMBER or not quoted else None
    time, truth = _as_time(wanted), as_boolean(wanted) if declared == BOOLEAN else None

    word = wanted.lower() if wanted.lower() in TRUTHS and not quoted else None

    def test(text: str) -> bool:
        if word is not None and text.lower() in TRUTHS:
            return holds(text.lower(), word)
        if truth is not None and (own_truth := as_boolean(text)) is not None:
            return holds(own_truth, truth)
        if number is not None and (own_number := as_number(text)) is not None:
            return holds(own_number, number)
        if time is not None and (own_time := as_instant(text)) is not None:
            return holds(own_time, time)
        ordered = holds not in (operator.eq, operator.ne)
        if ordered and (number is not None or time is not None or declared):
            return False
        return holds(_shown(text, form), wanted)

    return test


def _check_comparable(
    field: str, values: Sequence[Values], sign: str, wanted: str, quoted: bool
) -> None:
    """Refuse a comparison that could match nothing whatever the runs held."""
    if not values:
        return

    def texts() -> Iterator[str]:
        return (text for series in values for text in series.distinct)

    is_outcome = field.endswith("@outcome") and set(texts()) <= set(Outcome)
    if is_outcome and wanted not in set(Outcome):
        meant = Outcome.of(wanted)
        hint = did_you_mean(wanted, map(str, Outcome)) or f"; there are {', '.join(Outcome)}"
        hint = hint if meant is Outcome.UNKNOWN else f"; did you mean '{meant}'?"
        raise QueryError(f"{wanted!r} is no outcome{hint}")
    example = values[0].distinct[0]
    declared = {declared_type(series.form) for series in values}
    if as_number(wanted) is None:
        if declared == {NUMBER} and wanted not in texts():
            raise QueryError(f"{field} holds numbers, such as {example}, but {wanted!r} is text")
        ordered = sign not in ("=", "==", "!=", "<>")
        if ordered and as_instant(wanted) is None and None not in map(as_instant, texts()):
            raise QueryError(f"{field} holds times; write one like 2026-03-01T12:00")
    elif not quoted and declared != {BOOLEAN} and all(as_number(text) is None for text in texts()):
        is_year = _as_time(wanted) is not None and any(map(as_instant, texts()))
        if not is_year:
            advice = "put it in quotes to compare as text"
            cause = f"holds text, such as {example[:40]!r}, but {wanted} is a number"
            raise QueryError(f"{field} {cause}; {advice}")


def depends(
    snapshot: Snapshot, effects: Instances, causes: Instances, every: bool = False
) -> RunSet:
    below = beyond(snapshot.graph, causes, DOWN)
    holds = dependent(snapshot.runs, every, effects, below)
    note_doubts(snapshot, within(effects, union(causes.values())), below, holds)
    return holds


def dependent(runs: RunSet, every: bool, effects: Instances, below: Instances) -> RunSet:
    """Return the runs in which some of the effects, or every one, is among the nodes `below`."""
    if every:
        return runs - union(without(effects, below).values())
    return union([own & below[member] for member, own in effects.items() if member in below])


def note_doubts(snapshot: Snapshot, effects: Instances, below: Instances, holds: RunSet) -> None:
    snapshot.selection.gaps += as_gaps(
        snapshot.graph, met_between(snapshot.graph, effects, below, holds)
    )


def after(snapshot: Snapshot, later: Instances, earlier: Instances) -> RunSet:
    """Some instance of `later` starts no sooner than another instance of `earlier` ends.

    A node with only one of its times is a moment, and then it must be strictly later.
    """
    starts, ends = _times(snapshot, later, Fact.START), _times(snapshot, earlier, Fact.END)
    if (later and not starts) or (earlier and not ends):
        side = "first" if later and not starts else "second"
        raise UnknownNameError(f"the {side} node has no times; `depends on` compares by dependency")
    return RunSet(
        run
        for run in starts.keys() & ends.keys()
        if any(
            member != other and start >= end
            for start, member in sorted(starts[run])[-2:]
            for end, other in sorted(ends[run])[:2]
        )
    )


def _times(
    snapshot: Snapshot, instances: Instances, fact: Fact
) -> dict[int, list[tuple[int, int]]]:
    columns, nudge = snapshot.columns, 1 if fact is Fact.END else -1
    own: list[Series] = []
    moments: list[Series] = []
    for supernode in supernodes_of(instances):
        own += columns.facts(supernode, fact)
        moments += columns.facts(supernode, Fact.START if fact is Fact.END else Fact.END)
        moments += columns.values(supernode, "prov:generatedAtTime")
        for owner, series in columns.of_edges(supernode):
            if (owner.relation, owner.attribute) == ("wasGeneratedBy", "prov:time"):
                moments.append(series)
    times: dict[tuple[int, int], int] = {}
    for group, shift in ((moments, nudge), (own, 0)):
        for series in restricted(group, instances):
            pairs = zip(series.runs, map(as_instant, series.texts), strict=True)
            times.update(((run, series.member), t + shift) for run, t in pairs if t is not None)
    found = defaultdict(list)
    for (run, member), time in times.items():
        found[run].append((time, member))
    return found
