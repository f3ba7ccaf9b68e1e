"""summarize, merge, remove and upgrade."""

from typing import Annotated

from typer import Argument, Exit, Option

from sgprov.change.reports import AddReport, upgraded_notice
from sgprov.cli import options as o
from sgprov.cli.opening import for_adding, for_changing, is_outdated
from sgprov.cli.output import check_format, progress_bar, show, tell, tell_gaps, tell_some
from sgprov.errors import RejectedError
from sgprov.ingest.limits import MAX_DEPTH, MAX_FILE_SIZE, MAX_SIZE
from sgprov.render.views import added_table
from sgprov.summary import Summary

Output = Annotated[
    str, Option("-o", "--output", metavar="DB", help="The summary to make, or to add to.")
]


Key = Annotated[
    list[str] | None,
    Option(
        metavar="[KIND=]RULE",
        help="What makes nodes the same: id, label, type or an attribute. Repeatable.",
    ),
]
Same = Annotated[
    list[str] | None,
    Option(
        "--same",
        metavar="A=B",
        help="Two datasets, namespaces or path prefixes that are one. The summary remembers it.",
    ),
]
Jobs = Annotated[
    int | None, Option("--jobs", "-j", metavar="N", help="Processes to use [default: all cores].")
]


def _finish(summary: Summary, report: AddReport, format: str) -> None:
    tell(*map(str, report.rejected), lead="rejected: ")
    tell_some(report.notices, "note: ")
    tell_gaps(report.gaps)
    show(added_table(report, summary.info()) if format == "table" else report, format)
    if report.rejected:
        raise Exit(1)


def summarize(
    paths: Annotated[
        list[str],
        Argument(metavar="PATH...", help="Files, folders, archives or URLs; - is standard input."),
    ],
    output: Output,
    key: Key = None,
    run_dirs: o.RunDirs = None,
    record_only: o.RecordOnly = False,
    git_history: o.GitHistory = False,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="The name of the one run.")
    ] = None,
    project: Annotated[
        str | None,
        Option("--project", metavar="NAME", help="The project that the runs belong to."),
    ] = None,
    same: Same = None,
    replace: o.Replace = False,
    strict: Annotated[bool, Option("--strict", help="Add nothing if any run is bad.")] = False,
    archive: Annotated[
        bool, Option("--archive", help="Keep every file too, byte for byte, from now on.")
    ] = False,
    max_file_size: Annotated[
        float | None,
        Option(
            metavar="MB", help=f"The largest file that an archive keeps [default: {MAX_FILE_SIZE}]."
        ),
    ] = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Build on this Dask cluster.")
    ] = None,
    contract: Annotated[
        str | None, Option(metavar="FILE", help="Reject the runs that break this contract.")
    ] = None,
    max_size: o.MaxSize = MAX_SIZE,
    max_depth: o.MaxDepth = MAX_DEPTH,
    encoding: o.Encoding = None,
    list_passed_over: Annotated[
        bool, Option("--list-passed-over", help="Name the files that were not read.")
    ] = False,
    format: o.Format = o.ListFormat.table,
) -> None:
    """Make a summary of runs, or add runs to one.

    \b
    Example:
      sgprov summarize runs/ -o study.sgprov
    """
    check_format(format)
    with for_adding(output) as summary:
        try:
            with progress_bar("Reading") as progress:
                report = summary.add(
                    *paths,
                    name=name,
                    project=project,
                    same=same or (),
                    key=key or None,
                    run_dirs=run_dirs,
                    record_only=record_only,
                    git_history=git_history,
                    replace=replace,
                    strict=strict,
                    archive=archive,
                    max_file_size=max_file_size,
                    jobs=jobs,
                    scheduler=scheduler,
                    contract=contract,
                    max_size=max_size,
                    max_depth=max_depth,
                    encoding=encoding,
                    list_passed_over=list_passed_over,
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
    check_format(format)
    with for_adding(output) as summary:
        _finish(summary, summary.merge(*summaries, replace=replace, runs=runs, where=where), format)


def remove(
    db: o.Db, runs: o.Runs = None, where: o.Where = None, format: o.Format = o.ListFormat.table
) -> None:
    """Delete runs. The others keep their numbers.

    \b
    Example:
      sgprov remove study.sgprov --runs 0-9
    """
    check_format(format)
    with for_changing(db) as summary:
        was_outdated = is_outdated(summary)
        removal = summary._removal(runs, where)
        tell(*removal.notices, *removal.notes, lead="note: ")
        tell_gaps(removal.gaps)
        if was_outdated and not is_outdated(summary):
            tell(upgraded_notice(db), lead="note: ")
        show(removal, format)
    if removal.spared:
        raise Exit(1)


def upgrade(
    db: o.Db,
    key: Key = None,
    same: Same = None,
    jobs: Jobs = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """Bring a summary to today's format and rules, or change its key.

    It needs no sources. Runs keep their numbers and names.

    \b
    Example:
      sgprov upgrade study.sgprov
    """
    check_format(format)
    with for_changing(db) as summary, progress_bar("Upgrading") as progress:
        report = summary.upgrade(key or None, same=same or (), jobs=jobs, progress=progress)
    show(report, format)


COMMANDS = (summarize, merge, remove, upgrade)
