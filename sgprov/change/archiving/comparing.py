"""Check an archive, and hold the files of a PATH against what `reconstruct` would write."""

from __future__ import annotations

import posixpath
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

from sgprov.change.reports import Fault
from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.errors import DamagedError, InputError
from sgprov.ingest.sources.buckets import concurrently
from sgprov.ingest.sources.inventory import Inventory, Item, sha256_of
from sgprov.ingest.sources.source import Root
from sgprov.model.documents import FOLDER, LINK
from sgprov.reconstruct.kept_files import with_bytes
from sgprov.reconstruct.kept_places import Placement
from sgprov.store.shelves import LEFT_OUT, NO_RUN, UNRECORDED, Archive, Entry

_ABSENT = "is not in the archive"
_MOST_GUESSES = 20  # at which folder a PATH is a copy of


def unrestorable(archive: Archive, placement: Placement) -> tuple[set[Entry], list[Fault]]:
    """Bring back every file. Return the entries that did not come back, and a fault for each."""
    lost, faults = set(), []
    for entry, data in with_bytes(archive, placement.places):
        if isinstance(data, DamagedError):
            lost.add(entry)
            cause = f"{placement.places[entry]} cannot be restored: {data.cause}"
            faults.append(Fault(cause, NO_RUNS if entry.run == NO_RUN else RunSet([entry.run])))
    return lost, faults


class PathCheck:
    """A file passes if its bytes would be written at its own path, in the folder of its source."""

    def __init__(self, placement: Placement, lost: Collection[Entry]) -> None:
        self._placement, self._lost = placement, lost
        self._written = {place: entry for entry, place in placement.places.items()}
        self._ways = {way for place in self._written for way in _above(place)}
        self._folders: dict[str, str] = {}  # by the place of a source
        for (place, _), folder in placement.folders.items():
            self._folders.setdefault(place, folder)
        self._unrecorded = {
            folder for (place, _), folder in placement.folders.items() if place == UNRECORDED
        }
        self._folders.pop(UNRECORDED, None)
        self._around = {way for place in self._folders for way in (place, *_above(place))}
        self._by_path: dict[str, list[Entry]] = defaultdict(list)
        for entry in placement.places:
            self._by_path[posixpath.basename(entry.path)].append(entry)
        self._hashes: dict[int, str] = {}  # by the `id` of an item
        self.notices: list[str] = []

    def faults(self, inventory: Inventory) -> Iterator[Fault]:
        for root, items in inventory.listed:
            self._hash_remote(items)
            for item, why in zip(items, self._reasons(root, items), strict=True):
                if why:
                    yield Fault(f"{item.file.label} {why}", NO_RUNS)
        for label, why in inventory.omissions:
            yield Fault(f"{label} is not kept: it {why}", NO_RUNS)

    def _reasons(self, root: Root, items: Sequence[Item]) -> list[str]:
        """Say of each item why it would not come back, if it would not."""
        reasons = [self._in_own_source(item) for item in items]
        is_known = any(way in self._folders for way in (root.place, *_above(root.place)))
        if not any(reasons):
            return reasons
        for folder in self._likely_copies(root, items, is_known):
            found = [self._why_not(item, folder + item.path) for item in items]
            if sum(map(bool, found)) < sum(map(bool, reasons)):
                reasons = found
            if not any(found):
                if not self._is_unrecorded(folder):
                    there = f"as {folder[:-1]}" if folder else "at the top of the output"
                    same = f"the same files were, and come back {there}"
                    self.notices.append(f"{root.path} was not archived from here; {same}")
                break
        return reasons

    def _in_own_source(self, item: Item) -> str:
        """A PATH may lie below a source, or above several."""
        place = posixpath.join(item.source, item.path)
        reasons = [
            self._why_not(item, self._folders[way] + place[len(way) :].lstrip("/"))
            for way in _above(place)
            if way in self._folders
        ]
        if "" in reasons or (item.kind == FOLDER and place in self._around):
            return ""
        return next((why for why in reasons if why != _ABSENT), _ABSENT)

    def _is_unrecorded(self, folder: str) -> bool:
        return folder.startswith(tuple(self._unrecorded))

    def _likely_copies(self, root: Root, items: Sequence[Item], is_known: bool) -> list[str]:
        """Return the folders of the output that a PATH may be: it was moved, or it is restored.

        A few files that happen to be in some folder do not make the PATH that folder. It must have
        that folder's name, or as many files. Where no source was recorded, nothing can be asked.
        """
        files = [item for item in items if item.kind != FOLDER]
        votes: Counter[str] = Counter({"": 0})
        for item in files[:: len(files) // 100 + 1]:
            for entry in self._by_path.get(posixpath.basename(item.path), ()):
                place = self._placement.places[entry]
                if entry.size == item.file.size and f"/{place}".endswith(f"/{item.path}"):
                    votes[place[: -len(item.path)]] += 1 + self._is_same(item, entry)
        name = posixpath.basename(root.place)
        sources = {folder: place for place, folder in self._folders.items()}

        def is_plausible(folder: str) -> bool:
            if self._is_unrecorded(folder) or is_known:
                return self._is_unrecorded(folder)
            if posixpath.basename(sources.get(folder, folder[:-1])) == name:
                return True
            own = (e for at, e in self._written.items() if at.startswith(folder))
            return len({e.site for e in own if e.kind not in (FOLDER, LEFT_OUT)}) <= len(files)

        return [folder for folder, _ in votes.most_common(_MOST_GUESSES) if is_plausible(folder)]

    def _why_not(self, item: Item, place: str) -> str:
        entry = self._written.get(place)
        if item.kind == FOLDER:
            return "" if place in self._ways or (entry and entry.kind == FOLDER) else _ABSENT
        try:
            self._hash(item)
        except InputError as error:
            return error.cause
        if entry is None or not self._is_same(item, entry):
            namesakes = self._by_path.get(posixpath.basename(item.path), ())
            wanted = posixpath.join(item.source, item.path)
            for other in namesakes:
                is_own = other.source == UNRECORDED or posixpath.join(*other.site[::2]) == wanted
                if is_own and other.content and self._is_same(item, other):
                    there = self._placement.places[other]
                    return f"would come back as {there}, not at its own path; summarize it again"
            return _ABSENT if entry is None else "differs from the file of that path in the archive"
        if entry.kind == LEFT_OUT:
            return f"is not kept: its {item.file.size:,} bytes were above --max-file-size"
        if entry in self._lost:
            return "is damaged in the archive"
        is_alike = item.kind == LINK or entry.is_executable == item.is_executable
        return "" if is_alike else "would come back with another executable bit"

    def _is_same(self, item: Item, entry: Entry) -> bool:
        with suppress(InputError):
            if entry.version[0] == item.kind and entry.size == item.file.size:
                return self._hash(item).startswith(entry.key)
        return False

    def _hash(self, item: Item) -> str:
        if id(item) not in self._hashes:
            self._hashes[id(item)] = sha256_of(item)
        return self._hashes[id(item)]

    def _hash_remote(self, items: Sequence[Item]) -> None:
        by_label = {item.file.label: item for item in items}

        def fetch(label: str) -> None:
            with suppress(InputError):  # it is tried again, and then named
                self._hash(by_label[label])

        concurrently(lambda file: fetch(file.label), (item.file for item in items))


def _above(path: str) -> Iterator[str]:
    """Yield the folders that lead to a path, the nearest first.

    >>> list(_above("/a/b/c"))
    ['/a/b', '/a', '/']
    """
    return (path[:at] or "/" for at in reversed(range(len(path))) if path[at] == "/")
