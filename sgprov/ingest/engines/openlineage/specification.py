"""One event: how it is recognised, and what it belongs to."""

from __future__ import annotations

import re
from typing import Any

from sgprov.errors import InputError
from sgprov.ingest.syntax.json_text import Object, member, text_at
from sgprov.model.places import NO_SCHEME

RUN_NAMESPACE = "urn:uuid:"
_UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_SPECIFICATION = re.compile(r"openlineage\.io/spec/(\d+)-(\d+-\d+)/")


def recognises(value: Any) -> bool:
    has_subject = any(type(member(value, key)) is tuple for key in ("job", "dataset", "run"))
    return has_subject and member(value, "eventTime") is not None


def check(event: Object) -> None:
    version = _SPECIFICATION.search(text_at(event, "schemaURL") or "")
    if version and version[1] not in ("1", "2"):
        raise InputError(f"OpenLineage {version[1]}-{version[2]} is not supported")


def run_id(holder: Any) -> str | None:
    """Return the run of an event, or of a facet that names one. A UUID has no letter case."""
    text = text_at(holder, "run", "runId")
    return text.lower() if text and not text.islower() and _UUID.fullmatch(text) else text


def state_of(event: Object) -> str:
    return (text_at(event, "eventType") or "").upper()


def full_name(item: Any) -> str:
    return f"{text_at(item, 'namespace') or ''}/{text_at(item, 'name') or ''}"


def ancestors(event: Object) -> dict[str, Any]:
    """Return the job of each run that an event names above its own, the nearest first."""
    facets = member(event, "run", "facets")
    facet = member(facets, "parent") or member(facets, "parentRun")
    found: dict[str, Any] = {}
    for ancestor in (facet, member(facet, "root")) if facet else ():
        if (identifier := run_id(ancestor)) is not None:
            found.setdefault(identifier, member(ancestor, "job"))
    found.pop(run_id(event) or "", None)
    return found


def family_of(event: Object) -> list[str]:
    """Return what an event belongs to: its run and those above it, or what it declares."""
    if (own := run_id(event)) is not None:
        return [own, *ancestors(event)]
    kind = "job" if member(event, "job") is not None else "dataset"
    return [f"{kind} {full_name(member(event, kind))}"]


def dataset_iri(namespace: str, name: str) -> str:
    """Return the identifier of a dataset.

    >>> dataset_iri("s3://lake/", "trips"), dataset_iri("bigquery", "shop.orders")
    ('s3://lake/trips', 'urn:dataset:bigquery/shop.orders')
    """
    opening = namespace if "://" in namespace else NO_SCHEME + namespace
    return f"{opening.rstrip('/')}/{name}"


def iri_of(dataset: Any) -> str | None:
    name = text_at(dataset, "name")
    return None if name is None else dataset_iri(text_at(dataset, "namespace") or "", name)
