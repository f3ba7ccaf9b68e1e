"""The stages of one state, with their files and parameters.

A lock holds no times and no outcomes. After a partial `dvc repro`, a stage may have read an older
version of a path than its producer wrote, so files are joined by path and hash together.
"""

from __future__ import annotations

import json
import posixpath
from collections import Counter
from contextlib import suppress
from functools import cached_property

from sgprov.errors import InputError
from sgprov.ingest.engines.dvc.lock import Listed, LockedFile, Stage
from sgprov.ingest.engines.dvc.pipeline import PARAMETERS
from sgprov.ingest.engines.dvc.project import Circumstances, Project
from sgprov.ingest.engines.protocol import Record
from sgprov.ingest.engines.toolkit import around, leaves, loaded, tie
from sgprov.ingest.syntax import yaml_text
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import GapKind
from sgprov.model.parts import Data, Overview, Parameter, Ref, Step
from sgprov.model.places import port_of, without_password

_IMPORT = "import"  # the step of each `.dvc` file that says where its data came from


def derive(record: Record, builder: RunBuilder) -> None:
    start = record.facts.get("time")
    builder.describe(Overview(workflow=record.project, start=start, is_whole_state=True))
    state = _State(record, builder)
    for stage in state.project.stages:
        if stage.name or stage.locked.deps:
            state.add_stage(stage)
    for stage in state.project.stages:
        for path, entry in stage.outputs().items() if not (stage.name or stage.locked.deps) else ():
            state.add_unread(path, entry, port_of(path, "added"))
    for path, version in state.project.metrics.items():
        if version is None and path in record.files:  # no stage declares it
            builder.tell(state.file(path, LockedFile(path)), Data(name="metrics"))


class _State:
    def __init__(self, record: Record, builder: RunBuilder) -> None:
        self._builder, self._files = builder, record.files
        self._known = Circumstances.of(record.facts)
        self.project = Project(record.files, self._known)
        self._listings = {
            "".join(path.split("/")[-2:]): loaded(text, path, list[Listed])
            for path, text in record.files.items()
            if path.endswith(".dir")
        } | self._known.listings
        self._outputs: dict[str, LockedFile] = {}  # of stages, and the files in those
        self._unlisted: set[str] = set()  # folders whose files only their paths can tell
        self._added: set[str] = set()
        for stage in self.project.stages:
            self._take_in(stage)
        left = (path for stage in self.project.left for path in stage.outputs())
        self._made_earlier = dict.fromkeys({*left, *self._known.made_outside} - self._added, True)
        self._holding = {  # the folders in which a stage wrote something
            path[:at] for path in self._outputs for at, mark in enumerate(path) if mark == "/"
        }
        self._done: set[Ref] = set()
        self._namesakes = Counter(
            name for name, _ in {(_group(s), s.origin) for s in self.project.stages if s.name}
        )
        sources = {(key, file) for s in self.project.stages for file, key, _ in _parameters(s)}
        self._sources = Counter(key for key, _ in sources)

    def _take_in(self, stage: Stage) -> None:
        for entry in (*stage.locked.deps, *stage.locked.outs):
            if entry.version.endswith(".dir") and not self._members(entry):
                self._unlisted.add(stage.path(entry.path))
        for path, entry in stage.outputs().items():
            if not (stage.name or stage.locked.deps):
                self._added.add(path)
                continue
            self._outputs[path] = entry
            for inner in self._members(entry):
                self._outputs[f"{path}/{inner.relpath}"] = LockedFile(inner.relpath, inner.md5)

    def _members(self, entry: LockedFile) -> list[Listed]:
        return self._listings.get(entry.version) or entry.files

    def _gap_of(self, path: str, entry: LockedFile) -> GapKind | None:
        """Tell whether the stages of this state wrote that version."""
        if (written := self._outputs.get(path)) is not None:
            return None if written.version == entry.version else GapKind.OUTDATED
        whole = around(path, self._outputs.get)
        if whole is not None and self._members(whole):
            return None if self._is_part(path, entry) else GapKind.OUTDATED
        is_pooled = path in self._unlisted and path in self._holding and not self._members(entry)
        if whole is not None or (is_pooled and (path in self._known.unchecked or self._is_mixed)):
            return GapKind.UNCHECKED
        return GapKind.MADE_EARLIER if around(path, self._made_earlier.get) else None

    @cached_property
    def _is_mixed(self) -> bool:
        """Tell whether some stage is seen to have run without those after it."""
        read = ((s.path(e.path), e.version) for s in self.project.stages for e in s.locked.deps)
        return any(
            path in self._outputs and self._outputs[path].version != own for path, own in read
        )

    def _is_part(self, path: str, entry: LockedFile) -> bool:
        """A folder inside an output has a hash of its own, so its files are compared instead."""
        return (
            entry.version.endswith(".dir") and path in self._holding and bool(self._members(entry))
        )

    def file(self, path: str, entry: LockedFile) -> Ref:
        version = entry.version
        key = f"{path}#{version[:16] if entry.md5 else version}"
        gap = self._gap_of(path, entry)
        is_unlisted = path in self._unlisted or around(path, self._folder_if_unlisted) is not None
        data = Data(
            content=entry.md5 and entry.md5.removesuffix(".dir"),
            version=None if entry.md5 else version or None,
            path=path if is_unlisted and gap is not GapKind.OUTDATED else None,
            place=without_password(path) if "://" in path else None,
            gap=gap,
            is_input=path not in self._outputs,
        )
        attributes = {"size": yaml_text.typed(entry.size)} | self._metrics(path, version)
        file = self._builder.file(key, path, data, attributes)
        if file not in self._done:
            self._done.add(file)
            for inner in self._members(entry):
                member = LockedFile(f"{path}/{inner.relpath}", inner.md5)
                self._builder.contain(file, self.file(member.path, member))
        return file

    def _folder_if_unlisted(self, path: str) -> str | None:
        return path if path in self._unlisted else None

    def _metrics(self, path: str, version: str) -> dict[str, object]:
        if path in self._files and self.project.metrics.get(path, "no") in (None, version):
            with suppress(InputError):  # that was said when it was gathered
                values = leaves("metrics", yaml_text.parse(self._files[path], path))
                return {name: yaml_text.typed(value) for name, value in values}
        return {}

    def add_unread(self, path: str, entry: LockedFile, name: str) -> None:
        """Data that a stage reads is named after that."""
        before = len(self._done)
        file = self.file(path, entry)
        if len(self._done) > before:
            self._builder.tell(file, Data(name=name))

    def add_stage(self, stage: Stage) -> None:
        builder, locked, name = self._builder, stage.locked, _group(stage) or _IMPORT
        gap = GapKind.DESCRIBED_LATER if stage.address in self.project.unplaced else None
        described = Step(
            name=posixpath.join(posixpath.dirname(stage.origin), name)
            if self._namesakes[name] > 1
            else name,
            command="\n".join(locked.cmd) if isinstance(locked.cmd, list) else locked.cmd,
            cache_keys=(tie(stage.folder, repr(locked)),),  # one execution stays in many states
            gap=gap or (GapKind.COMMITTED if stage.address in self._known.committed else None),
        )
        step = builder.step(stage.address, described, {"item": stage.name.partition("@")[2]})
        for entry in locked.deps:
            if entry.repo or entry.db or entry.dataset:
                builder.read(step, self._source(entry), "source")
            else:
                path = stage.path(entry.path)
                builder.read(step, self.file(path, entry), port_of(path, "in"))
        for path, entry in stage.outputs().items():
            builder.write(step, self.file(path, entry), port_of(path, "out"))
            if path in self.project.kept:
                self._read_earlier(step, path)
        self._add_parameters(step, stage)

    def _read_earlier(self, step: Ref, path: str) -> None:
        earlier = self._builder.file(f"{path}#earlier", path, Data(gap=GapKind.OUTDATED))
        self._builder.read(step, earlier, port_of(path, "in"))

    def _source(self, entry: LockedFile) -> Ref:
        """Declare what lies outside any folder: a file of a repository, a query or a dataset."""
        attributes: dict[str, object] = {}
        for kind, told in (("db", entry.db), ("dataset", entry.dataset)):
            attributes |= {name: yaml_text.typed(own) for name, own in leaves(kind, told) if told}
        path = entry.path or str((entry.db or {}).get("table") or "query")
        if entry.repo is not None:
            url = without_password(entry.repo.url)
            attributes |= {"url": url, "rev": entry.repo.rev, "revision": entry.repo.rev_lock}
        key = json.dumps([path, attributes], sort_keys=True, default=str)
        data = Data(version=entry.repo.rev_lock if entry.repo else None, is_input=True)
        return self._builder.file(f"{path}#{tie(key)}", path, data, attributes)

    def _add_parameters(self, step: Ref, stage: Stage) -> None:
        """A key that several files have is told by its file, as DVC's own commands do."""
        builder = self._builder
        for file, key, text in _parameters(stage):
            name = f"{file}:{key}" if self._sources[key] > 1 and file != PARAMETERS else key
            parameter = Parameter(name, yaml_text.typed(text))
            builder.read(step, builder.parameter(f"{file}/{key}={parameter.value}", parameter))
        for file in map(stage.path, stage.locked.params):
            if (stage.address, file) in self._known.outdated:
                self._read_earlier(step, file)
            elif (written := self._outputs.get(file)) or around(file, self._outputs.get):
                builder.read(
                    step, self.file(file, written or LockedFile(file)), port_of(file, "in")
                )
            elif around(file, self._made_earlier.get):
                builder.read(step, self.file(file, LockedFile(file)), port_of(file, "in"))


def _group(stage: Stage) -> str:
    return stage.name.partition("@")[0]


def _parameters(stage: Stage) -> list[tuple[str, str, object]]:
    own = stage.locked.params.items()
    return [
        (stage.path(file), key, text) for file, values in own for key, text in leaves("", values)
    ]
