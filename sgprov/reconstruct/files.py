"""Write rebuilt runs below one directory, and nowhere else."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from sgprov.errors import OutputError
from sgprov.ingest.formats.extensions import extension_for, split_extension
from sgprov.locks import open_plain, refuse_if_in_use
from sgprov.model.documents import Document, Run
from sgprov.reconstruct.writers import openlineage

_SEPARATOR = re.compile(r"[/\\]" if os.sep == "\\" else "/")
_FORBIDDEN = re.compile(
    r'[\0-\x1f:*?"<>|]' if os.sep == "\\" else r"[\0\ud800-\udc7f\udd00-\udfff]"
)


def placed(runs: Iterable[Run], target: str | None) -> Iterator[tuple[str, Document]]:
    """Yield each document with a relative path that no other has. Event files come last."""
    paths = _Paths()
    events = []
    for run in runs:
        if run.holds_events and target is None:
            events += run.documents
            continue
        if run.holds_events:
            scopes = [scope for document in run.documents for scope in document.scopes[1:]]
            first = run.documents[0]
            run = replace(run, documents=[Document(first.format, [first.scopes[0], *scopes])])
        for document in run.documents:
            path = document.path
            if target not in (None, document.format):
                stem = split_extension("run" + path)[0][3:]
                path = stem.replace("ro-crate-metadata", "provenance") + extension_for(str(target))
            yield paths.claim(run.name + path), document
    for document in openlineage.regroup(events):
        yield paths.claim(document.path), document


class _Paths:
    def __init__(self) -> None:
        self._files: set[str] = set()
        self._folders: set[str] = set()

    def claim(self, wanted: str) -> str:
        parts = [_FORBIDDEN.sub("_", part) for part in _SEPARATOR.split(wanted)]
        parts = ["__" if part == ".." else part for part in parts if part not in ("", ".")] or [
            "run"
        ]
        path = ""
        for depth, part in enumerate(parts, 1):
            is_file = depth == len(parts)
            stem, extension = split_extension(part) if is_file else (part, "")
            candidate, number = path + part, 1
            while candidate in self._files or (is_file and candidate in self._folders):
                number += 1
                candidate = f"{path}{stem}~{number}{extension}"
            (self._files if is_file else self._folders).add(candidate)
            path = candidate + "/"
        return path[:-1]


def save(directory: str, path: str, text: str, overwrite: bool) -> str:
    """Write one file whole or not at all. One that already holds this text is left as it is."""
    destination = os.path.join(directory, *path.split("/"))
    folder, root = os.path.dirname(destination), os.path.realpath(directory)
    if os.path.commonpath([root, os.path.realpath(folder)]) != root:
        raise OutputError(f"{folder} is a link that leads out of {directory}")
    data = text.encode(errors="backslashreplace")
    draft = os.path.join(folder, f".sgprov-{os.urandom(6).hex()}")
    try:
        if os.path.lexists(destination) and not overwrite:
            if os.path.isfile(destination) and os.path.getsize(destination) == len(data):
                with open_plain(destination, "rb") as existing:
                    if existing.read() == data:
                        return destination
            raise OutputError(f"{destination} exists; choose another directory or use --overwrite")
        refuse_if_in_use(destination)
        os.makedirs(folder, exist_ok=True)
        with open(draft, "xb") as stream:
            stream.write(data)
        os.replace(draft, destination)
    except OSError as error:
        raise OutputError(f"{destination} cannot be written: {error.strerror}") from error
    finally:
        with suppress(OSError):
            os.unlink(draft)
    return destination
