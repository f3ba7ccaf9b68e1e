"""The Look and Trace methods of a summary."""

from __future__ import annotations

import os
from datetime import date
from functools import partial
from typing import Any, Literal, overload

from sgprov.compress.runset import RunSet
from sgprov.errors import QueryError
from sgprov.queries.look import listings
from sgprov.queries.look.accounts import account
from sgprov.queries.results import (
    Account,
    Attribute,
    Edge,
    GraphRows,
    Info,
    Instance,
    Lineage,
    Node,
    Path,
    Rows,
    RunRow,
    Trail,
)
from sgprov.queries.selectors.runs import Runs
from sgprov.queries.snapshot.graph import Follow
from sgprov.queries.snapshot.instances import within
from sgprov.queries.snapshot.snapshot import Question, Snapshot
from sgprov.queries.trace import paths
from sgprov.queries.trace.common_path import most_common_path
from sgprov.queries.trace.lineage import instances as lineage_instances
from sgprov.queries.trace.lineage import lineage
from sgprov.queries.trace.reach import Reach
from sgprov.summary.asking import Base, OneOrMore, listed


class Questions(Base):
    def info(self, *, runs: Runs | None = None, where: str | None = None) -> Info:
        """Return counts and sizes.

        >>> summary.info().run_count
        30
        """
        return self._ask(runs, where, lambda snapshot, chosen: listings.info(snapshot, chosen))

    def runs(
        self,
        field: OneOrMore = (),
        *,
        parameters: bool = False,
        sort: str | None = None,
        limit: int | None = None,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> Rows[RunRow]:
        """Return a row for each run, with the values of some fields.

        With `parameters`, each parameter that differs between the runs is a field too.

        `sort` is a field, or a column such as "duration"; "-duration" puts the longest first.

        >>> rows = summary.runs("min_length", where="min_length >= 16 and count_fuzzy")
        >>> rows[0].run, rows[0]["min_length"]
        (3, 20)
        """
        return self._ask(
            runs,
            where,
            lambda snapshot, chosen: listings.run_rows(
                snapshot, chosen, listed(field), listings.Order(sort, limit), parameters
            ),
        )

    def show(self, run: Runs) -> Account:
        """Return one run as its owner would describe it.

        >>> shown = summary.show(3)
        >>> shown.workflow, shown.parameters[0]
        ('main', Parameter(name='min_length', value=20))
        """
        return self._ask(run, None, lambda snapshot, chosen: account(snapshot, chosen))

    def nodes(
        self,
        node: str | None = None,
        *,
        kind: str | None = None,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> GraphRows[Node]:
        """Return supernodes, in the order of their names.

        >>> [node.name for node in summary.nodes("count_*", kind="activity")]
        ['count_exact', 'count_fuzzy']
        """
        return self._by_class(runs, where, partial(listings.nodes, node=node, kind=kind))

    def edges(
        self,
        *,
        source: str | None = None,
        target: str | None = None,
        relation: OneOrMore = (),
        runs: Runs | None = None,
        where: str | None = None,
    ) -> GraphRows[Edge]:
        """Return superedges as they were recorded; ask for the relation `inferred` to see those.

        >>> [edge.target for edge in summary.edges(source="trim", relation="used")]
        ['trim/min_length', 'trim/reads']
        """
        question = partial(listings.edges, source=source, target=target, relations=listed(relation))
        return self._by_class(runs, where, question)

    def attributes(
        self, node: str, *, edges: bool = False, runs: Runs | None = None, where: str | None = None
    ) -> Rows[Attribute]:
        """Return each attribute value of a node, or of its edges, with its runs.

        >>> row = summary.attributes("min_length")[0]
        >>> print(row.attribute, row.value, row.runs)
        prov:value 8 0-25:5
        """
        return self._by_member(runs, where, partial(listings.attributes, node=node, of_edges=edges))

    def view(
        self,
        output: str | os.PathLike[str] | None = None,
        *,
        unfold: bool = False,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> str:
        """Return the HTML report, and write it to any `output`. Needs the extra `view`.

        >>> summary.view(tmp_path / "report.html", where="qc")[:15]
        '<!DOCTYPE html>'
        """
        from sgprov.render.report import report

        return self._ask(
            runs, where, lambda snapshot, chosen: report(snapshot, chosen, output, unfold)
        )

    @overload
    def lineage(
        self, node: str, direction: str = ..., *, instances: Literal[True], **options: Any
    ) -> Rows[Instance]: ...
    @overload
    def lineage(
        self, node: str, direction: str = ..., *, instances: Literal[False] = ..., **options: Any
    ) -> Lineage: ...
    def lineage(  # type: ignore[misc]
        self,
        node: str,
        direction: str = "up",
        *,
        instances: bool = False,
        depth: int | None = None,
        relation: OneOrMore = (),
        all_relations: bool = False,
        stop_at: OneOrMore = (),
        as_recorded: bool = False,
        across_runs: bool = False,
        as_of: str | date | None = None,
        column: str | None = None,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> Lineage | Rows[Instance]:
        """Return what a node came from ("up"), what it affected ("down"), or "both".

        With `instances`, return the original nodes instead of a graph of supernodes. `as_of` starts
        from the version that was current at a time, and `column` follows one column of a table.

        >>> upstream = summary.lineage("qc.txt")
        >>> "merge" in {node.name for node in upstream.nodes}, upstream.run_count
        (True, 23)
        """
        follow = Follow.of(listed(relation), all_relations, as_recorded)
        time = as_of.isoformat() if isinstance(as_of, date) else as_of
        reach = Reach(direction, follow, depth, listed(stop_at), across_runs, time, column)
        ask: Any = lineage_instances if instances else lineage
        question: Question[Lineage] = partial(ask, node=node, reach=reach)
        if reach.looks_through_time:
            return self._ask(runs, where, question)
        return (self._by_member if instances else self._by_class)(runs, where, question)

    def _concrete(
        self, found: Lineage, node: str, reach: Reach, runs: Runs | None, where: str | None
    ) -> Lineage | Trail:
        """Return a lineage with its files and values, for the terminal."""
        from sgprov.queries.trace.trail import concrete

        def question(snapshot: Snapshot, chosen: RunSet) -> Lineage | Trail:
            snapshot.selection.notes += found.notes
            return concrete(snapshot, chosen, found, node, reach)

        return self._ask(runs, where, question)

    def path(
        self,
        a: str,
        b: str,
        *,
        via: OneOrMore = (),
        avoid: OneOrMore = (),
        most_common: bool = False,
        time_limit: float = 60,
        relation: OneOrMore = (),
        all_relations: bool = False,
        as_recorded: bool = False,
        across_runs: bool = False,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> GraphRows[Path]:
        """Return how `a` depends on `b`: each run's shortest path, grouped, the shortest first.

        With `most_common`, return the one path that occurs whole in the most runs, and a `status`.
        That needs the extra `solver`. With `across_runs`, a path's `runs` are all that it passes.

        >>> summary.path("merge", "trim")[0].path
        ('merge', 'merge/parts', 'screen/out', 'screen', 'trim/out', 'trim')
        """
        follow = Follow.of(listed(relation), all_relations, as_recorded)
        if across_runs and most_common:
            raise QueryError("the most common path is one within runs; leave out across-runs")

        def question(snapshot: Snapshot, chosen: RunSet) -> GraphRows[Path]:
            route = paths.route(snapshot, chosen, (a, b), listed(via), listed(avoid), follow)
            if across_runs:
                from sgprov.queries.trace.paths_across import paths_across

                return paths_across(snapshot, chosen, route)
            route = route._replace(goal=within(route.goal, chosen))
            if not most_common:
                return paths.shortest_paths(snapshot, chosen, route)
            return most_common_path(snapshot, chosen, route, time_limit)

        if not across_runs:
            return (self._by_member if most_common else self._by_class)(runs, where, question)
        return self._ask(runs, where, question)
