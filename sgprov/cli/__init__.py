"""The `sgprov` command: arguments come in, and text and an exit code go out. Start here.

Each subcommand parses, calls the library and renders. There is a module for each group of commands;
`options`, `opening` and `output` hold what they share.
"""

from __future__ import annotations

import gc
import sys
import traceback
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import sgprov
from sgprov.cli import change, checking, compare, files, live, look, restoring, trace
from sgprov.cli.output import abandon_stdout, tell
from sgprov.errors import SgprovError

_COMMANDS = {
    command.__name__.rstrip("_"): command
    for group in (change, live, files, look, trace, compare, checking, restoring)
    for command in group.COMMANDS
}
_PURPOSES = {
    "Everyday questions": "which log lineage impact stale steps diff runs show",
    "Keep runs": "summarize run serve merge remove upgrade verify reconstruct",
    "Look closer": "info view path nodes edges attributes",
    "Study many runs": "variants stats rollup schema check cover",
}


class _ByPurpose(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for purpose, names in _PURPOSES.items():
            own = [(name, self.commands[name]) for name in names.split() if name in self.commands]
            with formatter.section(purpose):
                formatter.write_dl([(f"{n:11}", each.get_short_help_str(100)) for n, each in own])


def application(only: str = "") -> typer.Typer:
    """Setting up a command takes Typer some time, so one that is named is set up alone."""
    app = typer.Typer(
        cls=_ByPurpose,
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
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
) -> None:
    """Merge the provenance of many workflow runs into one small file, and ask questions of it.

    \b
    Example:
      sgprov summarize runs/ -o study.sgprov
      sgprov log study.sgprov report.txt
    """


def main() -> None:
    gc.freeze()  # the modules live as long as the process: scanning them would only delay its end
    try:
        execute(sys.argv[1:])
    finally:
        gc.freeze()


def execute(arguments: list[str]) -> None:
    """Exit with 0 when done, 1 when something was found wrong, and 2 when nothing could be done.

    A fault of sgprov's own exits with 70, as BSD's `sysexits` has it.
    """
    if arguments[-1:] == ["--debug"] and "--" not in arguments:
        arguments = ["--debug", *arguments[:-1]]
    is_debugging = arguments[:1] == ["--debug"]
    command = arguments[1:2] if is_debugging else arguments[:1]
    try:
        try:
            application("".join(command))(arguments, prog_name="sgprov")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        abandon_stdout()
    except Exception as error:
        if is_debugging:
            traceback.print_exc()
        sys.exit(_reported(error, is_debugging))


def _reported(error: Exception, is_debugging: bool) -> int:
    if isinstance(error, SgprovError):
        tell(str(error), lead="error: ")
    elif isinstance(error, MemoryError):
        tell("out of memory", lead="error: ")
    elif isinstance(error, OSError):
        abandon_stdout()
        tell(f"{error.filename or 'cannot write'}: {error.strerror or error}", lead="error: ")
    else:
        advice = "" if is_debugging else "; `sgprov --debug ...` shows where"
        cause = f"{type(error).__name__}: {error}"
        tell(f"a fault in sgprov itself, not in your input ({cause}){advice}", lead="error: ")
        return 70
    return 2
