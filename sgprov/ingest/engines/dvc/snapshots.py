"""Read one state of a project, from the disk or from a commit, with what lies around its record."""

from __future__ import annotations

import hashlib
import posixpath
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from sgprov.errors import InputError
from sgprov.ingest.engines.dvc.cache import Cache
from sgprov.ingest.engines.dvc.folders import hash_of_listing
from sgprov.ingest.engines.dvc.frozen import Freezes
from sgprov.ingest.engines.dvc.lock import (
    LOCK,
    PIPELINE,
    TRACKED,
    Listed,
    Stage,
    is_recording,
    stages_of,
)
from sgprov.ingest.engines.dvc.pipeline import Declared, Pipeline
from sgprov.ingest.engines.dvc.project import Circumstances, Project
from sgprov.ingest.engines.protocol import Gathered, Tree
from sgprov.ingest.engines.toolkit import around, leaves, loaded
from sgprov.ingest.syntax import yaml_text

_LISTING = re.compile(r"\b[0-9a-f]{32}\.dir\b")
_LARGEST_PARAMETERS = 1_000_000  # bytes of an output that is read to compare its values
_MOST_HASHED = 10_000_000  # bytes of a folder that are read to find its listing
_NOT_SEARCHED = ("node_modules", "site-packages", "__pycache__")
_Read = Callable[[str], bytes | None]


def recordings_below(tree: Tree, top: str) -> Iterator[str]:
    """Find the locks and `.dvc` files of one project. The data that they track is not searched."""
    tracked: set[str] = set()
    for lead in (leads := [top]):
        names = tree.names(lead)
        if lead != top and TRACKED in names:
            continue
        for path in (
            lead + name for name in names if is_recording(name) and tree.size(lead + name)
        ):
            yield path
            with suppress(InputError):
                for stage in stages_of(tree.text(path), path) if ".dir" in tree.text(path) else ():
                    tracked.update(stage.outputs())
        inner = (
            name for name in tree.folders(lead) if name[0] != "." and name not in _NOT_SEARCHED
        )
        leads += [f"{lead}{n}/" for n in inner if posixpath.normpath(lead + n) not in tracked]


class Snapshots:
    """`root` is the way up to the top of the project, and `inside` the way back down."""

    def __init__(
        self, tree: Tree, cache: Cache, freezes: Freezes | None, root: str, inside: str
    ) -> None:
        self._freezes = freezes
        self._tree, self._cache, self._root, self._inside = tree, cache, root, inside

    def on_disk(self, path: str) -> bytes | None:
        return None if self._tree.size(path) is None else self._tree.data(path)

    def state(
        self, name: str, paths: Iterable[str], read: _Read, commit: str = "HEAD"
    ) -> Gathered | InputError:
        files = {path: _text(data) for path in paths if (data := read(path))}
        notices: list[InputError] = []
        for md5 in set(_LISTING.findall("".join(files.values()))):
            if places := self._cache.find(md5):
                files[places[1]] = self._tree.text(places[0])

        def variables(path: str) -> str | None:
            return None if path.startswith("/") else _text(read(path) or b"")

        try:
            _add_pipelines(files, read, notices)
            project = Project(files, Circumstances(), variables)
            known = self._circumstances(project, Project(files, Circumstances()), read)
            known.committed = self._committed(project, commit)
            self._find_listings(project.stages, known, read)
        except InputError as error:
            return error
        for path, md5 in project.metrics.items():
            try:
                if data := self._content(path, md5, read):
                    files[path] = _text(data)
                    yaml_text.parse(files[path], path)
            except InputError as error:
                cause = f"{error.cause}; its metrics were not read"
                notices.append(InputError(cause, path, error.line))
        return Gathered(name, [], files, known.as_facts(), notices=notices)

    def _find_listings(self, stages: list[Stage], known: Circumstances, read: _Read) -> None:
        """The cache has no listing of a folder that is only read. Its hash proves one right."""
        entries = [(s.path(e.path), e) for s in stages for e in (*s.locked.deps, *s.locked.outs)]
        outputs = {path: entry for stage in stages for path, entry in stage.outputs().items()}
        for path, entry in entries:
            md5 = entry.md5 or ""
            if not md5.endswith(".dir") or entry.files or self._cache.find(md5):
                continue
            inside = {own for own, _ in entries if own.startswith(f"{path}/")}
            if inside and md5 not in known.listings and not path.startswith(("/", "..")):
                made = {own: outputs[own].md5 or "" for own in inside & outputs.keys()}
                if listing := self._listing(path, md5, made, read):
                    known.listings[md5] = listing
                elif self._tree.names(path) and path not in known.unchecked:
                    known.unchecked.append(path)

    def _listing(self, folder: str, md5: str, made: dict[str, str], read: _Read) -> list[Listed]:
        hashes, room = dict[str, str](), _MOST_HASHED
        for path, own in made.items():
            if places := self._cache.find(own) if own.endswith(".dir") else None:
                inner = loaded(self._tree.text(places[0]), places[0], list[Listed])
                hashes |= {f"{path}/{each.relpath}": each.md5 for each in inner}
            else:
                hashes[path] = own
        for path in self._tree.files_below(folder):
            if (room := room - 1000 - (0 if path in hashes else self._tree.size(path) or 0)) < 0:
                return []
            if path not in hashes and (data := read(path)) is not None:
                hashes[path] = hashlib.md5(data, usedforsecurity=False).hexdigest()
        listed = [Listed(path[len(folder) + 1 :], own) for path, own in sorted(hashes.items())]
        digest = hash_of_listing((each.relpath, each.md5) for each in listed)
        return listed if md5 == f"{digest}.dir" else []

    def _content(self, path: str, md5: str | None, read: _Read) -> bytes | None:
        """The file may have been written again since, or be in the cache alone."""
        if path.startswith(("/", "..")):
            raise InputError("lies outside the pipeline's folder", path)
        data = read(path)
        if not md5 or (data and hashlib.md5(data, usedforsecurity=False).hexdigest() == md5):
            return data
        places = self._cache.find(md5) if not md5.endswith(".dir") else None
        return self._tree.data(places[0]) if places else None

    def _circumstances(self, project: Project, bare: Project, read: _Read) -> Circumstances:
        """`bare` is the project as its record alone shows it."""
        folders, left = {s.address: s.folder for s in bare.stages}, {s.address for s in bare.left}
        return Circumstances(
            left=[stage.address for stage in project.left if stage.address not in left],
            folders={
                s.address: s.folder for s in project.stages if folders.get(s.address) != s.folder
            },
            metrics=sorted(project.metrics.keys() - bare.metrics.keys()),
            outdated=list(self._outdated_parameters(project.stages, read)),
            made_outside=self._made_outside(project.stages),
        )

    def _committed(self, project: Project, commit: str) -> list[str]:
        """Return the stages whose entries may have been recorded without running them."""
        freezes, found = self._freezes, []
        frozen_later = set(freezes.frozen_later(project, commit) if freezes else ())
        unknown = set(freezes.unknown(project, commit) if freezes else ())
        for stage in (each for each in project.stages if each.name):
            declared = project.declared.get(stage.address, Declared())
            if stage.address in frozen_later:
                declared = declared._replace(is_frozen=False)
            if self._cache.may_be_committed(stage, declared, stage.address in unknown):
                found.append(stage.address)
        return list(dict.fromkeys([*found, *(freezes.not_run(project, commit) if freezes else ())]))

    def _outdated_parameters(self, stages: list[Stage], read: _Read) -> Iterator[tuple[str, str]]:
        """A lock has no hash of a file of parameters. If a stage wrote it, its values must tell."""
        outputs = {path: entry for stage in stages for path, entry in stage.outputs().items()}
        for stage in stages:
            for file, values in stage.locked.params.items():
                entry = outputs.get(path := stage.path(file))
                if entry is None or not path.endswith((".json", ".yaml", ".yml")):
                    continue
                with suppress(InputError, ValueError):
                    if int(entry.size or 0) <= _LARGEST_PARAMETERS and (
                        data := self._content(path, entry.md5, read)
                    ):
                        now = dict(leaves("", yaml_text.parse(_text(data), path)))
                        if any(not _is_alike(now.get(k), own) for k, own in leaves("", values)):
                            yield stage.address, path

    def _made_outside(self, stages: list[Stage]) -> list[str]:
        """Return what these stages read, and the project's other pipelines write."""
        if not self._root:
            return []
        files = {path: self._tree.text(path) for path in recordings_below(self._tree, self._root)}

        def from_top(path: str) -> str:
            return posixpath.normpath(posixpath.join(self._inside, path))

        try:
            _add_pipelines(files, self.on_disk, [])
            every = Project(files, Circumstances()).stages
        except InputError:  # that is said when the whole project is read
            return []
        own = {from_top(path) for stage in stages for path in stage.outputs()}
        made = {from_top(path) for stage in every if stage.name for path in stage.outputs()}
        outside = dict.fromkeys(made - own, True)
        read = {stage.path(each.path) for stage in stages for each in stage.locked.deps}
        read |= {stage.path(file) for stage in stages for file in stage.locked.params}
        return sorted(path for path in read if around(from_top(path), outside.get))


def _text(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def _is_alike(one: object, other: object) -> bool:
    """A lock spells a number anew."""
    with suppress(TypeError, ValueError):
        return float(one) == float(other)  # type: ignore[arg-type]
    return bool(yaml_text.typed(one) == yaml_text.typed(other))


def _add_pipelines(files: dict[str, str], read: _Read, notices: list[InputError]) -> None:
    for lock in [path for path in files if posixpath.basename(path) == LOCK]:
        if data := read(path := lock.removesuffix(LOCK) + PIPELINE):
            try:
                Pipeline(_text(data), path, lambda _: None)
            except InputError as error:
                cause = f"{error.cause}; the lock was read without it, and so without metrics"
                notices.append(InputError(cause, path, error.line))
            else:
                files[path] = _text(data)
