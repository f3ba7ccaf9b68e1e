"""Keep plain file access away from the summaries that this process has open.

On POSIX, closing any descriptor of a file drops every lock that the process holds on it, those of
SQLite included ("How To Corrupt An SQLite Database File", section 2.2). A summary can turn up
wherever a user names a file or a folder, under any name, so such paths go through `open_plain`.
"""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

_in_use: list[tuple[int, int]] = []  # the device and inode of each open summary
_idle: dict[
    tuple[int, int] | None, list[IO[bytes]]
] = {}  # streams of those, which wait to be closed


class SummaryInUseError(OSError):
    """A path that leads to a summary which this process has open."""


def _identity(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else None


@contextmanager
def in_use(path: str) -> Iterator[None]:
    """Mark a file as one that only SQLite may open."""
    identity = _identity(path)
    if identity is None:
        yield
        return
    _in_use.append(identity)
    try:
        yield
    finally:
        _in_use.remove(identity)
        while identity not in _in_use and _idle.get(identity):
            _idle[identity].pop().close()


@contextmanager
def reading_beside_sqlite(path: str) -> Iterator[IO[bytes]]:
    """Read a summary's own bytes. The file is closed only once SQLite has let go of it too."""
    identity = _identity(path)
    idle = _idle.setdefault(identity, [])
    with in_use(path):
        stream = idle.pop() if idle else open(path, "rb", buffering=0)  # noqa: SIM115
        try:
            yield stream
        finally:
            if identity is None:
                stream.close()
            else:
                idle.append(stream)


def refuse_if_in_use(path: str) -> None:
    if _in_use and _identity(path) in _in_use:
        raise SummaryInUseError(errno.EBUSY, "it is an open summary", path)


def lies_within(path: str, folder: str) -> bool:
    """Tell whether one absolute path is another, or below it. On two drives, it is not."""
    try:
        common = os.path.commonpath([path, folder])
    except ValueError:
        return False
    return os.path.normcase(common) == os.path.normcase(os.path.normpath(folder))


def open_plain(path: str, mode: str, **options: Any) -> IO[Any]:
    """Do what `open` does, unless the file is an open summary."""
    refuse_if_in_use(path)
    return open(path, mode, **options)
