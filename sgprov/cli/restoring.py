"""reconstruct and verify."""

import sys
from typing import Annotated

from typer import Argument, Exit, Option

from sgprov.change.reports import Fault, Verification
from sgprov.cli import options as o
from sgprov.cli.opening import for_reading
from sgprov.cli.output import show, tell, tell_some, write
from sgprov.compress.runset import RunSet, abbreviate
from sgprov.errors import DamagedError, OutputError
from sgprov.ingest.limits import MAX_DEPTH, MAX_SIZE
from sgprov.render.text import counted, safe
from sgprov.store.state import ADVICE

_TARGETS = "json, xml, provn, turtle, trig, ntriples, nquads, jsonld or prov-jsonld"


def reconstruct(
    db: o.Db,
    output: Annotated[
        str | None, Option("-o", "--output", metavar="DIR", help="Write the runs below this.")
    ] = None,
    to: Annotated[str | None, Option(metavar="FORMAT", help=f"Convert to {_TARGETS}.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that exist.")] = False,
    runs: o.Runs = None,
    where: o.Where = None,
) -> None:
    """Get runs back, in their own formats or another.

    Without -o, the one document of one run goes to standard output.

    \b
    Example:
      sgprov reconstruct study.sgprov --runs 17 -o restored
    """
    with for_reading(db) as summary:
        count = 0 if output else summary._salvaging(runs, where, lambda _, chosen: len(chosen))
        if count > 1:
            raise OutputError(
                f"{count:,} runs are selected; choose one with --runs, or give -o DIR"
            )
        result = summary.reconstruct(runs, output, to=to, overwrite=overwrite, where=where)
    if len(result.documents) > 1:
        raise OutputError(f"this run has {len(result.documents)} documents; give -o DIR")
    tell(*result.losses, lead="note: ")
    for document in result.documents:
        write([safe(document.text, keep="\n\t") if sys.stdout.isatty() else document.text])
    if output is not None:
        written = counted(len(result.paths), "file" if result._are_files else "document")
        tell(f"Wrote {written} of {counted(len(result.runs), 'run')} to {output}.")
    for path in result.damaged_files:
        tell(f"{db} is damaged: {path} cannot be restored", lead="error: ")
    if result.damaged:
        lost = abbreviate(result.damaged, 200)
        tell(f"{db} is damaged: runs {lost} cannot be rebuilt", lead="error: ")
    if result.damaged or result.damaged_files or result._may_lack_runs:
        raise Exit(1 if result.runs or result.paths else 2)


def verify(
    db: o.Db,
    paths: Annotated[
        list[str] | None,
        Argument(metavar="[PATH]...", help="The sources, as they were summarized."),
    ] = None,
    run_dirs: o.RunDirs = None,
    record_only: o.RecordOnly = False,
    git_history: o.GitHistory = False,
    max_size: o.MaxSize = MAX_SIZE,
    max_depth: o.MaxDepth = MAX_DEPTH,
    encoding: o.Encoding = None,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """Check the file, and that its sources come back the same.

    \b
    Example:
      sgprov verify study.sgprov runs/
    """
    try:
        with for_reading(db) as summary:
            result = summary.verify(
                *paths or (),
                run_dirs=run_dirs,
                record_only=record_only,
                git_history=git_history,
                max_size=max_size,
                max_depth=max_depth,
                encoding=encoding,
                runs=runs,
                where=where,
            )
    except DamagedError as error:
        result = Verification(RunSet(), 0, (Fault(str(error).removesuffix(ADVICE), RunSet()),))
    tell_some(result.notices, "note: ")
    show(result, format)
    if not result.ok:
        raise Exit(1)


COMMANDS = (reconstruct, verify)
