"""Measures such as `avg(trim@duration)`: how they are written, and how they are worked out."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from sgprov.errors import QueryError
from sgprov.model.statements import NUMBER
from sgprov.model.values import Scalar, as_instant, to_python
from sgprov.queries.selectors.fields import value_key

_ARITY = dict.fromkeys(("count", "count_distinct", "sum", "avg", "min", "max", "median"), 1)
_ARITY["corr"] = 2
_CALL = re.compile(r"\s*(\w+)\s*(?:\((.*)\)\s*)?", re.DOTALL)
_ARGUMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^,])+""")

Units = Sequence[Sequence[Scalar]]  # the values of one field in each run or instance of a group


class Measure(NamedTuple):
    text: str
    function: str
    fields: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> Measure:
        call = _CALL.fullmatch(text)
        function = call[1].lower() if call else ""
        if call is None or function not in _ARITY:
            raise QueryError(
                f"measure {text!r}: write FN(FIELD), with FN one of {', '.join(_ARITY)}"
            )
        fields = tuple(field.strip() for field in _ARGUMENT.findall((call[2] or "").strip()))
        if function == "count" and fields in ((), ("*",)):
            return cls(text, function, ())
        if len(fields) != _ARITY[function]:
            usage = ", ".join(["FIELD"] * _ARITY[function])
            raise QueryError(f"measure {text!r}: write {function}({usage})")
        return cls(text, function, fields)

    def of(self, count: int, columns: Sequence[Units]) -> Scalar:
        """Measure a group of `count` units, given the values of each field in each unit."""
        if not columns:
            return count
        if self.function == "corr":
            return self._correlation(*columns)
        values = [value for value in chain.from_iterable(columns[0]) if value is not None]
        if self.function.startswith("count"):
            return len(values) if self.function == "count" else len(set(map(value_key, values)))
        if not values:
            return None
        choose = {"min": min, "max": max}.get(self.function)
        if choose and all(isinstance(v, str) and as_instant(v) is not None for v in values):
            return choose(values, key=lambda time: as_instant(str(time)) or 0)
        numbers = self._numbers(values)
        if choose:
            return choose(numbers)
        if self.function == "median":
            numbers = sorted(numbers)[(len(numbers) - 1) // 2 : len(numbers) // 2 + 1]
            return numbers[0] if len(numbers) == 1 else (numbers[0] + numbers[1]) / 2
        try:
            total = sum(numbers) if float not in map(type, numbers) else math.fsum(numbers)
            return total if self.function == "sum" else total / len(numbers)
        except OverflowError:
            raise QueryError(f"{self.text} is too large a number") from None

    def _numbers(self, values: Sequence[Scalar]) -> list[float]:
        numbers = []
        for value in values:
            number = _spelled_number(value) if isinstance(value, str) else value
            if isinstance(number, str):
                fields = " or ".join(self.fields)
                raise QueryError(f"{self.text} needs numbers, but {fields} holds {number[:40]!r}")
            if number is not None:
                numbers.append(number + 0)  # true counts as 1
        return numbers

    def _correlation(self, firsts: Units, seconds: Units) -> float | None:
        """Pearson's r over the units that have both; several values in a unit give their mean."""
        from statistics import StatisticsError, correlation

        pairs = zip(map(self._numbers, firsts), map(self._numbers, seconds), strict=True)
        means = [(sum(x) / len(x), sum(y) / len(y)) for x, y in pairs if x and y]
        try:
            return correlation([x for x, _ in means], [y for _, y in means])
        except StatisticsError:  # too few, or constant
            return None


@lru_cache(maxsize=4096)
def _spelled_number(text: str) -> Scalar:
    return to_python(text, NUMBER)
