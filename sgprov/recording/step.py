"""A step of a recorded run. Each time that it is entered is an execution of its own."""

from __future__ import annotations

import inspect
import os
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import Enum
from functools import wraps
from itertools import count
from pathlib import PurePath
from types import TracebackType
from typing import Any, NamedTuple, Self, TypeVar, cast

from sgprov.errors import QueryError
from sgprov.recording import files
from sgprov.recording.journal import BEGIN, END, Entry
from sgprov.recording.values import plain_values
from sgprov.recording.warning import warn

_Function = TypeVar("_Function", bound=Callable[..., Any])
_LONGEST_ERROR = 2000
_numbers = count()


class CommandFailedError(Exception):
    """Its text is recorded as it is."""


class Declared(NamedTuple):
    name: str
    inputs: list[str]
    outputs: list[str]
    parameters: dict[str, Any]
    command: str | None


@dataclass(eq=False)
class _Execution:
    """`outputs` has the state of each at the start, where that is known."""

    key: str = ""
    outputs: dict[str, list[str] | None] = field(default_factory=dict)
    later_inputs: list[Entry] = field(default_factory=list)
    metrics: dict[str, Any] = field(default_factory=dict)


_entered: ContextVar[tuple[_Execution, ...]] = ContextVar("entered", default=())


class RecordedStep:
    """A step, for a `with` or as a decorator. Its methods are about the execution at hand."""

    def __init__(self, append: Callable[[Entry], None], declared: Declared) -> None:
        self._append, self._declared = append, declared
        self._at_work: list[_Execution] = []
        self._exit_code: int | None = None

    def input(self, path: str | os.PathLike[str]) -> None:
        """Declare one more input, which is hashed now."""
        self._at_hand().later_inputs.append(self._input(os.path.abspath(path)))

    def output(self, path: str | os.PathLike[str]) -> None:
        """Declare one more output, which is hashed when the step ends."""
        self._at_hand().outputs.setdefault(os.path.abspath(path))

    def metric(self, name: str, value: Any) -> None:
        """Record a result, which is then the field `STEP@NAME`. A later value takes its place."""
        self._at_hand().metrics.update(plain_values({name: value}))

    def _at_hand(self) -> _Execution:
        """That is this thread's or task's, or else the only one."""
        at_work = self._at_work[:]
        own = [each for each in _entered.get() if each in at_work][-1:] or at_work
        if len(own) == 1:
            return own[0]
        warn(f"step {self._declared.name} is not at work here, so that is not recorded")
        return _Execution()

    def __enter__(self) -> Self:
        self._begin(None)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._end(self._at_hand(), error)

    def _begin(self, arguments: object) -> _Execution:
        name, inputs, outputs, parameters, command = self._declared
        states = {path: files.state_of(path) for path in map(os.path.abspath, outputs)}
        execution = _Execution(f"{os.getpid()}.{next(_numbers)}", states)
        read = [self._input(path) for path in dict.fromkeys(map(os.path.abspath, inputs))]
        entry: Entry = {"is": BEGIN, "step": execution.key, "name": name, "inputs": read}
        entry["work"] = str(hash(ascii((self._declared, arguments))))  # a retry has the same
        entry |= {"parameters": parameters, "command": command, "time": time.time_ns()}
        self._append(entry)
        self._at_work.append(execution)
        _entered.set((*_entered.get(), execution))
        return execution

    def _end(self, execution: _Execution, error: BaseException | None) -> None:
        entry = ending(error) | {"step": execution.key, "exit_code": self._exit_code}
        _entered.set(tuple(each for each in _entered.get() if each is not execution))
        if execution in self._at_work:
            self._at_work.remove(execution)
        is_ok = entry["outcome"] == "ok"
        entry["outputs"] = [self._output(*each, is_ok) for each in execution.outputs.items()]
        self._append(entry | {"inputs": execution.later_inputs, "metrics": execution.metrics})

    def _input(self, path: str) -> Entry:
        if (file := files.described(path)).get("missing"):
            warn(f"the input {path} of step {self._declared.name} is missing")
        return file

    def _output(self, path: str, before: list[str] | None, is_expected: bool) -> Entry:
        file = files.described(path)
        if before is not None and files.state_of(path) == before:
            file["untouched"] = True
        if is_expected and (file.get("missing") or file.get("untouched")):
            fault = "is missing" if file.get("missing") else "is as it was before the step"
            warn(f"the output {path} of step {self._declared.name} {fault}")
        return file

    @contextmanager
    def _calling(self, arguments: tuple[Any, ...], options: Mapping[str, Any]) -> Iterator[None]:
        """The arguments are not recorded. They only tell a retry from other work."""
        execution = self._begin([*map(_mark, arguments), *map(_mark, sorted(options.items()))])
        try:
            yield
        except BaseException as error:
            self._end(execution, error)
            raise
        self._end(execution, None)

    def __call__(self, function: _Function) -> _Function:
        @wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            with self._calling(arguments, options):
                return function(*arguments, **options)

        @wraps(function)
        async def wait(*arguments: Any, **options: Any) -> Any:
            with self._calling(arguments, options):
                return await function(*arguments, **options)

        @wraps(function)
        def generate(*arguments: Any, **options: Any) -> Any:
            with self._calling(arguments, options):
                return (yield from function(*arguments, **options))

        if inspect.isasyncgenfunction(function):
            raise QueryError("a step cannot decorate an async generator; put `with` in its body")
        if inspect.isgeneratorfunction(function):
            return cast(_Function, generate)
        return cast(_Function, wait if inspect.iscoroutinefunction(function) else call)


def _mark(argument: object) -> int:
    """What is not a plain value may have changed, so it counts as new each time."""
    return hash(repr(argument)) if _is_plain(argument) else next(_numbers)


def _is_plain(value: object) -> bool:
    if type(value) is tuple:
        return all(map(_is_plain, value))
    return isinstance(value, str | bytes | int | float | PurePath | Enum | None)


def ending(error: BaseException | None) -> Entry:
    """`sys.exit(0)` is no failure, and nor is a generator that is left early."""
    is_exit = isinstance(error, SystemExit) and error.code in (0, None)
    if error is None or is_exit or isinstance(error, GeneratorExit):
        return {"is": END, "time": time.time_ns(), "outcome": "ok", "error": None}
    is_plain = isinstance(error, CommandFailedError)
    text = str(error) if is_plain else "".join(traceback.format_exception_only(error)).strip()
    return {"is": END, "time": time.time_ns(), "outcome": "failed", "error": text[:_LONGEST_ERROR]}
