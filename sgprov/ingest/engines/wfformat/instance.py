"""The tasks of a trace, with their files and machines."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

from sgprov.errors import InputError
from sgprov.ingest.engines import registry
from sgprov.ingest.engines.wfformat import early_versions
from sgprov.ingest.syntax import json_tree
from sgprov.ingest.syntax.json_text import Object, each, member, text_at
from sgprov.model.builder import RunBuilder
from sgprov.model.documents import Document, Scope
from sgprov.model.parts import Data, Named, Overview, Ref, Step
from sgprov.model.values import as_instant

FORMAT = "wfformat"
_VERSIONS = tuple(f"1.{minor}" for minor in range(7))
_PEGASUS_TIME = re.compile(r"(\d\d)-(\d\d)-(\d\d)(?=T)")  # month, day, year
_PREFIXES = [(name, f"urn:wfformat:{name}:") for name in ("task", "file", "machine")]
_OWNERS = {  # the prefix of what the objects of an array describe, and the key that names it
    ("workflow", "specification", "tasks", 0): ("task", "id"),
    ("workflow", "specification", "files", 0): ("file", "id"),
    ("workflow", "execution", "tasks", 0): ("task", "id"),
    ("workflow", "execution", "machines", 0): ("machine", "nodeName"),
}
_SERIAL = re.compile(r"_(?:ID)?\d+$")


def recognises(value: Any) -> bool:
    workflow = member(value, "workflow")
    has_tasks = any(member(workflow, key) is not None for key in ("specification", "tasks", "jobs"))
    return has_tasks and member(value, "schemaVersion") is not None


def read(value: Any) -> Document:
    version = text_at(value, "schemaVersion")
    if version not in _VERSIONS:
        raise InputError(f"WfFormat {version} is not supported, only 1.0 to {_VERSIONS[-1]}")
    written = value
    owner: json_tree.Owner = _owner
    if member(value, "workflow", "specification") is None:
        value, owner = early_versions.in_todays_layout(value)
    tasks = _by_id(value, "specification", "tasks")
    if not tasks:
        raise InputError("describes no run: workflow.specification.tasks is missing or empty")
    executed = _by_id(value, "execution", "tasks")
    system = registry.engines().get((text_at(value, "runtimeSystem", "name") or "").lower())
    by_name = system is not None and system.programs_are_scripts
    steps = {
        identifier: _step(identifier, tasks.get(identifier), executed.get(identifier), by_name)
        for identifier in tasks | executed
    }
    execution = member(value, "workflow", "execution")
    start = _time(execution, "executedAt")
    duration = text_at(execution, "makespanInSeconds")
    builder = RunBuilder()
    builder.describe(Overview(start=start, duration=duration, workflow=text_at(value, "name")))
    _add_steps(builder, steps, executed)
    _add_dependencies(builder, tasks)
    _add_files(builder, tasks, steps, _by_id(value, "specification", "files"))
    _add_machines(builder, execution, executed)
    derived = builder.finish()
    statements = json_tree.split(written, owner)
    return Document(
        FORMAT, [Scope(prefixes=list(_PREFIXES), statements=statements, derived=derived)]
    )


def _owner(way: json_tree.Way, record: Object) -> str | None:
    if way not in _OWNERS:
        return None
    prefix, key = _OWNERS[way]
    identifier = text_at(record, key)
    return None if identifier is None else f"{prefix}:{identifier}"


def _by_id(value: Any, section: str, key: str) -> dict[str, Any]:
    found = {}
    for index, item in enumerate(each(member(value, "workflow", section, key))):
        identifier = text_at(item, "id")
        if identifier is None:
            raise InputError(f'workflow.{section}.{key}[{index}] has no "id"')
        found[identifier] = item
    return found


def _texts(item: Any, key: str) -> list[str]:
    return [str(text) for text in each(member(item, key)) if isinstance(text, str)]


def _time(item: Any, key: str) -> str | None:
    text = text_at(item, key) or ""
    text = _PEGASUS_TIME.sub(r"20\3-\1-\2", text) if _PEGASUS_TIME.match(text) else text
    return text if as_instant(text) is not None else None


def _step(identifier: str, task: Any, executed: Any, by_name: bool) -> str:
    """Name a task by its program, unless that is a whole script."""
    program = (text_at(executed, "command", "program") or "").split()
    if len(program) == 1 and not by_name:
        return program[0].rpartition("/")[2]
    name = text_at(task, "name") or identifier
    return name if by_name and name != identifier else _SERIAL.sub("", name) or name


def _add_steps(builder: RunBuilder, steps: dict[str, str], executed: dict[str, Any]) -> None:
    for identifier, name in steps.items():
        task = executed.get(identifier)
        step = Step(
            name=name,
            is_local=True,
            start=_time(task, "executedAt"),
            duration=text_at(task, "runtimeInSeconds"),
            ran_program=False,
        )
        builder.step(Ref(f"task:{identifier}"), step)


def _add_dependencies(builder: RunBuilder, tasks: dict[str, Any]) -> None:
    pairs = [(name, parent) for name, task in tasks.items() for parent in _texts(task, "parents")]
    pairs += [(child, name) for name, task in tasks.items() for child in _texts(task, "children")]
    for child, parent in dict.fromkeys(pairs):
        builder.follow(Ref(f"task:{child}"), Ref(f"task:{parent}"))


def _add_files(
    builder: RunBuilder, tasks: dict[str, Any], steps: dict[str, str], listed: dict[str, Any]
) -> None:
    names: dict[str, list[tuple[bool, str]]] = {file: [] for file in listed}
    for identifier, task in tasks.items():
        step = Ref(f"task:{identifier}")
        for file in _texts(task, "inputFiles"):
            names.setdefault(file, []).append((True, f"{steps[identifier]}/in"))
            builder.read(step, Ref(f"file:{file}"))
        for file in _texts(task, "outputFiles"):
            names.setdefault(file, []).append((False, f"{steps[identifier]}/out"))
            builder.write(step, Ref(f"file:{file}"))
    folders = tuple(folder + "/" for folder in _folders_among(names))
    for file, candidates in names.items():
        data = Data(
            name=min(candidates)[1] if candidates else "unused",
            is_local=True,
            file=file.rpartition("/")[2],
            path=file if f"{file}/".startswith(folders) else None,
        )
        builder.data(Ref(f"file:{file}"), data)


def _folders_among(files: Collection[str]) -> list[str]:
    """Return the files that are directories: the path of another lies in them."""
    folders = set()
    for path in {file.rpartition("/")[0] for file in files}:
        while path and path not in folders:
            folders.add(path)
            path = path.rpartition("/")[0]
    return sorted(folders.intersection(files))


def _add_machines(builder: RunBuilder, execution: Any, executed: dict[str, Any]) -> None:
    names = [text_at(machine, "nodeName") for machine in each(member(execution, "machines"))]
    for identifier, task in executed.items():
        for name in _texts(task, "machines"):
            names.append(name)
            builder.associate(Ref(f"task:{identifier}"), Ref(f"machine:{name}"))
    for known in filter(None, names):
        machine = Named(name="machine", is_local=True)
        builder.agent(Ref(f"machine:{known}"), machine, {"prov:label": known})
