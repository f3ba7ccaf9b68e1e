"""Read WfFormat, the format of the WfCommons traces."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import Any

from sgprov.errors import InputError
from sgprov.ingest.formats import wfformat_early
from sgprov.ingest.syntax import json_tree
from sgprov.ingest.syntax.json_text import Object, each, member, text_at
from sgprov.model.documents import Document, Scope
from sgprov.model.statements import STRING, Statement, element, hints, relation
from sgprov.model.values import as_instant
from sgprov.model.vocabulary import ACTIVITY, AGENT, ENTITY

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
        value, owner = wfformat_early.in_todays_layout(value)
    tasks = _by_id(value, "specification", "tasks")
    if not tasks:
        raise InputError("describes no run: workflow.specification.tasks is missing or empty")
    executed = _by_id(value, "execution", "tasks")
    by_name = (text_at(value, "runtimeSystem", "name") or "").lower() == "nextflow"
    steps = {
        identifier: _step(identifier, tasks.get(identifier), executed.get(identifier), by_name)
        for identifier in tasks | executed
    }
    execution = member(value, "workflow", "execution")
    start = _time(execution, "executedAt")
    duration = text_at(execution, "makespanInSeconds")
    derived = [hints(None, start=start, duration=duration, workflow=text_at(value, "name"))]
    derived += _activities(steps, executed)
    derived += _dependencies(tasks)
    derived += _files(tasks, steps, _by_id(value, "specification", "files"))
    derived += _machines(execution, executed)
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
    """Name a task by its program, unless that is a whole script, as Nextflow's is."""
    program = (text_at(executed, "command", "program") or "").split()
    if len(program) == 1 and not by_name:
        return program[0].rpartition("/")[2]
    name = text_at(task, "name") or identifier
    return name if by_name and name != identifier else _SERIAL.sub("", name) or name


def _activities(steps: dict[str, str], executed: dict[str, Any]) -> Iterator[Statement]:
    for identifier, step in steps.items():
        task = executed.get(identifier)
        start = _time(task, "executedAt")
        node = f"task:{identifier}"
        yield element(ACTIVITY, node, [("prov:startTime", STRING, start)] if start else [])
        yield hints(node, name=step, local="", duration=text_at(task, "runtimeInSeconds"))


def _dependencies(tasks: dict[str, Any]) -> Iterator[Statement]:
    pairs = [(name, parent) for name, task in tasks.items() for parent in _texts(task, "parents")]
    pairs += [(child, name) for name, task in tasks.items() for child in _texts(task, "children")]
    for child, parent in dict.fromkeys(pairs):
        yield relation("wasInformedBy", f"task:{child}", f"task:{parent}")


def _files(
    tasks: dict[str, Any], steps: dict[str, str], listed: dict[str, Any]
) -> Iterator[Statement]:
    names: dict[str, list[tuple[bool, str]]] = {file: [] for file in listed}
    for identifier, task in tasks.items():
        for file in _texts(task, "inputFiles"):
            names.setdefault(file, []).append((True, f"{steps[identifier]}/in"))
            yield relation("used", f"task:{identifier}", f"file:{file}")
        for file in _texts(task, "outputFiles"):
            names.setdefault(file, []).append((False, f"{steps[identifier]}/out"))
            yield relation("wasGeneratedBy", f"file:{file}", f"task:{identifier}")
    for folder in _folders_among(names):
        inside = (file for file in names if file == folder or file.startswith(folder + "/"))
        yield from (hints(f"file:{file}", path=file) for file in inside)
    for file, candidates in names.items():
        name = min(candidates)[1] if candidates else "unused"
        yield element(ENTITY, f"file:{file}")
        yield hints(f"file:{file}", name=name, local="", file=file.rpartition("/")[2])


def _folders_among(files: Collection[str]) -> list[str]:
    """Return the files that are directories: the path of another lies in them."""
    folders = set()
    for path in {file.rpartition("/")[0] for file in files}:
        while path and path not in folders:
            folders.add(path)
            path = path.rpartition("/")[0]
    return sorted(folders.intersection(files))


def _machines(execution: Any, executed: dict[str, Any]) -> Iterator[Statement]:
    names = [text_at(machine, "nodeName") for machine in each(member(execution, "machines"))]
    for identifier, task in executed.items():
        for name in _texts(task, "machines"):
            names.append(name)
            yield relation("wasAssociatedWith", f"task:{identifier}", f"machine:{name}")
    for known in dict.fromkeys(filter(None, names)):
        yield element(AGENT, f"machine:{known}", [("prov:label", STRING, known)])
        yield hints(f"machine:{known}", name="machine", local="")
