"""What the readers of engines' own records share.

Such a reader has two halves. `gather` looks at a working directory, and says which files make each
run. `derive` turns those files' texts into PROV records. The texts are what a summary keeps, so an
upgrade can derive everything again. `identify` and `compare` tell one run from another.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from hashlib import blake2b
from itertools import islice
from typing import Any, NamedTuple, Protocol, TypeAlias

from sgprov.errors import InputError
from sgprov.model.builder import RunBuilder

Files: TypeAlias = Mapping[str, str]  # texts, by their paths in the working directory
Facts: TypeAlias = Mapping[str, str]

_MOST_LEAVES = 2000
_ENDING = re.compile(r"\.([A-Za-z]\w{0,9})(?:\.(?:gz|bz2|xz|zst))?\Z")


class Tree(Protocol):
    """A working directory, on disk or in an archive. Paths in it are relative, with slashes."""

    @property
    def disk(self) -> str | None:
        """Its path, if it is on disk."""

    def names(self, folder: str) -> list[str]:
        """List a folder, or nothing if it is none."""

    def files_below(self, folder: str) -> Iterator[str]: ...

    def size(self, path: str) -> int | None:
        """Return the size of a file, or None if there is none."""

    def data(self, path: str) -> bytes: ...

    def text(self, path: str) -> str: ...


@dataclass(slots=True)
class Gathered:
    """One run: its `paths` in the tree, texts `made` from elsewhere, and `facts` beside them.

    `originals` are the files of the tree that those texts were made from, if it has them. `ties`
    are what the tree shows of the run's project, beyond what its own files do.
    """

    name: str
    paths: list[str]
    made: dict[str, str] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    is_stale: bool = False
    originals: list[str] = field(default_factory=list)
    ties: list[str] = field(default_factory=list)


class Record(NamedTuple):
    """All that a summary keeps of one run of an engine."""

    files: Files
    facts: Facts
    is_stale: bool


class Identity(NamedTuple):
    """What a record says of itself. `sgprov.model.projects.Sighting` explains the fields."""

    invocation: str = ""
    home: str = ""
    start: str = ""
    ties: Sequence[str] = ()


class Likeness(Enum):
    """How a record that is offered stands to one that the summary has."""

    SAME = auto()
    GREW = auto()  # the same run, whose own log or events went on
    BEHIND = auto()  # the same run, and nothing new of it
    CHANGED = auto()  # the same run, but the rest of the record has changed since
    OTHER = auto()


class Changes(NamedTuple):
    """The paths in which a later record differs from an earlier one."""

    lost: set[str]
    gained: set[str]
    altered: set[str]

    @classmethod
    def between(cls, earlier: Files, later: Files) -> Changes:
        altered = {path for path in earlier.keys() & later.keys() if earlier[path] != later[path]}
        return cls(earlier.keys() - later.keys(), later.keys() - earlier.keys(), altered)


class Engine(NamedTuple):
    """`gather` also hears whether to read the tree's history. `own` names what is not searched."""

    format: str
    gather: Callable[[Tree, bool], Iterator[Gathered | InputError]]
    derive: Callable[[Files, Facts, RunBuilder], None]
    own: Callable[[Tree], Sequence[str]]
    identify: Callable[[Record], Identity]
    compare: Callable[[Record, Record], Likeness]  # the stored one, and the offered one
    overwrites: bool = True  # whether each run's record takes the place of the one before


def tie(*texts: str) -> str:
    """Hash something that only the runs of one project have."""
    return blake2b(ascii(texts).encode(), digest_size=8).hexdigest()


def parsed(text: str, path: str) -> Any:
    try:
        return json.loads(text.removeprefix("\ufeff"))
    except json.JSONDecodeError as error:
        raise InputError(f"invalid JSON: {error.msg}", path, error.lineno) from error
    except (RecursionError, ValueError):
        raise InputError("nested too deeply, or with too long a number", path) from None


def leaves(name: str, value: Any) -> list[tuple[str, Any]]:
    """Flatten mappings into dotted names.

    >>> leaves("a", {"b": 1, "c": {"d": [2]}})
    [('a.b', 1), ('a.c.d', [2])]
    """

    def below(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
        if isinstance(value, dict) and value and depth < 12:
            for key, inner in value.items():
                yield from below(f"{name}.{key}" if name else str(key), inner, depth + 1)
        else:
            yield name, value

    return list(islice(below(name, value, 0), _MOST_LEAVES))


def port_of(path: str, side: str) -> str:
    """Engines that do not name their ports get one for each kind of file.

    >>> port_of("data/a.fq.gz", "in"), port_of("index", "out")
    ('fq_in', 'out')
    """
    ending = _ENDING.search(path)
    return f"{ending[1]}_{side}" if ending else side
