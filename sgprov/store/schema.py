"""The tables of a summary. docs/file-format.md describes them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from sqlite3 import Connection

from sgprov.store.ledger import Ledger
from sgprov.store.rows import APPLICATION_ID, FORMAT, FORMAT_VERSION, RULES, checksum
from sgprov.summarize.naming.keys import DEFAULT
from sgprov.summarize.terms import RULES_REVISION

_OF_EVERY_FORMAT = """
summary (generation INTEGER NOT NULL, key_rules TEXT NOT NULL, runs TEXT NOT NULL,
    next_run INTEGER NOT NULL, next_block INTEGER NOT NULL, checksum INTEGER NOT NULL);

supernode (id INTEGER NOT NULL PRIMARY KEY, name TEXT NOT NULL, kind TEXT NOT NULL,
    identity TEXT NOT NULL, wanted_name TEXT, checksum INTEGER NOT NULL,
    UNIQUE (name), UNIQUE (identity, kind));

superedge (source INTEGER NOT NULL REFERENCES supernode (id), relation TEXT NOT NULL,
    target INTEGER NOT NULL REFERENCES supernode (id),
    PRIMARY KEY (source, relation, target)) WITHOUT ROWID;

attribute (supernode INTEGER NOT NULL REFERENCES supernode (id), name TEXT NOT NULL,
    PRIMARY KEY (supernode, name)) WITHOUT ROWID;

block (id INTEGER NOT NULL PRIMARY KEY, first_run INTEGER NOT NULL, width INTEGER NOT NULL,
    run_count INTEGER NOT NULL, row_count INTEGER NOT NULL, supernodes BLOB NOT NULL,
    checksum INTEGER NOT NULL);

part (block INTEGER NOT NULL, name TEXT NOT NULL, checksum INTEGER NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (block, name))
"""
_OF_LATER_FORMATS = """
setting (name TEXT NOT NULL PRIMARY KEY, value TEXT NOT NULL,
    checksum INTEGER NOT NULL) WITHOUT ROWID;

roster (id INTEGER NOT NULL PRIMARY KEY, data BLOB NOT NULL, checksum INTEGER NOT NULL);

memo (name TEXT NOT NULL PRIMARY KEY, data BLOB NOT NULL, checksum INTEGER NOT NULL) WITHOUT ROWID;

shelf (id INTEGER NOT NULL PRIMARY KEY, listing BLOB NOT NULL, checksum INTEGER NOT NULL,
    data BLOB NOT NULL);

listing (id INTEGER NOT NULL PRIMARY KEY, checksum INTEGER NOT NULL, data BLOB NOT NULL);

ledger (name TEXT NOT NULL, checksum INTEGER NOT NULL, data BLOB NOT NULL)
"""


def create(sql: Connection) -> None:
    """Make an empty database an empty summary, inside the caller's transaction."""
    sql.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    _create_tables(sql, _OF_EVERY_FORMAT)
    move_to_current_format(sql)
    put_setting(sql, RULES, str(RULES_REVISION))
    row = (0, DEFAULT, "", 0, 1)
    insert(sql, "summary", [(*row, checksum(*row))])


def _create_tables(sql: Connection, definitions: str) -> None:
    for definition in definitions.split(";"):  # a script would end the transaction
        sql.execute(f"CREATE TABLE IF NOT EXISTS {definition.strip()}")


def move_to_current_format(sql: Connection) -> None:
    """Add what an earlier format lacks. Its blocks are valid as they are."""
    sql.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    _create_tables(sql, _OF_LATER_FORMATS)
    put_setting(sql, FORMAT, str(FORMAT_VERSION))
    put_ledger(sql, Ledger())


def insert(
    sql: Connection, table: str, rows: Iterable[Sequence[object]], conflict: str = ""
) -> None:
    """Each row has a value for every column, in their order."""
    if listed := list(rows):
        marks = ",".join("?" * len(listed[0]))
        sql.executemany(f"INSERT {conflict} INTO {table} VALUES ({marks})", listed)


def put_ledger(sql: Connection, content: Ledger) -> None:
    sql.execute("DELETE FROM ledger")
    rows = content.as_rows().items()
    insert(sql, "ledger", [(name, checksum(name, data), data) for name, data in rows])


def put_setting(sql: Connection, name: str, value: str) -> None:
    insert(sql, "setting", [(name, value, checksum(name, value))], "OR REPLACE")
