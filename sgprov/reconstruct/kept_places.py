"""Where each file of an archive comes back. `reconstruct` writes by this plan, and `verify` judges
by it, so the one approves only what the other does.

Each source has a folder of its own, or the whole output if it is the only one. There, the present
version of each file lies at its own path. A run whose files were overwritten comes back whole under
its name, and any other earlier version gets `~2`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from sgprov.compress.runset import RunSet
from sgprov.ingest.formats.extensions import ARCHIVE_SUFFIX
from sgprov.model.documents import FOLDER
from sgprov.model.projects import tell_apart
from sgprov.reconstruct.free_paths import Paths
from sgprov.reconstruct.rebuild import names_of
from sgprov.store.shelves import NO_RUN, UNRECORDED, Entry, SourceKey
from sgprov.store.state import State

_UNRECORDED_NAME = "earlier"


@dataclass(slots=True)
class Placement:
    """`places` has the entries that are written, and those that would be if they had been kept.

    `folders` has the folder of each source, with a slash after it, the newest at each place first.
    `paths` knows what is taken.
    """

    places: dict[Entry, str] = field(default_factory=dict)
    folders: dict[SourceKey, str] = field(default_factory=dict)
    paths: Paths = field(default_factory=Paths)


def run_namer(state: State, runs: RunSet) -> Callable[[int], str]:
    """A run whose block is lost still has files, which need a folder."""
    names = names_of(state, runs)
    return lambda run: names.get(run, f"run{run}")


def placement(entries: Iterable[Entry], name: Callable[[int], str]) -> Placement:
    """`name` gives the name of a run."""
    found, sources = Placement(), defaultdict[SourceKey, list[Entry]](list)
    for entry in entries:
        sources[entry.source_key].append(entry)
    spelled = [ARCHIVE_SUFFIX.sub("", place) or _UNRECORDED_NAME for place, _ in sources]
    names = dict(zip(sources, tell_apart(spelled), strict=True))
    is_one_place = len({place for place, _ in sources}) == 1
    newest_first = sorted(sources, key=lambda key: -max(entry.since for entry in sources[key]))
    for key in sorted(newest_first, key=lambda key: (names[key].count("/"), key[0])):
        if not is_one_place:
            lead, paths = found.paths.reserve(names[key]) + "/", Paths()
        elif found.folders:
            lead, paths = (
                found.paths.reserve(f"{names[key]}~{len(found.folders) + 1}") + "/",
                Paths(),
            )
        else:
            lead, paths = "", found.paths
        found.folders[key] = lead
        staying, displaced = _split(sources[key], key[0] == UNRECORDED)
        found.places |= _placed(staying, lead, paths)
        # A run called `a/b` must not be shut out by one called `a`, nor the reverse.
        for run in sorted(displaced, key=lambda run: (-name(run).count("/"), run)):
            folder = paths.reserve(name(run) + ("~earlier" if paths.has(name(run)) else ""))
            found.places |= _placed(displaced[run], f"{lead}{folder}/", Paths())
    return found


def _split(
    entries: Sequence[Entry], is_undated: bool
) -> tuple[list[Entry], dict[int, list[Entry]]]:
    """Set apart the runs that had a file where another lies now.

    Format 2 does not say which of two runs came later, so there both are set apart.
    """
    present: dict[str, Entry] = {}
    of_runs: dict[str, dict[int, Entry]] = defaultdict(dict)
    latest: dict[int, int] = {}
    for entry in sorted(entries, key=lambda each: each.age):
        present[entry.path] = entry
        if entry.run != NO_RUN:
            of_runs[entry.path][entry.run], latest[entry.run] = entry, entry.since
    overwritten: set[int] = set()
    for path, own in of_runs.items():
        if is_undated:
            overwritten.update(own if len({each.version for each in own.values()}) > 1 else ())
            continue
        now = present[path]
        overwritten.update(
            run
            for run, each in own.items()
            if each.version != now.version and latest[run] <= now.since
        )
    displaced: dict[int, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.run in overwritten:
            displaced[entry.run].append(entry)
    return [entry for entry in entries if entry.run not in overwritten], displaced


def _placed(entries: Iterable[Entry], lead: str, paths: Paths) -> dict[Entry, str]:
    """Present versions choose first, and of those the newest, for a file may follow a folder."""
    distinct: dict[tuple[str, tuple[str, str]], Entry] = {}
    for entry in sorted(entries, key=lambda each: each.age, reverse=True):
        known = distinct.setdefault((entry.path, entry.version), entry)
        if entry.content and not known.content:
            distinct[entry.path, entry.version] = entry
    present: dict[str, Entry] = {}
    earlier = [
        entry for entry in distinct.values() if present.setdefault(entry.path, entry) != entry
    ]
    first = sorted(present.values(), key=lambda each: (-each.since, each.kind != FOLDER))
    return {e: lead + paths.claim(e.path, e.kind != FOLDER) for e in (*first, *earlier)}
