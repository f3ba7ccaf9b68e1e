"""What all the methods of a summary share: the file, and what has been decoded of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Self, TypeAlias, TypeVar

from sgprov.compress.runset import RunSet
from sgprov.queries.selectors.runs import Runs, select
from sgprov.queries.snapshot.snapshot import Question, Snapshot
from sgprov.store.file import Store
from sgprov.store.state import State

_T = TypeVar("_T")
Texts: TypeAlias = str | Iterable[str] | None


def listed(texts: Texts) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts or ())


class Base:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._snapshot: Snapshot | None = None

    def close(self) -> None:
        """Let go of the file. Results stay usable."""
        self._store.close()
        self._snapshot = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Summary {self._store.path!r}>"

    @contextmanager
    def _reading(self, runs: Runs | None, where: str | None) -> Iterator[tuple[Snapshot, RunSet]]:
        with self._store.reading() as state:
            yield self._selected(state, runs, where)

    def _selected(
        self, state: State, runs: Runs | None, where: str | None
    ) -> tuple[Snapshot, RunSet]:
        if self._snapshot is None or self._snapshot.state is not state:
            self._snapshot = Snapshot(state)
        snapshot = self._snapshot
        snapshot.doubts, snapshot.remarks, snapshot.focus = [], [], None
        chosen = select(snapshot, runs, where)
        snapshot.focus = None if runs is None and where is None else chosen
        return snapshot, chosen

    def _salvaging(
        self, runs: Runs | None, where: str | None, work: Callable[[State, RunSet], _T]
    ) -> _T:
        """Do some work on the selected runs, or on what can be saved of them."""
        runs = list(runs) if isinstance(runs, Iterator) else runs  # it may be read twice
        return self._store.salvaging(
            lambda state: work(state, self._selected(state, runs, where)[1])
        )

    def _by_class(self, runs: Runs | None, where: str | None, question: Question[_T]) -> _T:
        """Put a question that treats the like nodes of a run alike."""
        with self._reading(runs, where) as (snapshot, chosen):
            return snapshot.by_class(chosen, question)

    def _by_member(self, runs: Runs | None, where: str | None, question: Question[_T]) -> _T:
        """Put a question that looks at the selected runs alone."""
        with self._reading(runs, where) as (snapshot, chosen):
            return snapshot.by_member(chosen, question)
