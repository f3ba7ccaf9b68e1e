"""The log of one Snakemake invocation: which jobs it started, and how they and it ended.

`--quiet` leaves out any part of it. Its times are local, and do not name their zone.
"""

from __future__ import annotations

import posixpath
import re
from calendar import timegm
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

from sgprov.model.kinds import Outcome

FOLDER = ".snakemake/log"

_NAME = re.compile(
    r"([1-9]\d{3})-(0[1-9]|1[0-2])-(\d\d)T(\d\d)(\d\d)(\d\d)(\.\d+)?\.snakemake\.log"
)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_EVENT = re.compile(
    rf"\n *\[\w{{3}} (?P<stamp>(?:{'|'.join(_MONTHS)}) +\d\d? \d\d:\d\d:\d\d [1-9]\d{{3}})\]"
    r"(?:\n *Job (?P<number>\d+): (?P<message>.*)"
    r"(?:(?:\n(?!\[).*){0,20}?\n *Reason: (?P<why>.*))?)?"
    r"|\n(?P<indent> {0,4})(?:(?P<error>Error in rule)|(?:local)?(?:rule|checkpoint))"
    r" (?P<rule>\S+): *(?P<body>(?:\n(?P=indent)    .*)*)"
    r"|\n *Finished job(?:id:)? (?P<finished>\d+)(?: \(Rule: (?P<its_rule>\S+)\))?"
)
_EXCEPTION = re.compile(
    r"^\w+(?:Exception|Error)\b.*(?:\n(?!\[\w{3} |Removing output).*){0,5}", re.M
)
_OF_A_JOB = re.compile(r"^(?:RuleException|\w+(?:Exception|Error) in rule)", re.M)
_REMARK = re.compile(
    r" \((?:check log file|cached|pipe|service|nodelocal|update|before update|access: "
    r"|retrieve from|only provide|send to|in storage)(?:\(s\)|[^)])*\)"
)
_REMOVED = re.compile(r"\nRemoving output files of failed job (\S+) since.*\n(.*)")
_FETCHED = re.compile(r"\n(?:Symlinking|Copying) output file (.+) from cache")
_PROGRESS = re.compile(r"(\d+) of (\d+) steps")
_JOB_FAILED = "Exiting because a job"
_GAVE_UP = (_JOB_FAILED, "At least one job did not", "Terminating processes", "Will exit after")
_AT_WORK = ("Provided ", "Job stats", "Job counts", "Select jobs", "Using shell", "Execute ")
_STARTED = ("SNAKEMAKE", "Assuming unrestricted", "host: ", "Nothing to be done", *_AT_WORK)
_FIRST_END = re.compile(r"^(?:Finished job|Error in rule|Complete log)", re.MULTILINE)
# Short flags may be run together, and a long one may be cut short.
_TOUCH = re.compile(r" (?:--tou(?:c|ch)?|(?:-e ?|--executor[ =])touch)(?= |$)")
_SHORT_TOUCH = re.compile(r" -[fFknp]*t[fFknp]*(?:[cj]\w*)?(?= [^\d]|$)")
# The log drops the quotes around such an option's text, in which `-t` is another program's.
_FREE_TEXT = re.compile(r" --(?:cluster|precommand|[\w-]+-(?:cmd|args|prefix))[ =](?:(?! --).)*")


@dataclass(slots=True)
class LoggedJob:
    """A job whose rule has a `message:` is logged with that and its reason, and with no files."""

    number: str
    rule: str
    stamp: str | None
    body: str = ""
    message: str | None = None
    end_stamp: str | None = None
    outcome: Outcome = Outcome.UNKNOWN
    error: str | None = None

    def field(self, name: str) -> str:
        start = self.body.find(f"    {name}: ")
        if start < 0:
            return ""
        start, stop = start + len(name) + 6, self.body.find("\n", start)
        return self.body[start : stop if stop >= 0 else None]

    def files(self, name: str, known: Collection[str] = ()) -> list[str]:
        return split_paths(self.field(name), known)

    def marked(self, name: str, remark: str, known: Collection[str]) -> list[str]:
        """Return the files of a field that have a remark, such as `pipe`."""
        text = self.field(name)
        return [each for each in split_paths(text, known) if f"{each} ({remark}" in text]

    def because(self, reason: str, known: Collection[str] = ()) -> list[str]:
        """Return the files that one part of its reason lists."""
        return split_paths(self.field("reason").partition(f"{reason}: ")[2].split("; ")[0], known)


def split_paths(text: str, known: Collection[str] = ()) -> list[str]:
    """Split a list of files. A name may hold the separator, if it is among the `known` ones.

    >>> split_paths("a (pipe), Smith, J.txt, b", ["Smith, J.txt"])
    ['a', 'Smith, J.txt', 'b']
    >>> split_paths("a, /lab/Smith, J.txt", ["Smith, J.txt"])
    ['a', '/lab/Smith, J.txt']
    """
    text = _REMARK.sub("", text) if " (" in text else text
    if ", " not in text:
        return [text] if text and text != "<TBD>" else []
    for name in sorted(known, key=len, reverse=True):
        for lead in (", ", "/"):  # a job may spell it as an absolute path
            whole = lead + name.replace(", ", "\0") + ", "
            text = f", {text}, ".replace(f"{lead}{name}, ", whole)[2:-2]
    paths = list(filter(None, text.split(", ")))
    paths = [path for path in paths if path != "<TBD>"] if "<TBD>" in text else paths
    return [path.replace("\0", ", ") for path in paths] if known else paths


def is_name(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


def path_among(files: Iterable[str]) -> str:
    return max(path for path in files if path[-4:] == ".log" and is_name(posixpath.basename(path)))


@lru_cache(maxsize=1 << 15)
def seconds_of(stamp: str) -> int:
    """Read a time as if it were UTC."""
    hour, minute, second = stamp[-13:-5].split(":")
    return _midnight(stamp[:-14], stamp[-4:]) + 3600 * int(hour) + 60 * int(minute) + int(second)


@lru_cache(maxsize=64)
def _midnight(date: str, year: str) -> int:
    month, day = date.split()
    return timegm((int(year), _MONTHS.index(month) + 1, int(day), 0, 0, 0))


class Log:
    def __init__(self, name: str, text: str) -> None:
        self.name = posixpath.basename(name)
        self.stamp = self.name.removesuffix(".snakemake.log")[:21]
        self.size = len(text)
        self._as_written = text
        self.text = "\n" + (text.replace("\r\n", "\n") if "\r" in text else text)

    def _says(self, *starts: str) -> bool:
        return any(f"\n{start}" in self.text for start in starts)

    @cached_property
    def start(self) -> float:
        """The time in its name, as if that were UTC."""
        *whole, fraction = _NAME.fullmatch(self.name).groups()  # type: ignore[union-attr]
        return timegm(tuple(map(int, whole))) + float(fraction or 0)

    @property
    def opening(self) -> str:
        """Its start, which stays as it is once any job has ended."""
        return _FIRST_END.split(self._as_written[:4000], maxsplit=1)[0].rstrip()

    def setting(self, name: str) -> str | None:
        """Return a line of the heading that version 9 writes."""
        _, is_found, rest = self.text[:50_000].partition(f"\n  {name}: ")
        return rest.partition("\n")[0].strip() if is_found else None

    @cached_property
    def home(self) -> str:
        return (self.setting("Working directory") or "").replace("\\", "/")

    @cached_property
    def command(self) -> str:
        return self.setting("Command") or ""

    @cached_property
    def only_touches(self) -> bool:
        if _TOUCH.search(self.command):
            return True
        is_short = _SHORT_TOUCH.search(_FREE_TEXT.sub("", self.command)) is not None
        return is_short and "\nSubmitted " not in self.text

    @property
    def is_blank(self) -> bool:
        """So is that of `--quiet all`, and also that of `--cleanup-metadata`."""
        return self.text.isspace()

    @property
    def is_invocation(self) -> bool:
        """Snakemake also writes a log when it only draws, lists or unlocks, and may fail then."""
        if "This was a dry-run" in self.text[-2000:]:
            return False
        if self._says(*_STARTED) or self.jobs:
            return True
        is_no_work = self._says("Building DAG", "Failed to clean up metadata")
        return bool(_EXCEPTION.search(self.text)) and not is_no_work

    @property
    def hides_jobs(self) -> bool:
        """Tell whether it may have run jobs whose files it does not name."""
        if self.jobs:
            return any(job.message is not None for job in self.jobs)
        return self.is_blank or self._says(*_AT_WORK)

    @cached_property
    def shows_progress(self) -> bool:
        return self._says("Job stats", "Job counts", "Finished job")

    @cached_property
    def gave_up_on_a_job(self) -> bool:
        """It then waited for all other jobs that it had started."""
        return self._says(_JOB_FAILED)

    @cached_property
    def jobs(self) -> list[LoggedJob]:
        """A job that was tried again is there once, as it ended."""
        jobs: dict[str, LoggedJob] = {}
        stamp, told = None, 0  # where the text after the last job's lines starts
        for event in _EVENT.finditer(self.text):
            stamp = event["stamp"] or stamp
            if event["number"]:
                body = f"    reason: {event['why']}" if event["why"] else ""
                jobs[event["number"]] = LoggedJob(
                    event["number"], "", stamp, body, event["message"]
                )
            elif event["rule"]:
                job = LoggedJob("", event["rule"], stamp, event["body"])
                job.number = job.field("jobid") or f"{job.rule} {job.field('output')}"
                if event["error"]:
                    job = _failed(job, jobs.get(job.number), self.text[told : event.start()])
                jobs[job.number] = job
            elif event["finished"] in jobs:
                job = jobs[event["finished"]]
                job.outcome, job.error, job.end_stamp = Outcome.OK, None, stamp
                job.rule = job.rule or event["its_rule"] or ""
            told = told if event["stamp"] else event.end()
        return list(jobs.values())

    @cached_property
    def finished(self) -> Counter[str]:
        """How many jobs of each rule ended well. Version 8 does not say."""
        return Counter(re.findall(r"\nFinished jobid: \d+ \(Rule: (\S+)\)", self.text))

    @cached_property
    def planned(self) -> dict[str, int]:
        table = self.text.partition("\nJob stats:")[2].partition("\ntotal ")[0]
        return {rule: int(count) for rule, count in re.findall(r"\n(\S+) +(\d+)", table)}

    @cached_property
    def job_errors(self) -> list[str]:
        return [each for each in _EXCEPTION.findall(self.text) if _OF_A_JOB.match(each)]

    def removed(self, known: Collection[str]) -> dict[str, str]:
        """Return the outputs that failed jobs had begun, each with its rule."""
        found = _REMOVED.findall(self.text)
        return {path: rule for rule, paths in found for path in split_paths(paths, known)}

    @cached_property
    def fetched(self) -> set[str]:
        """The outputs that came from the cache which `--cache` keeps between workflows."""
        return set(_FETCHED.findall(self.text)) if " from cache" in self.text else set()

    @cached_property
    def outcome(self) -> Outcome:
        ending = self.text[-2000:]  # this spares a long log that went well from being searched
        progress = _PROGRESS.findall(ending)
        is_done = bool(progress) and progress[-1][0] == progress[-1][1]
        if is_done and "\nComplete log" in ending and not any(each in ending for each in _GAVE_UP):
            return Outcome.OK
        outcomes = {job.outcome for job in self.jobs}
        if self._says(*_GAVE_UP) or Outcome.FAILED in outcomes:
            return Outcome.FAILED
        if self._says("Nothing to be done", "Complete log"):
            return Outcome.OK
        progress = _PROGRESS.findall(self.text)
        if progress and progress[-1][0] == progress[-1][1] and Outcome.UNKNOWN not in outcomes:
            return Outcome.OK
        return Outcome.FAILED if not self.jobs and self.error else Outcome.UNKNOWN

    @property
    def has_ended(self) -> bool:
        """After a job has failed, others may go on."""
        if self.outcome is Outcome.FAILED and self._says(*_AT_WORK):
            return self._says(_JOB_FAILED, "Complete log")
        return self.outcome is not Outcome.UNKNOWN

    @cached_property
    def error(self) -> str | None:
        """What went wrong outside any job, as while the DAG was built."""
        own = (each for each in _EXCEPTION.findall(self.text) if "At least one job" not in each)
        if self._says(*_AT_WORK):
            own = (each for each in own if not _OF_A_JOB.match(each))
        return next(map(in_one_line, own), None)


def in_one_line(error: str) -> str:
    return " ".join(error.removeprefix("RuleException:").split())


def _failed(report: LoggedJob, started: LoggedJob | None, before: str) -> LoggedJob:
    """The report of an error names the files, even of a job that has a message."""
    job = started or report
    job.rule, job.outcome, job.end_stamp = report.rule, Outcome.FAILED, report.stamp
    job.body += report.body if started else ""
    job.error = next(map(in_one_line, _EXCEPTION.findall(before)[-1:]), None)
    said = report.field("message")
    job.error = job.error or (said if said not in ("", "None") else None)
    return job
