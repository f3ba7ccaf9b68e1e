"""Let events extend the runs that they belong to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from sgprov.change.admitting import blocks, directory
from sgprov.change.admitting.admission import NO_ARRIVALS, Admission
from sgprov.change.admitting.planning import Arrival
from sgprov.change.admitting.relatives import Relatives, identifiers_in
from sgprov.change.archiving import dropping
from sgprov.change.preparing.event_batches import event_blocks
from sgprov.compress.runset import RunSet
from sgprov.ingest.engines.protocol import Event
from sgprov.ingest.events import family_of, sorted_into_runs
from sgprov.reconstruct.rebuild import rebuild, rebuild_block
from sgprov.reconstruct.writers.event_writer import events_of
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import view

if TYPE_CHECKING:
    from sgprov.store.writer import Writer


def admit_runs(
    writer: Writer,
    packed: Packed,
    wanted: RunSet | None,
    admission: Admission,
    relatives: Relatives,
    arrivals: Mapping[int, Arrival] = NO_ARRIVALS,
) -> dict[int, int]:
    """Admit runs as they are, and return their numbers; but events may add to a stored run."""
    offered = view(packed, packed.first)
    wanted = RunSet(offered.numbers) if wanted is None else wanted & RunSet(offered.numbers)
    families = [(run, text) for run, text in identifiers_in(offered) if run in wanted]
    homes = relatives.find(writer.state, {text for _, text in families}) if families else {}
    related = {run for run, text in families if text in homes}
    infos = offered.infos() if related else {}
    known = directory.entries(writer.state, {infos[run].name for run in related})
    changed = RunSet(
        run
        for run in related
        if (entry := known.get(infos[run].name)) is None or entry.digest != infos[run].digest
    )
    if changed:
        events = [event for run in rebuild_block(offered, changed) for event in events_of(run)]
        join_events(writer, events, admission, relatives)
    return admission.admit(writer, packed, wanted - changed, arrivals)


def join_events(
    writer: Writer, events: list[Event], admission: Admission, relatives: Relatives
) -> None:
    """A stored run keeps its name and number. Where several prove to be one, the first stays."""
    related = relatives.runs(writer.state, _identifiers(events))
    pairs = zip(related, rebuild(writer.state, related), strict=True)
    stored = {number: (run.name, events_of(run)) for number, run in pairs if run.holds_events}
    homes = {each: number for number, (_, own) in stored.items() for each in _identifiers(own)}
    fresh = set(map(id, events))
    earlier = (
        [] if admission.policy.replace else [event for _, own in stored.values() for event in own]
    )
    extended, new, absorbed = [], [], {}
    for name, own in sorted_into_runs([*earlier, *events]).items():
        numbers = sorted({homes[each] for each in _identifiers(own) if each in homes})
        if not numbers:
            new.append((name, own))
        elif not fresh.isdisjoint(map(id, own)):
            extended.append((stored[numbers[0]][0], own))
            absorbed[stored[numbers[0]][0]] = RunSet(numbers[1:])
    extending = replace(admission, policy=replace(admission.policy, replace=True))
    if admission.replaced_notice and not admission.policy.replace:
        extending = replace(extending, replaced_notice="run {} was updated: it has new events")
    for block in event_blocks(extended, admission.keys):
        extending.admit(writer, block)
    refused = {error.file for error in admission.tally.rejected}
    for name, runs in absorbed.items():
        if runs and name not in refused:
            admission.tally.notices.append(f"runs {runs} are now part of run {name}")
            dropping.of_removed(writer, runs, with_events=False)
            blocks.drop(writer, runs)
    for block in event_blocks(new, admission.keys):
        admission.admit(writer, block)


def _identifiers(events: list[Event]) -> set[str]:
    return {each for event in events for each in family_of(event.value)}
