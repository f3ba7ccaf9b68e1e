"""Part: what lies in a directory or a list comes from the step that made the whole.

So does a secondary file, and none does that has a source of its own. The edge leads to the step and
not to the whole, for the whole depends on all of its members.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from sgprov.model.kinds import GapKind, Reason
from sgprov.model.run_node import RunNode
from sgprov.model.values import plain_path
from sgprov.summarize.rules.flow import Flow, is_after

_STORAGE = re.compile(r"(?:file|s3[an]?|gs|hdfs|abfss?|wasbs?|dbfs):|[^:#]*$")


def apply(flow: Flow) -> None:
    _find_members_by_path(flow)
    candidates: dict[RunNode, dict[RunNode, RunNode]] = defaultdict(dict)  # member, maker: whole
    for whole in (*flow.members, *flow.secondaries):
        for maker in flow.makers.get(whole, ()):
            offered = set(flow.with_members(flow.inputs.get(maker, ())))
            for member in _without_source(flow, whole):
                if member not in offered and not _was_there_before(flow, member, maker):
                    candidates[member].setdefault(maker, whole)
    for member, wholes in candidates.items():
        makers = _likeliest(flow, member, wholes)
        for maker in makers:
            flow.trace(member, maker, Reason.PART)
        if len(makers) > 1:
            member.mark_gap(GapKind.SEVERAL)
    for whole, members in flow.members.items():
        for member in members:
            if member in candidates or not flow.has_source(member):
                flow.maybe_inside.append((member, whole))


def _without_source(flow: Flow, whole: RunNode) -> Iterator[RunNode]:
    """Yield what lies in a whole, and not in an inner whole that has a source of its own."""
    pending, seen = [whole], {whole}
    for outer in pending:
        for member in (*flow.members.get(outer, ()), *flow.secondaries.get(outer, ())):
            if member not in seen and not flow.has_source(member):
                seen.add(member)
                pending.append(member)
                yield member


def _was_there_before(flow: Flow, member: RunNode, maker: RunNode) -> bool:
    readers = flow.readers.get(member, ())
    return any(
        is_after(maker, step) or (step in flow.workflows and not step.parents) for step in readers
    )


def _likeliest(flow: Flow, member: RunNode, wholes: dict[RunNode, RunNode]) -> list[RunNode]:
    """An identifier comes from the first step that had it, and a path holds the last one's file."""
    makers = list(wholes)
    if len(makers) == 1 or member.is_known_by_content:
        return makers
    if any((whole, member) in flow.unrecorded_members for whole in wholes.values()):
        return [step for step in makers if not any(is_after(other, step) for other in makers)]
    return [step for step in makers if not any(is_after(step, other) for other in makers)]


def _find_members_by_path(flow: Flow) -> None:
    paths: dict[RunNode, str] = {}
    folders: dict[str, list[RunNode]] = defaultdict(list)
    for entity in flow.with_members((*flow.readers, *flow.makers, *flow.graph.stand_ins)):
        if entity not in flow.hollow and entity not in paths:
            path = entity.path
            if path or "/" in entity.iri:
                paths[entity] = path or _path_of(entity.iri)
            if path or entity.iri.endswith("/") or _STORAGE.match(entity.iri):
                folders[path or _path_of(entity.iri)].append(entity)
    around: dict[str, list[RunNode]] = {"": []}
    for entity, path in paths.items() if folders else ():
        for folder in _folders_around(path.rpartition("/")[0], folders, around):
            if entity not in flow.members.get(folder, ()):
                flow.members[folder].append(entity)
                flow.unrecorded_members[folder, entity] = Reason.WHOLE


def _path_of(iri: str) -> str:
    return plain_path(iri) if iri.startswith(("file:", ".")) else iri.rstrip("/")


def _folders_around(
    path: str, folders: dict[str, list[RunNode]], known: dict[str, list[RunNode]]
) -> list[RunNode]:
    """Return the entities of the innermost folder that is, or holds, a path."""
    way = []
    while path not in known and path not in folders:
        way.append(path)
        path = path.rpartition("/")[0]
    found = known[path] if path in known else folders[path]
    known.update(dict.fromkeys(way, found))
    return found
