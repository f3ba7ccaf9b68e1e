"""The version of a thing that was current at some time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

from sgprov.compress.runset import RunSet
from sgprov.errors import QueryError
from sgprov.model.kinds import GapKind, Outcome
from sgprov.queries.snapshot.graph import Follow
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.gaps_met import Met
from sgprov.queries.walks.history.accesses import Access, Timeline
from sgprov.queries.walks.history.moves import instances_of, places_of
from sgprov.queries.walks.history.sources import Sources, sources_for
from sgprov.summarize.terms import Fact, supernode_of


def current_at(
    snapshot: Snapshot, text: str, selected: Instances, runs: RunSet, time: int, follow: Follow
) -> tuple[Instances, Met]:
    """Return, for each selected thing, its last write in these runs that had ended by then."""
    sources = sources_for(snapshot, follow)
    histories = _histories(sources, selected)
    if not any(histories):
        raise QueryError(f"no run wrote {text}, so it has no versions; leave out as-of")
    found: list[Access] = []
    met: Met = []
    for history in histories:
        writes = Timeline((w for w in history if w.run in runs), sources.accesses.declared_runs)
        latest = sources.clock.latest(writes.until(time))
        found += [*latest, *writes.untimed, *writes.declared]
        met.append((GapKind.NO_TIMES, instances_of(write.place for write in writes.untimed)))
        if len({write.run for write in latest}) > 1:
            met.append((GapKind.SEVERAL, instances_of(write.place for write in latest)))
    return instances_of(write.place for write in found), met


def _histories(sources: Sources, selected: Instances) -> list[list[Access]]:
    """A file that each run writes to a new place is one thing with its namesakes, as is a step."""
    accesses, things, records = sources.accesses, sources.things, sources.accesses.records
    steps = {member: runs for member, runs in selected.items() if accesses.is_step(member)}
    entities = {member: runs for member, runs in selected.items() if member not in steps}
    histories: dict[Hashable, list[Access]] = defaultdict(list)
    for member, runs in steps.items():
        runs -= records.having(member, Fact.OUTCOME, Outcome.FAILED, Outcome.RUNNING)
        for run, time in zip(runs, records.written_at(member, member, runs), strict=True):
            histories[supernode_of(member)].append(Access(time, run, member, member))
    settled = set()
    for place in places_of(entities):
        clues = things.clues(place)
        thing = clues.places if clues.places.texts else clues.identifier
        is_dataset = supernode_of(place.member) in accesses.graph.namespace_of
        if is_dataset or (
            (not clues.content.texts or clues.places.texts) and len(things.writes(thing).all) > 1
        ):
            histories[thing] = things.writes(thing).all
            settled.add(place)
    for write in accesses.writes(entities):
        if write.place not in settled:
            histories[supernode_of(write.member), records.text(write.place, Fact.FILE)].append(
                write
            )
    return list(histories.values())
