"""One state of a summary, with whatever has been decoded of it so far. No answer is kept."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from sgprov.compress.runset import RunSet, rank
from sgprov.queries.results import Gap
from sgprov.queries.snapshot.columns import Columns
from sgprov.queries.snapshot.graph import Joiner, SummaryGraph
from sgprov.store.state import State, StoredBlock
from sgprov.summarize.memory import no_collection

_Index = TypeVar("_Index")


class Snapshot:
    def __init__(self, state: State) -> None:
        self.state = state
        self.doubts: list[Gap] = []  # the gaps that the current question's conditions have met
        self.remarks: list[str] = []  # what its asker should know about the names in it
        self._names: dict[int, list[str]] = {}
        self._indexes: dict[Callable[[Snapshot], Any], Any] = {}

    @cached_property
    def _joiner(self) -> Joiner:
        return Joiner(self.state)

    @cached_property
    def runs(self) -> RunSet:
        return self._joiner.padded(self.state.runs) if self.state.is_whole else self.state.runs

    def padded(self, runs: RunSet) -> RunSet:
        """Return the runs that exist among these, in the form that combines fastest."""
        return (self._joiner.padded(runs) if self.state.is_whole else runs) & self.runs

    @cached_property
    def graph(self) -> SummaryGraph:
        with no_collection():
            return SummaryGraph(self.state, self._joiner)

    @cached_property
    def columns(self) -> Columns:
        return Columns(self.state, self._joiner)

    def index(self, build: Callable[[Snapshot], _Index]) -> _Index:
        """Return `build(self)`, which is worked out once."""
        if build not in self._indexes:
            self._indexes[build] = build(self)
        found: _Index = self._indexes[build]
        return found

    def names_in(self, block: StoredBlock) -> list[str]:
        if block.id not in self._names:
            with self.state.decoding():
                self._names[block.id] = block.names()
        return self._names[block.id]

    @cached_property
    def _block_runs(self) -> list[tuple[StoredBlock, RunSet]]:
        return [(block, self.state.runs_of(block)) for block in self.state.whole()]

    def namer(self, runs: RunSet) -> Callable[[int], str]:
        """Return a function that names these runs, and still works after the transaction."""
        loaded = [
            (block.first, own, self.names_in(block))
            for block, own in self._block_runs
            if block.id in self._names or own & runs
        ]
        firsts = [first for first, _, _ in loaded]

        def name(number: int) -> str:
            _, own, names = loaded[bisect_right(firsts, number) - 1]
            return names[rank(own, number)]

        return name
