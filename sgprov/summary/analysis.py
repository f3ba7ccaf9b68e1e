"""The Compare and Check methods of a summary."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sgprov.compress.runset import RunSet
from sgprov.queries.compare.cover import cover
from sgprov.queries.compare.diff import diff
from sgprov.queries.compare.rollup import rollup
from sgprov.queries.compare.stats import stats
from sgprov.queries.compare.variants import variants
from sgprov.queries.results import Cover, Diff, Group, Rollup, Rows, Schema, Variant, Violation
from sgprov.queries.selectors.runs import Runs
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summary.asking import Base, OneOrMore, listed

if TYPE_CHECKING:
    from sgprov.queries.contracts.rules import ContractSource


class Analysis(Base):
    def diff(
        self,
        a: Runs,
        b: Runs,
        *,
        ignore: OneOrMore = (),
        generated: bool = False,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> Diff:
        """Compare two runs or two groups; each side is RUNS or a CONDITION.

        `generated` includes identifiers and timestamps. The result shows association, not cause.

        >>> first = summary.diff("qc", "not qc")[0]
        >>> first.name, first.a, first.b
        ('qc', 1.0, 0.0)
        """
        return self._ask(
            runs,
            where,
            lambda snapshot, chosen: diff(snapshot, chosen, (a, b), listed(ignore), generated),
        )

    def variants(
        self, *, width: bool = False, runs: Runs | None = None, where: str | None = None
    ) -> Rows[Variant]:
        """Group runs by shape, the commonest first. With `width`, scatter widths count too.

        >>> len(summary.variants())
        4
        """

        def question(snapshot: Snapshot, chosen: RunSet) -> Rows[Variant]:
            return variants(snapshot if width else snapshot.outline, chosen, width)

        return self._ask(runs, where, question)

    def stats(
        self,
        by: OneOrMore = (),
        measure: OneOrMore = (),
        *,
        per: str | None = None,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> Rows[Group]:
        """Group runs, or the instances of the step `per`, by fields, and measure each group.

        >>> group = summary.stats("min_length", "max(trim@count)")[0]
        >>> group["min_length"], group["max(trim@count)"], group.run_count
        (8, 5, 6)
        """
        return self._ask(
            runs,
            where,
            lambda snapshot, chosen: stats(snapshot, chosen, listed(by), listed(measure), per),
        )

    def rollup(
        self,
        by: OneOrMore = (),
        measure: OneOrMore = (),
        *,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> Rollup:
        """Group nodes by kind and attributes, and merge their edges to match.

        >>> [node.name for node in summary.rollup("activity=workflow").nodes]
        ['activity: (none)', 'activity: main', 'agent', 'entity']
        """
        return self._ask(
            runs,
            where,
            lambda snapshot, chosen: rollup(snapshot, chosen, listed(by), listed(measure)),
        )

    def schema(
        self, *, min_support: float = 1, runs: Runs | None = None, where: str | None = None
    ) -> Schema:
        """Infer a contract: the rules that at least `min_support` of the runs obey.

        >>> "[nodes.trim]" in str(summary.schema())
        True
        """
        from sgprov.queries.contracts.infer import infer

        return self._ask(runs, where, lambda snapshot, chosen: infer(snapshot, chosen, min_support))

    def check(
        self, contract: ContractSource, *, runs: Runs | None = None, where: str | None = None
    ) -> Rows[Violation]:
        """Return the broken rules of a contract: a TOML file, or what `schema` returned.

        >>> summary.check(summary.schema(where="qc"))[0].rule
        'a run has exactly 1 qc'
        """
        from sgprov.queries.contracts import check, rules

        loaded = rules.load(contract)
        return self._ask(
            runs, where, lambda snapshot, chosen: check.check(snapshot, chosen, loaded)
        )

    def cover(
        self,
        field: OneOrMore = (),
        *,
        time_limit: float = 60,
        runs: Runs | None = None,
        where: str | None = None,
    ) -> Cover:
        """Return the fewest runs that exercise every step, dependency, and value of the fields.

        Without the extra `solver` the answer is greedy, and its `method` says so.

        >>> summary.cover().run_count, summary.cover("min_length").run_count
        (2, 5)
        """
        return self._ask(
            runs, where, lambda snapshot, chosen: cover(snapshot, chosen, listed(field), time_limit)
        )
