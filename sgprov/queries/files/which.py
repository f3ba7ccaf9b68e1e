"""What made a file that lies on this machine."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence

from sgprov.compress.runset import RunSet, union
from sgprov.errors import InputError
from sgprov.queries.files.disk import ALGORITHMS, Hasher, Progress, holds_stripped
from sgprov.queries.files.doubts import Doubts
from sgprov.queries.results import Match, Rows
from sgprov.queries.snapshot import lookup
from sgprov.queries.snapshot.file_paths import FilePaths, ending_shared
from sgprov.queries.snapshot.instances import united, within
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.history.versions import Version, Versions
from sgprov.summarize.facts import EMPTY_CONTENT
from sgprov.summarize.terms import Fact

CONTENT, PATH, CHANGED, NONE = "content", "path", "changed", "none"
_SMALL = 16_000_000  # bytes that take less time to hash in every way than to ask which is needed


def which(
    snapshot: Snapshot, runs: RunSet, files: Sequence[str], progress: Progress | None
) -> Rows[Match]:
    if (gone := next((each for each in files if not os.path.exists(each)), None)) is not None:
        raise InputError("no such file; `sgprov log` takes a table, or a path that is gone", gone)
    for file in (each for each in files if not (os.path.isfile(each) or os.path.isdir(each))):
        raise InputError("is a pipe or a device; save it as a file", file)
    total = sum(os.path.getsize(file) for file in files if os.path.isfile(file))
    lengths = _lengths_in(snapshot) if total > _SMALL else ALGORITHMS.keys()
    hasher = Hasher(total, progress)
    finder = _Finder(snapshot, runs, hasher)
    rows = [
        row
        for file in files
        for row in finder.matches(
            file, hasher.hashes(file, lengths) if os.path.isfile(file) else None
        )
    ]
    return Rows(Match, rows, runs, gaps=finder.doubts.gaps())


def _lengths_in(snapshot: Snapshot) -> set[int]:
    columns = snapshot.columns
    every = (each for n in snapshot.graph.names for each in columns.fact_columns(n, Fact.CONTENT))
    with snapshot.state.decoding():
        return {
            len(text) for s, table, slot in every for text in s.distinct(table, slot)
        } & ALGORITHMS.keys()


class _Finder:
    def __init__(self, snapshot: Snapshot, runs: RunSet, hasher: Hasher) -> None:
        self._hasher = hasher
        self._snapshot, self._runs, self._versions = snapshot, runs, snapshot.index(Versions)
        self.doubts = Doubts(self._versions)

    def matches(self, file: str, hashes: set[str] | None) -> Iterator[Match]:
        """A folder has no `hashes`."""
        match, found = self._best(file, hashes)
        if not found:
            yield Match(file, NONE)
        for version in self._likeliest(file, found):
            self.doubts.look_at_version(version)
            if match == CONTENT and not self._versions.is_current(version):
                self._snapshot.selection.notes.append(f"{version.path} has since been replaced")
            step = self._versions.step_of(version)
            yield Match(file, match, version.path, version.content, version.run, step)

    def _best(self, file: str, hashes: set[str] | None) -> tuple[str, list[Version]]:
        """Its own path counts before an equal file elsewhere, and all empty files are equal."""
        snapshot, versions = self._snapshot, self._versions
        nearest = united(*snapshot.index(FilePaths).nearest(file).values())
        placed = self._in_its_project(file, versions.among(within(nearest, self._runs)))
        if hashes is None:
            return self._of_folder(file, placed)
        if equal := [v for v in placed if v.content in hashes or holds_stripped(versions, v, file)]:
            return CONTENT, self._last_of_each(equal)
        last = self._last_of_each(placed)
        if unhashed := [each for each in last if each.content is None]:
            return PATH, unhashed
        folder, around = ("", {}) if placed else snapshot.index(FilePaths).around(file)
        wholes = self._in_its_project(folder, versions.among(within(around, self._runs)))
        match, wholes = self._of_folder(folder, wholes)
        if wholes and match != CHANGED:
            return match, wholes
        found = (lookup.by_fact(snapshot, Fact.CONTENT, each) for each in hashes - EMPTY_CONTENT)
        holders = within(united(*found), self._runs)
        if equal := [each for each in versions.among(holders) if each.content in hashes]:
            return CONTENT, self._last_of_each(equal)
        if holders:
            run = max(union(holders.values()))
            snapshot.selection.notes.append(f"a step that failed in run {run} left {file}")
        return CHANGED, last or wholes

    def _of_folder(self, folder: str, placed: list[Version]) -> tuple[str, list[Version]]:
        told = {own: self._hasher.holds(folder, own) for own in {each.content for each in placed}}
        if equal := [each for each in placed if told[each.content]]:
            return CONTENT, self._last_of_each(equal)
        last = self._last_of_each(placed)
        return CHANGED if all(told[each.content] is False for each in last) else PATH, last

    def _in_its_project(self, file: str, found: list[Version]) -> list[Version]:
        """Keep the versions of the project in whose folder a file lies, if it lies in one."""
        path, records = os.path.realpath(file).replace(os.sep, "/"), self._versions.records
        own = {each.identity for each in found if path in records.texts(each.first, Fact.PLACE)}
        return [each for each in found if each.identity in own] or found

    def _last_of_each(self, found: list[Version]) -> list[Version]:
        """Each write at a path has replaced those before it."""
        own, last = set(found), list[Version]()
        for identity in dict.fromkeys(each.identity for each in found):
            latest = self._versions.latest(identity)
            every = [each for each in self._versions.history(identity) if each in own]
            last.append(latest if latest in own else every[-1])
        return last

    def _likeliest(self, file: str, found: list[Version]) -> list[Version]:
        """Of equal files, take those of the run in whose folder it lies, or else all, newest first.

        A run that was only given what another wrote did not make it.
        """
        path, name = os.path.abspath(file).replace(os.sep, "/"), self._snapshot.namer(self._runs)

        def is_here(version: Version) -> bool:
            runs = union(version.places.values()) & self._runs
            return any(f"/{name(run)}/" in path for run in runs)

        if len(found) > 1:
            found = [each for each in found if is_here(each)] or found
            longest = max(ending_shared(each.path, path) for each in found)
            found = [each for each in found if ending_shared(each.path, path) == longest]
            found = [each for each in found if each.maker is not None] or found
        position = self._versions.identities.position
        distinct = {each.key: each for each in found}.values()
        return sorted(distinct, key=lambda each: -position[(each.maker or each.first).run])
