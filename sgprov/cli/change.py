"""summarize, merge and remove."""

from typing import Annotated

from typer import Argument, Exit, Option

import sgprov
from sgprov.change.reports import AddReport
from sgprov.cli import options as o
from sgprov.cli.output import progress_bar, show, tell, tell_some
from sgprov.errors import RejectedError
from sgprov.ingest.limits import MAX_DEPTH, MAX_SIZE
from sgprov.render.views import Removed, added_table
from sgprov.store.file import Store
from sgprov.summary import Summary

Output = Annotated[
    str, Option("-o", "--output", metavar="DB", help="The summary to make, or to add to.")
]


def _for_writing(path: str) -> Summary:
    """Unlike `sgprov.open`, make no file until there is something to put in it."""
    return Summary(Store(path, writable=True))


def _finish(summary: Summary, report: AddReport, format: str) -> None:
    tell(*map(str, report.rejected), lead="rejected: ")
    tell_some(report.notices, "note: ")
    show(added_table(report, summary.info()) if format == "table" else report, format)
    if report.rejected:
        raise Exit(1)


def summarize(
    paths: Annotated[
        list[str],
        Argument(metavar="PATH...", help="Files, directories or archives; - is standard input."),
    ],
    output: Output,
    key: Annotated[
        list[str] | None,
        Option(
            metavar="[KIND=]RULE",
            help="What makes nodes the same: id, label, type or an attribute. Repeatable.",
        ),
    ] = None,
    run_dirs: o.RunDirs = None,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="The name of the one run.")
    ] = None,
    replace: o.Replace = False,
    strict: Annotated[bool, Option("--strict", help="Add nothing if any run is bad.")] = False,
    jobs: Annotated[
        int | None,
        Option("--jobs", "-j", metavar="N", help="Processes to use [default: all cores]."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Build on this Dask cluster.")
    ] = None,
    contract: Annotated[
        str | None, Option(metavar="FILE", help="Reject the runs that break this contract.")
    ] = None,
    max_size: o.MaxSize = MAX_SIZE,
    max_depth: o.MaxDepth = MAX_DEPTH,
    format: o.Format = o.ListFormat.table,
) -> None:
    """Make a summary of runs, or add runs to one.

    \b
    Example:
      sgprov summarize runs/ -o study.sgprov
    """
    with _for_writing(output) as summary:
        try:
            with progress_bar() as progress:
                report = summary.add(
                    *paths,
                    name=name,
                    key=key or None,
                    run_dirs=run_dirs,
                    replace=replace,
                    strict=strict,
                    jobs=jobs,
                    scheduler=scheduler,
                    contract=contract,
                    max_size=max_size,
                    max_depth=max_depth,
                    progress=progress,
                )
        except RejectedError as error:
            tell(*map(str, error.rejected), lead="rejected: ")
            tell(error.message, lead="error: ")
            raise Exit(1 if strict or contract else 2) from None
        _finish(summary, report, format)


def merge(
    summaries: Annotated[
        list[str], Argument(metavar="DB...", help="The summaries to take runs from.")
    ],
    output: Output,
    replace: o.Replace = False,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """Join summaries.

    \b
    Example:
      sgprov merge monday.sgprov tuesday.sgprov -o week.sgprov
    """
    with _for_writing(output) as summary:
        _finish(summary, summary.merge(*summaries, replace=replace, runs=runs, where=where), format)


def remove(
    db: o.Db, runs: o.Runs = None, where: o.Where = None, format: o.Format = o.ListFormat.table
) -> None:
    """Delete runs. The others keep their numbers.

    \b
    Example:
      sgprov remove study.sgprov --runs 0-9
    """
    sgprov.open(db).close()  # so that a mistyped name is an error, not a new file
    with _for_writing(db) as summary:
        show(Removed(summary.remove(runs, where=where)), format)


COMMANDS = (summarize, merge, remove)
