"""Write rebuilt runs below one directory, and nowhere else."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from sgprov.errors import OutputError
from sgprov.ingest.engines import records, registry
from sgprov.ingest.formats.extensions import extension_for, split_extension
from sgprov.locks import lies_within, open_plain, refuse_if_in_use
from sgprov.model.documents import Document, Run, Scope
from sgprov.model.statements import META, TEXT, statement
from sgprov.reconstruct.free_paths import Paths
from sgprov.reconstruct.writers import event_writer


def placed(
    runs: Iterable[Run], target: str | None, folders: Mapping[str, str], paths: Paths
) -> Iterator[tuple[str, Document]]:
    """Yield each document with a relative path that no other has. Event files come last.

    `folders` says where each engine's record goes, by the name of its run.
    """
    shared: dict[str, int] = {}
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
            if records.is_record(document) and target is None:
                for path, text in records.files_of(document).items():
                    path = f"{folders.get(run.name, run.name)}/{path}"
                    if shared.get(path) != hash(text):
                        shared[path] = hash(text)
                        scope = Scope(statements=[statement(TEXT, [("text", META, text)])])
                        yield paths.claim(path), Document(document.format, [scope], path)
                continue
            path = "" if records.is_record(document) else document.path
            if target not in (None, document.format):
                folder, slash, name = path.rpartition("/")
                if name in registry.manifests():  # the folder is no longer such a package
                    path = f"{folder}{slash}provenance"
                path = split_extension("run" + path)[0][3:] + extension_for(str(target))
            yield paths.claim(run.name + path), document
    for document in event_writer.regroup(events):
        yield paths.claim(document.path), document


@contextmanager
def _destination(directory: str, path: str) -> Iterator[tuple[str, str]]:
    """Yield where a file goes, in a folder that exists, and a draft beside it."""
    destination = os.path.join(directory, *path.split("/"))
    folder, root = os.path.dirname(destination), os.path.realpath(directory)
    if not lies_within(os.path.realpath(folder), root):
        raise OutputError(f"{folder} is a link that leads out of {directory}")
    draft = os.path.join(folder, f".sgprov-{os.urandom(6).hex()}")
    try:
        os.makedirs(folder, exist_ok=True)
        yield destination, draft
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise OutputError(f"{destination} cannot be written: {cause}") from error
    finally:
        with suppress(OSError):
            os.unlink(draft)


def _exists(destination: str) -> OutputError:
    return OutputError(f"{destination} exists; choose another directory or use --overwrite")


def save(
    directory: str, path: str, data: bytes, overwrite: bool, marks: tuple[bool, int] | None = None
) -> str:
    """Write one file whole or not at all. One that already holds these bytes is left as it is.

    `marks` say whether it is executable, and when it was modified.
    """
    with _destination(directory, path) as (destination, draft):
        if os.path.lexists(destination) and not overwrite:
            if os.path.isfile(destination) and os.path.getsize(destination) == len(data):
                with open_plain(destination, "rb") as existing:
                    if existing.read() == data:
                        return destination
            raise _exists(destination)
        refuse_if_in_use(destination)
        mode = 0o777 if marks and marks[0] else 0o666
        with open(draft, "xb", opener=partial(os.open, mode=mode)) as stream:
            stream.write(data)
        if marks:
            os.utime(draft, ns=(marks[1], marks[1]))
        os.replace(draft, destination)
    return destination


def link(directory: str, path: str, target: bytes, overwrite: bool, modified: int) -> str:
    with _destination(directory, path) as (destination, draft):
        if os.path.lexists(destination) and not overwrite:
            if os.path.islink(destination) and os.readlink(destination) == os.fsdecode(target):
                return destination
            raise _exists(destination)
        refuse_if_in_use(destination)
        os.symlink(os.fsdecode(target), draft)
        if os.utime in os.supports_follow_symlinks:
            os.utime(draft, ns=(modified, modified), follow_symlinks=False)
        os.replace(draft, destination)
    return destination


def make_folder(directory: str, path: str, modified: int) -> None:
    with _destination(directory, path + "/.") as (destination, _):
        os.utime(destination, ns=(modified, modified))
