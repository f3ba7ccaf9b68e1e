"""What becomes of a run's files when the run is removed, replaced or updated.

Each function is called before the run itself changes, since files may be made from its documents.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from sgprov.change.archiving import logs
from sgprov.change.archiving.sharing import by_run, hand_on
from sgprov.change.archiving.shelving import Change, shelve
from sgprov.compress.runset import RunSet
from sgprov.errors import DamagedError, some_of
from sgprov.model.documents import FILE, FOLDER
from sgprov.reconstruct.kept_files import with_bytes
from sgprov.store.shelves import (
    HOLDER,
    IN_RECORD,
    LAID_OUT,
    NO_DOCUMENT,
    NO_RUN,
    RECORD,
    Archive,
    Entry,
    SourceKey,
    key_of,
)

if TYPE_CHECKING:
    from sgprov.store.writer import Writer


class Dropped(NamedTuple):
    """The paths of files that went, of logs that lost lines, and of tars and zips that stay."""

    files: list[str]
    logs: list[str]
    holders: list[str]


def named(entries: Iterable[Entry]) -> str:
    return some_of(_paths(entries))


def _paths(entries: Iterable[Entry]) -> list[str]:
    return sorted({entry.path for entry in entries if entry.kind not in (FOLDER, RECORD)})


def of_removed(writer: Writer, runs: RunSet, with_events: bool = True) -> Dropped:
    """Drop the files of some runs, and `with_events` their lines of the logs that they share."""
    if not (runs and writer.state.is_archive):
        return Dropped([], [], [])
    hand_on(writer, runs)
    if not with_events:
        logs.spell_out(writer, runs)
    archive, contents = Archive(writer.state), dict[str, bytes]()
    change = Change(contents.__getitem__, gone=set(archive.entries(runs)), uncovered=runs)
    files = _with_twins(archive, change.gone)
    change.gone.update(files)
    cut = logs.cut(archive, runs, contents) if with_events else {}
    change.new += filter(None, cut.values())
    change.gone.update(cut)
    holders = {entry.key for entry in files if entry.kind == HOLDER}
    staying = [e for e in archive.entries() if e.key in holders and e not in change.gone]
    shelve(writer, archive, change)
    return Dropped(_paths(_unshared(archive, files, change.gone)), _paths(cut), _paths(staying))


def _with_twins(archive: Archive, gone: Collection[Entry]) -> set[Entry]:
    """A later command may have found the very same file, and known of no run for it."""
    versions = {(entry.site, entry.version) for entry in gone}
    same = [entry for entry in archive.entries() if (entry.site, entry.version) in versions]
    owned = {(e.site, e.version) for e in same if e.run != NO_RUN and e not in gone}
    return {*gone, *(e for e in same if e.run == NO_RUN and (e.site, e.version) not in owned)}


def _unshared(archive: Archive, files: Collection[Entry], gone: Collection[Entry]) -> list[Entry]:
    """Leave out the files that another run has too, for those stay."""
    paths = {entry.path for entry in files}
    staying = {(e.site, e.version) for e in archive.entries() if e.path in paths and e not in gone}
    return [entry for entry in files if (entry.site, entry.version) not in staying]


def of_replaced(
    writer: Writer, sources: Mapping[int, frozenset[SourceKey]]
) -> dict[int, list[Entry]]:
    """Drop the files of runs that are replaced from some sources, and return those of each run.

    In any other source only its documents go. What lay beside them stays, as files of no run.
    """
    dropped: dict[int, list[Entry]] = defaultdict(list)
    if not (sources and writer.state.is_archive):
        return dropped
    hand_on(writer, runs := RunSet(sources))
    archive = Archive(writer.state)
    own = set(archive.entries(runs))
    going = {e for e in own if e.source_key in sources[e.run] or e.document != NO_DOCUMENT}
    left = [entry._replace(run=NO_RUN) for entry in sorted(own - going)]
    change = Change(new=left, gone=own | _with_twins(archive, going), uncovered=runs)
    shelve(writer, archive, change)
    for entry in _unshared(archive, going, change.gone):
        dropped[entry.run].append(entry)
    return dropped


def of_updated(writer: Writer, runs: RunSet, record: Callable[[int], Mapping[str, str]]) -> None:
    """The files of an earlier sight of a run stay. None can be made from its documents any more.

    `record` gives the texts that a run's record will have.
    """
    if not (runs and writer.state.is_archive):
        return
    archive, contents = Archive(writer.state), dict[str, bytes]()
    change = Change(contents.__getitem__, uncovered=runs)
    for entry, data in with_bytes(
        archive, (e for e in archive.entries(runs) if e.kind == LAID_OUT)
    ):
        if isinstance(data, DamagedError):
            raise data
        contents[entry.key] = data
        change.gone.add(entry)
        change.new.append(entry._replace(kind=FILE, layout=""))
    for run, own in by_run(e for e in archive.entries(runs) if e.kind == IN_RECORD).items():
        staying = {key_of(text.encode(errors="surrogateescape")) for text in record(run).values()}
        change.gone.update(overwritten := [entry for entry in own if entry.key not in staying])
        change.new += [entry._replace(kind=FILE) for entry in overwritten]
    shelve(writer, archive, change)
