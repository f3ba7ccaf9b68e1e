"""The records of a store, and which of them make each run. A `lid://` is the path of a folder.

A resumed run records nothing for the tasks that it reused. They are found through the inputs of its
tasks and the sources of its published files. The store is `.lineage` in the launch directory, or
any folder that has `.history` in it.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import inf
from typing import Any, NamedTuple

from msgspec import Struct

from sgprov.errors import InputError
from sgprov.ingest.engines.protocol import (
    Changes,
    Files,
    Gathered,
    Identity,
    Likeness,
    Record,
    Tree,
)
from sgprov.ingest.engines.toolkit import conformed, parsed, tie
from sgprov.model.values import as_instant

FOLDER, HISTORY, LID = ".lineage", ".history", "lid://"
TASKS = ("TaskRun", "AgentRun")
STATUS, COMMAND = "status", "command"  # facts, from the history of the launch directory
_LAUNCHES = ".nextflow/history"
_IN_WORK = re.compile(r"(?:^|/)([0-9a-f]{2})/([0-9a-f]{30})/(.+)")
_RECORD = "/.data.json"
_VERSIONS = ("lineage/v1beta1", "lineage/v1")


class Checksum(Struct):
    value: str | None = None


class CitedFile(Struct):
    """A file from outside the store."""

    path: str
    checksum: Checksum | None = None


class Value(Struct):
    """A parameter, an input or an output."""

    name: str | None = None
    type: str | None = None
    value: Any = None

    @property
    def is_file(self) -> bool:
        return (self.type or "").lower() in ("path", "file")


class Scripts(Struct, rename="camel"):
    script_files: list[CitedFile] | None = None
    repository: str | None = None
    commit_id: str | None = None


class Launch(Struct, rename="camel"):
    start: str | None = None
    launch_dir: str | None = None
    work_dir: str | None = None


class StoreRecord(Struct, rename="camel"):
    """The fields of all kinds of record. Each kind has some of them."""

    kind: str | None = None
    name: str | None = None
    session_id: str | None = None
    workflow_run: str | None = None
    created_at: str | None = None
    # WorkflowRun
    workflow: Scripts | None = None
    params: list[Value] | None = None
    config: dict[str, Any] | None = None
    metadata: Launch | None = None
    # TaskRun
    input: list[Value] | None = None
    script: str | None = None
    code_checksum: Checksum | None = None
    container: Any = None
    conda: Any = None
    spack: Any = None
    bin_entries: list[Any] | None = None
    global_vars: dict[str, Any] | None = None
    eval: dict[str, Any] | None = None
    module_id: str | None = None
    # AgentRun
    model: str | None = None
    resolved_model: str | None = None
    instruction: str | None = None
    # TaskOutput and WorkflowOutput
    output: list[Value] | None = None
    # FileOutput
    path: str = ""
    checksum: Checksum | None = None
    size: int | None = None
    source: str | None = None
    labels: list[str] | None = None


class _Outline(NamedTuple):
    """As much of a record as says which run it belongs to."""

    kind: str | None
    name: str | None
    session: str | None
    run: str
    cites: list[str]
    values: set[str]  # that a task was given, or gave
    time: str | None


def _read(text: str, path: str) -> StoreRecord:
    value = parsed(text, path)
    version = value.get("version") if isinstance(value, dict) else None
    if version not in _VERSIONS:
        cause = f"has the lineage version {version!r}; only {_VERSIONS[0]} and v1 are read"
        raise InputError(cause, path)
    fields = conformed(value.get("spec", value) or {}, path, dict[str, Any])
    return conformed(fields | {"kind": value.get("kind")}, path, StoreRecord)


def _lead_of(files: Files) -> str:
    return f"{FOLDER}/" if any(path.startswith(f"{FOLDER}/") for path in files) else ""


def _key_at(path: str) -> str:
    return path.removeprefix(f"{FOLDER}/").removesuffix(_RECORD)


def key_of(value: object) -> str:
    """Return the key that a value cites, if any: as a lid, or as a path in a task's work folder.

    >>> key_of("lid://a/b"), key_of("work/2f/" + "9" * 30 + "/x.tif")[-9:], key_of("x")
    ('a/b', '999/x.tif', '')
    """
    text = value.get("path") if isinstance(value, dict) else value
    if not isinstance(text, str):
        return ""
    if text.startswith(LID):
        return text.removeprefix(LID)
    return "{}{}/{}".format(*found.groups()) if (found := _IN_WORK.search(text)) else ""


def values_in(listed: list[Value] | None) -> set[str]:
    """Return the plain values among inputs or outputs, as a later task would have them."""
    own = (each.value for each in listed or () if not each.is_file)
    return {spelled(item) for item in items_in(list(own)) if not key_of(item)} - {"", "None"}


def spelled(value: object) -> str:
    return str(value).strip()


def owner_of(key: str) -> str:
    return key.partition("/")[0].partition("#")[0]


def items_in(value: Any) -> Iterator[Any]:
    """Yield the files and plain values in a parameter, however they are nested."""
    pending = [value]
    for each in pending:
        if isinstance(each, list):
            pending += each
        elif isinstance(each, dict) and not {"path", "checksum"} <= each.keys():
            pending += each.values()
        else:
            yield each


def records_in(files: Files) -> dict[str, StoreRecord]:
    return {_key_at(p): _read(text, p) for p, text in files.items() if p.endswith(_RECORD)}


def start_of(run: StoreRecord, history: str, task_time: str | None) -> str | None:
    """The history has local time, and only a short name for its zone. Tasks have the offset."""
    if run.metadata and run.metadata.start:
        return run.metadata.start
    date, clock, zone, *_ = [*history.partition("\t")[0].split(" "), "", ""]
    offset = re.search(r"[+-]\d\d:\d\d$", zone) or re.search(
        r"(?:Z|[+-]\d\d:\d\d)$", task_time or ""
    )
    start = f"{date}T{clock}" + ("Z" if zone in ("UTC", "GMT") else offset[0] if offset else "")
    return start if as_instant(start) is not None else None


def history_of(files: Files, run: str) -> str:
    return files.get(f"{_lead_of(files)}{HISTORY}/{run}", "")


def _outline(record: StoreRecord) -> _Outline:
    inputs, outputs = ([each.value for each in own or ()] for own in (record.input, record.output))
    cites = filter(None, map(key_of, items_in([inputs, record.source, outputs])))
    run, values = key_of(record.workflow_run), values_in(record.input or record.output)
    time = record.created_at if record.kind == "TaskOutput" else None
    return _Outline(record.kind, record.name, record.session_id, run, list(cites), values, time)


def _is_store(tree: Tree) -> bool:
    """Editors keep a folder of that name too."""
    return any(tree.size(f"{name}{_RECORD}") for name in tree.names(HISTORY)[:20])


def gather(tree: Tree, history: bool) -> Iterator[Gathered | InputError]:
    lead = "" if _is_store(tree) else f"{FOLDER}/"
    records: dict[str, _Outline] = {}
    launches: dict[str, StoreRecord] = {}
    for path in tree.files_below(lead.rstrip("/")):
        try:
            if path.endswith(_RECORD):
                record = _read(tree.text(path), path)
                records[key := _key_at(path)] = _outline(record)
                launches |= {key: record} if record.kind == "WorkflowRun" else {}
        except InputError as error:
            yield error
    below, own = defaultdict(list), defaultdict(list)
    for key, outline in records.items():
        below[owner_of(key)].append(key)
        own[outline.run].append(key)
    runs, endings, givers = [], _endings(tree, lead), _givers(records)
    for run, record in launches.items():
        keys = _with_reused([run, *own[run]], records, below, givers)
        paths, entry = [lead + key + _RECORD for key in keys], f"{lead}{HISTORY}/{run}"
        logged = tree.text(entry) if tree.size(entry) else ""
        start = start_of(
            record, logged, next(filter(None, (records[k].time for k in own[run])), None)
        )
        gathered = Gathered(record.name or run[:8], [*paths, entry] if logged else paths)
        gathered.facts = endings.get((record.name, record.session_id), {})
        runs.append((as_instant(start or "") or 0, run, gathered))
    taken = set()
    runs.sort(key=lambda each: each[:2])
    for index, (_, run, gathered) in enumerate(runs):
        gathered.ties = [tie(runs[0][1]), tie(runs[max(index - 1, 0)][1])]  # one store, one project
        if gathered.name in taken:
            gathered.name += f"-{run[:8]}"
        taken.add(gathered.name)
        yield gathered


def _endings(tree: Tree, lead: str) -> dict[tuple[str | None, str | None], dict[str, str]]:
    """Return how each run ended, by its name and its session. No record of the store says."""
    path = _LAUNCHES if lead else f"../{_LAUNCHES}"
    lines = tree.text(path).splitlines() if tree.size(path) else []
    return {
        (own[2], own[5]): {STATUS: own[3], COMMAND: own[6]}
        for own in (line.split("\t", 6) for line in lines)
        if len(own) == 7 and own[3] in ("OK", "ERR")
    }


def _givers(records: Mapping[str, _Outline]) -> dict[tuple[str | None, str], list[str]]:
    """Return the tasks that computed each value, by its session and its text."""
    found = defaultdict(list)
    for key, task in records.items():
        if task.kind in TASKS and (result := records.get(f"{key}#output")):
            for value in result.values - task.values:
                found[task.session, value].append(key)
    return found


def _with_reused(
    own: list[str],
    records: Mapping[str, _Outline],
    below: Mapping[str, list[str]],
    givers: Mapping[tuple[str | None, str], list[str]],
) -> list[str]:
    """Add to the keys of a run, its own first, those of what they cite and of reused tasks."""
    keys, session = dict.fromkeys(own), records[own[0]].session
    for key in (pending := list(keys)):
        taken = records[key].values if records[key].kind in TASKS else ()
        known = (givers.get((session, value), []) for value in sorted(taken))
        ended = as_instant((records.get(f"{key}#output") or records[key]).time or "") or inf
        valued = [
            giver
            for some in known
            if keys.keys().isdisjoint(some)
            for giver in some
            if (as_instant(records[f"{giver}#output"].time or "") or 0) < ended
        ]
        for cited in (*records[key].cites, *valued):
            task = records.get(owner := owner_of(cited))
            if task is not None and task.kind in TASKS and task.session == session:
                pending += [] if owner in keys else below[owner]
                keys.update(dict.fromkeys(below[owner]))
            elif cited in records:
                keys[cited] = None
    return list(keys)


def work_folders(tree: Tree) -> list[str]:
    """The work folder may have any name. It is known by the folders in it."""

    def is_work(name: str) -> bool:
        inside = [each for each in tree.names(name) if len(each) == 2]
        tasks = (task for each in inside[:3] for task in tree.names(f"{name}/{each}")[:3])
        return any(len(task) == 30 and set(task) <= set("0123456789abcdef") for task in tasks)

    if _is_store(tree):
        return tree.names("")
    if not tree.names(FOLDER):
        return []
    return [name for name in tree.names("") if name == "work" or (name[0] != "." and is_work(name))]


def workflow_run(files: Files) -> tuple[str, StoreRecord]:
    """Return the key and the record of the run itself."""
    for path, text in files.items():
        may_be_it = path.endswith(_RECORD) and "WorkflowRun" in text
        if may_be_it and (record := _read(text, path)).kind == "WorkflowRun":
            return _key_at(path), record
    raise InputError("changed while it was read; summarize again", FOLDER)


def identify(record: Record) -> Identity:
    key, run = workflow_run(record.files)
    launch = run.metadata or Launch()
    start = launch.start or history_of(record.files, key).partition("\t")[0]
    ties = [tie(key), tie(run.session_id or key)]
    return Identity(key, launch.launch_dir or "", start.replace(" ", "T", 1), ties)


def compare(stored: Record, offered: Record) -> Likeness:
    """A store only gains records, until it is cleaned. If it has both gained and lost some, neither
    sight can stand for the other."""
    if workflow_run(stored.files) != workflow_run(offered.files):
        return Likeness.OTHER
    lost, gained, altered = Changes.between(stored.files, offered.files)
    if gained or (STATUS in offered.facts and STATUS not in stored.facts and not lost):
        return Likeness.OTHER if lost else Likeness.GREW
    return Likeness.BEHIND if lost or altered else Likeness.SAME
