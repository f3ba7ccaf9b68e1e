"""What a person sees of each kind of result. Ranked results show their top; JSON and CSV all."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from itertools import groupby
from typing import Any

from sgprov.change.reports import AddReport, Removal, UpgradeReport, Verification
from sgprov.compress.runset import abbreviate
from sgprov.errors import some_of
from sgprov.model.kinds import Outcome
from sgprov.model.vocabulary import DEPENDENCIES
from sgprov.queries import results
from sgprov.queries.results import GraphRows, OverRuns, Rows
from sgprov.render import file_tables
from sgprov.render.diff_tables import diff_table
from sgprov.render.graph_formats import relation_text
from sgprov.render.run_tables import account_table, runs_table
from sgprov.render.tables import (
    TOP,
    Count,
    Right,
    Table,
    Whole,
    cell_text,
    few,
    more_rows,
    with_units,
)
from sgprov.render.text import counted, share, size, spoken
from sgprov.render.tree import lineage_table
from sgprov.summarize.terms import is_plumbing

_EDGE_NAME = re.compile(f" (?:{'|'.join(DEPENDENCIES)}) ")
_VALUES = 12
_RUNS = ("runs", "which")
OVERVIEW = "This is an overview: a path through it need not have occurred in any run."


def table_of(result: Any) -> Table:
    if not isinstance(result, Rows):
        return _VIEWS[type(result)](result)
    table = _VIEWS[result._type](result)
    return table if table.rows or table.before or table.after else Table((), (), ["Nothing found."])


def _runs(row: OverRuns) -> tuple[Any, Any]:
    return Count(row.run_count), row.runs


def _reduction(info: results.Info) -> list[tuple[str, Right, str]]:
    def line(
        what: str, before: int, after: int, write: Callable[[int], str]
    ) -> tuple[str, Right, str]:
        ratio = before / max(after, 1)
        factor = (
            f" ({ratio:,.0f} to 1)"
            if ratio >= 10
            else f" ({ratio:.1f} to 1)"
            if ratio >= 1.05
            else ""
        )
        return (
            what,
            Right(size(before) if what == "bytes" else f"{before:,}"),
            f"→ {write(after)}{factor}",
        )

    return [
        line("nodes", info.nodes, info.supernodes, lambda count: counted(count, "supernode")),
        line("edges", info.edges, info.superedges, lambda count: counted(count, "superedge")),
        line("bytes", info.source_bytes, info.bytes, size),
    ]


def _info(info: results.Info) -> Table:
    rows = [("runs", Count(info.run_count), abbreviate(info.runs, 50)), *_reduction(info)]
    after = []
    for what, names, runs in (
        ("project", info.projects, info._project_runs),
        ("workflow", info.workflows, info._workflow_runs),
    ):
        lines = [
            f"{what} {name}: {counted(len(own), 'run')} ({abbreviate(own, 30)})"
            for name, own in zip(names, runs, strict=True)
        ]
        after += lines[:TOP] + more_rows(lines)
    if info.archive:
        lacking = f", but not those of runs {abbreviate(info.runs_without_bytes, 40)}"
        after.append(
            "an archive: it keeps the bytes of files" + (lacking if info.runs_without_bytes else "")
        )
    after += [f"same: {pair}" for pair in info.same]
    after.append(f"key: {' '.join(info.key)}; format version {info.format_version}")
    return Table((), rows, after=after)


def added_table(report: AddReport, info: results.Info) -> Table:
    read = len(report.added) + len(report.replaced) + report.skipped
    counts = [
        f"{len(report.added):,} added"
        + (f" ({abbreviate(report.added, 30)})" if report.added else ""),
        *([f"{len(report.replaced):,} replaced"] if report.replaced else []),
        *([f"{report.skipped:,} skipped as already there"] if report.skipped else []),
    ]
    lines = [f"Read {counted(read, 'run')}: {', '.join(counts)}."]
    if report.rejected:
        lines[0] += f" Rejected {len(report.rejected):,}."
    lines[0] += f" Passed over {counted(report.passed_over, 'file')}"
    lines[0] += (
        ":"
        if report.passed_over_files
        else "; --list-passed-over names them."
        if report.passed_over
        else "."
    )
    lines += [f"  {name}" for name in report.passed_over_files or ()]
    if report.copies:
        copies = "1 is a copy" if report.copies == 1 else f"{report.copies:,} are copies"
        lines.append(f"{copies}: the same content as a run with another name.")
    return Table((), [("runs", Count(info.run_count), ""), *_reduction(info)], lines)


def _removed(removal: Removal) -> Table:
    which = f": {abbreviate(removal.runs, 50)}" if removal.runs else ""
    lines = [f"Removed {counted(len(removal.runs), 'run')}{which}."]
    lists = {"Names": removal.names, "Files": removal.files, "Their lines of": removal.logs}
    lines += [f"{title}: {some_of(names, 5)}" for title, names in lists.items() if names]
    return Table((), (), lines)


def _upgraded(report: UpgradeReport) -> Table:
    now = f"format version {report.format_version}, key: {' '.join(report.key)}"
    if not report.upgraded:
        return Table((), (), [f"Nothing to do: the summary is up to date ({now})."])
    return Table((), (), [f"Upgraded {counted(len(report.runs), 'run')} to {now}."])


def _nodes(rows: Rows[results.Node]) -> Table:
    cells = [(spoken(row.name), row.kind, Count(row.instances), *_runs(row)) for row in rows]
    return Table(("name", "kind", "instances", *_RUNS), cells)


def _edges(rows: Rows[results.Edge]) -> Table:
    cells = [
        (spoken(row.source), relation_text(row), spoken(row.target), *_runs(row)) for row in rows
    ]
    return Table(("source", "relation", "target", *_RUNS), cells)


def _attributes(rows: Rows[results.Attribute]) -> Table:
    cells: list[tuple[Any, ...]] = []
    several, owner, after = len({row.node for row in rows}) > 1, None, []
    for (node, edge, name), group in groupby(rows, lambda row: (row.node, row.edge, row.attribute)):
        values = list(group)
        if (several or edge) and owner != (owner := (node, edge)):
            cells.append((" ".join(filter(None, edge or [node])), None, None, None))
        lead = "  " if owner else ""
        shown = values if len(values) <= _VALUES else values[:3]
        texts = [cell_text(row.value) for row in shown]
        for index, row in enumerate(shown):
            text = _tagged(row) if texts.count(texts[index]) > 1 else texts[index] or '""'
            cells.append((lead + name if index == 0 else "", text, *_runs(row)))
        if len(values) > len(shown):
            cells.append(("", f"… {len(values) - len(shown):,} more values", None, None))
            after = ["", "--format csv or json lists every value"]
    return Table(("attribute", "value", *_RUNS), cells, after=after)


def _tagged(row: results.Attribute) -> str:
    """Tell apart values that look alike."""
    text = f'"{row.value}"' if isinstance(row.value, str) else repr(row.value).lower()
    return (
        text
        + (f"@{row.language}" if row.language else "")
        + (f" {row.datatype}" if row.datatype else "")
    )


def _instances(rows: Rows[results.Instance]) -> Table:
    """An identifier is shown where nothing else tells a row from its neighbours."""
    uses = Counter((row.run, row.name, row.label) for row in rows)

    def label(row: results.Instance) -> str | None:
        if uses[row.run, row.name, row.label] == 1:
            return row.label
        own = row.label if row.label != row.name else ""
        return "  ".join(filter(None, (own, _last_part(row.id))))

    cells = [
        (
            *(row.run, spoken(row.name)),
            row.outcome if row.outcome != Outcome.UNKNOWN else None,
            (row.content or "")[:8],
            Whole(row.path) if row.path and row.path != row.name else label(row),
        )
        for row in rows
    ]
    kept = [i for i in range(5) if i < 2 or any(row[i] for row in cells)]
    headings = ("run", "name", "outcome", "content", "path or label")
    return Table([headings[i] for i in kept], [[row[i] for i in kept] for row in cells])


def _last_part(identifier: str) -> str:
    return re.split("[/#:]", identifier.rstrip("/"))[-1]


def _paths(rows: GraphRows[results.Path]) -> Table:
    lines = [f"status: {rows.status}"] if rows.status else []
    for row in rows[:TOP]:
        steps = "".join(
            f" -{r}→ {spoken(name)}" for r, name in zip(row.relations, row.path[1:], strict=True)
        )
        runs = f"{counted(row.run_count, 'run')}: {abbreviate(row.runs, 44)}"
        lines += [f"{counted(len(row.relations), 'step')}, in {runs}", f"  {row.path[0]}{steps}"]
    none = (
        ["No run has such a path. A path leads from effect to cause: try A and B swapped."]
        if not rows
        else []
    )
    return Table((), (), lines + none, more_rows(rows))


def _variants(rows: Rows[results.Variant]) -> Table:
    lines: list[str] = []
    hidden = 0
    totals: Counter[str | None] = Counter()
    for row in rows:
        totals[row.workflow] += row.run_count
    places: Counter[str | None] = Counter()
    for row in rows:
        index = places[row.workflow]
        places[row.workflow] += 1
        if index >= max(TOP // len(totals), 3):
            hidden += 1
            continue
        if index == 0 and len(totals) > 1:
            lines += ([""] if lines else []) + [f"workflow {row.workflow or '(none)'}"]
        runs = f"{counted(row.run_count, 'run')} ({share(row.run_count / totals[row.workflow])})"
        lines.append(f"shape {row.shape}: {runs}: {abbreviate(row.runs, 44)}")
        if index == 0:
            lines.append("  the commonest")
        for sign, names in (("+", row.added), ("-", row.missing)):
            # An edge of a node that is listed anyway goes without saying.
            ends = {name: _EDGE_NAME.split(name) for name in names}
            names = tuple(name for name in names if not any(map(is_plumbing, ends[name])))
            own = [name for name in names if len(ends[name]) == 1 or not ends.keys() & ends[name]]
            if own:
                lines.append(f"  {sign} {few(own, 8, 70)}")
    return Table((), (), lines, more_rows(rows, len(rows) - hidden))


def _groups(rows: Rows[results.Group]) -> Table:
    cells = [
        (*(Right("(none)") if v is None else v for v in with_units(row.fields)), *_runs(row))
        for row in rows
    ]
    return Table((*rows._headings, *_RUNS), cells)


def _rollup(rollup: results.Rollup) -> Table:
    measures = list(rollup.nodes[0].fields) if rollup.nodes else []
    rows = [
        (spoken(n.name), Count(n.instances), *with_units(n.fields), *_runs(n)) for n in rollup.nodes
    ]
    lines = []
    for source, edges in groupby(rollup.edges[: 10 * TOP], lambda edge: edge.source):
        lines += ["", spoken(source)]
        for edge in edges:
            count = f"{edge.instances:,} in {counted(edge.run_count, 'run')}"
            lines.append(f"  {edge.relation} {spoken(edge.target)} ({count})")
    after = [*lines, *more_rows(rollup.edges, 10 * TOP), "", OVERVIEW]
    return Table(("group", "instances", *measures, *_RUNS), rows, after=after)


def members_table(rollup: results.Rollup) -> Table:
    lines = [
        line
        for node in rollup.nodes
        for line in (spoken(node.name), "  " + ", ".join(map(spoken, node.members)))
    ]
    return Table((), (), lines, ["", OVERVIEW])


def _violations(rows: Rows[results.Violation]) -> Table:
    lines = []
    for row in rows:
        runs = f"{counted(row.run_count, 'run')}: {abbreviate(row.runs, 52)}"
        lines += [f"Broken: {row.rule}", f"  in {runs}", f"  for example {row.example}"]
    return Table((), (), lines or [f"The contract holds in {counted(len(rows.runs), 'run')}."])


def _cover(cover: results.Cover) -> Table:
    how = "greedy, so there may be fewer" if cover.method == "greedy" else cover.status
    opening = f"{counted(cover.run_count, 'run')} ({how}): {abbreviate(cover.runs, 300)}"
    return Table(("run", "name"), list(zip(cover.runs, cover.names, strict=True)), [opening])


def _verification(result: Verification) -> Table:
    lines = [
        f"{f.fault}" + (f" (runs {abbreviate(f.runs, 300)})" if f.runs else "")
        for f in result.faults
    ]
    lines = lines[: 10 * TOP] + more_rows(lines, 10 * TOP)
    sources = counted(result.sources, "file" if result.archive else "source")
    checked = counted(len(result.runs), "run") + (f" and {sources}" if result.sources else "")
    found = "all is well" if result.ok else counted(len(result.faults), "fault")
    if result.ok and result.archive and result.sources:
        what = "Every file inside" if result._has_packed_path else "Everything in"
        found += f". {what} the paths would come back, byte for byte"
    return Table((), (), [*lines, f"Checked {checked}: {found}."])


_VIEWS: dict[type, Callable[[Any], Table]] = {
    results.Info: _info,
    results.RunRow: runs_table,
    results.Account: account_table,
    results.Node: _nodes,
    results.Edge: _edges,
    results.Attribute: _attributes,
    results.Lineage: lineage_table,
    results.Instance: _instances,
    results.Path: _paths,
    results.Difference: diff_table,
    results.Variant: _variants,
    results.Group: _groups,
    results.Rollup: _rollup,
    results.Violation: _violations,
    results.Cover: _cover,
    results.Version: file_tables.log_table,
    results.Match: file_tables.which_table,
    results.Affected: file_tables.impact_table,
    results.Stale: file_tables.stale_table,
    results.Execution: file_tables.executions_table,
    results.StepTrend: file_tables.trends_table,
    Removal: _removed,
    UpgradeReport: _upgraded,
    Verification: _verification,
}
