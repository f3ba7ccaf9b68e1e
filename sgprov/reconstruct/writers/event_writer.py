"""Write events. One file may hold the events of many runs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from sgprov.ingest.engines.protocol import ARRAY, LINES, Event
from sgprov.ingest.events import are_events
from sgprov.ingest.limits import NO_LIMITS
from sgprov.ingest.syntax.json_text import dump, parse
from sgprov.model.documents import Document, Run, Scope
from sgprov.reconstruct.writers.json_tree_writer import join


def write(document: Document) -> str:
    events = [join(scope.statements) for scope in document.scopes[1:]]
    if document.format.endswith(LINES):
        return "".join(dump(event) + "\n" for event in events)
    return dump(events if document.format.endswith(ARRAY) else events[0], "") + "\n"


def events_of(run: Run) -> list[Event]:
    """Write the events of a rebuilt run, and read them as new. They share its size evenly."""
    found = [(d, scope) for d in run.documents if are_events(d) for scope in d.scopes[1:]]
    return [
        Event(d.path, d.format, int(scope.id), value, run.size / len(found))
        for d, scope in found
        for value in [parse(dump(join(scope.statements)), NO_LIMITS)]
    ]


def regroup(documents: Iterable[Document]) -> Iterator[Document]:
    """Gather events into the files that they came from, each in its place.

    Events that claim the same place came from different files of one name, and stay apart.
    """
    files: dict[tuple[str, str], tuple[Document, list[dict[int, Scope]]]] = {}
    for document in documents:
        _, versions = files.setdefault((document.path, document.format), (document, []))
        for event in document.scopes[1:]:
            free = next((events for events in versions if int(event.id) not in events), None)
            if free is None:
                versions.append(free := {})
            free[int(event.id)] = event
    for first, versions in files.values():
        for events in versions:
            yield replace(first, scopes=[first.scopes[0], *(events[i] for i in sorted(events))])
