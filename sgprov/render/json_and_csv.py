"""Results as JSON and CSV."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from sgprov.compress.runset import RunSet
from sgprov.model.values import as_number
from sgprov.queries.results import (
    Attribute,
    Doubted,
    Graph,
    GraphRows,
    Info,
    Lineage,
    Rollup,
    Rows,
    Schema,
)
from sgprov.render.text import UNSAFE, safe

_EDGE_KEYS = ("source", "relation", "target")
_GRAPH_COLUMNS = ("element", "name", "kind", *_EDGE_KEYS, "runs", "run_count", "instances")
_OPTIONAL = ("reason", "namespace", "passed_over_files")  # keys that only some rows have
_encode = json.JSONEncoder(ensure_ascii=False).encode


def _names(type: Any) -> list[str]:
    return [field.name for field in fields(type) if not field.name.startswith("_")]


def record(row: Any) -> dict[str, Any]:
    """Flatten a result object. A run set becomes its text, with its size beside it."""
    flat: dict[str, Any] = {}
    for name in _names(type(row)):
        value = getattr(row, name)
        if name == "notes" or (name == "gaps" and not value and isinstance(row, Doubted)):
            continue
        if isinstance(value, RunSet):
            flat[name] = str(value)
            if name == "runs" and not isinstance(row, Info):
                flat["run_count"] = len(value)
        elif isinstance(value, Mapping):
            flat |= {key: _finite(each) for key, each in value.items() if key not in flat}
        elif name == "edge":
            flat.update(zip(_EDGE_KEYS, value or (), strict=False))
        elif name not in flat and not (name in _OPTIONAL and value is None):
            flat[name] = _nested(value) if name == "causes" else value
    return flat


def _finite(value: Any) -> Any:
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _records(rows: Rows[Any]) -> Iterator[dict[str, Any]]:
    status = rows.status if isinstance(rows, GraphRows) else None
    return (record(row) | ({"status": status} if status else {}) for row in rows)


def _json(value: Any) -> str:
    text = _encode(value)
    return text if text.isprintable() else UNSAFE.sub(lambda c: f"\\u{ord(c[0]):04x}", text)


def _json_array(records: Iterable[dict[str, Any]], indent: str = "") -> Iterator[str]:
    opening = "["
    for each in records:
        yield f"{opening}\n{indent}  {_json(each)}"
        opening = ","
    yield "[]" if opening == "[" else f"\n{indent}]"


def as_json(result: Any) -> Iterator[str]:
    """Write one row to a line."""
    if isinstance(result, Rows):
        yield from _json_array(_records(result))
    elif isinstance(result, Graph):
        yield '{\n  "nodes": '
        yield from _json_array(map(record, result.nodes), "  ")
        yield ',\n  "edges": '
        yield from _json_array(map(record, result.edges), "  ")
        if isinstance(result, Lineage) or (isinstance(result, Rollup) and result.gaps):
            yield ',\n  "gaps": '
            yield from _json_array(map(record, result.gaps), "  ")
        if isinstance(result, Lineage) and result.hops:
            yield ',\n  "hops": '
            yield from _json_array(map(record, result.hops), "  ")
        yield "\n}"
    elif isinstance(result, Schema):
        import tomllib

        yield _json(tomllib.loads(result.text))
    else:
        yield _json({key: _nested(value) for key, value in record(result).items()})
    yield "\n"


def _nested(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_nested, value))
    if isinstance(value, Exception):
        return str(value)
    return record(value) if is_dataclass(value) else value


def _cell(value: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, tuple | list | bool):
        return _json(_nested(value))
    if not isinstance(value, str):
        return value
    is_formula = value.lstrip()[:1] in ("=", "+", "-", "@") or value[:1] == "\t"
    return ("'" if is_formula and as_number(value) is None else "") + safe(value, keep="\n\t")


def _columns(rows: Rows[Any]) -> list[str]:
    expanded = {
        "fields": rows._headings,
        "runs": ("runs", "run_count"),
        **{
            name: ((name,) if any(getattr(row, name) is not None for row in rows) else ())
            for name in _names(rows._type)
            if name in _OPTIONAL
        },
        "edge": _EDGE_KEYS if rows._type is Attribute and rows._headings else (),
    }
    names = [column for name in _names(rows._type) for column in expanded.get(name, (name,))]
    return list(
        dict.fromkeys(names + (["status"] if isinstance(rows, GraphRows) and rows.status else []))
    )


def flat_table(result: Any) -> tuple[list[str], Iterable[dict[str, Any]]]:
    """Return any result as the names of columns, and rows."""
    records: Iterable[dict[str, Any]]
    if isinstance(result, Rows):
        columns, records = _columns(result), _records(result)
    elif isinstance(result, Graph):
        records = [{"element": "node"} | record(node) for node in result.nodes]
        records += [{"element": "edge"} | record(edge) for edge in result.edges]
        columns = list(dict.fromkeys([*_GRAPH_COLUMNS, *(key for each in records for key in each)]))
    elif isinstance(result, Schema):
        columns, records = ["node", "rule", "value"], _schema_records(result)
    else:
        records = [{key: _nested(value) for key, value in record(result).items()}]
        columns = list(records[0])
    return columns, records


def as_csv(result: Any) -> Iterator[str]:
    columns, records = flat_table(result)
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    for each in records:
        writer.writerow([_cell(each.get(column)) for column in columns])
        if buffer.tell() > 1 << 16:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


def _schema_records(schema: Schema) -> Iterator[dict[str, Any]]:
    import tomllib

    contract = tomllib.loads(schema.text)
    yield {"rule": "acyclic", "value": contract["acyclic"]}
    for node, rules in contract.get("nodes", {}).items():
        yield from ({"node": node, "rule": rule, "value": _json(v)} for rule, v in rules.items())
