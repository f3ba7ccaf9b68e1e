"""What all results share: a display in notebooks, a run set, and rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar, overload

from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.model.answers import Doubted
from sgprov.model.values import Scalar

_Row = TypeVar("_Row")
Cell: TypeAlias = Scalar | tuple[Scalar, ...]  # no value is None, and several are a tuple


class Displayed:
    __slots__ = ()

    _as_html: ClassVar[Callable[[Any], str]]

    def _repr_html_(self) -> str:
        return Displayed._as_html(self)


def display_with(as_html: Callable[[Any], str]) -> None:
    """Say how results answer Jupyter. Drawing lies above queries, so it is handed in."""
    Displayed._as_html = as_html


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Rows(Doubted, Displayed, Sequence[_Row], Generic[_Row]):
    """An immutable sequence of rows. `runs` are the runs that the question was put to."""

    _type: type[_Row]
    _rows: Sequence[_Row]
    runs: RunSet = NO_RUNS
    _headings: tuple[str, ...] = ()  # the keys of each row's mapping, if it has one

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[_Row]:
        return iter(self._rows)

    @overload
    def __getitem__(self, index: int) -> _Row: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[_Row, ...]: ...
    def __getitem__(self, index: int | slice) -> _Row | tuple[_Row, ...]:
        return tuple(self._rows[index]) if isinstance(index, slice) else self._rows[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        more = f", ... {len(self) - 10:,} more" if len(self) > 10 else ""
        return f"Rows([{', '.join(map(repr, self[:10]))}{more}])"


class Lazy(Sequence[_Row]):
    """Rows that are made when they are looked at, from what is already in memory."""

    def __init__(self, keys: Sequence[Any], make: Callable[[Any], _Row]) -> None:
        self._keys = keys
        self._make = make

    def __len__(self) -> int:
        return len(self._keys)

    def __iter__(self) -> Iterator[_Row]:
        return map(self._make, self._keys)

    def __getitem__(self, index: Any) -> Any:
        keys = self._keys[index]
        return list(map(self._make, keys)) if isinstance(index, slice) else self._make(keys)
