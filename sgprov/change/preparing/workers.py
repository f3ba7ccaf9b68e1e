"""Build chunks here, in other processes, or on a Dask cluster. Results come in order."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, suppress
from itertools import chain, islice
from typing import Any, TypeAlias

from sgprov.change.preparing.chunks import Built, Chunk, build
from sgprov.errors import InputError, SgprovError, import_extra
from sgprov.ingest.sources.files import in_hand
from sgprov.ingest.sources.find import Candidate

Advance: TypeAlias = Callable[[int], object]
Results: TypeAlias = Generator[Built, None, None]
_ADVICE = "the runs added so far are safe, and repeating the command goes on from there"


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def build_locally(chunks: Iterable[Chunk], jobs: int, advance: Advance) -> Results:
    """Give each chunk a process and a pipe of its own, so that a death is always noticed."""
    waiting = iter(chunks)
    first = list(islice(waiting, min(jobs, 2)))
    waiting = chain(first, waiting)
    if len(first) < 2:
        del first
        yield from (build(chunk, advance) for chunk in waiting)
        return
    from multiprocessing.connection import wait

    tasks: deque[_Task] = deque()
    try:
        while True:
            running = [task for task in tasks if task.result is None]
            room = min(jobs - len(running), 4 * jobs - len(tasks))
            for chunk in islice(waiting, room):
                tasks.append(_Task(chunk))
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


class _Task:
    def __init__(self, chunk: Chunk) -> None:
        self.chunk = chunk
        self.result: Built | None = None
        self.retried = False
        self.done = 0
        self._start()

    def _start(self) -> None:
        import multiprocessing

        can_fork = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if can_fork else "spawn")
        self.pipe, theirs = context.Pipe(duplex=False)
        self.process = context.Process(
            target=_work, args=(self.chunk, theirs, self.pipe), daemon=True
        )
        self.process.start()
        theirs.close()

    def listen(self, advance: Advance) -> None:
        try:
            message = self.pipe.recv()
        except (EOFError, OSError):
            self.stop()
            if self.retried:
                cause = "a worker process died twice, perhaps for lack of memory (try --jobs 1)"
                raise SgprovError(f"{cause}; {_ADVICE}") from None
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


def _work(chunk: Chunk, pipe: Any, other_end: Any) -> None:
    """The parent alone answers Ctrl-C. If it dies, the next message fails and ends the worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    other_end.close()
    with suppress(BrokenPipeError):
        try:
            pipe.send(build(chunk, pipe.send))
        except Exception as error:  # the parent raises it
            pipe.send(error)


def connect(scheduler: Any, cleanup: ExitStack) -> Any:
    """Return a Dask client: the caller's, or a new one for an address."""
    if not isinstance(scheduler, str):
        return scheduler
    distributed = import_extra("distributed", "cluster", "a scheduler")
    try:
        return cleanup.enter_context(
            distributed.Client(scheduler, timeout=10, set_as_default=False)
        )
    except (OSError, ValueError) as error:
        raise SgprovError(f"no Dask scheduler answers at {scheduler}: {error}") from error


def build_on_cluster(chunks: Iterable[Chunk], client: Any, advance: Advance) -> Results:
    """Dask gives the chunk of a worker that dies to another."""
    waiting = iter(chunks)
    futures: deque[Any] = deque()
    try:
        while True:
            room = max(2 * sum(client.nthreads().values()), 2) - len(futures)
            for chunk in islice(waiting, max(room, 0)):
                futures.append(client.submit(_Job(_portable(chunk)), pure=False))
            if not futures:
                return
            built = _result_of(futures.popleft())
            advance(built.sources)
            yield built
    finally:
        with suppress(Exception):  # the cluster may be gone
            client.cancel(list(futures))


class _Job:
    """Keeps Dask from searching the chunk's tuples for tasks."""

    def __init__(self, chunk: Chunk) -> None:
        self.chunk = chunk

    def __call__(self) -> Built:
        return build(self.chunk)


def _result_of(future: Any) -> Built:
    try:
        built: Built = future.result()
    except Exception as error:  # Dask has no one base for what it raises
        cause = f"the cluster failed ({type(error).__name__}: {str(error)[:200]})"
        raise SgprovError(f"{cause}; {_ADVICE}") from error
    return built


def _portable(chunk: Chunk) -> Chunk:
    def moved(candidate: Candidate) -> Candidate:
        file = in_hand(candidate.file)
        return Candidate(
            file._replace(path=file.path and os.path.abspath(file.path)), candidate.path
        )

    return chunk._replace(
        sources=[
            source
            if isinstance(source, InputError)
            else source._replace(documents=tuple(tuple(map(moved, s)) for s in source.documents))
            for source in chunk.sources
        ]
    )
