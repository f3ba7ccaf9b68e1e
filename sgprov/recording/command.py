"""Record one command as a run. It gets this process's streams and signals."""

from __future__ import annotations

import os
import re
import shlex
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import takewhile
from typing import Any

from sgprov.recording.run import record
from sgprov.recording.step import CommandFailedError
from sgprov.recording.warning import warn

_INTERPRETER = re.compile(r"(?:python|pypy|Rscript|bash|sh|perl|ruby|node|julia)[\d.]*")
_INLINE = re.compile(r"-[a-z]*c|-e")  # an option that the program's text follows
_PASSED_ON = ("SIGINT", "SIGQUIT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2")
_FROM_KEYBOARD = ("SIGINT", "SIGQUIT")
_NOT_FOUND, _NOT_EXECUTABLE = 127, 126  # as a shell has them


def run_command(
    summary: str,
    command: Sequence[str],
    inputs: Sequence[str],
    outputs: Sequence[str],
    parameters: Mapping[str, Any],
    name: str | None,
    workflow: str | None,
) -> int:
    """Return its exit code, or the negative of the signal that ended it."""
    name, line, code = name or step_name(command), shlex.join(command), 0
    recording = record(summary, workflow=workflow or name, parameters=parameters)
    recording._command, recording._has_more_steps = line, False
    with (
        suppress(CommandFailedError),
        recording as run,
        run.step(name, inputs=inputs, outputs=outputs, command=line) as step,
    ):
        code, error = _execute(command)
        step._exit_code = code if code >= 0 else None
        if code:
            raise CommandFailedError(error)
    return code


def step_name(command: Sequence[str]) -> str:
    """
    >>> [step_name(each.split()) for each in ("python3 -u bin/clean.py", "/bin/sort a", "sh -c ls")]
    ['clean', 'sort', 'sh']
    """
    program = os.path.basename(command[0])
    options = list(takewhile(lambda word: word.startswith("-"), command[1:]))
    has_script = len(command) > len(options) + 1 and not any(map(_INLINE.fullmatch, options))
    if _INTERPRETER.fullmatch(program) and has_script:
        program = os.path.basename(command[len(options) + 1])
        if "-m" in options:
            return program
    return os.path.splitext(program)[0] or "command"


def _execute(command: Sequence[str]) -> tuple[int, str]:
    started: list[subprocess.Popen[bytes]] = []
    with _passing_signals(started) as early:
        try:
            started.append(subprocess.Popen(command, close_fds=False))
        except OSError as error:
            warn(cause := f"{command[0]}: {error.strerror}")
            return _NOT_FOUND if isinstance(error, FileNotFoundError) else _NOT_EXECUTABLE, cause
        for number in early:
            started[0].send_signal(number)
        code = started[0].wait()
    return code, f"ended by signal {-code}" if code < 0 else f"exit code {code}"


@contextmanager
def _passing_signals(started: list[subprocess.Popen[bytes]]) -> Iterator[list[int]]:
    """Yield the signals that came before the command had started. One that is ignored stays so."""
    early: list[int] = []

    def pass_on(number: int, frame: object) -> None:
        if not started:
            early.append(number)
        elif not (signal.Signals(number).name in _FROM_KEYBOARD and _is_in_foreground()):
            started[0].send_signal(number)

    numbers = [getattr(signal, name) for name in _PASSED_ON if hasattr(signal, name)]
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, pass_on) for number in heeded}
    try:
        yield early
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _is_in_foreground() -> bool:
    """A terminal sends what is typed to all processes of its foreground, the command among them."""
    if not hasattr(os, "tcgetpgrp"):
        return True
    try:
        with open("/dev/tty", "rb", buffering=0) as terminal:
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return False
