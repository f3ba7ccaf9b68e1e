"""Compare two runs, or two groups of runs. What it shows is association, not cause."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from sgprov.compress.runset import INTERVAL, RunSet, fingerprint
from sgprov.errors import QueryError
from sgprov.model.memory import no_collection
from sgprov.model.vocabulary import ACTIVITY
from sgprov.queries.compare.differences import Comparison, Finding
from sgprov.queries.compare.two_runs import SKETCHY, TwoRuns, explained
from sgprov.queries.results import Diff, Difference
from sgprov.queries.selectors.conditions import evaluate
from sgprov.queries.selectors.runs import Runs, select_runs
from sgprov.queries.snapshot.graph import SummaryGraph
from sgprov.queries.snapshot.instances import within
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.gaps_met import as_gaps


def diff(
    snapshot: Snapshot,
    runs: RunSet,
    sides: tuple[Runs, Runs],
    ignore: Sequence[str],
    generated: bool,
) -> Diff:
    first, second = (_side(snapshot, runs, side) for side in sides)
    with no_collection():
        if len(first) == len(second) == 1:
            pair = TwoRuns(snapshot, (first, second), ignore, generated)
            rows = explained(pair, _in_order(pair)) if first != second else []
        else:
            groups = Comparison(
                snapshot.narrowed(first | second), (first, second), ignore, generated
            )
            rows = _folded(groups, _in_order(groups))
    graph = snapshot.outline.graph
    gaps = as_gaps(graph, [(k, within(graph.gaps.get(k, {}), first | second)) for k in SKETCHY])
    steps = frozenset(
        name for number, name in graph.names.items() if graph.kinds[number] == ACTIVITY
    )
    return Diff(Difference, rows, first | second, a=first, b=second, gaps=gaps, _steps=steps)


def _in_order(comparison: Comparison) -> list[Finding]:
    return sorted(comparison.findings(), key=partial(_plainness, comparison.graph))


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


def _plainness(graph: SummaryGraph, finding: Finding) -> tuple[int, int, str, str]:
    """Order findings by how readily a person would name them: a step, a parameter, a file."""
    if finding.element == "node":
        rank = 0 if graph.kinds[finding.supernode] == ACTIVITY else 2
    elif finding.field is None:
        rank = 3
    else:
        rank = 1 if finding.field.endswith(("@file", "@prov:value", "@count")) else 6
        if finding.value is None:  # a range, which says more than one value of many
            rank = 4 if finding.field.endswith("@duration") else 5
    return rank, len(finding.name), finding.name, finding.instance or ""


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
        replace(comparison.row(first), also=tuple(other.name for other in others))
        for first, *others in ordered
    ]
