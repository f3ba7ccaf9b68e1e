"""The states of a pipeline: the one on disk, and those of its commits."""

from __future__ import annotations

import hashlib
import os
import re
import subprocess
from collections.abc import Callable, Iterator
from contextlib import suppress

from sgprov.errors import InputError
from sgprov.ingest.engines.dvc.lock import LOCK, PIPELINE, Lock
from sgprov.ingest.engines.protocol import (
    Changes,
    Gathered,
    Identity,
    Likeness,
    Record,
    Tree,
)
from sgprov.ingest.engines.toolkit import tie
from sgprov.ingest.syntax import yaml_text
from sgprov.model.values import SECOND, time_text

_LISTING = re.compile(r"\b([0-9a-f]{2})([0-9a-f]{30}\.dir)\b")
_MOST_TIES = 8
_Read = Callable[[str], bytes | None]


def gather(tree: Tree, history: bool) -> Iterator[Gathered | InputError]:
    def on_disk(path: str) -> bytes | None:
        return tree.data(path) if tree.size(path) else None

    last: Gathered | InputError | None = None
    ties = _ties(tree) if tree.size(LOCK) or history else []
    for seconds, commit in _commits(tree) if history else ():

        def committed(path: str, commit: str = commit) -> bytes | None:
            return _git(tree, "cat-file", "blob", f"{commit}:./{path}")

        if committed(LOCK):
            facts = {"commit": commit, "time": time_text(int(seconds) * SECOND)}
            yield (last := _snapshot(tree, commit[:10], committed, facts, ties))
    if lock := on_disk(LOCK):
        present = _snapshot(tree, hashlib.sha256(lock).hexdigest()[:10], on_disk, {}, ties)
        if not _is_committed(present, last):
            yield present


def _is_committed(present: Gathered | InputError, last: Gathered | InputError | None) -> bool:
    """Metrics that are in DVC's cache are on disk, and in no commit."""
    if not (isinstance(present, Gathered) and isinstance(last, Gathered)):
        return False
    return Changes.between(last.made, present.made).altered <= {PIPELINE}


def _root(tree: Tree) -> str | None:
    """Return the way up to the folder that has `.dvc`."""
    levels = os.path.realpath(tree.disk).count(os.sep) if tree.disk else 0
    ups = ("../" * depth for depth in range(levels + 1))
    return next((up for up in ups if tree.names(up + ".dvc")), None)


def _ties(tree: Tree) -> list[str]:
    """A pipeline is one project in every clone of its repository. Without git, some entries of
    the run cache stand for that, since they go with a folder that is moved."""
    if (root := _root(tree)) is None:
        return []
    parts = os.path.realpath(tree.disk).split(os.sep) if tree.disk else []
    inside = "/".join(parts[len(parts) - root.count("/") :])
    with suppress(InputError):
        if firsts := _git(tree, "rev-list", "--max-parents=0", "HEAD"):
            prefix = os.fsdecode(_git(tree, "rev-parse", "--show-prefix") or b"")
            return [tie(first, prefix) for first in firsts.decode().split()[-_MOST_TIES:]]
    entries = (path.removeprefix(root) for path in tree.files_below(root + ".dvc/cache/runs"))
    return sorted(tie(path, inside) for path in entries)[:_MOST_TIES]


def _git(tree: Tree, *arguments: str) -> bytes | None:
    """These commands of git only read its objects, and run nothing that a repository configures."""
    if tree.disk is None:
        raise InputError("--git-history needs a checkout, not an archive", LOCK)
    try:
        done = subprocess.run(
            ["git", "-C", tree.disk, *arguments],
            capture_output=True,
            env=os.environ | {"GIT_NO_LAZY_FETCH": "1"},
        )
    except OSError as error:
        raise InputError(f"--git-history needs git: {error.strerror}", LOCK) from error
    return None if done.returncode else done.stdout


def _commits(tree: Tree) -> list[list[str]]:
    listed = _git(tree, "rev-list", "--reverse", "--timestamp", "HEAD", "--", LOCK)
    if listed is None:
        raise InputError("--git-history needs a git repository with a commit", LOCK)
    return [line.split() for line in listed.decode().splitlines()]


def _snapshot(
    tree: Tree, name: str, read: _Read, facts: dict[str, str], ties: list[str]
) -> Gathered | InputError:
    def text(data: bytes) -> str:
        return data.decode(errors="surrogateescape")

    files = {path: text(data) for path in (LOCK, PIPELINE) if (data := read(path))}
    root = _root(tree) or ""
    for folder, file in set(_LISTING.findall(files[LOCK])):
        for path in (f".dvc/cache/files/md5/{folder}/{file}", f".dvc/cache/{folder}/{file}"):
            if tree.size(root + path):
                files[path] = tree.text(root + path)
    notices = []
    try:
        try:
            metrics = Lock(files).metrics()
        except InputError as error:
            if error.file != PIPELINE:
                raise
            del files[PIPELINE]
            metrics = {}
            cause = f"{error.cause}; the lock was read without it, and so without metrics"
            notices.append(InputError(cause, PIPELINE, error.line))
    except InputError as error:
        where = f" (in commit {name})" if facts else ""
        return InputError(error.cause + where, error.file, error.line)
    for path, wanted in metrics.items():
        try:
            if path.startswith(("/", "..")):
                raise InputError("lies outside the pipeline's folder", path)
            data = read(path)
            # The file may have been written again since.
            if data and wanted in (None, hashlib.md5(data, usedforsecurity=False).hexdigest()):
                files[path] = text(data)
                yaml_text.parse(files[path], path)
        except InputError as error:
            notices.append(
                InputError(f"{error.cause}; its metrics were not read", path, error.line)
            )
    originals = [] if facts else [path for path in files if tree.size(path)]
    return Gathered(name, [], files, facts, originals=originals, ties=ties, notices=notices)


def identify(record: Record) -> Identity:
    """A lock that is not committed has nothing but its content to tell it by."""
    return Identity(record.facts.get("commit", ""), start=record.facts.get("time", ""))


def compare(stored: Record, offered: Record) -> Likeness:
    """Metrics and listings come and go with the cache, while the lock stays."""
    lost, gained, altered = Changes.between(stored.files, offered.files)
    if altered or (lost and gained):
        return Likeness.OTHER
    return Likeness.GREW if gained else Likeness.BEHIND if lost else Likeness.SAME
