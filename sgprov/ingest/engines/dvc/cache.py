"""DVC's cache: contents by their hashes, and the run cache, with each entry a lock has had."""

from __future__ import annotations

import os
import posixpath
import re
from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from sgprov.errors import InputError
from sgprov.ingest.engines.dvc.lock import LOCK, PIPELINE, LockedStage, Stage, entry_of
from sgprov.ingest.engines.dvc.pipeline import Declared
from sgprov.ingest.engines.protocol import Tree

_FOLDER = re.compile(r"^\s*\[cache\][^\[]*?^\s*dir\s*=\s*[\"']?(.+?)[\"']?\s*$", re.M)
# A change to these often leaves a stage's results as they were.
_CODE = re.compile(r"\.(?:py|ipynb|[rR](?:md)?|sh|jl|m|sql|js)\Z|(?:^|/)(?:src|scripts|code|lib)\Z")
_PATH = re.compile(r"^- path: (.+)", re.M)


class _Run(NamedTuple):
    """What tells entries apart, and when this one was first recorded."""

    code: str
    data: str
    results: list[str]
    time: float


class Cache:
    """`root` is the way up to the folder that has `.dvc`."""

    def __init__(self, tree: Tree, root: str) -> None:
        self._tree, self._root = tree, root

    @cached_property
    def _folder(self) -> str:
        home = f"{self._root}.dvc"
        for path in (f"{home}/config.local", f"{home}/config"):
            if self._tree.size(path) and (found := _FOLDER.search(self._tree.text(path))):
                if not os.path.isabs(found[1]):
                    return posixpath.normpath(f"{home}/{found[1]}")
                with suppress(ValueError):  # it is on another drive
                    top = os.path.realpath(self._tree.disk or ".")
                    return os.path.relpath(found[1], top).replace(os.sep, "/")
        return f"{home}/cache"

    def find(self, md5: str) -> tuple[str, str] | None:
        """Return where a content is, and where it would be in a cache at the usual place."""
        for lead in ("files/md5/", ""):  # DVC 3, and 2
            inner = f"{lead}{md5[:2]}/{md5[2:]}"
            if re.fullmatch(r"[0-9a-f]{32}(?:\.dir)?", md5) and self._tree.size(
                f"{self._folder}/{inner}"
            ):
                return f"{self._folder}/{inner}", f".dvc/cache/{inner}"
        return None

    @cached_property
    def run_entries(self) -> list[str]:
        return list(self._tree.files_below(f"{self._folder}/runs"))

    @cached_property
    def _by_outputs(self) -> dict[frozenset[str], list[str]]:
        found = defaultdict(list)
        for path in self.run_entries:
            with suppress(InputError):
                outputs = _PATH.findall(self._tree.text(path).rpartition("\nouts:")[2])
                found[frozenset(each.strip("'\"\r") for each in outputs)].append(path)
        return found

    def _entries_of(self, stage: LockedStage) -> list[str]:
        return self._by_outputs.get(frozenset(each.path for each in stage.outs), [])

    def _runs_like(self, stage: LockedStage) -> list[_Run]:
        """Parse only the entries that share a result with a stage, or all that it read."""
        results, given = ([each.version for each in own] for own in (stage.outs, stage.deps))
        runs = []
        for path in self._entries_of(stage):
            with suppress(InputError):
                text = self._tree.text(path)
                if any(all(each in text for each in own) for own in (results, given)):
                    runs.append(_run_of(entry_of(text, path), self._tree.modified(path) or 0))
        return runs

    def may_be_committed(self, stage: Stage, declared: Declared, is_long_frozen: bool) -> bool:
        """Tell whether `dvc commit`, which leaves no mark, may have recorded a stage's entry.

        The signs are other results from the very same inputs, and the same results from other data.
        For a stage with an uncached output any entry is one, for running it makes none.
        `dvc repro` does the same to a frozen stage whose command has changed. A frozen stage did
        not run for an entry that is younger than its `dvc.yaml`, and replaces another. If it
        `is_long_frozen`, for all that is known, that may be so of any entry but its first.
        """
        wanted, runs = _run_of(stage.locked, 0), self._runs_like(stage.locked)
        own = next((run for run in runs if run[:3] == wanted[:3]), None)
        earlier = [run for run in runs if own is not None and run.time < own.time]
        if own is None:
            return declared.is_frozen and declared.is_uncached
        if declared.is_uncached or any(run[:2] == own[:2] for run in earlier):
            return True
        if declared.is_frozen and len(self._entries_of(stage.locked)) > 1:
            pipeline = stage.origin.removesuffix(LOCK) + PIPELINE
            is_first = all(
                own.time <= (self._tree.modified(each) or 0)
                for each in self._entries_of(stage.locked)
            )
            if (is_long_frozen and not is_first) or own.time > (
                self._tree.modified(pipeline) or own.time
            ):
                return True
        twins = [run.time for run in earlier if run.results == own.results and run.data != own.data]
        # DVC copies a file anew whenever it records one, and leaves those in a folder as they are.
        inner = (next(self._tree.files_below(path), "") for path in stage.outputs())
        times = (self._tree.modified(path) or 0 for path in inner if path)
        return bool(twins) and not any(max(twins) < time <= own.time for time in times)


def _run_of(entry: LockedStage, time: float) -> _Run:
    code, data = (
        [
            (each.path, each.version)
            for each in entry.deps
            if bool(_CODE.search(each.path)) == is_code
        ]
        for is_code in (True, False)
    )
    results = [each.version for each in entry.outs]
    return _Run(repr((entry.cmd, code)), repr((data, entry.params)), results, time)
