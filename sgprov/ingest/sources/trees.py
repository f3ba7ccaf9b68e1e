"""A folder as an engine's reader sees it: files by their paths, the hidden ones too."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator

from sgprov.errors import InputError
from sgprov.ingest.limits import Limits
from sgprov.ingest.sources.buckets import local
from sgprov.ingest.sources.files import File, open_raw, read_quickly
from sgprov.ingest.sources.folders import Folder, FolderEntry

_LARGEST_HELD = 4_000_000


class FolderTree:
    """On disk, no folder is listed that a reader does not ask for.

    A small file is read once, so that a run keeps the very bytes from which its facts were found.
    """

    def __init__(self, folder: Folder, limits: Limits) -> None:
        self._folder = folder
        self._limits = limits
        self.disk = folder.path
        self._lead = os.path.join(self.disk or "", "")
        self._read: dict[str, File] = {}

    def _in_archive(self, path: str) -> FolderEntry:
        entry: FolderEntry = self._folder
        for name in filter(None, path.split("/")):
            if not isinstance(entry, Folder):
                return None
            entry = entry.parent if name == ".." else entry.entries().get(name)
        return entry

    def _listing(self, folder: str) -> dict[str, bool]:
        """Tell of each name whether it is a folder. Links to folders are not followed."""
        if self.disk is None:
            found = self._in_archive(folder)
            entries = found.entries() if isinstance(found, Folder) else {}
            return {name: isinstance(entry, Folder) for name, entry in entries.items()}
        try:
            with os.scandir(os.path.join(self.disk, folder)) as items:
                return {item.name: item.is_dir(follow_symlinks=False) for item in items}
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return {}
        except OSError as error:
            raise InputError(f"cannot be listed: {error.strerror}", folder) from error

    def names(self, folder: str) -> list[str]:
        return sorted(self._listing(folder))

    def folders(self, folder: str) -> list[str]:
        return sorted(name for name, is_folder in self._listing(folder).items() if is_folder)

    def files_below(self, folder: str) -> Iterator[str]:
        for each in (folders := [folder]):
            for name, is_folder in sorted(self._listing(each).items()):
                if is_folder:
                    folders.append(f"{each}/{name}" if each else name)
                else:
                    yield f"{each}/{name}" if each else name

    def file(self, path: str) -> File | None:
        if path in self._read:
            return self._read[path]
        if self.disk is None:
            found = self._in_archive(path)
            return found if isinstance(found, File) else None
        whole = self._lead + path.replace("/", os.sep).lstrip(os.sep)
        try:
            status = os.stat(whole)
        except (OSError, ValueError):
            return None
        return File(whole, whole, status.st_size) if stat.S_ISREG(status.st_mode) else None

    def size(self, path: str) -> int | None:
        file = self.file(path)
        return None if file is None else file.size

    def modified(self, path: str) -> float | None:
        if self.disk is None:
            return None
        try:
            status = os.lstat(os.path.join(self.disk, path))
        except (OSError, ValueError):
            return None
        return status.st_mtime if stat.S_ISREG(status.st_mode) else None

    def data(self, path: str) -> bytes:
        if (known := self._read.get(path)) and known.data is not None:
            return known.data
        file = self.file(path) or File(path, problem="is gone")
        try:
            data = record_data(file, self._limits)
        except InputError as error:
            raise InputError(error.cause, path) from error
        if self.disk is not None and len(data) <= _LARGEST_HELD:
            self._read[path] = File(file.label, file.path, len(data), data=data)
        return data

    def text(self, path: str) -> str:
        return self.data(path).decode(errors="surrogateescape")


def record_data(file: File, limits: Limits) -> bytes:
    limits.check_size(file.size)
    if file.data is not None:
        return file.data
    if (data := read_quickly(file)) is not None:
        return data
    with open_raw(local(file)) as stream:
        return stream.read()
