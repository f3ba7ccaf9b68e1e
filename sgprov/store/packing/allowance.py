"""How much a part may claim to hold for its size, which bounds what a forged file can cost."""

from __future__ import annotations

CELLS_PER_BYTE = 1024
ELEMENT_CELLS = 16  # what a member, link, mark or lane counts for
ROW_CELLS = 4  # what a row counts for, beside its slots


def allowance(packed_size: int) -> int:
    """Return how many cells a part of this size may claim."""
    return (1 << 16) + CELLS_PER_BYTE * packed_size


def padded(part: bytes, cells: int) -> bytes:
    """Lengthen a part that is so regular that a reader would take it for a bomb."""
    return part.ljust((cells - allowance(0)) // CELLS_PER_BYTE + 1, b"\0")
