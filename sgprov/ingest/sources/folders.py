"""Directories and archives, seen alike: a folder maps names to files and folders."""

from __future__ import annotations

import io
import os
import posixpath
import struct
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import IO, NamedTuple, TypeAlias

from sgprov.errors import InputError
from sgprov.ingest import events
from sgprov.ingest.detect import bears_marks_of_provenance, looks_like_provenance
from sgprov.ingest.engines import registry
from sgprov.ingest.formats.extensions import ARCHIVE_SUFFIX, COMPRESSION_SUFFIXES, split_extension
from sgprov.ingest.limits import Limits
from sgprov.ingest.sources.files import (
    File,
    Spool,
    open_raw,
    read_head,
)
from sgprov.ingest.syntax.compression import decompressed
from sgprov.ingest.syntax.encodings import glimpse
from sgprov.locks import SummaryInUseError, lies_within, open_plain

_OF_SERVER = ("-inbox", "-inbox-wal", "-refused.jsonl")
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_HEAD = 8192
_UNICODE_PATH = 0x7075


class Folder(NamedTuple):
    """`entries` lists what is in it, less hidden files that are no engine's record.

    It may raise InputError. `path` is where the folder is, if that is on disk. In a tar or zip
    it has a `parent` instead.
    """

    label: str
    entries: Callable[[], dict[str, FolderEntry]]
    path: str | None = None
    parent: Folder | None = None


FolderEntry: TypeAlias = File | Folder | None  # None is a file that cannot be provenance


def _is_of_server(path: str) -> bool:
    """A server keeps its inbox, and the events that it refused, beside its summary."""
    if not path.endswith(_OF_SERVER):
        return False
    summary = next(path.removesuffix(end) for end in _OF_SERVER if path.endswith(end))
    if summary.endswith(".sgprov"):
        return True
    try:
        with open_plain(summary, "rb") if os.path.isfile(summary) else io.BytesIO() as stream:
            return bool(stream.read(16) == b"SQLite format 3\0")
    except OSError as error:
        return isinstance(error, SummaryInUseError)


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def directory(path: str) -> Folder:
    """Return a directory on disk. A link to something that is searched anyway is left out."""
    root = os.path.realpath(path)
    followed = {root}

    def is_repeat(link: str) -> bool:
        target = os.path.realpath(link)
        for known in followed:
            if lies_within(known, target):
                return True
            way = target[len(known) :].split(os.sep)
            if lies_within(target, known) and not any(map(_is_hidden, way)):
                return True
        followed.add(target)
        return False

    repeats: dict[str, bool] = {}

    def entry_of(item: os.DirEntry[str]) -> FolderEntry:
        try:
            if item.is_dir():
                if item.is_symlink() and item.path not in repeats:
                    repeats[item.path] = is_repeat(item.path)
                if repeats.get(item.path):
                    return Folder(item.path, dict)
                return Folder(item.path, partial(entries, item.path), item.path)
            if item.name.endswith((".sgprov", ".sgprov-journal")) or _is_of_server(item.path):
                return None
            size = item.stat().st_size
            target = os.path.realpath(item.path) if item.is_symlink() else ""
            return File(item.path, item.path, size, target=target) if item.is_file() else None
        except OSError as error:
            return File(item.path, problem=f"cannot be read: {error.strerror}")

    def entries(folder: str) -> dict[str, FolderEntry]:
        try:
            with os.scandir(folder) as listing:
                shown = (
                    i
                    for i in listing
                    if not _is_hidden(i.name) or i.name in registry.hidden_folders()
                )
                return {item.name: entry_of(item) for item in shown}
        except OSError as error:
            raise InputError(f"cannot be listed: {error.strerror}", folder) from error

    return Folder(path, partial(entries, path), path)


def is_archive(file: File) -> bool:
    """Tell a zip or tar archive by its content."""
    try:
        head = read_head(file)
    except InputError:
        return bool(ARCHIVE_SUFFIX.search(file.label))
    return head.startswith(_ZIP) or head[257:262] == b"ustar"


class Archives:
    """Opens archives. What may be provenance is copied to one temporary file, under no name of
    the archive's choosing, where workers can read it in any order."""

    def __init__(self, limits: Limits, cleanup: ExitStack) -> None:
        self._limits = limits
        self._spool = Spool(cleanup)

    def open(self, file: File) -> Folder:
        """Return the top folder of an archive. A damaged archive gives none of its runs."""
        try:
            with open_raw(file) as stream:
                is_zip = stream.read(4) in _ZIP
                members = dict((self._zip if is_zip else self._tar)(stream, file.label))
        except (tarfile.TarError, zipfile.BadZipFile, ValueError, RuntimeError) as error:
            cause = f"the archive is truncated, damaged or encrypted ({error})"
            raise InputError(cause, file.label) from error
        except InputError as error:
            raise InputError(error.cause, file.label) from error
        return tree_of(file.label, members)

    def _zip(self, stream: IO[bytes], label: str) -> Iterator[tuple[str, FolderEntry]]:
        with zipfile.ZipFile(stream) as archive:
            for info in archive.infolist():
                name = zip_name(info).replace("\\", "/")
                if not name.endswith("/"):
                    with archive.open(info) as content:
                        yield name, self._keep(content, f"{label}/{name}", info.file_size)

    def _tar(self, stream: IO[bytes], label: str) -> Iterator[tuple[str, FolderEntry]]:
        source = decompressed(stream)
        kept: dict[str, FolderEntry] = {}
        links = {}
        with tarfile.open(fileobj=source, mode="r|") as archive:
            for info in archive:
                name = posixpath.normpath(info.name)
                if info.islnk() or info.issym():
                    folder = posixpath.dirname(name) if info.issym() else ""
                    target = posixpath.normpath(posixpath.join(folder, info.linkname))
                    links[name] = target, info.issym()
                elif info.isfile() and (content := archive.extractfile(info)):
                    kept[name] = self._keep(content, f"{label}/{name}", info.size)
            # tarfile takes a stream that stops between two members for a whole one.
            if archive.fileobj.tell() < archive.offset + tarfile.BLOCKSIZE:
                raise tarfile.ReadError("it has no end marker")
        while source.read(1 << 20):  # the compressor's checksum comes last
            pass
        yield from kept.items()
        for name, (target, is_symbolic) in links.items():
            if isinstance(file := kept.get(target), File):
                leads_to = os.path.realpath(file.label) if is_symbolic else ""
                file = file._replace(label=f"{label}/{name}", target=leads_to)
            yield name, file

    def _keep(self, content: IO[bytes], label: str, size: int) -> FolderEntry:
        head = content.read(_HEAD)
        known = split_extension(posixpath.basename(label))[1] or ARCHIVE_SUFFIX.search(label)
        known = (
            known or registry.beside_documents().search(label) or registry.asked_for().search(label)
        )
        if not (known or label.lower().endswith(COMPRESSION_SUFFIXES) or _may_be_provenance(head)):
            return None
        try:
            if not may_be_log(head):
                self._limits.check_size(size)
        except InputError as error:
            return File(label, problem=error.cause) if known else None
        return self._spool.keep(label, _pieces(content, head, size))

    def spool(self, content: IO[bytes], label: str) -> File:
        """Copy a stream that can be read only once. Only a log of events may pass the limit."""
        head = content.read(_HEAD)
        most = sys.maxsize if may_be_log(head) else self._limits.most_bytes + 1
        return self._spool.keep(label, _pieces(content, head, most))


def zip_name(info: zipfile.ZipInfo) -> str:
    """A name is code page 437 unless a flag or a field says UTF-8. Many tools use that unsaid."""
    if info.flag_bits & 0x800:
        return info.orig_filename
    stored, extra = info.orig_filename.encode("cp437"), info.extra
    spellings = [stored]
    while len(extra) >= 4:
        tag, size = struct.unpack("<HH", extra[:4])
        if tag == _UNICODE_PATH and extra[4:9] == struct.pack("<BL", 1, zlib.crc32(stored)):
            spellings.insert(0, extra[9 : 4 + size])
        extra = extra[4 + size :]
    for spelling in filter(None, spellings):
        with suppress(UnicodeDecodeError):
            return spelling.decode()
    return info.orig_filename


def may_be_log(head: bytes) -> bool:
    return head.startswith(b"{") and events.telltale() in head.partition(b"\n")[0]


def _pieces(content: IO[bytes], head: bytes, most: int) -> Iterator[bytes]:
    yield head
    size = len(head)
    while size < most and (chunk := content.read(min(1 << 20, most - size))):
        size += len(chunk)
        yield chunk


def _may_be_provenance(head: bytes) -> bool:
    return looks_like_provenance(glimpse(head))


def may_be_provenance(file: File) -> bool:
    """Look into a file whose extension says nothing."""
    try:
        return _may_be_provenance(read_head(file))
    except InputError:
        return False


def is_surely_provenance(file: File) -> bool:
    """Judge a file that could not be read. One whose bytes are out of reach counts against it."""
    if split_extension(file.label)[1].lower().startswith(".prov"):
        return True
    try:
        return bears_marks_of_provenance(glimpse(read_head(file, 1 << 20)))
    except InputError:
        return True


def _itself(listing: dict[str, FolderEntry]) -> dict[str, FolderEntry]:
    return listing


def tree_of(label: str, members: dict[str, FolderEntry]) -> Folder:
    folders: dict[tuple[str, ...], dict[str, FolderEntry]] = {(): {}}
    made: dict[tuple[str, ...], Folder] = {(): Folder(label, folders[()].copy)}
    for name, entry in members.items():
        parts = tuple(part for part in name.split("/") if part not in ("", "."))
        if ".." in parts or len(parts) > 100:
            problem = "its path leads out of the archive, or is too deep"
            entry = entry and File(f"{label}/{name}", problem=problem)
            parts = ("_".join(parts).lstrip("."),)
        hidden = next(filter(_is_hidden, parts), None)
        if not parts or (hidden and hidden not in registry.hidden_folders()):
            continue
        for depth in range(1, len(parts)):
            if parts[:depth] not in folders:
                listing = folders[parts[:depth]] = {}
                own, parent = "/".join([label, *parts[:depth]]), made[parts[: depth - 1]]
                inner = made[parts[:depth]] = Folder(own, partial(_itself, listing), None, parent)
                folders[parts[: depth - 1]][parts[depth - 1]] = inner
        folders[parts[:-1]].setdefault(parts[-1], entry)
    return made[()]
