"""A run that is being recorded, and its steps."""

from __future__ import annotations

import inspect
import os
import re
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from itertools import count
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar, cast

from sgprov.errors import QueryError
from sgprov.model.places import without_password
from sgprov.recording.journal import BEGIN, END, RUN, Entry, Journal
from sgprov.recording.warning import warn

if TYPE_CHECKING:
    from sgprov.recording.keeper import Keeper

PathLike: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = PathLike | Iterable[PathLike]
_Function = TypeVar("_Function", bound=Callable[..., Any])
_LONGEST_ERROR = 2000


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
        self._parameters = _plain_values(parameters)
        self._command: str | None = shlex.join(sys.orig_argv) if script != "-c" else None
        self._numbers = count()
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
        self._has_begun, journal = True, Journal.begin(self._summary, self.name)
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
            journal.append(_ending(error))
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
        own = _plain_values(parameters)
        return RecordedStep(self, name, _listed(inputs), _listed(outputs), own, command)

    def _append(self, entry: Entry, is_end: bool = False) -> None:
        if (own := self._open) is None:
            warn(f"a step outside the `with` of run {self.name} is not recorded")
            return
        own[0].append(entry)
        if is_end:
            own[1].step_ended()


class RecordedStep:
    """One execution of a step. As a decorator, it records one for each call."""

    def __init__(
        self,
        run: Recording,
        name: str,
        inputs: list[str],
        outputs: list[str],
        parameters: dict[str, Any],
        command: str | None,
    ) -> None:
        self._run, self._name, self._declared = run, name, (inputs, outputs)
        self._parameters, self._command = parameters, command
        self._key = ""
        self._outputs: list[str] = []
        self._later_inputs: list[Entry] = []
        self._metrics: dict[str, Any] = {}
        self._exit_code: int | None = None

    def input(self, path: PathLike) -> None:
        """Declare one more input, which is hashed now."""
        self._later_inputs += self._described([os.path.abspath(path)], "input")

    def output(self, path: PathLike) -> None:
        """Declare one more output, which is hashed when the step ends."""
        self._outputs.append(os.path.abspath(path))

    def metric(self, name: str, value: Any) -> None:
        """Record a result, which is then the field `STEP@NAME`. A later value takes its place."""
        self._metrics |= _plain_values({name: value})

    def __enter__(self) -> Self:
        inputs, outputs = (list(map(os.path.abspath, each)) for each in self._declared)
        self._key = f"{os.getpid()}.{next(self._run._numbers)}"
        self._outputs[:0] = outputs
        about: Entry = {"name": self._name, "parameters": self._parameters}
        about |= {"command": self._command and without_password(str(self._command))}
        about |= {"inputs": self._described(inputs, "input")}
        self._run._append({"is": BEGIN, "step": self._key, "time": time.time_ns(), **about})
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        entry = _ending(error) | {"step": self._key, "exit_code": self._exit_code}
        outputs = self._described(self._outputs, "output" if entry["outcome"] == "ok" else None)
        entry |= {"inputs": self._later_inputs, "outputs": outputs, "metrics": self._metrics}
        self._outputs, self._later_inputs, self._metrics = [], [], {}
        self._run._append(entry, is_end=True)

    def _described(self, paths: list[str], side: str | None) -> list[Entry]:
        """With a `side`, a file that is missing is told of."""
        if not paths:
            return []
        from sgprov.recording.files import described

        files = [described(path) for path in dict.fromkeys(paths)]
        for file in files if side else ():
            if file.get("missing"):
                warn(f"the {side} {file['path']} of step {self._name} is missing")
        return files

    def __call__(self, function: _Function) -> _Function:
        def fresh() -> RecordedStep:
            return RecordedStep(
                self._run, self._name, *self._declared, self._parameters, self._command
            )

        @wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            with fresh():
                return function(*arguments, **options)

        @wraps(function)
        async def wait(*arguments: Any, **options: Any) -> Any:
            with fresh():
                return await function(*arguments, **options)

        @wraps(function)
        def generate(*arguments: Any, **options: Any) -> Any:
            with fresh():
                return (yield from function(*arguments, **options))

        if inspect.isgeneratorfunction(function):
            return cast(_Function, generate)
        return cast(_Function, wait if inspect.iscoroutinefunction(function) else call)


def _ending(error: BaseException | None) -> Entry:
    """`sys.exit(0)` is no failure, and nor is a generator that is left early."""
    is_exit = isinstance(error, SystemExit) and error.code in (0, None)
    is_ok = error is None or is_exit or isinstance(error, GeneratorExit)
    text = None if is_ok else _spelled(error)[:_LONGEST_ERROR]
    outcome = "ok" if is_ok else "failed"
    return {"is": END, "time": time.time_ns(), "outcome": outcome, "error": text}


def _spelled(error: BaseException | None) -> str:
    if isinstance(error, CommandFailedError):
        return str(error)
    import traceback

    return "".join(traceback.format_exception_only(error)).strip()


class CommandFailedError(Exception):
    """Its text is recorded as it is."""


def _listed(paths: Paths) -> list[str]:
    is_one = isinstance(paths, str | os.PathLike)
    return [os.fsdecode(each) for each in cast(Iterable[PathLike], [paths] if is_one else paths)]


def _plain_values(values: Mapping[str, Any] | None, lead: str = "") -> dict[str, Any]:
    """Return a copy that JSON can hold, with dotted names for what is nested."""
    found: dict[str, Any] = {}
    for name, value in (values or {}).items():
        if isinstance(value, Mapping) and value:
            found |= _plain_values(value, f"{lead}{name}.")
        else:
            found[f"{lead}{name}"] = _plain(value)
    return found


def _plain(value: Any) -> Any:
    """Arrays and their scalars have `tolist`."""
    try:
        value = value.tolist() if hasattr(value, "tolist") else value
        if value is None or type(value) in (str, int, float, bool):
            return value
        if isinstance(value, list | tuple):
            return [_plain(each) for each in value]
        if isinstance(value, Mapping):
            return {str(key): _plain(each) for key, each in value.items()}
        return str(value)
    except Exception:
        return f"<{type(value).__name__}>"
