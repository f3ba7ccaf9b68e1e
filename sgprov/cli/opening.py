"""Open the summary that a command names."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import sgprov
from sgprov.cli.output import tell, tell_gaps
from sgprov.errors import DamagedError
from sgprov.queries.results import Gap
from sgprov.store.file import Store
from sgprov.store.inbox import stranded
from sgprov.summary import Summary


@contextmanager
def for_reading(path: str) -> Iterator[Summary]:
    """Say if the summary is outdated, and at the end which gaps the conditions have met."""
    with sgprov.open(path) as summary:
        if is_outdated(summary):
            advice = f"`sgprov upgrade {shlex.quote(path)}` would improve it"
            tell(f"an earlier sgprov made this summary; {advice}", lead="note: ")
        if stranded(path):
            advice = f"`sgprov serve {shlex.quote(path)}` adds them"
            tell(f"a server that was cut off left events in {path}-inbox; {advice}", lead="note: ")
        yield summary
        if summary._snapshot:
            tell(*dict.fromkeys(summary._snapshot.selection.notes), lead="note: ")
            tell_gaps(summary._snapshot.selection.gaps)


def for_adding(path: str) -> Summary:
    """Unlike `sgprov.open`, make no file until there is something to put in it."""
    return Summary(Store(path, writable=True))


def for_changing(path: str) -> Summary:
    """Make a mistyped name an error, not a new file."""
    sgprov.open(path).close()
    return for_adding(path)


def is_outdated(summary: Summary) -> bool:
    """If it is too damaged to tell, the command itself will say so."""
    with suppress(DamagedError), summary._store.reading() as state:
        return state.is_outdated
    return False


def tell_own_gaps(summary: Summary, gaps: Sequence[Gap]) -> None:
    """Name the gaps of a result, less those that `for_reading` has."""
    told = summary._snapshot.selection.gaps if summary._snapshot else []
    tell_gaps([gap for gap in gaps if gap not in told])
