"""What a person sees of each kind of result. Ranked results show their top; JSON and CSV all."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, takewhile
from typing import Any

from sgprov.change.reports import AddReport, UpgradeReport, Verification
from sgprov.compress.runset import RunSet, abbreviate
from sgprov.model.vocabulary import DEPENDENCIES
from sgprov.queries import results
from sgprov.queries.results import Diff, Difference, GraphRows, OverRuns, Rows
from sgprov.render.graphs import relation_text
from sgprov.render.tables import Count, Right, Table, cell_text
from sgprov.render.text import counted, share, shorten, size
from sgprov.render.tree import lineage_table

_EDGE_NAME = re.compile(f" (?:{'|'.join(DEPENDENCIES)}) ")
_TOP = 20
_VALUES = 12
_RUNS = ("runs", "which")
_SECTIONS = {
    "origin": "Furthest upstream changes",
    "node": "Nodes",
    "edge": "Dependencies",
    "value": "Values",
}
ASSOCIATION = "This shows association, not cause."
OVERVIEW = "This is an overview: a path through it need not have occurred in any run."


def table_of(result: Any) -> Table:
    if not isinstance(result, Rows):
        return _VIEWS[type(result)](result)
    table = _VIEWS[result._type](result)
    return table if table.rows or table.before or table.after else Table((), (), ["Nothing found."])


def _runs(row: OverRuns) -> tuple[Any, Any]:
    return Count(row.run_count), row.runs


def _more(rows: Sequence[Any], shown: int = _TOP) -> list[str]:
    hidden = len(rows) - shown
    return [f"… and {hidden:,} more; --format csv or json lists all"] if hidden > 0 else []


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
    return Table(
        (), rows, after=[f"key: {' '.join(info.key)}; format version {info.format_version}"]
    )


def added_table(report: AddReport, info: results.Info) -> Table:
    read = len(report.added) + len(report.replaced) + report.skipped
    counts = [
        f"{len(report.added):,} added" + f" ({abbreviate(report.added, 30)})" * bool(report.added),
        *[f"{len(report.replaced):,} replaced"] * bool(report.replaced),
        *[f"{report.skipped:,} skipped as already there"] * bool(report.skipped),
    ]
    lines = [f"Read {counted(read, 'run')}: {', '.join(counts)}."]
    lines[0] += f" Rejected {len(report.rejected):,}." * bool(report.rejected)
    lines[0] += f" Passed over {counted(report.passed_over, 'file')}."
    if report.copies:
        copies = "1 is a copy" if report.copies == 1 else f"{report.copies:,} are copies"
        lines.append(f"{copies}: the same content as a run with another name.")
    return Table((), [("runs", Count(info.run_count), ""), *_reduction(info)], lines)


@dataclass(frozen=True, slots=True)
class Removed:
    runs: RunSet


def _removed(removed: Removed) -> Table:
    which = f": {abbreviate(removed.runs, 50)}" * bool(removed.runs)
    return Table((), (), [f"Removed {counted(len(removed.runs), 'run')}{which}."])


def _upgraded(report: UpgradeReport) -> Table:
    now = f"format version {report.format_version}, key: {' '.join(report.key)}"
    if not report.upgraded:
        return Table((), (), [f"Nothing to do: the summary is up to date ({now})."])
    return Table((), (), [f"Upgraded {counted(len(report.runs), 'run')} to {now}."])


def _run_rows(rows: Rows[results.RunRow]) -> Table:
    return Table(
        ("run", "name", *rows._headings), [(r.run, r.name, *r.fields.values()) for r in rows]
    )


def _nodes(rows: Rows[results.Node]) -> Table:
    cells = [(row.name, row.kind, Count(row.instances), *_runs(row)) for row in rows]
    return Table(("name", "kind", "instances", *_RUNS), cells)


def _edges(rows: Rows[results.Edge]) -> Table:
    cells = [(row.source, relation_text(row), row.target, *_runs(row)) for row in rows]
    return Table(("source", "relation", "target", *_RUNS), cells)


def _attributes(rows: Rows[results.Attribute]) -> Table:
    cells: list[tuple[Any, ...]] = []
    several, owner, after = len({row.node for row in rows}) > 1, None, []
    for (node, edge, name), group in groupby(rows, lambda row: (row.node, row.edge, row.attribute)):
        values = list(group)
        if (several or edge) and owner != (owner := (node, edge)):
            cells.append((" ".join(filter(None, edge or [node])), None, None, None))
        lead = "  " * bool(owner)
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
    return text + f"@{row.language}" * bool(row.language) + f" {row.datatype}" * bool(row.datatype)


def _instances(rows: Rows[results.Instance]) -> Table:
    return Table(("run", "name", "label", "id"), [(r.run, r.name, r.label, r.id) for r in rows])


def _paths(rows: GraphRows[results.Path]) -> Table:
    lines = [f"status: {rows.status}"] if rows.status else []
    for row in rows[:_TOP]:
        steps = "".join(
            f" -{r}→ {name}" for r, name in zip(row.relations, row.path[1:], strict=True)
        )
        runs = f"{counted(row.run_count, 'run')}: {abbreviate(row.runs, 44)}"
        lines += [f"{counted(len(row.relations), 'step')}, in {runs}", f"  {row.path[0]}{steps}"]
    none = ["No run has such a path. A path leads from effect to cause: try A and B swapped."] * (
        not rows
    )
    return Table((), (), lines + none, _more(rows))


def _diff(diff: Diff) -> Table:
    sides = [
        f"{side}: {counted(len(runs), 'run')} ({abbreviate(runs, 24)})"
        for side, runs in (("A", diff.a), ("B", diff.b))
    ]
    if not diff:
        return Table((), (), ["   ".join(sides), "No differences."])
    if len(diff.a) == len(diff.b) == 1:
        return Table((), (), ["   ".join(sides), *_pair(diff), "", ASSOCIATION])
    rows = [
        (
            row.element,
            row.name,
            Right(share(row.a)),
            Right(share(row.b)),
            Count(len(row.also)) if row.also else None,
        )
        for row in diff[:_TOP]
    ]
    with_first = [f"With the first go {_few(diff[0].also, 6, 70)}."] * bool(diff[0].also)
    also = " Under 'also': how many more differences occur in the same runs." * any(
        row[4] for row in rows
    )
    headings = ("", "difference", "A", "B", "also")
    return Table(
        headings, rows, ["   ".join(sides), ""], [*_more(diff), "", *with_first, ASSOCIATION + also]
    )


def _pair(diff: Diff) -> Iterator[str]:
    sections: dict[str, dict[str, list[Difference]]] = {section: {} for section in _SECTIONS}
    for row in diff:
        changes = sections["origin" if row.origin else row.element]
        changes.setdefault(row.field or row.name, []).append(row)
    for section, changes in sections.items():
        yield from ["", _SECTIONS[section]] * bool(changes)
        for name, rows in list(changes.items())[: 2 * _TOP]:
            if rows[0].field is None:
                yield f"  {'-' if rows[0].a else '+'} {name}"
            else:
                a, b = [row.value for row in rows if row.a], [row.value for row in rows if row.b]
                a, b = _telling(a, b, name.endswith("@content"))
                field = name.removesuffix("@prov:value")
                yield f"  {field}: {_few(a, 2, 36)} → {_few(b, 2, 36)}"
        yield from _more(list(changes), 2 * _TOP)
        if changes and section == "origin":
            outputs = sorted({name for row in diff for name in row.explains})
            yield f"They lie upstream of the changes in {_few(outputs, 8, 60)}."


def _telling(a: list[Any], b: list[Any], are_hashes: bool) -> tuple[list[Any], list[Any]]:
    """Cut long values down to where they start to differ."""
    if are_hashes:
        return [text[:10] for text in a], [text[:10] for text in b]
    texts = [value for value in a + b if isinstance(value, str)]
    same = (
        len(list(takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False)))) - 6
    )
    if not (a and b) or len(texts) < len(a + b) or same < 12 or max(map(len, texts)) <= 36:
        return a, b
    return ["…" + text[same:] for text in a], ["…" + text[same:] for text in b]


def _few(values: Sequence[Any], most: int, width: int) -> str:
    shown = ", ".join(shorten(cell_text(value), width) for value in values[:most]) or "(none)"
    return shown + f" and {len(values) - most} more" * (len(values) > most)


def _variants(rows: Rows[results.Variant]) -> Table:
    lines = []
    for index, row in enumerate(rows[:_TOP]):
        runs = f"{counted(row.run_count, 'run')} ({share(row.run_count / len(rows.runs))})"
        lines.append(f"shape {row.shape}: {runs}: {abbreviate(row.runs, 44)}")
        lines += ["  the commonest"] * (index == 0)
        for sign, names in (("+", row.added), ("-", row.missing)):
            # An edge of a node that is listed anyway goes without saying.
            ends = {name: _EDGE_NAME.split(name) for name in names}
            own = [name for name in names if len(ends[name]) == 1 or not ends.keys() & ends[name]]
            lines += [f"  {sign} {_few(own, 8, 70)}"] * bool(own)
    return Table((), (), lines, _more(rows))


def _groups(rows: Rows[results.Group]) -> Table:
    cells = [
        (*(Right("(none)") if v is None else v for v in row.fields.values()), *_runs(row))
        for row in rows
    ]
    return Table((*rows._headings, *_RUNS), cells)


def _rollup(rollup: results.Rollup) -> Table:
    measures = list(rollup.nodes[0].fields) if rollup.nodes else []
    rows = [(n.name, Count(n.instances), *n.fields.values(), *_runs(n)) for n in rollup.nodes]
    lines = []
    for source, edges in groupby(rollup.edges[: 10 * _TOP], lambda edge: edge.source):
        lines += ["", source]
        for edge in edges:
            count = f"{edge.instances:,} in {counted(edge.run_count, 'run')}"
            lines.append(f"  {edge.relation} {edge.target} ({count})")
    after = [*lines, *_more(rollup.edges, 10 * _TOP), "", OVERVIEW]
    return Table(("group", "instances", *measures, *_RUNS), rows, after=after)


def members_table(rollup: results.Rollup) -> Table:
    lines = [line for node in rollup.nodes for line in (node.name, "  " + ", ".join(node.members))]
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
        f"{f.fault}" + f" (runs {abbreviate(f.runs, 300)})" * bool(f.runs) for f in result.faults
    ]
    checked = counted(len(result.runs), "run") + f" and {counted(result.sources, 'source')}" * bool(
        result.sources
    )
    found = "all is well" if result.ok else counted(len(result.faults), "fault")
    return Table((), (), [*lines, f"Checked {checked}: {found}."])


_VIEWS: dict[type, Callable[[Any], Table]] = {
    results.Info: _info,
    results.RunRow: _run_rows,
    results.Node: _nodes,
    results.Edge: _edges,
    results.Attribute: _attributes,
    results.Lineage: lineage_table,
    results.Instance: _instances,
    results.Path: _paths,
    results.Difference: _diff,
    results.Variant: _variants,
    results.Group: _groups,
    results.Rollup: _rollup,
    results.Violation: _violations,
    results.Cover: _cover,
    Removed: _removed,
    UpgradeReport: _upgraded,
    Verification: _verification,
}
