"""The PROV that `sgprov.record` writes. Its identifiers are counters, and its labels are names."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from sgprov.ingest.engines.protocol import Engine, Profile
from sgprov.model.kinds import Effect, GapKind
from sgprov.model.parts import Write
from sgprov.model.run_graph import RunGraph
from sgprov.model.vocabulary import ACTIVITY, GENERATED, RECORDER

_DIGITS = 64
_OWN_FILES = (".sgprov", ".sgprov-journal", ".recording")


def apply(graph: RunGraph) -> None:
    for node in (each for each in graph.nodes if each.namespace.startswith(RECORDER)):
        node.is_local, node.given_name = True, node.label
        node.places = node.locations
        node.is_folder = bool(node.texts_of("sg:files"))
        if node.kind == ACTIVITY:
            node.command = min(node.texts_of("sg:command"), default=None)
            node.error = min(node.texts_of("sg:error"), default=None)
            node.ran_program = True
        if node.texts_of("sg:workflow"):
            node.is_main = True
            graph.overview.workflow = node.label
            graph.overview.command, graph.overview.error = node.command, node.error
    for changed, _ in graph.related("wasDerivedFrom"):
        changed.stated_gaps += () if changed.is_folder else (GapKind.EDITED,)
    for edge in graph.edges:
        if edge[1] == GENERATED and (
            edge[0].texts_of("sg:missing") or edge[0].texts_of("sg:untouched")
        ):
            graph.writes[edge] = Write(Effect.NONE)
            edge[0].stated_gaps += (GapKind.NOT_LEFT,)


def files_in(folder: str) -> Iterator[tuple[str, str]]:
    """Yield each plain file below a folder: its path from there, and its whole path.

    Summaries and their journals are left out, for recording changes them.
    """

    def refuse(error: OSError) -> None:
        raise error

    for top, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        above = (os.path.join(folder, each) for each in Path(os.path.relpath(top, folder)).parents)
        if os.path.realpath(top) in map(os.path.realpath, above):  # a link leads in a circle
            folders.clear()
            continue
        paths = (os.path.join(top, name) for name in names if not name.endswith(_OWN_FILES))
        for path in filter(os.path.isfile, paths):
            yield os.path.relpath(path, folder).replace(os.sep, "/"), path


def hash_of_listing(files: Iterable[tuple[str, str]]) -> str:
    """A folder's hash is that of what `sha256sum` would print for its files, sorted by path."""
    lines = "".join(f"{digest}  {path}\n" for path, digest in sorted(files))
    return hashlib.sha256(os.fsencode(lines)).hexdigest()


def _folder_has(folder: str, content: str, hash_of: Callable[[str, int], str]) -> bool | None:
    if len(content) != _DIGITS:
        return None
    try:
        files = [(name, hash_of(path, _DIGITS)) for name, path in files_in(folder)]
    except OSError:
        return None
    return hash_of_listing(files) == content


ENGINE = Engine(profile=Profile(RECORDER, apply), folder_has=_folder_has)
