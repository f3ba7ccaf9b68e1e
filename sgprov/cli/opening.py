"""Open the summary that a command names."""

from __future__ import annotations

import shlex

import sgprov
from sgprov.cli.output import tell
from sgprov.store.file import Store
from sgprov.summary import Summary


def for_reading(path: str) -> Summary:
    summary = sgprov.open(path)
    if is_outdated(summary):
        command = f"sgprov upgrade {shlex.quote(path)}"
        tell(f"an earlier sgprov made this summary; `{command}` would improve it", lead="note: ")
    return summary


def for_adding(path: str) -> Summary:
    """Unlike `sgprov.open`, make no file until there is something to put in it."""
    return Summary(Store(path, writable=True))


def for_changing(path: str) -> Summary:
    """Make a mistyped name an error, not a new file."""
    sgprov.open(path).close()
    return for_adding(path)


def is_outdated(summary: Summary) -> bool:
    with summary._store.reading() as state:
        return state.is_outdated
