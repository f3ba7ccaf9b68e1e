"""What all results share: a display in notebooks, a run set, and rows."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import getitem
from typing import Any, ClassVar, Generic, NamedTuple, TypeAlias, TypeVar, overload

from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.model.answers import Doubted
from sgprov.model.values import Scalar

_Row = TypeVar("_Row")
Cell: TypeAlias = Scalar | tuple[Scalar, ...]  # no value is None, and several are a tuple


class Renderers(NamedTuple):
    """How results become HTML and tables. That lies above queries, so it is handed in."""

    html: Callable[[Any], str]
    records: Callable[[Any], list[dict[str, Any]]]
    pandas: Callable[[Any], Any]
    arrow: Callable[[Any], Any]


class Displayed:
    __slots__ = ()

    _render: ClassVar[Renderers]

    def _repr_html_(self) -> str:
        return self._render.html(self)


def display_with(renderers: Renderers) -> None:
    Displayed._render = renderers


def _is_for_a_frame() -> bool:
    """Tell whether pandas or polars is reading rows.

    Both take any sequence item by item, before they look for Arrow. So they are handed flat rows,
    with the columns and types that Arrow would have.
    """
    return str(sys._getframe(2).f_globals.get("__name__")).startswith(("pandas.", "polars."))


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Rows(Doubted, Displayed, Sequence[_Row], Generic[_Row]):
    """An immutable sequence of rows. `runs` are the runs that the question was put to."""

    _type: type[_Row]
    _rows: Sequence[_Row]
    runs: RunSet = NO_RUNS
    _headings: tuple[str, ...] = ()  # the keys of each row's mapping, if it has one
    _records: list[Any] = field(default_factory=list, init=False)  # once a frame has asked

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[_Row]:
        return iter(self._flat() if _is_for_a_frame() else self._rows)

    def _flat(self) -> list[Any]:
        if not self._records:
            self._records.extend(self._render.records(self))
        return self._records

    def to_pandas(self) -> Any:
        """Return a `pandas.DataFrame` with the columns of CSV, and real numbers and times."""
        return self._render.pandas(self)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Hand the same columns to whatever reads Arrow. Needs the extra `tables`."""
        return self._render.arrow(self).__arrow_c_stream__(requested_schema)

    @overload
    def __getitem__(self, index: int) -> _Row: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[_Row, ...]: ...
    def __getitem__(self, index: int | slice) -> _Row | tuple[_Row, ...]:
        rows = self._flat() if _is_for_a_frame() else self._rows
        return tuple(rows[index]) if isinstance(index, slice) else rows[index]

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

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


class Deferred(Generic[_Row]):
    """A value that is worked out when it is called for, or when it is pickled."""

    def __init__(self, work: Callable[[], _Row]) -> None:
        self._work = work

    def __call__(self) -> _Row:
        return self._work()

    def __reduce__(self) -> tuple[Any, ...]:
        return Deferred, (partial(getitem, [self()], 0),)


class Fields(Mapping[str, Cell]):
    """The values of a row, by their fields. Unlike a `MappingProxyType`, it can be copied."""

    __slots__ = ("_cells",)

    def __init__(self, cells: dict[str, Cell]) -> None:
        self._cells = cells

    def __getitem__(self, key: str) -> Cell:
        return self._cells[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells)

    def __len__(self) -> int:
        return len(self._cells)

    def __repr__(self) -> str:
        return repr(self._cells)

    def copy(self) -> dict[str, Cell]:
        return dict(self._cells)
