"""Find what turns the local times of each log into UTC, in which the records have theirs."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from sgprov.ingest.engines.snakemake.invocation_log import Log, seconds_of
from sgprov.ingest.engines.snakemake.metadata import Metadata

_QUARTER, _FURTHEST = 900, 15 * 3600  # zones differ by whole quarters of an hour
_EARLY = 20  # seconds by which a record's time may be before that of its job's end in the log
_PROMPT, _SLOW = 30, 300  # and after it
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
    return _guessed(logs, records)


def _offset(leads: Iterable[float], patience: int) -> int | None:
    fitting = [n for n in leads if abs(n) < _FURTHEST and (n + _EARLY) % _QUARTER < patience]
    return int((min(fitting) + _EARLY) // _QUARTER * _QUARTER) if fitting else None


def _guessed(logs: Sequence[Log], records: Mapping[str, Metadata]) -> list[int]:
    """No log names a job. Take this machine's zone, unless the last jobs fit only another."""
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
