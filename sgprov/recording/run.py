"""A run that is being recorded."""

from __future__ import annotations

import os
import re
import shlex
import sys
import time
from collections.abc import Iterable, Mapping
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self, TypeAlias, cast

from sgprov.errors import QueryError
from sgprov.model.places import without_password
from sgprov.recording.journal import END, RUN, Entry, Journal
from sgprov.recording.step import Declared, RecordedStep, ending
from sgprov.recording.values import plain_values
from sgprov.recording.warning import warn

if TYPE_CHECKING:
    from sgprov.recording.keeper import Keeper

PathLike: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = PathLike | Iterable[PathLike]


def record(
    summary: PathLike, *, workflow: str | None = None, parameters: Mapping[str, Any] | None = None
) -> Recording:
    """Record one run into a summary, which is created if need be. Use it in a `with`.

    `workflow` names what is run, by default after the script. Every step counts as having read the
    run's `parameters`. Trouble with the summary gives a warning, and never an exception.
    """
    return Recording(summary, workflow, parameters)


class Recording:
    """A run that is being recorded. `name` is what the summary calls it."""

    def __init__(
        self, summary: PathLike, workflow: str | None, parameters: Mapping[str, Any] | None
    ) -> None:
        script = os.path.splitext(os.path.basename(sys.argv[0] if sys.argv else ""))[0]
        self._summary = os.path.abspath(summary)
        self._workflow = str(workflow or script.lstrip("-") or "python")
        self._parameters = plain_values(parameters)
        self._command: str | None = shlex.join(sys.orig_argv) if script != "-c" else None
        self._has_more_steps = True  # otherwise the end of the run will store the last at once
        self._open: tuple[Journal, Keeper] | None = None
        self._has_begun = False
        stem = re.sub(r"[^\w.-]+", "-", self._workflow)[:60].strip(".-") or "run"
        stamp = time.strftime("%Y-%m-%dT%H%M%S", time.gmtime())
        self.name = f"{stem}-{stamp}-{os.urandom(4).hex()}"

    def __enter__(self) -> Self:
        from sgprov.recording import git
        from sgprov.recording.keeper import Keeper

        if self._has_begun:
            raise QueryError("a recording is one run; call sgprov.record again for the next")
        self._has_begun, journal = True, Journal.begin(self._summary)
        about: Entry = {
            "name": self.name,
            "workflow": self._workflow,
            "parameters": self._parameters,
        }
        about |= {"command": without_password(self._command or "") or None, **git.state()}
        journal.append({"is": RUN, "time": time.time_ns(), **about})
        self._open = journal, Keeper(self._summary, journal)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        assert self._open is not None
        (journal, keeper), self._open = self._open, None
        if keeper.is_own:
            journal.append(ending(error))
            keeper.finish()

    def step(
        self,
        name: str,
        *,
        inputs: Paths = (),
        outputs: Paths = (),
        parameters: Mapping[str, Any] | None = None,
        command: str | None = None,
    ) -> RecordedStep:
        """Return a step, for a `with` or as a decorator. It may run in any thread.

        Its `inputs` are hashed when it starts, and its `outputs` when it ends.
        """
        if not (isinstance(name, str) and name):
            raise QueryError(f"a step needs a name, not {name!r}")
        own, line = plain_values(parameters), command and without_password(str(command))
        return RecordedStep(
            self._append, Declared(name, _listed(inputs), _listed(outputs), own, line)
        )

    def _append(self, entry: Entry) -> None:
        if (own := self._open) is None:
            warn(f"a step outside the `with` of run {self.name} is not recorded")
            return
        own[0].append(entry)
        if entry["is"] == END and self._has_more_steps:
            own[1].step_ended()


def _listed(paths: Paths) -> list[str]:
    is_one = isinstance(paths, str | os.PathLike)
    return [os.fsdecode(each) for each in cast(Iterable[PathLike], [paths] if is_one else paths)]
