"""The jobs that one invocation started, from its log and the records that they left.

The log may hide a job's files, or the whole job. The record of a job that failed looks like any
other. So each is held against the other, and an outcome that neither shows stays unknown.
"""

from __future__ import annotations

import posixpath
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sgprov.ingest.engines.snakemake.invocation_log import Log, LoggedJob, in_one_line, seconds_of
from sgprov.ingest.engines.snakemake.metadata import Metadata
from sgprov.model.kinds import Outcome

UPDATED, MISSING = "Updated input files", "Missing output files"
REMADE = "Input files updated by another job"
SKEW = 0.05  # seconds by which a file's time may lag behind the clock
_NEAR = 3  # seconds between a job's line in the log and the start in its record


@dataclass
class Attempt:
    """One execution of a job. Its times are in UTC.

    `record` is what it left, if that survives. `names` are the files with ", " in their names.
    """

    rule: str
    outputs: list[str]
    start: float
    end: float
    record: Metadata | None = None
    logged: LoggedJob | None = None
    outcome: Outcome = Outcome.UNKNOWN
    error: str | None = None
    names: Collection[str] = field(default=(), repr=False)

    def listed(self, name: str) -> list[str]:
        return self.logged.files(name, self.names) if self.logged else []

    def marked(self, name: str, remark: str) -> list[str]:
        is_there = self.logged is not None and f" ({remark}" in self.logged.body
        return self.logged.marked(name, remark, self.names) if self.logged and is_there else []

    def because(self, reason: str) -> list[str]:
        return self.logged.because(reason, self.names) if self.logged else []

    @cached_property
    def inputs(self) -> list[str]:
        """A record does not say which pipe or service was read."""
        if self.record is None:
            return self.listed("input")
        recorded = self.record.input or []
        streams = self.marked("input", "pipe") + self.marked("input", "service")
        return [each for each in recorded if each[:1] != "<"] + streams if streams else recorded

    @property
    def lacks_inputs(self) -> bool:
        """A job with a message names its inputs only in its record, or when it fails."""
        has_message = self.logged is not None and self.logged.message is not None
        return has_message and self.record is None and not self.listed("output")

    @property
    def by_products(self) -> list[str]:
        """Its logs and its benchmark, which other jobs may read like any output."""
        logs = self.record.log or [] if self.record else self.listed("log")
        return logs + self.listed("benchmark")


def from_home(path: str, home: str) -> str:
    """Spell a path from the working directory, if it lies in that.

    >>> [from_home(path, "/lab") for path in ("/lab/a", "./b/", "../lab/c", "/d", "s3://e//f")]
    ['a', 'b', 'c', '/d', 's3://e//f']
    """
    if home and path.startswith(("/", "../")):
        whole = posixpath.normpath(posixpath.join(home, path))
        path = whole.removeprefix(f"{home}/") if whole.startswith(f"{home}/") else path
    is_odd = "./" in path or "//" in path or path[-1:] == "/"
    return posixpath.normpath(path) if is_odd and "://" not in path else path


def surely_recorded(log: Log, job: LoggedJob) -> bool:
    """Tell whether a job must have overwritten the records of its outputs."""
    return job.outcome is Outcome.OK and not re.search(
        " --(?:drop-m|persistence-backend-db)", log.command
    )


def key_in_log(log: Log, attempt: Attempt) -> str:
    """Return what a job is known by once its record has been overwritten.

    It sorts after a hash. So the record's key keeps its place when a later run reuses the job.
    """
    return f"log {log.stamp} {attempt.logged.number if attempt.logged else min(attempt.outputs)}"


def recorded(records: Mapping[str, Metadata]) -> list[Attempt]:
    """Gather the records of outputs into their jobs."""
    jobs: dict[object, Attempt] = {}
    for output, own in records.items():
        if own.rule:
            key = own.rule, repr(own.job_hash), own.shellcmd, repr(own.params), *(own.input or ())
            job = jobs.setdefault(key, Attempt(own.rule, [], own.start, own.end, own))
            job.outputs.append(output)
    return list(jobs.values())


def names_with_commas(records: Mapping[str, Metadata], others: Iterable[str] = ()) -> set[str]:
    listed = (path for own in records.values() for path in (*(own.input or ()), *(own.log or ())))
    return {path for paths in (records, listed, others) for path in paths if ", " in path}


def attempts_of(
    log: Log, offset: int, records: Mapping[str, Metadata], names: Collection[str]
) -> list[Attempt]:
    """`records` are those that it wrote, and perhaps some of an invocation that ran beside it."""
    since = log.start + offset - SKEW
    attempts = [_from_log(job, log, offset, names) for job in log.jobs]
    for attempt in attempts:
        own = records.get(min(attempt.outputs)) if attempt.outputs else None
        if own is not None and own.rule == attempt.rule:
            _take_record(attempt, own, since)
    if log.hides_jobs:
        named = {output for attempt in attempts for output in attempt.outputs}
        hidden = recorded({path: own for path, own in records.items() if path not in named})
        attempts += _unmatched(hidden, attempts, log, since)
    _settle(log, attempts, names)
    return attempts


def _from_log(job: LoggedJob, log: Log, offset: int, names: Collection[str]) -> Attempt:
    """The log has whole seconds, so the times are the earliest start and the latest end."""
    start = max(seconds_of(job.stamp) if job.stamp else 0, log.start) + offset
    end = seconds_of(job.end_stamp) + 0.999 + offset if job.end_stamp else 0
    outputs = job.files("output", names)
    return Attempt(job.rule, outputs, start, end, None, job, job.outcome, job.error, names)


def _take_record(attempt: Attempt, record: Metadata, since: float) -> None:
    """The database marks a job that has begun in the record of the job before it."""
    if not record.incomplete:
        attempt.record, attempt.end = record, record.end
        is_stale = record.start < since <= record.end
        attempt.start = min(attempt.start, record.end) if is_stale else record.start


def _unmatched(
    hidden: list[Attempt], attempts: list[Attempt], log: Log, since: float
) -> list[Attempt]:
    """Give the jobs that have a message their records. Return those that the log does not have."""
    for job in (each for each in hidden if each.start < since):
        job.start = job.end  # what its record has is that of an earlier job
    waiting = defaultdict(list)
    for attempt in attempts:
        if attempt.logged and attempt.logged.message is not None and not attempt.outputs:
            for second in {int(attempt.start), int(attempt.end)}:
                waiting[second].append(attempt)
    left = []
    for job in sorted(hidden, key=lambda each: each.start):
        assert job.record is not None
        seconds = range(int(job.start) - _NEAR, int(job.start) + 2)
        if own := next((a for s in seconds for a in waiting[s] if _may_be(a, job)), None):
            own.rule, own.outputs = job.rule, job.outputs
            _take_record(own, job.record, since)
        elif not log.planned or job.rule in log.planned or log.finished[job.rule]:
            is_begun = job.record.incomplete
            left.append(Attempt(job.rule, job.outputs, job.record.time, 0) if is_begun else job)
    for attempt in (each for own in waiting.values() for each in own):
        attempt.outputs = attempt.outputs or attempt.because(MISSING)
    return left


def _may_be(logged: Attempt, job: Attempt) -> bool:
    inputs = logged.because(UPDATED) + logged.because(REMADE)
    return (
        not logged.outputs
        and logged.rule in ("", job.rule)
        and set(logged.because(MISSING)) <= {*job.outputs, *job.by_products}
        and set(inputs) <= set(job.inputs)
        and (not logged.end or job.start <= logged.end)
    )


def _settle(log: Log, attempts: list[Attempt], names: Collection[str]) -> None:
    """Find the outcomes that the log does not state."""
    untold = [each for each in attempts if each.outcome is Outcome.UNKNOWN]
    if log.outcome is Outcome.OK:
        for attempt in untold:
            attempt.outcome = Outcome.OK
    elif untold:
        _find_failures(log, untold, names)
        failures = sum(each.outcome is Outcome.FAILED for each in attempts)
        are_all_found = log.gave_up_on_a_job and 0 < failures == len(log.job_errors)
        last_read = {path: a.start for a in sorted(attempts, key=_start) for path in a.inputs}
        for attempt in (each for each in untold if each.outcome is Outcome.UNKNOWN):
            is_read = any(last_read.get(path, 0) >= attempt.end for path in attempt.outputs)
            is_counted = log.finished[attempt.rule] == log.planned.get(attempt.rule)
            if attempt.record and (are_all_found or is_read or is_counted):
                attempt.outcome = Outcome.OK
    for attempt in attempts if log.fetched or "--immediate-submit" in log.command else ():
        if "--immediate-submit" in log.command:  # its jobs count as finished once they are queued
            attempt.outcome = Outcome.UNKNOWN
        elif attempt.outcome is Outcome.OK and log.fetched.intersection(attempt.outputs):
            attempt.outcome = Outcome.CACHED


def _start(attempt: Attempt) -> float:
    return attempt.start


def _find_failures(log: Log, untold: list[Attempt], names: Collection[str]) -> None:
    removed = log.removed(names)
    for attempt in untold:
        command = attempt.record and attempt.record.shellcmd
        quoted = [each for each in log.job_errors if command and f"{command}' returned" in each]
        named = [
            each
            for each in log.job_errors
            if f" in rule {attempt.rule} " in each and any(p in each for p in attempt.outputs)
        ]
        never_finished = attempt.logged or (log.finished and not log.finished[attempt.rule])
        if (
            quoted
            or named
            or not removed.keys().isdisjoint(attempt.outputs)
            or (never_finished and log.gave_up_on_a_job and log.shows_progress)
        ):
            attempt.outcome = Outcome.FAILED
            attempt.error = next(map(in_one_line, quoted + named), None)
