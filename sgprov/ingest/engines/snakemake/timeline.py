"""Every job that a project's logs and records still show, in order.

A record is overwritten by the next job that writes its file, and logs are never changed. Together
they tell which jobs' results stood after each invocation, and which files changed in between.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from sgprov.ingest.engines.protocol import Tree
from sgprov.ingest.engines.snakemake.attempts import (
    MISSING,
    REMADE,
    SKEW,
    UPDATED,
    Attempt,
    attempts_of,
    from_home,
    names_with_commas,
    recorded,
    surely_recorded,
)
from sgprov.ingest.engines.snakemake.clock import offsets_of
from sgprov.ingest.engines.snakemake.invocation_log import Log, LoggedJob, seconds_of
from sgprov.ingest.engines.snakemake.metadata import Metadata
from sgprov.ingest.engines.toolkit import around
from sgprov.model.kinds import Outcome

_NO_LOG = -1
_EDITED = "Code has changed"
_PROMPT = 10  # seconds between a job's end in the log and in its record


class Entry(NamedTuple):
    """An attempt, and the place of its log. One that no log shows has that of the log before."""

    place: int
    attempt: Attempt
    only_touched: bool = False
    is_logged: bool = True


class Timeline:
    """`entries` has, by each output, the attempts that wrote it. `begun` are marked incomplete.

    `names` are the files with ", " in them, which a log's lists cannot tell from two.
    """

    def __init__(
        self,
        logs: Sequence[Log],
        records: Mapping[str, Metadata],
        begun: Collection[str],
        tree: Tree,
    ) -> None:
        self.logs, self.records, self.begun = logs, records, begun
        self._homes = list(dict.fromkeys(log.home for log in reversed(logs)))
        self.names = names_with_commas(records, begun)
        self.names |= {*map(self.plain, self.names), *self._names_on_disk(tree)}
        self.offsets = offsets_of(logs, records)
        self.starts = [log.start + offset for log, offset in zip(logs, self.offsets, strict=True)]
        self.entries: dict[str, list[Entry]] = defaultdict(list)
        self.by_log: list[list[Attempt]] = []
        self.changes: dict[str, list[float]] = defaultdict(list)
        self.edits: dict[str, list[float]] = defaultdict(list)
        self._aliases: dict[str, str] = {}  # outputs that are not spelled plainly
        self._last_runs: dict[object, int] = {}  # the place of the log in which a job last ran
        self._hiding = [place for place, log in enumerate(logs) if log.hides_jobs]
        owned = self._records_by_log()
        for place, log in enumerate(logs):
            attempts = attempts_of(log, self.offsets[place], owned[place], self.names)
            explained = {path for each in attempts for path in each.outputs}
            owned[_NO_LOG] |= {p: own for p, own in owned[place].items() if p not in explained}
            self.by_log.append(attempts)
        self._match_messages()
        strays = defaultdict(list)
        for attempt in recorded(owned[_NO_LOG]):
            is_begun = attempt.record is not None and attempt.record.incomplete
            attempt.outcome = Outcome.UNKNOWN if is_begun else Outcome.OK
            strays[bisect_right(self.starts, max(attempt.start, attempt.end) + SKEW) - 1].append(
                attempt
            )
        for place in range(_NO_LOG, len(logs)):
            if place != _NO_LOG:
                self._replay(place)
            for attempt in strays[place]:
                self._enter(Entry(place, attempt, is_logged=False))

    def _names_on_disk(self, tree: Tree) -> Iterator[str]:
        """Of a job that has no record, two neighbours in a list are one file if that exists."""
        pairs: set[tuple[str, str]] = set()
        for job in (job for log in self.logs for job in log.jobs):
            if (outputs := job.files("output", self.names)) and outputs[0] not in self.records:
                pairs.update(pairwise(outputs), pairwise(job.files("input", self.names)))
        for path in (self.plain(", ".join(pair)) for pair in pairs):
            if not path.startswith(("/", "..")) and tree.size(path) is not None:
                yield path

    def _records_by_log(self) -> dict[int, dict[str, Metadata]]:
        """A record is of the last log that names its file, or of a later one that hides its job."""
        naming: dict[str, list[tuple[int, LoggedJob]]] = defaultdict(list)
        for place, log in enumerate(self.logs):
            for job in log.jobs:
                for output in job.files("output", self.names):
                    naming[output].append((place, job))
        owned: dict[int, dict[str, Metadata]] = defaultdict(dict)
        for output, own in self.records.items():
            begun = [p for p in self._hiding if self.starts[p] <= own.time + SKEW]
            places = [
                self._writer(naming[output], own),
                *(p for p in begun if self._may_hide(p, own)),
            ]
            owned[max(places)][output] = own
        return owned

    def _writer(self, jobs: list[tuple[int, LoggedJob]], record: Metadata) -> int:
        """The last job may have left no record. Clocks are doubted unless they agree on another."""
        for place, job in reversed(jobs):
            if self.starts[place] <= record.time + SKEW:
                is_last = job is jobs[-1][1] or not surely_recorded(
                    self.logs[jobs[-1][0]], jobs[-1][1]
                )
                ended = seconds_of(job.end_stamp) + self.offsets[place] if job.end_stamp else 0
                return place if is_last or abs(record.time - ended) < _PROMPT else jobs[-1][0]
        return (
            jobs[-1][0]
            if jobs and surely_recorded(self.logs[jobs[-1][0]], jobs[-1][1])
            else _NO_LOG
        )

    def _may_hide(self, place: int, record: Metadata) -> bool:
        log = self.logs[place]
        return (
            not log.planned or record.rule in log.planned or bool(log.finished[record.rule or ""])
        )

    def _match_messages(self) -> None:
        """A job whose record is lost has the outputs of a later one with its very own message."""
        known: dict[tuple[str, str], list[str] | None] = {}
        for attempts in reversed(self.by_log):
            told = [
                ((a.rule, a.logged.message), a) for a in attempts if a.logged and a.logged.message
            ]
            known |= {
                key: None for key, count in Counter(key for key, _ in told).items() if count > 1
            }
            for key, attempt in told:
                if attempt.outputs and not attempt.lacks_inputs:
                    is_ambiguous = key in known and known[key] != attempt.outputs
                    known[key] = None if is_ambiguous else attempt.outputs
                elif known.get(key) and set(attempt.outputs) <= set(known[key] or ()):
                    attempt.outputs = known[key] or []

    def may_have_redone(self, entry: Entry, until: int) -> bool:
        """Tell whether a job that no record shows may have written its outputs again."""
        rule = entry.attempt.rule
        return any(
            any(each.rule == rule and not each.outputs for each in self.by_log[place])
            if self.logs[place].jobs
            else not self.logs[place].planned or rule in self.logs[place].planned
            for place in self._hiding
            if entry.place < place <= until and not self.logs[place].only_touches
        )

    def _enter(self, entry: Entry) -> None:
        for path in entry.attempt.outputs or entry.attempt.by_products:
            self.entries[path].append(entry)
            if (plain := self.plain(path)) != path:
                self._aliases[plain] = path

    def _replay(self, place: int) -> None:
        log, attempts = self.logs[place], self.by_log[place]
        following = self.starts[place + 1] if place + 1 < len(self.starts) else 0
        for attempt in attempts:
            if attempt.record is None and attempt.end - 1 < following < attempt.end:
                attempt.end = following  # the log has whole seconds
            self._enter(Entry(place, attempt, log.only_touches))
        written = {path for each in attempts for path in each.outputs or each.by_products}
        for attempt in attempts:
            self._note_changes(attempt, place, written)
        done = (each for each in attempts if each.outcome is Outcome.OK)
        self._last_runs |= {mark: place for attempt in done for mark in _marks(attempt)}

    def _note_changes(self, attempt: Attempt, place: int, written: set[str]) -> None:
        """A job that only catches up with a change that another has seen shows no new one."""
        reason = attempt.logged.field("reason") if attempt.logged else ""
        if _EDITED in reason and self._is_news(self.edits[attempt.rule], attempt):
            self.edits[attempt.rule].append(self.starts[place])
        if UPDATED not in reason or _follows_checkpoint(attempt, reason, written):
            return
        for path in map(self.plain, attempt.because(UPDATED)):
            if writes := self.writes_of(path):
                when = writes[-1].place, not writes[-1].is_logged
                if when[0] == place or MISSING in reason or when > (self._last(attempt), False):
                    continue
            if self._is_news(self.changes[path], attempt):
                self.changes[path].append(self.starts[place])

    def _last(self, attempt: Attempt) -> int:
        return max(
            (self._last_runs.get(mark, _NO_LOG) for mark in _marks(attempt)), default=_NO_LOG
        )

    def _is_news(self, changes: list[float], attempt: Attempt) -> bool:
        last = self._last(attempt) if changes else _NO_LOG
        return not changes or (last != _NO_LOG and changes[-1] <= self.starts[last])

    def plain(self, path: str) -> str:
        """Spell a path from the working directory, wherever that has been."""
        if path[:1] not in "/." and "/." not in path and "//" not in path and path[-1] != "/":
            return path
        for home in self._homes:
            if not (own := from_home(path, home)).startswith(("/", "..")):
                return own
        return path

    def writes_of(self, path: str) -> list[Entry]:
        """Return the attempts that wrote a file, or the folder that it lies in."""
        return around(path, lambda each: self.entries.get(self._aliases.get(each, each))) or []

    def up_to(self, path: str, place: int) -> list[Entry]:
        """Return the attempts at an output, as far as they count for the run of one log."""
        own = self.entries[path]
        if place == len(self.logs) - 1:
            return own
        return [
            each for each in own if each.place < place or (each.place == place and each.is_logged)
        ]


def _follows_checkpoint(attempt: Attempt, reason: str, written: set[str]) -> bool:
    """Its reason is then found anew, and takes what its invocation has `written` for changed."""
    return f"{REMADE}: " not in reason and not written.isdisjoint(attempt.inputs)


def _marks(attempt: Attempt) -> Iterator[object]:
    """Yield what a job has in common with its earlier attempts."""
    yield from attempt.outputs[:1]
    if attempt.logged and attempt.logged.message is not None:
        yield attempt.rule, attempt.logged.message
