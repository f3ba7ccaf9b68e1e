"""Run jobs here or in other processes. Results come in order."""

from __future__ import annotations

import os
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import Any, Generic, TypeAlias, TypeVar

from sgprov.errors import QueryError, SgprovError

_Result = TypeVar("_Result")
Advance: TypeAlias = Callable[[int], object]  # hears how much more has been done
Job: TypeAlias = Callable[[Advance], _Result]  # it can be pickled, and gives no number and no None
Progress: TypeAlias = Callable[[int, int | None], object]  # hears what is done, and the total
SAFE_TO_REPEAT = "the runs in the summary are safe, and repeating the command goes on from there"


def unheard(count: int) -> None:
    """The `Advance` of a job whose progress nobody follows."""


def counting(progress: Progress | None, total: int | None) -> Advance:
    """Add up what jobs report, for a caller who wants to hear the sum."""
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress is not None:
            progress(done, total)

    return advance


def process_count(jobs: int | None) -> int:
    """Return the number that a user asked for, or for None one to a core."""
    if jobs is not None and jobs < 1:
        raise QueryError(f"the number of jobs must be 1 or more, not {jobs}")
    return jobs or core_count()


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_jobs(
    jobs: Iterable[Job[_Result]], processes: int, advance: Advance
) -> Generator[_Result, None, None]:
    """Give each job a process and a pipe of its own, so that a death is always noticed."""
    waiting = iter(jobs)
    first = list(islice(waiting, min(processes, 2)))
    waiting = chain(first, waiting)
    if len(first) < 2:
        del first
        yield from (job(advance) for job in waiting)
        return
    from multiprocessing.connection import wait

    tasks: deque[_Task[_Result]] = deque()
    try:
        while True:
            running = [task for task in tasks if task.result is None]
            room = min(processes - len(running), 4 * processes - len(tasks))
            for job in islice(waiting, room):
                tasks.append(_Task(job))
                running.append(tasks[-1])
            if not tasks:
                return
            if (result := tasks[0].result) is not None:
                tasks.popleft()
                yield result
                continue
            ready = wait([task.pipe for task in running])
            for task in running:
                if task.pipe in ready:
                    task.listen(advance)
    finally:
        for task in tasks:
            task.stop()


def beside(job: Job[_Result], is_wanted: Callable[[], bool], processes: int) -> _Result | None:
    """Run a job if it is wanted. If another process is cheap, start it before that is known."""
    if processes < 2 or not _can_fork():
        return job(unheard) if is_wanted() else None
    task = _Task(job)
    try:
        if not is_wanted():
            return None
        while task.result is None:
            task.listen(unheard)
        return task.result
    finally:
        task.stop()


def _can_fork() -> bool:
    return sys.platform == "linux" and threading.active_count() == 1


class _Task(Generic[_Result]):
    def __init__(self, job: Job[_Result]) -> None:
        self.job = job
        self.result: _Result | None = None
        self.retried = False
        self.done = 0
        self._start()

    def _start(self) -> None:
        import multiprocessing

        context: Any = multiprocessing.get_context("fork" if _can_fork() else "spawn")
        self.pipe, theirs = context.Pipe(duplex=False)
        self.process = context.Process(
            target=_work, args=(self.job, theirs, self.pipe), daemon=True
        )
        with _interrupts_held():
            self.process.start()
        theirs.close()

    def listen(self, advance: Advance) -> None:
        try:
            message = self.pipe.recv()
        except (EOFError, OSError):
            self.stop()
            if self.retried:
                cause = "a worker process died twice, perhaps for lack of memory (try --jobs 1)"
                raise SgprovError(f"{cause}; {SAFE_TO_REPEAT}") from None
            advance(-self.done)
            self.retried, self.done = True, 0
            self._start()
            return
        if isinstance(message, int):
            self.done += message
            advance(message)
        elif isinstance(message, Exception):
            raise message
        else:
            self.result = message
            self.stop()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker inherits the mask, so Ctrl-C cannot reach it before it has learnt to ignore that."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _work(job: Job[Any], pipe: Any, other_end: Any) -> None:
    """The parent alone answers Ctrl-C. If it dies, the next message fails and ends the worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    other_end.close()
    with suppress(BrokenPipeError):
        try:
            pipe.send(job(pipe.send))
        except Exception as error:  # the parent raises it
            error.add_note(traceback.format_exc())
            pipe.send(error)
