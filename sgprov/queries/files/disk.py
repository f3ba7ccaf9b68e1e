"""The files on this machine, held against the hashes of a summary."""

from __future__ import annotations

import hashlib
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

from sgprov.errors import InputError
from sgprov.locks import open_plain
from sgprov.model.parts import STRIPPED
from sgprov.model.values import SECOND
from sgprov.queries.walks.history.versions import Version, Versions
from sgprov.summarize.terms import supernode_of

Progress: TypeAlias = Callable[[int, int | None], object]  # it hears bytes done, and all bytes

ALGORITHMS = {32: "md5", 40: "sha1", 64: "sha256", 128: "sha512"}  # by the digits of a hash
_CHUNK = 1 << 22


_Owner: TypeAlias = str | int | None  # a project, a run, or None for a place that all runs share


class OnDisk(NamedTuple):
    """`owner` is the one whose files the folder was taken to hold, if there was a choice."""

    changed: dict[Version, str]
    untold: list[str]
    owner: _Owner


class Hasher:
    """`total` is the size of all that it will be given."""

    def __init__(self, total: int, progress: Progress | None) -> None:
        self._total, self._progress, self._done = total, progress, 0
        self._known: dict[tuple[str, int], str] = {}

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

    def holds(self, folder: str, content: str | None) -> bool | None:
        """Tell whether a folder has a hash, or None if that cannot be told."""
        if content is None:
            return None
        from sgprov.ingest.engines import registry  # which takes long to load

        tests = filter(None, (engine.folder_has for engine in registry.engines().values()))
        verdicts = (test(folder, content, self._hash_of) for test in tests)
        return next((each for each in verdicts if each is not None), None)

    def _hash_of(self, path: str, length: int) -> str:
        if (path, length) not in self._known:
            (self._known[path, length],) = self.hashes(path, [length])
        return self._known[path, length]

    def _advance(self, size: int) -> None:
        before, self._done = self._done, self._done + size
        if self._progress and before // _CHUNK < self._done // _CHUNK:
            self._progress(self._done, max(self._total, self._done))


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
    versions: Versions,
    recorded: list[Version],
    folder: str,
    known: str | None,
    progress: Progress | None,
) -> OnDisk:
    """Say how the files that steps have read differ now. List those of which it cannot be told.

    A folder holds the files of one project, or of one run that has files of its own. That is the
    `known` project, or else the one with which most hashes agree.
    """
    read = [
        each
        for each in recorded
        if any(map(versions.accesses.readers, each.places, each.places.values()))
    ]
    places = _places_below(folder, {each.path for each in read})
    hashed = {places[each.path] for each in read if each.content and each.path in places}
    hasher = Hasher(sum(map(os.path.getsize, filter(os.path.isfile, hashed))), progress)
    hashes = cache(hasher.hashes)
    changed, untold, fits = {}, [], Counter[_Owner]()
    for version in read:
        if (file := places.get(version.path)) is None:
            is_table = supernode_of(version.first.member) in versions.graph.namespace_of
            untold += [version] if version.maker is None and not is_table else []
            continue
        if content := version.content if os.path.isfile(file) else None:
            is_same: bool | None = content in hashes(file, (len(content),))
            is_same = is_same or holds_stripped(versions, version, file)
        else:
            is_same = hasher.holds(file, version.content)
        fits[_owner(version)] += 0 if is_same is None else 1 if is_same else -1
        if is_same is False:
            changed[version] = "differs on disk"
        elif is_same is None and (latest := _latest_read(versions, version)) is None:
            untold.append(version)
        elif is_same is None and latest and _modified(file) > latest:
            changed[version] = "was modified on disk after it was read"
    owners = sorted(
        {_owner(each) for each in read} - {None}, key=lambda own: (type(own) is int, own)
    )
    owner = known if known in owners else max(reversed(owners), key=fits.__getitem__, default=None)
    return OnDisk(
        {version: why for version, why in changed.items() if _owner(version) in (owner, None)},
        sorted({each.path for each in untold if _owner(each) in (owner, None)}),
        owner if len(owners) > 1 else None,
    )


def _owner(version: Version) -> _Owner:
    identity = version.identity
    if identity.thing is not None:
        return None
    return identity.project if identity.node is None else identity.node.run


def _latest_read(versions: Versions, version: Version) -> int | None:
    """Return when it was last read, at the latest. Some records have whole seconds, or only a
    time before which a step had not begun. It was not read before it was written."""
    times = [each.time for each in versions.accesses.reads(version.places) if each.time is not None]
    if not times:
        return None
    times.append(versions.written_at(version) or 0)
    return max(time + (SECOND // 20 if time % SECOND else SECOND) for time in times)


def _modified(path: str) -> int:
    """A folder was modified when anything in it was, less the marks that engines leave."""
    inner = (
        os.path.join(top, name)
        for top, folders, files in os.walk(path)
        for name in (*folders, *files)
        if name[0] != "."
    )
    return max(os.stat(each).st_mtime_ns for each in (path, *inner) if os.path.exists(each))


def _places_below(folder: str, paths: set[str]) -> dict[str, str]:
    """Find recorded paths on disk. An absolute one may be of another machine.

    Its longest ending counts. A bare name does only where its folder is known to be this one. Of
    several recorded folders that have such endings, only one can be this one.
    """
    roots = {os.path.realpath(folder), os.path.abspath(folder)}
    by_root: dict[str, dict[str, str]] = defaultdict(dict)
    for path in (each for each in paths if "://" not in each):
        parts = path.split("/")
        for start in range(1, len(parts) - 1) if path.startswith("/") else [0]:
            if os.path.exists(place := os.path.join(folder, *parts[start:])):
                by_root["/".join(parts[:start])][path] = place
                break
    found = by_root.pop("", {})
    is_known = any(path.startswith(f"{root}/") for root in roots for path in paths)
    own = Counter(place for places in by_root.values() for place in places.values())
    for root, places in by_root.items():
        if root in roots or not (is_known or any(own[place] > 1 for place in places.values())):
            found |= places
            roots.add(root)
    for path in (each for each in paths - found.keys() if each.startswith("/")):
        parent, _, name = path.rpartition("/")
        is_here = parent in roots or Path(parent).name == Path(folder).resolve().name
        if os.path.exists(place := os.path.join(folder, name) if is_here else path):
            found[path] = place
    return found
