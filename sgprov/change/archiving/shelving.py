"""Put entries on the shelves of an archive, and take them off so that nothing of them is left."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from os.path import splitext
from typing import TYPE_CHECKING

from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.reconstruct.kept_logs import event_prints, log_without
from sgprov.store.shelves import (
    HOLDER,
    LOG,
    MOST_BYTES,
    Archive,
    Entry,
    key_of,
    pack_shelf,
)

if TYPE_CHECKING:
    from sgprov.store.writer import Writer

# The last shelves are joined with a new one until each is RATIO times the next, or large enough.
_RATIO, _LARGE = 8, 1 << 22
_ENTRY_BYTES = 100

Read = Callable[[str], bytes]


def shelve(
    writer: Writer,
    archive: Archive,
    new: list[Entry],
    read: Read,
    covered: RunSet = NO_RUNS,
    gone: Collection[Entry] = (),
    uncovered: RunSet = NO_RUNS,
) -> None:
    """Add and remove entries. `read` gives the contents that the archive lacks."""
    touched = [
        s
        for s in archive.shelves
        if s.covered & uncovered or (gone and any(e in gone for e in s.entries))
    ]
    if gone:
        needed = {entry.content for entry in (*archive.entries(), *new) if entry not in gone}
        touched += [s for s in archive.shelves if s not in touched and s.sizes.keys() - needed]
    lacking = {e.content: e for e in new if e.content and e.content not in archive.homes}
    size = sum(entry.size // (20 if entry.layout else 1) for entry in lacking.values())
    size += _ENTRY_BYTES * len(new)
    for shelf in reversed(archive.shelves) if new or covered - archive.covered else ():
        own = sum(shelf.sizes.values()) + _ENTRY_BYTES * len(shelf.entries)
        if shelf not in touched and (own > _RATIO * size + 4096 or own + size > _LARGE):
            break
        touched += [shelf] * (shelf not in touched)
        size += own
    if not (touched or new or covered - archive.covered):
        return
    rewritten = [shelf for shelf in archive.shelves if shelf in touched]

    def shelves() -> Iterator[tuple[bytes, bytes]]:
        entries, keys, runs = list[Entry](), list[str](), NO_RUNS
        for shelf in rewritten:
            entries += [entry for entry in shelf.entries if entry not in gone]
            keys += [key for key in shelf.sizes if not gone or key in needed]
            runs |= shelf.covered - uncovered
        keys += sorted(lacking, key=lambda key: _likeness(lacking[key]))
        contents = ((key, read(key) if key in lacking else archive.content(key)) for key in keys)
        yield from _packed(entries + new, contents, runs | covered)

    writer.change_shelves([shelf.id for shelf in rewritten], shelves())


def _likeness(entry: Entry) -> tuple[bool, str, str]:
    """Files of one kind compress best side by side."""
    return bool(entry.layout), splitext(entry.path)[1], entry.path


def _packed(
    entries: list[Entry], contents: Iterable[tuple[str, bytes]], covered: RunSet
) -> Iterator[tuple[bytes, bytes]]:
    held: dict[str, bytes] = {}
    size = 0
    for key, data in contents:
        if size >= MOST_BYTES:
            yield pack_shelf([], held, NO_RUNS)
            held, size = {}, 0
        held[key], size = data, size + len(data)
    if entries or held or covered:
        yield pack_shelf(entries, held, covered)


def forget(writer: Writer, runs: RunSet, with_events: bool = False) -> list[str]:
    """Drop the files of some runs, and `with_events` their lines of logs, before the runs go.

    Return the paths of the tar and zip files that stay, because other runs are in them too.
    """
    if not (runs and writer.state.is_archive):
        return []
    archive = Archive(writer.state)
    gone, new, contents = set(archive.entries(runs)), [], {}
    logs = [entry for entry in archive.entries() if entry.kind == LOG] if with_events else []
    prints = event_prints(writer.state, runs, lenient=True) if logs else {}
    for entry in logs if prints else ():
        data = archive.content(entry.key)
        if (rest := log_without(data, prints.__contains__)) != data:
            gone.add(entry)
            if rest is not None:
                contents[key_of(rest)] = rest
                new.append(entry._replace(key=key_of(rest), size=len(rest)))
    holders = {entry.key for entry in gone if entry.kind == HOLDER}
    stay = (
        {e.path for e in archive.entries() if e.key in holders and e not in gone} if holders else ()
    )
    shelve(writer, archive, new, contents.__getitem__, gone=gone, uncovered=runs)
    return sorted(stay)


def copy(writer: Writer, entries: list[Entry], read: Read, covered: RunSet) -> None:
    """Take in entries of another archive, less those that this one has."""
    archive = Archive(writer.state)
    known = {entry.identity for entry in archive.entries()}
    new = [entry for entry in entries if entry.identity not in known]
    shelve(writer, archive, new, read, covered)
