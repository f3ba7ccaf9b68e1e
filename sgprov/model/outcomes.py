"""How a step or a run ended, in the five words that hold for every engine."""

from __future__ import annotations

import re

OK, FAILED, CACHED, RUNNING, UNKNOWN = "ok", "failed", "cached", "running", "unknown"

_WORDS = {
    OK: "ok success successful succeeded complete completed finished done pass passed",
    FAILED: "fail failed failure error errored abort aborted killed cancelled canceled"
    " permanentfail temporaryfail",
    CACHED: "cached",
    RUNNING: "running active start started",
}
_BY_WORD = {word: outcome for outcome, words in _WORDS.items() for word in words.split()}


def outcome_of(status: str) -> str:
    """Return the outcome that an engine's own word stands for.

    >>> outcome_of("http://schema.org/FailedActionStatus"), outcome_of("SUCCESS"), outcome_of("?")
    ('failed', 'ok', 'unknown')
    """
    word = re.split("[/#:]", status.strip().rstrip(">"))[-1].removesuffix("ActionStatus")
    return _BY_WORD.get(word.lower(), UNKNOWN)
