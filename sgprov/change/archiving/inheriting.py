"""Give the files that format 2 kept, which have no recorded source, to the sources that hold them.

They may be of several folders, and nothing says which is of which. So they stay together, and
whole, until every one of them has been archived again.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from sgprov.change.archiving import continuity
from sgprov.change.archiving.shelving import Change, shelve
from sgprov.compress.runset import RunSet
from sgprov.model.documents import FOLDER
from sgprov.reconstruct.log_layouts import content_of
from sgprov.store.shelves import NO_RUN, RECORD, UNRECORDED, Archive, Entry

if TYPE_CHECKING:
    from sgprov.store.writer import Writer


def hand_down(writer: Writer) -> None:
    archive = Archive(writer.state)
    unrecorded = continuity.by_place(e for e in archive.entries() if e.source == UNRECORDED)
    if not unrecorded:
        return
    recorded = defaultdict(list)
    for entry in archive.entries():
        if entry.source != UNRECORDED:
            recorded[entry.path].append(entry)
    change, of_engines = Change(), continuity.runs_of_engines(writer.state)
    for entries in unrecorded[UNRECORDED].values():
        if (moved := _with_heirs(entries, recorded, archive, of_engines)) is not None:
            change.gone.update(entries)
            change.new += moved
    shelve(writer, archive, change)


def _with_heirs(
    entries: Sequence[Entry],
    recorded: Mapping[str, Sequence[Entry]],
    archive: Archive,
    of_engines: RunSet,
) -> list[Entry] | None:
    """Return the entries that the heirs lack, as theirs, or None if some file has no heir.

    What an engine has overwritten cannot be archived again. It goes where the rest goes.
    """
    moved, overwritten, heirs = [], [], set()
    read = partial(content_of, archive)
    for entry in entries:
        if entry.kind == RECORD and not any(
            each.run == entry.run for each in recorded.get(entry.path, ())
        ):
            overwritten.append(entry)
            continue
        twins = [
            each
            for each in recorded.get(entry.path, ())
            if each.version == entry.version or continuity.has_grown(entry, each, read)
        ]
        heirs |= {each.source_key for each in twins if entry.run == each.run != NO_RUN}
        usable = [each for each in twins if each.content or not entry.content]
        if any(entry.run in (each.run, NO_RUN) for each in usable):
            continue
        if twins:
            moved.append(entry._replace(source=twins[0].source, era=twins[0].era))
        elif entry.kind == FOLDER or (entry.run != NO_RUN and entry.run in of_engines):
            overwritten.append(entry)
        else:
            return None
    if not overwritten:
        return moved
    shared = {entry.path for entry in overwritten if entry.kind not in (FOLDER, RECORD)}
    if len(heirs) != 1 or not shared <= recorded.keys():
        return None
    ((source, era),) = heirs
    return moved + [entry._replace(source=source, era=era) for entry in overwritten]
