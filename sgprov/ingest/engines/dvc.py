"""DVC's `dvc.lock`, with `dvc.yaml`, the listings of directories, and the metrics.

A lock holds no times and no outcomes. After a partial `dvc repro`, a stage may have read an older
version of a path than its producer wrote, so files are joined by path and hash together.
"""

from __future__ import annotations

import hashlib
import os
import posixpath
import re
import subprocess
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from sgprov.errors import InputError
from sgprov.ingest.engines.records import (
    Changes,
    Engine,
    Facts,
    Files,
    Gathered,
    Identity,
    Likeness,
    Record,
    Tree,
    leaves,
    parsed,
    port_of,
    tie,
)
from sgprov.ingest.syntax import yaml_text
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import GapKind
from sgprov.model.parts import Data, Overview, Parameter, Ref, Step
from sgprov.model.values import SECOND, time_text

_LOCK, _PIPELINE, _SCHEMA = "dvc.lock", "dvc.yaml", "2.0"
_LISTING = re.compile(r"\b([0-9a-f]{2})([0-9a-f]{30}\.dir)\b")
_LARGEST_METRICS = 1 << 20
_MOST_TIES = 8
_Read = Callable[[str], bytes | None]


def gather(tree: Tree, history: bool) -> Iterator[Gathered | InputError]:
    def on_disk(path: str) -> bytes | None:
        size = tree.size(path)
        return tree.data(path) if size and (size <= _LARGEST_METRICS or path == _LOCK) else None

    last: Gathered | InputError | None = None
    ties = _ties(tree) if tree.size(_LOCK) or history else []
    for seconds, commit in _commits(tree) if history else ():

        def committed(path: str, commit: str = commit) -> bytes | None:
            return _git(tree, "cat-file", "blob", f"{commit}:./{path}")

        if committed(_LOCK):
            facts = {"commit": commit, "time": time_text(int(seconds) * SECOND)}
            yield (last := _snapshot(tree, commit[:10], committed, facts, ties))
    if lock := on_disk(_LOCK):
        present = _snapshot(tree, hashlib.sha256(lock).hexdigest()[:10], on_disk, {}, ties)
        if not _is_committed(present, last):
            yield present


def _is_committed(present: Gathered | InputError, last: Gathered | InputError | None) -> bool:
    """Metrics that are in DVC's cache are on disk, and in no commit."""
    if not (isinstance(present, Gathered) and isinstance(last, Gathered)):
        return False
    return Changes.between(last.made, present.made).altered <= {_PIPELINE}


def _root(tree: Tree) -> str | None:
    """Return the way up to the folder that has `.dvc`."""
    ups = ("../" * depth for depth in range(12))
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
        raise InputError("--git-history needs a checkout, not an archive", _LOCK)
    try:
        done = subprocess.run(
            ["git", "-C", tree.disk, *arguments],
            capture_output=True,
            env=os.environ | {"GIT_NO_LAZY_FETCH": "1"},
        )
    except OSError as error:
        raise InputError(f"--git-history needs git: {error.strerror}", _LOCK) from error
    return None if done.returncode else done.stdout


def _commits(tree: Tree) -> list[list[str]]:
    listed = _git(tree, "rev-list", "--reverse", "--timestamp", "HEAD", "--", _LOCK)
    if listed is None:
        raise InputError("--git-history needs a git repository with a commit", _LOCK)
    return [line.split() for line in listed.decode().splitlines()]


def _snapshot(
    tree: Tree, name: str, read: _Read, facts: dict[str, str], ties: list[str]
) -> Gathered | InputError:
    def text(data: bytes) -> str:
        return data.decode(errors="surrogateescape")

    files = {path: text(data) for path in (_LOCK, _PIPELINE) if (data := read(path))}
    root = _root(tree) or ""
    for folder, file in set(_LISTING.findall(files[_LOCK])):
        for path in (f".dvc/cache/files/md5/{folder}/{file}", f".dvc/cache/{folder}/{file}"):
            if tree.size(root + path):
                files[path] = tree.text(root + path)
    try:
        for path, wanted in _metrics(_Lock(files)).items():
            data = read(path) if not path.startswith(("/", "..")) else None
            # The file may have been written again since.
            if data and wanted in (None, hashlib.md5(data, usedforsecurity=False).hexdigest()):
                files[path] = text(data)
    except InputError as error:
        return InputError(
            error.cause + f" (in commit {name})" * bool(facts), error.file, error.line
        )
    except (AttributeError, TypeError, KeyError):
        return InputError("is not a lock file as DVC writes it", _LOCK)
    originals = [] if facts else [path for path in files if tree.size(path)]
    return Gathered(name, [], files, facts, originals=originals, ties=ties)


class _Lock:
    def __init__(self, files: Files) -> None:
        lock = yaml_text.parse(files[_LOCK], _LOCK)
        if (schema := lock.get("schema")) != _SCHEMA:
            cause = f"has schema {schema or '1'}; only {_SCHEMA} is read, as DVC 2 and 3 write it"
            raise InputError(cause, _LOCK)
        self.stages: dict[str, Any] = lock.get("stages") or {}
        self.pipeline = yaml_text.parse(files.get(_PIPELINE, ""), _PIPELINE) or {}

    def declared(self, stage: str) -> dict[str, Any]:
        own = (self.pipeline.get("stages") or {}).get(stage.partition("@")[0]) or {}
        return dict(own.get("do", own))

    def filled(self, stage: str, template: str) -> str:
        """Of the variables of a template, a lock tells only the item."""
        return re.sub(r"\$\{\s*(?:item|key)\s*\}", lambda _: stage.partition("@")[2], template)

    def path(self, stage: str, path: str) -> str:
        folder = self.filled(stage, self.declared(stage).get("wdir", ""))
        return path if "://" in path else posixpath.normpath(posixpath.join(folder, path))

    def entries(self, stage: str, side: str) -> Iterator[tuple[str, str, dict[str, Any]]]:
        """Yield the path, the hash and the whole entry of each dependency or output."""
        for entry in self.stages[stage].get(side) or ():
            version = next(
                (entry[k] for k in ("md5", "etag", "checksum", "version_id") if k in entry), ""
            )
            yield self.path(stage, entry["path"]), version, entry


def _metrics(lock: _Lock) -> dict[str, str | None]:
    def paths(listed: Any) -> list[str]:
        return [each if isinstance(each, str) else next(iter(each)) for each in listed or ()]

    hashes = {path: own for stage in lock.stages for path, own, _ in lock.entries(stage, "outs")}
    found = [posixpath.normpath(path) for path in paths(lock.pipeline.get("metrics"))]
    for stage in lock.stages:
        listed = paths(lock.declared(stage).get("metrics"))
        found += [lock.path(stage, lock.filled(stage, path)) for path in listed]
    return {path: hashes.get(path) for path in found}


class _Run:
    def __init__(self, files: Files, builder: RunBuilder) -> None:
        self.builder, self.lock, self.files = builder, _Lock(files), files
        self.listings = {
            "".join(path.split("/")[-2:]): parsed(text, path)
            for path, text in files.items()
            if path.endswith(".dir")
        }
        self.metrics = _metrics(self.lock)
        self.written: dict[str, set[str]] = {}
        self.unlisted: set[str] = set()  # folders whose files only their paths can tell
        for stage in self.lock.stages:
            for side in ("deps", "outs"):
                for path, version, entry in self.lock.entries(stage, side):
                    inside = self._members(path, version, entry)
                    self.unlisted |= {path} if version.endswith(".dir") and not inside else set()
                    for each, own in [(path, version), *inside] if side == "outs" else ():
                        self.written.setdefault(each, set()).add(own)
        self._done: set[Ref] = set()

    def _members(self, path: str, version: str, entry: dict[str, Any]) -> list[tuple[str, str]]:
        listed = self.listings.get(version) or entry.get("files") or ()
        return [(f"{path}/{each['relpath']}", each.get("md5", "")) for each in listed]

    def file(self, path: str, version: str, entry: dict[str, Any]) -> Ref:
        attributes = {"size": yaml_text.typed(entry.get("size"))}
        if path in self.files and path in self.metrics and self.metrics[path] in (None, version):
            with suppress(InputError):
                values = leaves("metrics", yaml_text.parse(self.files[path], path))
                attributes |= {name: yaml_text.typed(value) for name, value in values}
        is_outdated = version not in self.written.get(path, {version})
        by_path = any(f"{path}/".startswith(f"{folder}/") for folder in self.unlisted)
        data = Data(
            content=version.removesuffix(".dir") if "md5" in entry or not entry else None,
            version=version if entry and "md5" not in entry else None,
            path=path if by_path and not is_outdated else None,
            place=path if "://" in path else None,
            gap=GapKind.OUTDATED if is_outdated else None,
            is_input=path not in self.written,
        )
        entity = self.builder.file(f"{path}#{version[:16]}", path, data, attributes)
        if entity not in self._done:
            self._done.add(entity)
            for inner, own in self._members(path, version, entry):
                self.builder.contain(entity, self.file(inner, own, {}))
        return entity

    def add_stage(self, stage: str, locked: dict[str, Any]) -> None:
        name, _, item = stage.partition("@")
        command = locked.get("cmd")
        is_lost = "${" in self.lock.path(stage, ".") or (
            _PIPELINE not in self.files
            and any(
                entry["path"].startswith("..") for _, _, entry in self.lock.entries(stage, "deps")
            )
        )
        described = Step(
            name=name,
            command="\n".join(command) if isinstance(command, list) else command,
            gap=GapKind.DESCRIBED_LATER if is_lost else None,
        )
        step = self.builder.step(stage, described, {"item": item})
        for path, version, entry in self.lock.entries(stage, "deps"):
            self.builder.read(step, self.file(path, version, entry), port_of(path, "in"))
        for path, version, entry in self.lock.entries(stage, "outs"):
            self.builder.write(step, self.file(path, version, entry), port_of(path, "out"))
        for file, values in (locked.get("params") or {}).items():
            for key, text in leaves("", values):
                value = yaml_text.typed(text)
                self.builder.read(
                    step, self.builder.parameter(f"{file}/{key}={value}", Parameter(key, value))
                )


def derive(files: Files, facts: Facts, builder: RunBuilder) -> None:
    run = _Run(files, builder)
    builder.describe(Overview(workflow=facts.get("project"), start=facts.get("time")))
    for stage, locked in run.lock.stages.items():
        run.add_stage(stage, locked)
    for path, version in run.metrics.items():
        if version is None and path in files:  # no stage declares it
            builder.tell(run.file(path, "", {}), Data(name="metrics"))


def identify(record: Record) -> Identity:
    """A lock that is not committed has nothing but its content to tell it by."""
    return Identity(record.facts.get("commit", ""), start=record.facts.get("time", ""))


def compare(stored: Record, offered: Record) -> Likeness:
    """Metrics and listings come and go with the cache, while the lock stays."""
    lost, gained, altered = Changes.between(stored.files, offered.files)
    if altered or (lost and gained):
        return Likeness.OTHER
    return Likeness.GREW if gained else Likeness.BEHIND if lost else Likeness.SAME


def _own(tree: Tree) -> list[str]:
    return [".dvc"] if tree.names(".dvc") else []


ENGINE = Engine("dvc", gather, derive, _own, identify, compare)
