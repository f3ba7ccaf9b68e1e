"""The jobs of one invocation, from its log and the metadata that it left."""

from __future__ import annotations

import ast
import base64
import json
import posixpath
from collections import defaultdict
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any

from sgprov.ingest.engines.protocol import (
    Files,
    Record,
)
from sgprov.ingest.engines.snakemake import invocation_log as logs
from sgprov.ingest.engines.snakemake import metadata
from sgprov.ingest.engines.snakemake.metadata import Heard, Metadata
from sgprov.ingest.engines.toolkit import port_of
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.parts import Data, Overview, Parameter, Ref, Step
from sgprov.model.values import time_text


@dataclass(slots=True)
class _Job:
    record: Metadata
    outputs: list[str] = field(default_factory=list)
    outcome: Outcome = Outcome.CACHED
    logged: logs.LoggedJob | None = None
    node: Ref = field(init=False)


def derive(record: Record, builder: RunBuilder) -> None:
    files, facts = record.files, record.facts
    name = logs.path_among(files)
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
    base = (logs.setting(text, "Base directory") or record.project).removesuffix("/workflow")
    workflow = posixpath.basename(base) or None
    builder.describe(Overview(start=_time(start), outcome=outcome, workflow=workflow))
    named = metadata.heard_in(files)
    for job in jobs:
        _add_step(builder, job, named, posixpath.basename(name))
    _add_files(builder, jobs, folder)


def _jobs(
    files: Files, logged: list[logs.LoggedJob], abandoned: set[str], start: float, offset: int
) -> list[_Job]:
    by_output = {output: job for job in logged for output in job.files("output")}
    jobs: dict[object, _Job] = {}
    for path in sorted(files):
        if (
            not path.startswith(metadata.FOLDER + "/")
            or (output := metadata.output_of(path)) is None
        ):
            continue
        record, mine = metadata.read(files[path], path), by_output.get(output)
        is_new = record.end >= start
        is_left_over = mine is None and (output in abandoned or record.incomplete)
        if not record.rule or is_left_over or (mine and mine.outcome != Outcome.OK and not is_new):
            continue
        alike = [record.rule, record.job_hash, record.input, record.shellcmd, record.params]
        key = id(mine) if mine else (hash(repr(alike)), is_new)
        outcome = mine.outcome if mine else Outcome.OK if is_new else Outcome.CACHED
        jobs.setdefault(key, _Job(record, [], outcome, mine)).outputs.append(output)
    for mine in logged:  # one that has no record: it failed, still runs, or has no output
        if id(mine) not in jobs and (mine.rule != "all" or mine.files("output")):
            began = mine.start and mine.start + offset
            record = Metadata(mine.rule, mine.files("input"), starttime=began)
            jobs[id(mine)] = _Job(record, mine.files("output"), mine.outcome, mine)
    return list(jobs.values())


def _time(seconds: float) -> str | None:
    return time_text(round(seconds * 1000) * 10**6) if seconds else None


def _add_step(builder: RunBuilder, job: _Job, named: dict[str, Heard], log: str) -> None:
    record, told = job.record, job.logged.fields if job.logged else {}
    rule, first = record.rule, job.outputs[0] if job.outputs else told.get("jobid", "")
    wildcards = (pair.partition("=") for pair in told.get("wildcards", "").split(", ") if pair)
    attributes = {
        "code": record.code,
        "container": record.container_img_url,
        "environment": _environment(record.conda_env),
        **{f"wildcards.{name}": value for name, _, value in wildcards},
    }
    key = blake2b(ascii((first, job.record.end)).encode(), digest_size=12).hexdigest()
    step = Step(
        name=rule,
        outcome=job.outcome,
        start=_time(min(job.record.start, job.record.end or float("inf"))),
        end=_time(job.record.end),
        cache_key=key,
        command=record.shellcmd,
        error=job.logged.error if job.logged else None,
    )
    job.node = builder.step(f"{rule}/{first}", step, attributes)
    for name, value in _parameters(job, named.get(first), log).items():
        parameter = Parameter(f"{rule}/{name}", value)
        builder.read(job.node, builder.parameter(f"{rule}/{first}/{name}", parameter))


def _parameters(job: _Job, heard: Heard | None, log: str) -> dict[str, Any]:
    """The record has values alone. Names count if the plug-in heard them for this very job."""
    listed = job.record.params or []
    if heard is not None and heard.rule == job.record.rule:
        is_alike = bool(listed) and all(value in heard.spelled for value in listed)
        if is_alike if job.outcome is Outcome.CACHED else heard.log == log:
            return heard.params
    return {
        "param" + (f"_{n}" if len(listed) > 1 else ""): _literal(v) for n, v in enumerate(listed, 1)
    }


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
    reads = [(job, path) for job in jobs for path in dict.fromkeys(job.record.input or ())]

    def maker_of(path: str) -> _Job | None:
        while path not in makers and "/" in path:
            path = path.rpartition("/")[0]
        return makers.get(path)

    def is_outdated(job: _Job, path: str) -> bool:
        maker = maker_of(path)
        return (
            maker is not None
            and job.outcome == Outcome.CACHED
            and maker.record.start > job.record.end
        )

    def hash_of(job: _Job, path: str) -> str | None:
        text = (job.record.input_checksums or {}).get(path)
        return text and text.rpartition(":")[2]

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
    for job, path in sorted(reads, key=lambda read: read[0].record.end):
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
