"""The states of a project: the one on disk, and those of its commits and experiments."""

from __future__ import annotations

import hashlib
import os
import posixpath
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial

from sgprov.errors import InputError, NoRunError
from sgprov.ingest.engines.dvc.cache import Cache
from sgprov.ingest.engines.dvc.frozen import Freezes
from sgprov.ingest.engines.dvc.lock import LOCK, PIPELINE, TRACKED, is_recording
from sgprov.ingest.engines.dvc.project import Circumstances, Project
from sgprov.ingest.engines.dvc.repository import Commit, Repository
from sgprov.ingest.engines.dvc.snapshots import Snapshots, recordings_below
from sgprov.ingest.engines.protocol import (
    Changes,
    Gathered,
    Identity,
    Likeness,
    Record,
    Traced,
    Tree,
)
from sgprov.ingest.engines.toolkit import tie
from sgprov.model.values import SECOND, time_text

_MOST_TIES = 8


def gather(tree: Tree, history: bool) -> Iterator[Gathered | Traced | InputError]:
    folder, last = _Folder(tree), None
    experiments = folder.repository.experiments() if folder.repository else []
    for last in folder.committed(experiments) if history else ():
        yield last
    present = folder.on_disk()
    is_told = _is_same_state(present, last)
    applied = [each for each in experiments if folder.is_on_disk(each)][-1:]
    for commit in (*(each for each in experiments if each not in applied), *applied):
        if any(map(is_recording, folder.files_of(commit))):
            yield Traced(Identity(commit.id), partial(folder.at, commit, commit not in applied))
    if present is not None and not (is_told and not applied):
        yield present


def _is_same_state(one: Gathered | InputError | None, other: Gathered | InputError | None) -> bool:
    """Metrics that no stage declares may be on disk, and in no commit."""
    if not (isinstance(one, Gathered) and isinstance(other, Gathered)):
        return False
    lost, gained, altered = Changes.between(one.made, other.made)
    return all(map(_is_pipeline, altered)) and not any(map(is_recording, lost | gained))


def _is_pipeline(path: str) -> bool:
    return posixpath.basename(path) == PIPELINE


class _Folder:
    """The top of a project, or a folder in it that has a lock and is read by itself."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        levels = os.path.realpath(tree.disk).count(os.sep) if tree.disk else 0
        ups = ("../" * depth for depth in range(levels + 1))
        self._root = next((up for up in ups if tree.names(up + TRACKED)), None)
        self._cache = Cache(tree, self._root or "")
        parts = os.path.realpath(tree.disk).split(os.sep) if tree.disk else []
        self._inside = "/".join(parts[len(parts) - (self._root or "").count("/") :])
        self._paths = list(recordings_below(tree, "")) if self._root == "" else [LOCK]
        freezes = Freezes(self.repository) if self.repository else None
        self._snapshots = Snapshots(tree, self._cache, freezes, self._root or "", self._inside)
        self._read = self._snapshots.on_disk

    @cached_property
    def repository(self) -> Repository | None:
        with suppress(InputError):  # there is no git
            if self._tree.disk is not None and self._root is not None:
                return Repository(self._tree.disk, self._paths)
        return None

    @cached_property
    def _ties(self) -> list[str]:
        """A project is one in every clone of its repository, and at every place that it had there.
        Without git, some entries of the run cache stand for that: they move with the folder."""
        if self._root is None:
            return []
        # A pipeline may have been summarized by itself.
        folders = {"", *(path.removesuffix(LOCK) for path in self._paths if path.endswith(LOCK))}
        if self.repository and (firsts := self.repository.first_commits[-_MOST_TIES:]):
            places = [lead + own for lead in self.repository.leads for own in sorted(folders)]
            ties = [tie(first, place) for first in firsts for place in places[:_MOST_TIES]]
            return ties + self._places(self.repository.leads[1:_MOST_TIES])
        entries = (path.removeprefix(self._root) for path in self._cache.run_entries)
        ties = sorted(tie(path, self._inside) for path in entries)[:_MOST_TIES]
        return ties + self._places(self.repository.leads if self.repository else [])

    def _places(self, leads: list[str]) -> list[str]:
        """These tie a state from before the first commit to a folder that has since been moved."""
        if not (leads and self.repository and self._tree.disk):
            return []
        here = os.path.realpath(self._tree.disk).replace(os.sep, "/") + "/"
        return [tie("place", here.removesuffix(self.repository.leads[0]) + lead) for lead in leads]

    def on_disk(self) -> Gathered | InputError | None:
        if not (paths := [path for path in self._paths if self._tree.size(path)]):
            return None
        name = hashlib.sha256(b"".join(map(self._tree.data, paths))).hexdigest()[:10]
        found = self._snapshots.state(name, paths, self._read)
        if isinstance(found, Gathered):
            found.ties = self._ties
            found.originals = [path for path in found.made if self._tree.size(path)]
        return found

    def committed(self, experiments: list[Commit]) -> Iterator[Gathered | InputError]:
        """A commit that only keeps an experiment is that one, which then leaves `experiments`."""
        if self._tree.disk is None:
            raise InputError("--git-history needs a checkout, not an archive", LOCK)
        self.repository = repository = self.repository or Repository(self._tree.disk, self._paths)
        if not repository.first_commits:
            raise InputError("--git-history needs a git repository with a commit", LOCK)
        if repository.is_shallow:
            cause = (
                "is a shallow clone, which lacks earlier commits; `git fetch --unshallow` gets them"
            )
            yield NoRunError(cause, "")
        states = [(repository.record_of(each.id), each) for each in experiments]
        for commit in filter(self.files_of, repository.commits()):
            own = repository.record_of(commit.id)
            same = (e for state, e in states if state == own and e.seconds <= commit.seconds)
            if kept := next((each for each in same if each in experiments), None):
                experiments.remove(kept)
            yield self.at(kept or commit, is_aside=False)

    def files_of(self, commit: Commit) -> list[str]:
        assert self.repository is not None
        paths = filter(is_recording, self.repository.files_of(commit.id))
        return [path for path in paths if self._root == "" or path == LOCK]

    def is_on_disk(self, commit: Commit) -> bool:
        repository, paths = self.repository, self.files_of(commit)
        assert repository is not None
        is_alike = (repository.read(commit.id, path) == self._read(path) for path in paths)
        return set(paths) == set(self._paths) and all(is_alike)

    def at(self, commit: Commit, is_aside: bool) -> Gathered | InputError:
        assert self.repository is not None
        paths, blobs = self.files_of(commit), self.repository.files_of(commit.id)
        self.repository.fetch([blobs[path] for path in paths])
        name = commit.experiment or commit.id[:10]
        read = partial(self.repository.read, commit.id)
        found = self._snapshots.state(name, paths, read, commit.id)
        if isinstance(found, InputError):
            return InputError(f"{found.cause} (in commit {name})", found.file, found.line)
        found.facts |= {"commit": commit.id, "time": time_text(commit.seconds * SECOND)}
        found.ties, found.is_aside = self._ties, is_aside
        return found


def identify(record: Record) -> Identity:
    """A state that is not committed has nothing but its content to tell it by."""
    return Identity(record.facts.get("commit", ""), start=record.facts.get("time", ""))


def compare(stored: Record, offered: Record) -> Likeness:
    """Metrics and listings come and go with the cache, while the locks stay."""
    lost, gained, altered = Changes.between(stored.files, offered.files)
    if any(map(is_recording, lost | gained)):
        return Likeness.OTHER
    if ("commit" in stored.facts) != ("commit" in offered.facts):
        if altered and all(map(_is_pipeline, altered)) and _left(stored) == _left(offered):
            return Likeness.BEHIND  # its pipeline was edited between the run and the commit
    elif not (lost or gained or altered) and _left(stored) != _left(offered):
        return Likeness.OTHER
    if altered or (lost and gained):
        return Likeness.OTHER
    return Likeness.GREW if gained else Likeness.BEHIND if lost else Likeness.SAME


def _left(record: Record) -> set[str]:
    return {stage.address for stage in Project(record.files, Circumstances.of(record.facts)).left}
