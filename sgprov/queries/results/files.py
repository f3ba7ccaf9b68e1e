"""Results about files and tables through time. `run` is the one that really wrote a version."""

from __future__ import annotations

from dataclasses import dataclass, field

from sgprov.model.values import Scalar


@dataclass(frozen=True, slots=True)
class Cause:
    """What differed from the version before: "input", "parameter", "code" or "environment".

    Where nothing did, or only a log tells of the step, `cause` is "reason", and `name` is the
    engine's own.
    """

    cause: str
    name: str
    before: Scalar = None
    after: Scalar = None


@dataclass(frozen=True, slots=True)
class Version:
    """What one write left. An input has no `run` or `step`, and its `time` is its first read's."""

    run: int | None
    time: str | None
    path: str
    content: str | None
    step: str | None
    causes: tuple[Cause, ...]


@dataclass(frozen=True, slots=True)
class Match:
    """What is known of a `file` on disk. `match` is "content", "path", "changed" or "none"."""

    file: str
    match: str
    path: str | None = None
    content: str | None = None
    run: int | None = None
    step: str | None = None


@dataclass(frozen=True, slots=True)
class Affected:
    """A version downstream. It is `current` if none replaced it, and `final` if none read it."""

    path: str
    content: str | None
    run: int | None
    step: str | None
    current: bool
    final: bool


@dataclass(frozen=True, slots=True)
class Stale:
    """A present result that is older than its `source`, of which it came directly or not."""

    path: str
    run: int | None
    because: str
    source: str


@dataclass(frozen=True, slots=True)
class Execution:
    """One step of one run. `duration` is in seconds, and a cached step has none."""

    run: int
    step: str
    outcome: str
    start: str | None
    duration: float | None
    command: str | None


@dataclass(frozen=True, slots=True)
class Shift:
    """From `run` on, a step took `after` seconds where it had taken `before`."""

    run: int
    before: float
    after: float


@dataclass(frozen=True, slots=True)
class StepTrend:
    """How a step did in many runs. `ran` counts the executions that were not cached or skipped."""

    step: str
    ran: int
    failures: int
    failed_in: tuple[int, ...]
    cached: int
    median: float | None
    shift: Shift | None
    outliers: dict[int, float] = field(default_factory=dict)  # seconds, by run
    spread: tuple[float, float] | None = None  # its least and most seconds, if they are far apart
