"""Events that a server has acknowledged, and not yet added to the summary beside them.

A write to the summary waits for every reader, and a client cannot wait. So the inbox is an SQLite
file of its own, locked by one server for as long as that runs.
"""

from __future__ import annotations

import os
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass

from sgprov.errors import SummaryError
from sgprov.store.file import uri_of

SUFFIX = "-inbox"


def _connect(path: str, mode: str, patience: float = 0) -> sqlite3.Connection:
    uri = f"{uri_of(path, os.sep)}?mode={mode}"
    connection = sqlite3.connect(
        uri, uri=True, timeout=patience, isolation_level=None, check_same_thread=False
    )
    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    return connection


def stranded(summary: str) -> bool:
    """Tell whether a server that is no longer running has left events."""
    if not os.path.exists(path := os.path.realpath(summary) + SUFFIX):
        return False
    try:
        with closing(_connect(path, "rw")) as connection:
            return bool(connection.execute("SELECT 1 FROM event LIMIT 1").fetchall())
    except sqlite3.Error as error:
        return error.sqlite_errorname != "SQLITE_BUSY"


@dataclass(slots=True)
class _Delivery:
    lines: Sequence[bytes]
    is_stored: bool = False


class Inbox:
    """Threads may share it. `count` is how many events wait."""

    def __init__(self, summary: str) -> None:
        self.path = os.path.realpath(summary) + SUFFIX
        self._lock = threading.Lock()
        self._arrived: list[_Delivery] = []
        with self._explained():
            self._sql = _connect(self.path, "rwc", 1)  # a command may be looking into it
            for statement in (
                "PRAGMA journal_mode = WAL",
                "PRAGMA synchronous = FULL",
                "PRAGMA fullfsync = ON",
                "CREATE TABLE IF NOT EXISTS event (id INTEGER PRIMARY KEY, line BLOB NOT NULL)",
            ):
                self._sql.execute(statement)
            self.count: int = self._sql.execute("SELECT count(*) FROM event").fetchone()[0]

    def put(self, lines: Sequence[bytes]) -> None:
        """Return once the events are on the disk. Those that arrive together share one write."""
        self._arrived.append(own := _Delivery(lines))
        with self._lock, self._explained():
            if own.is_stored:
                return
            taken = [self._arrived.pop(0) for _ in range(len(self._arrived))]
            if all(each is not own for each in taken):
                taken.append(own)  # an earlier write failed
            rows = [(line,) for each in taken for line in each.lines]
            with self._sql:
                self._sql.execute("BEGIN")
                self._sql.executemany("INSERT INTO event (line) VALUES (?)", rows)
            self.count += len(rows)
            for each in taken:
                each.is_stored = True

    def oldest(self, most_bytes: int) -> tuple[int, list[bytes]]:
        """Return some events, and what `discard` takes once they are in the summary."""
        last, lines = 0, []
        with (
            self._lock,
            self._explained(),
            closing(self._sql.execute("SELECT id, line FROM event ORDER BY id")) as rows,
        ):
            while most_bytes > 0 and (row := rows.fetchone()):
                last, most_bytes = row[0], most_bytes - len(row[1])
                lines.append(row[1])
        return last, lines

    def discard(self, last: int) -> None:
        with self._lock, self._explained():
            self.count -= self._sql.execute("DELETE FROM event WHERE id <= ?", (last,)).rowcount

    def close(self) -> None:
        """An empty inbox is deleted: under its lock, or on Windows once nobody has it open."""
        with self._lock:
            is_gone = False
            with suppress(OSError, sqlite3.Error):
                if not self.count:
                    self._sql.execute("PRAGMA journal_mode = OFF")
                    os.unlink(self.path)
                    is_gone = True
            self._sql.close()
            if not (self.count or is_gone):
                for end in ("", "-wal"):
                    with suppress(OSError):
                        os.unlink(self.path + end)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorname", "")
            if code == "SQLITE_BUSY":
                summary = self.path.removesuffix(SUFFIX)
                raise SummaryError(f"another `sgprov serve` is receiving for {summary}") from error
            advice = (
                "; is the disk full?" if code.startswith(("SQLITE_FULL", "SQLITE_IOERR")) else ""
            )
            raise SummaryError(f"{self.path}: {error}{advice}") from error
