"""The closed sets that readers, rules and queries share: outcomes, gaps, effects and edge modes.

The value of each member is what the file format stores.
"""

from __future__ import annotations

import re
from enum import IntEnum, StrEnum


class Outcome(StrEnum):
    """How a step ended. A run has the same outcomes, less `CACHED` and `SKIPPED`."""

    OK = "ok"
    FAILED = "failed"
    CACHED = "cached"  # its result was reused
    SKIPPED = "skipped"  # it was planned, and did nothing
    RUNNING = "running"
    UNKNOWN = "unknown"

    @classmethod
    def of(cls, status: str) -> Outcome:
        """Return the outcome that an engine's own word stands for.

        >>> [Outcome.of(word).value for word in ("schema:FailedActionStatus", "SUCCESS", "?")]
        ['failed', 'ok', 'unknown']
        """
        word = re.split("[/#:]", status.strip().rstrip(">"))[-1].removesuffix("ActionStatus")
        return _BY_WORD.get(word.lower(), cls.UNKNOWN)

    def beside(self, other: Outcome) -> Outcome:
        """Choose between two reports of one step. A failure is final; an end follows a start."""
        return min(self, other, key=_PRECEDENCE.index)


_WORDS = {
    Outcome.OK: "ok success successful succeeded complete completed finished done pass passed",
    Outcome.FAILED: "fail failed failure error errored abort aborted killed cancelled canceled"
    " permanentfail temporaryfail",
    Outcome.CACHED: "cached",
    Outcome.SKIPPED: "skipped skip",
    Outcome.RUNNING: "running active start started",
}
_BY_WORD = {word: outcome for outcome, words in _WORDS.items() for word in words.split()}
_PRECEDENCE = (
    *(Outcome.FAILED, Outcome.CACHED, Outcome.SKIPPED),
    *(Outcome.OK, Outcome.RUNNING, Outcome.UNKNOWN),
)


class GapKind(StrEnum):
    """Why the record is known to be incomplete or ambiguous at some place."""

    NO_SOURCE = "no source"
    ONLY_WORKFLOW = "only workflow"
    NO_INPUTS = "no inputs"
    NO_DOCUMENT = "no document"
    SEVERAL = "several"
    HANDED = "handed"
    OUTDATED = "outdated"
    DESCRIBED_LATER = "described later"
    MADE_EARLIER = "made earlier"
    EDITED = "edited"
    UNFINISHED = "unfinished"
    NOT_LEFT = "not left"
    ONLY_LOG = "only log"
    UNCHECKED = "unchecked"
    COMMITTED = "committed"
    BEHIND_VIEW = "behind view"
    VIEW_AS_DATA = "view as data"
    # These are met only across runs, or on the way of a column.
    UNWRITTEN = "unwritten"
    UNKNOWN_VERSION = "version"
    OTHER_TARGET = "other target"
    LEFT_BY_FAILURE = "left by failure"
    NAMESAKE = "namesake"
    NO_TIMES = "no times"
    NO_COLUMNS = "no columns"
    MAYBE_EQUAL = "maybe equal"

    @property
    def reason(self) -> str:
        return _REASONS[self]

    @property
    def lacks_edge(self) -> bool:
        """If an edge is missing, anything may lie upstream. Otherwise there may be too many."""
        return self in _MISSING_EDGES


_REASONS = {
    GapKind.NO_SOURCE: "the record does not say where it came from",
    GapKind.ONLY_WORKFLOW: "only the enclosing workflow claims it, and no step",
    GapKind.NO_INPUTS: "the record lacks inputs of this step",
    GapKind.NO_DOCUMENT: "the document of this sub-workflow is missing",
    GapKind.SEVERAL: "it has several possible sources, and all were followed",
    GapKind.HANDED: "a step that does not declare it was handed it, and may not have read it",
    GapKind.OUTDATED: "an earlier version of it was read than the one that this run made",
    GapKind.DESCRIBED_LATER: "its inputs are known only from a description that is not of this run",
    GapKind.MADE_EARLIER: "a step of an earlier run wrote it, which this run does not have",
    GapKind.EDITED: "it was changed after a step had made it",
    GapKind.UNFINISHED: "the step that wrote it began, and is not known to have ended",
    GapKind.NOT_LEFT: "a step declares it as an output, and did not write it",
    GapKind.ONLY_LOG: "only a log tells of this step, without its parameters or its inputs' hashes",
    GapKind.UNCHECKED: "it was joined by its path alone, and another version may have been read",
    GapKind.COMMITTED: "its outputs may have been recorded without running it",
    GapKind.BEHIND_VIEW: "what lies behind this view was written again, later in the same run",
    GapKind.VIEW_AS_DATA: "this view was taken for data, since its job wrote tables too",
    GapKind.OTHER_TARGET: "it was written under another target, which may be another database",
    GapKind.UNWRITTEN: "it was read before every recorded write of it",
    GapKind.UNKNOWN_VERSION: "no run wrote the version that was read",
    GapKind.LEFT_BY_FAILURE: "a step that failed left it, and another run read it",
    GapKind.NAMESAKE: "another run has a file of its name, and no hash or whole path joins them",
    GapKind.NO_TIMES: "the runs have no times to tell which write was read, so all were followed",
    GapKind.NO_COLUMNS: "the step that wrote it does not say where this column came from",
    GapKind.MAYBE_EQUAL: "it was made again and has no hash, so it may be as it was",
}
_MISSING_EDGES = frozenset(
    {
        *(GapKind.NO_SOURCE, GapKind.ONLY_WORKFLOW, GapKind.NO_INPUTS),
        *(GapKind.NO_DOCUMENT, GapKind.DESCRIBED_LATER),
        *(GapKind.OUTDATED, GapKind.MADE_EARLIER, GapKind.EDITED),
    }
)


class Effect(StrEnum):
    """What a write did to what was there."""

    REPLACES = "replaces"
    ADDS = "adds"  # it appended or altered, so the earlier version lives on in it
    NONE = "none"  # it was declared, and nothing was written


class Manner(StrEnum):
    """How a step works, if not by reading when it starts and writing when it has succeeded."""

    VIEW = "view"  # it only defines its output, whose every read is one of the step's inputs
    STREAM = "stream"  # it reads and writes all the time, from its start
    BATCHES = "batches"  # what it wrote stands, even though it failed


class EdgeMode(IntEnum):
    """How lineage treats an edge."""

    RECORDED = 0
    SHADOWED = 1  # recorded, and followed only --as-recorded
    ADDED = 2  # inferred, and not followed --as-recorded
    INTERNAL = 3  # no edge of the graph: see `Bond`
    REPLACED = 4  # recorded, and followed unless the inferred edges that stand in for it are


RECORDED_MODES = frozenset({EdgeMode.RECORDED, EdgeMode.SHADOWED, EdgeMode.REPLACED})


class Bond(StrEnum):
    """What an internal link says of its source."""

    PART_OF = "partOf"  # it is a step of the target
    INSIDE = "inside"  # it came with the target, so what it affected, the target did
    VERSION_OF = "versionOf"  # it is a stand-in: one of the things that the target was
    COPY_OF = "copyOf"  # it is a stand-in beside the target, which keeps its own edges


class Reason(StrEnum):
    """The rule that inferred an edge."""

    SAME_THING = "same thing"
    PART = "part"
    WHOLE = "whole"
    LISTED = "listed"
    PICKED = "picked"
    REUSED = "cached"
    VERSION = "version"
    STATED = "stated"
    ENCLOSING = "enclosing"
