"""The files of one run, and which version of each was read.

A record has the hashes of a job's small inputs, and none of its outputs. Its job may have read an
older version than the run has, or one that somebody changed after it was made.
"""

from __future__ import annotations

import posixpath
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sgprov.ingest.engines.snakemake.attempts import SKEW, Attempt, from_home
from sgprov.ingest.engines.snakemake.background import Background
from sgprov.ingest.engines.toolkit import around
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.parts import CHANGED, Data, Ref
from sgprov.model.places import port_of
from sgprov.model.values import time_text

_TOGETHER = 1  # seconds within which the jobs of a group are recorded, in any order


@dataclass(slots=True, eq=False)
class Job:
    """A step of the run. It `is_own` if this invocation started it."""

    attempt: Attempt
    inputs: list[str]
    by_products: list[str]
    updated: list[str] = field(default_factory=list)  # outputs whose earlier content it kept
    streams: list[str] = field(default_factory=list)  # inputs that were written as it read them
    key: str = ""
    gaps: tuple[GapKind, ...] = ()
    is_own: bool = False


class _Read(NamedTuple):
    job: Job
    content: str | None


class _Version(NamedTuple):
    """`mark` tells it from the others at its path. The one that the run holds has none."""

    mark: str = ""
    content: str | None = None
    gap: GapKind | None = None
    changed: float | None = None
    may_be_same: bool = False  # only its time says that it was changed


def moment(seconds: float) -> str | None:
    return time_text(round(seconds * 1000) * 10**6) if seconds else None


def last_change(changes: Sequence[float], time: float) -> float | None:
    return max((each for each in changes if each <= time + SKEW), default=None)


def add_files(
    builder: RunBuilder,
    jobs: list[Job],
    home: str,
    background: Background,
    add_step: Callable[[Job], Ref],
) -> None:
    """A reused job is left out if all that it made has been replaced, and none of that was read."""
    files = _Files(builder, jobs, home, background)
    steps = {job: add_step(job) for job in jobs if not files.is_superseded(job)}
    for path, job in files.makers.items():
        if job in steps:
            builder.write(steps[job], files.declared(path, files.held(path)), port_of(path, "out"))
    for path, reads in files.seen.items():
        for read, version in reads:
            if read.job in steps:
                builder.read(steps[read.job], files.declared(path, version), port_of(path, "in"))
    for job, step in steps.items():
        for path in job.updated:
            earlier = files.declared(path, _Version("before", gap=GapKind.OUTDATED))
            builder.read(step, earlier, port_of(path, "in"))


def _came_later(maker: Job, reader: Job) -> bool:
    """Without its log, the start in a record may be that of an earlier job."""
    made, end = maker.attempt, reader.attempt.end or float("inf")
    is_unlogged = made.record is not None and not maker.is_own
    return maker is reader or made.start > end or (is_unlogged and made.end > end + _TOGETHER)


class _Files:
    def __init__(
        self, builder: RunBuilder, jobs: list[Job], home: str, background: Background
    ) -> None:
        self._builder, self._home, self._background = builder, home, background
        self._refs: dict[str, Ref] = {}
        reads: dict[str, list[_Read]] = defaultdict(list)
        for job in sorted(jobs, key=lambda each: each.attempt.start):
            hashes = (job.attempt.record and job.attempt.record.input_checksums) or {}
            for path in dict.fromkeys(job.inputs):
                content = (hashes.get(path) or "").rpartition(":")[2] or None
                reads[self._plain(path, job)].append(_Read(job, content))
        products = ((self._plain(path, job), job) for job in jobs for path in job.by_products)
        self.makers = {path: job for path, job in products if path in reads}
        self.makers |= {self._plain(path, job): job for job in jobs for path in job.attempt.outputs}
        self._made = dict.fromkeys(map(self._plain, background.made + background.abandoned), True)
        self._last_writes = self._in_folders(reads)
        self.seen = {
            path: list(zip(own, self._seen(path, own), strict=True)) for path, own in reads.items()
        }

    def _plain(self, path: str, job: Job | None = None) -> str:
        start = job.attempt.start if job else float("inf")
        homes = (home for until, home in self._background.homes if start < until)
        return from_home(path, next(homes, self._home) if self._background.homes else self._home)

    def _in_folders(self, reads: dict[str, list[_Read]]) -> dict[str, float]:
        """Return, for each folder that was read, when the last job began to write into it."""
        found: dict[str, float] = {}
        for path, job in self.makers.items():
            while "/" in path:
                if (path := path.rpartition("/")[0]) in reads:
                    found[path] = max(found.get(path, 0), job.attempt.start)
        return found

    def _seen(self, path: str, reads: list[_Read]) -> list[_Version]:
        maker = around(path, self.makers.get)
        return self._of_input(path, reads) if maker is None else self._of_output(path, reads, maker)

    def _change_before(self, path: str, read: _Read) -> float | None:
        changes = self._background.changes.get(path)
        return last_change(changes, read.job.attempt.start) if changes else None

    def _of_input(self, path: str, reads: list[_Read]) -> list[_Version]:
        gap = GapKind.NO_SOURCE if path in ("<pipe>", "<service>") else None
        if around(path, self._made.get):
            gap = GapKind.MADE_EARLIER
        versions = []
        for read in reads:
            changed = None if read.content else self._change_before(path, read)
            mark = (read.content or "")[:12] or f"{changed or 'unhashed'}"
            versions.append(_Version(mark, read.content, gap, changed))
        if path in self._last_writes:  # a folder, whose files have versions of their own
            first_end = min(read.job.attempt.end or float("inf") for read in reads)
            gap = GapKind.OUTDATED if self._last_writes[path] > first_end else gap
            return [_Version(gap=gap)] * len(reads)
        last = next((each for each in reversed(versions) if each.content), versions[-1])
        return [each._replace(mark="") if each == last else each for each in versions]

    def _of_output(self, path: str, reads: list[_Read], maker: Job) -> list[_Version]:
        versions, original = [], None
        modified = self._background.modified.get(path, float("inf"))
        for read in reads:
            attempt, content = read.job.attempt, read.content
            changed, mark = self._change_before(path, read), (content or "earlier")[:12]
            is_told = changed is not None and changed > maker.attempt.end > 0
            if path not in read.job.streams and _came_later(maker, read.job):
                versions.append(_Version(mark, content, GapKind.OUTDATED))
            elif content is not None and content == original:
                versions.append(_Version())
            elif is_told or (content and original):
                mark = f"edited {(content and mark) or changed}"
                versions.append(
                    _Version(mark, content, GapKind.EDITED, None if content else changed)
                )
            elif modified <= attempt.start + SKEW:
                versions.append(_Version(f"modified {mark}", content, GapKind.EDITED, None, True))
            else:
                versions.append(_Version())
                original = original or content
        held = self._as_made(path, maker, original, versions)
        return [each if each.mark else held for each in versions]

    def _as_made(
        self, path: str, maker: Job, content: str | None, seen: list[_Version]
    ) -> _Version:
        gap = None
        has_no_end = maker.attempt.outcome is Outcome.UNKNOWN and maker.attempt.record is None
        if has_no_end or path in self._background.kept:
            gap = GapKind.UNFINISHED
        elif path in self._background.modified and all(v.gap is not GapKind.EDITED for v in seen):
            gap = GapKind.EDITED
        return _Version("", content, gap)

    def held(self, path: str) -> _Version:
        """Return an output as its job left it."""
        seen = [version for _, version in self.seen.get(path, ())]
        same = (version for version in seen if not version.mark)
        return next(same, None) or self._as_made(path, self.makers[path], None, seen)

    def is_superseded(self, job: Job) -> bool:
        def is_replaced(path: str) -> bool:
            seen = [version for _, version in self.seen.get(self._plain(path, job), ())]
            is_edited = any(each.gap is GapKind.EDITED for each in seen)
            return is_edited and all(each.mark and not each.may_be_same for each in seen)

        outputs = job.attempt.outputs
        is_read = any(self._plain(path, job) in self.makers for path in job.by_products)
        return not (job.is_own or is_read) and all(map(is_replaced, outputs))

    def declared(self, path: str, version: _Version) -> Ref:
        key = f"{path}#{version.mark}" if version.mark else path
        if key in self._refs:
            return self._refs[key]
        is_edited = version.gap is GapKind.EDITED and version.mark
        whole = posixpath.normpath(posixpath.join(self._home, path))
        place = path if "://" in path else whole if whole.startswith("/") else None
        data = Data(
            path=None if version.mark else path,
            place=None if is_edited else place,
            content=version.content,
            gap=version.gap,
            is_input=around(path, self.makers.get) is None,
        )
        told = version.changed and f"{path}, before {moment(version.changed)}"
        ref = self._refs[key] = self._builder.file(key, path, data, {CHANGED: told})
        if version.may_be_same:
            self._builder.derive(ref, self.declared(path, self.held(path)))
        return ref
