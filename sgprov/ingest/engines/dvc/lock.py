"""What DVC has recorded: the entries of locks and of `.dvc` files. Every scalar is text."""

from __future__ import annotations

import posixpath
from collections.abc import Iterator
from typing import Any, NamedTuple

from msgspec import Struct

from sgprov.errors import InputError
from sgprov.ingest.engines.toolkit import conformed
from sgprov.ingest.syntax import yaml_text

LOCK, PIPELINE, TRACKED = "dvc.lock", "dvc.yaml", ".dvc"
_SCHEMA = "2.0"


class Listed(Struct):
    """A file in a directory."""

    relpath: str
    md5: str = ""


class Repository(Struct):
    """Where `dvc import` fetched from. `rev_lock` is the commit that `rev` then stood for."""

    url: str = ""
    rev: str | None = None
    rev_lock: str | None = None


class LockedFile(Struct):
    """A dependency or an output. One that is a database or a dataset has no path."""

    path: str = ""
    md5: str | None = None
    etag: str | None = None
    checksum: str | None = None
    version_id: str | None = None
    size: str | None = None
    files: list[Listed] = []
    repo: Repository | None = None
    db: dict[str, Any] | None = None
    dataset: dict[str, Any] | None = None

    @property
    def version(self) -> str:
        return self.md5 or self.etag or self.checksum or self.version_id or ""


class LockedStage(Struct):
    cmd: str | list[str] | None = None
    deps: list[LockedFile] = []
    outs: list[LockedFile] = []
    params: dict[str, Any] = {}
    wdir: str = ""  # only a `.dvc` file has it


class _Versioned(Struct):
    schema: str = "1"


class _Locked(Struct):
    stages: dict[str, LockedStage] = {}


class Stage(NamedTuple):
    """An entry of the file `origin`, whose paths start at `folder`. A `.dvc` file's has no name."""

    origin: str
    name: str
    locked: LockedStage
    folder: str

    @property
    def address(self) -> str:
        """What tells it from all others in the project."""
        lead = posixpath.dirname(self.origin)
        return posixpath.join(lead, self.name) if self.name else self.origin

    def path(self, path: str) -> str:
        """Return one of its paths from the top of the project."""
        return path if "://" in path else posixpath.normpath(posixpath.join(self.folder, path))

    def outputs(self) -> dict[str, LockedFile]:
        return {self.path(each.path): each for each in self.locked.outs}


def is_recording(path: str) -> bool:
    """
    >>> [is_recording(path) for path in ("a/dvc.lock", "data.csv.dvc", ".dvc", "dvc.yaml")]
    [True, True, False, False]
    """
    name = posixpath.basename(path)
    return name == LOCK or (name.endswith(TRACKED) and name != TRACKED)


def without_empty(value: Any, depth: int = 3) -> Any:
    """A section with nothing under it is an empty text. Parameters lie deeper, and stay."""
    if not (depth and isinstance(value, dict)):
        return value
    return {key: without_empty(own, depth - 1) for key, own in value.items() if own != ""}


def entry_of(text: str, path: str) -> LockedStage:
    """Read a `.dvc` file, or an entry of the run cache."""
    return conformed(without_empty(yaml_text.parse(text, path) or {}, 1), path, LockedStage)


def stages_of(text: str, path: str) -> Iterator[Stage]:
    """The folder of a lock's stage is that of the lock, until its `dvc.yaml` says otherwise."""
    folder = posixpath.dirname(path)
    if posixpath.basename(path) != LOCK:
        entry = entry_of(text, path)
        yield Stage(path, "", entry, posixpath.join(folder, entry.wdir))
        return
    lock = without_empty(yaml_text.parse(text, path))
    if (schema := conformed(lock, path, _Versioned).schema) != _SCHEMA:
        cause = f"has schema {schema}; only {_SCHEMA} is read, as DVC 2 and 3 write it"
        raise InputError(cause, path)
    for name, entry in conformed(lock, path, _Locked).stages.items():
        yield Stage(path, name, entry, folder)
