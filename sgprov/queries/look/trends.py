"""Find where a series of durations changed, and which of them stand out.

Durations vary by factors, so their logarithms are compared.
"""

from __future__ import annotations

from collections.abc import Container, Mapping
from itertools import accumulate
from math import log, sqrt
from statistics import median

from sgprov.queries.results import Shift

_LEAST_SHIFT, _LEAST_OUTLIER = log(1.25), log(2)
_SURE = 5  # times the usual scatter
_LEAST_SECONDS = 0.05  # a smaller difference is the noise of a clock
_FEWEST = 5  # runs, to tell what is usual


def _logs(seconds: list[float]) -> list[float]:
    return [log(max(each, 0.001)) for each in seconds]


def _scatter(values: list[float]) -> float:
    """Estimate the standard deviation, in a way that a few outliers do not sway."""
    middle = median(values)
    return 1.48 * median(abs(each - middle) for each in values)


def shift_in(seconds: Mapping[int, float]) -> Shift | None:
    """Return the one change that explains most, if it is large and no chance.

    >>> [shift_in(dict(enumerate(each))) for each in ([1, 1.1, 1, 3, 3.1, 3], [1, 1.1, 9, 1, 1])]
    [Shift(run=3, before=1, after=3), None]
    """
    runs, values = list(seconds), list(seconds.values())
    logs, count = _logs(values), len(values)
    sums, least = list(accumulate(logs, initial=0.0)), 1 if count < _FEWEST else 2

    def explained(at: int) -> float:
        step = (sums[-1] - sums[at]) / (count - at) - sums[at] / at
        return step**2 * at * (count - at)

    if (at := max(range(least, count - least + 1), key=explained, default=None)) is None:
        return None
    sides = logs[:at], logs[at:]
    middles = [median(side) for side in sides]
    rest = [each - middle for side, middle in zip(sides, middles, strict=True) for each in side]
    chance = _SURE * _scatter(rest) * sqrt(1 / at + 1 / (count - at))
    before, after = median(values[:at]), median(values[at:])
    is_large = abs(middles[1] - middles[0]) > max(
        chance, _LEAST_SHIFT if count >= _FEWEST else _LEAST_OUTLIER
    )
    is_lasting = all(
        abs(each - middles[1]) < abs(each - middles[0]) for each in (*sides[1][:2], logs[-1])
    )
    is_real = is_large and is_lasting and abs(after - before) > _LEAST_SECONDS
    return Shift(runs[at], before, after) if is_real else None


def spread_of(seconds: Mapping[int, float], far: Container[int]) -> tuple[float, float] | None:
    """Return the least and the most, less those that are `far`, unless the series is steady.

    >>> spread_of({0: 1, 1: 2, 2: 4}, ()), spread_of({0: 1, 1: 1.5, 2: 9}, [2])
    ((1, 4), None)
    """
    values = [own for run, own in seconds.items() if run not in far] or [0]
    least, most = min(values), max(values)
    return (least, most) if most > 2 * least and most - least > _LEAST_SECONDS else None


def outliers(seconds: Mapping[int, float], shift: Shift | None) -> dict[int, float]:
    """Return the runs that took far longer or shorter than their neighbours, the furthest first.

    >>> outliers({0: 1, 1: 1.1, 2: 9, 3: 1, 4: 1}, None)
    {2: 9}
    """
    runs, far = list(seconds), dict[int, float]()
    at = runs.index(shift.run) if shift else 0
    for side in (each for each in (runs[:at], runs[at:]) if len(each) >= _FEWEST):
        values = [seconds[run] for run in side]
        logs, usual = _logs(values), median(values)
        middle, limit = median(logs), max(_SURE * _scatter(logs), _LEAST_OUTLIER)
        for run, own in zip(side, logs, strict=True):
            if abs(own - middle) > limit and abs(seconds[run] - usual) > _LEAST_SECONDS:
                far[run] = abs(own - middle)
    return {run: seconds[run] for run in sorted(far, key=far.__getitem__, reverse=True)}
