"""WfFormat 1.0 to 1.4, where one object describes a task, its files and its execution."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from sgprov.errors import InputError
from sgprov.ingest.syntax import json_tree
from sgprov.ingest.syntax.json_text import Object, each, member, text_at

_SECTIONS = ("tasks", "jobs")  # they are jobs before 1.3


def in_todays_layout(value: Any) -> tuple[Object, json_tree.Owner]:
    """Return what version 1.5 would have written, and which node each original object is about."""
    workflow = member(value, "workflow")
    tasks = [task for section in _SECTIONS for task in each(member(workflow, section))]
    key = _naming_key(tasks)
    known = defaultdict(list)  # a task's parents may be given by either key
    for task in tasks:
        known[text_at(task, "id" if key == "name" else "name")].append(text_at(task, key))
    known.update({text_at(task, key): [text_at(task, key)] for task in tasks})

    def relatives(task: Any, side: str) -> list[Any]:
        given = [text for text in each(member(task, side)) if isinstance(text, str)]
        return [each_ for text in given for each_ in known.get(text, [text])]

    planned = [
        _object(
            id=text_at(task, key),
            name=text_at(task, "category") or text_at(task, "name"),
            parents=relatives(task, "parents"),
            children=relatives(task, "children"),
            inputFiles=_files(task, "input"),
            outputFiles=_files(task, "output"),
        )
        for task in tasks
    ]
    executed = [
        _object(
            id=text_at(task, key),
            runtimeInSeconds=text_at(task, "runtimeInSeconds") or text_at(task, "runtime"),
            executedAt=text_at(task, "startedAt") or text_at(task, "executedAt"),
            command=member(task, "command"),
            machines=each(member(task, "machine")),
        )
        for task in tasks
    ]
    execution = _object(
        executedAt=text_at(workflow, "executedAt"),
        makespanInSeconds=text_at(workflow, "makespanInSeconds") or text_at(workflow, "makespan"),
        machines=member(workflow, "machines"),
        tasks=executed,
    )

    def owner(way: json_tree.Way, record: Object) -> str | None:
        if way == ("workflow", "machines", 0):
            return (name := text_at(record, "nodeName")) and f"machine:{name}"
        if way[:1] != ("workflow",) or len(way) < 3 or way[1] not in _SECTIONS:
            return None
        if way[2:] == (0, "files", 0):
            return (path := _path(record)) and f"file:{path}"
        return f"task:{text_at(record, key)}" if way[2:] == (0,) else None

    today = _object(specification=_object(tasks=planned), execution=execution)
    system = member(value, "wms") or member(value, "runtimeSystem")
    return _object(name=text_at(value, "name"), runtimeSystem=system, workflow=today), owner


def _naming_key(tasks: list[Any]) -> str:
    if not tasks:
        raise InputError("describes no run: workflow.tasks is missing or empty")
    for key in ("name", "id"):
        if len({text_at(task, key) for task in tasks} - {None}) == len(tasks):
            return key
    raise InputError('the tasks cannot be told apart: each needs a "name" or an "id" of its own')


def _files(task: Any, link: str) -> list[str]:
    own = (file for file in each(member(task, "files")) if text_at(file, "link") == link)
    return [path for path in map(_path, own) if path]


def _path(file: Any) -> str | None:
    name, folder = text_at(file, "name"), text_at(file, "path")
    return (
        f"{folder.rstrip('/')}/{name}"
        if name and folder and not folder.endswith("/" + name)
        else folder or name or None
    )


def _object(**members: Any) -> Object:
    return tuple(pair for pair in members.items() if pair[1] is not None)
