"""Check an archive, and hold the files of a PATH against what would come back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from sgprov.change.reports import Fault
from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.errors import DamagedError, InputError
from sgprov.ingest.sources.buckets import concurrently
from sgprov.ingest.sources.files import File
from sgprov.ingest.sources.inventory import Inventory, Item, sha256_of
from sgprov.model.documents import FILE, FOLDER, LINK
from sgprov.reconstruct.kept_files import with_bytes
from sgprov.store.shelves import LEFT_OUT, NO_RUN, Archive, Entry


def sound_entries(archive: Archive, runs: RunSet | None, faults: list[Fault]) -> list[Entry]:
    """Bring back every file, and return the entries of those that came back whole."""
    entries = list(archive.entries(runs))
    sound, lost = [], defaultdict(list)
    for entry, data in with_bytes(archive, entries):
        if isinstance(data, DamagedError):
            lost[str(data.__cause__ or data)].append(entry)
        else:
            sound.append(entry)
    for cause, own in lost.items():
        owners = RunSet({entry.run for entry in own} - {NO_RUN})
        more = f" and {len(own) - 1:,} more files" * (len(own) > 1)
        faults.append(Fault(f"{own[0].path}{more} cannot be restored: {cause}", owners))
    return sound


def not_kept(inventory: Inventory, entries: list[Entry]) -> Iterator[Fault]:
    """The PATH may lie below the one that was archived."""
    by_path = defaultdict(list)
    ways = {
        entry.path[:at] for entry in entries for at, mark in enumerate(entry.path) if mark == "/"
    }
    for entry in (*entries, *(entries[0]._replace(path=way, kind=FOLDER) for way in ways)):
        parts = entry.path.split("/")
        for depth in range(len(parts)):
            by_path["/".join(parts[depth:])].append(entry)

    def judge(file: File) -> str:
        item = inventory.items[file.label]
        return _why_not(item, by_path.get(item.path, []))

    remote = concurrently(judge, (item.file for item in inventory.items.values()))
    for label, item in inventory.items.items():
        if why := remote[label] if label in remote else _why_not(item, by_path.get(item.path, [])):
            yield Fault(f"{item.file.label} {why}", NO_RUNS)
    yield from (
        Fault(f"{label} is not kept: it {why}", NO_RUNS) for label, why in inventory.omissions
    )


def _why_not(item: Item, entries: list[Entry]) -> str:
    alike = [
        each
        for each in entries
        if (each.kind if each.kind in (FOLDER, LINK) else FILE) == item.kind
    ]
    if not alike or item.kind == FOLDER:
        return "" if alike else "is not in the archive"
    try:
        digest = sha256_of(item)
    except InputError as error:
        return error.cause
    same = [each for each in alike if digest.startswith(each.key) and each.size == item.file.size]
    if kept := [each for each in same if each.kind != LEFT_OUT]:
        is_alike = item.kind == LINK or any(
            each.is_executable == item.is_executable for each in kept
        )
        return "" if is_alike else "would come back with another executable bit"
    if same:
        return f"is not kept: its {item.file.size:,} bytes were above --max-file-size"
    return "differs from the file of that path in the archive"
