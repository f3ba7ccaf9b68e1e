"""The log of one Snakemake invocation: which jobs it started, and how they and it ended.

Its times are local, and do not name their zone.
"""

from __future__ import annotations

import posixpath
import re
from calendar import timegm
from collections.abc import Iterable
from dataclasses import dataclass, field

from sgprov.model.kinds import Outcome

_NAME = re.compile(
    r"([1-9]\d{3})-(0[1-9]|1[0-2])-(\d\d)T(\d\d)(\d\d)(\d\d)(\.\d+)?\.snakemake\.log"
)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_STAMP = re.compile(r"\s*\[\w{3} (\w{3}) +(\d\d?) (\d\d):(\d\d):(\d\d) ([1-9]\d{3})\]")
_JOB = re.compile(r"(\s*)(?:(Error in rule)|(?:local)?(?:rule|checkpoint)) (\S+):\s*")
_FINISHED = re.compile(r"\s*Finished job(?:id:)? (\d+)")
_EXCEPTION = re.compile(r"\w+(?:Exception|Error)\b")
_REMARK = re.compile(r" \((?:check log file|cached|pipe|retrieve from|send to|in storage)[^)]*\)")
_DONE = re.compile(r"^Nothing to be done|^(\d+) of \1 steps \(100%\) done", re.MULTILINE)
_GAVE_UP = re.compile(
    r"^(?:Exiting because a job|At least one job did not|Terminating processes)", re.M
)
_COMPLETE = re.compile(r"^Complete log", re.MULTILINE)
_FIRST_END = re.compile(r"^(?:Finished job|Error in rule|Complete log)", re.MULTILINE)


@dataclass(slots=True)
class LoggedJob:
    rule: str
    start: float | None
    fields: dict[str, str] = field(default_factory=dict)
    outcome: Outcome = Outcome.UNKNOWN
    error: str | None = None

    def files(self, name: str) -> list[str]:
        return [path for path in _REMARK.sub("", self.fields.get(name, "")).split(", ") if path]


def is_name(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


def started_at(name: str) -> float:
    """Return the time in a log's name, as if it were UTC."""
    *whole, fraction = _NAME.fullmatch(name).groups()  # type: ignore[union-attr]
    return timegm(tuple(map(int, whole))) + float(fraction or 0)


def is_invocation(text: str) -> bool:
    """Snakemake also writes a log when it only draws, lists or unlocks."""
    ran = re.search(
        r"^(?:Job stats|Select jobs|Provided cores|Nothing to be done|\w+(?:Exception|Error)\b)",
        text,
        re.M,
    )
    return "This was a dry-run" not in text and (
        ran is not None or len(text.strip().splitlines()) < 2
    )


def opening(text: str) -> str:
    """Return the start of a log, which stays as it is once any job has ended."""
    return _FIRST_END.split(text[:4000], maxsplit=1)[0].rstrip()


def setting(text: str, name: str) -> str | None:
    """Return a line of the heading that version 9 writes."""
    found = re.search(rf"^  {name}: (.+)", text[:20_000], re.MULTILINE)
    return found[1].strip() if found else None


def jobs_of(text: str) -> list[LoggedJob]:
    """A job that was tried again is there once, as it ended."""
    blocks: list[LoggedJob] = []
    finished: set[str] = set()
    errors: list[str] = []
    time, indent = None, None
    for line in text.splitlines():
        if indent is not None and line.startswith(indent):
            name, _, value = line.strip().partition(": ")
            blocks[-1].fields.setdefault(name, value)
            continue
        indent = None
        if (stamp := _STAMP.match(line)) and stamp[1] in _MONTHS:
            day, *clock, year = map(int, stamp.groups()[1:])
            time = timegm((year, _MONTHS.index(stamp[1]) + 1, day, *clock))
        elif opening := _JOB.fullmatch(line):
            indent = opening[1] + "    "
            blocks.append(LoggedJob(opening[3], time))
            if opening[2]:
                blocks[-1].outcome, blocks[-1].error = Outcome.FAILED, " ".join(errors[-2:]) or None
            errors = []
        elif done := _FINISHED.match(line):
            finished.add(done[1])
        elif line.strip() and (errors or _EXCEPTION.match(line)) and len(errors) < 6:
            errors.append(line.strip())
    jobs: dict[str, LoggedJob] = {}
    for job in blocks:
        number = job.fields.get("jobid", f"{job.rule} {job.fields.get('output')}")
        if job.outcome == Outcome.FAILED and number in jobs:
            job.start, job.fields = jobs[number].start, job.fields | jobs[number].fields
        if number in finished:
            job.outcome, job.error = Outcome.OK, None
        jobs[number] = job
    return list(jobs.values())


def outcome_of(text: str, jobs: list[LoggedJob]) -> Outcome:
    if _DONE.search(text) and not _GAVE_UP.search(text):
        return Outcome.OK
    if _GAVE_UP.search(text) or any(job.outcome == Outcome.FAILED for job in jobs):
        return Outcome.FAILED
    if not jobs and any(map(_EXCEPTION.match, text.splitlines())):
        return Outcome.FAILED
    return Outcome.OK if _COMPLETE.search(text) else Outcome.UNKNOWN


def path_among(files: Iterable[str]) -> str:
    return max(path for path in files if is_name(posixpath.basename(path)))
