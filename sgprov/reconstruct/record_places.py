"""Where an engine's record comes back, when it is rebuilt from the summary's own texts.

It goes where it was below the PATH. Runs that overwrote each other go under their names. If that
would put two projects into one folder, every project gets a folder of its name.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from sgprov.compress.runset import RunSet
from sgprov.errors import DamagedError
from sgprov.ingest.engines import registry
from sgprov.ingest.engines.records import reader
from sgprov.reconstruct.free_paths import Paths
from sgprov.store.ledger import read_projects
from sgprov.store.packing.packed import PackedBlock
from sgprov.store.state import State
from sgprov.summarize.terms import OWN, SCOPE_FORMAT, SCOPE_PATH, SCOPE_ROW


class _Record(NamedTuple):
    name: str
    engine: str
    way: str
    project: str

    @property
    def prefix(self) -> str:
        return self.name.rpartition("/")[0]


def record_folders(state: State, runs: RunSet, is_by_name: bool = False) -> dict[str, str]:
    """Return the folder of each run that is a record, by the run's name."""
    records = _records(state, runs)
    if is_by_name:
        return {each.name: each.name for each in records}
    overwriting = [each for each in records if reader(each.engine).overwrites]
    prefixes = Counter((each.project, each.engine, each.prefix) for each in overwriting)
    ways = Counter((each.project, each.engine, each.way) for each in overwriting)
    by_name = {
        each.name
        for each in overwriting
        if prefixes[each.project, each.engine, each.prefix] > 1
        or ways[each.project, each.engine, each.way] > 1
    }
    if _are_apart([(r.prefix if r.name in by_name else r.way, r.project) for r in records]):
        return {each.name: each.name if each.name in by_name else each.way for each in records}
    top, runs_of = Paths(), Counter((each.project, each.engine) for each in overwriting)
    projects = sorted({each.project for each in records}, key=lambda name: (name.count("/"), name))
    folders, found = {project: top.reserve(project) for project in projects}, {}
    for each in records:
        if runs_of[each.project, each.engine] > 1:
            inside = each.name.removeprefix(each.project.rpartition("/")[2] + "/")
        else:
            inside = each.way.rpartition("/")[2]
            inside = "" if inside == each.prefix else inside
        found[each.name] = f"{folders[each.project]}/{inside}"
    return found


def _are_apart(folders: Sequence[tuple[str, str]]) -> bool:
    """Tell whether no project's folder is another's, or lies in another's."""
    owners: dict[str, str] = {}
    if any(owners.setdefault(folder, project) != project for folder, project in folders):
        return False
    for folder, project in owners.items():
        above = ["", *(folder[:at] for at, mark in enumerate(folder) if mark == "/")]
        if any(owners.get(way, project) != project for way in above):
            return False
    return True


def _records(state: State, runs: RunSet) -> list[_Record]:
    found: dict[int, tuple[str, str, str]] = {}
    for block in state.blocks:
        with suppress(DamagedError), state.decoding():
            if runs & state.runs_of(block) and any(block.notes):
                infos = block.infos()
                found |= {
                    run: (infos[run].name, engine, way)
                    for run, engine, way in documents_in(block.fresh())
                    if run in runs and registry.reader_of(engine)
                }
    projects: dict[int, str] = {}
    with suppress(DamagedError):  # then the names must do
        if found:
            projects = {
                run: name for name, own in read_projects(state).items() for run in own & runs
            }
    return [
        _Record(name, engine, way, projects.get(run, name.rpartition("/")[0]))
        for run, (name, engine, way) in sorted(found.items())
    ]


def documents_in(block: PackedBlock) -> Iterator[tuple[int, str, str]]:
    """Yield the run, the format and the path of each document."""
    sheet = block.statements
    for table in sheet.tables:
        if table.layer == OWN and table.shape.type == SCOPE_ROW:
            formats, paths = sheet.by_lane(table, SCOPE_FORMAT), sheet.by_lane(table, SCOPE_PATH)
            for lane, *texts in zip(sheet.lanes(table), formats, paths, strict=True):
                yield from zip(lane.runs, *texts, strict=True)
