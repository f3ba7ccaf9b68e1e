"""The table of runs, and one run on one screen."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from sgprov.model.kinds import Outcome
from sgprov.queries.results import Account, DataFile, Rows, RunRow, Step
from sgprov.render.tables import Right, Table, cell_text, lay_out, with_unit
from sgprov.render.text import (
    counted,
    cut,
    folded,
    in_utc,
    lasting,
    shared_length,
    shorten,
    width_of,
)
from sgprov.render.tree import gaps_line

_UUID = re.compile("[0-9a-f-]{36}")
_WIDTH = 80
_NAME_WIDTH, _VALUE_WIDTH = 26, 14
_MOST_FAILED, _MOST_STEPS, _MOST_LINES = 3, 14, 6
_ERROR_LINES = 4


def runs_table(rows: Rows[RunRow], is_overview: bool = False) -> Table:
    """An overview has what is known of each run, and below it the parameters that do not fit."""
    listed, fields = list(rows), list(rows._headings)
    if not listed:
        return Table((), (), ["Nothing found."])
    columns: dict[str, list[Any]] = {"run": [row.run for row in listed]}
    columns["name"], before = [row.name for row in listed], []
    if is_overview:
        workflows = {row.workflow for row in listed}
        columns["name"] = _telling(columns["name"])
        if len({row.project for row in listed}) > 1:
            columns["project"] = _telling_apart([row.project or "" for row in listed])
        if len(workflows) > 1:
            columns["workflow"] = [shorten(row.workflow or "", 16) for row in listed]
        elif None not in workflows:
            before = [f"workflow {listed[0].workflow}"]
        columns["outcome"] = [row.outcome for row in listed]
        if any(row.start for row in listed):
            columns["start (UTC)"] = [in_utc(row.start)[:16] if row.start else "" for row in listed]
        if any(row.duration is not None for row in listed):
            columns["duration"] = [Right(lasting(row.duration)) for row in listed]
    headings, cells, hidden = list(columns), list(columns.values()), []
    for field in fields:
        own = [with_unit(field, row[field]) for row in listed]
        if is_overview:
            own = [
                v if isinstance(v, int | float) else cut(cell_text(v), _VALUE_WIDTH) for v in own
            ]
            if _width([*headings, field], [*cells, own]) > _WIDTH:
                hidden.append(field)
                continue
        headings.append(field)
        cells.append(own)
    table = Table(headings, list(zip(*cells, strict=True)))
    if not hidden:
        return table._replace(before=before)
    grid = list(lay_out(table, _WIDTH))
    lines = before + grid[: -len(listed)]
    for row, line in zip(listed, grid[-len(listed) :], strict=True):
        told = [f"{key}={cut(cell_text(row[key]), 30)}" for key in hidden if row[key] is not None]
        more = [f"and {len(told) - _MOST_LINES} more"] if len(told) > _MOST_LINES else []
        lines += [line, *(["       " + "  ".join(told[:_MOST_LINES] + more)] if told else [])]
    return Table((), (), lines)


def _width(headings: list[str], columns: list[list[Any]]) -> int:
    widths = (
        max(map(width_of, [heading, *map(cell_text, set(own))]))
        for heading, own in zip(headings, columns, strict=True)
    )
    return sum(widths) + 2 * len(headings) - 2


def _telling_apart(projects: list[str]) -> list[str]:
    distinct = sorted(set(projects))
    short = dict(zip(distinct, _telling(distinct), strict=True))
    return [short[project] for project in projects]


def _telling(names: list[str]) -> list[str]:
    """Shorten long names, and keep the stretch in which they differ."""
    if max(map(width_of, names)) <= _NAME_WIDTH:
        return names
    shared = shared_length(names) if len(names) > 1 else 0
    if all(map(_UUID.fullmatch, names)) and len({name[-8:] for name in names}) == len(names):
        return ["…" + name[-8:] for name in names]
    for width in range(_NAME_WIDTH - 4, _NAME_WIDTH + 20, 4):
        for short in (
            ["…" + name[1 - width :] if len(name) > width else name for name in names],
            [cut(name, width) for name in names] if shared < 4 else [],
            [cut("…" + name[shared - 3 :], width) for name in names] if shared >= 4 else [],
            [shorten(name, width) for name in names],
        ):
            if len(set(short)) == len(names):
                return short
    return names


def account_table(shown: Account) -> Table:
    facts = [f"{shown.outcome}" if shown.outcome != Outcome.UNKNOWN else "outcome unknown"]
    facts += [f"project {shown.project}"] if shown.project else []
    if shown.workflow:
        facts.append(f"workflow {shown.workflow}")
    if shown.start:
        facts.append(f"started {in_utc(shown.start)} UTC")
    if shown.duration is not None:
        facts.append(f"took {lasting(shown.duration)}")
    values = defaultdict(list)
    for parameter in shown.parameters:
        values[parameter.name].append(cut(cell_text(parameter.value), 50))
    finals = [row for row in shown.outputs if row.final] or list(shown.outputs)
    others = Counter(row.kind for row in shown.outputs) - Counter(row.kind for row in finals)
    on_the_way = " and ".join(counted(count, kind) for kind, count in others.items())
    sections = {
        "Parameters": _few([f"{name} = {_listed(own)}" for name, own in values.items()], 8),
        "Inputs": _files(shown.inputs),
        "Outputs": _files(finals) + ([f"and {on_the_way} on the way"] if others else []),
        "Steps": _few(list(_steps(shown.steps)), _MOST_STEPS),
    }
    lines = [f"Run {shown.run}: {shown.name}", ", ".join(facts)]
    lines += [cut(f"$ {' '.join(shown.command.split())}", 2 * _WIDTH)] if shown.command else []
    lines += _failures(shown)
    for title, own in sections.items():
        if own:
            lines += [title, *(f"  {line}" for line in own)]
    return Table((), (), lines, [gaps_line(shown.gaps)] if shown.gaps else [])


def _failures(shown: Account) -> Iterator[str]:
    failed = [step for step in shown.steps if step.outcome == Outcome.FAILED]
    alike = Counter(replace(step, start=None, duration=None) for step in failed)
    for step, count in list(alike.items())[:_MOST_FAILED]:
        name = step.name + (f" ({count:,} times)" if count > 1 else "")
        lead = "Failed, though the run did not" if shown.outcome == Outcome.OK else "Failed"
        yield f"{lead}: {name}" + (f", on {_listed(step.inputs)}" if step.inputs else "")
        yield from (
            [cut(f"  $ {' '.join(step.command.split())}", 2 * _WIDTH)] if step.command else ()
        )
        yield from _error(step.error)
    if len(alike) > _MOST_FAILED:
        yield f"Failed: {counted(len(alike) - _MOST_FAILED, 'more step')}"
    if shown.outcome == Outcome.FAILED and not (failed or shown.error):
        yield "Failed, and the record does not say at which step"
    if not any(step.error for step in failed):
        yield from _error(shown.error)


def _error(text: str | None) -> list[str]:
    """Both ends of a long message tell something: what was tried, and what went wrong."""
    lines = [line.strip() for line in (text or "").splitlines() if line.strip(" \t^~")]
    if len(lines) > _ERROR_LINES:
        lines = [*lines[:2], "…", lines[-1]]
    return [shorten(f"  {line}", 2 * _WIDTH) for line in lines]


def _listed(texts: Sequence[str]) -> str:
    return ", ".join(texts) if sum(map(len, texts)) + 2 * len(texts) <= 52 else folded(texts)


def _few(lines: list[str], most: int) -> list[str]:
    hidden = len(lines) - most + 1
    return lines if hidden < 2 else [*lines[: most - 1], f"… {hidden:,} more; see --format json"]


def _files(rows: Sequence[DataFile]) -> list[str]:
    """What this run made comes before what it reused."""
    groups = defaultdict(list)
    for row in rows:
        groups[row.reused, row.kind == "table", row.name].append(row.path or row.file)
    lines = []
    for (is_reused, is_table, name), own in sorted(
        groups.items(), key=lambda pair: (pair[0][0], -len(pair[1]), pair[0][2].count("/"))
    ):
        paths = ", ".join(own) if sum(map(len, own)) + 2 * len(own) <= 52 else own[0]
        paths += f" … {len(own) - 1:,} more" if paths == own[0] and len(own) > 1 else ""
        is_named = is_table or (len(own) == 1 and (name.endswith(own[0]) or own[0].endswith(name)))
        line = f"table {paths}" if is_table else paths if is_named else f"{name}: {paths}"
        lines.append(line + (" (reused)" if is_reused else ""))
    return _few(lines, _MOST_LINES)


def _steps(steps: Sequence[Step]) -> Iterator[str]:
    groups = defaultdict(list)
    for step in steps:
        groups[step.name].append(step)
    rows = []
    for name, own in groups.items():
        tally = Counter(step.outcome for step in own)
        outcomes = [f"{n:,} {word}" if len(tally) > 1 else word for word, n in tally.items()]
        times = [step.duration for step in own if step.duration is not None]
        rows.append(
            (
                shorten(name, 40) + (f" ({len(own):,})" if len(own) > 1 else ""),
                ("" if tally.keys() == {Outcome.UNKNOWN} else ", ".join(outcomes)),
                lasting(sum(times)) if times else "",
                " ".join((own[0].command or "").split()),
            )
        )
    widths = [max(map(width_of, column)) for column in zip(*rows, strict=True)]
    for name, outcome, time, command in rows:
        line = f"{name:{widths[0]}}  {outcome:{widths[1]}}  {time:>{widths[2]}}"
        room = _WIDTH - 6 - width_of(line)
        yield (line + (f"  $ {cut(command, room)}" if command and room > 12 else "")).rstrip()
