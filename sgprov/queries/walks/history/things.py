"""What an entity is known by outside its run, and who else touched the same thing.

A thing is known by its content, by its absolute path, or by an identifier that means something
outside its run. The aliases of a dataset count as one identifier, whichever run told of them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeAlias

from sgprov.compress.runset import RunSet
from sgprov.model.families import Families
from sgprov.model.values import plain_path
from sgprov.model.vocabulary import ACTIVITY, ENTITY
from sgprov.queries.snapshot.instances import Instances, shared, united
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.series import Series
from sgprov.queries.walks.history.accesses import Accesses, Timeline
from sgprov.summarize.facts import EMPTY_CONTENT, is_absolute
from sgprov.summarize.terms import Fact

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
    def names(self) -> set[str]:
        return {*self.places.texts, *self.identifier.texts}


class Things:
    def __init__(self, accesses: Accesses) -> None:
        self.accesses = accesses
        self._records = accesses.records
        self._graph = accesses.graph
        self._indexes: dict[Fact, _Holders] = {}
        self._writes: dict[Thing, Timeline] = {}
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
        if thing.clue not in self._indexes:
            self._indexes[thing.clue] = self._index(thing.clue)
        index = self._indexes[thing.clue]
        found = united(*({m: runs} for text in thing.texts for m, runs in index.get(text, ())))
        return shared(found, self.accesses.nodes)

    def writes(self, thing: Thing) -> Timeline:
        if thing not in self._writes:
            found = self.accesses.writes(self.holders(thing))
            self._writes[thing] = Timeline(found, self.accesses.declared_runs)
        return self._writes[thing]

    def reads(self, thing: Thing) -> Timeline:
        if thing not in self._reads:
            found = self.accesses.reads(self.holders(thing))
            self._reads[thing] = Timeline(found, self.accesses.declared_runs)
        return self._reads[thing]

    def _members(self, kind: str) -> Iterator[int]:
        return (member for member in self._graph.walked if self._graph.kind_of(member) == kind)

    def _index(self, clue: Fact) -> _Holders:
        index: _Holders = defaultdict(list)
        for member in self._members(ACTIVITY if clue == Fact.CACHE_KEY else ENTITY):
            groups = _groups(self._records.series(member, clue))
            if clue == Fact.PLACE:
                named = [*groups, *self._identifiers(member)]
                groups = ((self._aliases.leader(name), runs) for name, runs in named)
            for text, runs in groups:
                index[text].append((member, runs))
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
        return families


def _groups(series: Iterable[Series]) -> Iterator[tuple[str, RunSet]]:
    return (group for each in series if each.texts for group in each.groups.items())


def _lasting(iri: str) -> str | None:
    if not is_absolute(iri):
        return None
    return plain_path(iri) if iri.startswith("file:") else iri
