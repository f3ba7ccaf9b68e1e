"""Put entries into an archive, and take them out so that nothing of them is left."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from os.path import splitext
from typing import TYPE_CHECKING

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.store.shelves import (
    IN_RECORD,
    LISTING_ENTRIES,
    SHELF_BYTES,
    Archive,
    Entry,
    pack_listing,
    pack_shelf,
)

if TYPE_CHECKING:
    from sgprov.store.writer import Writer

# The last shelves are joined with a new one until each is RATIO times the next, or large enough.
# So are the last listings.
_RATIO = 8
_LARGE_SHELF = 1 << 22
_MUCH = 1 << 24  # bytes, for one transaction to compress

Read = Callable[[str], bytes]


@dataclass(slots=True)
class Change:
    """What is to happen to an archive. `read` gives the contents that it lacks."""

    read: Read = field(default_factory=lambda: dict[str, bytes]().__getitem__)
    new: list[Entry] = field(default_factory=list)
    gone: set[Entry] = field(default_factory=set)
    covered: RunSet = NO_RUNS  # runs whose documents it now has
    uncovered: RunSet = NO_RUNS


def shelve(writer: Writer, archive: Archive, change: Change) -> None:
    change.new = [entry for entry in dict.fromkeys(change.new) if entry not in change.gone]
    _change_shelves(writer, archive, change)
    _change_listings(writer, archive, change)


def _change_shelves(writer: Writer, archive: Archive, change: Change) -> None:
    unneeded = {entry.content for entry in change.gone}
    staying = [entry for entry in archive.entries() if entry not in change.gone] + change.new
    recorded = {entry.key for entry in staying if entry.kind == IN_RECORD}
    needed = {entry.content: entry for entry in staying if entry.kind != IN_RECORD}
    unneeded -= needed.keys() - recorded
    touched = {archive.homes[key] for key in unneeded if key in archive.homes}
    # What another entry only found in a record must be shelved when that record goes.
    wanted = {entry.content for entry in (*change.new, *change.gone)} - recorded - {""}
    lacking = {key: needed[key] for key in wanted & needed.keys() if key not in archive.homes}
    size = sum(entry.size // (20 if entry.layout else 1) for entry in lacking.values())
    for shelf in reversed(archive.shelves) if lacking else ():
        own = sum(shelf.sizes.values())
        if shelf not in touched and (own > _RATIO * size + 4096 or own + size > _LARGE_SHELF):
            break
        touched.add(shelf)
        size += own
    rewritten = [shelf for shelf in archive.shelves if shelf in touched]
    keys = [key for shelf in rewritten for key in shelf.sizes if key not in unneeded]
    keys += sorted(lacking, key=lambda key: (_likeness(lacking[key]), key))
    unheld = lacking.keys() - archive.recorded.keys()
    contents = ((k, change.read(k) if k in unheld else archive.content(k)) for k in keys)
    # Layouts have taken their time already, and so would the best levels on very many files.
    is_hurried = size >= _MUCH or any(entry.layout for entry in lacking.values())
    if rewritten or lacking:
        writer.change_shelves([shelf.id for shelf in rewritten], _shelves(contents, is_hurried))


def _likeness(entry: Entry) -> tuple[bool, str, str]:
    """Files of one kind compress best side by side."""
    return bool(entry.layout), splitext(entry.path)[1], entry.path


def _shelves(
    contents: Iterable[tuple[str, bytes]], is_hurried: bool
) -> Iterator[tuple[bytes, bytes]]:
    held: dict[str, bytes] = {}
    size = 0
    for key, data in contents:
        if held and size + len(data) > SHELF_BYTES:
            yield pack_shelf(held, is_hurried)
            held, size = {}, 0
        held[key], size = data, size + len(data)
    if held:
        yield pack_shelf(held, is_hurried)


def _change_listings(writer: Writer, archive: Archive, change: Change) -> None:
    gone, newly_covered = change.gone, change.covered - (archive.covered - change.uncovered)
    touched = {
        listing
        for listing in archive.listings
        if listing.covered & change.uncovered or (gone and not gone.isdisjoint(listing.entries))
    }
    if not (touched or change.new or newly_covered):
        return
    count = len(change.new)
    for listing in reversed(archive.listings):
        is_large = listing.count > _RATIO * count + 40 or listing.count + count > LISTING_ENTRIES
        if listing not in touched and is_large:
            break
        touched.add(listing)
        count += listing.count
    rewritten = [listing for listing in archive.listings if listing in touched]
    entries = [entry for listing in rewritten for entry in listing.entries if entry not in gone]
    covered = (union(listing.covered for listing in rewritten) - change.uncovered) | newly_covered
    writer.change_listings(
        [each.id for each in rewritten], _listings(entries + change.new, covered)
    )


def _listings(entries: Sequence[Entry], covered: RunSet) -> Iterator[bytes]:
    for start in range(0, max(len(entries), 1 if covered else 0), LISTING_ENTRIES):
        yield pack_listing(entries[start : start + LISTING_ENTRIES], NO_RUNS if start else covered)


def move_to_current_format(writer: Writer) -> None:
    """Format 2 listed files on their shelves, which were eight times as large."""
    archive = Archive(writer.state) if writer.state.is_archive else None
    writer.move_to_current_format()
    if archive is not None:
        writer.change_listings((), _listings(list(archive.entries()), archive.covered))
        keys = (key for shelf in archive.shelves for key in shelf.sizes)
        contents = ((key, archive.content(key)) for key in keys)
        size = sum(sum(shelf.sizes.values()) for shelf in archive.shelves)
        shelves = _shelves(contents, size >= _MUCH)
        writer.change_shelves([shelf.id for shelf in archive.shelves], shelves)
