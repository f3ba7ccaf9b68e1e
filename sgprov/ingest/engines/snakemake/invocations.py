"""Find the invocations that a `.snakemake` folder shows: the last, and those of older logs."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from glob import glob

from sgprov.errors import InputError, NoRunError
from sgprov.ingest.engines.protocol import Gathered, Later, Traced, Tree
from sgprov.ingest.engines.snakemake import invocation_log, metadata
from sgprov.ingest.engines.snakemake.disk import Disk
from sgprov.ingest.engines.snakemake.invocation_log import FOLDER, Log
from sgprov.ingest.engines.snakemake.jobs import LOCKED, OFFSET
from sgprov.ingest.engines.snakemake.sights import PARTIAL, identity_of, tie_of
from sgprov.ingest.engines.snakemake.states import State
from sgprov.ingest.engines.snakemake.timeline import Timeline
from sgprov.model.kinds import Outcome
from sgprov.model.places import without_password

_RECALL = 32_000_000  # characters of logs that the last invocation looks back on
_MOST_REUSED = 50_000  # jobs, in all the runs that are made from older logs
_DATABASE_URL = re.compile(r"--persistence-backend-db-url[ =](\S+)")


def gather(tree: Tree, history: bool) -> Iterator[Gathered | Traced | InputError]:
    folder = _Folder(tree)
    if not folder.logs:
        if folder.texts:
            cause = "holds Snakemake's metadata, but no log to tell which run it is"
            yield NoRunError(cause, FOLDER)
        return
    for place, log in enumerate(folder.logs[:-1]):
        is_running = not log.has_ended and _is_open(tree, log) is True
        yield Traced(identity_of(log, is_running), partial(folder.earlier, place, is_running))
    yield folder.last()


class _Folder:
    """`texts` are the records, by their paths. Those of a database were `made` from its rows."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        names = filter(invocation_log.is_name, tree.names(FOLDER))
        every = (Log(name, tree.text(f"{FOLDER}/{name}")) for name in names)
        self.logs = [log for log in every if log.is_blank or log.is_invocation]
        self._database = self._database_path()
        homes = [log.home for log in self.logs if log.home]
        self._made, self._is_locked = (
            metadata.from_database(tree, self._database, homes) if self._database else ({}, False)
        )
        self._is_locked |= bool(tree.names(".snakemake/locks"))
        paths = filter(metadata.output_of, tree.files_below(metadata.FOLDER))
        self.texts = {path: tree.text(path) for path in paths}
        self._choose_backends()
        if any(log.is_blank for log in self.logs):
            self.logs = self._without_idle_logs()

    def _database_path(self) -> str:
        """A database at another URL is read if it is a file in the working directory."""
        paths = []
        for log in reversed(self.logs):
            if found := _DATABASE_URL.search(log.command):
                paths.append(found[1].removeprefix("sqlite:///").removeprefix(f"{log.home}/"))
        own = (path for path in [*paths[:1], metadata.DATABASE] if not path.startswith(("/", "..")))
        return next((path for path in own if self._tree.size(path)), "")

    def _choose_backends(self) -> None:
        """If the backend was changed, an output may have a record in each. The later one counts."""
        for path in self._made.keys() & self.texts.keys():
            both = [metadata.readable({path: own[path]}) for own in (self._made, self.texts)]
            row, file = (max((each.time for each in own.values()), default=0) for own in both)
            if row < file:
                del self._made[path]
        self.texts |= self._made

    @cached_property
    def _records(self) -> dict[str, metadata.Metadata]:
        return metadata.readable(self.texts)

    @cached_property
    def _begun(self) -> set[str]:
        marks = self._tree.files_below(metadata.BEGUN)
        begun = {metadata.output_of(path, metadata.BEGUN) or "" for path in marks} - {""}
        return begun | {path for path, own in self._records.items() if own.incomplete}

    def _without_idle_logs(self) -> list[Log]:
        """An empty log is that of an invocation only if a job of it left a trace."""
        timeline = Timeline(self.logs, self._records, self._begun, self._tree)
        return [
            log
            for log, attempts in zip(self.logs, timeline.by_log, strict=True)
            if attempts or not log.is_blank or _is_open(self._tree, log)
        ]

    @cached_property
    def _whole(self) -> tuple[Timeline, Disk]:
        timeline = Timeline(self.logs, self._records, self._begun, self._tree)
        return timeline, Disk(self._tree, timeline)

    def _recent(self) -> tuple[Timeline, Disk]:
        first, size = len(self.logs) - 1, 0
        while first and (size := size + self.logs[first - 1].size) <= _RECALL:
            first -= 1
        if not first:
            return self._whole
        timeline = Timeline(self.logs[first:], self._records, self._begun, self._tree)
        return timeline, Disk(self._tree, timeline)

    def last(self) -> Gathered:
        log, tree = self.logs[-1], self._tree
        is_running = not log.has_ended and self._is_at_work(log)

        def facts() -> dict[str, str]:
            timeline, disk = self._recent()
            state = State(timeline, disk, len(timeline.logs) - 1)
            return _facts(timeline.offsets[-1], state, is_running)

        found = self._gathered(len(self.logs) - 1, list(self.texts))
        found.paths += [metadata.NAMED_PARAMETERS] if tree.size(metadata.NAMED_PARAMETERS) else []
        found.later = Later(identity_of(log, is_running), facts)
        found.notices += self._missing_records(log)
        return found

    def _is_at_work(self, log: Log) -> bool:
        """A lock outlasts a process that was killed, and another invocation may take it away."""
        is_open = _is_open(self._tree, log)
        return self._is_locked if is_open is None else is_open

    def _missing_records(self, log: Log) -> list[InputError]:
        done = (job for job in log.jobs[:100] if job.outcome is Outcome.OK)
        outputs = [path for job in done for path in job.files("output")]
        if not outputs or any(metadata.path_of(path) in self.texts for path in outputs):
            return []
        if any(", " in (metadata.output_of(path) or "") for path in self.texts):
            return []  # the log's lists may have been split in the wrong places
        url = _DATABASE_URL.search(log.command)
        where = f"is kept at {without_password(url[1])}" if url else "is not here"
        cause = f"the metadata of its jobs {where}, so their parameters and hashes are unknown"
        return [InputError(cause, f"{FOLDER}/{log.name}")]

    def earlier(self, place: int, is_running: bool) -> Gathered:
        """Most of a large project is reused, so only its last few runs are given those jobs."""
        timeline, disk = self._whole
        is_whole = (len(self.logs) - 1 - place) * len(timeline.entries) <= _MOST_REUSED
        state = State(timeline, disk, place, is_whole)
        paths = [
            path for path in map(metadata.path_of, sorted(state.outputs)) if path in self.texts
        ]
        found = self._gathered(place, paths)
        found.facts = _facts(timeline.offsets[place], state, is_running) | {PARTIAL: ""}
        if not is_whole:
            cause = "the runs of its oldest logs have only the jobs that they started"
            found.notices.append(InputError(f"{cause}, for the project is large", FOLDER))
        return found

    def _gathered(self, place: int, records: list[str]) -> Gathered:
        made = {path: self._made[path] for path in records if path in self._made}
        paths = [
            *(path for path in records if path not in made),
            f"{FOLDER}/{self.logs[place].name}",
        ]
        # Earlier logs go with a folder that is moved: the last few, and the first.
        ties = {tie_of(log) for log in (*self.logs[max(place - 3, 0) : place], self.logs[0])}
        originals = [self._database] if made else []
        return Gathered(self.logs[place].stamp, paths, made, originals=originals, ties=sorted(ties))


def _facts(offset: int, state: State, is_running: bool) -> dict[str, str]:
    return (
        {OFFSET: str(offset)} | state.background.as_facts() | ({LOCKED: ""} if is_running else {})
    )


def _is_open(tree: Tree, log: Log) -> bool | None:
    """Tell whether a process is writing a log. That shows on Linux, to its user on its host."""
    if tree.disk is None or not os.path.isdir("/proc/self/fd"):
        return None
    path = os.path.realpath(os.path.join(tree.disk, FOLDER, log.name))
    for link in glob("/proc/[0-9]*/fd/*"):
        with suppress(OSError):
            if os.readlink(link) == path and os.lstat(link).st_mode & 0o200:
                return True
    with suppress(OSError):
        if log.setting("Host") == platform.node() and os.stat(path).st_uid == os.getuid():
            return False
    return None
