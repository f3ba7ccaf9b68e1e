"""serve and run."""

import json
import os
import shutil
import signal
import warnings
from contextlib import suppress
from typing import Annotated, Any

from typer import Argument, BadParameter, Exit, Option

from sgprov.cli import options as o
from sgprov.cli.opening import for_adding
from sgprov.cli.output import tell


def serve(
    db: o.Db,
    host: Annotated[
        str, Option("--host", metavar="HOST", help="Any other address needs SGPROV_TOKEN.")
    ] = "127.0.0.1",
    port: Annotated[int, Option("--port", metavar="PORT", help="0 takes a free one.")] = 5000,
) -> None:
    """Receive OpenLineage events over HTTP, and show the report.

    \b
    Example:
      sgprov serve lineage.sgprov &
      OPENLINEAGE_URL=http://127.0.0.1:5000 dbt-ol build
    """
    with for_adding(db) as summary:
        summary.serve(host, port, notify=tell)


def run(
    db: o.Db,
    command: Annotated[list[str], Argument(metavar="-- COMMAND...", help="What to run.")],
    inputs: Annotated[
        list[str] | None, Option("--input", "-i", metavar="PATH", help="It reads this.")
    ] = None,
    outputs: Annotated[
        list[str] | None, Option("--output", "-o", metavar="PATH", help="It writes this.")
    ] = None,
    parameters: Annotated[
        list[str] | None, Option("--param", metavar="NAME=VALUE", help="A parameter of the run.")
    ] = None,
    step: Annotated[
        str | None, Option("--step", metavar="NAME", help="By default that of the program.")
    ] = None,
    workflow: Annotated[
        str | None, Option("--workflow", metavar="NAME", help="By default that of the step.")
    ] = None,
) -> None:
    """Run a command, and record it as a run.

    Streams, signals and the exit code are the command's. -i, -o and --param may be repeated.

    \b
    Example:
      sgprov run study.sgprov -i raw.csv -o clean.csv --param alpha=0.1 -- python clean.py
    """
    from sgprov.recording.command import run_command

    if not os.path.splitext(db)[1] and not os.path.exists(db) and shutil.which(db):
        raise BadParameter(f"name the summary before --; {db} is a program")
    values = dict(map(_parameter, parameters or ()))
    with warnings.catch_warnings(action="always", category=RuntimeWarning):
        warnings.showwarning = lambda message, *_, **__: tell(str(message))
        code = run_command(db, command, inputs or (), outputs or (), values, step, workflow)
    if code < 0:  # whoever waits for this process sees the same signal
        with suppress(OSError):
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    raise Exit(code if code >= 0 else 128 - code)


def _parameter(text: str) -> tuple[str, Any]:
    """A number, `true` and `false` are what they seem, unless that would spell them otherwise."""
    name, mark, value = text.partition("=")
    if not (name and mark):
        raise BadParameter(f"write --param NAME=VALUE, not {text!r}")
    with suppress(ValueError, RecursionError):
        if isinstance(parsed := json.loads(value), int | float) and json.dumps(parsed) == value:
            return name, parsed
    return name, value


COMMANDS = (serve, run)
