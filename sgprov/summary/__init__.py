"""The library's front door: a path comes in, and a `Summary` goes out. Start here.

Every method only delegates. `asking` holds the open file, and `changes`, `files`, `questions` and
`analysis` each hold a group of methods. Some packages are slow to load, such as those that change a
summary or write the report, so the methods that need them import them.
"""

from __future__ import annotations

import os
from typing import Literal

from sgprov.errors import DamagedError, QueryError
from sgprov.queries.results import Renderers, display_with
from sgprov.render.frames import as_arrow, as_pandas, as_records
from sgprov.render.notebook import as_html
from sgprov.store.file import ForgedError, Store
from sgprov.summary.analysis import Analysis
from sgprov.summary.changes import ChangingMethods
from sgprov.summary.files import FileQuestions
from sgprov.summary.questions import Questions

display_with(Renderers(as_html, as_records, as_pandas, as_arrow))


class Summary(ChangingMethods, FileQuestions, Questions, Analysis):
    """An open summary file. Get one from `sgprov.open`; threads may share it.

    Each command is a method. `runs` is RUNS as text, a number, or numbers such as a `RunSet`, and
    `where` is a CONDITION. An option that a command can repeat takes a string or several. Every
    call sees one consistent state of the file: the latest.
    """


def open(path: str | os.PathLike[str], mode: Literal["r", "a"] = "r") -> Summary:
    """Open a summary to read it ("r"), or to change it too ("a"), which makes it if need be.

    >>> with sgprov.open(tmp_path / "new.sgprov", "a") as new:
    ...     report = new.add({"entity": {"ex:a": {}}}, name="first")
    ...     [row.name for row in new.runs()]
    ['first']
    """
    if mode not in ("r", "a"):
        raise QueryError(f'mode must be "r" or "a", not {mode!r}')
    store = Store(os.fspath(path), writable=mode == "a")
    try:
        if mode == "a":
            store.create()
        try:
            with store.reading():
                pass
        except DamagedError as error:  # each call says so, but for those that can salvage it
            if isinstance(error, ForgedError):
                raise
        return Summary(store)
    except BaseException:
        store.close()
        raise
