"""The files on this machine, held against the hashes of a summary."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Collection
from functools import cache
from typing import TypeAlias

from sgprov.errors import InputError
from sgprov.locks import open_plain
from sgprov.model.parts import STRIPPED
from sgprov.model.values import SECOND
from sgprov.queries.walks.history.versions import Version, Versions
from sgprov.summarize.terms import supernode_of

Progress: TypeAlias = Callable[[int, int | None], object]  # it hears bytes done, and all bytes

ALGORITHMS = {32: "md5", 40: "sha1", 64: "sha256", 128: "sha512"}  # by the digits of a hash
_CHUNK = 1 << 22


class Hasher:
    """`total` is the size of all that it will be given."""

    def __init__(self, total: int, progress: Progress | None) -> None:
        self._total, self._progress, self._done = total, progress, 0

    def hashes(self, path: str, lengths: Collection[int]) -> set[str]:
        """Read a file once, for all algorithms."""
        digests = [hashlib.new(ALGORITHMS[each], usedforsecurity=False) for each in lengths]
        try:
            with open_plain(path, "rb") as stream:
                while digests and (chunk := stream.read(_CHUNK)):
                    for digest in digests:
                        digest.update(chunk)
                    self._advance(len(chunk))
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", path) from error
        return {digest.hexdigest() for digest in digests}

    def _advance(self, size: int) -> None:
        before, self._done = self._done, self._done + size
        if self._progress and before // _CHUNK < self._done // _CHUNK:
            self._progress(self._done, self._total)


def holds_stripped(versions: Versions, version: Version, path: str) -> bool:
    """Tell whether a file is a version whose engine hashes it less the white space at its ends."""
    if not (version.content and versions.records.attribute(version.first.member, STRIPPED)):
        return False
    if os.path.getsize(path) > _CHUNK:
        return False
    with open_plain(path, "rb") as stream:
        text = stream.read().decode(errors="surrogateescape").strip()
    data, name = text.encode(errors="surrogateescape"), ALGORITHMS[len(version.content)]
    return hashlib.new(name, data, usedforsecurity=False).hexdigest() == version.content


def changed_on_disk(
    versions: Versions, recorded: list[Version], folder: str, progress: Progress | None
) -> tuple[dict[Version, str], list[str]]:
    """Say how the files that steps have read differ now. List the inputs that are not there.

    Only its time can tell of a file that has no hash.
    """
    read = [
        each
        for each in recorded
        if any(map(versions.accesses.readers, each.places, each.places.values()))
    ]
    files = {each: _below(folder, each.path) for each in read}
    hashed = {
        file for each, file in files.items() if file and each.content and os.path.isfile(file)
    }
    hashes = cache(Hasher(sum(map(os.path.getsize, hashed)), progress).hashes)
    changed, missing = {}, set()
    for version, file in files.items():
        is_table = supernode_of(version.first.member) in versions.graph.namespace_of
        if file is None:
            missing |= {version.path} if version.maker is None and not is_table else set()
        elif not os.path.isfile(file):
            continue
        elif version.content is None:
            reads = versions.accesses.reads(version.places)
            last = max((each.time for each in reads if each.time is not None), default=0)
            slack = SECOND // 20 if last % SECOND else SECOND  # some records have whole seconds
            if last and os.stat(file).st_mtime_ns > last + slack:
                changed[version] = "was modified on disk after it was read"
        elif not (
            version.content in hashes(file, (len(version.content),))
            or holds_stripped(versions, version, file)
        ):
            changed[version] = "differs on disk"
    return changed, sorted(missing)


def _below(folder: str, path: str) -> str | None:
    """An absolute path may be of another machine. Its longest ending that is there counts."""
    if "://" in path:
        return None
    parts = path.split("/")
    starts = range(1, len(parts)) if path.startswith("/") else [0]
    tries = (os.path.join(folder, *parts[start:]) for start in starts)
    return next(filter(os.path.exists, tries), None)
