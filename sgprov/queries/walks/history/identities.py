"""Which nodes are one file or table through time, and in which order the runs came."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.model.projects import ASIDE
from sgprov.model.vocabulary import ENTITY
from sgprov.queries.snapshot.file_paths import FilePaths
from sgprov.queries.snapshot.graph import UP
from sgprov.queries.snapshot.instances import Instances, within
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.series import RUN
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.history.things import Thing, Things
from sgprov.store.ledger import read_ledger
from sgprov.summarize.facts import is_absolute
from sgprov.summarize.terms import NAMESPACE, PLAN_NAME, Fact, is_plumbing, supernode_of

_MINTED = ("urn:uuid:", "urn:hash:")  # what starts an identifier that no later write will have


class Identity(NamedTuple):
    """A path in a project, or a `thing` that all runs know alike, or else a single `node`.

    A relative path means nothing outside its project. Each `target` may be another database.
    """

    path: str
    project: str | None = None
    thing: Thing | None = None
    target: str | None = None
    node: Place | None = None


class Identities:
    def __init__(self, snapshot: Snapshot, things: Things) -> None:
        self._snapshot, self._graph, self._things = snapshot, snapshot.graph, things
        self._records, self._paths = things.accesses.records, snapshot.index(FilePaths)
        self._projects = snapshot.projects
        self._usual_paths: dict[Thing, str] = {}

    def project_of(self, run: int) -> str | None:
        return next((name for name, runs in self._projects.items() if run in runs), None)

    def paths(self, member: int, runs: RunSet) -> Iterator[tuple[str, RunSet]]:
        """Data with no file name goes by its node's name, unless it is a value or a list."""
        if supernode_of(member) not in self._of_data:
            return
        for path, where in self._paths.of_member(member).items():
            if own := runs & where:
                yield path, own
                runs -= own
        if runs and (own := runs - self._no_data(member)):
            yield self._graph.name_of(member), own

    @cached_property
    def _of_data(self) -> set[int]:
        """The supernodes that may hold files or tables."""
        graph, columns, found = self._graph, self._snapshot.columns, set()
        for number in (each for each, kind in graph.kinds.items() if kind == ENTITY):
            name, attributes = graph.names[number], columns.attributes(number)
            is_value = "prov:value" in attributes and not columns.fact_columns(number, Fact.CONTENT)
            is_value &= not (number in graph.namespace_of or "path" in attributes)
            if not (is_value or name.startswith(PLAN_NAME) or is_plumbing(name)):
                found.add(number)
        return found

    def possible_data(self) -> Instances:
        return {m: runs for n in self._of_data for m, runs in self._graph.walked_of[n].items()}

    def _no_data(self, member: int) -> RunSet:
        records = self._records
        accesses, types = self._things.accesses, records.attribute(member, "prov:type")
        arcs = accesses.arcs(member, UP)
        return union(
            [
                *(each.runs for each in records.attribute(member, "prov:value")),
                *(
                    each.where(lambda text: "Collection" in text or "Bundle" in text)
                    for each in types
                ),
                *(arc.runs for arc in arcs if accesses.passes(arc)),
                records.having(member, Fact.LISTS_FILES),
            ]
        )

    def of(self, member: int, runs: RunSet) -> Iterator[tuple[Identity, RunSet]]:
        """Yield what a member is in some runs."""
        is_dataset = supernode_of(member) in self._graph.namespace_of
        for path, left in self.paths(member, runs):
            if not (is_dataset or is_absolute(path)) and path in self._paths.of_member(member):
                for project, where in self._projects.items():
                    if own := left & where:
                        yield Identity(path, project), own
                        left -= own
            for run in left:
                yield self._of_place(Place(run, member), path, is_dataset), RunSet([run])

    def _of_place(self, place: Place, path: str, is_dataset: bool) -> Identity:
        clues = self._things.clues(place)
        if is_dataset:
            target = self._records.text(place, Fact.TARGET)
            project = None if target is None else self.project_of(place.run)
            project = project and project.removesuffix(f":{target}")
            is_alone = len(self._things.names_of(clues.place)) < 2
            path = path if is_alone else self._usual_path(clues.place)
            return Identity(path, project, clues.place, target)
        if clues.places.texts:
            return Identity(path, thing=clues.places)
        minted = (*_MINTED, *clues.content.texts)
        if any(not any(each in name for each in minted) for name in clues.identifier.texts):
            return Identity(path, thing=clues.identifier)
        return Identity(path, node=place)

    def _usual_path(self, dataset: Thing) -> str:
        """Of the names of one dataset, take a table's before a folder's, and a short one."""
        if dataset not in self._usual_paths:
            own = (p for m in self._things.holders(dataset) for p in self._paths.of_member(m))
            self._usual_paths[dataset] = min(own, key=lambda path: ("/" in path, len(path), path))
        return self._usual_paths[dataset]

    def has_only_single_nodes(self) -> bool:
        """Tell without a look at any node that no file can have two versions."""
        graph, columns = self._graph, self._snapshot.columns
        if self._projects or graph.namespaces:
            return False
        data = self._of_data
        with self._snapshot.state.decoding():
            return not any(columns.fact_columns(n, Fact.PLACE) for n in data) and all(
                Fact.LOCAL in table.shape.by_name
                or all(each.startswith(_MINTED) for each in sheet.distinct(table, NAMESPACE))
                for n in data
                for sheet, table in columns.node_rows.get(n, ())
            )

    def holders(self, identity: Identity) -> Instances:
        if identity.node is not None:
            return {identity.node.member: RunSet([identity.node.run])}
        if identity.thing is None:
            found = self._paths.namesakes(identity.path).get(identity.path, {})
        else:
            found = self._things.holders(identity.thing)
        if identity.target is not None:
            having = self._records.having
            found = {m: runs & having(m, Fact.TARGET, identity.target) for m, runs in found.items()}
        names = (identity.project, f"{identity.project}:{identity.target}")
        runs = union(own for name, own in self._projects.items() if name in names)
        return within(found, runs or self._snapshot.runs)

    @cached_property
    def position(self) -> dict[int, int]:
        """Runs are in the order of their starts. One with no start follows those before it."""
        starts, keys, latest = self._records.times(RUN, Fact.START), {}, 0
        for run in self._snapshot.runs:
            latest = max(latest, starts.get(run, 0))
            keys[run] = starts.get(run, latest)
        return {run: place for place, run in enumerate(sorted(keys, key=keys.__getitem__))}

    @cached_property
    def aside(self) -> RunSet:
        """The runs that their project's folder never held, as experiments that were not kept."""
        if not self._projects:
            return NO_RUNS
        sightings = read_ledger(self._snapshot.state).sightings
        held = RunSet(each.run for each in sightings if each.status != ASIDE)
        return RunSet(each.run for each in sightings) - held
