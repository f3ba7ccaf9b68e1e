"""Tell one invocation from another, and two sights of the same one from each other."""

from __future__ import annotations

from sgprov.ingest.engines.protocol import Changes, Identity, Likeness, Record
from sgprov.ingest.engines.snakemake import invocation_log, metadata
from sgprov.ingest.engines.snakemake.invocation_log import Log
from sgprov.ingest.engines.snakemake.jobs import LOCKED, log_of
from sgprov.ingest.engines.toolkit import tie
from sgprov.model.kinds import Outcome

PARTIAL = "partial"  # the fact of a run that was first seen after later ones had begun


def tie_of(log: Log) -> str:
    return tie(log.name, log.opening)


def identity_of(log: Log, is_running: bool) -> Identity:
    status = "" if log.has_ended else f"{log.size} {'running' if is_running else 'stopped'}"
    return Identity(log.name, log.home, log.name, [tie_of(log)], status)


def identify(record: Record) -> Identity:
    return identity_of(log_of(record), LOCKED in record.facts)


def _text_of(record: Record) -> str:
    return record.files[invocation_log.path_among(record.files)]


def compare(stored: Record, offered: Record) -> Likeness:
    """Only the log, and what the logger has heard, are the run's own. Any later command of
    Snakemake may change the rest."""
    old, new = _text_of(stored), _text_of(offered)
    if not (new.startswith(old) or old.startswith(new)):
        return Likeness.OTHER
    has_stopped = LOCKED in stored.facts and LOCKED not in offered.facts
    if PARTIAL in offered.facts:
        went_on = len(new) > len(old) or (new == old and has_stopped)
        if not went_on or log_of(stored).has_ended:
            return Likeness.TRACE
        return Likeness.GREW if PARTIAL in stored.facts else Likeness.PARTLY
    if PARTIAL in stored.facts:
        is_behind = len(new) < len(old) or (LOCKED in offered.facts and LOCKED not in stored.facts)
        return Likeness.PARTLY if is_behind and not log_of(offered).has_ended else Likeness.GREW
    if len(new) < len(old):
        return Likeness.BEHIND
    before, after = (
        {path: text for path, text in each.files.items() if path.startswith(metadata.FOLDER)}
        for each in (stored, offered)
    )
    lost, gained, altered = Changes.between(before, after)
    heard, hears = metadata.heard_in(stored.files), metadata.heard_in(offered.files)
    went_on = (
        new != old
        or (hears != heard and hears.keys() >= heard.keys())
        or has_stopped
        or (bool(after) and not before)
    )
    had_ended = log_of(stored).outcome is Outcome.OK
    if (went_on or (log_of(stored).is_blank and (gained or altered))) and not (
        had_ended and (lost or altered)
    ):
        return Likeness.GREW
    if gained or altered:
        return Likeness.CHANGED
    return Likeness.SAME if stored.files == offered.files else Likeness.BEHIND


def combine(one: Record, other: Record) -> Record:
    """Complete a run that was seen at work with the rest of its log, and the records it left."""
    whole, later = (other, one) if PARTIAL in one.facts else (one, other)
    facts = {name: text for name, text in whole.facts.items() if name != LOCKED}
    facts |= {LOCKED: ""} if LOCKED in later.facts else {}
    done = {job.number for job in log_of(whole).jobs if job.outcome is Outcome.OK}
    since = (job for job in log_of(later).jobs if job.number not in done)
    outdated = {metadata.path_of(path) for job in since for path in job.files("output")}
    files = {path: text for path, text in whole.files.items() if path not in outdated}
    return whole._replace(files={**files, **later.files}, facts=facts)
