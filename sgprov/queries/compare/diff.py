"""Compare two runs, or two groups of runs. What it shows is association, not cause."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from sgprov.compress.runset import INTERVAL, RunSet, fingerprint
from sgprov.errors import QueryError
from sgprov.model.vocabulary import ACTIVITY, INFERRED, inferred_by
from sgprov.queries.compare.differences import Comparison, Finding
from sgprov.queries.results import Diff, Difference
from sgprov.queries.selectors.conditions import evaluate
from sgprov.queries.selectors.fields import supernodes_of
from sgprov.queries.selectors.runs import Runs, select_runs
from sgprov.queries.snapshot.graph import DOWN, UP, Follow
from sgprov.queries.snapshot.instances import united, within
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.traversal import beyond
from sgprov.summarize.terms import SAME_THING


def diff(
    snapshot: Snapshot,
    runs: RunSet,
    sides: tuple[Runs, Runs],
    ignore: Sequence[str],
    generated: bool,
) -> Diff:
    first, second = (_side(snapshot, runs, side) for side in sides)
    comparison = Comparison(snapshot, (first, second), ignore, generated)
    findings = sorted(comparison.findings(), key=lambda finding: _plainness(snapshot, finding))
    rows = (_explained if comparison.is_pair else _folded)(comparison, findings)
    return Diff(Difference, rows, first | second, a=first, b=second)


def _side(snapshot: Snapshot, runs: RunSet, side: Runs) -> RunSet:
    try:
        chosen = select_runs(snapshot, side)
    except QueryError as not_runs:
        if not isinstance(side, str) or INTERVAL.fullmatch(side.partition(",")[0].strip()):
            raise
        try:
            chosen = evaluate(snapshot, side)
        except QueryError as error:
            raise (error if " " in side else QueryError(f"{not_runs}\nAs a {error}")) from None
    if not chosen & runs:
        raise QueryError(f"the side {str(side)!r} is empty: it selects no run")
    return chosen & runs


def _plainness(snapshot: Snapshot, finding: Finding) -> tuple[int, int, str]:
    """Order findings by how readily a person would name them: a step, a parameter, a file."""
    if finding.element == "node":
        rank = 0 if snapshot.graph.kinds[finding.supernode] == ACTIVITY else 2
    elif finding.field is None:
        rank = 3
    else:
        rank = 1 if finding.field.endswith(("@file", "@prov:value", "@count")) else 6
        if finding.value is None:  # a range, which says more than one value of many
            rank = 4 if finding.field.endswith("@duration") else 5
    return rank, len(finding.name), finding.name


def _row(comparison: Comparison, finding: Finding) -> Difference:
    shares = [held / size for held, size in zip(finding.held, comparison.sizes, strict=True)]
    return Difference(
        finding.element,
        finding.name,
        shares[0],
        shares[1],
        field=finding.field,
        value=finding.value,
    )


def _folded(comparison: Comparison, findings: list[Finding]) -> list[Difference]:
    """Show once the differences that occur in exactly the same runs."""
    alike = Counter(finding.held for finding in findings)
    groups = defaultdict(list)
    for finding in findings:
        settled = all(
            held in (0, size) for held, size in zip(finding.held, comparison.sizes, strict=True)
        )
        runs = fingerprint(finding.runs()) if alike[finding.held] > 1 and not settled else None
        groups[finding.held, runs].append(finding)
    ordered = sorted(groups.values(), key=lambda group: -comparison.gap(group[0].held))
    return [
        replace(_row(comparison, first), also=tuple(other.name for other in others))
        for first, *others in ordered
    ]


def _origins(comparison: Comparison, findings: list[Finding]) -> dict[int, tuple[str, ...]]:
    """Map each change with no change upstream of it to the last changes downstream of it."""
    graph = comparison.snapshot.graph
    changed = {
        f.supernode: within(graph.members_of[f.supernode], comparison.both) for f in findings
    }
    everything = united(*changed.values())
    caused, causing = (set(supernodes_of(beyond(graph, everything, side))) for side in (DOWN, UP))
    # An unchanged input that is handed to more or fewer steps is not where the change began.
    causes = graph.steps(Follow(), UP)
    altered = {f.supernode for f in findings if not (f.field or "").endswith("@count")}
    for number in changed.keys() - altered:
        if any(
            step.relation in (INFERRED, inferred_by(SAME_THING))
            for member in changed[number]
            for step in causes.get(member, ())
        ):
            caused.add(number)
    last = changed.keys() - causing
    return {
        number: tuple(
            sorted(graph.names[n] for n in last & set(supernodes_of(beyond(graph, own, DOWN))))
        )
        for number, own in changed.items()
        if number not in caused
    }


def _explained(comparison: Comparison, findings: list[Finding]) -> list[Difference]:
    """Put the origins first, and fold away what only repeats another row."""
    origins, names = _origins(comparison, findings), comparison.snapshot.graph.names
    whole = {finding.supernode for finding in findings if finding.element == "node"}
    rows: dict[object, Difference] = {}
    for finding in sorted(findings, key=lambda finding: finding.element != "node"):
        number, explains = finding.supernode, origins.get(finding.supernode, ())
        key: object = finding.name
        if number in whole and finding.element == "value" and not explains:
            key = names[number]  # the values of a node that one side lacks go with it
        elif isinstance(finding.value, str):
            key = (number, finding.held, finding.value)
        if key in rows:
            rows[key] = replace(rows[key], also=(*rows[key].also, finding.name))
        else:
            rows[key] = replace(_row(comparison, finding), origin=bool(explains), explains=explains)
    return sorted(rows.values(), key=lambda row: not row.origin)
