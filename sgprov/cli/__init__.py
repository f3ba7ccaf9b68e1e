"""The `sgprov` command: arguments come in, and text and an exit code go out. Start here.

Each subcommand parses, calls the library and renders. There is a module for each group of commands;
`options`, `opening` and `output` hold what they share.
"""

from __future__ import annotations

import gc
import sys
from typing import Annotated

import typer

import sgprov
from sgprov.cli import change, check, compare, live, look, restore, trace
from sgprov.cli.output import abandon_stdout, tell
from sgprov.errors import SgprovError

_COMMANDS = {
    command.__name__.rstrip("_"): command
    for group in (change, live, look, trace, compare, check, restore)
    for command in group.COMMANDS
}


def application(only: str = "") -> typer.Typer:
    """Setting up a command takes Typer some time, so one that is named is set up alone."""
    app = typer.Typer(
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        no_args_is_help=True,
        add_completion=only not in _COMMANDS,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in [only] if only in _COMMANDS else _COMMANDS:
        app.command(name)(_COMMANDS[name])
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"sgprov {sgprov.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Merge the provenance of many workflow runs into one small file, and ask questions of it.

    \b
    Example:
      sgprov summarize runs/ -o study.sgprov
      sgprov lineage study.sgprov report.txt
    """


def main() -> None:
    gc.freeze()  # the modules live as long as the process: scanning them would only delay its end
    execute(sys.argv[1:])


def execute(arguments: list[str]) -> None:
    """Exit with 0 when done, 1 when something was found wrong, and 2 when nothing could be done."""
    try:
        try:
            application("".join(arguments[:1]))(arguments, prog_name="sgprov")
        finally:
            sys.stdout.flush()
    except SgprovError as error:
        tell(str(error), lead="error: ")
        sys.exit(2)
    except MemoryError:
        tell("out of memory", lead="error: ")
        sys.exit(2)
    except OSError as error:
        abandon_stdout()
        if not isinstance(error, BrokenPipeError):
            tell(f"{error.filename or 'cannot write'}: {error.strerror or error}", lead="error: ")
            sys.exit(2)
