"""The stages of a lock, with their files and parameters.

A lock holds no times and no outcomes. After a partial `dvc repro`, a stage may have read an older
version of a path than its producer wrote, so files are joined by path and hash together.
"""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress

from sgprov.errors import InputError
from sgprov.ingest.engines.dvc.lock import PIPELINE, Listed, Lock, LockedFile, LockedStage
from sgprov.ingest.engines.protocol import (
    Files,
    Record,
)
from sgprov.ingest.engines.toolkit import leaves, loaded, port_of
from sgprov.ingest.syntax import yaml_text
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import GapKind
from sgprov.model.parts import Data, Overview, Parameter, Ref, Step


def derive(record: Record, builder: RunBuilder) -> None:
    state = _State(record.files, builder)
    builder.describe(Overview(workflow=record.project, start=record.facts.get("time")))
    for name, stage in state.lock.stages.items():
        state.add_stage(name, stage)
    for path, version in state.metrics.items():
        if version is None and path in record.files:  # no stage declares it
            builder.tell(state.file(path, LockedFile(path)), Data(name="metrics"))


class _State:
    def __init__(self, files: Files, builder: RunBuilder) -> None:
        self.builder, self.lock, self.files = builder, Lock(files), files
        self.listings = {
            "".join(path.split("/")[-2:]): loaded(text, path, list[Listed])
            for path, text in files.items()
            if path.endswith(".dir")
        }
        self.metrics = self.lock.metrics()
        self.written: dict[str, set[str]] = defaultdict(set)
        self.unlisted: set[str] = set()  # folders whose files only their paths can tell
        for name, stage in self.lock.stages.items():
            for entry in (*stage.deps, *stage.outs):
                if entry.version.endswith(".dir") and not self._members(entry):
                    self.unlisted.add(self.lock.path(name, entry.path))
            for entry in stage.outs:
                self.written[path := self.lock.path(name, entry.path)].add(entry.version)
                for inner in self._members(entry):
                    self.written[f"{path}/{inner.relpath}"].add(inner.md5)
        self._done: set[Ref] = set()

    def _members(self, entry: LockedFile) -> list[Listed]:
        return self.listings.get(entry.version) or entry.files

    def file(self, path: str, entry: LockedFile) -> Ref:
        version, attributes = entry.version, {"size": yaml_text.typed(entry.size)}
        if path in self.files and path in self.metrics and self.metrics[path] in (None, version):
            with suppress(InputError):  # that was said when it was gathered
                values = leaves("metrics", yaml_text.parse(self.files[path], path))
                attributes |= {name: yaml_text.typed(value) for name, value in values}
        is_outdated = version not in self.written.get(path, {version})
        by_path = any(f"{path}/".startswith(f"{folder}/") for folder in self.unlisted)
        data = Data(
            content=entry.md5 and entry.md5.removesuffix(".dir"),
            version=None if entry.md5 else version or None,
            path=path if by_path and not is_outdated else None,
            place=path if "://" in path else None,
            gap=GapKind.OUTDATED if is_outdated else None,
            is_input=path not in self.written,
        )
        key = f"{path}#{version[:16] if entry.md5 else version}"
        file = self.builder.file(key, path, data, attributes)
        if file not in self._done:
            self._done.add(file)
            for inner in self._members(entry):
                member = LockedFile(f"{path}/{inner.relpath}", inner.md5)
                self.builder.contain(file, self.file(member.path, member))
        return file

    def add_stage(self, full_name: str, stage: LockedStage) -> None:
        name, _, item = full_name.partition("@")
        is_lost = "${" in self.lock.path(full_name, ".") or (
            PIPELINE not in self.files and any(each.path.startswith("..") for each in stage.deps)
        )
        described = Step(
            name=name,
            command="\n".join(stage.cmd) if isinstance(stage.cmd, list) else stage.cmd,
            gap=GapKind.DESCRIBED_LATER if is_lost else None,
        )
        step = self.builder.step(full_name, described, {"item": item})
        for entry in stage.deps:
            path = self.lock.path(full_name, entry.path)
            self.builder.read(step, self.file(path, entry), port_of(path, "in"))
        for entry in stage.outs:
            path = self.lock.path(full_name, entry.path)
            self.builder.write(step, self.file(path, entry), port_of(path, "out"))
        for file, values in stage.params.items():
            for key, text in leaves("", values):
                parameter = Parameter(key, yaml_text.typed(text))
                ref = self.builder.parameter(f"{file}/{key}={parameter.value}", parameter)
                self.builder.read(step, ref)
