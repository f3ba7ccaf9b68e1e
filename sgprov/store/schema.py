"""The tables of a summary. docs/file-format.md describes them."""

from __future__ import annotations

from typing import Any

from sqlalchemy import (
    Column,
    Connection,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

from sgprov.store.ledger import Ledger
from sgprov.store.rows import APPLICATION_ID, FORMAT, FORMAT_VERSION, RULES, checksum
from sgprov.summarize.naming.keys import DEFAULT
from sgprov.summarize.terms import RULES_REVISION

_metadata = MetaData()


def _column(name: str, *details: Any, key: bool = False) -> Column[Any]:
    return Column(name, *details, primary_key=key, nullable=False)


summary = Table(
    "summary",
    _metadata,
    _column("generation", Integer),
    _column("key_rules", Text),
    _column("runs", Text),
    _column("next_run", Integer),
    _column("next_block", Integer),
    _column("checksum", Integer),
)
supernode = Table(
    "supernode",
    _metadata,
    _column("id", Integer, key=True),
    _column("name", Text),
    _column("kind", Text),
    _column("identity", Text),
    Column("wanted_name", Text),
    _column("checksum", Integer),
    UniqueConstraint("name"),
    UniqueConstraint("identity", "kind"),
)
superedge = Table(
    "superedge",
    _metadata,
    _column("source", Integer, ForeignKey("supernode.id"), key=True),
    _column("relation", Text, key=True),
    _column("target", Integer, ForeignKey("supernode.id"), key=True),
    sqlite_with_rowid=False,
)
attribute = Table(
    "attribute",
    _metadata,
    _column("supernode", Integer, ForeignKey("supernode.id"), key=True),
    _column("name", Text, key=True),
    sqlite_with_rowid=False,
)
block = Table(
    "block",
    _metadata,
    _column("id", Integer, key=True),
    _column("first_run", Integer),
    _column("width", Integer),
    _column("run_count", Integer),
    _column("row_count", Integer),
    _column("supernodes", LargeBinary),
    _column("checksum", Integer),
)
part = Table(
    "part",
    _metadata,
    _column("block", Integer, key=True),
    _column("name", Text, key=True),
    _column("checksum", Integer),
    _column("data", LargeBinary),
)
setting = Table(
    "setting",
    _metadata,
    _column("name", Text, key=True),
    _column("value", Text),
    _column("checksum", Integer),
    sqlite_with_rowid=False,
)
roster = Table(
    "roster",
    _metadata,
    _column("id", Integer, key=True),
    _column("data", LargeBinary),
    _column("checksum", Integer),
)
memo = Table(
    "memo",
    _metadata,
    _column("name", Text, key=True),
    _column("data", LargeBinary),
    _column("checksum", Integer),
    sqlite_with_rowid=False,
)
shelf = Table(
    "shelf",
    _metadata,
    _column("id", Integer, key=True),
    _column("listing", LargeBinary),
    _column("checksum", Integer),
    _column("data", LargeBinary),
)
listing = Table(
    "listing",
    _metadata,
    _column("id", Integer, key=True),
    _column("checksum", Integer),
    _column("data", LargeBinary),
)
ledger = Table(
    "ledger",
    _metadata,
    _column("name", Text),
    _column("checksum", Integer),
    _column("data", LargeBinary),
)


def create(sql: Connection) -> None:
    """Make an empty database an empty summary, inside the caller's transaction."""
    sql.exec_driver_sql(f"PRAGMA application_id = {APPLICATION_ID}")
    _metadata.create_all(sql, checkfirst=False)
    move_to_current_format(sql)
    put_setting(sql, RULES, str(RULES_REVISION))
    row = (0, DEFAULT, "", 0, 1)
    sql.execute(summary.insert().values((*row, checksum(*row))))


def move_to_current_format(sql: Connection) -> None:
    """Add what an earlier format lacks. Its blocks are valid as they are."""
    sql.exec_driver_sql(f"PRAGMA user_version = {FORMAT_VERSION}")
    for table in (setting, roster, memo, shelf, listing, ledger):
        table.create(sql, checkfirst=True)
    put_setting(sql, FORMAT, str(FORMAT_VERSION))
    put_ledger(sql, Ledger())


def put_ledger(sql: Connection, content: Ledger) -> None:
    sql.execute(ledger.delete())
    for name, data in content.as_rows().items():
        sql.execute(ledger.insert().values((name, checksum(name, data), data)))


def put_setting(sql: Connection, name: str, value: str) -> None:
    row = (name, value, checksum(name, value))
    sql.execute(setting.insert().prefix_with("OR REPLACE").values(row))
