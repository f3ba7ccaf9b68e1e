"""Lay rows out in columns that fit a width."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from textwrap import wrap
from typing import Any, NamedTuple

from sgprov.compress.runset import RunSet, abbreviate
from sgprov.render.text import cut, lasting, safe, shorten, width_of

TOP = 20  # the rows that a ranked result shows
_GAP = "  "
_IN_SECONDS = re.compile(
    r"(?:(?:sum|avg|min|max|median)\( *)?(?:[^(]*@)?(?:duration|critical_path) *\)?"
)
_NARROWEST = 6
_RUNS_WIDTH = 14  # what a run set keeps while other columns are cut


class Count(int):
    """A number that is shown with thousands separators."""


class Right(str):
    """Text that lines up as numbers do."""


class Whole(str):
    """Text that is never cut, such as a path, even if the line gets too long."""


class Table(NamedTuple):
    """`before` and `after` are paragraphs around it. A long cell loses its middle, or its end."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    before: Sequence[str] = ()
    after: Sequence[str] = ()
    keeps_starts: bool = False


def cell_text(value: Any, width: int = 80) -> str:
    if isinstance(value, str):
        return Whole(safe(value)) if isinstance(value, Whole) else safe(value)
    if isinstance(value, RunSet):
        return abbreviate(value, width)
    if isinstance(value, tuple):
        return ", ".join(map(cell_text, value))
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 1e5 or abs(value) >= 1e15 else f"{value:.1f}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:,}" if isinstance(value, Count) else str(value)


def with_unit(field: str, value: Any) -> Any:
    """Give a duration its unit, and so too its sum or any other measure that keeps that.

    >>> [with_unit(field, 300) for field in ("avg(fit@duration)", "count(duration)", "size")]
    ['5.0 min', 300, 300]
    """
    if not _IN_SECONDS.fullmatch(field):
        return value
    if isinstance(value, tuple):
        return tuple(with_unit(field, each) for each in value)
    return Right(lasting(value)) if type(value) in (int, float) else value


def with_units(fields: Mapping[str, Any]) -> list[Any]:
    return [with_unit(field, value) for field, value in fields.items()]


def few(values: Sequence[Any], most: int, width: int) -> str:
    shown = ", ".join(shorten(cell_text(value), width) for value in values[:most]) or "(none)"
    return shown + (f" and {len(values) - most} more" if len(values) > most else "")


def more_rows(rows: Sequence[Any], shown: int = TOP) -> list[str]:
    hidden = len(rows) - shown
    return [f"… and {hidden:,} more; --format csv or json lists all"] if hidden > 0 else []


def lay_out(table: Table, width: int) -> Iterator[str]:
    for paragraph in table.before:
        yield from wrapped(paragraph, width)
    if table.rows:
        yield from _grid(table, width)
    for paragraph in table.after:
        yield from wrapped(paragraph, width)


def wrapped(paragraph: str, width: int) -> list[str]:
    text = safe(paragraph)
    if width_of(text) <= width:
        return [text]
    indent = " " * (len(text) - len(text.lstrip()) + (2 if text.startswith(" ") else 0))
    room = width if width_of(text) == len(text) else width // 2
    return wrap(
        text, room, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )


def _grid(table: Table, width: int) -> Iterator[str]:
    columns = list(zip(*table.rows, strict=True))
    headings = list(map(safe, table.headings)) or [""] * len(columns)
    are_sets = [any(isinstance(value, RunSet) for value in column[:9]) for column in columns]
    numeric = [
        all(isinstance(v, int | float | Right | None) and type(v) is not bool for v in column)
        for column in columns
    ]
    texts = [[cell_text(value, width // 2) for value in column] for column in columns]
    natural = [max(map(width_of, each)) for each in texts]
    widths = [max(own, width_of(heading)) for own, heading in zip(natural, headings, strict=True)]
    floors = [own if right else _NARROWEST for own, right in zip(natural, numeric, strict=True)]
    for index, own_texts in enumerate(texts):
        wholes = (width_of(text) for text in own_texts if isinstance(text, Whole))
        longest = max(wholes, default=0)
        if longest and index == len(texts) - 1 and index:  # it may run on, past the end of the line
            widths[index] = min(widths[index], width // 3)
        floors[index] = max(floors[index], min(longest, widths[index], width * 3 // 4))
    _squeeze(widths, floors, are_sets, width - len(_GAP) * (len(columns) - 1))
    for index, column in enumerate(columns):
        if are_sets[index] and natural[index] > widths[index]:
            texts[index] = [cell_text(value, widths[index]) for value in column]
    folded = [
        re.findall(f".{{1,{room or 1}}}$|.{{1,{room or 1}}}(?=[@(/:])|.{{1,{room or 1}}}", text)
        for text, room in zip(headings, widths, strict=True)
    ]
    for row in (*zip_longest(*folded, fillvalue=""), *zip(*texts, strict=True)):
        cells = []
        for text, room, right in zip(row, widths, numeric, strict=True):
            shortened = cut if table.keeps_starts else shorten
            short = text if isinstance(text, Whole) else shortened(text, room)
            padding = " " * (room - width_of(short))
            cells.append(padding + short if right else short + padding)
        yield _GAP.join(cells).rstrip()


def _squeeze(widths: list[int], floors: list[int], are_sets: list[bool], room: int) -> None:
    """Take from the run sets first, and then always from the widest column."""
    widths[:] = [min(width, max(room, floor)) for width, floor in zip(widths, floors, strict=True)]
    while sum(widths) > room:
        loose = [i for i, width in enumerate(widths) if width > max(floors[i], _NARROWEST)]
        if not loose:
            return
        widths[max(loose, key=lambda i: (are_sets[i] and widths[i] > _RUNS_WIDTH, widths[i]))] -= 1
