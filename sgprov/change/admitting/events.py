"""Let OpenLineage events extend the runs that they belong to."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from sgprov.change.admitting import blocks
from sgprov.change.admitting.admission import Admission
from sgprov.change.preparing.chunks import packed
from sgprov.compress.runset import RunSet
from sgprov.ingest.formats.openlineage import RUN_NAMESPACE, family_of, sort_into_runs
from sgprov.model.documents import Run
from sgprov.queries.snapshot.lookup import runs_with_identifiers
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.reconstruct.rebuild import rebuild
from sgprov.store.state import State

if TYPE_CHECKING:
    from sgprov.store.writer import Writer


def _identifiers(run: Run) -> set[str]:
    return {name for d in run.documents for scope in d.scopes[1:] for name in family_of(scope)}


def stored_relatives(state: State, runs: Iterable[Run]) -> tuple[RunSet, dict[int, Run]]:
    """Return the stored runs that share a run identifier with these, and those made of events."""
    iris = {RUN_NAMESPACE + identifier for run in runs for identifier in _identifiers(run)}
    related = runs_with_identifiers(Snapshot(state), iris)
    pairs = zip(related, rebuild(state, related), strict=True)
    return related, {number: run for number, run in pairs if run.holds_events}


def admit_events(writer: Writer, files: list[Run], admission: Admission, name: str | None) -> None:
    """Join the events to the stored runs that share a run identifier with them.

    A stored run keeps its name and number. Of several that turn out to be one, the first stays.
    """
    fresh = sort_into_runs(files)
    _, stored = stored_relatives(writer.state, fresh)
    homes = {identifier: n for n, run in stored.items() for identifier in _identifiers(run)}
    runs = sort_into_runs([*stored.values(), *fresh]) if stored and not admission.replace else fresh
    extended, new, absorbed = [], [], []
    for run in runs:
        numbers = sorted({homes[each] for each in _identifiers(run) if each in homes})
        if numbers:
            extended.append((replace(run, name=stored[numbers[0]].name), numbers[1:]))
        else:
            new.append(replace(run, name=name) if name and len(runs) == 1 else run)
    for block in packed((run for run, _ in extended), admission.keys):
        replace(admission, replace=True).admit(writer, block)
    refused = {error.file for error in admission.tally.rejected}
    for run, numbers in extended:
        if numbers and run.name not in refused:
            absorbed += numbers
            admission.tally.notices.append(f"runs {RunSet(numbers)} are now part of run {run.name}")
    blocks.drop(writer, RunSet(absorbed))
    for block in packed(new, admission.keys):
        admission.admit(writer, block)
