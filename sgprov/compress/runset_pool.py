"""The run sets of one block on disk: each distinct set once, as intervals or as a bitmap."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from itertools import islice
from typing import Any

from bitarray import bitarray

from sgprov.compress.runset import RunSet, from_bits, intervals
from sgprov.compress.streams import Streams, unpack

_INTERVAL = struct.Struct("<HHH")  # first, count, stride
_BITMAP, _INTERVALS = b"\0", b"\1"


class PoolWriter:
    """Numbers the distinct sets of the `width` runs from `first` on."""

    def __init__(self, first: int, width: int) -> None:
        self._first = first
        self._width = width
        self._streams = Streams()
        self._known: dict[tuple[int, ...], int] = {}

    def add(self, runs: Sequence[int]) -> int:
        """Return the number of this set in the pool."""
        key = tuple(runs)
        number = self._known.get(key)
        if number is None:
            bits = bitarray(self._width)
            bits[[run - self._first for run in runs] if self._first else runs] = 1
            number = self._known[key] = self.add_bits(bits)
        return number

    def add_bits(self, bits: bitarray) -> int:
        """Likewise, for a set that is given as a bit for each position."""
        return self._streams.add(self._encode(bits))

    def _encode(self, bits: bitarray) -> bytes:
        # zstd shrinks a bitmap several times over, and intervals hardly at all.
        most = max(bits.nbytes // (8 * _INTERVAL.size), int(bits.nbytes > _INTERVAL.size))
        found = list(islice(intervals(from_bits(0, bits)), most + 1))
        if len(found) > most:
            return _BITMAP + bits.tobytes()
        return _INTERVALS + b"".join(_INTERVAL.pack(r.start, len(r), r.step) for r in found)

    def pack(self, header: Any) -> bytes:
        return self._streams.pack(header)


class Pool(dict[int, RunSet]):
    """The sets of a packed pool by number, decoded on demand. Position 0 is run `first`."""

    def __init__(self, packed: bytes, first: int, width: int) -> None:
        self.header, self._streams = unpack(packed)
        self.first = first
        self.width = width

    def __missing__(self, number: int) -> RunSet:
        runs = self[number] = from_bits(self.first, self.bits(number))
        return runs

    def bits(self, number: int) -> bitarray:
        """Decode one set afresh, as a bit for each position."""
        stream = self._streams[number]
        if stream[:1] == _BITMAP:
            bits = bitarray()
            bits.frombytes(stream[1:])
            del bits[self.width :]
        elif len(stream) % _INTERVAL.size == 1:
            bits = bitarray(self.width)
            for first, count, stride in _INTERVAL.iter_unpack(stream[1:]):
                bits[first : first + count * stride : stride] = 1
        else:
            raise ValueError("a run set is neither a bitmap nor intervals")
        if len(bits) != self.width:
            raise ValueError("a run set has the wrong length")
        return bits
