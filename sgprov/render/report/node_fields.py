"""The values of one supernode, as the report shows them: the common ones, or a histogram."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import compress
from typing import Any

from sgprov.compress.runset import RunSet
from sgprov.model.statements import NUMBER
from sgprov.model.values import as_instant, declared_type, to_python
from sgprov.queries.snapshot.picks import Picked, Picks
from sgprov.render.text import safe, shorten
from sgprov.summarize.terms import Fact

_BARS = 16
_VALUES = 6
_FIELDS = 14
# In a JSON record, these only repeat which node it is and what the graph shows.
_IDENTIFIERS = {"id", "@id", "parents", "children", "inputFiles", "outputFiles"}

OverRuns = Callable[[RunSet], dict[str, Any]]


def shown(text: object, width: int = 120) -> str:
    return shorten(safe(str(text)[: 4 * width]), width)


def fields_of(
    picks: Picks, supernode: int, seconds: list[Picked], over_runs: OverRuns
) -> Iterator[dict[str, Any]]:
    names = sorted(
        picks.columns.attributes(supernode).keys() - _IDENTIFIERS,
        key=lambda name: (name != "prov:value", name == "prov:type", name),
    )
    files = picks.facts(supernode, Fact.FILE)
    known = {"file": files, "duration (s)": seconds}
    seen: list[Counter[str]] = []
    for index, name in enumerate([*known, *names[: 3 * _FIELDS]]):
        if len(seen) == _FIELDS:
            return
        picked = known[name] if index < len(known) else picks.values(supernode, name)
        tally: Counter[str] = Counter()
        for each in picked:
            tally.update(each.texts)
        if tally and not (files and seen and seen[0].items() == tally.items()):
            seen.append(tally)
            yield {"name": shown(name), "distinct": len(tally)} | _values(picked, tally, over_runs)


def _values(picked: list[Picked], tally: Counter[str], over_runs: OverRuns) -> dict[str, Any]:
    if len(tally) > _VALUES and all(declared_type(each.form) == NUMBER for each in picked):
        numbers = ((_number(text), count) for text, count in tally.items())
        finite = sorted(pair for pair in numbers if abs(pair[0]) < 1e300)
        if finite and finite[0][0] < finite[-1][0]:
            return _histogram(finite)
    if len(tally) > _VALUES and all(as_instant(text) is not None for text in tally):
        ends = (choose(tally, key=lambda text: as_instant(text) or 0) for choose in (min, max))
        return {"range": list(map(shown, ends))}
    common = tally.most_common(2 * _VALUES if len(tally) <= 2 * _VALUES else _VALUES)
    holders: dict[str, set[int]] = {text: set() for text, _ in common}
    for each in picked:
        if len(tally) == 1:
            holders[common[0][0]].update(each.runs)
            continue
        pairs = zip(each.texts, each.runs, strict=True)
        for text, run in set(compress(pairs, map(holders.__contains__, each.texts))):
            holders[text].add(run)
    return {"values": [{"value": shown(t)} | over_runs(RunSet(own)) for t, own in holders.items()]}


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        value = to_python(text, NUMBER)
        return value if isinstance(value, float) else float("inf")


def _histogram(numbers: list[tuple[float, int]]) -> dict[str, Any]:
    """The last bar also takes the top hundredth, so that one outlier does not flatten the rest."""
    total = sum(count for _, count in numbers)

    def quantile(part: float) -> float:
        below = 0
        return next(number for number, count in numbers if (below := below + count) >= part * total)

    low, high = numbers[0][0], numbers[-1][0]
    top = quantile(0.99)
    top = top if high - low > 2 * (top - low) > 0 else high
    bars = [0] * _BARS
    for number, count in numbers:
        bars[min(int((number - low) / (top - low) * _BARS), _BARS - 1)] += count
    figures = {"low": low, "top": top, "high": high, "median": quantile(0.5)}
    return {"bars": bars} | {key: f"{value:.4g}" for key, value in figures.items()}
