"""One state of a summary, with whatever has been decoded of it so far. No answer is kept."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

from sgprov.compress.runset import RunSet, rank
from sgprov.errors import UnknownNameError
from sgprov.model.memory import no_collection
from sgprov.queries.snapshot.columns import Columns, RunColumns
from sgprov.queries.snapshot.graph import DOWN, UP, MembersNeededError, SummaryGraph
from sgprov.queries.snapshot.joiner import Joiner
from sgprov.queries.snapshot.selection import Selection
from sgprov.store.ledger import read_projects
from sgprov.store.state import State, StoredBlock

_Index = TypeVar("_Index")
_Answer = TypeVar("_Answer")
Question: TypeAlias = Callable[["Snapshot", RunSet], _Answer]


class Snapshot:
    """With `only`, its graph and columns hold just those runs."""

    def __init__(self, state: State, only: RunSet | None = None) -> None:
        self.state = state
        self.only = only
        self.selection = Selection(state.runs)  # that of the current question
        self._narrowed: Snapshot | None = None
        self._some_columns: tuple[tuple[int, ...], Columns] | None = None
        self._names: dict[int, list[str]] = {}
        self._indexes: dict[Callable[[Snapshot], Any], Any] = {}

    @cached_property
    def _joiner(self) -> Joiner:
        return Joiner(self.state)

    @cached_property
    def runs(self) -> RunSet:
        return self._joiner.padded(self.state.runs) if self.state.is_whole else self.state.runs

    @cached_property
    def projects(self) -> dict[str, RunSet]:
        """The runs of each project. Plain documents have none, unless they were given one."""
        return read_projects(self.state)

    def projects_among(self, runs: RunSet) -> dict[str, RunSet]:
        """Split some runs by their project, the commonest first."""
        kept = [(name, mine) for name, own in self.projects.items() if (mine := own & runs)]
        return dict(sorted(kept, key=lambda pair: (-len(pair[1]), pair[0])))

    def padded(self, runs: RunSet) -> RunSet:
        """Return the runs that exist among these, in the form that combines fastest."""
        return (self._joiner.padded(runs) if self.state.is_whole else runs) & self.runs

    @cached_property
    def graph(self) -> SummaryGraph:
        with no_collection():
            return SummaryGraph(self.state, self._joiner, self.only)

    @cached_property
    def columns(self) -> Columns:
        return Columns(self.state, self._joiner, self.only)

    def columns_of(self, runs: RunSet) -> Columns:
        """Return columns that hold these runs, and perhaps others."""
        blocks = tuple(block.id for block in self.state.holding(runs))
        if len(blocks) == len(self.state.holding(self.only)) or self.columns.is_open:
            return self.columns
        if self._some_columns is None or self._some_columns[0] != blocks:
            self._some_columns = blocks, Columns(self.state, self._joiner, runs)
        return self._some_columns[1]

    @cached_property
    def outline(self) -> Snapshot:
        """The summary with classes for members, if it has wide runs."""
        with self.state.decoding():
            is_wide = any(block.has_outline for block in self.state.whole())
        return _Outline(self.state, UP) if is_wide else self

    def facing(self, direction: str) -> Snapshot:
        """Return the snapshot on which to walk in a direction. Its members may be others."""
        return self

    def on_classes(self, direction: str) -> Snapshot:
        """Return the outline for a direction, or raise `MembersNeededError` if there is none."""
        if self.outline is self or self.only is not None:
            raise MembersNeededError
        return self._sharing(self.outline).facing(direction)

    def narrowed(self, runs: RunSet) -> Snapshot:
        """Return a snapshot that has the members of these runs, and perhaps of others."""
        if self.outline is self or "graph" in vars(self) or runs == self.runs:
            return self
        if self._narrowed is None or self._narrowed.only != runs:
            self._narrowed = Snapshot(self.state, runs)
            self._narrowed.outline = self.outline
        return self._sharing(self._narrowed)

    def _sharing(self, other: Snapshot) -> Snapshot:
        other.selection = self.selection
        return other

    def by_class(self, runs: RunSet, question: Question[_Answer]) -> _Answer:
        """Answer on classes, unless the question turns out to be about single nodes."""
        with suppress(MembersNeededError):
            return question(self._sharing(self.outline), runs)
        return self.by_member(runs, question)

    def by_member(self, runs: RunSet, question: Question[_Answer]) -> _Answer:
        """Answer on the members of some runs. Only the whole summary can call a name unknown."""
        if (narrowed := self.narrowed(runs)) is not self:
            with suppress(UnknownNameError):
                return question(narrowed, runs)
        return question(self, runs)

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


class _Outline(Snapshot):
    def __init__(self, state: State, direction: str) -> None:
        super().__init__(state)
        self._direction = direction

    @cached_property
    def _mirror(self) -> Snapshot:
        return _Outline(self.state, DOWN if self._direction == UP else UP)

    def columns_of(self, runs: RunSet) -> Columns:
        return self.columns

    def facing(self, direction: str) -> Snapshot:
        return self if direction == self._direction else self._sharing(self._mirror)

    @cached_property
    def graph(self) -> SummaryGraph:
        with no_collection():
            return SummaryGraph(self.state, self._joiner, by_class=self._direction)

    @cached_property
    def columns(self) -> Columns:
        return RunColumns(self.state, self._joiner)

    @cached_property
    def outline(self) -> Snapshot:
        return self
