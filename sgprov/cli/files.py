"""log, which, impact, stale and steps."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated

from typer import Argument, BadParameter, Exit, Option

from sgprov.cli import options as o
from sgprov.cli.opening import for_reading, tell_own_gaps
from sgprov.cli.output import progress_bar, show, show_paths, tell
from sgprov.queries.results import Affected
from sgprov.render.text import counted


class FilesFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    parquet = "parquet"
    paths = "paths"


Format = Annotated[FilesFormat, Option("--format", help="How to print the result.")]
Zero = Annotated[bool, Option("-0", help="Print paths, each ended by a zero byte, for xargs -0.")]


def log(
    db: o.Db,
    node: o.Node,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """Show when a file or table was made, and why again.

    \b
    Example:
      sgprov log study.sgprov report.txt
    """
    with for_reading(db) as summary:
        show(rows := summary.log(node, runs=runs, where=where), format)
    tell_own_gaps(summary, rows.gaps if format != "table" else ())


def which(
    db: o.Db,
    files: Annotated[list[str], Argument(metavar="FILE...", help="Files on this machine.")],
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """Show what made a file on your disk.

    It exits with 1 if a file is unknown, or has changed since.

    \b
    Example:
      sgprov which study.sgprov results/report.txt
    """
    with for_reading(db) as summary:
        with progress_bar("Hashing", in_bytes=True) as progress:
            rows = summary.which(files, progress=progress, runs=runs, where=where)
        show(rows, format)
    tell_own_gaps(summary, rows.gaps if format != "table" else ())
    if any(row.match in ("changed", "none") for row in rows):
        raise Exit(1)


def impact(
    db: o.Db,
    node: o.Node,
    current: Annotated[bool, Option("--current", help="Only what nothing has replaced.")] = False,
    final: Annotated[bool, Option("--final", help="Only what nothing has read.")] = False,
    runs: o.Runs = None,
    where: o.Where = None,
    format: Format = FilesFormat.table,
    zero: Zero = False,
) -> None:
    """List the files and tables that came from something bad.

    \b
    Example:
      sgprov impact study.sgprov sample03.txt --current --final
    """
    format = _chosen(format, zero)
    with for_reading(db) as summary:
        rows = summary.impact(node, current=current, final=final, runs=runs, where=where)
        if format == "paths":
            show_paths(rows, zero)
            _warn_of_replaced(rows)
        else:
            show(rows, format)
    tell_own_gaps(summary, rows.gaps if format != "table" else ())


def _chosen(format: FilesFormat, zero: bool) -> FilesFormat:
    if zero and format not in ("table", "paths"):
        raise BadParameter("-0 is for --format paths")
    return FilesFormat.paths if zero else format


def _warn_of_replaced(rows: Sequence[Affected]) -> None:
    if sound := {row.path for row in rows} - {row.path for row in rows if row.current}:
        paths = counted(len(sound), "path")
        tell(
            f"what is now at {paths} did not come from it; --current leaves those out",
            lead="note: ",
        )


def stale(
    db: o.Db,
    disk: Annotated[
        str | None, Option(metavar="DIR", help="Also compare what was read with the files there.")
    ] = None,
    runs: o.Runs = None,
    where: o.Where = None,
    format: Format = FilesFormat.table,
    zero: Zero = False,
) -> None:
    """List the results that are older than what they came from.

    \b
    Example:
      sgprov stale study.sgprov --disk .
    """
    format = _chosen(format, zero)
    with for_reading(db) as summary:
        with progress_bar("Hashing", in_bytes=True) as progress:
            rows = summary.stale(disk=disk, progress=progress, runs=runs, where=where)
        if format == "paths":
            show_paths(rows, zero)
        else:
            show(rows, format)
    tell_own_gaps(summary, rows.gaps if format != "table" else ())


def steps(
    db: o.Db,
    step: Annotated[str | None, Argument(metavar="[STEP]", help="Only this step.")] = None,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """Show which steps fail, and which got slower.

    Every format but the table has a row for each step of each run.

    \b
    Example:
      sgprov steps study.sgprov
    """
    with for_reading(db) as summary:
        if format == "table":
            show(summary._trends(step, runs, where), format)
        else:
            show(summary.steps(step, runs=runs, where=where), format)


COMMANDS = (which, log, impact, stale, steps)
