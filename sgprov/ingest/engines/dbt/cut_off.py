"""The invocations that `logs/dbt.log` shows beginning, and not ending.

dbt writes its results last. So one that was killed has changed tables, and left nothing else.
The log has the local time of day, with no date and no zone.
"""

from __future__ import annotations

import re
from itertools import pairwise
from typing import NamedTuple

DAY = 24 * 3600
_CLOCK = r"(?P<clock>\d\d:\d\d:\d\d\.\d+)"
_HEADING = re.compile(rf"={{20,}} {_CLOCK} \| (?P<id>[\w-]+) =")
_ENDING = re.compile(r"\]: Command `[^`]*` (?:succeeded|failed) at ")
_LINE = re.compile(
    rf"{_CLOCK} \[\w+ *\] \[(?P<thread>[^]\n]*)\]: (?:Began running node (?P<node>\S+)"
    r"|\d+ of \d+ (?P<word>[A-Z]+) (?P<what>[^[\n]*?) *\.* \[.*"
    r"|Concurrency: .*\(target='(?P<target>.*)'\))"
)
_COMMAND = re.compile(r"'invocation_command': (['\"])(.*?)\1")
_STATUSES = {"OK": "success", "PASS": "pass", "WARN": "warn", "FAIL": "fail", "SKIP": "skipped"}
STARTED = "started"


class Section(NamedTuple):
    """What one invocation logged. `clock` is the second of the day at which it began."""

    invocation: str
    clock: float
    text: str

    @property
    def has_ended(self) -> bool:
        return _ENDING.search(self.text) is not None

    @property
    def command(self) -> str:
        found = _COMMAND.search(self.text)
        return found[2] if found else ""

    @property
    def target(self) -> str | None:
        return next(filter(None, (line["target"] for line in _LINE.finditer(self.text))), None)


class LoggedNode(NamedTuple):
    """Its times are seconds since its invocation began. `table` lacks the default database."""

    unique_id: str
    table: str
    start: float
    end: float | None = None
    status: str = STARTED


def sections_of(log: str) -> list[Section]:
    headings = list(_HEADING.finditer(log))
    bounds = pairwise([*(each.start() for each in headings), len(log)])
    return [
        Section(heading["id"], _seconds(heading["clock"]), log[start:stop])
        for heading, (start, stop) in zip(headings, bounds, strict=True)
    ]


def _seconds(clock: str) -> float:
    hour, minute, second = map(float, clock.split(":"))
    return 3600 * hour + 60 * minute + second


def nodes_of(section: Section) -> list[LoggedNode]:
    """Only its thread ties a line of progress to a node."""
    nodes: dict[str, LoggedNode] = {}
    at_work: dict[str, str] = {}
    for line in _LINE.finditer(section.text):
        time, word = (_seconds(line["clock"]) - section.clock) % DAY, line["word"]
        if line["node"]:
            at_work[line["thread"]] = line["node"]
        elif word and (name := at_work.get(line["thread"])):
            if word in ("START", "SKIP"):
                nodes[name] = LoggedNode(name, line["what"].rpartition(" ")[2], time)
            if word != "START" and name in nodes:
                nodes[name] = nodes[name]._replace(end=time, status=_STATUSES.get(word, "error"))
    return list(nodes.values())
