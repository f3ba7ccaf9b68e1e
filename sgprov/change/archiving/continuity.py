"""Tell whether a source is one that the archive has.

A source is known by its place. But people use a place again, as when each month's results arrive in
`incoming/`, and two machines may have one path. Only the files can tell then. The sources that had
one place in turn are its eras.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NamedTuple

from sgprov.compress.runset import RunSet
from sgprov.model.documents import FILE, FOLDER
from sgprov.store.ledger import read_ledger
from sgprov.store.shelves import LOG, NO_RUN, RECORD, Entry, key_of
from sgprov.store.state import State

Eras = dict[int, list[Entry]]  # the entries of one place


class Fate(Enum):
    """What has become of a kept file, in a source that is offered."""

    SAME = auto()  # or it is a log, and has grown
    CHANGED = auto()
    GONE = auto()


Judge = Callable[[Entry], Fate]


class _Evidence(NamedTuple):
    """The fates of an era's files, counted by path."""

    of_runs: Counter[Fate]
    of_others: Counter[Fate]
    has_runs: bool

    @property
    def likeness(self) -> int:
        """Every folder may have the same README, so where there are runs only they count."""
        return (self.of_runs if self.has_runs else self.of_others)[Fate.SAME]

    @property
    def conflicts(self) -> int:
        """Count the files that would come back beside the provenance of something else."""
        orphans = self.of_others[Fate.GONE] if self.of_runs[Fate.CHANGED] else 0
        return self.of_others[Fate.CHANGED] + orphans

    @property
    def goes_on(self) -> bool:
        if self.has_runs:
            return not self.conflicts or self.likeness > self.of_runs[Fate.CHANGED]
        return self.likeness >= self.conflicts or self.of_others.total() == 1

    @property
    def is_back(self) -> bool:
        """An era that another has followed needs more: its runs, or else all of its files."""
        return self.goes_on and bool(self.likeness) and (self.has_runs or not self.conflicts)


def by_place(entries: Iterable[Entry]) -> dict[str, Eras]:
    found: dict[str, Eras] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        found[entry.source][entry.era].append(entry)
    return found


def newest_first(eras: Eras) -> list[int]:
    return sorted(eras, key=lambda era: max(entry.since for entry in eras[era]), reverse=True)


def runs_of_engines(state: State) -> RunSet:
    return RunSet(sighting.run for sighting in read_ledger(state).sightings)


def era_going_on(eras: Eras, judge: Judge, of_engines: RunSet) -> int | None:
    """Return the era that the offered files continue, or None if they are another source."""
    ranked = newest_first(eras)
    found = {era: _evidence(eras[era], judge, of_engines) for era in ranked}
    fitting = [e for e in ranked if (found[e].goes_on if e == ranked[0] else found[e].is_back)]
    return min(fitting, key=lambda e: (not found[e].likeness, found[e].conflicts), default=None)


def _evidence(entries: Iterable[Entry], judge: Judge, of_engines: RunSet) -> _Evidence:
    """Empty files prove no likeness. An engine overwrites its record as a matter of course."""
    versions: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.kind not in (FOLDER, RECORD):
            versions[entry.path].append(entry)
    of_runs, of_others, has_runs = Counter[Fate](), Counter[Fate](), False
    for own in versions.values():
        is_of_run = any(entry.run != NO_RUN or entry.kind == LOG for entry in own)
        has_runs |= is_of_run
        counts = of_runs if is_of_run else of_others
        if same := next((entry for entry in own if judge(entry) is Fate.SAME), None):
            counts[Fate.SAME] += 1 if same.size else 0
        elif not any(entry.run != NO_RUN and entry.run in of_engines for entry in own):
            counts[judge(own[0])] += 1
    return _Evidence(of_runs, of_others, has_runs)


def is_log(entry: Entry) -> bool:
    return entry.kind == LOG or (entry.kind == FILE and entry.path.endswith(".log"))


def has_grown(old: Entry, new: Entry, read: Callable[[str], bytes]) -> bool:
    """Tell whether a log is an earlier one with more at its end. `read` gives the new content."""
    is_longer_log = is_log(new) and old.kind in (FILE, LOG) and old.size < new.size
    return is_longer_log and key_of(read(new.key)[: old.size]) == old.key
