"""Decode what `ColumnWriter` wrote: whole columns, single rows, or the rows that hold a text."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from functools import lru_cache
from itertools import compress
from typing import Any

from sgprov.compress.column_writer import EPOCH, LONGEST_PATTERN, MOST_PIECES
from sgprov.compress.integers import Spec, read_integers
from sgprov.compress.streams import unpack

Getter = Callable[[int], str]


class ColumnReader:
    """The columns of one part of a block. The caller knows how many rows each has."""

    def __init__(self, packed: bytes) -> None:
        contents, self.streams = unpack(packed)
        self.header: Any = contents[0]
        self._specs: list[Spec] = contents[1]
        self._planes: dict[str, list[int]] = contents[2]
        self._texts: list[str] = contents[3]
        self._pools: dict[int, bytearray] = {}
        self._sought = b"", -1
        self._getters: dict[tuple[int, int], Getter] = {}

    def values(self, column: int, count: int) -> list[str]:
        """Return all the values of a column."""
        codec, *arguments = self._specs[column]
        if codec == "same":
            return [str(arguments[0])] * count
        if codec == "dictionary":
            distinct, codes = self._dictionary(column, count)
            return list(map(distinct.__getitem__, codes))
        if codec == "pattern":
            patterns, choices, sizes = self._patterns(column, count)
            groups = list(map(self._joined, patterns, sizes))
            return list(groups[0]) if len(groups) == 1 else [next(groups[c]) for c in choices]
        if codec == "integer":
            return list(map(str, self._integers(arguments[0], count)))
        if codec == "digits":
            return [str(number)[1:] for number in self._integers(arguments[0], count)]
        return list(map(self._getter(column, count), range(count)))

    def constant(self, column: int) -> str | None:
        """Return the one value of a column that is stored as a constant."""
        codec, *arguments = self._specs[column]
        return str(arguments[0]) if codec == "same" else None

    def ticks(self, column: int, count: int) -> tuple[Sequence[int], int] | None:
        """Return a column of times that are all spelled alike as numbers, and their decimals."""
        codec, *arguments = self._specs[column]
        if codec == "pattern" and len(arguments[0]) == 1:
            varying = [piece for piece in arguments[0][0] if self.constant(piece) is None]
            return self.ticks(self._inner(column, varying[0]), count) if len(varying) == 1 else None
        is_time = codec == "time" and 0 <= arguments[0] <= 9
        return (self._integers(arguments[-1], count), arguments[0]) if is_time else None

    def _joined(self, pieces: list[int], count: int) -> Iterator[str]:
        columns = [self.values(piece, count) for piece in pieces]
        if sum(max(map(len, column), default=0) for column in columns) > 4 * LONGEST_PATTERN:
            raise ValueError("a pattern is too long")
        return map("".join, zip(*columns, strict=True))

    def getter(self, column: int, count: int) -> Getter:
        """Return a function from a row to its value, which decodes no other row's text."""
        getter = self._getters.get((column, count))
        if getter is None:
            getter = self._getters[column, count] = self._getter(column, count)
        return getter

    def find(self, column: int, count: int, text: str) -> list[int]:
        """Return the rows that hold `text`, ruling out most columns without decoding them."""
        codec, *arguments = self._specs[column]
        if codec == "same":
            return list(range(count)) if arguments[0] == text else []
        if codec == "dictionary":
            found = self.find(self._inner(column, arguments[0]), min(arguments[1], count), text)
            return _rows_with(self._integers(arguments[2], count), found[0]) if found else []
        if codec == "token":
            place = self._place_in_pool(arguments[0], arguments[1], text)
            return _rows_with(self._integers(arguments[2], count), place) if place >= 0 else []
        if codec in ("integer", "digits"):
            if not (text.removeprefix("-").isdecimal() and len(text) < 20):
                return []
            number = int(text) if codec == "integer" else int("1" + text.removeprefix("-"))
            rows = _rows_with(self._integers(arguments[0], count), number)
            return rows if rows and self.getter(column, count)(rows[0]) == text else []
        if codec == "pattern":
            candidates = self._narrow(column, count, text)
            if candidates is not None:
                return candidates
        return _rows_with(self.values(column, count), text)

    def _narrow(self, column: int, count: int, text: str) -> list[int] | None:
        """Search a pattern column by its fixed text, or return None if that does not settle it."""
        patterns = self._specs[column][1]
        for pieces in patterns:
            fixed = list(map(self.constant, pieces))
            if not all(piece in text for piece in fixed if piece is not None):
                continue
            if len(patterns) > 1 or fixed.count(None) != 1:
                return None
            hole = fixed.index(None)
            before, after = ("".join(filter(None, side)) for side in (fixed[:hole], fixed[hole:]))
            middle = text[len(before) : len(text) - len(after)]
            if before + middle + after == text:
                return self.find(self._inner(column, pieces[hole]), count, middle)
        return []

    def _getter(self, column: int, count: int) -> Getter:
        codec, *arguments = self._specs[column]
        if codec == "same":
            constant = str(arguments[0])
            return lambda row: constant
        if codec == "text":
            return list(map(str, self._texts[arguments[0] : arguments[0] + count])).__getitem__
        if codec == "pattern":
            return self._pattern_getter(column, count)
        numbers = self._integers(arguments[-1], count)
        if codec == "dictionary":
            entry = self.getter(self._inner(column, arguments[0]), min(arguments[1], count))
            return lambda row: entry(numbers[row])
        if codec == "integer":
            return lambda row: str(numbers[row])
        if codec == "digits":
            return lambda row: str(numbers[row])[1:]
        if codec == "time" and 0 <= arguments[0] <= 9:
            return lambda row: _time_text(numbers[row], arguments[0])
        if codec == "token":
            style, size, pool = arguments[0], arguments[1], self._pool(arguments[1])
            return lambda row: _token_text(
                style, pool[numbers[row] * size : (numbers[row] + 1) * size]
            )
        raise ValueError(f"unknown codec {codec!r}")

    def _pattern_getter(self, column: int, count: int) -> Getter:
        patterns, choices, sizes = self._patterns(column, count)
        seen = [0] * len(patterns)
        places: Sequence[int] = range(count)
        if len(patterns) > 1:
            places = []
            for choice in choices:
                places.append(seen[choice])
                seen[choice] += 1

        def get(row: int) -> str:
            choice, place = choices[row], places[row]
            return "".join([self.getter(piece, sizes[choice])(place) for piece in patterns[choice]])

        return get

    def _integers(self, spec: Spec, count: int) -> Sequence[int]:
        return read_integers(spec, count, self.streams)

    def _inner(self, column: int, inner: int) -> int:
        """Check a reference from one column to another, so that decoding ends, and soon."""
        outer, nested = self._specs[column][0], self._specs[inner]
        innermost = self._specs[nested[1]] if nested[0] == "dictionary" else nested
        if not 0 <= inner < column or outer in (nested[0], innermost[0]):
            raise ValueError("columns refer to each other")
        return inner

    def _dictionary(self, column: int, count: int) -> tuple[list[str], Sequence[int]]:
        _, inner, size, codes = self._specs[column]
        distinct = self.values(self._inner(column, inner), min(size, count))
        return distinct, self._integers(codes, count)

    def _patterns(
        self, column: int, count: int
    ) -> tuple[list[list[int]], Sequence[int], list[int]]:
        _, patterns, spec = self._specs[column]
        choices = self._integers(spec, count)
        if any(not 0 < len(pieces) <= MOST_PIECES for pieces in patterns):
            raise ValueError("a pattern has too many pieces")
        sizes = [count] if len(patterns) == 1 else [0] * len(patterns)
        if len(patterns) != 1:
            for choice in choices:
                sizes[choice] += 1
        return [[self._inner(column, p) for p in pieces] for pieces in patterns], choices, sizes

    def _pool(self, size: int) -> bytearray:
        if size not in self._pools:
            planes = [self.streams[number] for number in self._planes[str(size)]]
            if len(planes) != size or size > 64:
                raise ValueError("a pool of tokens has the wrong size")
            pool = bytearray(size * len(planes[0]))
            for number, plane in enumerate(planes):
                pool[number::size] = plane
            self._pools[size] = pool
        return self._pools[size]

    def _place_in_pool(self, style: str, size: int, text: str) -> int:
        try:
            token = bytes.fromhex(text.rpartition("/")[2].replace("-", ""))
        except ValueError:
            return -1
        if len(token) != size or _token_text(style, token) != text:
            return -1
        if self._sought[0] != token:  # a search asks every column for the same token
            pool = self._pool(size)
            offset = pool.find(token)
            while offset > 0 and offset % size:
                offset = pool.find(token, offset + 1)
            self._sought = token, offset // size
        return self._sought[1]


def _rows_with(values: Sequence[Any], wanted: Any) -> list[int]:
    if wanted not in values:
        return []
    if isinstance(values, range):
        return [values.index(wanted)]
    return list(compress(range(len(values)), map(wanted.__eq__, values)))


@lru_cache(maxsize=1024)
def _second_text(seconds: int) -> str:
    return (EPOCH + timedelta(seconds=seconds)).isoformat()


def _time_text(ticks: int, decimals: int) -> str:
    seconds, fraction = divmod(ticks, 10**decimals)
    return f"{_second_text(seconds)}.{fraction:0{decimals}}" if decimals else _second_text(seconds)


def _token_text(style: str, token: bytes | bytearray) -> str:
    digits = token.hex()
    if style in ("hex", "HEX"):
        return digits.upper() if style == "HEX" else digits
    uuid = f"{digits[:8]}-{digits[8:12]}-{digits[12:16]}-{digits[16:20]}-{digits[20:]}"
    return f"{digits[:2]}/{uuid}" if style == "filed" else uuid
