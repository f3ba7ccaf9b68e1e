"""Build chunks on a Dask cluster. Results come in order."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Generator, Iterable
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any

from sgprov.change.preparing.chunks import Built, Chunk, build
from sgprov.change.workers import SAFE_TO_REPEAT, Advance
from sgprov.errors import InputError, SgprovError, import_extra
from sgprov.ingest.sources.files import in_hand
from sgprov.ingest.sources.source import Candidate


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


def build_on_cluster(
    chunks: Iterable[Chunk], client: Any, advance: Advance
) -> Generator[Built, None, None]:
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
        raise SgprovError(f"{cause}; {SAFE_TO_REPEAT}") from error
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
            else source._replace(
                documents=tuple(tuple(map(moved, s)) for s in source.documents),
                beside=tuple(map(moved, source.beside)),
            )
            for source in chunk.sources
        ]
    )
