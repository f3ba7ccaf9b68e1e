"""How a run differs from the one before it, where it has the same graph and only other values.

A revision is worked out from a small part of each run. The rules that made the last run's graph are
then not applied again. That is sound because they find nothing to do in either part, and because
whatever else they could look at is ruled out: shared paths by the engine, and shared contents when
the revision is applied.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple, TypeAlias

from sgprov.model.kinds import EdgeMode
from sgprov.model.statements import TEXT, Shape, Texts
from sgprov.summarize.block import Block
from sgprov.summarize.terms import (
    GAP_MARK,
    LOCAL_PART,
    NAMESPACE,
    Fact,
    is_of_node,
    is_of_run,
    supernode_of,
)

Identifier: TypeAlias = tuple[str, str]  # a namespace and a local part


class Row(NamedTuple):
    """A statement that names its nodes by their identifiers, so that it means the same anywhere."""

    shape: Shape
    layer: int
    place: int
    nodes: tuple[Identifier, ...]
    texts: Texts


class Revision(NamedTuple):
    """`about` is the new run's own row."""

    removed: list[Row]
    added: list[Row]
    about: tuple[Shape, Texts]

    def contents(self) -> tuple[set[str], set[Identifier]]:
        """Return the hashes that nodes lose or gain, and those nodes."""
        before, after = (
            {
                (row.nodes[0], row.texts[slot])
                for row in rows
                if is_of_node(row.shape, row.layer)
                for slot in row.shape.by_name.get(Fact.CONTENT, ())
            }
            for rows in (self.removed, self.added)
        )
        return {text for _, text in before ^ after}, {node for node, _ in before ^ after}


def revision_between(before: Block, after: Block) -> Revision | None:
    """Compare two blocks of one run each. Return None if they differ in more than values."""
    old, new = _Part(before), _Part(after)
    if not (old.is_plain and new.is_plain) or old.graph != new.graph or new.about is None:
        return None
    removed, added = old.rows - new.rows, new.rows - old.rows
    return Revision(list(removed.elements()), list(added.elements()), new.about)


class _Part:
    def __init__(self, block: Block) -> None:
        named = {
            members[0]: (texts[NAMESPACE], texts[LOCAL_PART])
            for key, group in block.groups.items()
            if is_of_node(key.shape, key.layer)
            for members, texts in zip(group.members, group.rows, strict=True)
        }
        self.graph = (
            {named[member]: block.supernodes[supernode_of(member)] for member in block.members},
            {(named[link.source], link.relation, named[link.target]) for link in block.links},
            {(named[mark.member], mark.word) for mark in block.marks},
        )
        self.is_plain = (
            len(set(named.values())) == len(named)
            and all(link.mode == EdgeMode.RECORDED for link in block.links)
            and not any(mark.word.startswith(GAP_MARK) for mark in block.marks)
            and all(m >= 0 for own in block.groups.values() for row in own.members for m in row)
        )
        self.about: tuple[Shape, Texts] | None = None
        self.rows: Counter[Row] = Counter()
        for key, group in block.groups.items() if self.is_plain else ():
            if is_of_run(key.shape, key.layer):
                self.about = key.shape, group.rows[0]
            elif key.shape.type != TEXT:
                nodes = (tuple(map(named.__getitem__, members)) for members in group.members)
                self.rows.update(Row(*key, *own) for own in zip(nodes, group.rows, strict=True))
