"""All that a run has recorded, as lines in a hidden file beside its summary.

A line is written at once, so it outlives a process that is killed. Processes that were forked
append to the same file. It is locked for as long as any of them lives.
"""

from __future__ import annotations

import json
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeAlias

Entry: TypeAlias = dict[str, Any]
RUN, BEGIN, END = "run", "begin", "end"  # what an entry's "is" may be
_ENDING = ".recording"
_FLAGS = os.O_RDWR | os.O_APPEND | getattr(os, "O_BINARY", 0)


class Journal:
    """With no file, or once the disk is full, entries are held in memory."""

    def __init__(self, path: str = "", descriptor: int | None = None) -> None:
        self._path, self._descriptor = path, descriptor
        self._entries: list[Entry] = []
        self._unwritten: list[Entry] = []
        self._offset, self._reading = 0, threading.Lock()

    @classmethod
    def begin(cls, summary: str) -> Journal:
        import tempfile

        name = os.urandom(8).hex()
        for folder in (os.path.dirname(summary), tempfile.gettempdir()):
            path = os.path.join(folder, f".{os.path.basename(summary)}.{name}{_ENDING}")
            with suppress(OSError):
                descriptor = os.open(path, _FLAGS | os.O_CREAT | os.O_EXCL, 0o666)
                _lock(descriptor)
                return cls(path, descriptor)
        return cls()

    @classmethod
    def abandoned(cls, summary: str) -> Iterator[Journal]:
        """Yield the journals of a summary whose processes are gone."""
        import glob

        folder, name = os.path.split(summary)
        lead = os.path.join(folder, f".{name}.")
        for path in glob.glob(f"{glob.escape(lead)}*{_ENDING}"):
            if "." in path[len(lead) : -len(_ENDING)]:  # of a summary with a longer name
                continue
            with suppress(OSError):
                journal = cls(path, descriptor := os.open(path, _FLAGS))
                # A new one is empty until it has been locked.
                if os.fstat(descriptor).st_size and _lock(descriptor) and os.path.exists(path):
                    yield journal
                journal.close()

    def append(self, entry: Entry) -> None:
        """Each starts with a line break, which ends any line that was cut short."""
        line = f"\n{json.dumps(entry)}\n".encode()
        if self._descriptor is not None and not self._unwritten:
            with suppress(OSError):
                if os.write(self._descriptor, line) == len(line):
                    return
        self._unwritten.append(entry)

    def entries(self) -> list[Entry]:
        with self._reading:
            with suppress(OSError), open(self._path, "rb") as stream:
                stream.seek(self._offset)
                whole, mark, _ = stream.read().rpartition(b"\n")
                self._offset += len(whole) + len(mark)
                for line in filter(None, whole.split(b"\n")):
                    with suppress(ValueError):
                        self._entries.append(json.loads(line))
            return self._entries + self._unwritten

    def size(self) -> int:
        """Return a number that grows with each entry."""
        written = 0 if self._descriptor is None else os.fstat(self._descriptor).st_size
        return written + len(self._unwritten)

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)

    def discard(self) -> None:
        if sys.platform == "win32":  # which removes no open file
            self.close()
        with suppress(OSError):
            os.remove(self._path)
        self.close()


def _lock(descriptor: int) -> bool:
    """Where there are no locks, no journal is ever taken for abandoned."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
