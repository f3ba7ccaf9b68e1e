"""Results go to standard output; messages and progress to standard error."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from sgprov.queries.results import Gap
from sgprov.render.output_formats import render
from sgprov.render.text import safe
from sgprov.render.tree import gaps_line

_ASCII = str.maketrans({"│": "|", "├": "+", "└": "`", "→": ">", "↑": "^", "↓": "v", "…": "~"})


def show(result: Any, format: str, unfold: bool = False) -> None:
    width = 80
    with suppress(OSError, ValueError):
        width = max(os.get_terminal_size(sys.stdout.fileno()).columns or 80, 40)
    with quiet_graphviz(format == "svg"):
        pieces = render(result, format, width, unfold)
    if format == "table" and "utf" not in (sys.stdout.encoding or "utf-8").lower():
        write((piece.translate(_ASCII) for piece in pieces), sys.stdout.encoding)
    else:
        write(pieces)


def write(pieces: Iterable[str], encoding: str = "utf-8") -> None:
    """Stop in silence when the reader has gone, as `head` does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        sys.stdout.writelines(pieces)
        sys.stdout.flush()
    except BrokenPipeError:
        abandon_stdout()


def abandon_stdout() -> None:
    """Send what is left to nowhere, so that the flush at exit cannot fail too."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def tell(*messages: str, lead: str = "") -> None:
    for message in messages:
        print(lead + safe(message, keep="\n"), file=sys.stderr)


def tell_some(messages: Sequence[str], lead: str, most: int = 40) -> None:
    tell(
        *messages[:most],
        *(
            [f"and {len(messages) - most:,} more, which --format json lists"]
            if len(messages) > most
            else []
        ),
        lead=lead,
    )


def tell_gaps(gaps: Sequence[Gap]) -> None:
    """Name in one line the gaps behind an answer that has no room for them."""
    if gaps:
        tell(gaps_line(gaps), lead="note: ")


@contextmanager
def quiet_graphviz(drawing: bool = True) -> Iterator[None]:
    """Keep from standard error what the bundled font library thinks of this system's fonts."""
    if not drawing:
        yield
        return
    saved = os.dup(2)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


@contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[int, int | None], object] | None]:
    """Draw from this thread alone, so that workers can be forked."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (doing, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(
        *columns, console=Console(stderr=True), auto_refresh=False, transient=True
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)
