"""Results as typed columns, for pandas, Arrow and Parquet.

The columns are those of CSV. A column has one type: where a field holds several values in some
row, every row has a list, and where its values are of several types, all are text.
"""

from __future__ import annotations

import io
import json
from datetime import UTC, datetime, timedelta
from typing import Any, get_args, get_type_hints

from sgprov.errors import MissingExtraError, import_extra
from sgprov.model.values import as_instant
from sgprov.queries.results import Rows
from sgprov.render.json_and_csv import flat_table

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TIMES = ("start", "end", "time")
_LARGEST = 1 << 63


def columns_of(result: Any) -> dict[str, list[Any]]:
    names, records = flat_table(result)
    rows = list(records)
    return {name: _typed(name, [row.get(name) for row in rows]) for name in names}


def _typed(name: str, cells: list[Any]) -> list[Any]:
    if not any(isinstance(cell, tuple | list) for cell in cells):
        return _of_one_type(name, cells)
    lists = [cell if isinstance(cell, tuple | list | None) else [cell] for cell in cells]
    items = iter(_of_one_type(name, [item for own in lists for item in own or ()]))
    return [own if own is None else [next(items) for _ in own] for own in lists]


def _of_one_type(name: str, values: list[Any]) -> list[Any]:
    known = [value for value in values if value is not None]
    types = set(map(type, known))
    if types == {dict}:
        parts = {key: _typed(key, [own.get(key) for own in known]) for key in known[0]}
        return [dict(zip(parts, own, strict=True)) for own in zip(*parts.values(), strict=True)]
    if types <= {bool} or (types == {int} and all(abs(each) < _LARGEST for each in known)):
        return values
    if float in types and types <= {int, float}:
        return [None if value is None else float(value) for value in values]
    if types == {str} and (times := _as_times(name, set(known))):
        return list(map(times.get, values))
    return [None if value is None else _text(value) for value in values]


def _as_times(name: str, texts: set[str]) -> dict[str, datetime]:
    """Any field may hold times. A text that only looks like a date stays a text."""
    found = {}
    for text in texts:
        is_time = name in _TIMES or ("@" in name and len(text) > 15)
        if (instant := as_instant(text) if is_time else None) is None:
            return {}
        try:
            found[text] = _EPOCH + timedelta(microseconds=instant // 1000)
        except OverflowError:  # in UTC it lies past the year 9999
            return {}
    return found


def _text(value: Any) -> str:
    """Arrow holds only what UTF-8 can."""
    text = value if isinstance(value, str) else json.dumps(value, default=str)
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def as_records(rows: Rows[Any]) -> list[dict[str, Any]]:
    columns = columns_of(rows)
    return [dict(zip(columns, own, strict=True)) for own in zip(*columns.values(), strict=True)]


def as_pandas(rows: Rows[Any]) -> Any:
    """Whole numbers stay so where some are missing."""
    try:
        import pandas
    except ImportError as error:
        raise MissingExtraError("to_pandas() needs pandas: pip install pandas") from error
    types = {int: "Int64", bool: "boolean", float: "float64", datetime: "datetime64[us, UTC]"}
    columns = {}
    for name, own in columns_of(rows).items():
        kind = _type_of(rows, name, own)
        is_plain = kind in (int, bool) and own and None not in own
        columns[name] = pandas.Series(own, dtype=None if is_plain else types.get(kind))
    return pandas.DataFrame(columns)


def as_arrow(result: Any) -> Any:
    arrow = import_extra("pyarrow", "tables", "Arrow or Parquet")
    types = {
        int: arrow.int64(),
        bool: arrow.bool_(),
        float: arrow.float64(),
        str: arrow.string(),
        datetime: arrow.timestamp("us", "UTC"),
    }
    columns = columns_of(result).items()
    return arrow.table(
        {n: arrow.array(own, types.get(_type_of(result, n, own))) for n, own in columns}
    )


def _type_of(result: Any, name: str, values: list[Any]) -> type:
    """A column with no values has the type that it would have had."""
    if (first := next((value for value in values if value is not None), None)) is not None:
        return type(first)
    if name in _TIMES:
        return datetime
    hint = get_type_hints(result._type).get(name) if isinstance(result, Rows) else None
    kinds = set(get_args(hint) or [hint]) - {type(None)}
    return next((kind for kind in (int, float, bool) if kinds == {kind}), str)


def as_parquet(result: Any) -> bytes:
    buffer, table = io.BytesIO(), as_arrow(result)
    import_extra("pyarrow.parquet", "tables", "Parquet").write_table(table, buffer)
    return buffer.getvalue()
