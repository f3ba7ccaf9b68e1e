"""Snakemake's `.snakemake` folder. A run is all that the folder holds after one invocation.

There is a record for each output, which the next job to write it replaces. No record names its
invocation, and that of a failed job looks like any other: only the logs tell.
"""

from __future__ import annotations

import ast
import base64
import json
import posixpath
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any

from sgprov.errors import InputError, NoRunError
from sgprov.ingest.engines import snakemake_log as logs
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
    parsed,
    port_of,
    tie,
)
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.parts import Data, Overview, Parameter, Ref, Step
from sgprov.model.values import time_text

_METADATA, _DATABASE, _LOGS = ".snakemake/metadata", ".snakemake/metadata.db", ".snakemake/log"
NAMED_PARAMETERS = ".snakemake/log/sgprov.json"  # what the logger plug-in has heard
_NEWEST_RECORD = 6
_QUARTER = 900  # zones differ by whole quarters of an hour
_LISTS = ("input", "log", "params", "input_checksums")


def _path_of(output: str) -> str:
    name = base64.urlsafe_b64encode(output.encode(errors="surrogateescape")).decode()
    *folders, last = (name[start : start + 254] for start in range(0, len(name), 254))
    return "/".join([_METADATA, *(f"@{folder}" for folder in folders), last])


def _output_of(path: str) -> str | None:
    name = path.removeprefix(_METADATA).replace("/", "").replace("@", "")
    try:
        return base64.b64decode(name, b"-_", validate=True).decode(errors="surrogateescape")
    except ValueError:  # a file that is still being written
        return None


def gather(tree: Tree, history: bool) -> Iterator[Gathered | InputError]:
    names = sorted(filter(logs.NAME.fullmatch, tree.names(_LOGS)), reverse=True)
    names = [name for name in names if logs.is_invocation(tree.text(f"{_LOGS}/{name}"))]
    made = _database(tree) if tree.size(_DATABASE) else {}
    paths = [path for path in tree.files_below(_METADATA) if _output_of(path)]
    if not names:
        if paths or made:
            yield NoRunError(
                "holds Snakemake's metadata, but no log to tell which run it is", _LOGS
            )
        return
    if made and paths and names:  # the backend was changed, so only one of them is in use
        newest = max(map(_end, made.values())), max(_end(tree.text(path)) for path in paths)
        made, paths = (made, []) if newest[0] >= newest[1] else ({}, paths)
    on_disk = set(paths)

    def end_of(output: str) -> float:
        path = _path_of(output)
        return _end(tree.text(path) if path in on_disk else made.get(path, "{}"))

    offset, abandoned = _from_all_logs(tree, names, end_of)
    facts = {"offset": str(offset), "abandoned": json.dumps(sorted(abandoned))}
    facts |= {"locked": ""} if tree.names(".snakemake/locks") else {}
    heard = [NAMED_PARAMETERS] * bool(tree.size(NAMED_PARAMETERS))
    stamp = names[0].removesuffix(".snakemake.log")[:21]
    # Earlier logs go with a folder that is moved: the last few, and the first.
    ties = [_tie(name, tree.text(f"{_LOGS}/{name}")) for name in {*names[1:4], names[-1]}]
    paths += [f"{_LOGS}/{names[0]}", *heard]
    yield Gathered(stamp, paths, made, facts, originals=[_DATABASE] if made else [], ties=ties)


def _tie(name: str, text: str) -> str:
    return tie(name, logs.opening(text))


def _log_of(files: Files) -> str:
    return max(path for path in files if logs.NAME.fullmatch(posixpath.basename(path)))


def identify(record: Record) -> Identity:
    path = _log_of(record.files)
    name, text = posixpath.basename(path), record.files[path]
    home = (logs.setting(text, "Working directory") or "").replace("\\", "/")
    return Identity(name, home, name, [_tie(name, text)])


def compare(stored: Record, offered: Record) -> Likeness:
    """Only the log, and what the logger has heard, are the run's own. Any later command of
    Snakemake may change the rest."""
    old, new = (each.files[_log_of(each.files)] for each in (stored, offered))
    if not new.startswith(old):
        return Likeness.BEHIND if old.startswith(new) else Likeness.OTHER
    before, after = (
        {path: text for path, text in each.files.items() if path.startswith(_METADATA)}
        for each in (stored, offered)
    )
    lost, gained, altered = Changes.between(before, after)
    heard, hears = (
        parsed(each.files.get(NAMED_PARAMETERS, "{}"), NAMED_PARAMETERS)
        for each in (stored, offered)
    )
    went_on = (
        new != old
        or (hears != heard and hears.keys() >= heard.keys())
        or ("locked" in stored.facts and "locked" not in offered.facts)
        or (bool(after) and not before)
    )
    had_ended = logs.outcome_of(old, logs.jobs_of(old)) == Outcome.OK
    if went_on and not (had_ended and (lost or altered)):
        return Likeness.GREW
    if gained or altered:
        return Likeness.CHANGED
    return Likeness.SAME if stored.files == offered.files else Likeness.BEHIND


def _end(text: str) -> float:
    try:
        return float(json.loads(text).get("endtime") or 0)
    except (ValueError, AttributeError, TypeError, RecursionError):
        return 0


def _database(tree: Tree) -> dict[str, str]:
    """Return the rows of the other backend, as the files that hold the same fields."""
    try:
        with closing(sqlite3.connect(":memory:")) as connection:
            if tree.disk is not None and tree.size(_DATABASE + "-wal"):
                with closing(sqlite3.connect(posixpath.join(tree.disk, _DATABASE))) as live:
                    live.backup(connection)
            else:  # opening it in place could change the user's folder
                data = tree.data(_DATABASE)
                connection.deserialize(data[:18] + b"\1\1" + data[20:])
            connection.row_factory = sqlite3.Row
            query = "SELECT type FROM sqlite_master WHERE name = 'snakemake_metadata'"
            if [row[0] for row in connection.execute(query)] != ["table"]:
                raise ValueError("it has no table snakemake_metadata")
            rows = map(
                dict, connection.execute("SELECT * FROM snakemake_metadata ORDER BY endtime")
            )
            return {_path_of(row.pop("target")): _as_file(row) for row in rows}
    except (sqlite3.Error, ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot be read as Snakemake's database: {error}", _DATABASE) from error


def _as_file(row: dict[str, Any]) -> str:
    row.pop("namespace", None)
    lists = {name: json.loads(row[name] or "null") for name in _LISTS}
    return json.dumps(row | lists | {"incomplete": bool(row["incomplete"])})


def _from_all_logs(tree: Tree, names: list[str], end_of: Any) -> tuple[int, set[str]]:
    """Return what turns the logs' times into UTC, and the outputs whose last job failed earlier."""
    offset: int | None = None
    failures = []
    for index, name in enumerate(names):
        text = tree.text(f"{_LOGS}/{name}")
        jobs = logs.jobs_of(text) if offset is None or "Error in rule" in text else []
        for job in jobs:
            for output in job.files("output"):
                if job.outcome == Outcome.FAILED and index:
                    failures.append(
                        (output, logs.started_at(name), logs.started_at(names[index - 1]))
                    )
        offset = _offset(jobs, end_of) if offset is None else offset
    if offset is None:
        local = logs.started_at(names[0])
        offset = round(time.mktime((*time.gmtime(local)[:8], -1)) - int(local))
    return offset, {each for each, first, last in failures if first <= end_of(each) - offset < last}


def _offset(jobs: list[logs.Job], end_of: Any) -> int | None:
    """The shortest job ended soonest after the time that the log gives for its start."""
    done = [job for job in jobs if job.outcome == Outcome.OK and job.start and job.files("output")]
    leads = [
        end - (job.start or 0) for job in done[:200] if (end := end_of(job.files("output")[0]))
    ]
    plausible = [lead for lead in leads if abs(lead) < 15 * 3600 and (lead + 5) % _QUARTER < 300]
    return int((min(plausible) + 5) // _QUARTER * _QUARTER) if plausible else None


@dataclass(slots=True)
class _Job:
    record: dict[str, Any]
    outputs: list[str] = field(default_factory=list)
    outcome: Outcome = Outcome.CACHED
    logged: logs.Job | None = None
    node: Ref = field(init=False)

    def time(self, name: str) -> float:
        return float(self.record.get(name) or 0)


def derive(files: Files, facts: Facts, builder: RunBuilder) -> None:
    name = _log_of(files)
    text, offset = files[name], int(facts.get("offset", 0))
    start, logged = logs.started_at(posixpath.basename(name)) + offset, logs.jobs_of(text)
    outcome = logs.outcome_of(text, logged)
    outcome = Outcome.RUNNING if outcome == Outcome.UNKNOWN and "locked" in facts else outcome
    jobs = _jobs(files, logged, set(json.loads(facts.get("abandoned", "[]"))), start, offset)
    for job in jobs:
        job.outcome = (
            Outcome.RUNNING
            if (job.outcome, outcome) == (Outcome.UNKNOWN, Outcome.RUNNING)
            else job.outcome
        )
    folder = logs.setting(text, "Working directory")
    base = (logs.setting(text, "Base directory") or facts.get("project", "")).removesuffix(
        "/workflow"
    )
    workflow = posixpath.basename(base) or None
    builder.describe(Overview(start=_time(start), outcome=outcome, workflow=workflow))
    named = parsed(files.get(NAMED_PARAMETERS, "{}"), NAMED_PARAMETERS)
    for job in jobs:
        _add_step(builder, job, named, posixpath.basename(name))
    _add_files(builder, jobs, folder)


def _jobs(
    files: Files, logged: list[logs.Job], abandoned: set[str], start: float, offset: int
) -> list[_Job]:
    by_output = {output: job for job in logged for output in job.files("output")}
    jobs: dict[object, _Job] = {}
    for path in sorted(files):
        if not path.startswith(_METADATA + "/") or (output := _output_of(path)) is None:
            continue
        record, mine = parsed(files[path], path), by_output.get(output)
        if (version := record.get("record_format_version") or 0) > _NEWEST_RECORD:
            cause = f"has record format {version}; only those up to {_NEWEST_RECORD} are read"
            raise InputError(f"{cause}, as Snakemake 8 and 9 write them", path)
        is_new = (record.get("endtime") or 0) >= start
        is_left_over = mine is None and (output in abandoned or record.get("incomplete"))
        if (
            not record.get("rule")
            or is_left_over
            or (mine and mine.outcome != Outcome.OK and not is_new)
        ):
            continue
        alike = [record.get(key) for key in ("rule", "job_hash", "input", "shellcmd", "params")]
        key = id(mine) if mine else (hash(repr(alike)), is_new)
        outcome = mine.outcome if mine else Outcome.OK if is_new else Outcome.CACHED
        jobs.setdefault(key, _Job(record, [], outcome, mine)).outputs.append(output)
    for mine in logged:  # one that has no record: it failed, still runs, or has no output
        if id(mine) not in jobs and (mine.rule != "all" or mine.files("output")):
            began = mine.start and mine.start + offset
            record = {"rule": mine.rule, "input": mine.files("input"), "starttime": began}
            jobs[id(mine)] = _Job(record, mine.files("output"), mine.outcome, mine)
    return list(jobs.values())


def _time(seconds: float) -> str | None:
    return time_text(round(seconds * 1000) * 10**6) if seconds else None


def _add_step(builder: RunBuilder, job: _Job, named: dict[str, Any], log: str) -> None:
    record, told = job.record, job.logged.fields if job.logged else {}
    rule, first = record["rule"], job.outputs[0] if job.outputs else told.get("jobid", "")
    wildcards = (pair.partition("=") for pair in told.get("wildcards", "").split(", ") if pair)
    attributes = {
        "code": record.get("code"),
        "container": record.get("container_img_url"),
        "environment": _environment(record.get("conda_env")),
        **{f"wildcards.{name}": value for name, _, value in wildcards},
    }
    key = blake2b(ascii((first, job.time("endtime"))).encode(), digest_size=12).hexdigest()
    step = Step(
        name=rule,
        outcome=job.outcome,
        start=_time(min(job.time("starttime"), job.time("endtime") or float("inf"))),
        end=_time(job.time("endtime")),
        cache_key=key,
        command=record.get("shellcmd"),
        error=job.logged.error if job.logged else None,
    )
    job.node = builder.step(f"{rule}/{first}", step, attributes)
    for name, value in _parameters(job, named.get(first, {}), log).items():
        parameter = Parameter(f"{rule}/{name}", value)
        builder.read(job.node, builder.parameter(f"{rule}/{first}/{name}", parameter))


def _parameters(job: _Job, heard: dict[str, Any], log: str) -> dict[str, Any]:
    """The record has values alone. Names count if the plug-in heard them for this very job."""
    listed = job.record.get("params") or []
    is_alike = bool(listed) and set(listed) <= set(heard.get("spelled", ()))
    if heard.get("rule") == job.record["rule"] and (
        is_alike if job.outcome == Outcome.CACHED else heard["log"] == log
    ):
        return dict(heard["params"])
    return {"param" + f"_{n}" * (len(listed) > 1): _literal(v) for n, v in enumerate(listed, 1)}


def _environment(encoded: str | None) -> str | None:
    try:
        return encoded and base64.b64decode(encoded, validate=True).decode()
    except ValueError:
        return encoded


def _literal(text: Any) -> Any:
    """A parameter is kept as Python would print it."""
    try:
        return ast.literal_eval(text) if isinstance(text, str) and len(text) < 1000 else text
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text


def _add_files(builder: RunBuilder, jobs: list[_Job], folder: str | None) -> None:
    """A file's hash is known only from its readers, and they may have read an older one."""
    makers = {output: job for job in jobs for output in job.outputs}
    reads = [(job, path) for job in jobs for path in dict.fromkeys(job.record.get("input") or ())]

    def maker_of(path: str) -> _Job | None:
        while path not in makers and "/" in path:
            path = path.rpartition("/")[0]
        return makers.get(path)

    def is_outdated(job: _Job, path: str) -> bool:
        maker = maker_of(path)
        return (
            maker is not None
            and job.outcome == Outcome.CACHED
            and maker.time("starttime") > job.time("endtime")
        )

    def hash_of(job: _Job, path: str) -> str | None:
        text = (job.record.get("input_checksums") or {}).get(path)
        return text and str(text).rpartition(":")[2]

    def file(path: str, content: str | None, is_current: bool, is_made: bool = False) -> Ref:
        place = (
            posixpath.normpath(posixpath.join(folder, path))
            if folder and "://" not in path
            else None
        )
        data = Data(
            path=path if is_current else None,
            place=place or (path if "://" in path or path.startswith("/") else None),
            content=content,
            gap=GapKind.OUTDATED if is_made and not is_current else None,
            is_input=not is_made,
        )
        key = path if is_current else f"{path}#{(content or 'earlier')[:12]}"
        return builder.file(key, path, data)

    hashes: dict[str, str | None] = defaultdict(lambda: None)
    for job, path in sorted(reads, key=lambda read: read[0].time("endtime")):
        if not is_outdated(job, path):
            hashes[path] = hash_of(job, path) or hashes[path]
    for path, job in makers.items():
        builder.write(job.node, file(path, hashes[path], True), port_of(path, "out"))
    for job, path in reads:
        own = hash_of(job, path)
        is_current = not is_outdated(job, path) and own in (None, hashes[path])
        entity = file(
            path, hashes[path] if is_current else own, is_current, maker_of(path) is not None
        )
        builder.read(job.node, entity, port_of(path, "in"))


ENGINE = Engine("snakemake", gather, derive, lambda tree: [".snakemake"], identify, compare)
