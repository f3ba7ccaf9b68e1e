"""Find what turns the local times of each log into UTC, in which the records have theirs."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from sgprov.ingest.engines.snakemake.invocation_log import Log, seconds_of
from sgprov.ingest.engines.snakemake.metadata import Metadata

_QUARTER, _FURTHEST = 900, 15 * 3600  # zones differ by whole quarters of an hour
_EARLY = 20  # seconds by which a record's time may be before that of its job's end in the log
_PROMPT, _SLOW = 30, 300  # and after it
_SAME = 2  # seconds within which they mostly lie
_ENOUGH = 8  # jobs of one log


def offsets_of(logs: Sequence[Log], records: Mapping[str, Metadata]) -> list[int]:
    """A log none of whose records survive has the offset of its neighbour."""
    leads, seen = [], set[str]()
    for log in reversed(logs):
        own = [(job, job.field("output").partition(", ")[0]) for job in log.jobs]
        standing = (
            records[output].time - seconds_of(job.end_stamp)
            for job, output in own
            if output not in seen and output in records
            if job.end_stamp
        )
        leads.append(list(islice(standing, _ENOUGH)))
        seen.update([output for _, output in own])
    for patience in (_PROMPT, _SLOW):
        found = [_offset(own, patience) for own in leads]
        if known := [each for each in found if each is not None]:
            offsets = [known[0]]
            for each in found:
                offsets.append(offsets[-1] if each is None else each)
            return offsets[:0:-1]
    told = (way(log, records) for log in reversed(logs) for way in (_by_starts, _by_rules))
    offset = next((each for each in told if each is not None), None)
    return _guessed(logs, records) if offset is None else [offset] * len(logs)


def _by_starts(log: Log, records: Mapping[str, Metadata]) -> int | None:
    """A quiet log may say when its jobs began, and not when they ended."""
    own = ((job, job.field("output").partition(", ")[0]) for job in log.jobs if job.stamp)
    return _most_likely(
        [records[path].start - seconds_of(job.stamp)] for job, path in own if path in records
    )


def _by_rules(log: Log, records: Mapping[str, Metadata]) -> int | None:
    """Jobs with a message name no file. Some record of their rule ended in the same second."""
    ends = [(job.rule, seconds_of(job.end_stamp)) for job in log.jobs if job.end_stamp][-_ENOUGH:]
    return _most_likely(
        (own.time - end for own in records.values() if own.rule == rule)
        for rule, end in (ends if log.hides_jobs else ())
    )


def _most_likely(leads_of_jobs: Iterable[Iterable[float]]) -> int | None:
    votes = Counter[int]()
    for leads in leads_of_jobs:
        near = (n for n in leads if abs(n) < _FURTHEST and (n + _SAME) % _QUARTER < 2 * _SAME)
        votes.update({round(lead / _QUARTER) * _QUARTER for lead in near})
    best = [offset for offset, count in votes.items() if count == max(votes.values())]
    return best[0] if len(best) == 1 else None


def _offset(leads: Iterable[float], patience: int) -> int | None:
    fitting = [n for n in leads if abs(n) < _FURTHEST and (n + _EARLY) % _QUARTER < patience]
    return int((min(fitting) + _EARLY) // _QUARTER * _QUARTER) if fitting else None


def _guessed(logs: Sequence[Log], records: Mapping[str, Metadata]) -> list[int]:
    """No job is in both. Take this machine's zone, unless the last jobs fit only another."""
    local = [round(time.mktime((*time.gmtime(log.start)[:8], -1)) - int(log.start)) for log in logs]
    last = next((at for at in reversed(range(len(logs))) if logs[at].hides_jobs), None)
    if last is None:
        return local
    leads = [own.time - logs[last].start for own in records.values()]
    if logs[last].is_blank or any(0 <= lead - local[last] < _SLOW for lead in leads):
        return local
    latest = max(leads, default=0)
    other = _offset((lead for lead in leads if latest - lead < _SLOW), _SLOW)
    return local if other is None or not logs[last].finished else [other] * len(logs)
