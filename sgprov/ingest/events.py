"""Events, as all of sgprov but their engine sees them: values that are sorted into runs.

A file holds one event, an array of them, or one to a line, and each of those is a format.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from sgprov.errors import InputError
from sgprov.ingest.engines import registry
from sgprov.ingest.engines.protocol import ARRAY, DECLARED, LINES, Event, EventReader
from sgprov.ingest.limits import Limits
from sgprov.ingest.syntax.json_text import Lines, Object, each, fingerprint, parse
from sgprov.model.documents import Document, Run
from sgprov.model.families import Families

_LINES_EXTENSIONS = (".jsonl", ".ndjson")


class Parsed(NamedTuple):
    """The events of a file that was parsed whole."""

    format: str
    values: list[Any]


@cache
def _engine() -> tuple[str, EventReader]:
    """One engine has events: it is the standard that the others send."""
    (found,) = ((name, each.events) for name, each in registry.engines().items() if each.events)
    return found


def reader() -> EventReader:
    return _engine()[1]


def format_of(layout: str = "") -> str:
    """`layout` is ARRAY, LINES, or nothing for a single event."""
    return _engine()[0] + layout


def are_events(document: Document) -> bool:
    return document.format in (format_of(), format_of(ARRAY), format_of(LINES))


@cache
def telltale() -> bytes:
    """Return what the text of every event holds."""
    return f'"{reader().key}"'.encode()


def recognises(value: Any) -> bool:
    return any(map(reader().recognises, each(value)))


def parsed(value: Any, extension: str) -> Parsed:
    if type(value) is Lines or (extension in _LINES_EXTENSIONS and type(value) is tuple):
        return Parsed(format_of(LINES), each(value))
    return Parsed(format_of(ARRAY if type(value) is list else ""), each(value))


def parse_event(text: str, limits: Limits) -> Object:
    return checked(parse(text, limits))


def checked(value: Any) -> Object:
    """Return a value that is an event of a known version, or say why it is none."""
    if type(value) is not tuple:
        raise InputError(f"an {reader().title} event must be one JSON object")
    reader().check(value)
    return value


def family_of(event: Object) -> list[str]:
    """Return what an event belongs to: its run and those above it, or what it declares."""
    return reader().family_of(event)


def documents_of(events: Sequence[Event]) -> list[Document]:
    return reader().documents_of(events)


def sorted_into_runs(events: Iterable[Event]) -> dict[str, list[Event]]:
    """Return the events of each run by its name, in order of arrival; declarations come last."""
    listed = [(event, family_of(event.value)) for event in events]
    families, children = Families[str](), set()
    for _, family in listed:
        children.update(family[:-1])
        for identifier in family[1:]:
            families.join(family[0], identifier)
    names: dict[str, str] = {}
    every = {identifier for _, family in listed for identifier in family}
    for identifier in sorted(every, key=lambda known: (known in children, known)):
        names.setdefault(families.leader(identifier), identifier)
    runs = defaultdict(list)
    for event, family in listed:
        runs[names[families.leader(family[0])]].append(event)
    return dict(sorted(runs.items(), key=lambda pair: pair[0].startswith(DECLARED)))


def run_of(name: str, events: Sequence[Event]) -> Run:
    """Make a run of events, each distinct one once, in an order that ignores their arrival."""
    places = defaultdict(list)
    for event in events:
        places[event[:3]].append(event)
    distinct = []
    for _, rivals in sorted(places.items()):
        by_content = {fingerprint(e.value) if len(rivals) > 1 else b"": e for e in rivals[::-1]}
        distinct += [by_content[key] for key in sorted(by_content)]
    return Run(name, documents_of(distinct), round(sum(event.size for event in distinct)))
