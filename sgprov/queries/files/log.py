"""When a file or table was made, and why again."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from sgprov.compress.runset import RunSet, union
from sgprov.errors import QueryError
from sgprov.model.memory import no_collection
from sgprov.model.values import time_text
from sgprov.queries import results
from sgprov.queries.files.causes import Recipes
from sgprov.queries.files.doubts import Doubts
from sgprov.queries.files.ingredients import Reader
from sgprov.queries.results import Rows
from sgprov.queries.selectors.nodes import select_traced
from sgprov.queries.snapshot.graph import DOWN
from sgprov.queries.snapshot.instances import Instances, united
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.history.versions import Version, Versions


@no_collection()
def log(snapshot: Snapshot, runs: RunSet, node: str) -> Rows[results.Version]:
    versions = snapshot.index(Versions)
    doubts = Doubts(versions)
    recipes = Recipes(snapshot, Reader(snapshot, doubts))
    rows: list[tuple[tuple[int, int, int], results.Version]] = []
    for line in _lines(versions, _data_of(snapshot, versions, node)):
        doubts.look_for_unfinished(line[0])
        since = 0  # an input may go back to what it was, and then keeps its first time
        for place, version in enumerate(line):
            if not (version.run in runs if version.run is not None else _shown(version) & runs):
                continue
            doubts.look_at_version(version)
            before = _before(line, place)
            time = versions.time_of(version)
            row = results.Version(
                *(version.run, None if time is None else time_text(time), version.path),
                *(version.content, versions.step_of(version)),
                tuple(recipes.causes(before, version)) if before else (),
            )
            position = versions.identities.position[(version.maker or version.first).run]
            since = max(since, time or 0)
            rows.append(((since, position, place), row))
    if not all(row.time for _, row in rows):
        rows = [((0, *key[1:]), row) for key, row in rows]
    rows.sort(key=lambda pair: pair[1].path)
    rows.sort(key=lambda pair: pair[0], reverse=True)
    return Rows(results.Version, [row for _, row in rows], runs, gaps=doubts.gaps())


def _shown(version: Version) -> RunSet:
    return union(version.places.values())


def _data_of(snapshot: Snapshot, versions: Versions, node: str) -> Instances:
    """A step stands for what it made."""
    accesses, selected = versions.accesses, select_traced(snapshot, node)
    outputs = (
        {arc.other: own}
        for member, runs in selected.items()
        for arc in (accesses.arcs(member, DOWN) if accesses.is_step(member) else ())
        if (own := arc.runs & runs)
    )
    found = united(selected, *outputs)
    if not any(any(versions.identities.paths(*each)) for each in found.items()):
        advice = "`sgprov attributes` lists the values of a parameter, with their runs"
        raise QueryError(f"{node} is no file or table, and made none; {advice}")
    return found


def _lines(versions: Versions, data: Instances) -> Iterator[list[Version]]:
    """Yield the versions that follow each other, the oldest first.

    Where each run writes to a place of its own, those are one step's files of one name.
    """
    identities = {i: None for each in data.items() for i, _ in versions.identities.of(*each)}
    loose: dict[object, dict[object, Version]] = defaultdict(dict)
    for history in filter(None, map(versions.history, identities)):
        identity = (first := history[0]).identity
        if identity.node is None and (len(history) > 1 or identity.project is not None):
            yield history
        else:
            project = versions.identities.project_of(first.first.run)
            is_copy = first.maker is not None and not versions.accesses.is_step(first.maker.member)
            line = project, versions.step_of(first), is_copy, first.path.rpartition("/")[2]
            for version in history:
                loose[line].setdefault(version.key, version)
    position = versions.identities.position
    for own in loose.values():
        yield sorted(own.values(), key=lambda each: position[(each.maker or each.first).run])


def _before(line: list[Version], place: int) -> Version | None:
    """Return the last one that a step made. A namesake of its own run is no earlier version."""
    version = line[place]
    for index in reversed(range(place)) if version.maker else ():
        other = line[index]
        if other.maker and (other.identity == version.identity or other.run != version.run):
            return other
    return None
