"""Write rebuilt runs below one directory, and nowhere else."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from sgprov.errors import OutputError
from sgprov.ingest.formats.extensions import extension_for, split_extension
from sgprov.locks import lies_within, open_plain, refuse_if_in_use
from sgprov.model.documents import Document, Run
from sgprov.reconstruct.paths import Paths
from sgprov.reconstruct.writers import openlineage


def placed(runs: Iterable[Run], target: str | None) -> Iterator[tuple[str, Document]]:
    """Yield each document with a relative path that no other has. Event files come last."""
    paths = Paths()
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


def save(directory: str, path: str, text: str, overwrite: bool) -> str:
    """Write one file whole or not at all. One that already holds this text is left as it is."""
    destination = os.path.join(directory, *path.split("/"))
    folder, root = os.path.dirname(destination), os.path.realpath(directory)
    if not lies_within(os.path.realpath(folder), root):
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
