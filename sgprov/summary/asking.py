"""What all the methods of a summary share: the file, and what has been decoded of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Self, TypeAlias, TypeVar

from sgprov.compress.runset import RunSet
from sgprov.queries.selectors.runs import Runs, select
from sgprov.queries.snapshot.snapshot import Question, Snapshot
from sgprov.store.file import Store
from sgprov.store.state import State

_T = TypeVar("_T")
OneOrMore: TypeAlias = str | Iterable[str] | None


def listed(texts: OneOrMore) -> list[str]:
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

    def _ask(self, runs: Runs | None, where: str | None, question: Question[_T]) -> _T:
        """Put a question to the selected runs. Its result keeps the selection's gaps and notes."""
        with self._store.reading() as state:
            return self._answer(state, runs, where, question)

    def _answer(
        self, state: State, runs: Runs | None, where: str | None, question: Question[_T]
    ) -> _T:
        if self._snapshot is None or self._snapshot.state is not state:
            self._snapshot = Snapshot(state)
        selection = select(self._snapshot, runs, where)
        result = question(self._snapshot, selection.runs)
        return selection.kept_in(result) if hasattr(result, "gaps") else result

    def _salvaging(
        self, runs: Runs | None, where: str | None, work: Callable[[State, RunSet], _T]
    ) -> _T:
        """Do some work on the selected runs, or on what can be saved of them."""
        runs = list(runs) if isinstance(runs, Iterator) else runs  # it may be read twice
        return self._store.salvaging(
            lambda state: self._answer(state, runs, where, lambda _, chosen: work(state, chosen))
        )

    def _by_class(self, runs: Runs | None, where: str | None, question: Question[_T]) -> _T:
        """Put a question that treats the like nodes of a run alike."""
        return self._ask(runs, where, lambda snapshot, chosen: snapshot.by_class(chosen, question))

    def _by_member(self, runs: Runs | None, where: str | None, question: Question[_T]) -> _T:
        """Put a question that looks at the selected runs alone."""
        return self._ask(runs, where, lambda snapshot, chosen: snapshot.by_member(chosen, question))
