"""One event: how it is recognised, and what it belongs to."""

from __future__ import annotations

import re
from hashlib import blake2b
from typing import Any, NamedTuple

from sgprov.errors import InputError
from sgprov.ingest.limits import Limits
from sgprov.ingest.syntax.json_text import Lines, Object, dump, each, member, parse, text_at

SINGLE, ARRAY, LINES = FORMATS = ("openlineage", "openlineage-array", "openlineage-lines")
LINES_EXTENSIONS = (".jsonl", ".ndjson")
RUN_NAMESPACE = "urn:uuid:"
# An event with no run declares a job or a dataset. What it belongs to starts with one of these.
DECLARED = ("job ", "dataset ")
_SPECIFICATION = re.compile(r"openlineage\.io/spec/(\d+)-(\d+-\d+)/")


class Event(NamedTuple):
    """`place` counts the events before it in its file, and `size` is its share of the bytes."""

    path: str
    format: str
    place: int
    value: Object
    size: float


class Parsed(NamedTuple):
    """The events of a file that was parsed whole."""

    format: str
    values: list[Any]


def recognises(value: Any) -> bool:
    return any(
        member(event, "eventTime") is not None
        and any(type(member(event, key)) is tuple for key in ("job", "dataset", "run"))
        for event in each(value)[:100]
    )


def parsed(value: Any, extension: str) -> Parsed:
    lines = type(value) is Lines or (extension in LINES_EXTENSIONS and type(value) is tuple)
    return Parsed(LINES if lines else ARRAY if type(value) is list else SINGLE, each(value))


def parse_event(text: str, limits: Limits) -> Object:
    return checked(parse(text, limits))


def checked(value: Any) -> Object:
    """Return a value that is an event of a known version, or say why it is none."""
    if type(value) is not tuple:
        raise InputError("an OpenLineage event must be one JSON object")
    version = _SPECIFICATION.search(text_at(value, "schemaURL") or "")
    if version and version[1] not in ("1", "2"):
        raise InputError(f"OpenLineage {version[1]}-{version[2]} is not supported")
    return value


def full_name(item: Any) -> str:
    return f"{text_at(item, 'namespace') or ''}/{text_at(item, 'name') or ''}"


def ancestors(event: Object) -> dict[str, Any]:
    """Return the job of each run that an event names above its own, the nearest first."""
    facets = member(event, "run", "facets")
    facet = member(facets, "parent") or member(facets, "parentRun")
    found: dict[str, Any] = {}
    for ancestor in (facet, member(facet, "root")) if facet else ():
        if (identifier := text_at(ancestor, "run", "runId")) is not None:
            found.setdefault(identifier, member(ancestor, "job"))
    found.pop(text_at(event, "run", "runId") or "", None)
    return found


def family_of(event: Object) -> list[str]:
    """Return what an event belongs to: its run and those above it, or what it declares."""
    if (own := text_at(event, "run", "runId")) is not None:
        return [own, *ancestors(event)]
    kind = "job" if member(event, "job") is not None else "dataset"
    return [f"{kind} {full_name(member(event, kind))}"]


def fingerprint(value: Any) -> bytes:
    """Hash an event, whatever its layout and the order of its keys."""
    return blake2b(dump(_sorted(value)).encode(), digest_size=16).digest()


def _sorted(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(sorted([(key, _sorted(item)) for key, item in value], key=lambda p: p[0]))
    return list(map(_sorted, value)) if type(value) is list else value


def dataset_iri(namespace: str, name: str) -> str:
    """Return the identifier of a dataset.

    >>> dataset_iri("s3://lake/", "trips"), dataset_iri("bigquery", "shop.orders")
    ('s3://lake/trips', 'urn:dataset:bigquery/shop.orders')
    """
    opening = namespace if "://" in namespace else f"urn:dataset:{namespace}"
    return f"{opening.rstrip('/')}/{name}"


def iri_of(dataset: Any) -> str | None:
    name = text_at(dataset, "name")
    return None if name is None else dataset_iri(text_at(dataset, "namespace") or "", name)
