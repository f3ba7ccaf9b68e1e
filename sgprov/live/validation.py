"""What an event must have to be accepted. Its sender is still there to hear what is wrong."""

from __future__ import annotations

from typing import Any

from sgprov.errors import InputError
from sgprov.ingest.events import checked
from sgprov.ingest.syntax.json_text import Object, dump, member
from sgprov.model.values import as_instant

_TYPES = ("START", "RUNNING", "COMPLETE", "ABORT", "FAIL", "OTHER")


def accepted(value: Any) -> bytes:
    """Return an event as one line of JSON, or raise InputError."""
    event = checked(value)
    if as_instant(_text(event, "eventTime")) is None:
        raise InputError("eventTime must be a time such as 2026-01-31T09:00:00Z")
    kind = member(event, "eventType")
    if kind is not None and (type(kind) is not str or kind.upper() not in _TYPES):
        raise InputError(f"eventType must be one of {', '.join(_TYPES)}")
    if member(event, "run") is not None:
        _text(event, "run", "runId")
    is_dataset = member(event, "dataset") is not None and member(event, "run") is None
    for field in ("namespace", "name"):
        _text(event, "dataset" if is_dataset and not member(event, "job") else "job", field)
    for side in ("inputs", "outputs"):
        datasets = member(event, side)
        if datasets is not None and type(datasets) is not list:
            raise InputError(f"{side} must be an array")
        if any(type(member(each, "name")) is not str for each in datasets or ()):
            raise InputError(f"each of the {side} must be an object with a name")
    return dump(event).encode()


def _text(event: Object, *way: str) -> str:
    found = member(event, *way)
    if type(found) is not str or not (found or way[-1] == "namespace"):
        raise InputError(f"{'.'.join(way)} is missing, or is not a text")
    return found
