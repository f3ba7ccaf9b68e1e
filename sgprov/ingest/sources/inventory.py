"""List everything below a PATH as it is stored, for an archive. No link is followed."""

from __future__ import annotations

import os
import posixpath
import re
import stat
import tarfile
import time
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from decimal import Decimal
from functools import partial
from typing import IO, NamedTuple

from sgprov.errors import InputError
from sgprov.ingest.engines import registry
from sgprov.ingest.sources.buckets import Bucket, concurrently, local
from sgprov.ingest.sources.files import File, Spool, open_raw, sha256_of_file, sha256_of_pieces
from sgprov.ingest.sources.folders import may_be_provenance, zip_name
from sgprov.ingest.sources.source import Layout, Root, Source, is_trusted
from sgprov.ingest.syntax.compression import decompressed
from sgprov.model.documents import FILE, FOLDER, LINK

_SEPARATOR = re.compile(f"[/{re.escape(os.sep)}]")
_BESIDE_SUMMARY = ("", "-journal", "-inbox", "-inbox-wal")
AROUND_RECORD = "lies around an engine's record"
_NANOSECONDS = 10**9
_EARLIEST, _LATEST = -(1 << 59), 7 << 59  # 1951 and 2097: the times that one column can span


class Item(NamedTuple):
    """`path` is below `source`, the PATH's place. `file.label` is what a search for runs calls it.

    `file` holds a link's target. A member of a tar that was too large to copy has its `sha256`.
    """

    path: str
    kind: str
    file: File
    is_executable: bool = False
    modified: int = 0  # in nanoseconds
    sha256: str = ""
    source: str = ""


class Omission(NamedTuple):
    label: str
    why: str


class Inventory:
    """`items` are by label. `omissions` are what an archive never keeps.

    `listed` has each PATH with its items.
    """

    def __init__(self, most_bytes: int, summary: str, cleanup: ExitStack) -> None:
        self._most_bytes = most_bytes
        real = os.path.realpath(summary)
        self._own = os.path.split(real)
        self._spool = Spool(cleanup)
        self._projects: set[str] = set()
        self._wanted: set[str] = set()  # the files and folders of runs
        self._ways: set[str] = set()  # the folders that lead to them
        self.items: dict[str, Item] = {}
        self.omissions: list[Omission] = []
        self.listed: list[tuple[Root, list[Item]]] = []

    def take(
        self, roots: Iterable[Root], projects: Iterable[str], sources: list[Source]
    ) -> list[list[Item]]:
        """List some PATHs, and return the items of each of the sources that were found in them."""
        files = {
            each.file.label
            for source in sources
            for own in source.documents
            if source.layout != Layout.AMONG_DATA
            or any(is_trusted(each, source) or may_be_provenance(each.file) for each in own)
            for each in own
        }
        files |= {
            label for each in sources if each.whereabouts for label in each.whereabouts.labels
        }
        folders = {source.folder for source in sources if source.folder}
        self._projects = {_lead(label) for label in projects}
        self._wanted = files | folders
        self._ways = (
            {label[:at] for label in self._wanted | self._projects for at in _cuts(label)}
            if self._projects
            else set()
        )
        found: dict[str, Item] = {}
        for root in roots:
            self.listed.append((root, [i._replace(source=root.place) for i in self._root(root)]))
            for item in self.listed[-1][1]:
                label = item.file.label
                while label in found or self.items.get(label, item) != item:
                    label += "\0"  # a tar may hold one name twice, and a PATH may be in another
                found[label] = item
        self.items |= found
        below = defaultdict(list)
        leads = set(map(_lead, folders))
        for label, item in found.items() if leads else ():
            for lead in leads.intersection(
                [_lead(label), *(label[: at + 1] for at in _cuts(label))]
            ):
                below[lead].append(item)
        return [
            below[_lead(source.folder)]
            if source.folder and below[_lead(source.folder)]
            else _of_files(source, found)
            for source in sources
        ]

    def opened_notices(self) -> list[str]:
        """Name each tar or zip that was a PATH."""
        files = (root.file for root, _ in self.listed if root.is_archive and root.file)
        return [f"{file.label} itself is not kept, only the files in it" for file in files]

    def _root(self, root: Root) -> Iterator[Item]:
        if root.bucket is not None:
            yield from self._objects(root.bucket, root.wanted)
        elif root.file is None:
            yield from self._below(root.path, "", False, root.only)
        elif root.is_archive:
            yield from self._members(root.file)
        elif root.file.offset is not None:  # it came through a pipe, or was downloaded
            name = posixpath.basename(root.path) if "://" in root.path else root.name
            yield Item(name, FILE, root.file, modified=time.time_ns())
        else:
            yield _item(root.path, os.path.basename(root.path), os.stat(root.path))

    def _is_around_record(self, label: str, is_folder: bool) -> bool:
        """Of an engine's working directory, the record and any provenance in it are kept."""
        if label in self._wanted or (is_folder and label in self._ways):
            return False
        spelled = label.replace(os.sep, "/")
        return not registry.kept_of_record().search(spelled + ("/" if is_folder else ""))

    def _below(self, folder: str, lead: str, in_project: bool, only: str = "") -> Iterator[Item]:
        in_project = (in_project and folder not in self._wanted) or _lead(folder) in self._projects
        try:
            with os.scandir(folder) as listing:
                entries = sorted((each.name, each.path) for each in listing)
        except OSError as error:
            self.omissions.append(Omission(folder, f"cannot be listed: {error.strerror}"))
            return
        home, summary = self._own
        own = [summary + end for end in _BESIDE_SUMMARY]
        for name, label in entries:
            if name in own and os.path.realpath(folder) == home:
                continue
            try:
                status = os.lstat(label)
                is_folder = stat.S_ISDIR(status.st_mode)
                if name == ".git":
                    self.omissions.append(Omission(label, "is Git's own"))
                elif in_project and self._is_around_record(label, is_folder):
                    if not only:
                        self.omissions.append(Omission(label, AROUND_RECORD))
                elif is_folder or stat.S_ISREG(status.st_mode) or stat.S_ISLNK(status.st_mode):
                    yield _item(label, lead + name, status)
                    yield from self._below(label, f"{lead}{name}/", in_project) if is_folder else ()
                else:
                    self.omissions.append(Omission(label, "is a device, a pipe or a socket"))
            except OSError as error:
                self.omissions.append(Omission(label, f"cannot be read: {error.strerror}"))

    def _members(self, file: File) -> Iterator[Item]:
        try:
            with open_raw(file) as stream:
                is_zip = stream.read(2) == b"PK"
                items = list((self._zip if is_zip else self._tar)(stream, file.label))
        except (
            tarfile.TarError,
            zipfile.BadZipFile,
            ValueError,
            RuntimeError,
            InputError,
        ) as error:
            self.omissions.append(Omission(file.label, f"cannot be read as an archive ({error})"))
            return
        yield from self._worth_keeping(items)

    def _objects(self, bucket: Bucket, wanted: Iterable[str]) -> Iterator[Item]:
        name = posixpath.basename(bucket.label)
        items = [
            Item(path or name, FILE, bucket.file(path), modified=bucket.objects[path].modified)
            for path in wanted
        ]
        items += [
            Item(path, FOLDER, File(f"{bucket.label}/{path}"), modified=each.modified)
            for path, each in bucket.folders.items()
        ]
        kept = list(self._worth_keeping(items))
        small = (item.file for item in kept if item.file.size <= self._most_bytes)
        copies = concurrently(local, small)
        return (item._replace(file=copies.get(item.file.label, item.file)) for item in kept)

    def _worth_keeping(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in filter(lambda item: item.path not in ("", "."), items):
            label = item.file.label
            leads = [label[: at + 1] for at in _cuts(label)]
            project = max(
                (at for at, lead in enumerate(leads) if lead in self._projects), default=-1
            )
            in_run = any(lead[:-1] in self._wanted for lead in leads[project + 1 :])
            if ".git" in item.path.split("/"):
                self.omissions.append(Omission(label, "is Git's own"))
            elif project >= 0 and not in_run and self._is_around_record(label, item.kind == FOLDER):
                self.omissions.append(Omission(label, AROUND_RECORD))
            else:
                yield item

    def _tar(self, stream: IO[bytes], label: str) -> Iterator[Item]:
        seen: dict[str, Item] = {}
        with tarfile.open(fileobj=decompressed(stream), mode="r|") as archive:
            for info in archive:
                path = posixpath.normpath(info.name)
                seconds = Decimal(info.pax_headers.get("mtime") or info.mtime)
                modified = max(min(int(seconds * _NANOSECONDS), _LATEST - 1), _EARLIEST)
                item = Item(
                    path, FOLDER, File(f"{label}/{path}"), bool(info.mode & 0o100), modified
                )
                if info.issym():
                    item = item._replace(
                        kind=LINK, file=_held(item.file.label, os.fsencode(info.linkname))
                    )
                elif info.islnk() and (same := seen.get(posixpath.normpath(info.linkname))):
                    item = same._replace(path=path, file=same.file._replace(label=item.file.label))
                elif info.isfile() and (content := archive.extractfile(info)):
                    item = self._copied(item, content, info.size)
                elif not info.isdir():
                    self.omissions.append(Omission(item.file.label, "is no file, folder or link"))
                    continue
                seen[path] = item
                yield item

    def _zip(self, stream: IO[bytes], label: str) -> Iterator[Item]:
        with zipfile.ZipFile(stream) as archive:
            for info in archive.infolist():
                name, mode = zip_name(info).replace("\\", "/"), info.external_attr >> 16
                path, modified = name.rstrip("/"), int(time.mktime((*info.date_time, 0, 0, -1)))
                item = Item(
                    path,
                    FOLDER,
                    File(f"{label}/{path}"),
                    bool(mode & 0o100),
                    modified * _NANOSECONDS,
                )
                if not name.endswith("/"):
                    with archive.open(info) as content:
                        item = self._copied(item, content, info.file_size)
                yield item._replace(kind=LINK) if stat.S_ISLNK(mode) else item

    def _copied(self, item: Item, content: IO[bytes], size: int) -> Item:
        pieces = iter(partial(content.read, 1 << 20), b"")
        if size <= self._most_bytes:
            return item._replace(kind=FILE, file=self._spool.keep(item.file.label, pieces))
        file = item.file._replace(size=size)
        return item._replace(kind=FILE, file=file, sha256=sha256_of_pieces(pieces))


def sha256_of(item: Item) -> str:
    return item.sha256 or sha256_of_file(item.file)


def _item(label: str, path: str, status: os.stat_result) -> Item:
    kind = (
        FOLDER if stat.S_ISDIR(status.st_mode) else LINK if stat.S_ISLNK(status.st_mode) else FILE
    )
    file = File(label, label, status.st_size if kind == FILE else 0)
    file = _held(label, os.fsencode(os.readlink(label))) if kind == LINK else file
    modified = max(min(status.st_mtime_ns, _LATEST - 1), _EARLIEST)
    return Item(path, kind, file, bool(status.st_mode & 0o100), modified)


def _held(label: str, data: bytes) -> File:
    return File(label, size=len(data), data=data)


def _cuts(label: str) -> Iterator[int]:
    return (found.start() for found in _SEPARATOR.finditer(label))


def _lead(label: str) -> str:
    return label if label.endswith(("/", os.sep)) else label + ("/" if "/" in label else os.sep)


def _of_files(source: Source, found: dict[str, Item]) -> list[Item]:
    """A run inside a tar or zip that lies below the PATH has that whole file."""
    own: dict[str, Item] = {}
    labels = [each.file.label for siblings in source.documents for each in siblings]
    for label in source.whereabouts.labels if source.whereabouts else labels:
        outer = (label[:at] for at in _cuts(label))
        if label not in found:
            label = next((each for each in outer if each in found and found[each].kind == FILE), "")
        while label in found:
            own[label] = found[label]
            label += "\0"
    return list(own.values())
