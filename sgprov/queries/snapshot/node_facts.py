"""Look at one node of one run. Sets of runs do not serve a walk on which time matters."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from sgprov.compress.runset import RunSet, rank, union
from sgprov.model.values import as_instant
from sgprov.queries.snapshot.series import RUN, Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import Fact, supernode_of


class Place(NamedTuple):
    run: int
    member: int

    @property
    def runs(self) -> RunSet:
        return RunSet([self.run])


class Records:
    def __init__(self, snapshot: Snapshot) -> None:
        self._columns = snapshot.columns
        self._series: dict[tuple[int, str], list[Series]] = {}
        self._instants: dict[tuple[int, str], dict[int, int]] = {}
        self._edge_times: dict[int, dict[tuple[int, int | None], dict[int, int]]] = {}

    def series(self, member: int, fact: Fact) -> list[Series]:
        """Return a fact of a member, or with RUN one of the runs."""
        if (found := self._series.get((member, fact))) is None:
            found = self._series[member, fact] = self._columns.of_member(member, fact)
        return found

    def texts(self, place: Place, fact: Fact) -> list[str]:
        run, member = place
        own = self.series(member, fact)
        return [each.texts[rank(each.runs, run)] for each in own if run in each.runs]

    def text(self, place: Place, fact: Fact) -> str | None:
        return next(iter(self.texts(place, fact)), None)

    def attribute(self, member: int, name: str) -> list[Series]:
        return self._columns.attribute_of(member, name)

    def by_run(self, member: int, fact: Fact) -> dict[int, str]:
        """Return one text of a fact for each run that has any."""
        return {run: text for each in self.series(member, fact)[::-1] for run, text in each.pairs()}

    def having(self, member: int, fact: Fact, *texts: str) -> RunSet:
        """Return the runs in which a member has a fact, or has one of these texts for it."""
        own = self.series(member, fact)
        return union(each.where(texts.__contains__) if texts else each.runs for each in own)

    def times(self, member: int, fact: Fact) -> dict[int, int]:
        """Return a member's `start` or `end` in each run that has it."""
        if (found := self._instants.get((member, fact))) is None:
            found = self._instants[member, fact] = self._columns.instants(member, fact)
        return found

    def written_at(self, entity: int, maker: int, runs: RunSet) -> list[int | None]:
        """Return when each write ended, as nearly as the record tells."""
        times: list[int | None] = list(map(self.times(maker, Fact.END).get, runs))
        if None not in times:
            return times
        others = [self._on_edge(entity, maker), self._on_edge(entity, None)]
        return _filled(
            times, runs, [*others, self.times(maker, Fact.START), self.times(RUN, Fact.END)]
        )

    def read_at(self, entity: int, reader: int, runs: RunSet | tuple[int]) -> list[int | None]:
        """Return when each read began."""
        times: list[int | None] = list(map(self.times(reader, Fact.START).get, runs))
        if None not in times:
            return times
        others = [self._on_edge(reader, entity), self.times(reader, Fact.END)]
        return _filled(times, runs, [*others, self.times(RUN, Fact.START)])

    def _on_edge(self, source: int, target: int | None) -> dict[int, int]:
        """Return the `prov:time` of an edge, or with no target the source's own time of birth."""
        supernode = supernode_of(source)
        if supernode not in self._edge_times:
            own = self._columns.values(supernode, "prov:generatedAtTime")
            stated: list[tuple[tuple[int, int | None], Series]]
            stated = [((series.member, None), series) for series in own]
            stated += [
                ((owner.source, owner.target), series)
                for owner, series in self._columns.of_edges(supernode)
                if owner.attribute == "prov:time" and owner.relation in ("used", "wasGeneratedBy")
            ]
            found = self._edge_times[supernode] = defaultdict(dict)
            for edge, series in stated:
                instants = ((run, as_instant(text)) for run, text in series.pairs())
                found[edge].update((run, time) for run, time in instants if time is not None)
        return self._edge_times[supernode].get((source, target), {})


def _filled(
    times: list[int | None], runs: RunSet | tuple[int], others: list[dict[int, int]]
) -> list[int | None]:
    for other in filter(None, others):
        pairs = zip(runs, times, strict=True)
        times = [other.get(run) if time is None else time for run, time in pairs]
    return times
