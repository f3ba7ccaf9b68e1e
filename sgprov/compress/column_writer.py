"""Encode columns of text by what they hold.

Each codec first checks that it can give every value back exactly, and otherwise leaves the column
to a plainer one. Codecs nest: the values of a dictionary and the holes of a pattern are columns
too. Equal columns are stored once, at every level. docs/file-format.md lists the codecs.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from sgprov.compress.integers import MAX_SPREAD, Spec, write_integers
from sgprov.compress.streams import Streams

EPOCH = datetime(1970, 1, 1)
LONGEST_PATTERN = 1024
MOST_PIECES = 81
_SECOND = timedelta(seconds=1)

_UUID = r"[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}"
_TIME = r"\d{4}-\d\d-\d\dT(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?"
_HOLE = re.compile(
    rf"((?:[0-9a-f]{{2}}/)?{_UUID}|{_TIME}|[0-9a-f]{{24,}}|[0-9A-F]{{24,}}|\d{{1,18}})", re.ASCII
)
_MIN_ROWS_FOR_PATTERN = 6


def _every(pattern: str) -> re.Pattern[str]:
    """Match a whole column at once, each value followed by a line break."""
    return re.compile(rf"(?:(?:{pattern})\n)*+", re.ASCII)


_INTEGERS = _every(r"0|-?[1-9]\d{0,17}")
_DIGITS = _every(r"\d{1,18}")
_TIMES = _every(_TIME)
_TOKENS = {
    "uuid": _every(_UUID),
    "filed": _every(rf"(..)/(?=\1){_UUID}"),  # in a folder named after its first two digits
    "hex": _every(r"(?:[0-9a-f]{2}){12,64}"),
    "HEX": _every(r"(?:[0-9A-F]{2}){12,64}"),
}


class ColumnWriter:
    """Encodes the columns of one part of a block."""

    def __init__(self) -> None:
        self.streams = Streams()
        self._specs: list[Spec] = []
        self._texts: list[str] = []
        self._numbers: dict[tuple[str, ...], int] = {}
        self._tokens: dict[int, dict[str, int]] = {}  # by their length in bytes

    def add(self, values: Sequence[str], split: bool = True) -> int:
        """Encode a non-empty column and return its number."""
        key = tuple(values)
        if key.count(key[0]) == len(key):
            key = key[:1]
        number = self._numbers.get(key)
        if number is None:
            spec = self._encode(key, split)
            number = self._numbers[key] = len(self._specs)
            self._specs.append(spec)
        return number

    def pack(self, header: Any) -> bytes:
        """Compress all the columns, together with a header of the caller's."""
        pools = {}
        for size, tokens in self._tokens.items():
            data = bytes.fromhex("".join(tokens))
            pools[size] = [self.streams.add(data[plane::size]) for plane in range(size)]
        return self.streams.pack([header, self._specs, pools, self._texts])

    def _encode(self, values: tuple[str, ...], split: bool) -> Spec:
        if len(values) == 1:
            return ["same", values[0]]
        distinct = list(dict.fromkeys(values))
        if len(distinct) * 2 <= len(values):
            if len(distinct) <= 256:
                distinct.sort(key=lambda text: (len(text), text))
            code = {text: number for number, text in enumerate(distinct)}
            codes = write_integers(list(map(code.__getitem__, values)), self.streams)
            return ["dictionary", self.add(distinct, split), len(distinct), codes]
        spec = self._typed(values) or (self._patterns(values) if split else None)
        if spec is None:
            spec = ["text", len(self._texts)]
            self._texts += values
        return spec

    def _typed(self, values: tuple[str, ...]) -> Spec | None:
        lines = "\n".join(values) + "\n"
        if lines.count("\n") != len(values):
            return None
        if _INTEGERS.fullmatch(lines):
            return ["integer", write_integers(list(map(int, values)), self.streams)]
        if _DIGITS.fullmatch(lines):  # the leading 1 keeps the zeros after it
            return ["digits", write_integers([int("1" + text) for text in values], self.streams)]
        if len(set(map(len, values))) > 1:
            return None
        if _TIMES.fullmatch(lines):
            return self._times(values)
        for style, pattern in _TOKENS.items():
            if pattern.fullmatch(lines):
                digits = lines.replace("-", "").lower().split()
                if style == "filed":
                    digits = [token[3:] for token in digits]
                size = len(digits[0]) // 2
                pool = self._tokens.setdefault(size, {})
                places = [pool.setdefault(token, len(pool)) for token in digits]
                return ["token", style, size, write_integers(places, self.streams)]
        return None

    def _times(self, values: tuple[str, ...]) -> Spec | None:
        decimals = max(len(values[0]) - 20, 0)
        scale = 10**decimals
        try:
            seconds = {
                text: (datetime.fromisoformat(text) - EPOCH) // _SECOND * scale
                for text in {value[:19] for value in values}
            }
        except ValueError:
            return None
        ticks = [seconds[text[:19]] + int(text[20:] or 0) for text in values]
        if max(ticks) - min(ticks) >= MAX_SPREAD:
            return None
        return ["time", decimals, write_integers(ticks, self.streams)]

    def _patterns(self, values: tuple[str, ...]) -> Spec | None:
        """Split values into fixed text and holes, and group those with the same fixed text."""
        if len(values) < _MIN_ROWS_FOR_PATTERN or max(map(len, values)) > LONGEST_PATTERN:
            return None
        most = len(values) // _MIN_ROWS_FOR_PATTERN
        groups: dict[tuple[object, ...], tuple[int, list[list[str]]]] = {}
        choices = []
        for text in values:
            pieces = _HOLE.split(text)
            key = (*pieces[::2], *[max(len(hole), 18) for hole in pieces[1::2]])
            group = groups.get(key)
            if group is None:
                if len(groups) == most or len(pieces) > MOST_PIECES:
                    return None
                group = groups[key] = (len(groups), [])
            choices.append(group[0])
            group[1].append(pieces)
        split = [_join_fixed(rows) for _, rows in groups.values()]
        if len(split) == len(split[0]) == 1:
            return None
        patterns = [[self.add(column, split=False) for column in columns] for columns in split]
        return ["pattern", patterns, write_integers(choices, self.streams)]


def _join_fixed(rows: list[list[str]]) -> list[Sequence[str]]:
    """Turn rows of pieces into columns, with neighbouring constant columns as one."""
    columns: list[Sequence[str]] = []
    fixed = ""
    for column in zip(*rows, strict=True):
        if column.count(column[0]) == len(column):
            fixed += column[0]
        else:
            columns += [[fixed], column] if fixed else [column]
            fixed = ""
    return [*columns, [fixed]] if fixed or not columns else columns
