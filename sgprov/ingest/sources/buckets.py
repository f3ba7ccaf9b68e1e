"""The objects below one URL, through fsspec. Each is downloaded once, and only if it is read."""

from __future__ import annotations

import io
import os
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import IO, Any, NamedTuple, TypeVar

from sgprov.errors import InputError, import_extra
from sgprov.ingest.sources.files import File, Stretch

_T = TypeVar("_T")
_AT_ONCE = 16  # downloads
_PAUSES = (0.5, 2.0)  # between tries, on top of those that the protocol's own library makes
_SMALL = 1 << 16  # an object above this is read in ranges, until all of it is asked for
_STAMPS = ("ETag", "etag", "md5Hash", "generation", "sha", "checksum")
_TIMES = ("LastModified", "last_modified", "mtime", "updated", "created")


class StoredObject(NamedTuple):
    """`version` changes when its bytes do, and is empty if the store does not tell."""

    key: str
    size: int
    version: str
    modified: int  # in nanoseconds


class Bucket:
    """`objects` and `folders` are by their paths below the URL. A lone object has the path ""."""

    def __init__(self, url: str, label: str, cleanup: ExitStack) -> None:
        fsspec = import_extra("fsspec", "s3", "a URL")
        if url.startswith(("s3:", "s3a:")):
            import_extra("s3fs", "s3", "an s3:// URL")
        self.label = label
        self._scratch = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="sgprov-"))
        self._copies: dict[str, File] = {}
        self.objects: dict[str, StoredObject] = {}
        self.folders: dict[str, StoredObject] = {}  # those that the store has an empty object for
        with _explained("listed", label):
            self._system, root = fsspec.core.url_to_fs(url, skip_instance_cache=True)
            found = _patiently(partial(self._list, root))
        for key, details in sorted(found.items()):
            path = "" if len(found) == 1 and key == root else key[len(root.rstrip("/")) + 1 :]
            home = self.folders if key.endswith("/") else self.objects
            if path or home is self.objects:
                home[path.rstrip("/")] = _object(key, details)
        if not self.objects:
            raise InputError("there is nothing at this URL", label)

    def _list(self, root: str) -> dict[str, dict[str, Any]]:
        with suppress(FileNotFoundError):
            if (details := self._system.info(root))["type"] == "file" and details["size"] != 0:
                return {root: details}
        return dict(self._system.find(root, detail=True))

    def file(self, path: str) -> File:
        label = f"{self.label}/{path}" if path else self.label
        return File(label, size=self.objects[path].size, opener=_Opener(self, path))

    def copy_of(self, path: str) -> File:
        """Download an object. What goes wrong is the file's `problem`."""
        if path not in self._copies:
            label, key = self.file(path).label, self.objects[path].key
            copy = os.path.join(self._scratch, os.urandom(12).hex())
            try:
                with _explained("downloaded", label):
                    _patiently(partial(self._system.get_file, key, copy))
                self._copies[path] = File(label, copy, os.path.getsize(copy), offset=0)
            except InputError as error:
                self._copies[path] = File(label, problem=error.cause)
        return self._copies[path]

    def stream(self, path: str) -> IO[bytes]:
        if path in self._copies or self.objects[path].size <= _SMALL:
            if (copy := self.copy_of(path)).problem:
                raise InputError(copy.problem)
            return open(copy.path, "rb")
        key, size, *_ = self.objects[path]
        return io.BufferedReader(Stretch(partial(self._range, key), size), 1 << 13)

    def _range(self, key: str, start: int, stop: int) -> bytes:
        with _explained("downloaded", ""):
            return bytes(_patiently(partial(self._system.cat_file, key, start=start, end=stop)))


@dataclass(frozen=True, slots=True)
class _Opener:
    bucket: Bucket
    path: str

    def __call__(self) -> IO[bytes]:
        return self.bucket.stream(self.path)


def local(file: File) -> File:
    """Return a file that any process of this machine can read."""
    return (
        file.opener.bucket.copy_of(file.opener.path) if isinstance(file.opener, _Opener) else file
    )


def concurrently(work: Callable[[File], _T], files: Iterable[File]) -> dict[str, _T]:
    """Do some work for each of the files that are remote, and return the results by label."""
    remote = {file.label: file for file in files if file.opener}
    if not remote:
        return {}
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(_AT_ONCE)
    try:
        return dict(zip(remote, pool.map(work, remote.values()), strict=True))
    finally:
        pool.shutdown(cancel_futures=True)


def _object(key: str, details: dict[str, Any]) -> StoredObject:
    when = next((details[name] for name in _TIMES if details.get(name)), 0)
    with suppress(ValueError):
        when = datetime.fromisoformat(when) if isinstance(when, str) else when
    seconds = when.timestamp() if isinstance(when, datetime) else when
    modified = int(seconds * 10**9) if isinstance(seconds, int | float) else 0
    version = next((str(details[name]) for name in _STAMPS if details.get(name)), str(when or ""))
    if details.get("size") is None:
        return StoredObject(key, _SMALL, "", modified)
    return StoredObject(key, details["size"], version, modified)


def _patiently(work: Callable[[], _T]) -> _T:
    for pause in _PAUSES:
        try:
            return work()
        except (FileNotFoundError, PermissionError):
            raise
        except OSError:
            time.sleep(pause)
    return work()


@contextmanager
def _explained(verb: str, label: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each protocol's library has errors of its own
        cause = "it does not exist" if isinstance(error, FileNotFoundError) else str(error)
        raise InputError(f"cannot be {verb}: {cause or type(error).__name__}", label) from error
