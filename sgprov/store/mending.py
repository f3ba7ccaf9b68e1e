"""Put one wrong byte right, from nothing but the CRC-32 that it breaks.

A CRC is linear, so the difference between the right checksum and the wrong one depends only on the
error and on how far it lies from the end. Any one bit of up to 512 MB gives a difference of its
own. Whole bytes do not, and heavier damage can look like either, so a caller must check each
suggestion.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from functools import cache

_STRIDE = 256  # bytes that one step of the search covers
_ALL = 0xFFFFFFFF


def corrections(difference: int, size: int) -> Iterator[tuple[int, int]]:
    """Yield each place, and what to XOR there, that would explain a difference of checksums.

    >>> right, wrong = b"provenance" * 99, b"provenance" * 98 + b"provenanse"
    >>> next(corrections(zlib.crc32(right) ^ zlib.crc32(wrong), len(wrong))), ord("c") ^ ord("s")
    ((988, 16), 16)
    """
    near, back = _near_the_end(), _stride_back()
    for skipped in range(0, size, _STRIDE):
        if found := near.get(difference):
            distance, error = found
            if skipped + distance < size:
                yield size - 1 - skipped - distance, error
        difference = (
            back[0][difference & 255]
            ^ back[1][difference >> 8 & 255]
            ^ back[2][difference >> 16 & 255]
            ^ back[3][difference >> 24]
        )


@cache
def _table() -> list[int]:
    """The difference that each error makes in the last byte."""
    return [zlib.crc32(bytes([error]), _ALL) ^ _ALL for error in range(256)]


@cache
def _near_the_end() -> dict[int, tuple[int, int]]:
    table, found = _table(), {}
    for error in range(1, 256):
        difference = table[error]
        for distance in range(_STRIDE):
            found[difference] = distance, error
            difference = table[difference & 255] ^ difference >> 8
    return found


@cache
def _stride_back() -> list[list[int]]:
    """For each byte of a difference, what it was a stride earlier."""
    table = _table()
    by_top = {entry >> 24: index for index, entry in enumerate(table)}
    tables = [[0] for _ in range(4)]
    for bit in range(32):
        difference = 1 << bit
        for _ in range(_STRIDE):
            index = by_top[difference >> 24]
            difference = (difference ^ table[index]) << 8 & _ALL | index
        tables[bit // 8] += [each ^ difference for each in tables[bit // 8]]
    return tables
