"""Find the entries of a lock that changed while their stage was frozen, and so could not run.

`dvc commit` writes such an entry, and so does `dvc repro` when the command has changed.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain, pairwise
from typing import NamedTuple

from sgprov.errors import InputError
from sgprov.ingest.engines.dvc.lock import LOCK, PIPELINE, LockedStage
from sgprov.ingest.engines.dvc.project import Circumstances, Project
from sgprov.ingest.engines.dvc.repository import Repository


class _Entry(NamedTuple):
    locked: LockedStage
    is_frozen: bool


class Freezes:
    """It looks back through the commits of a repository."""

    def __init__(self, repository: Repository) -> None:
        self._repository = repository
        self._changes: dict[tuple[str, str], list[str]] = {}  # by a commit and a lock
        self._known: dict[tuple[str, str], dict[str, _Entry]] = {}

    @cached_property
    def _was_any_frozen(self) -> bool:
        return self._repository.has_mentioned("frozen:", PIPELINE)

    def not_run(self, project: Project, commit: str) -> Iterator[str]:
        """Yield the addresses of such stages. `commit` is the project's, or the last before it."""
        for address, entries in self._entries_back(project, commit):
            for new, old in pairwise(entries):
                if not (new and old and new.locked == old.locked):
                    if new and old and new.is_frozen and old.is_frozen:
                        yield address
                    break

    def frozen_later(self, project: Project, commit: str) -> Iterator[str]:
        """Yield the frozen stages that had their present entry before they were frozen."""
        for address, entries in self._entries_back(project, commit):
            if (present := next(entries)) and present.is_frozen:
                for old in entries:
                    if not (old and old.locked == present.locked):
                        break
                    if not old.is_frozen:
                        yield address
                        break

    def unknown(self, project: Project, commit: str) -> Iterator[str]:
        """Yield the frozen stages of which no commit shows that they ever were not."""
        for address, entries in self._entries_back(project, commit):
            present = next(entries)
            if present and present.is_frozen and all(old.is_frozen for old in entries if old):
                yield address

    def _entries_back(
        self, project: Project, commit: str
    ) -> Iterator[tuple[str, Iterator[_Entry | None]]]:
        """Yield each stage's address, with its present entry and then those of earlier commits."""
        present = _entries(project)
        if not ((present and self._was_any_frozen) or any(e.is_frozen for e in present.values())):
            return
        for stage in (each for each in project.stages if each.address in present):
            lock, address = stage.origin, stage.address
            if (commit, lock) not in self._changes:
                paths = [lock, _pipeline_of(lock)]
                self._changes[commit, lock] = self._repository.changing(paths, commit)
            earlier = (self._at(each, lock).get(address) for each in self._changes[commit, lock])
            yield address, chain([present[address]], earlier)

    def _at(self, commit: str, lock: str) -> dict[str, _Entry]:
        if (commit, lock) not in self._known:
            self._known[commit, lock] = {}
            read = partial(self._text, commit)
            files = {path: text for path in (lock, _pipeline_of(lock)) if (text := read(path))}
            with suppress(InputError):  # that is said when the commit itself is read
                self._known[commit, lock] = _entries(Project(files, Circumstances(), read))
        return self._known[commit, lock]

    def _text(self, commit: str, path: str) -> str:
        return (self._repository.read(commit, path) or b"").decode(errors="surrogateescape")


def _pipeline_of(lock: str) -> str:
    return lock.removesuffix(LOCK) + PIPELINE


def _entries(project: Project) -> dict[str, _Entry]:
    declared = project.declared
    return {
        stage.address: _Entry(stage.locked, declared[stage.address].is_frozen)
        for stage in project.stages
        if stage.address in declared
    }
