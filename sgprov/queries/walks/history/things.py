"""What an entity is known by outside its run, and who else touched the same thing.

A thing is known by its content, by its absolute path, or by an identifier that means something
outside its run. The aliases of a dataset count as one identifier, whichever run told of them.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeAlias

from sgprov.compress.runset import RunSet
from sgprov.model.families import Families
from sgprov.model.places import folders_around
from sgprov.model.values import plain_path
from sgprov.model.vocabulary import ACTIVITY, ENTITY
from sgprov.queries.snapshot import lookup
from sgprov.queries.snapshot.file_paths import FilePaths
from sgprov.queries.snapshot.instances import Instances, shared, united
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.series import Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.history.accesses import Access, Accesses, Timeline
from sgprov.summarize.facts import EMPTY_CONTENT, is_absolute
from sgprov.summarize.naming import same
from sgprov.summarize.terms import Fact

_MOST_SEARCHES = 40
_Holders: TypeAlias = dict[str, list[tuple[int, RunSet]]]


class Thing(NamedTuple):
    """Whatever has one of some texts for its content, for its place, or as its key in a cache."""

    clue: Fact
    texts: tuple[str, ...]


class Clues(NamedTuple):
    """`content` may be that of an empty file, which tells what it is not, and no more."""

    content: Thing
    places: Thing
    identifier: Thing

    @property
    def is_hashed(self) -> bool:
        return bool(self.content.texts) and EMPTY_CONTENT.isdisjoint(self.content.texts)

    @property
    def place(self) -> Thing:
        """It under all of its names."""
        return Thing(Fact.PLACE, tuple(sorted(self.names)))

    @property
    def names(self) -> set[str]:
        return {*self.places.texts, *self.identifier.texts}


class Things:
    def __init__(self, snapshot: Snapshot, accesses: Accesses) -> None:
        self._snapshot = snapshot
        self._searches: Counter[Fact] = Counter()
        self.accesses = accesses
        self._records = accesses.records
        self._graph = accesses.graph
        self._indexes: dict[Fact, _Holders] = {}
        self._writes: dict[Thing, Timeline] = {}
        self._begun: dict[Thing, list[Access]] = {}
        self._reads: dict[Thing, Timeline] = {}

    def clues(self, place: Place) -> Clues:
        texts, leader = self._records.texts, self._aliases.leader
        own = [] if texts(place, Fact.LOCAL) else texts(place, Fact.IDENTIFIER)
        return Clues(
            Thing(Fact.CONTENT, tuple(texts(place, Fact.CONTENT))),
            Thing(Fact.PLACE, tuple(sorted(set(map(leader, texts(place, Fact.PLACE)))))),
            Thing(Fact.PLACE, tuple(leader(name) for name in map(_lasting, own) if name)),
        )

    def holders(self, thing: Thing) -> Instances:
        if not thing.texts:
            return {}
        found = united(*(self._holders_of(thing.clue, text) for text in thing.texts))
        if thing.clue == Fact.PLACE:
            named = (
                {m: runs} for text in thing.texts for m, runs in self._identified.get(text, ())
            )
            found = united(found, *named)
        return shared(found, self.accesses.nodes)

    def _holders_of(self, clue: Fact, text: str) -> Instances:
        """A short walk searches the columns, and a long one earns an index."""
        self._searches[clue] += 1
        if self._searches[clue] <= _MOST_SEARCHES and not (
            clue == Fact.PLACE and self._graph.namespaces
        ):
            found = lookup.by_fact(self._snapshot, clue, text).items()
            return {m: runs for m, runs in found if self._graph.kind_of(m) == _kind_with(clue)}
        if clue not in self._indexes:
            self._indexes[clue] = self._index(clue)
        return united(*({member: runs} for member, runs in self._indexes[clue].get(text, ())))

    def writes(self, thing: Thing) -> Timeline:
        if thing not in self._writes:
            found = self.accesses.writes(self.holders(thing))
            self._writes[thing] = Timeline(found, self.accesses.declared_runs)
        return self._writes[thing]

    def begun(self, thing: Thing) -> list[Access]:
        if thing not in self._begun:
            self._begun[thing] = self.accesses.begun(self.holders(thing))
        return self._begun[thing]

    def around(self, thing: Thing) -> list[Thing]:
        """Return the folders that hold a place, as far as any run knows them."""
        names = (folder for name in self.names_of(thing) for folder in folders_around(name))
        return self._as_things(name for name in names if name in self._known_places)

    def inside(self, thing: Thing) -> list[Thing]:
        """Return the places in a folder, at any depth."""
        known, found = self._sorted_places, []
        for name in self.names_of(thing):
            if any(folders_around(f"{name}/x")):
                found += known[bisect_left(known, f"{name}/") : bisect_left(known, f"{name}0")]
        return self._as_things(found)

    def names_of(self, thing: Thing) -> list[str]:
        return [name for text in thing.texts for name in self._known_names.get(text, ())]

    def _as_things(self, names: Iterable[str]) -> list[Thing]:
        leaders = sorted(set(map(self._aliases.leader, names)))
        return [Thing(Fact.PLACE, (name,)) for name in leaders]

    @cached_property
    def _known_places(self) -> set[str]:
        columns = self._snapshot.columns
        every = (
            each for node in self._supernodes(ENTITY) for each in columns.facts(node, Fact.PLACE)
        )
        places = {text for series in every for text in series.distinct}
        if self._graph.namespaces:
            places |= {
                name
                for m in united(*self._graph.namespaces.values())
                for name, _ in self._identifiers(m)
            }
        return places

    @cached_property
    def _sorted_places(self) -> list[str]:
        return sorted(self._known_places)

    @cached_property
    def _known_names(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for name in self._sorted_places:
            found[self._aliases.leader(name)].append(name)
        return found

    def reads(self, thing: Thing) -> Timeline:
        if thing not in self._reads:
            found = self.accesses.reads(self.holders(thing))
            self._reads[thing] = Timeline(found, self.accesses.declared_runs)
        return self._reads[thing]

    def _supernodes(self, kind: str) -> Iterator[int]:
        return (number for number, own in self._graph.kinds.items() if own == kind)

    def _index(self, clue: Fact) -> _Holders:
        index: _Holders = defaultdict(list)
        usual = self._aliases.leader if clue == Fact.PLACE else str
        for supernode in self._supernodes(_kind_with(clue)):
            for series in self._snapshot.columns.facts(supernode, clue):
                for text, runs in _groups([series]):
                    index[usual(text)].append((series.member, runs))
        return index

    @cached_property
    def _identified(self) -> _Holders:
        """The entities whose identifier means something outside their run, by that."""
        index: _Holders = defaultdict(list)
        columns = self._snapshot.columns
        for supernode in self._supernodes(ENTITY):
            if len(columns.fact_columns(supernode, Fact.LOCAL)) == len(
                columns.node_rows[supernode]
            ):
                continue
            for member in self._graph.walked_of[supernode]:
                for name, runs in self._identifiers(member):
                    index[self._aliases.leader(name)].append((member, runs))
        return index

    def _identifiers(self, member: int) -> Iterator[tuple[str, RunSet]]:
        lasting = self._graph.walked[member] - self._records.having(member, Fact.LOCAL)
        own = (series.only(lasting) for series in self._records.series(member, Fact.IDENTIFIER))
        return ((name, runs) for iri, runs in _groups(own) if (name := _lasting(iri)))

    @cached_property
    def _aliases(self) -> Families[str]:
        families = Families[str]()
        for member, runs in united(*self._graph.namespaces.values()).items():
            for places in self._records.series(member, Fact.PLACE):
                for own in self._records.series(member, Fact.IDENTIFIER):
                    both = runs & places.runs & own.runs
                    pairs = zip(own.only(both).texts, places.only(both).texts, strict=True)
                    for iri, alias in dict.fromkeys(pairs):
                        families.join(_lasting(iri) or iri, alias)
        if self._snapshot.state.keys.same:
            self._join_bare_names(families)
        return families

    def _join_bare_names(self, families: Families[str]) -> None:
        """`--same` may name a table without its namespace. If several have it, none is meant."""
        pairs, paths = self._snapshot.state.keys.same, self._snapshot.index(FilePaths)
        named: dict[str, set[str]] = defaultdict(set)
        for supernode in self._graph.namespace_of:
            own = (i for m in self._graph.walked_of[supernode] for i, _ in self._identifiers(m))
            named[paths.dataset_name(supernode)].update(map(families.leader, own))
        for name, leaders in named.items():
            if (alias := same.across(pairs, name)) and len(leaders) == 1:
                families.join(min(leaders), alias)
            elif alias:
                self._snapshot.selection.notes.append(
                    f"several namespaces have {name}, so --same joins it only within each"
                )


def _kind_with(clue: Fact) -> str:
    return ACTIVITY if clue == Fact.CACHE_KEY else ENTITY


def _groups(series: Iterable[Series]) -> Iterator[tuple[str, RunSet]]:
    return (group for each in series if each.texts for group in each.groups.items())


def _lasting(iri: str) -> str | None:
    if not is_absolute(iri):
        return None
    return plain_path(iri) if iri.startswith("file:") else iri
