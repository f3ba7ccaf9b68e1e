"""cwltool's log, which tells which jobs failed and which came from the cache."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from sgprov.model.statements import Statement, note

NOTE_KIND = "cwltool-log"

_ENTRY = re.compile(r"^\[\d{4}-[^\]\n]*Z\] ", re.MULTILINE)
_TAGGED = re.compile(r"\[(job|step|workflow) (.*?)\] (.*)", re.DOTALL)
_COMMAND = re.compile(r"/[^\n]*?\$ (.*)", re.DOTALL)
_STAGED = re.compile(r"[^\s'\"=]*/stg[0-9a-f-]{36}/")


@dataclass
class _Start:
    """One start of a step. `steps` leads to it from the main workflow."""

    steps: tuple[str, ...]
    facts: dict[str, str] = field(default_factory=dict)


def read(text: str) -> list[Statement]:
    log = _Log()
    for entry in _ENTRY.split(text.replace("\r\n", "\n")):
        log.read(entry.rstrip("\n"))
    return list(log.notes())


class _Log:
    def __init__(self) -> None:
        self.run: dict[str, str] = {}
        self.starts: list[_Start] = []
        self.waiting: list[_Start] = []  # those that have no job yet
        self.jobs: dict[str, _Start] = {}
        self.workflows: dict[str, tuple[str, ...]] = {"": ()}
        self.homes: dict[str, tuple[str, ...]] = {}  # the steps around each step

    def notes(self) -> Iterator[Statement]:
        yield note(NOTE_KIND, **self.run)
        for order, start in enumerate(self.starts):
            yield note(NOTE_KIND, order=str(order), steps="\n".join(start.steps), **start.facts)

    def read(self, entry: str) -> None:
        if tagged := _TAGGED.match(entry):
            readers = {"job": self._job, "step": self._step, "workflow": self._workflow}
            readers[tagged[1]](tagged[2], tagged[3])
        elif entry.startswith("Final process status is "):
            self.run["status"] = (
                entry.removeprefix("Final process status is ").partition("\n")[0].strip()
            )
        elif found := re.match(r"Resolved '.*' to '(?:.*/)?([^#']*)", entry):
            self.run.setdefault("file", found[1])
        elif entry.startswith(("Workflow error", "Unhandled error", "Workflow interrupted")):
            self.run |= {"status": "permanentFail", "error": entry}

    def _workflow(self, name: str, message: str) -> None:
        if message == "start" and name and self.starts:
            self.workflows[name] = self.starts[-1].steps
        elif message.startswith("starting step "):
            self.homes[message.removeprefix("starting step ")] = self.workflows.get(name, ())

    def _step(self, name: str, message: str) -> None:
        steps = (*self.homes.get(name, ()), name)
        if message == "start":
            self.starts.append(_Start(steps))
            self.waiting.append(self.starts[-1])
        elif message.startswith("completed "):
            status = message.removeprefix("completed ").partition("\n")[0].strip()
            own = [start for start in self.starts if start.steps == steps]
            if not own and status.endswith("Fail") and name not in self.jobs:
                self.starts.append(_Start(steps, {"status": status}))
            for start in own:
                if "job" not in start.facts:
                    start.facts.setdefault("status", status)

    def _job(self, name: str, message: str) -> None:
        if name not in self.jobs:
            self.jobs[name] = self._start_of(name)
        facts = self.jobs[name].facts
        facts["job"] = name
        if message.startswith(("Using cached output in ", "Output of job will be cached in ")):
            facts["cache"] = message.strip().rpartition("/")[2]
            if message.startswith("Using"):
                facts["status"] = "cached"
        elif message.startswith("completed "):
            facts["status"] = message.removeprefix("completed ").partition("\n")[0].strip()
        elif message.startswith(("exited with status", "was terminated", "Job error", "exceeded")):
            error = " ".join(message.removeprefix("Job error:").split())
            facts["error"] = "; ".join(filter(None, [facts.get("error"), error]))
        elif command := _COMMAND.match(message):
            words = _STAGED.sub("", re.sub(r" \\\n\s*", " ", command[1]))
            facts["command"] = words

    def _start_of(self, job: str) -> _Start:
        """A job has its step's name, and each may have got a number to be unique."""
        stem = re.sub(r"(?:_\d+)+$", "", job)
        for index in reversed(range(len(self.waiting))):
            if self.waiting[index].steps[-1].startswith(stem):
                return self.waiting.pop(index)
        self.starts.append(_Start((job,)))
        return self.starts[-1]
