"""A process that does a server's slow work, so that no request waits for the interpreter's lock.

It reads calls from a pipe, and ends when that closes, even if the server was killed.
"""

from __future__ import annotations

import os
import pickle
import signal
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, suppress
from typing import Any

from sgprov.errors import SgprovError, SummaryError
from sgprov.live.recorder import Recorder
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.store.file import Store

_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import _work; _work(sys.argv[1])"
_NO_RUNS = "<!DOCTYPE html><title>sgprov</title><p>No run has been received yet.</p>"


class Helper:
    """For one thread at a time. A process that has died is started again by the next call."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._process: subprocess.Popen[bytes] | None = None

    def record(self, lines: list[bytes]) -> list[str]:
        return list(self._call("record", lines))

    def report(self) -> str:
        return str(self._call("report"))

    def _call(self, *call: Any) -> Any:
        try:
            if self._process is None:
                command = [sys.executable, "-c", _START, self._path, *sys.path]
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
                )
            assert self._process.stdin and self._process.stdout
            pickle.dump(call, self._process.stdin)
            self._process.stdin.flush()
            answer = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            self.close()
            raise SummaryError(f"the process that works on {self._path} has died") from error
        if isinstance(answer, SgprovError):
            raise answer
        return answer

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            with suppress(OSError), process:
                pass


def _work(path: str) -> None:
    """The server alone answers signals: it may have more to hand over before it stops."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    recorder = Recorder(path)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            name, *arguments = pickle.load(sys.stdin.buffer)
            try:
                answer: Any = (
                    _report(path) if name == "report" else _record(recorder, path, *arguments)
                )
            except SgprovError as error:
                answer = error
            except OSError as error:
                answer = SummaryError(f"{error.filename or path}: {error.strerror}")
            pickle.dump(answer, sys.stdout.buffer)
            sys.stdout.flush()


def _record(recorder: Recorder, path: str, lines: list[bytes]) -> list[str]:
    """An event that cannot be added is set aside, so that it does not hold up the others."""
    try:
        return recorder.record(lines)
    except (SummaryError, MemoryError, OSError):
        raise
    except Exception as error:
        if not lines:
            raise
        if half := len(lines) // 2:
            return _record(recorder, path, lines[:half]) + _record(recorder, path, lines[half:])
        with open(aside := path + "-refused.jsonl", "ab") as stream:
            stream.write(lines[0] + b"\n")
            stream.flush()
            os.fsync(stream.fileno())
        return [f"an event could not be added ({error!r}); it is in {aside}"]


def _report(path: str) -> str:
    """Work on a copy, for no event can be added to a summary while it is being read."""
    from sgprov.render.report import report

    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # the font library's complaints
    with tempfile.TemporaryDirectory(prefix="sgprov-") as folder:
        copy = os.path.join(folder, os.path.basename(path))
        with closing(Store(path)) as store, closing(sqlite3.connect(copy)) as target:
            store.copy_to(target)
        with closing(Store(copy)) as store, store.reading() as state:
            return report(Snapshot(state), state.runs, None, False) if state.runs else _NO_RUNS
