"""Compare two runs, or two groups of runs. What it shows is association, not cause."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from sgprov.compress.runset import INTERVAL, RunSet, fingerprint
from sgprov.errors import QueryError
from sgprov.model.vocabulary import ACTIVITY, ENTITY, INFERRED
from sgprov.queries.conditions import evaluate
from sgprov.queries.differences import Comparison, Finding
from sgprov.queries.fields import supernodes_of
from sgprov.queries.graph import DOWN, UP, Follow, Instances, within
from sgprov.queries.results import Diff, Difference
from sgprov.queries.selection import Runs, select_runs
from sgprov.queries.snapshot import Snapshot
from sgprov.queries.traversal import beyond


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
        rank = 1 if finding.field.endswith(("@file", "@prov:value", "@count")) else 4
    return (
        rank + (5 if finding.field and finding.value is None else 0),
        len(finding.name),
        finding.name,
    )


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
        runs = fingerprint(finding.runs()) if alike[finding.held] > 1 else None
        groups[finding.held, runs].append(finding)
    ordered = sorted(groups.values(), key=lambda group: -comparison.gap(group[0].held))
    return [
        replace(_row(comparison, first), also=tuple(other.name for other in others))
        for first, *others in ordered
    ]


def _explained(comparison: Comparison, findings: list[Finding]) -> list[Difference]:
    """Put first the changes that have no other change upstream of them."""
    graph = comparison.snapshot.graph
    changed: dict[int, Instances] = {
        finding.supernode: within(graph.members_of[finding.supernode], comparison.both)
        for finding in findings
    }
    below = {
        n: set(supernodes_of(beyond(graph, own, DOWN))) & changed.keys()
        for n, own in changed.items()
    }
    caused = {other for n, others in below.items() for other in others if n not in below[other]}
    # An unchanged input that is handed to more or fewer steps is not where the change began.
    consumers, causes = graph.steps(Follow(), DOWN), graph.steps(Follow(), UP)
    recounted = changed.keys() - {
        f.supernode for f in findings if not (f.field or "").endswith("@count")
    }
    caused |= {
        n for n in recounted if any(s[1] == INFERRED for m in changed[n] for s in causes.get(m, ()))
    }
    outputs = {
        number
        for number, own in changed.items()
        if graph.kinds[number] == ENTITY
        and not any(step[2] & runs for m, runs in own.items() for step in consumers.get(m, ()))
    }
    rows: dict[object, Difference] = {}
    whole = {finding.supernode for finding in findings if finding.element == "node"}
    for finding in sorted(findings, key=lambda finding: finding.element != "node"):
        number = finding.supernode
        explains = (
            () if number in caused else sorted(graph.names[n] for n in below[number] & outputs)
        )
        echo = (
            (number, finding.held, finding.value)
            if isinstance(finding.value, str)
            else finding.name
        )
        if number in whole and finding.element == "value" and not explains:
            echo = graph.names[number]  # the values of a node that one side lacks go with it
        if echo in rows:
            rows[echo] = replace(rows[echo], also=(*rows[echo].also, finding.name))
        else:
            row = _row(comparison, finding)
            rows[echo] = replace(row, origin=bool(explains), explains=tuple(explains))
    return sorted(rows.values(), key=lambda row: not row.origin)
