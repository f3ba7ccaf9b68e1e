"""Results go to standard output; messages and progress to standard error."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from typing import Any

from sgprov.errors import OutputError, import_extra
from sgprov.queries.results import Affected, Gap, Stale
from sgprov.render.file_tables import as_paths
from sgprov.render.frames import as_parquet
from sgprov.render.output_formats import render
from sgprov.render.text import safe
from sgprov.render.tree import gaps_line

_ASCII = str.maketrans({"│": "|", "├": "+", "└": "`", "→": ">", "↑": "^", "↓": "v", "…": "~"})


def show(result: Any, format: str, unfold: bool = False) -> None:
    if format == "parquet":
        _show_parquet(result)
        return
    width = 80
    with suppress(OSError, ValueError):
        width = max(os.get_terminal_size(sys.stdout.fileno()).columns or 80, 40)
    with quiet_graphviz(format == "svg"):
        pieces = render(result, format, width, unfold)
    if format == "table" and "utf" not in (sys.stdout.encoding or "utf-8").lower():
        write((piece.translate(_ASCII) for piece in pieces), sys.stdout.encoding)
    else:
        write(pieces)


def show_paths(rows: Iterable[Affected | Stale], with_zeros: bool) -> None:
    """A program gets each path as it is, and a terminal nothing that could steer it."""
    pieces = as_paths(rows, "\0" if with_zeros else "\n")
    if sys.stdout.isatty():
        write(safe(piece, keep="\n") for piece in pieces)
    else:
        write(pieces, errors="surrogateescape")


def check_format(format: str) -> None:
    """A command that changes the summary asks first, so that it cannot fail after its work."""
    if format == "parquet":
        if sys.stdout.isatty():
            raise OutputError(
                "Parquet is not for a terminal; send it to a file with > FILE.parquet"
            )
        import_extra("pyarrow.parquet", "tables", "Parquet")


def _show_parquet(result: Any) -> None:
    check_format("parquet")
    data = as_parquet(result)
    sys.stdout.flush()
    sys.stdout.buffer.write(data)


def write(pieces: Iterable[str], encoding: str = "utf-8", errors: str = "backslashreplace") -> None:
    """Stop in silence when the reader has gone, as `head` does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors=errors)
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
def progress_bar(
    doing: str, in_bytes: bool = False
) -> Iterator[Callable[[int, int | None], object] | None]:
    """Draw from this thread alone, so that workers can be forked. Quick work shows nothing."""
    if not sys.stderr.isatty():
        yield None
        return
    with ExitStack() as drawn:

        @cache
        def started() -> Callable[..., object]:
            from rich import progress
            from rich.console import Console

            count = progress.DownloadColumn() if in_bytes else progress.MofNCompleteColumn()
            columns = (doing, progress.BarColumn(), count, progress.TimeRemainingColumn())
            console = Console(stderr=True)
            bar = progress.Progress(*columns, console=console, auto_refresh=False, transient=True)
            return partial(drawn.enter_context(bar).update, bar.add_task("", total=None))

        yield lambda done, total: started()(completed=done, total=total, refresh=True)
