"""What a run needs to know of the invocations before it. It is stored as a fact of the run.

Most projects need none of it. `timeline` works it out, and `jobs` and `versions` apply it.
"""

from __future__ import annotations

import json
from collections.abc import Mapping

import msgspec
from msgspec import Struct

from sgprov.ingest.engines.toolkit import Seconds, loaded

_FACT, ABANDONED = "background", "abandoned"


class Unrecorded(Struct, array_like=True):
    """A job whose result still stands, and whose record does not. `key` tells it in its log.

    It has none if no log surely shows which job that was. Unless it `is_sure`, its inputs are those
    of another job that had its outputs.
    """

    rule: str
    inputs: list[str]
    outputs: list[str]
    by_products: list[str]
    start: Seconds
    end: Seconds
    key: str
    is_sure: bool


class Additions(Struct, omit_defaults=True):
    """The files of a job that only its log names."""

    streams: list[str] = []  # pipes and services that it read
    benchmarks: list[str] = []
    updated: list[str] = []  # outputs whose earlier content it kept
    outputs: list[str] = []  # whose records were cleaned up


class Background(Struct, omit_defaults=True):
    """Jobs are told by their outputs. Times are when an invocation began that saw a change."""

    abandoned: list[str] = []  # records of jobs that failed, only touched, or are no more
    unsure: list[str] = []  # records of jobs that may have failed
    kept: list[str] = []  # outputs of jobs that failed or never ended, which were left in place
    starts: dict[str, Seconds] = {}  # of jobs whose records have that of an earlier one
    unrecorded: list[Unrecorded] = []
    additions: dict[str, Additions] = {}
    made: list[str] = []  # inputs that a job once wrote, which the run does not have
    changes: dict[str, list[Seconds]] = {}  # of files, by other means than a job
    modified: dict[str, Seconds] = {}  # outputs whose time on disk is later than their job's
    edits: dict[str, list[Seconds]] = {}  # of the scripts of rules
    homes: list[tuple[Seconds, str]] = []  # the earlier working directories, each until a time
    names: list[str] = []  # of files, with ", " in them
    patterns: dict[str, list[str]] = {}  # of the outputs of rules that have a message
    outputs: dict[str, list[str]] = {}  # of jobs with a message and no record, by their numbers
    working: list[str] = []  # rules that have no outputs, and yet run something
    begun: list[str] = []  # outputs that are marked as incomplete, if the log names no jobs

    def as_facts(self) -> dict[str, str]:
        rest = msgspec.to_builtins(self)
        facts = {ABANDONED: json.dumps(rest.pop(ABANDONED, []))}
        return facts | ({_FACT: json.dumps(rest, sort_keys=True)} if rest else {})

    @classmethod
    def of(cls, facts: Mapping[str, str]) -> Background:
        own = loaded(facts.get(_FACT, "{}"), _FACT, cls)
        own.abandoned = loaded(facts.get(ABANDONED, "[]"), ABANDONED, list[str])
        return own


def without_background(facts: Mapping[str, str]) -> dict[str, str]:
    return {name: text for name, text in facts.items() if name not in (_FACT, ABANDONED)}
