"""Tell whether a source is one that the archive has.

A source is known by its place. But people use a place again, as when each month's results arrive in
`incoming/`, and format 2 recorded no place at all. In both cases only the files can tell.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from sgprov.model.documents import FOLDER
from sgprov.store.shelves import LOG, NO_RUN, UNRECORDED, Entry

Eras = dict[int, list[Entry]]  # the entries of one place


class Evidence(NamedTuple):
    """How the files that are offered stand to a source's, counted by the paths that both have."""

    same: int
    same_of_runs: int  # those among them that belong to a run, or hold events
    contrary: int  # files of no run that differ. An engine overwrites its own as a matter of course


# Tells whether the offered file at an entry's path is that entry, or None if there is no such file.
Judge = Callable[[Entry], bool | None]


def by_place(entries: Iterable[Entry]) -> dict[str, Eras]:
    found: dict[str, Eras] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        found[entry.source][entry.era].append(entry)
    return found


def newest_first(eras: Eras) -> list[int]:
    return sorted(eras, key=lambda era: max(entry.since for entry in eras[era]), reverse=True)


def evidence(entries: Iterable[Entry], judge: Judge, is_one_enough: bool = False) -> Evidence:
    """Empty files and folders are alike everywhere, and prove nothing."""
    versions: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.kind != FOLDER:
            versions[entry.path].append(entry)
    same = same_of_runs = contrary = 0
    for own in versions.values():
        verdicts = [judge(entry) for entry in own]
        is_of_run = any(entry.run != NO_RUN or entry.kind == LOG for entry in own)
        if any(verdict and entry.size for entry, verdict in zip(own, verdicts, strict=True)):
            same, same_of_runs = same + 1, same_of_runs + is_of_run
            if is_one_enough:
                break
        elif verdicts[0] is False and not any(verdicts) and not is_of_run:
            contrary += 1
    return Evidence(same, same_of_runs, contrary)


def known_era(eras: Eras, judge: Judge) -> int | None:
    """Return the era that goes on at a place, or None if other files have taken it over."""
    ranked = newest_first(eras)
    found = {era: evidence(eras[era], judge, is_one_enough=True) for era in ranked}
    if alike := [era for era in ranked if found[era].same]:
        return alike[0]
    is_one_file = len({entry.path for entry in eras[ranked[0]] if entry.kind != FOLDER}) == 1
    return ranked[0] if is_one_file or not found[ranked[0]].contrary else None


def inherited_era(places: Mapping[str, Eras], judge: Judge) -> int | None:
    """Return the era of the files with no recorded source, if some of them came from here."""
    for era, entries in places.get(UNRECORDED, {}).items():
        found = evidence(entries, judge)
        if found.same > found.contrary and (found.same_of_runs or not _has_runs(entries)):
            return era
    return None


def _has_runs(entries: Sequence[Entry]) -> bool:
    return any(entry.run != NO_RUN or entry.kind == LOG for entry in entries)
