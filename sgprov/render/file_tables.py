"""What a person sees of files, their versions and their steps."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sgprov.compress.runset import RunSet, abbreviate
from sgprov.errors import OutputError
from sgprov.queries.results import (
    Affected,
    Cause,
    Execution,
    Match,
    Rows,
    Stale,
    StepTrend,
    Version,
)
from sgprov.render.diff_tables import telling_parts
from sgprov.render.tables import TOP, Count, Right, Table, Whole, few, more_rows
from sgprov.render.text import counted, cut, in_utc, lasting, shared_length
from sgprov.render.tree import gap_lines
from sgprov.summarize.facts import is_absolute

_MOST_CAUSES, _MOST_FILES = 5, 200
_LONG_NAME = 20
_NO_BYTES = re.compile("[\ud800-\udc7f\udd00-\udfff]")  # other surrogates stand for a byte
_SHORT, _LONG = 36, 70  # characters of a value, beside another or on a line of its own
_HASH = 10  # digits that are shown


def log_table(rows: Rows[Version]) -> Table:
    lines: list[str] = []
    has_one_path = len({row.path for row in rows}) == 1
    firsts = {row.step: row for row in rows}  # which had nothing to be compared with
    for row in rows[:TOP]:
        made = "made by no step" if row.run is None else f"run {row.run}"
        made = "made before these runs" if row.run is None and row.step else made
        when = (
            row.time
            and f"{'' if row.step or row.run is not None else 'first read '}{in_utc(row.time)}"
        )
        parts = [made, when, row.step and f"by {row.step}", (row.content or "")[:_HASH]]
        lines += [] if has_one_path else [*([""] if lines else []), row.path]
        lines.append("  ".join(filter(None, parts)))
        lines += [f"  {line}" for line in _causes(row.causes)]
        if has_one_path and row.step and not row.causes and row is not firsts[row.step]:
            lines.append("  no recorded change")
    if not rows:
        return Table((), (), ["None of the selected runs wrote it."], gap_lines(rows.gaps))
    closing = f"{counted(len(rows), 'version')}, the newest first"
    closing += "; times in UTC" if any(row.time for row in rows) else ""
    heading = [rows[0].path] if has_one_path else []
    return Table((), (), heading + lines, [*more_rows(rows), "", closing, *gap_lines(rows.gaps)])


def _causes(causes: Sequence[Cause]) -> Iterator[str]:
    for cause in causes[:_MOST_CAUSES]:
        old, new = ([] if each is None else [_plain(each)] for each in (cause.before, cause.after))
        before, after = telling_parts(old, new, are_hashes=False)
        if cause.cause == "reason":
            yield f"the engine's reason: {cut(cause.name, 200)}"
        elif cause.cause == "input" and cause.before == cause.after:
            yield f"input {cause.name}: changed; the record has no hash"
        elif cause.cause == "input" and not (before and after):
            yield f"input {cause.name}: {'new' if after else 'no longer read'}"
        else:
            what = cause.cause if cause.name == cause.cause else f"{cause.cause} {cause.name}"
            if cause.cause == "code" and any(len(str(each)) > _SHORT for each in before + after):
                sides = (("was", before), ("now", after))
                yield f"{what}:"
                yield from (f"  {word} {_start_of(own)}" for word, own in sides)
            else:
                yield f"{what}: {few(before, 1, _SHORT)} → {few(after, 1, _SHORT)}"
    if len(causes) > _MOST_CAUSES:
        yield f"… and {len(causes) - _MOST_CAUSES:,} more, which --format json lists"


def _start_of(values: list[Any]) -> str:
    text = str(values[0]) if values else "(none)"
    return text if len(text) <= _LONG else text[: _LONG - 1] + "…"


def _plain(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    is_hash = len(value) >= 32 and not value.strip("0123456789abcdef")
    return value[:_HASH] if is_hash else " ".join(value.split())


def which_table(rows: Rows[Match]) -> Table:
    by_file = defaultdict(list)
    for row in rows:
        by_file[row.file].append(row)
    lines = [line for file, own in by_file.items() for line in (file, *_matches(own))]
    return Table((), (), lines, gap_lines(rows.gaps))


def _matches(rows: list[Match]) -> Iterator[str]:
    if rows[0].match == "none":
        yield "  No run has a file with its content or its path."
        return
    runs = defaultdict(list)
    for row in rows:
        runs[row.path, row.step].append(row.run)
    lead = {
        "content": "has the content of",
        "path": "has the path of",
        "changed": "has other content than",
    }[rows[0].match]
    inside = "lies in a folder with other content than" if rows[0].match == "changed" else "lies in"
    for (path, step), own in list(runs.items())[:_MOST_CAUSES]:
        known = RunSet(run for run in own if run is not None)
        where = f"run{'s' if len(known) > 1 else ''} {abbreviate(known, 30)}"
        made = f"made{f' by {step}' if step else ''} in {where if known else 'an earlier run'}"
        is_inside = f"/{path}/" in f"/{os.path.abspath(rows[0].file)}"
        yield f"  {inside if is_inside else lead} {path}, {made if step or known else 'an input'}"
    yield from more_rows(list(runs), _MOST_CAUSES)
    if rows[0].match == "path":
        yield "  The record has no hash to confirm it."


def impact_table(rows: Rows[Affected]) -> Table:
    """The versions of one path are one line, so that the files stand out."""
    if not rows:
        return Table((), (), ["Found nothing that came from it."], gap_lines(rows.gaps))
    alike: dict[tuple[bool, str, str], list[Affected]] = defaultdict(list)
    for row in rows:
        alike[not row.current, row.path, row.step or ""].append(row)
    steps, cells = _short_names([step for *_, step in alike]), []
    for (is_replaced, path, step), own in sorted(alike.items())[:_MOST_FILES]:
        state = "replaced" if is_replaced else "current"
        state += ", final" if all(row.final for row in own) else ""
        runs = RunSet(row.run for row in own if row.run is not None)
        cells.append((Whole(state), runs, steps[step], Whole(path)))
    paths = counted(len({row.path for row in rows}), "path")
    closing = (
        f"{counted(len(rows), 'version')} of {paths}, {sum(r.current for r in rows):,} current"
    )
    closing += "; a final one was read by no step" if any(row.final for row in rows) else ""
    after = [*more_rows(list(alike), _MOST_FILES), "", closing, *gap_lines(rows.gaps)]
    return Table(("version", "of run", "by", "path"), cells, after=after)


def _short_names(names: list[str]) -> dict[str, str]:
    """Leave out a long start that all dotted names share."""
    shared = names[0][: shared_length(names)].rfind(".") + 1 if names else 0
    is_long = shared > 1 and max(map(len, names)) > _LONG_NAME
    return {name: f"…{name[shared:]}" if is_long else name for name in names}


def stale_table(rows: Rows[Stale]) -> Table:
    by_change = defaultdict(list)
    for row in rows[:_MOST_FILES]:
        _, is_indirect, what = row.because.partition(f" is stale: {row.source} ")
        by_change[row.source, f"{row.source} {what}" if is_indirect else row.because].append(row)
    lines = []
    for (_, change), own in sorted(by_change.items()):
        made = ("" if row.run is None else f"  (run {row.run})" for row in own)
        lines += [
            f"{change}, and these came from it:",
            *(f"  {r.path}{m}" for r, m in zip(own, made, strict=True)),
        ]
    closing = [*more_rows(rows, _MOST_FILES), "", f"{counted(len(rows), 'result')} stale"]
    return Table(
        (),
        (),
        lines,
        (closing if rows else ["Nothing is stale: no result is older than its inputs."])
        + gap_lines(rows.gaps),
    )


def as_paths(rows: Iterable[Affected | Stale], end: str) -> Iterator[str]:
    """Write each path once. No other program may take it for an option, or for two paths."""
    rows, present = list(rows), dict[str, int | None]()
    for row in (each for each in rows if getattr(each, "current", True)):
        if present.setdefault(row.path, row.run) != row.run and not is_absolute(row.path):
            raise OutputError(
                f"{row.path} is a file of each of several folders, so a bare path could hit a sound"
                " one; choose a folder's runs with --runs, or use --format csv"
            )
    paths = list(dict.fromkeys(row.path for row in rows))
    if path := next((each for each in paths if end in each), None):
        raise OutputError(f"the path {path!r} holds the separator; use -0, or --format json")
    if path := next(filter(_NO_BYTES.search, paths), None):
        raise OutputError(f"the path {path!a} is no text; use --format json")
    return (("./" if path.startswith("-") else "") + path + end for path in paths)


def executions_table(rows: Rows[Execution]) -> Table:
    cells = [
        (
            row.run,
            row.step,
            row.outcome,
            row.start and in_utc(row.start),
            Right(lasting(row.duration)),
        )
        for row in rows
    ]
    return Table(("run", "step", "outcome", "start (UTC)", "duration"), cells)


def trends_table(rows: Rows[StepTrend]) -> Table:
    names = _short_names([row.step for row in rows])
    columns: dict[str, list[Any]] = {
        "step": [Whole(names[row.step]) for row in rows],
        "ran": [Count(row.ran) for row in rows],
        "cached": [Count(row.cached) for row in rows],
        "failed": [Count(row.failures) for row in rows],
        "median": [Right(lasting(row.median)) for row in rows],
        "trend": list(map(_trend, rows)),
    }
    kept = {name: own for name, own in columns.items() if any(own) or name == "failed"}
    remarks = [line for row in rows for line in _remarks(row)]
    after = [*more_rows(rows, _MOST_FILES), *([""] if remarks else []), *remarks[:TOP]]
    after += [f"… and {len(remarks) - TOP:,} more such"] if len(remarks) > TOP else []
    if rows and all(row.median is None for row in rows):
        after += ["", "The record has no durations."]
    return Table(list(kept), list(zip(*kept.values(), strict=True))[:_MOST_FILES], after=after)


def _trend(row: StepTrend) -> str:
    if row.shift is None and row.spread:
        return Whole(f"varies from {lasting(row.spread[0])} to {lasting(row.spread[1])}")
    if (shift := row.shift) is None:
        return "" if row.median is None or row.ran < 2 else "steady"
    word = "slower" if shift.after > shift.before else "faster"
    return Whole(f"{word} from run {shift.run}: {lasting(shift.before)} → {lasting(shift.after)}")


def _remarks(row: StepTrend) -> Iterator[str]:
    if row.failed_in:
        which = abbreviate(RunSet(row.failed_in), 40)
        yield f"{row.step} failed in run{'s' if len(row.failed_in) > 1 else ''} {which}"
    if row.outliers:
        told = [f"run {run} ({lasting(took)})" for run, took in row.outliers.items()]
        yield f"{row.step} stands out from {lasting(row.median)} in {few(told, 2, 30)}"
