"""The tasks of one Nextflow run, with the files and values that they read and wrote."""

from __future__ import annotations

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from math import inf
from urllib.parse import unquote

from sgprov.ingest.engines.nextflow import store
from sgprov.ingest.engines.nextflow.store import (
    CitedFile,
    Launch,
    StoreRecord,
    Value,
    items_in,
    key_of,
)
from sgprov.ingest.engines.protocol import (
    Files,
    Record,
)
from sgprov.ingest.engines.toolkit import conformed, leaves
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.parts import Data, Overview, Parameter, Ref, Step
from sgprov.model.places import port_of, without_password
from sgprov.model.values import as_instant, plain_path

_LEAST_TELLING = 4  # characters of a value that two tasks would hardly share by chance


def derive(record: Record, builder: RunBuilder) -> None:
    run = _WorkflowRun(record.files, builder)
    run.describe(record.facts)
    for key in run.tasks:
        run.add_task(key)
    for key in run.tasks:
        run.add_inputs(key)
    for key, each in sorted(run.records.items()):
        if each.kind == "FileOutput":
            run.add_output(key, each)


class _WorkflowRun:
    def __init__(self, files: Files, builder: RunBuilder) -> None:
        self.builder = builder
        self.records = store.records_in(files)
        self.key, self._run = store.workflow_run(files)
        self.tasks = {k: own for k, own in sorted(self.records.items()) if own.kind in store.TASKS}
        self._history = store.history_of(files, self.key)
        self._ending = self.records.get(self.key + "#output")
        published = (self._ending and self._ending.output) or ()
        self._ports = {key_of(i): each.name for each in published for i in items_in(each.value)}
        self._launch = self._run.metadata or Launch()
        self._parameters: dict[str, tuple[object, Ref]] = {}
        self._places: list[tuple[str, Ref]] = []  # what each parameter would be as a path
        self._inside: set[str] = set()
        self._steps: dict[str, Ref] = {}
        self._computed: dict[str, list[tuple[str, Ref]]] = defaultdict(list)  # by a value's text
        outputs = (each.value for key in self.tasks for each in self._result(key).output or ())
        self._unrecorded = set(map(key_of, items_in(list(outputs)))) - {"", *self.records}

    def _result(self, task: str) -> StoreRecord:
        return self.records.get(task + "#output") or StoreRecord()

    def describe(self, facts: Mapping[str, str]) -> None:
        run, ending = self._run, self._ending
        own = [key for key, task in self.tasks.items() if key_of(task.workflow_run) == self.key]
        times = (self._result(key).created_at for key in own)
        status = facts.get(store.STATUS, "")
        overview = Overview(
            workflow=self._workflow_name() or None,
            start=store.start_of(run, self._history, next(filter(None, times), None)),
            end=ending.created_at if ending else None,
            outcome=Outcome.FAILED if status == "ERR" else Outcome.of(status),
            command=without_password(facts.get(store.COMMAND, "")) or None,
        )
        if not status and ending and self._did_all_succeed(own):
            overview.outcome = Outcome.OK
        self.builder.describe(overview)
        for each in run.params or ():
            for name, value in leaves(each.name or "", each.value):
                ref = self.builder.parameter(name, Parameter(name, value))
                self._parameters[name] = value, ref
                texts = (item for item in items_in(value) if isinstance(item, str) and item)
                self._places += [(self._absolute(text), ref) for text in texts]
        if run.workflow and run.workflow.commit_id:
            source = {"repository": without_password(run.workflow.repository or "")}
            self.builder.data(
                "workflow", Data(name="workflow"), source | {"commitId": run.workflow.commit_id}
            )

    def _did_all_succeed(self, own: list[str]) -> bool:
        """The outputs of a workflow are recorded when it is aborted too. A retry has its name."""
        done = {self.tasks[key].name for key in own if self._outcome(key) is Outcome.OK}
        return all(self.tasks[key].name in done or not self._result(key).output for key in own)

    def _outcome(self, task: str) -> Outcome:
        """A task that failed has null for each output that was not collected before."""
        outputs = self._result(task).output or []
        lacking = [each for each in outputs if each.value is None]
        if not outputs:
            return Outcome.UNKNOWN
        if len(lacking) == len(outputs) or any(each.is_file and not each.name for each in lacking):
            return Outcome.FAILED
        return Outcome.UNKNOWN if any(each.is_file for each in lacking) else Outcome.OK

    def _absolute(self, path: str) -> str:
        if path.startswith("file:"):
            return _plain(path)
        is_whole = "://" in path or not self._launch.launch_dir
        return (
            path
            if is_whole
            else posixpath.normpath(posixpath.join(self._launch.launch_dir or "", path))
        )

    def _workflow_name(self) -> str:
        manifest = (self._run.config or {}).get("manifest")
        if isinstance(manifest, dict) and manifest.get("name"):
            return str(manifest["name"])
        if self._run.workflow and self._run.workflow.repository:
            return posixpath.basename(self._run.workflow.repository.rstrip("/")).removesuffix(
                ".git"
            )
        scripts = self._run.workflow.script_files if self._run.workflow else None
        script = posixpath.splitext(unquote(scripts[0].path))[0] if scripts else ""
        return posixpath.basename(script.removesuffix("/main"))

    def add_task(self, key: str) -> None:
        task, result = self.tasks[key], self._result(key)
        process, _, tag = (task.name or key).partition(" (")
        attributes = {
            "tag": tag.removesuffix(")"),
            "code": task.code_checksum and task.code_checksum.value,
            "container": task.container,
            "environment": task.conda or task.spack,
            "module": task.module_id,
            "model": task.resolved_model or task.model,
            "instruction": task.instruction,
            "eval": "; ".join(map(str, (task.eval or {}).values())),
        }
        name = process.replace(":", "/")
        described = Step(
            name=name,
            known_as=process,
            outcome=self._outcome(key) if key_of(task.workflow_run) == self.key else Outcome.CACHED,
            end=result.created_at,
            cache_keys=(key,),
            command=(task.script or "").strip() or None,
        )
        step = self._steps[key] = self.builder.step(key, described, attributes)
        given = store.values_in(task.input)
        for place, output in enumerate(result.output or ()):
            for item in items_in(output.value):
                if (file := key_of(item)) in self._unrecorded and store.owner_of(file) == key:
                    self.builder.write(step, self._stored(file), port_of(file, "out"))
                elif (text := store.spelled(item)) in store.values_in(
                    [Value(type=output.type, value=item)]
                ) - given:
                    value = Parameter(f"{name}/{output.name or output.type or 'val'}_out", item)
                    ref = self.builder.parameter(
                        f"{key}/{place}/{len(self._computed[text])}/{text[:40]}", value
                    )
                    self.builder.write(step, ref)
                    self._computed[text].append((key, ref))

    def add_inputs(self, key: str) -> None:
        task, step = self.tasks[key], self._steps[key]
        for each in task.input or ():
            self._add_input(key, (task.name or key).partition(" (")[0].replace(":", "/"), each)
        for entry in task.bin_entries or ():
            self.builder.read(step, self._cited(entry, key), "bin")
        for variable, value in (task.global_vars or {}).items():
            for full, _ in leaves(variable, value) if variable.startswith("params") else ():
                if known := self._parameters.get(full.removeprefix("params.")):
                    self.builder.read(step, known[1])

    def _add_input(self, key: str, process: str, given: Value) -> None:
        """A value is the run's parameter only if it has both its name and its value."""
        step, port = self._steps[key], given.name or "in"
        if given.is_file:
            for item in filter(None, items_in(given.value)):
                self.builder.read(step, self._cited(item, key), port)
                for parameter in self._naming(item):
                    self.builder.read(step, parameter)
            return
        for name, value in leaves(port, given.value):
            known, files = self._parameters.get(name), list(filter(key_of, items_in(value)))
            for item in files:
                self.builder.read(step, self._cited(item, key), name)
            if known is not None and str(known[0]) == str(value):
                self.builder.read(step, known[1], name)
            elif not files:
                ref = self.builder.parameter(f"{key}/{name}", Parameter(f"{process}/{name}", value))
                self.builder.read(step, ref)
                for item in items_in(value):
                    self._trace_value(ref, store.spelled(item), key)

    def _trace_value(self, value: Ref, text: str, reader: str) -> None:
        """Nothing but its text tells that a value is what an earlier task computed."""

        def end_of(task: str) -> float:
            return as_instant(self._result(task).created_at or "") or inf

        sources = [
            ref for task, ref in self._computed.get(text, ()) if end_of(task) < end_of(reader)
        ]
        for source in sources:
            self.builder.derive(value, source)
        if len(sources) > 1 or (
            sources and (len(text) < _LEAST_TELLING or text in ("True", "False"))
        ):
            self.builder.doubt(value, GapKind.SEVERAL)

    def _naming(self, item: object) -> Iterator[Ref]:
        """Yield the parameters that name an outside file, or its pattern or folder."""
        path = item.get("path") if isinstance(item, dict) else item
        if isinstance(path, str) and not key_of(path) and not self._is_in_work(path):
            path = self._absolute(path)
            for place, parameter in self._places:
                pattern = re.sub(r"\{[^{}]*\}", "*", place)
                is_inside = path.startswith(f"{place}/") and place != self._launch.launch_dir
                if path == place or is_inside or ("*" in pattern and fnmatchcase(path, pattern)):
                    yield parameter

    def _is_in_work(self, path: str) -> bool:
        """What lies there and is no task's was made by an operator, such as collectFile."""
        work = self._launch.work_dir
        is_there = path.startswith("work/") or (
            work and self._absolute(path).startswith(f"{work}/")
        )
        return bool(is_there) and "/stage-" not in path

    def _cited(self, item: object, task: str) -> Ref:
        if key := key_of(item):
            return self._stored(key)
        file = conformed(item if isinstance(item, dict) else {"path": item}, task, CitedFile)
        return self._file("", StoreRecord(path=file.path, checksum=file.checksum))

    def _stored(self, key: str) -> Ref:
        record = self.records.get(key)
        return self._file(key, record) if record and record.path else self._in_folder(key)

    def _file(self, key: str, record: StoreRecord) -> Ref:
        """A checksum is of the path and the time, so it tells versions apart, and no content."""
        path, version = _plain(record.path), record.checksum.value if record.checksum else None
        attributes = {"size": record.size, "prov:generatedAtTime": record.created_at}
        attributes |= {"labels": ", ".join(record.labels or ())}
        is_made = not key and self._is_in_work(path)
        data = Data(place=path, version=version, is_input=not is_made)
        return self.builder.file(key or f"{path}#{version}", path, data, attributes)

    def _in_folder(self, key: str) -> Ref:
        folder = key.rpartition("/")[0]
        while folder and self._kind_of(folder) != "FileOutput" and folder not in self._unrecorded:
            folder = folder.rpartition("/")[0]
        data = Data(
            gap=None if folder or key in self._unrecorded else GapKind.NO_SOURCE, is_input=True
        )
        around = self.records[folder].path if folder in self.records else ""
        path = _plain(around) + key.removeprefix(folder) if around else key.partition("/")[2]
        file = self.builder.file(key, path or key, replace(data, place=path if around else None))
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


def _plain(path: str) -> str:
    return plain_path(path) if path.startswith("file:") else path
