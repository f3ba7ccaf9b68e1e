"""Look into a folder that an engine may have made for one run."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from sgprov.errors import InputError
from sgprov.ingest.engines import registry
from sgprov.ingest.engines.protocol import Manifest
from sgprov.ingest.limits import Limits
from sgprov.ingest.sources.files import File, read_content
from sgprov.ingest.sources.folders import Folder, FolderEntry
from sgprov.ingest.sources.source import Candidate


def inside(entries: dict[str, FolderEntry], way: Sequence[str]) -> dict[str, FolderEntry]:
    """List a folder further down, or nothing if there is none."""
    for name in way:
        folder = entries.get(name)
        entries = folder.entries() if isinstance(folder, Folder) else {}
    return entries


def may_describe_run(file: File, manifest: Manifest, limits: Limits) -> bool:
    """A folder whose manifest describes no run may still hold some, and is searched like any."""
    try:
        content = read_content(file, limits).replace(b"\0", b"")
    except InputError:
        return True
    return any(word.encode() in content for word in manifest.words)


def beside(entries: dict[str, FolderEntry]) -> Iterator[Candidate]:
    """Yield the files that are no documents, and tell more: one for each kind of note."""
    for kind, way, pattern, _ in registry.note_files().values():
        with suppress(InputError):
            for name, file in sorted(inside(entries, way).items()):
                if isinstance(file, File) and re.fullmatch(pattern, name):
                    yield Candidate(file, kind)
                    break
