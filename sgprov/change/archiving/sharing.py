"""Keep the entries that the runs of a project share in the right hands.

`sgprov.reconstruct.kept_records` says how they are shared.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING

from sgprov.change.admitting.directory import infos_of
from sgprov.change.archiving.shelving import Change, shelve
from sgprov.compress.runset import RunSet
from sgprov.errors import DamagedError
from sgprov.model.documents import FILE, is_record
from sgprov.reconstruct.kept_records import RecordEntries, as_part_of, mark_of
from sgprov.store.shelves import IN_RECORD, NO_RUN, RECORD, Archive, Entry, key_of

if TYPE_CHECKING:
    from sgprov.store.writer import Writer


def by_run(entries: Iterable[Entry]) -> dict[int, list[Entry]]:
    found = defaultdict(list)
    for entry in entries:
        found[entry.run].append(entry)
    return dict(sorted(found.items()))


def marks_in(entries: Iterable[Entry]) -> list[Entry]:
    return sorted((each for each in entries if each.kind == RECORD), key=lambda each: each.run)


def hand_on(writer: Writer, runs: RunSet) -> None:
    """Give each entry of runs that are about to change to the first other run that relies on it."""
    archive = Archive(writer.state)
    own = {entry for entry in archive.entries(runs) if entry.content}
    sources = {entry.source_key for entry in own}
    records, change = RecordEntries(archive), Change()
    for mark in marks_in(archive.entries()):
        if own and mark.run not in runs and mark.source_key in sources:
            with suppress(DamagedError):  # then it has no use for them
                taken = own.intersection(records.relied_on(mark))
                change.new += [as_part_of(mark, entry) for entry in sorted(taken)]
                change.gone |= taken
                own -= taken
    shelve(writer, archive, change)


def followed(archive: Archive, runs: RunSet) -> RunSet:
    """Return those of some runs whose entries another run may rely on."""
    marks = marks_in(archive.entries())
    return RunSet(
        own.run
        for own in marks
        if own.run in runs
        if any(
            other.source_key == own.source_key and (other.run > own.run or other.since > own.since)
            for other in marks
        )
    )


def for_some_runs(archive: Archive, entries: list[Entry]) -> list[Entry]:
    """Return the entries of some runs, with those of other runs that they rely on as their own."""
    records, found, taken = RecordEntries(archive), list(entries), set(entries)
    for mark in marks_in(entries):
        for entry in records.relied_on(mark):
            if entry not in taken:
                taken.add(entry)
                found.append(as_part_of(mark, entry))
    return found


def share_records(writer: Writer) -> None:
    """Take off the shelves what format 2 kept there for each run, though its record has it."""
    archive, change = Archive(writer.state), Change()
    unmarked = by_run(entry for entry in archive.entries() if entry.run != NO_RUN)
    infos = infos_of(writer.state, RunSet(unmarked))
    last: dict[tuple[str, int, str], Entry] = {}  # by its site
    for run, own in unmarked.items():
        if not is_record(infos[run].notes) or marks_in(own):
            continue
        keys = {path: key_of(data) for path, data in archive.record_of(run).items()}
        held = set(keys.values())
        recorded = [entry for entry in own if entry.kind == FILE and entry.key in held]
        change.gone.update(recorded)
        if (lead := _lead_of(recorded, keys)) is not None:
            change.new.append(mark_of(recorded[0], lead, infos[run].digest)._replace(document=0))
            alike = {
                e for e in recorded if last.get(e.site, e._replace(key=""))._replace(run=run) == e
            }
            last |= {entry.site: entry for entry in recorded}
            recorded = [entry for entry in recorded if entry not in alike]
        change.new += [entry._replace(kind=IN_RECORD) for entry in recorded]
    shelve(writer, archive, change)


def _lead_of(entries: list[Entry], keys: dict[str, str]) -> str | None:
    """Return the folder below which the entries are exactly the files of a record."""
    if len(entries) != len(keys) or len({(each.source_key, each.since) for each in entries}) != 1:
        return None
    lead = min(entry.path for entry in entries).removesuffix(min(keys))
    found = {entry.path: entry.key for entry in entries}
    return lead if found == {lead + path: key for path, key in keys.items()} else None
