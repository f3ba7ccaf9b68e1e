"""A file of an engine's record was kept as it was."""

from __future__ import annotations

from sgprov.model.documents import Document


def write(document: Document) -> str:
    return document.scopes[0].statements[0][1][-1]
