"""Nextflow's `.lineage` store. A record's `lid://` is the path of its folder.

A resumed run records nothing for the tasks that it reused. They are found through the inputs of its
tasks and the sources of its published files.
"""

from __future__ import annotations

import posixpath
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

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
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.parts import Data, Overview, Parameter, Ref, Step
from sgprov.model.values import as_instant

_STORE, _RECORD, _LID = ".lineage/", "/.data.json", "lid://"
_VERSIONS = ("lineage/v1beta1", "lineage/v1")
_Records = dict[str, dict[str, Any]]  # by their lid, less its scheme


def _record(text: str, path: str) -> dict[str, Any]:
    value = parsed(text, path)
    version = value.get("version") if isinstance(value, dict) else None
    if version not in _VERSIONS:
        cause = f"has the lineage version {version!r}; only {_VERSIONS[0]} and v1 are read"
        raise InputError(cause, path)
    fields = value.get("spec", value)
    return {**(fields if isinstance(fields, dict) else {}), "kind": value.get("kind")}


def _key(lid: Any) -> str:
    return lid.removeprefix(_LID) if isinstance(lid, str) and lid.startswith(_LID) else ""


def _items(value: Any) -> Iterator[Any]:
    """Yield the files and plain values in a parameter, however they are nested."""
    pending = [value]
    for each in pending:
        if isinstance(each, list):
            pending += each
        elif isinstance(each, dict) and not {"path", "checksum"} <= each.keys():
            pending += each.values()
        else:
            yield each


def gather(tree: Tree, history: bool) -> Iterator[Gathered | InputError]:
    records: _Records = {}
    for path in tree.files_below(_STORE[:-1]):
        try:
            if path.endswith(_RECORD):
                records[path[len(_STORE) : -len(_RECORD)]] = _ties(_record(tree.text(path), path))
        except InputError as error:
            yield error
    below, own = defaultdict(list), defaultdict(list)
    for key, record in records.items():
        below[_owner(key)].append(key)
        own[_key(record.get("workflowRun"))].append(key)
    runs = []
    for run in (key for key, record in records.items() if record["kind"] == "WorkflowRun"):
        keys, session = dict.fromkeys([run, *own[run]]), records[run].get("sessionId")
        for key in (pending := list(keys)):
            for cited in records[key]["cites"]:
                task = _owner(cited)
                is_reused = (
                    records.get(task, {}).get("kind") == "TaskRun"
                    and records[task].get("sessionId") == session
                )
                if is_reused and task not in keys:
                    pending += below[task]
                keys.update(
                    dict.fromkeys(below[task] if is_reused else [cited] * (cited in records))
                )
        paths = [_STORE + key + _RECORD for key in keys]
        entry = f"{_STORE}.history/{run}"
        start = tree.text(entry).partition("\t")[0] if tree.size(entry) else ""
        name = str(records[run].get("name") or run[:8])
        runs.append((as_instant(start) or 0, run, Gathered(name, paths + [entry] * bool(start))))
    taken = set()
    runs.sort(key=lambda each: each[:2])
    for index, (_, run, gathered) in enumerate(runs):
        gathered.ties = [tie(runs[0][1]), tie(runs[max(index - 1, 0)][1])]  # one store, one project
        gathered.name += f"-{run[:8]}" * (gathered.name in taken)
        taken.add(gathered.name)
        yield gathered


def _owner(key: str) -> str:
    return key.partition("/")[0].partition("#")[0]


def _ties(record: dict[str, Any]) -> dict[str, Any]:
    """Keep of a record only what says which run it belongs to."""
    cited = _items([record.get(name) for name in ("input", "source", "output")])
    kept = {name: record.get(name) for name in ("kind", "name", "sessionId", "workflowRun")}
    return kept | {"cites": list(filter(None, map(_key, cited)))}


class _Run:
    def __init__(self, files: Files, builder: RunBuilder) -> None:
        self.builder = builder
        self.records: _Records = {
            path[len(_STORE) : -len(_RECORD)]: _record(text, path)
            for path, text in files.items()
            if path.endswith(_RECORD)
        }
        self.key = next(key for key, each in self.records.items() if each["kind"] == "WorkflowRun")
        self.history = files.get(f"{_STORE}.history/{self.key}", "")
        self.parameters: dict[str, tuple[Any, Ref]] = {}
        self._inside: set[str] = set()
        self._steps: dict[str, Ref] = {}

    def describe(self) -> None:
        run = self.records[self.key]
        about, config = run.get("metadata") or {}, run.get("config") or {}
        scripts = (run.get("workflow") or {}).get("scriptFiles") or [{}]
        script = posixpath.splitext(unquote(scripts[0].get("path") or ""))[0].removesuffix("/main")
        name = (config.get("manifest") or {}).get("name") or posixpath.basename(script)
        start = about.get("start") or self.history.partition("\t")[0].replace(" UTC", "Z").replace(
            " ", "T", 1
        )
        ending = self.records.get(self.key + "#output")
        overview = Overview(
            workflow=name or None,
            start=start if as_instant(str(start)) is not None else None,
            end=ending.get("createdAt") if ending else None,
            outcome=Outcome.OK if ending else Outcome.UNKNOWN,
        )
        self.builder.describe(overview)
        for each in run.get("params") or ():
            for name, value in leaves(each["name"], each.get("value")):
                self.parameters[name] = value, self.builder.parameter(name, Parameter(name, value))

    def add_task(self, key: str, task: dict[str, Any]) -> None:
        result = self.records.get(key + "#output", {})
        process, _, tag = task["name"].partition(" (")
        attributes = {
            "tag": tag.removesuffix(")"),
            "code": (task.get("codeChecksum") or {}).get("value"),
            "container": task.get("container"),
            "environment": task.get("conda") or task.get("spack"),
        }
        is_done = any(each.get("value") is not None for each in result.get("output") or ())
        outcome = Outcome.OK if is_done else Outcome.UNKNOWN
        name = process.replace(":", "/")
        described = Step(
            name=name,
            known_as=process,
            outcome=outcome if _key(task.get("workflowRun")) == self.key else Outcome.CACHED,
            end=result.get("createdAt"),
            cache_key=key,
            command=(task.get("script") or "").strip() or None,
        )
        step = self._steps[key] = self.builder.step(key, described, attributes)
        for each in task.get("input") or ():
            self._add_input(key, name, each)
        for entry in task.get("binEntries") or ():
            self.builder.read(step, self.file(entry), "bin")
        for variable, value in (task.get("globalVars") or {}).items():
            for full, _ in leaves(variable, value) if variable.startswith("params") else ():
                if known := self.parameters.get(full.removeprefix("params.")):
                    self.builder.read(step, known[1])

    def _add_input(self, key: str, process: str, given: dict[str, Any]) -> None:
        """A value is the run's parameter only if it has both its name and its value."""
        step, port = self._steps[key], given.get("name") or "in"
        if str(given.get("type")).lower() in ("path", "file"):
            for item in filter(None, _items(given.get("value"))):
                self.builder.read(step, self.file(item), port)
            return
        for name, value in leaves(port, given.get("value")):
            known = self.parameters.get(name)
            if known is not None and str(known[0]) == str(value):
                self.builder.read(step, known[1], name)
            else:
                self.builder.read(
                    step,
                    self.builder.parameter(f"{key}/{name}", Parameter(f"{process}/{name}", value)),
                )

    def file(self, cited: Any) -> Ref:
        """A checksum is of the path and the time, so it tells versions apart, and no content."""
        key = _key(cited)
        record = (
            self.records.get(key) if key else cited if isinstance(cited, dict) else {"path": cited}
        )
        if record is None:
            return self._file_in_folder(key)
        path = (
            unquote(record["path"].removeprefix("file://"))
            if record["path"].startswith("file:")
            else record["path"]
        )
        version = (record.get("checksum") or {}).get("value")
        attributes = {
            "size": record.get("size"),
            "prov:generatedAtTime": record.get("createdAt"),
        }
        data = Data(place=path, version=version, is_input=True)
        return self.builder.file(key or f"{path}#{version}", path, data, attributes)

    def _file_in_folder(self, key: str) -> Ref:
        folder = key.rpartition("/")[0]
        while folder and self.records.get(folder, {}).get("kind") != "FileOutput":
            folder = folder.rpartition("/")[0]
        data = Data(gap=None if folder else GapKind.NO_SOURCE, is_input=True)
        entity = self.builder.file(key, key.partition("/")[2] or key, data)
        if folder and key not in self._inside:
            self._inside.add(key)
            self.builder.contain(self.file(_LID + folder), entity)
        return entity

    def add_output(self, key: str, output: dict[str, Any], ports: dict[str, str]) -> None:
        entity, owner, source = self.file(_LID + key), _owner(key), _key(output.get("source"))
        if self.records.get(owner, {}).get("kind") == "TaskRun":
            self.builder.write(self._steps[owner], entity, port_of(key, "out"))
        elif owner == self.key:
            self.builder.tell(
                entity, Data(name=f"published/{ports.get(key) or port_of(key, 'out')}")
            )
            if "/" in source:
                self.builder.derive(entity, self.file(_LID + source))
            else:
                self.builder.tell(entity, Data(gap=GapKind.NO_SOURCE))


def derive(files: Files, facts: Facts, builder: RunBuilder) -> None:
    run = _Run(files, builder)
    run.describe()
    published = run.records.get(run.key + "#output", {}).get("output") or ()
    ports = {
        _key(item): each.get("name") for each in published for item in _items(each.get("value"))
    }
    for key, record in sorted(run.records.items()):
        if record["kind"] == "TaskRun":
            run.add_task(key, record)
        elif record["kind"] == "FileOutput":
            run.add_output(key, record, ports)


def _own(tree: Tree) -> list[str]:
    """The work folder may have any name. It is known by the folders in it."""

    def is_work(name: str) -> bool:
        inside = [each for each in tree.names(name) if len(each) == 2]
        tasks = (task for each in inside[:3] for task in tree.names(f"{name}/{each}")[:3])
        return any(len(task) == 30 and set(task) <= set("0123456789abcdef") for task in tasks)

    return [name for name in tree.names("") if name == "work" or (name[0] != "." and is_work(name))]


def _own_record(files: Files) -> tuple[str, dict[str, Any]]:
    """Return the key and the record of the workflow run."""
    paths = (path for path in files if path.endswith(_RECORD) and "WorkflowRun" in files[path])
    records = ((path[len(_STORE) : -len(_RECORD)], _record(files[path], path)) for path in paths)
    return next(pair for pair in records if pair[1]["kind"] == "WorkflowRun")


def identify(record: Record) -> Identity:
    key, run = _own_record(record.files)
    about = run.get("metadata") or {}
    start = about.get("start") or record.files.get(f"{_STORE}.history/{key}", "").partition("\t")[0]
    ties = [tie(key), tie(str(run.get("sessionId") or key))]
    return Identity(key, str(about.get("launchDir") or ""), str(start).replace(" ", "T", 1), ties)


def compare(stored: Record, offered: Record) -> Likeness:
    """A store only gains records, until it is cleaned. If it has both gained and lost some, neither
    sight can stand for the other."""
    if _own_record(stored.files) != _own_record(offered.files):
        return Likeness.OTHER
    lost, gained, altered = Changes.between(stored.files, offered.files)
    if gained:
        return Likeness.OTHER if lost else Likeness.GREW
    return Likeness.BEHIND if lost or altered else Likeness.SAME


ENGINE = Engine("nextflow", gather, derive, _own, identify, compare, overwrites=False)
