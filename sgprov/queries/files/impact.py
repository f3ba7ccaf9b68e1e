"""The versions that came from something, in whichever run."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.errors import some_of
from sgprov.model.kinds import GapKind, Manner
from sgprov.model.memory import no_collection
from sgprov.model.places import folders_around
from sgprov.queries.files.doubts import Doubts
from sgprov.queries.results import Affected, Gap, Rows
from sgprov.queries.selectors.fields import supernodes_of
from sgprov.queries.selectors.nodes import is_glob, select_traced
from sgprov.queries.snapshot.graph import DOWN, GENERATION, UP, Follow
from sgprov.queries.snapshot.instances import Instances, shared, united, within, without
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.gaps_met import met_downstream
from sgprov.queries.walks.history.accesses import alone
from sgprov.queries.walks.history.clock import ALWAYS
from sgprov.queries.walks.history.moves import ACROSS_RUNS, Moves, instances_of, places_of, search
from sgprov.queries.walks.history.states import has_whole_states, made_in_runs
from sgprov.queries.walks.history.versions import Version, Versions
from sgprov.queries.walks.traversal import beyond
from sgprov.summarize.terms import Fact, supernode_of

_MOST_FOLLOWED = 100  # gaps, to see whether they matter


def impact(
    snapshot: Snapshot, runs: RunSet, node: str, only_current: bool, only_final: bool
) -> Rows[Affected]:
    with no_collection():
        spread = _Spread(snapshot, within(select_traced(snapshot, node), runs))
        rows = spread.rows()
    if not is_glob(node) and (remark := _on_namesakes(node, spread.origins)):
        snapshot.selection.notes.append(remark)
    kept = [
        row for row in rows if (row.current or not only_current) and (row.final or not only_final)
    ]
    if rows and not kept:
        which = "replaced" if not only_final else "replaced or read" if only_current else "read"
        snapshot.selection.notes.append(f"all that came from it has since been {which}")
    return Rows(Affected, kept, runs, gaps=spread.gaps(only_current))


def _on_namesakes(node: str, origins: list[Version]) -> str | None:
    """Say so if one name stands for several files, or for an input with several contents."""
    name = node.rpartition("/")[2]
    origins = [each for each in origins if each.path.endswith(name)]
    if len(paths := sorted({each.path for each in origins})) > 1:
        return f"{node} stands for {some_of(paths)}; a longer path picks one"
    if len(projects := sorted({each.identity.project or "" for each in origins})) > 1:
        return (
            f"{node} is in the projects {some_of(projects)}; --where 'run@project = NAME' picks one"
        )
    last_runs: dict[str, int] = {}
    for each in sorted(origins, key=lambda version: -version.first.run):
        if each.content and not (each.maker and each.identity.node is None):
            last_runs.setdefault(each.content, each.first.run)
    listed = [f"{content[:10]} (last in run {run})" for content, run in last_runs.items()]
    return (
        f"{node} has had several contents; a hash picks one: {some_of(listed)}"
        if listed[1:]
        else None
    )


class _Spread:
    """`_read` are the nodes that other runs read, and `_past` views that show it no longer.

    `_looked_at` are tables as an older view names them. There they are an older version.
    """

    def __init__(self, snapshot: Snapshot, selected: Instances) -> None:
        self._snapshot, self._graph = snapshot, snapshot.graph
        self._versions = versions = snapshot.index(Versions)
        self.doubts = Doubts(versions)
        self._read: set[Place] = set()
        self._past: set[Place] = set()
        self._looked_at: Instances = {}
        selected = self._graph.stand_ins.as_causes(selected)
        self.origins = versions.among(selected)
        known = (v.places for v in self.origins if v.maker or v.content or v.mark)
        self._start = start = united(selected, *known)
        self._reached = (
            self._by_sets(start) if has_whole_states(snapshot) else self._by_visits(start)
        )

    def gaps(self, only_current: bool) -> tuple[Gap, ...]:
        """Return those that may have added a row, or may hide one."""
        graph, reached = self._graph, self._reached
        for kind, places in met_downstream(graph, self._start, reached):
            if kind.lacks_edge:
                places = self._that_matter(places, only_current)
            elif kind is GapKind.ONLY_LOG:  # it has its files, and may lack a parameter
                places = {} if self.origins else self._that_matter(graph.gaps[kind], only_current)
            self.doubts.met.append((kind, places))
        self.doubts.met += [
            (GapKind.COMMITTED, self._that_matter(self._committed_beside(), only_current)),
            (GapKind.EDITED, self._edited(only_current)),
            (GapKind.MADE_EARLIER, self._that_matter(self._maybe_left(), only_current)),
        ]
        histories = (self._versions.history(each.identity) for each in self.origins if each.content)
        unhashed = {v for own in histories for v in own if not (v.content or v.maker)}
        places = without(united(*(each.places for each in unhashed)), reached)
        self.doubts.met.append((GapKind.UNCHECKED, self._that_matter(places, only_current)))
        self.doubts.look_at(each.first for each in self._uncertain_successors())
        return self.doubts.gaps()

    def _maybe_left(self) -> Instances:
        """Return the files with no maker in their run, where a step that was reached had failed to
        write them. It may have left them all the same."""
        graph, identities = self._graph, self._versions.identities
        unmade = without(graph.gaps.get(GapKind.MADE_EARLIER, {}), self._reached)
        claims = graph.steps(GENERATION, DOWN) if unmade else {}
        failed = {
            identity
            for step in claims.keys() & self._reached.keys()
            if (runs := self._reached[step] & self._versions.accesses.without_result(step))
            for arc in claims[step]
            for identity, _ in identities.of(arc.other, arc.runs & runs)
        }
        return united(
            *(
                {m: own}
                for m, runs in unmade.items()
                for i, own in identities.of(m, runs)
                if i in failed
            )
        )

    def _edited(self, only_current: bool) -> Instances:
        """A result that somebody has changed may hold nothing of the start any more."""
        edited = shared(self._graph.gaps.get(GapKind.EDITED, {}), self._reached)
        if not only_current:
            return edited
        current = filter(self._versions.is_current, self._versions.among(edited))
        return shared(edited, united(*(each.places for each in current)))

    def _committed_beside(self) -> Instances:
        """What was recorded without being run may have been made from any version of its inputs.
        Return such steps, where they were not reached, and some version of an input was."""
        committed, versions = self._graph.gaps.get(GapKind.COMMITTED, {}), self._versions
        reached = {each.identity for each in versions.among(self._reached)} if committed else set()

        def may_have_read(step: int, runs: RunSet) -> bool:
            if step in self._reached:
                return True
            read = versions.among(beyond(self._graph, {step: runs}, UP))
            return any(each.identity in reached for each in read)

        unreached = without(committed, self._reached)
        return {step: runs for step, runs in unreached.items() if may_have_read(step, runs)}

    def _uncertain_successors(self) -> Iterator[Version]:
        """Yield what replaced a reached version, and may hold the same: an edit, a write with no
        end, or one that no run has."""
        versions = self._versions
        reached = set(versions.among(self._reached) if self._graph.gaps else ())
        for identity in {each.identity for each in reached if each.maker}:
            for earlier, later in pairwise(versions.history(identity)):
                is_uncertain = not later.maker or versions.has_gap(later.first, GapKind.UNFINISHED)
                if earlier in reached and later not in reached and is_uncertain:
                    yield later

    def _that_matter(self, places: Instances, only_current: bool) -> Instances:
        """Return the nodes from which something came that is wanted, and was not reached."""
        if not (
            only_current and len(places) <= _MOST_FOLLOWED and has_whole_states(self._snapshot)
        ):
            return places
        found: Instances = {}
        for member, runs in places.items():
            below = united({member: runs}, beyond(self._graph, {member: runs}, DOWN))
            others = self._versions.among(without(below, self._reached))
            if any(each.maker and self._versions.is_current(each) for each in others):
                found[member] = runs
        return found

    def _by_visits(self, start: Instances) -> Instances:
        """This is the walk of `lineage` across runs."""
        moves = Moves(self._snapshot, Follow(), DOWN, across=True)
        found = search([moves.start(place, None) for place in places_of(start)], moves, {})
        self.doubts.met += moves.met()
        self._read = {v.place for v, ahead in found.items() if ACROSS_RUNS in dict(ahead)}
        self._past = {visit.place for visit in found if visit.window[1] is not None}
        self._past -= {visit.place for visit in found if visit.window[1] is None}
        tables = [v for v in found if supernode_of(v.place.member) in self._graph.namespace_of]
        written = {visit.place for visit in tables if visit.readers is None}
        self._looked_at = instances_of({visit.place for visit in tables} - written)
        return instances_of(visit.place for visit in found)

    def _by_sets(self, start: Instances) -> Instances:
        """A history shows each version in many runs. So take them all at once, and ask only once
        for each version who else read it."""
        reached: Instances = {}
        known: set[Version] = set()
        while start:
            fresh = without(united(start, beyond(self._graph, start, DOWN)), reached)
            reached = united(reached, fresh)
            made = [
                each for each in self._versions.among(fresh) if each.maker and each not in known
            ]
            known.update(made)
            readers = instances_of(step for each in made for step in self._readers_elsewhere(each))
            start = without(united(readers, *(each.places for each in made)), reached)
        return reached

    def _readers_elsewhere(self, version: Version) -> list[Place]:
        sources, found = self._versions.sources, []
        names = sources.things.clues(version.first).names
        around = (folder for name in names for folder in folders_around(name))
        if self._given.isdisjoint([version.content, *names, *around, *(f"{n}/" for n in names)]):
            return []
        for write in sources.accesses.writes(alone(version.first)):
            for read, seen, _ in sources.readers_of(write, ALWAYS):
                self.doubts.note(seen.gap, read.place)
                self._read.add(version.first)
                found.append(Place(read.run, read.step))
        return found

    @cached_property
    def _given(self) -> set[str | None]:
        """The hashes and places of all that a run read and did not make, and their folders."""
        graph, columns = self._graph, self._snapshot.columns
        data = self._versions.identities.possible_data()
        given, texts = without(data, made_in_runs(graph)), set[str]()
        with self._snapshot.state.decoding():
            for number in supernodes_of(given):
                for fact in (Fact.CONTENT, Fact.PLACE):
                    for sheet, table, slot in columns.fact_columns(number, fact):
                        for index, member in enumerate(sheet.members_of(table)[0]):
                            if member in given:
                                texts.update(sheet.texts_of_lane(table, slot, index))
        inner = {text.rpartition("/")[0] for text in texts if "/" in text}
        return {*texts, *(f"{each}/" for own in inner for each in folders_around(f"{own}/x"))}

    def rows(self) -> list[Affected]:
        versions, origins = self._versions, self.origins
        if len({each.path for each in origins}) > 1:  # one may have come from another
            origins = [v for v in origins if not (v.maker and self._was_reached(v.maker))]
        keys = {each.key for each in origins}
        alike: dict[object, list[Version]] = {}
        for version in versions.among(without(self._reached, self._looked_at)):
            if version.maker is not None and version.key not in keys:
                alike.setdefault(version.key, []).append(version)
        position = versions.identities.position
        ordered = sorted(alike.values(), key=lambda own: (own[0].path, position[own[0].first.run]))
        return [
            Affected(
                *(own[0].path, own[0].content, own[0].run, versions.step_of(own[0])),
                current=any(map(self._is_current, own)),
                final=not any(map(self._was_read, own)),
            )
            for own in ordered
        ]

    def _was_reached(self, step: Place) -> bool:
        return step.run in self._reached.get(step.member, ()) and step.member not in self._start

    def _is_current(self, version: Version) -> bool:
        maker = version.maker
        is_view = maker is not None and self._versions.accesses.manner(*maker) == Manner.VIEW
        return self._versions.is_current(version) and not (is_view and version.first in self._past)

    def _was_read(self, version: Version) -> bool:
        workflows, accesses = self._graph.workflows, self._versions.accesses
        return version.first in self._read or any(
            own - workflows.get(reader, NO_RUNS)
            for member, runs in version.places.items()
            for (_, reader), own in accesses.readers(member, runs).items()
        )
