"""The records of a store, and which of them make each run. A `lid://` is the path of a folder.

A resumed run records nothing for the tasks that it reused. They are found through the inputs of its
tasks and the sources of its published files.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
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

FOLDER, LID = ".lineage", "lid://"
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


class Scripts(Struct, rename="camel"):
    script_files: list[CitedFile] | None = None


class Launch(Struct, rename="camel"):
    start: str | None = None
    launch_dir: str | None = None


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
    # TaskOutput and WorkflowOutput
    output: list[Value] | None = None
    # FileOutput
    path: str = ""
    checksum: Checksum | None = None
    size: int | None = None
    source: str | None = None


class _Outline(NamedTuple):
    """As much of a record as says which run it belongs to."""

    kind: str | None
    name: str | None
    session: str | None
    run: str
    cites: list[str]


def _read(text: str, path: str) -> StoreRecord:
    value = parsed(text, path)
    version = value.get("version") if isinstance(value, dict) else None
    if version not in _VERSIONS:
        cause = f"has the lineage version {version!r}; only {_VERSIONS[0]} and v1 are read"
        raise InputError(cause, path)
    fields = conformed(value.get("spec", value) or {}, path, dict[str, Any])
    return conformed(fields | {"kind": value.get("kind")}, path, StoreRecord)


def path_of(key: str) -> str:
    return f"{FOLDER}/{key}{_RECORD}"


def _key_at(path: str) -> str:
    return path[len(FOLDER) + 1 : -len(_RECORD)]


def key_of(lid: object) -> str:
    """Return a lid less its scheme, or nothing for any other value."""
    return lid.removeprefix(LID) if isinstance(lid, str) and lid.startswith(LID) else ""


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


def logged_start(files: Files, run: str) -> str:
    return files.get(_history_of(run), "").partition("\t")[0]


def _history_of(run: str) -> str:
    return f"{FOLDER}/.history/{run}"


def _outline(record: StoreRecord) -> _Outline:
    inputs, outputs = ([each.value for each in own or ()] for own in (record.input, record.output))
    cites = filter(None, map(key_of, items_in([inputs, record.source, outputs])))
    run = key_of(record.workflow_run)
    return _Outline(record.kind, record.name, record.session_id, run, list(cites))


def gather(tree: Tree, history: bool) -> Iterator[Gathered | InputError]:
    records: dict[str, _Outline] = {}
    for path in tree.files_below(FOLDER):
        try:
            if path.endswith(_RECORD):
                records[_key_at(path)] = _outline(_read(tree.text(path), path))
        except InputError as error:
            yield error
    below, own = defaultdict(list), defaultdict(list)
    for key, record in records.items():
        below[owner_of(key)].append(key)
        own[record.run].append(key)
    runs = []
    for run in (key for key, record in records.items() if record.kind == "WorkflowRun"):
        paths = list(map(path_of, _with_reused([run, *own[run]], records, below)))
        entry = _history_of(run)
        start = tree.text(entry).partition("\t")[0] if tree.size(entry) else ""
        gathered = Gathered(records[run].name or run[:8], [*paths, entry] if start else paths)
        runs.append((as_instant(start) or 0, run, gathered))
    taken = set()
    runs.sort(key=lambda each: each[:2])
    for index, (_, run, gathered) in enumerate(runs):
        gathered.ties = [tie(runs[0][1]), tie(runs[max(index - 1, 0)][1])]  # one store, one project
        if gathered.name in taken:
            gathered.name += f"-{run[:8]}"
        taken.add(gathered.name)
        yield gathered


def _with_reused(
    own: list[str], records: Mapping[str, _Outline], below: Mapping[str, list[str]]
) -> list[str]:
    """Add to the keys of a run, its own first, those of what they cite and of reused tasks."""
    keys, session = dict.fromkeys(own), records[own[0]].session
    for key in (pending := list(keys)):
        for cited in records[key].cites:
            task = records.get(owner := owner_of(cited))
            if task is not None and task.kind == "TaskRun" and task.session == session:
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
    start = launch.start or logged_start(record.files, key)
    ties = [tie(key), tie(run.session_id or key)]
    return Identity(key, launch.launch_dir or "", start.replace(" ", "T", 1), ties)


def compare(stored: Record, offered: Record) -> Likeness:
    """A store only gains records, until it is cleaned. If it has both gained and lost some, neither
    sight can stand for the other."""
    if workflow_run(stored.files) != workflow_run(offered.files):
        return Likeness.OTHER
    lost, gained, altered = Changes.between(stored.files, offered.files)
    if gained:
        return Likeness.OTHER if lost else Likeness.GREW
    return Likeness.BEHIND if lost or altered else Likeness.SAME
