"""The state of a project after one invocation: the records that stood, and its `Background`."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import pairwise

from sgprov.ingest.engines.snakemake.attempts import SKEW, Attempt, key_in_log
from sgprov.ingest.engines.snakemake.background import Additions, Background, Unrecorded
from sgprov.ingest.engines.snakemake.disk import Disk
from sgprov.ingest.engines.snakemake.invocation_log import Log
from sgprov.ingest.engines.snakemake.timeline import Entry, Timeline
from sgprov.ingest.engines.toolkit import around
from sgprov.model.kinds import Outcome

_SCRIPT = re.compile(r"\s*(?:script|notebook|wrapper|cwl)\s*:")

_STOPPED = "Terminating processes on user request"


class State:
    """`outputs` are those whose records belong to the run.

    Unless it `is_whole`, it has only the jobs that the invocation itself started.
    """

    def __init__(self, timeline: Timeline, disk: Disk, place: int, is_whole: bool = True) -> None:
        self._timeline, self._disk, self._place = timeline, disk, place
        self._log, self._is_last = timeline.logs[place], place == len(timeline.logs) - 1
        self._own = [] if self._log.only_touches else timeline.by_log[place]
        self.background = Background()
        self._outputs_of: dict[int, list[str]] = defaultdict(list)  # by the `id` of an attempt
        reused = self._reused() if is_whole else []
        self._jobs = [*self._own, *(entry.attempt for entry in reused)]
        self._readers: dict[str, list[Attempt]] = defaultdict(list)
        self._unhashed: set[str] = set()  # inputs of which some reader has no hash
        for job in self._jobs:
            for path in self._inputs_of(job):
                self._readers[plain := timeline.plain(path)].append(job)
                if not (job.record and (job.record.input_checksums or {}).get(path)):
                    self._unhashed.add(plain)
        self.outputs = {path for job in self._jobs if job.record for path in job.outputs}
        self._describe(reused)
        self._note_leftovers()
        for job in self._own:
            if job.logged and job.lacks_inputs and job.outputs:
                self.background.outputs[str(job.logged.number)] = job.outputs
        self._note_files()
        self._note_homes()
        self._note_rules()

    def _reused(self) -> list[Entry]:
        """Return the earlier jobs whose results stood."""
        standing: dict[str, Entry] = {}
        own = {id(each) for each in self._own}
        for path in self._timeline.entries:
            if (entry := self._standing(path)) is not None and id(entry.attempt) not in own:
                standing[path] = entry
        jobs = {id(entry.attempt): entry for entry in standing.values()}
        for path, entry in standing.items():
            self._outputs_of[id(entry.attempt)].append(path)
        kept = {key: entry for key, entry in jobs.items() if not self._is_forgotten(entry)}
        if len(kept) < len(jobs):  # unless a job that is kept has read what it made
            makers = {p: e for e in jobs.values() for p in e.attempt.by_products} | standing
            for job in (pending := [*self._own, *(entry.attempt for entry in kept.values())]):
                for entry in filter(
                    None,
                    (around(path, makers.get) for path in map(self._timeline.plain, job.inputs)),
                ):
                    if id(entry.attempt) not in kept:
                        kept[id(entry.attempt)] = entry
                        pending.append(entry.attempt)
        return list(kept.values())

    def _standing(self, path: str) -> Entry | None:
        """Return the job that made a file, if that was there. A touch makes nothing."""
        entries = self._timeline.up_to(path, self._place)
        if not entries:
            return None
        if self._is_last and path in self._timeline.begun:
            is_left = entries[-1].attempt.outcome is Outcome.UNKNOWN and self._disk.has(path)
            return entries[-1] if is_left else None
        entry = next((each for each in reversed(entries) if not each.only_touched), None)
        outcome = entry.attempt.outcome if entry else Outcome.FAILED
        if outcome in (Outcome.OK, Outcome.CACHED):
            return entry
        if entries[-1].only_touched:
            return None if self._disk.lacks(path) else entries[-1]
        assert entry is not None
        record = entry.attempt.record
        is_kept = (
            outcome is Outcome.UNKNOWN or " --keep-i" in self._timeline.logs[entry.place].command
        )
        is_kept |= self._is_last and self._disk.has(path)
        may_be_whole = is_kept and record and not record.incomplete
        return entry if may_be_whole and not (self._is_last and self._disk.lacks(path)) else None

    def _is_forgotten(self, entry: Entry) -> bool:
        """Tell whether a job has left the project: its rule is gone, or all of its files are."""
        job, records = entry.attempt, self._timeline.records
        if not (self._is_last and job.outputs):
            return not job.outputs
        if records and not any(path in records or self._disk.has(path) for path in job.outputs):
            return True
        code = job.record.code if job.record else None
        return self._is_snakefile_used and self._disk.snakefile.has_dropped(
            job.rule, code, job.outputs
        )

    @cached_property
    def _is_snakefile_used(self) -> bool:
        return all(self._disk.snakefile.declares(job.rule) for job in self._own if job.rule)

    def _note_leftovers(self) -> None:
        """A job that is stopped before it has begun leaves the outputs of its last attempt."""
        failed = [
            path for job in self._own if job.outcome is Outcome.FAILED for path in job.outputs
        ]
        removed = self._log.removed(self._timeline.names) if failed else {}
        for path in (each for each in failed if each not in removed):
            if self._disk.has(path) if self._is_last else _STOPPED in self._log.text:
                self.background.kept.append(path)

    def _describe(self, reused: list[Entry]) -> None:
        background, timeline = self.background, self._timeline
        for entry in reused:
            place, job, outputs = entry.place, entry.attempt, self._outputs_of[id(entry.attempt)]
            is_begun = self._is_last and any(path in timeline.begun for path in outputs)
            if job.outcome is Outcome.FAILED or is_begun:
                background.kept += outputs
            if job.record is None or entry.only_touched or is_begun:
                self.outputs.difference_update(outputs)
                background.unrecorded.append(self._unrecorded(entry, outputs))
                continue
            if job.start != job.record.start:
                background.starts[min(outputs)] = round(job.start, 3)
            self.outputs.difference_update(set(job.outputs) - set(outputs) - self._own_outputs)
            if job.outcome is Outcome.UNKNOWN and not self._was_spared(timeline.logs[place], job):
                background.unsure += outputs
            cleaned = [path for path in outputs if path not in timeline.records]
            body = job.logged.body if job.logged else ""
            if cleaned or " (" in body or "benchmark: " in body:
                additions = Additions(
                    job.marked("input", "pipe") + job.marked("input", "service"),
                    [path for path in job.listed("benchmark") if path in self._readers],
                    job.marked("output", "update"),
                    cleaned,
                )
                if additions != Additions():
                    background.additions[min(outputs)] = additions
        if self._is_last:
            background.abandoned = sorted(timeline.records.keys() - self.outputs)
            if self._log.hides_jobs and not self._log.has_ended:
                background.begun = sorted(timeline.begun)

    def _unrecorded(self, entry: Entry, outputs: list[str]) -> Unrecorded:
        job, timeline = entry.attempt, self._timeline
        is_known = not (entry.only_touched or timeline.may_have_redone(entry, self._place))
        return Unrecorded(
            job.rule,
            self._inputs_of(job),
            outputs,
            [path for path in job.by_products if path in self._readers],
            round(job.start, 3),
            round(job.end or job.start, 3),
            key_in_log(timeline.logs[entry.place], job) if is_known else "",
            is_known and not job.lacks_inputs,
        )

    def _inputs_of(self, job: Attempt) -> list[str]:
        later = (
            self._timeline.records.get(min(job.outputs, default="")) if job.lacks_inputs else None
        )
        return job.inputs if later is None else later.input or []

    def _was_spared(self, log: Log, job: Attempt) -> bool:
        """Snakemake removes the outputs of a job that fails, unless it is told to keep them."""
        removes = bool(log.command) and not re.search(" --(?:keep-i|immediate)", log.command)
        return self._is_last and removes and all(map(self._disk.has, job.outputs))

    @cached_property
    def _own_outputs(self) -> set[str]:
        return {path for job in self._own if job.record for path in job.outputs}

    def _note_files(self) -> None:
        background, timeline = self.background, self._timeline
        makers = {timeline.plain(p): job for job in reversed(self._jobs) for p in job.outputs}
        products = (
            {p for job in self._jobs for p in job.by_products} if self._may_lack(makers) else ()
        )
        for path, readers in self._readers.items():
            maker = around(path, makers.get)
            if maker is None and path not in products and timeline.writes_of(path):
                background.made.append(path)
            if maker is not None or path in self._unhashed:
                times = timeline.changes.get(path, []) if maker else self._changes_of_input(path)
                if needed := _last_before(times, (job.start for job in readers)):
                    background.changes[path] = needed
        background.made.sort()
        end = max([timeline.starts[self._place], *(job.end for job in self._own)])
        for path, job in makers.items():
            record = timeline.records.get(path) if job.record else None
            if record and (time := self._disk.changed_at(path, record.end)) and time <= end:
                background.modified[path] = round(time, 3)
        listed = (*self._readers, *makers)
        background.names = sorted(timeline.names.intersection(listed))

    def _note_homes(self) -> None:
        """A log that does not say where it ran is taken to have run where the one before did."""
        timeline = self._timeline
        paths = (path for job in self._jobs for path in (*self._inputs_of(job), *job.outputs))
        if len({log.home for log in timeline.logs}) < 2 or not any(p[:1] == "/" for p in paths):
            return
        told = [place for place in range(self._place + 1) if timeline.logs[place].home]
        for place, later in pairwise(told):
            if (home := timeline.logs[place].home) != timeline.logs[later].home:
                self.background.homes.append((round(timeline.starts[later], 3), home))
        if told and told[-1] != self._place:
            end = max([timeline.starts[self._place], *(job.start for job in self._jobs)])
            self.background.homes.append((round(end + 1, 3), timeline.logs[told[-1]].home))

    def _may_lack(self, makers: Mapping[str, Attempt]) -> bool:
        return any(p not in makers and p in self._timeline.entries for p in self._readers)

    def _changes_of_input(self, path: str) -> list[float]:
        """The log gives no reason for a job that runs anyway. The file's time may still tell.

        It also shows that a later job only caught up with a change which a quiet log hid.
        """
        timeline = self._timeline
        times, modified = timeline.changes.get(path, []), self._disk.changed_at(path)
        if modified is None:
            return times
        following = bisect_right(timeline.starts, modified)
        if following == len(timeline.starts):
            return times
        earlier = [each for each in times if each < modified]
        is_news = len(earlier) < len(times) or self._first_reads.get(path, modified) < modified
        return [*earlier, timeline.starts[following]] if is_news else times

    @cached_property
    def _first_reads(self) -> dict[str, float]:
        every = (job for own in reversed(self._timeline.by_log) for job in own)
        return {self._timeline.plain(path): job.start for job in every for path in job.inputs}

    @cached_property
    def _scripted(self) -> set[str | None]:
        """The rules whose code lies in a file, of which a record has only the name."""
        records = self._timeline.records.values()
        return {own.rule for own in records if not own.code or _SCRIPT.match(own.code)}

    def _note_rules(self) -> None:
        background, starts = self.background, defaultdict(list)
        for job in self._jobs:
            if self._timeline.edits.get(job.rule) and job.rule in self._scripted:
                starts[job.rule].append(job.start)
        for rule, own in starts.items():
            if needed := _last_before(self._timeline.edits[rule], own):
                background.edits[rule] = needed
        for rule in {job.rule for job in self._own if job.logged and job.logged.message}:
            if patterns := self._disk.snakefile.output_patterns(rule):
                background.patterns[rule] = patterns
        idle = {job.rule for job in self._own if not job.outputs}
        background.working = (
            sorted(filter(self._disk.snakefile.runs_something, idle)) if idle else []
        )


def _last_before(changes: list[float], reads: Iterable[float]) -> list[float]:
    """Return the changes that were the last before some read."""
    places = {bisect_right(changes, time + SKEW) for time in reads} if changes else set()
    return [round(changes[place - 1], 3) for place in sorted(places) if place]
