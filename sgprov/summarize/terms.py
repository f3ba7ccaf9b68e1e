"""The few terms that blocks in memory, blocks on disk and their readers all use."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum
from typing import NamedTuple

from sgprov.model.kinds import EdgeMode
from sgprov.model.statements import Shape

MAX_RUNS = 8192  # the most run numbers that a block spans
MAX_ROWS = 250_000  # a block takes no further run once it has this many rows

# Counts the changes to what is derived from a run. A summary with a lower one can be upgraded.
RULES_REVISION = 3

# Layers: what a document said, what its reader derived from that, the block's own rows, and notes.
WRITTEN, DERIVED, OWN, NOTED = range(4)
NODE_ROW = "@node"  # one for each node: its identifier in three parts, then its facts
SCOPE_ROW = "@scope"  # one for each scope: its kind, format, path or id, then its prefixes
RUN_ROW = "@run"  # the facts of the run
OPENING, NAMESPACE, LOCAL_PART = 1, 2, 3  # slots of a node row

SCOPE_FORMAT, SCOPE_PATH = 1, 2  # slots of a scope row

# How the names of plans, and of content that is known only by its hash, start.
PLAN_NAME = "plan:"
CONTENT_NAME = "content:"
CONTENTS_SHOWN, NOTHING_SHOWN = "(file contents)", "(no value)"  # what the screen calls plumbing
SHARED_INPUT = "input"  # the name of what several steps read at different ports

# A mark gives a member a further port, kind or name, or a dataset its namespace. Or it says that
# the record has a gap there.
PORT_MARK = "port "
KIND_MARK = "kind "
ALIAS_MARK = "alias "
GAP_MARK = "gap "
NAMESPACE_MARK = "namespace "


class Fact(StrEnum):
    """What the row of a node or of a run holds, by the name of its slot. Queries ask for these."""

    # Of both.
    START = "start"
    END = "end"
    DURATION = "duration"
    OUTCOME = "outcome"
    # Of a run.
    WORKFLOW = "workflow"
    TIMELESS = "timeless"
    WHOLE_STATE = "whole"
    # Of a node. `sgprov.model.run_node` says what each means.
    IDENTIFIER = "@id"  # its full IRI, which the first slots of its row spell
    CACHE_KEY = "cache"
    COMMAND = "command"
    ERROR = "error"
    LOGGED_STATUS = "word"
    PINNED = "pinned"
    MANNER = "manner"
    TARGET = "target"
    CONTENT = "content"
    FILE = "file"
    PLACE = "place"
    VERSION = "version"
    COLUMNS = "columns"
    LOCAL = "local"
    LISTS_FILES = "lists"


class Supernode(NamedTuple):
    """Nodes of one kind with one key. Until it is stored, `name` is only what it would like."""

    kind: str
    key: str
    name: str

    @property
    def identity(self) -> tuple[str, str]:
        return self.kind, self.key


class LinkKey(NamedTuple):
    """An edge between two members, from effect to cause."""

    source: int
    relation: str
    target: int
    mode: EdgeMode


class MarkKey(NamedTuple):
    member: int
    word: str


class RunInfo(NamedTuple):
    name: str
    digest: bytes
    size: int
    notes: str = ""  # as `Run.notes_digest` gives it


# A member is the first, second, ... node of a supernode in a run. Blocks and walks hold millions
# as keys, so each is one integer. Only these functions know how supernode and ordinal share it.
_ORDINAL_BITS = 32

# Bound methods of integers cost half of what a function written in Python does.
supernode_of: Callable[[int], int] = _ORDINAL_BITS.__rrshift__
ordinal_of: Callable[[int], int] = ((1 << _ORDINAL_BITS) - 1).__and__


def member_of(supernode: int, ordinal: int = 0) -> int:
    return supernode << _ORDINAL_BITS | ordinal


def members_of(supernode: int, ordinals: Iterable[int]) -> Iterator[int]:
    return map((supernode << _ORDINAL_BITS).__or__, ordinals)


def unnumbered(name: str) -> str:
    """Leave out the number that tells a supernode from its namesakes.

    >>> unnumbered("orders~2")
    'orders'
    """
    return re.sub(r"~\d+\Z", "", name)


def is_plumbing(name: str) -> bool:
    """Tell whether a node only stands for a hash, or for the absence of a value.

    >>> [is_plumbing(name) for name in ("content:hash", "ex:None", "trim/out")]
    [True, True, False]
    """
    return name.startswith(CONTENT_NAME) or (name.endswith(":None") and "/" not in name)


def is_of_node(shape: Shape, layer: int) -> bool:
    """Tell whether statements are the block's own rows of nodes."""
    return shape.type == NODE_ROW and layer == OWN


def is_of_run(shape: Shape, layer: int) -> bool:
    return shape.type == RUN_ROW and layer == OWN
