"""The few terms that blocks in memory, blocks on disk and their readers all use."""

from __future__ import annotations

from typing import NamedTuple

MAX_RUNS = 8192  # the most run numbers that a block spans
MAX_ROWS = 250_000  # a block takes no further run once it has this many rows

# Counts the changes to what is derived from a run. A summary with a lower one can be upgraded.
RULES_REVISION = 2

# How lineage treats an edge.
RECORDED = 0
SHADOWED = 1  # recorded, and followed only --as-recorded
ADDED = 2  # inferred, and not followed --as-recorded
INTERNAL = 3  # no edge of the graph: the source is a step of the target
PART_OF = "partOf"
RECORDED_MODES = frozenset({RECORDED, SHADOWED})

# Layers: what a document said, what its reader derived from that, and the block's own rows.
WRITTEN, DERIVED, OWN = range(3)
NODE_ROW = "@node"  # one for each node: its identifier in three parts, then its facts
SCOPE_ROW = "@scope"  # one for each scope: its kind, format, path or id, then its prefixes
RUN_ROW = "@run"  # the start, end and duration of the run
OPENING, NAMESPACE, LOCAL_PART = 1, 2, 3  # slots of a node row

# How the names of plans, and of content that is known only by its hash, start.
PLAN_NAME = "plan:"
CONTENT_NAME = "content:"

# A mark gives a member another port or another kind than its supernode has.
PORT_MARK = "port "
KIND_MARK = "kind "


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
    mode: int


class MarkKey(NamedTuple):
    member: int
    word: str


class RunInfo(NamedTuple):
    name: str
    digest: bytes
    size: int
