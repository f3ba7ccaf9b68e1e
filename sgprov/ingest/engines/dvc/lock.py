"""A lock, and the pipeline beside it. Every scalar in them is text."""

from __future__ import annotations

import posixpath
import re
from typing import Any

from msgspec import Struct

from sgprov.errors import InputError
from sgprov.ingest.engines.protocol import (
    Files,
)
from sgprov.ingest.engines.toolkit import conformed
from sgprov.ingest.syntax import yaml_text

LOCK, PIPELINE = "dvc.lock", "dvc.yaml"
_SCHEMA = "2.0"


class Listed(Struct):
    """A file in a directory."""

    relpath: str
    md5: str = ""


class LockedFile(Struct):
    """A dependency or an output."""

    path: str
    md5: str | None = None
    etag: str | None = None
    checksum: str | None = None
    version_id: str | None = None
    size: str | None = None
    files: list[Listed] = []

    @property
    def version(self) -> str:
        return self.md5 or self.etag or self.checksum or self.version_id or ""


class LockedStage(Struct):
    cmd: str | list[str] | None = None
    deps: list[LockedFile] = []
    outs: list[LockedFile] = []
    params: dict[str, Any] = {}


class DeclaredStage(Struct):
    """`do` is the stage of each item of a `foreach`."""

    wdir: str = ""
    metrics: list[str | dict[str, Any]] = []
    do: DeclaredStage | None = None


class _Versioned(Struct):
    schema: str = "1"


class _Locked(Struct):
    stages: dict[str, LockedStage] = {}


class _Pipeline(Struct):
    stages: dict[str, DeclaredStage] = {}
    metrics: list[str | dict[str, Any]] = []


def _without_empty(value: Any, depth: int = 3) -> Any:
    """A section with nothing under it is an empty text. Parameters lie deeper, and stay."""
    if not (depth and isinstance(value, dict)):
        return value
    return {key: _without_empty(own, depth - 1) for key, own in value.items() if own != ""}


def _paths(listed: list[str | dict[str, Any]]) -> list[str]:
    return [path for each in listed for path in ([each] if isinstance(each, str) else each)]


class Lock:
    def __init__(self, files: Files) -> None:
        lock = _without_empty(yaml_text.parse(files[LOCK], LOCK))
        if (schema := conformed(lock, LOCK, _Versioned).schema) != _SCHEMA:
            cause = f"has schema {schema}; only {_SCHEMA} is read, as DVC 2 and 3 write it"
            raise InputError(cause, LOCK)
        self.stages = conformed(lock, LOCK, _Locked).stages
        pipeline = _without_empty(yaml_text.parse(files.get(PIPELINE, ""), PIPELINE) or {})
        self._pipeline = conformed(pipeline, PIPELINE, _Pipeline)

    def _declared(self, stage: str) -> DeclaredStage:
        own = self._pipeline.stages.get(stage.partition("@")[0]) or DeclaredStage()
        return own.do or own

    def _filled(self, stage: str, template: str) -> str:
        """Of the variables of a template, a lock tells only the item."""
        return re.sub(r"\$\{\s*(?:item|key)\s*\}", lambda _: stage.partition("@")[2], template)

    def path(self, stage: str, path: str) -> str:
        """Return a stage's path from the folder of the lock."""
        folder = self._filled(stage, self._declared(stage).wdir)
        return path if "://" in path else posixpath.normpath(posixpath.join(folder, path))

    def metrics(self) -> dict[str, str | None]:
        """Return the files of metrics, each with the hash that a stage wrote, if one did."""
        stages = self.stages.items()
        hashes = {self.path(name, e.path): e.version for name, own in stages for e in own.outs}
        found = [posixpath.normpath(path) for path in _paths(self._pipeline.metrics)]
        for stage in self.stages:
            listed = _paths(self._declared(stage).metrics)
            found += [self.path(stage, self._filled(stage, path)) for path in listed]
        return {path: hashes.get(path) for path in found}
