"""A member is the first, second, ... node of a supernode in a run.

Blocks and walks hold millions of members as keys, so each is one integer. Only this module knows
how the supernode and the ordinal share it.

>>> member = member_of(7, 2)
>>> supernode_of(member), ordinal_of(member)
(7, 2)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

_ORDINAL_BITS = 32

# Bound methods of integers cost half of what a function written in Python does.
supernode_of: Callable[[int], int] = _ORDINAL_BITS.__rrshift__
ordinal_of: Callable[[int], int] = ((1 << _ORDINAL_BITS) - 1).__and__


def member_of(supernode: int, ordinal: int = 0) -> int:
    return supernode << _ORDINAL_BITS | ordinal


def members_of(supernode: int, ordinals: Iterable[int]) -> Iterator[int]:
    return map((supernode << _ORDINAL_BITS).__or__, ordinals)
