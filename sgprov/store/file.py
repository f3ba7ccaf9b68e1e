"""Open a summary file, and take turns with the other processes that use it.

The journal mode is SQLite's default, DELETE. WAL needs shared memory, which processes on different
hosts of a network file system do not have, and leaves files beside the summary.

Nothing but SQLite may open the file: `sgprov.locks` says why.
"""

from __future__ import annotations

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeVar

from sgprov.errors import DamagedError, SgprovError, SummaryError
from sgprov.locks import in_use
from sgprov.model.memory import no_collection
from sgprov.store.rows import APPLICATION_ID, FORMAT, FORMAT_VERSION, PAGE_SIZE, TABLES
from sgprov.store.state import State, damaged

if TYPE_CHECKING:
    from sgprov.store.writer import Writer

PATIENCE = 3600.0  # seconds to wait for other processes

_Result = TypeVar("_Result")
_SUMMARY_ROW = "SELECT generation, key_rules, runs, next_run, next_block, checksum FROM summary"
_IN_URI = {ord(character): f"%{ord(character):02X}" for character in "%?#"}


class ForgedError(DamagedError):
    """Damage that no accident makes, so that the file is not even opened."""


class Store:
    """One connection, which threads share under a lock. A writable file is made when needed."""

    def __init__(self, path: str, writable: bool = False) -> None:
        self.path = path
        self.writable = writable
        self._lock = threading.RLock()
        self._connection: sqlite3.Connection | None = None
        self._state: State | None = None
        self._closed = False
        self._marks = ExitStack()

    @property
    def exists(self) -> bool:
        """Tell whether there is anything at the path.

        An empty file counts as nothing, and so does a summary that is still being made in place.
        """
        if not os.path.isfile(self.path):
            return os.path.exists(self.path)
        size = os.path.getsize(self.path)
        if size != PAGE_SIZE:
            return size > 0
        probe = Store(self.path)
        try:
            probe._connect(create=True)
            return not probe._is_blank()
        except sqlite3.Error:
            return True  # reading it will say what is wrong
        finally:
            probe.close()

    def _is_blank(self) -> bool:
        return not self._patiently("SELECT 1 FROM sqlite_master").fetchall()

    def close(self) -> None:
        with self._lock:
            if self._connection is not None:
                self._connection.close()
            self._connection = self._state = None
            self._closed = True
            self._marks.close()

    @contextmanager
    def reading(self) -> Iterator[State]:
        """Hold the summary still. Writers wait until the block ends."""
        with self._lock:
            try:
                connection = self._connection or self._connect()
                if connection.in_transaction:
                    yield self.current()
                    return
                connection.execute("BEGIN")
                try:
                    yield self.current()
                finally:
                    connection.rollback()
            except sqlite3.Error as error:
                raise self._explain(error) from error

    def salvaging(self, work: Callable[[State], _Result]) -> _Result:
        """Read the summary. If that meets damage, start again on what can be saved of the file."""
        try:
            with self.reading() as state:
                return work(state)
        except ForgedError:
            raise
        except DamagedError as error:
            from sgprov.store.salvage import salvaged

            with salvaged(self.path, error) as state:
                return work(state)

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        """Change the summary in one transaction: wholly, or not at all."""
        from sgprov.store.writer import Writer

        self.check_writable()
        with self._lock:
            self.create()
            with self._transaction() as sql, no_collection():
                writer = Writer(sql, self.current)
                yield writer
                writer.finish()

    def copy_to(self, target: sqlite3.Connection) -> None:
        with self.reading():
            assert self._connection is not None
            self._connection.backup(target)

    def check_writable(self) -> None:
        if not self.writable:
            raise SummaryError(f'{self.path} is open for reading only; open it with mode "a"')

    def current(self) -> State:
        """Return the state that the open transaction sees; decoded blocks carry over."""
        rows = self._patiently(_SUMMARY_ROW).fetchall()
        row = rows[0] if len(rows) == 1 else ()
        if self._state is None or self._state.row != row:
            self._check_format()
            assert self._connection is not None
            self._state = State(self.path, self._connection, row, self._state)
        return self._state

    def create(self) -> None:
        """Make an empty summary unless there is a file. Others never see it half made.

        A journal that a deleted summary left behind would be rolled back into a file that appeared
        whole. SQLite discards it under its own lock if it finds the file empty, so then the summary
        is made in place.
        """
        if self.exists:
            return
        real_path = os.path.realpath(self.path)
        if not os.path.exists(self.path) and not os.path.lexists(real_path + "-journal"):
            folder, name = os.path.split(real_path)
            draft = Store(os.path.join(folder, f".{name[:100]}.{os.urandom(6).hex()}"), True)
            try:
                with suppress(OSError, SummaryError):  # no hard links here, or a rival was first
                    draft._initialise()
                    draft.close()
                    os.link(draft.path, os.path.join(folder, name))
            finally:
                draft.close()
                with suppress(OSError):
                    os.unlink(draft.path)
        if not self.exists:
            self._initialise()

    def _initialise(self) -> None:
        from sgprov.store import schema

        try:
            self._connection or self._connect(create=True)
            self._patiently(f"PRAGMA page_size = {PAGE_SIZE}")
            self._patiently("PRAGMA auto_vacuum = FULL")
        except sqlite3.Error as error:
            raise self._explain(error) from error
        with self._transaction() as sql:
            if self._is_blank():
                schema.create(sql)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            connection = self._connection or self._connect()
            if connection.in_transaction:
                raise SummaryError(f"{self.path} cannot be changed while this thread reads it")
            try:
                self._patiently("BEGIN IMMEDIATE")
                yield connection
                self._patiently("COMMIT")
            except BaseException:
                self._state = None  # it may describe blocks that never came to be
                raise
            finally:
                connection.rollback()
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def _connect(self, create: bool = False) -> sqlite3.Connection:
        if self._closed:
            raise SummaryError(f"{self.path} has been closed")
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise SummaryError(f"{self.path} is a directory or a device, not a summary file")
        if not (create or self.exists):
            cause = "is empty" if os.path.exists(self.path) else "does not exist"
            raise SummaryError(f"{self.path} {cause}; `sgprov summarize` makes a summary")
        # Even a reader asks for write access, to roll back what a killed writer left half done.
        # SQLite falls back to reading alone where it is refused.
        uri = f"{uri_of(os.path.abspath(self.path), os.sep)}?mode={'rwc' if create else 'rw'}"
        self._connection = connection = sqlite3.connect(
            uri, uri=True, timeout=0.2, isolation_level=None, check_same_thread=False
        )
        self._marks.enter_context(in_use(self.path))
        try:
            for setting in ("trusted_schema = OFF", "cell_size_check = ON", "secure_delete = ON"):
                self._patiently(f"PRAGMA {setting}")
            connection.execute(f"PRAGMA query_only = {not self.writable}")
            if not create:
                self._check_format()
        except BaseException:
            connection.close()
            self._connection = None
            raise
        return connection

    def _check_format(self) -> None:
        if self._patiently("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise self._foreign("is an SQLite database, but not a sgprov summary")
        version = self._patiently("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION and not self._has_flipped_version(version):
            raise SummaryError(
                f"{self.path} has format version {version}, which is newer than this sgprov reads"
                f" ({FORMAT_VERSION}); upgrade sgprov"
            )
        # A view, a trigger or a computed column could make a plain query run for ever.
        found = self._patiently("SELECT type, name, sql FROM sqlite_master").fetchall()
        tables = TABLES.get(version, ())
        own = [(type, str(sql)) for type, name, sql in found if name in tables or type == "trigger"]
        plain = all(
            type == "table"
            and "AS" not in sql.replace("(", " ").upper().split()
            and sql.startswith("CREATE TABLE")
            for type, sql in own
        )
        if any(type in ("view", "trigger") for type, _ in own):
            raise ForgedError(f"{self.path} is damaged: its tables are not those of a summary")
        present = {name for _, name, _ in found} & TABLES[FORMAT_VERSION]
        if not tables or present != tables or len(own) != len(tables) or not plain:
            raise damaged(self.path, "its tables are not those of a summary of its format")

    def _has_flipped_version(self, version: int) -> bool:
        """The header has no checksum, so a setting repeats the format version."""
        if (version ^ FORMAT_VERSION).bit_count() != 1:
            return False
        kind = self._patiently("SELECT type FROM sqlite_master WHERE name = 'setting'").fetchall()
        query = f"SELECT value FROM setting WHERE name = '{FORMAT}'"
        return kind == [("table",)] and self._patiently(query).fetchall() == [
            (str(FORMAT_VERSION),)
        ]

    def _foreign(self, what: str) -> SummaryError:
        from sgprov.store.salvage import is_summary

        if is_summary(self.path):
            return damaged(self.path, "its header is not that of a summary")
        return SummaryError(f"{self.path} {what}")

    def _patiently(self, statement: str) -> sqlite3.Cursor:
        """Wait for a lock in short naps, so that Ctrl-C is heard."""
        assert self._connection is not None
        deadline = time.monotonic() + PATIENCE
        while True:
            try:
                return self._connection.execute(statement)
            except UnicodeDecodeError as error:  # SQLite's message quotes a damaged schema
                raise damaged(self.path, "its schema is not text") from error
            except sqlite3.OperationalError as error:
                if not _code(error).startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                    raise
                time.sleep(0.001)

    def _explain(self, error: Any) -> SgprovError:
        code, path = _code(error), self.path
        if code == "SQLITE_NOTADB":
            return self._foreign("is not a sgprov summary")
        if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            return SummaryError(f"{path} stays locked by another process; try again later")
        if code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            advice = "The runs in it are safe; free some space and repeat the command"
            return SummaryError(f"{path}: {error}; is the disk full? {advice}")
        if code == "SQLITE_READONLY_ROLLBACK":
            advice = "copy it, with its -journal file, to a place that can be written"
            return SummaryError(f"{path}: a write to it was interrupted; {advice}")
        if code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
            if not os.path.isdir(os.path.dirname(os.path.abspath(path))):
                return SummaryError(f"{path} cannot be made: its folder does not exist")
            verb = "written" if self.writable else "read"
            return SummaryError(f"{path} cannot be {verb}: check its permissions and its folder's")
        if code == "SQLITE_TOOBIG":
            return SummaryError(f"{path}: one run is larger, compressed, than SQLite's 1 GB limit")
        return damaged(path, error)


def uri_of(path: str, separator: str) -> str:
    r"""Spell an absolute path for SQLite.

    >>> uri_of("/a/b?", "/"), uri_of(r"C:\a", "\\"), uri_of(r"\\host\share\a", "\\")
    ('file:///a/b%3F', 'file:///C:/a', 'file:////host/share/a')
    """
    if separator == "\\":
        path = path.replace("\\\\?\\UNC\\", "\\\\").removeprefix("\\\\?\\").replace("\\", "/")
    return "file://" + ("/" if path[0] != "/" else "") + path.translate(_IN_URI)


def _code(error: object) -> str:
    return str(getattr(error, "sqlite_errorname", ""))
