"""The tasks of one Nextflow run, with the files and values that they read and wrote."""

from __future__ import annotations

import posixpath
from urllib.parse import unquote

from sgprov.ingest.engines.nextflow import store
from sgprov.ingest.engines.nextflow.store import (
    CitedFile,
    StoreRecord,
    Value,
    items_in,
    key_of,
)
from sgprov.ingest.engines.protocol import (
    Files,
    Record,
)
from sgprov.ingest.engines.toolkit import conformed, leaves, port_of
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.parts import Data, Overview, Parameter, Ref, Step
from sgprov.model.values import as_instant


def derive(record: Record, builder: RunBuilder) -> None:
    run = _WorkflowRun(record.files, builder)
    run.describe()
    for key, each in sorted(run.records.items()):
        if each.kind == "TaskRun":
            run.add_task(key, each)
        elif each.kind == "FileOutput":
            run.add_output(key, each)


class _WorkflowRun:
    def __init__(self, files: Files, builder: RunBuilder) -> None:
        self.builder = builder
        self.records = store.records_in(files)
        self.key, self._run = store.workflow_run(files)
        self._logged_start = store.logged_start(files, self.key)
        self._ending = self.records.get(self.key + "#output")
        published = (self._ending and self._ending.output) or ()
        self._ports = {key_of(i): each.name for each in published for i in items_in(each.value)}
        self._parameters: dict[str, tuple[object, Ref]] = {}
        self._inside: set[str] = set()
        self._steps: dict[str, Ref] = {}

    def describe(self) -> None:
        run, ending = self._run, self._ending
        start = run.metadata.start if run.metadata else None
        start = start or self._logged_start.replace(" UTC", "Z").replace(" ", "T", 1)
        overview = Overview(
            workflow=self._workflow_name() or None,
            start=start if as_instant(start) is not None else None,
            end=ending.created_at if ending else None,
            outcome=Outcome.OK if ending else Outcome.UNKNOWN,
        )
        self.builder.describe(overview)
        for each in run.params or ():
            for name, value in leaves(each.name or "", each.value):
                self._parameters[name] = value, self.builder.parameter(name, Parameter(name, value))

    def _workflow_name(self) -> str:
        manifest = (self._run.config or {}).get("manifest")
        if isinstance(manifest, dict) and manifest.get("name"):
            return str(manifest["name"])
        scripts = self._run.workflow.script_files if self._run.workflow else None
        script = posixpath.splitext(unquote(scripts[0].path))[0] if scripts else ""
        return posixpath.basename(script.removesuffix("/main"))

    def add_task(self, key: str, task: StoreRecord) -> None:
        result = self.records.get(key + "#output") or StoreRecord()
        process, _, tag = (task.name or key).partition(" (")
        attributes = {
            "tag": tag.removesuffix(")"),
            "code": task.code_checksum and task.code_checksum.value,
            "container": task.container,
            "environment": task.conda or task.spack,
        }
        is_done = any(each.value is not None for each in result.output or ())
        outcome = Outcome.OK if is_done else Outcome.UNKNOWN
        name = process.replace(":", "/")
        described = Step(
            name=name,
            known_as=process,
            outcome=outcome if key_of(task.workflow_run) == self.key else Outcome.CACHED,
            end=result.created_at,
            cache_keys=(key,),
            command=(task.script or "").strip() or None,
        )
        step = self._steps[key] = self.builder.step(key, described, attributes)
        for each in task.input or ():
            self._add_input(key, name, each)
        for entry in task.bin_entries or ():
            self.builder.read(step, self._cited(entry, key), "bin")
        for variable, value in (task.global_vars or {}).items():
            for full, _ in leaves(variable, value) if variable.startswith("params") else ():
                if known := self._parameters.get(full.removeprefix("params.")):
                    self.builder.read(step, known[1])

    def _add_input(self, key: str, process: str, given: Value) -> None:
        """A value is the run's parameter only if it has both its name and its value."""
        step, port = self._steps[key], given.name or "in"
        if (given.type or "").lower() in ("path", "file"):
            for item in filter(None, items_in(given.value)):
                self.builder.read(step, self._cited(item, key), port)
            return
        for name, value in leaves(port, given.value):
            known = self._parameters.get(name)
            if known is not None and str(known[0]) == str(value):
                self.builder.read(step, known[1], name)
            else:
                parameter = Parameter(f"{process}/{name}", value)
                self.builder.read(step, self.builder.parameter(f"{key}/{name}", parameter))

    def _cited(self, item: object, task: str) -> Ref:
        if key := key_of(item):
            return self._stored(key)
        cited = item if isinstance(item, dict) else {"path": item}
        file = conformed(cited, store.path_of(task), CitedFile)
        return self._file("", StoreRecord(path=file.path, checksum=file.checksum))

    def _stored(self, key: str) -> Ref:
        record = self.records.get(key)
        return self._file(key, record) if record and record.path else self._in_folder(key)

    def _file(self, key: str, record: StoreRecord) -> Ref:
        """A checksum is of the path and the time, so it tells versions apart, and no content."""
        path, version = record.path, record.checksum.value if record.checksum else None
        if path.startswith("file:"):
            path = unquote(path.removeprefix("file://"))
        attributes = {"size": record.size, "prov:generatedAtTime": record.created_at}
        data = Data(place=path, version=version, is_input=True)
        return self.builder.file(key or f"{path}#{version}", path, data, attributes)

    def _in_folder(self, key: str) -> Ref:
        folder = key.rpartition("/")[0]
        while folder and self._kind_of(folder) != "FileOutput":
            folder = folder.rpartition("/")[0]
        data = Data(gap=None if folder else GapKind.NO_SOURCE, is_input=True)
        file = self.builder.file(key, key.partition("/")[2] or key, data)
        if folder and key not in self._inside:
            self._inside.add(key)
            self.builder.contain(self._stored(folder), file)
        return file

    def _kind_of(self, key: str) -> str | None:
        return self.records[key].kind if key in self.records else None

    def add_output(self, key: str, output: StoreRecord) -> None:
        file, owner, source = self._stored(key), store.owner_of(key), key_of(output.source)
        if owner in self._steps:
            self.builder.write(self._steps[owner], file, port_of(key, "out"))
        elif owner == self.key:
            port = self._ports.get(key) or port_of(key, "out")
            self.builder.tell(file, Data(name=f"published/{port}"))
            if "/" in source:
                self.builder.derive(file, self._stored(source))
            else:
                self.builder.tell(file, Data(gap=GapKind.NO_SOURCE))
