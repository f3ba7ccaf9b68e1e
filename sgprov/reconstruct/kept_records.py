"""The files that an engine's run has in an archive, without an entry for each.

A project's record is thousands of files, of which an invocation changes a few. So such a run has
one entry of the kind RECORD: its mark. The mark's path leads to the working directory, and it
stands for every file of the record. A version of a file has an entry only in the first run that had
it, for its time and its mode. The path and the bytes are in the record itself.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from sgprov.errors import DamagedError
from sgprov.store.shelves import IN_RECORD, NO_RUN, RECORD, Archive, Entry, key_of


class RecordEntries:
    """`unreadable` are the marks of runs whose record a salvaged summary lacks."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._versions: dict[tuple[tuple[str, int, str], str], list[Entry]] | None = None
        self.unreadable: list[Entry] = []

    def relied_on(self, mark: Entry) -> Iterator[Entry]:
        """Yield the entry that describes each file of a run. It may be another run's."""
        if self._versions is None:
            self._versions = defaultdict(list)
            for entry in sorted(self._archive.entries(), key=_order):
                if entry.run != NO_RUN and entry.content:
                    self._versions[entry.site, entry.key].append(entry)
        try:
            files = self._archive.record_of(mark.run)
        except DamagedError:
            if self._archive.state.salvage is None:
                raise
            self.unreadable.append(mark)
            return
        for path, data in files.items():
            site, key = (*mark.source_key, mark.path + path), key_of(data)
            if versions := self._versions.get((site, key)):
                yield next((v for v in versions[::-1] if _order(v) <= _order(mark)), versions[0])
            else:
                yield mark._replace(path=site[2], kind=IN_RECORD, key=key, size=len(data))

    def spelled_out(self, entries: Iterable[Entry]) -> list[Entry]:
        """Put an entry for each of its files in the place of each mark."""
        listed = list(entries)
        found = dict.fromkeys(entry for entry in listed if entry.kind != RECORD)
        for mark in sorted((each for each in listed if each.kind == RECORD), key=lambda e: e.run):
            for entry in self.relied_on(mark):
                if entry.run == mark.run:
                    found.pop(entry, None)
                found[as_part_of(mark, entry)._replace(since=mark.since)] = None
        return list(found)


def mark_of(like: Entry, lead: str, digest: bytes) -> Entry:
    """Return the mark of the run that has an entry. `lead` is empty, or ends in a slash."""
    return like._replace(
        path=lead, kind=RECORD, key=digest.hex(), size=0, is_executable=0, modified=0
    )


def as_part_of(mark: Entry, entry: Entry) -> Entry:
    return entry._replace(kind=IN_RECORD, layout="", run=mark.run, document=mark.document)


def _order(entry: Entry) -> tuple[int, int]:
    """Format 2 has no `since`."""
    return entry.since, entry.run
