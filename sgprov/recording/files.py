"""What a file or folder is now: its path, size and SHA-256.

The hash of a large file is remembered in the user's cache folder, under all that `stat` tells. That
includes the time of the last change of its inode, which no program can set back.
"""

from __future__ import annotations

import hashlib
import os
import stat
import time
from contextlib import suppress
from pathlib import Path

from sgprov.locks import refuse_if_in_use
from sgprov.recording.journal import Entry
from sgprov.recording.warning import warn

_LARGE = 1 << 20  # bytes
_TICK, _COARSE_TICK = 20_000_000, 2_000_000_000  # nanoseconds in which a file's time may not move


def described(path: str) -> Entry:
    """A pipe or a device is never read, for that would take what the step is to get."""
    entry: Entry = {"path": path.replace(os.sep, "/")}
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            entry |= _of_folder(path)
        elif stat.S_ISREG(status.st_mode):
            entry |= {"size": status.st_size, "sha256": _hash_of(path, status)}
    except (FileNotFoundError, NotADirectoryError, ValueError):
        entry["missing"] = True
    except OSError as error:
        inner = f"{error.filename}: " if error.filename not in (None, path) else ""
        warn(f"{path} is recorded with no hash: {inner}{error.strerror}")
    return entry


def state_of(path: str) -> list[str] | None:
    """Return what any write to a file or folder will change, or None if that is not certain."""
    from sgprov.ingest.engines.self_recorded import files_in

    try:
        inner = (file for _, file in files_in(path)) if os.path.isdir(path) else ()
        statuses = [os.stat(each) for each in (path, *sorted(inner))]
    except (OSError, ValueError):
        return None
    is_stored = stat.S_ISREG(statuses[0].st_mode) or stat.S_ISDIR(statuses[0].st_mode)
    now = time.time_ns()
    is_settled = all(_is_settled(status, now) for status in statuses)
    return list(map(_mark, statuses)) if is_stored and is_settled else None


def _is_settled(status: os.stat_result, now: int) -> bool:
    changed = max(status.st_mtime_ns, status.st_ctime_ns)
    return now - changed >= (_TICK if changed % 10**9 else _COARSE_TICK)


def _of_folder(folder: str) -> Entry:
    from sgprov.ingest.engines.self_recorded import files_in, hash_of_listing

    files = {name: (path, os.stat(path)) for name, path in files_in(folder)}
    hashes = [(name, _hash_of(*file)) for name, file in files.items()]
    size = sum(status.st_size for _, status in files.values())
    return {"size": size, "files": len(files), "sha256": hash_of_listing(hashes)}


def _hash_of(path: str, status: os.stat_result) -> str:
    if status.st_size < _LARGE:
        return _read(path)
    memo, mark, began = _memo_of(path), _mark(status), time.time_ns()
    with suppress(OSError, ValueError):
        known, _, digest = memo.read_text().rpartition(" ")
        if known == mark and len(digest) == 64:
            return digest
    if not _is_settled(status, began):  # it was just written, as an output is
        time.sleep(_TICK / 10**9)
        began = time.time_ns()
    digest = _read(path)
    if _is_settled(status, began) and _mark(os.stat(path)) == mark:
        with suppress(OSError):
            memo.parent.mkdir(parents=True, exist_ok=True)
            memo.write_text(f"{mark} {digest}")
    return digest


def _mark(status: os.stat_result) -> str:
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _memo_of(path: str) -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    name = hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()
    return Path(cache, "sgprov", "hashes", name)


def _read(path: str) -> str:
    refuse_if_in_use(path)
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
