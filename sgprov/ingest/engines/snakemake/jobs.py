"""The steps of one run: the jobs of its invocation, and the earlier ones whose results stood."""

from __future__ import annotations

import ast
import base64
import json
import posixpath
import re
from collections.abc import Iterator, Mapping
from hashlib import blake2b, md5
from typing import Any

from sgprov.ingest.engines.protocol import Record
from sgprov.ingest.engines.snakemake import invocation_log, metadata
from sgprov.ingest.engines.snakemake.attempts import (
    SKEW,
    Attempt,
    attempts_of,
    key_in_log,
    names_with_commas,
    recorded,
    surely_recorded,
)
from sgprov.ingest.engines.snakemake.background import Additions, Background
from sgprov.ingest.engines.snakemake.invocation_log import Log
from sgprov.ingest.engines.snakemake.metadata import Heard, Metadata
from sgprov.ingest.engines.snakemake.snakefile import wildcards_of
from sgprov.ingest.engines.snakemake.versions import Job, add_files, last_change, moment
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.parts import (
    CHANGED,
    MESSAGE,
    NO_KEY,
    REASON,
    UNNAMED,
    Overview,
    Parameter,
    Ref,
    Step,
)
from sgprov.model.places import without_password

LOCKED, OFFSET = "locked", "offset"  # facts: it was still at work, and see `clock`
_NO_SOFTWARE = md5(usedforsecurity=False).hexdigest()


def log_of(record: Record) -> Log:
    return Log(path := invocation_log.path_among(record.files), record.files[path])


def derive(record: Record, builder: RunBuilder) -> None:
    log, background = log_of(record), Background.of(record.facts)
    offset, is_running = int(record.facts.get(OFFSET, 0)), LOCKED in record.facts
    base = (log.setting("Base directory") or record.project).removesuffix("/workflow")
    overview = Overview(
        start=moment(log.start + offset),
        outcome=Outcome.RUNNING if is_running and not log.has_ended else log.outcome,
        workflow=posixpath.basename(base) or None,
        command=without_password(log.command) or None,
        error=log.error if log.outcome is Outcome.FAILED else None,
        is_whole_state=True,
    )
    builder.describe(overview)
    jobs = _jobs(log, offset, metadata.records_in(record.files), background)
    heard = metadata.heard_in(record.files)
    for job in jobs:
        if job.is_own and job.attempt.outcome is Outcome.UNKNOWN and is_running:
            job.attempt.outcome = Outcome.RUNNING if not log.has_ended else Outcome.UNKNOWN
    add_files(
        builder, jobs, log.home, background, lambda job: _step(builder, job, log, background, heard)
    )


def _jobs(log: Log, offset: int, records: dict[str, Metadata], background: Background) -> list[Job]:
    names = names_with_commas(records, [*background.names, *background.begun])
    abandoned = set(background.abandoned)
    fresh = {path: own for path, own in records.items() if own.time + SKEW >= log.start + offset}
    done = (job for job in log.jobs if surely_recorded(log, job))
    for path in (path for job in done for path in job.files("output", names)):
        fresh |= {path: records[path]} if path in records and path not in abandoned else {}
    own = attempts_of(log, offset, fresh, names)
    for attempt in own:
        if attempt.logged and attempt.lacks_inputs:
            attempt.outputs = background.outputs.get(str(attempt.logged.number), attempt.outputs)
    own += _only_marked(background.begun, own, records, log.start + offset)
    jobs = []
    redone = {path for attempt in own for path in attempt.outputs if not log.only_touches}
    for old in (each for each in background.unrecorded if redone.isdisjoint(each.outputs)):
        attempt = Attempt(old.rule, old.outputs, old.start, old.end, outcome=Outcome.CACHED)
        gaps = (GapKind.ONLY_LOG, *([] if old.is_sure else [GapKind.DESCRIBED_LATER]))
        jobs.append(Job(attempt, old.inputs, old.by_products, key=old.key, gaps=gaps))
    told = {path for job in jobs for path in job.attempt.outputs}
    for attempt in own:
        if log.only_touches and attempt.outputs and not (told | abandoned) & set(attempt.outputs):
            touched = Attempt(attempt.rule, attempt.outputs, attempt.start, attempt.end)
            touched.outcome = Outcome.CACHED
            jobs.append(
                Job(touched, attempt.inputs, [], gaps=(GapKind.ONLY_LOG, GapKind.DESCRIBED_LATER))
            )
        elif not log.only_touches and not _is_only_a_target(attempt, background):
            jobs.append(_own_job(attempt, log))
    gone = abandoned | told | {path for attempt in own for path in attempt.outputs}
    standing = {p: each for p, each in records.items() if not (p in gone or each.incomplete)}
    return jobs + list(_reused(standing, background))


def _only_marked(
    begun: list[str], known: list[Attempt], records: Mapping[str, Metadata], start: float
) -> Iterator[Attempt]:
    """Yield the jobs at work that a quiet log hides. The record before theirs tells the rule."""
    named = {path for attempt in known for path in attempt.outputs}
    for job in recorded({path: records[path] for path in begun if path in records.keys() - named}):
        yield Attempt(job.rule, job.outputs, start, 0)


def _is_only_a_target(attempt: Attempt, background: Background) -> bool:
    """A rule that only asks for files is no step. The log seldom tells it from one that works."""
    if attempt.outputs or attempt.by_products or attempt.outcome is Outcome.FAILED:
        return False
    reason = attempt.logged.field("reason") if attempt.logged else ""
    has_message = attempt.logged is not None and attempt.logged.message is not None
    return not (has_message or attempt.rule in background.working or "always executed" in reason)


def _own_job(attempt: Attempt, log: Log) -> Job:
    is_lost = attempt.record is None and attempt.outcome is not Outcome.UNKNOWN
    is_lost &= bool(attempt.outputs) or attempt.lacks_inputs
    is_only_marked = attempt.logged is None and attempt.record is None
    return Job(
        attempt,
        attempt.inputs,
        attempt.by_products,
        attempt.marked("output", "update"),
        attempt.marked("input", "pipe") + attempt.marked("input", "service"),
        key_in_log(log, attempt),
        (
            *([GapKind.ONLY_LOG] if is_lost else []),
            *([GapKind.NO_INPUTS] if attempt.lacks_inputs or is_only_marked else []),
        ),
        is_own=True,
    )


def _reused(records: Mapping[str, Metadata], background: Background) -> Iterator[Job]:
    unsure = set(background.unsure)
    for attempt in recorded(records):
        more = background.additions.get(min(attempt.outputs)) or Additions()
        inputs = [path for path in attempt.inputs if not (more.streams and path[:1] == "<")]
        attempt.outcome = Outcome.UNKNOWN if attempt.outputs[0] in unsure else Outcome.CACHED
        attempt.start = background.starts.get(min(attempt.outputs), attempt.start)
        attempt.outputs += more.outputs
        made = attempt.by_products + more.benchmarks
        yield Job(attempt, inputs + more.streams, made, more.updated, more.streams)


def _step(
    builder: RunBuilder, job: Job, log: Log, background: Background, heard: Mapping[str, Heard]
) -> Ref:
    attempt, logged = job.attempt, job.attempt.logged
    record, rule = attempt.record or Metadata(), attempt.rule or "job"
    first = min(attempt.outputs, default=logged.number if logged else "")
    keys = []
    if attempt.record is not None:
        keys.append(blake2b(ascii((first, record.end)).encode(), digest_size=12).hexdigest())
    keys += [job.key or NO_KEY] if job.key or keys else []
    edited = last_change(background.edits.get(rule, ()), attempt.start)
    software = record.software_stack_hash if record.software_stack_hash != _NO_SOFTWARE else None
    attributes = {
        "code": record.code,
        f"script.{CHANGED}": edited and f"before {moment(edited)}",
        "container": record.container_img_url,
        "environment": _environment(record.conda_env)
        or (not record.container_img_url and software),
        REASON: logged and logged.field("reason"),
        MESSAGE: logged and logged.message,
        **{f"wildcards.{name}": value for name, value in _wildcards(attempt, background).items()},
    }
    is_rough = attempt.record is None and attempt.end
    step = Step(
        name=rule,
        outcome=attempt.outcome,
        start=moment(min(attempt.start, attempt.end or attempt.start)),
        end=moment(attempt.end),
        duration=str(int(attempt.end) - int(attempt.start)) if is_rough else None,
        cache_keys=tuple(keys),
        command=record.shellcmd,
        error=attempt.error,
    )
    ref = builder.step(
        f"{rule}/{first}", step, {name: own or None for name, own in attributes.items()}
    )
    for gap in job.gaps:
        builder.doubt(ref, gap)
    named = next(filter(None, map(heard.get, [first, *attempt.outputs])), None) if heard else None
    for name, value in _parameters(job, named, log.name).items():
        parameter = Parameter(f"{rule}/{name}", value)
        builder.read(ref, builder.parameter(f"{rule}/{first}/{name}", parameter))
    return ref


def _wildcards(attempt: Attempt, background: Background) -> dict[str, str]:
    if attempt.logged is None:
        return {}
    if attempt.logged.message is not None:
        return wildcards_of(background.patterns.get(attempt.rule, ()), attempt.outputs)
    pairs = re.split(r", (?=\w+=)", attempt.logged.field("wildcards"))
    return {name: value for name, _, value in (pair.partition("=") for pair in pairs if pair)}


def _parameters(job: Job, heard: Heard | None, log: str) -> dict[str, Any]:
    """The record has values alone. Names count if the plug-in heard them for this very job."""
    listed = (job.attempt.record or Metadata()).params or []
    if heard is not None and heard.rule == job.attempt.rule:
        is_alike = bool(listed) and all(value in heard.spelled for value in listed)
        if heard.log == log if job.is_own else is_alike:
            return heard.params
    return {
        UNNAMED + (f"_{n}" if len(listed) > 1 else ""): _literal(v) for n, v in enumerate(listed, 1)
    }


def _environment(encoded: str | None) -> str | None:
    try:
        return encoded and base64.b64decode(encoded, validate=True).decode()
    except ValueError:
        return encoded


def _literal(text: Any) -> Any:
    """A parameter is kept as Python would print it. What JSON cannot hold stays that text."""
    try:
        value = ast.literal_eval(text) if isinstance(text, str) and len(text) < 1000 else text
        json.dumps(value)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text
    return value
