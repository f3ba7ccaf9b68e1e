"""The ledger: where each run of an engine was found, and which project each run belongs to.

It has two rows. `sightings` is recorded, and only writers read it. `projects` is derived from that
whenever it changes, so that a question need not work it out.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from sgprov.compress.column_reader import ColumnReader
from sgprov.compress.column_writer import ColumnWriter
from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.compress.streams import Streams, unpack
from sgprov.model.documents import is_record
from sgprov.model.projects import Sighting, projects_of, tombstone
from sgprov.store.packing.allowance import ELEMENT_CELLS, allowance, padded
from sgprov.store.rows import TABLES

if TYPE_CHECKING:
    from sgprov.store.state import State

PROJECTS, SIGHTINGS = "projects", "sightings"


@dataclass(frozen=True, slots=True)
class Ledger:
    """`sightings` are in the order of adding. `given` has the runs of each `--project`.

    `removed` has a `tombstone` for each invocation that was removed, so that its old log does not
    bring it back.
    """

    sightings: Sequence[Sighting] = ()
    given: Mapping[str, RunSet] = field(default_factory=dict)
    removed: frozenset[str] = frozenset()

    def given_to(self, run: int) -> str | None:
        return next((name for name, runs in self.given.items() if run in runs), None)

    def giving(self, name: str, runs: RunSet) -> Ledger:
        given = {other: rest for other, own in self.given.items() if (rest := own - runs)}
        return replace(self, given=given | {name: self.given.get(name, NO_RUNS) | runs})

    def without(self, runs: RunSet) -> Ledger:
        given = {name: rest for name, own in self.given.items() if (rest := own - runs)}
        gone = (each for each in self.sightings if each.run in runs and each.invocation)
        removed = self.removed | {tombstone(own.engine, own.invocation, own.home) for own in gone}
        return Ledger([each for each in self.sightings if each.run not in runs], given, removed)

    def projects(self) -> dict[str, RunSet]:
        """A name that is given is that of any project which is called so anyway."""
        derived = projects_of(self.sightings, union(self.given.values()))
        found = {name: RunSet(runs) for name, runs in derived.items()}
        return found | {name: found.get(name, NO_RUNS) | own for name, own in self.given.items()}

    def as_rows(self) -> dict[str, bytes]:
        writer = ColumnWriter()
        columns = [list(map(str, each)) for each in zip(*self.sightings, strict=True)]
        header = {
            "count": len(self.sightings),
            "columns": list(map(writer.add, columns)),
            "given": _as_texts(self.given),
            "removed": sorted(self.removed),
        }
        return {
            SIGHTINGS: padded(writer.pack(header), ELEMENT_CELLS * len(self.sightings)),
            PROJECTS: Streams().pack(_as_texts(self.projects())),
        }


def _as_texts(projects: Mapping[str, RunSet]) -> dict[str, str]:
    return {name: str(runs) for name, runs in projects.items()}


def _as_sets(state: State, texts: Mapping[str, str]) -> dict[str, RunSet]:
    sets = {name: state.parsed_runs(text) & state.runs for name, text in texts.items()}
    return {name: runs for name, runs in sets.items() if runs}


def _row(state: State, name: str) -> bytes:
    for _, data in state.sealed_rows("ledger", "name, data", "name = ?", [name]):
        return bytes(data)
    raise ValueError(f"the row {name} of its ledger is missing")


def has_ledger(state: State) -> bool:
    return "ledger" in TABLES[state.format_version]


def read_ledger(state: State) -> Ledger:
    if not has_ledger(state):
        return Ledger()
    with state.decoding():
        reader = ColumnReader(data := _row(state, SIGHTINGS))
        count = reader.header["count"]
        if not 0 <= ELEMENT_CELLS * count <= allowance(len(data)):
            raise ValueError("the ledger claims more runs than it can hold")
        columns = [reader.values(column, count) for column in reader.header["columns"]]
        sightings = (
            Sighting._make((int(run), *texts, int(seen)))
            for run, *texts, seen in zip(*columns, strict=True)
        )
        given = _as_sets(state, reader.header["given"])
        removed = frozenset(reader.header["removed"])
        return Ledger([each for each in sightings if each.run in state.runs], given, removed)


def read_projects(state: State) -> dict[str, RunSet]:
    """Return the runs of each project, by its name."""
    with state.decoding():
        if has_ledger(state):
            return _as_sets(state, unpack(_row(state, PROJECTS))[0])
        # Formats 1 and 2 know a project only as the start of its runs' names.
        found = defaultdict(list)
        for block in state.blocks:
            for run, info in block.infos().items() if any(block.notes) else ():
                if is_record(info.notes):
                    found[info.name.rpartition("/")[0] or info.name].append(run)
        return {name: RunSet(runs) for name, runs in found.items()}
