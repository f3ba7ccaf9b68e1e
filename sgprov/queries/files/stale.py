"""The present results that are older than what they came from.

A project that lists all its steps in every run has its present results in the last. There,
staleness spreads from the few files that the run did not make. Any other result is asked by itself.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Container, Iterator
from typing import NamedTuple

from sgprov.compress.runset import RunSet, union
from sgprov.errors import InputError, some_of
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.memory import no_collection
from sgprov.queries.files.disk import Progress, changed_on_disk
from sgprov.queries.files.doubts import Doubts
from sgprov.queries.files.ingredients import NOW, Reader
from sgprov.queries.results import Rows, Stale
from sgprov.queries.snapshot.file_paths import FilePaths
from sgprov.queries.snapshot.graph import DOWN, UP
from sgprov.queries.snapshot.instances import Instances, united, within, without
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.series import RUN
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.history.accesses import alone
from sgprov.queries.walks.history.moves import places_of
from sgprov.queries.walks.history.states import made_in_runs, whole_states
from sgprov.queries.walks.history.versions import Version, Versions
from sgprov.store.ledger import read_ledger
from sgprov.summarize.terms import Fact


class _Why(NamedTuple):
    """`source` has changed as `what` says. It went into the result by way of `through`."""

    source: str
    what: str
    through: str

    def __str__(self) -> str:
        change = f"{self.source} {self.what}"
        return change if self.through == self.source else f"{self.through} is stale: {change}"


def stale(
    snapshot: Snapshot, runs: RunSet, disk: str | None, progress: Progress | None
) -> Rows[Stale]:
    if disk is not None and not os.path.isdir(disk):
        raise InputError("is no folder", disk)
    if disk is None and snapshot.index(Versions).identities.has_only_single_nodes():
        snapshot.selection.notes.append("each run has files of its own, so none replaces another")
        return Rows(Stale, [], runs)
    with no_collection():
        search = _Search(snapshot)
        if disk is not None:
            search.look_at_disk(disk, runs, progress)
        found = {version.key: (version, why) for version, why in search.results()}
    rows = [
        Stale(version.path, version.run, str(why), why.source)
        for version, why in found.values()
        if union(version.places.values()) & runs
    ]
    rows.sort(key=lambda row: (row.path, row.run or 0))
    return Rows(Stale, rows, runs, gaps=search.doubts.gaps())


class _Search:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._graph = snapshot, snapshot.graph
        self._versions = versions = snapshot.index(Versions)
        self.doubts = Doubts(versions)
        self._reader = Reader(snapshot, self.doubts)
        self._verdicts: dict[Version, _Why | None] = {}
        self._on_disk: dict[Version, str] = {}
        listed = within(made_in_runs(self._graph), whole_states(snapshot))
        self._last = self._last_states(union(listed.values()))
        data = versions.identities.possible_data()
        self._listed = within(listed, self._last)
        self._unlisted = without(within(data, self._last), listed)
        self._others = without(data, listed)

    def _last_states(self, listing: RunSet) -> RunSet:
        identities, last = self._versions.identities, []
        for runs in self._snapshot.projects.values():
            if (own := runs - identities.aside) & listing:
                last.append(max(own, key=identities.position.__getitem__))
        return RunSet(last)

    def look_at_disk(self, folder: str, runs: RunSet, progress: Progress | None) -> None:
        versions, notes = self._versions, self._snapshot.selection.notes
        read = dict.fromkeys(versions.among(self._listed) + versions.among(self._others))
        projects = {name for name, own in self._snapshot.projects.items() if own & runs}
        present = [
            each
            for each in read
            if each.identity.project is None or each.identity.project in projects
            if each.identity.node is None or each.identity.node.run in runs
            if versions.is_current(each)
        ]
        found = changed_on_disk(versions, present, folder, self._project_in(folder), progress)
        self._on_disk = found.changed
        if found.owner is not None:
            owner = f"{'run' if isinstance(found.owner, int) else 'the project'} {found.owner}"
            notes.append(f"{folder} was taken to hold the files of {owner}; --runs chooses")
        if found.untold:
            notes.append(
                f"could not be compared with what is under {folder}: {some_of(found.untold)}"
            )

    def _project_in(self, folder: str) -> str | None:
        place = os.path.realpath(folder).replace(os.sep, "/")
        sightings = read_ledger(self._snapshot.state).sightings
        runs = [each.run for each in sightings if each.place == place]
        return self._versions.identities.project_of(runs[-1]) if runs else None

    def results(self) -> Iterator[tuple[Version, _Why]]:
        versions = self._versions
        yield from self._in_last_states()
        for version in versions.among(self._made_otherwise()):
            if version.maker and versions.is_current(version) and (why := self._verdict(version)):
                yield version, why

    def _made_otherwise(self) -> Instances:
        """Return the data with a source that is no step of a whole state."""
        arcs = self._versions.accesses.arcs
        sourced = (member for member in self._others if arcs(member, UP))
        return {m: self._others[m] & union(arc.runs for arc in arcs(m, UP)) for m in sourced}

    def _in_last_states(self) -> Iterator[tuple[Version, _Why]]:
        accesses, versions = self._versions.accesses, self._versions
        reached = dict(self._seeds())
        for place in (pending := list(reached)):
            why = reached[place]
            if place.run in self._listed.get(place.member, ()):
                for version in versions.at(place):
                    if why.through != version.path:
                        yield version, why
                        why = why._replace(through=version.path)
            for arc in accesses.steps(place, DOWN):
                if (other := Place(place.run, arc.other)) not in reached:
                    reached[other] = why
                    pending.append(other)
        for kind, places in self._graph.gaps.items():
            for place in places_of(within(places, self._last)):
                self.doubts.note(kind if self._may_matter(kind, place, reached) else None, place)

    def _may_matter(self, kind: GapKind, place: Place, stale: Container[Place]) -> bool:
        """Some gaps can only hide a reason, and what is stale needs no other."""
        if kind not in (GapKind.OUTDATED, GapKind.ONLY_LOG, GapKind.COMMITTED):
            return True
        arcs = self._versions.accesses.steps(place, DOWN)
        return any(Place(place.run, arc.other) not in stale for arc in arcs)

    def _seeds(self) -> Iterator[tuple[Place, _Why]]:
        """Yield what the last runs have read that is out of date, and that they did not make."""
        versions = self._versions
        for place in places_of(without(self._unlisted, self._steady_inputs())):
            own = versions.at(place)
            if len(own) == 1 and own[0].maker is None and self._reader.is_one_project:
                if why := self._fault_of(own[0]):
                    yield place, why
            elif any(versions.identities.paths(place.member, place.runs)):
                for read in versions.accesses.reads(alone(place)):
                    if why := next(
                        filter(None, map(self._fault_of, self._reader.seen_by(read))), None
                    ):
                        yield Place(read.run, read.step), why
                if not own and versions.has_gap(place, GapKind.OUTDATED):
                    for path, _ in versions.identities.paths(place.member, place.runs):
                        yield place, _Why(path, "was made again", path)
        for version in self._on_disk:
            why = _Why(version.path, self._on_disk[version], version.path)
            for place in places_of(within(version.places, self._last)):
                arcs = versions.accesses.steps(place, DOWN)  # it may be stale itself, as well
                yield from ((Place(place.run, arc.other), why) for arc in arcs)

    def _steady_inputs(self) -> Instances:
        """Return the files that only ever were one node with one hash. A project has thousands."""
        records, paths = self._versions.records, self._snapshot.index(FilePaths)
        if not self._reader.is_one_project:
            return {}
        uses = Counter(path for member in self._others for path in paths.of_member(member))
        doubtful = united(*self._graph.gaps.values())

        def is_steady(member: int) -> bool:
            contents = records.series(member, Fact.CONTENT)
            has_one_hash = len(contents) == 1 and len(contents[0].distinct) == 1
            own = paths.of_member(member)
            return has_one_hash and len(own) == 1 and all(uses[path] == 1 for path in own)

        return {m: runs for m, runs in self._unlisted.items() if m not in doubtful and is_steady(m)}

    def _fault_of(self, used: Version) -> _Why | None:
        """Tell why whatever came from a version is stale."""
        why, standing = self._change_of(used)
        if why is None and (inner := self._verdict(standing)):
            return inner._replace(through=used.path)
        return why

    def _change_of(self, used: Version) -> tuple[_Why | None, Version]:
        """Return how a version has been replaced, or else the one that stands for it now."""
        versions = self._versions
        now = used if versions.is_current(used) else versions.latest(used.identity) or used
        self.doubts.look_for_unfinished(now)
        if not now.is_equal_to(used) and self._may_be_equal(used, now):
            self.doubts.note(GapKind.UNCHECKED, used.first)
        elif not now.is_equal_to(used):
            if self._was_passed_over(now):
                self.doubts.note(GapKind.MAYBE_EQUAL, now.first)
            what = "has changed" if now.run is None else f"was made again in run {now.run}"
            return _Why(used.path, what, used.path), now
        return (
            _Why(used.path, self._on_disk[now], used.path) if now in self._on_disk else None
        ), now

    def _may_be_equal(self, one: Version, other: Version) -> bool:
        """Tell whether nothing but a missing hash sets two states of an input apart."""
        if one.maker or other.maker or bool(one.content) == bool(other.content):
            return False
        return other.mark is None  # a mark on the later one is the engine's word for a change

    def _was_passed_over(self, remade: Version) -> bool:
        """Tell whether a file with no hash was made again, and a later run left its readers alone.
        The engine may have found it unchanged."""
        if remade.content or remade.run is None or remade.identity.thing is not None:
            return False
        later = (union(remade.places.values()) & self._last) - RunSet([remade.run])
        outcomes = (self._versions.records.text(Place(run, RUN), Fact.OUTCOME) for run in later)
        return Outcome.OK in outcomes

    def _verdict(self, version: Version) -> _Why | None:
        """Decide for all that lies upstream first. A chain may be longer than Python's stack."""
        verdicts, stack = self._verdicts, [version]
        waiting: dict[Version, list[Version]] = {}
        while stack:
            if (own := stack[-1]) in verdicts or own.maker is None:
                verdicts.setdefault(stack.pop(), None)
            elif own in waiting:
                faults = ((each, verdicts.get(each)) for each in waiting[own])
                verdicts[own] = next(
                    (why._replace(through=v.path) for v, why in faults if why), None
                )
            else:
                changes = list(map(self._change_of, self._sources_of(own)))
                waiting[own] = [standing for _, standing in changes]
                if why := next((why for why, _ in changes if why), None):
                    verdicts[own] = why
                else:
                    stack += [each for each in waiting[own] if each not in waiting]
        return verdicts[version]

    def _sources_of(self, version: Version) -> list[Version]:
        """Return what a version came from. One that was changed in place has the sources of those
        before it too, less what has been read again since."""
        reader, identity = self._reader, version.identity
        found, read, pending, seen = list[Version](), {identity}, [version], {version}
        for own in pending:
            used = reader.ingredients(own, NOW if reader.is_view(own) else None).versions
            found += [each for each in used if each.identity not in read]
            read |= {each.identity for each in used}
            pending += [each for each in used if each.identity == identity and each not in seen]
            seen.update(used)
        return found
