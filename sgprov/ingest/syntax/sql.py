"""What a text of SQL reads, and how it writes. The parser is slow to import, so it comes late."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from enum import Enum, auto
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from sqlglot import exp

_LONGEST = 1_000_000  # characters
_WIDEST = "databricks"  # it has backquotes, and the statements of table formats
_KEEPING = "merge|update|delete|copy|upsert|replace|alter"
_MAY_KEEP = re.compile(rf"\b(?:insert|{_KEEPING}|view|exists)\b", re.I)
_KEEPS = re.compile(rf"(?:^|;)\s*(?:insert\s+into|{_KEEPING})\b", re.I)


class Change(Enum):
    REPLACES = auto()
    ADDS = auto()  # some of the rows that were there stay
    DEFINES_VIEW = auto()


class Reading(NamedTuple):
    """A table is its dotted name, as it was written but for quotes."""

    tables: tuple[str, ...]  # that are read or written, less those that the text itself defines
    changes: dict[str, Change]  # by the name in lower case: what all statements together did


@lru_cache(maxsize=512)
def read(text: str, dialect: str | None = None) -> Reading | None:
    """Return None if it cannot be parsed."""
    import sqlglot
    from sqlglot import exp

    logging.getLogger("sqlglot").setLevel(logging.ERROR)  # it remarks on what it passes over
    known = dialect if dialect and sqlglot.Dialect.get(dialect.lower()) else None
    dialects = dict.fromkeys([known and known.lower(), None, _WIDEST])
    for each in dialects if len(text) < _LONGEST else ():
        try:
            statements = [own for own in sqlglot.parse(text, read=each) if own is not None]
        except (sqlglot.errors.SqlglotError, RecursionError):
            continue
        if any(isinstance(own, exp.Command) and _KEEPS.match(own.sql()) for own in statements):
            continue
        inner = {cte.alias.lower() for own in statements for cte in own.find_all(exp.CTE)}
        names = (_name(table) for own in statements for table in own.find_all(exp.Table))
        changes: dict[str, Change] = {}
        for table, change in (pair for own in statements for pair in _changes(own)):
            is_later = change is Change.ADDS and table in changes
            changes[table] = changes[table] if is_later else change
        tables = (name for name in dict.fromkeys(names) if name and name.lower() not in inner)
        return Reading(tuple(tables), changes)
    return None


def change_to(table: str, text: str, dialect: str | None = None) -> Change | None:
    """Return how a text changes a table, if it is seen to keep any of it, or to define a view.

    >>> [change_to("shop.main.a", each).name for each in (
    ...     "insert into a select 1", "truncate table a; insert into main.a select 1",
    ...     "create or replace view a as select 1", "delete from a where day = 1",
    ... )]
    ['ADDS', 'REPLACES', 'DEFINES_VIEW', 'ADDS']
    """
    if not _MAY_KEEP.search(text):
        return None
    if (reading := read(text, dialect)) is None:
        return Change.ADDS if _KEEPS.search(text) else None
    return next((own for name, own in reading.changes.items() if may_be(name, table)), None)


def may_be(one: str, other: str) -> bool:
    """Tell whether two names are equal as far as the shorter goes."""
    parts = (reversed(re.split("[./]", name.lower())) for name in (one, other))
    return all(first == second for first, second in zip(*parts, strict=False))


def _name(table: exp.Table) -> str:
    return ".".join(filter(None, (table.catalog, table.db, table.name))) if table.name else ""


def _changes(statement: Any) -> Iterator[tuple[str, Change]]:
    from sqlglot import exp

    change, targets = Change.REPLACES, [statement.this]
    if isinstance(statement, exp.Insert):
        is_partly = statement.args.get("where") or statement.find(exp.Partition)
        change = Change.ADDS if is_partly or not statement.args.get("overwrite") else change
    elif isinstance(statement, exp.Delete):
        change = Change.ADDS if statement.args.get("where") else change
    elif isinstance(statement, exp.Merge | exp.Update | exp.Copy):
        change = Change.ADDS
    elif isinstance(statement, exp.Alter) and not statement.find(exp.AlterRename):
        is_view = statement.args.get("kind") == "VIEW" and statement.find(exp.Select)
        change = Change.DEFINES_VIEW if is_view else Change.ADDS
    elif isinstance(statement, exp.Create):
        if statement.args.get("exists"):  # it may have been there, and then stays as it is
            change = Change.ADDS
        is_view = statement.args.get("kind") == "VIEW" and not statement.find(
            exp.MaterializedProperty
        )
        change = Change.DEFINES_VIEW if is_view else change
    elif isinstance(statement, exp.TruncateTable):
        targets = statement.expressions
    elif isinstance(statement, exp.Drop):
        targets = list(statement.find_all(exp.Table))
    else:
        return
    tables = (target.find(exp.Table) for target in targets if hasattr(target, "find"))
    yield from ((_name(table).lower(), change) for table in tables if table is not None)
