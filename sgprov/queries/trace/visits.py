"""One side of a lineage, node by node and run by run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from sgprov.compress.runset import RunSet
from sgprov.model.memory import no_collection
from sgprov.queries.results import Hop
from sgprov.queries.snapshot.graph import UP, EdgeKey
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.trace.reach import Reach
from sgprov.queries.walks.history.moves import (
    ACROSS_RUNS,
    Moves,
    instances_of,
    places_of,
    search,
)
from sgprov.queries.walks.traversal import Walk
from sgprov.summarize.terms import Fact, supernode_of


class Visits:
    def __init__(self, snapshot: Snapshot, start: Instances, reach: Reach, side: str) -> None:
        self._graph = snapshot.graph
        self.moves = Moves(snapshot, reach.follow, side, reach.across_runs)
        self.start = places_of(reach.widened(snapshot, start, side))
        first = [self.moves.start(place, reach.moment) for place in self.start]
        with no_collection():
            self._found = search(first, self.moves, reach.stops(snapshot, start), reach.depth)

    @cached_property
    def reached(self) -> Instances:
        return instances_of(visit.place for visit in self._found)

    def links(self) -> Iterator[tuple[Place, str, Place]]:
        """Yield each link that was taken, from where the walk was to where it went."""
        for visit, ahead in self._found.items():
            yield from ((visit.place, relation, other.place) for relation, other in ahead)

    def as_walk(self) -> Walk:
        """An edge between runs counts in the run that read."""
        taken: dict[EdgeKey, list[int]] = defaultdict(list)
        for here, relation, there in self.links():
            run = (here if self.moves.direction == UP else there).run
            taken[supernode_of(here.member), relation, supernode_of(there.member)].append(run)
        return Walk(self.reached, lambda: {key: RunSet(runs) for key, runs in taken.items()})

    def bridged(self) -> Instances:
        """Return what was read, and found in another run with the very same hash."""
        texts, found = self.moves.accesses.records.texts, []
        for here, relation, there in self.links():
            if relation == ACROSS_RUNS and set(texts(here, Fact.CONTENT)).intersection(
                texts(there, Fact.CONTENT)
            ):
                found.append(here if self.moves.direction == UP else there)
        return instances_of(found)

    def hops(self) -> set[Hop]:
        name, found = self._graph.name_of, set()
        for here, relation, there in self.links():
            if relation == ACROSS_RUNS:
                read, write = (here, there) if self.moves.direction == UP else (there, here)
                time = self.moves.time_of(write)
                found.add(Hop(read.run, name(read.member), write.run, name(write.member), time))
        return found
