"""The list of a history's shared parts: its segments of changes, and its patches."""

from __future__ import annotations

from hashlib import blake2b
from itertools import chain, pairwise
from typing import NamedTuple, TypeAlias

from sgprov.compress.streams import Streams, unpack
from sgprov.store.rows import SHARED_MARK

MOST_RUNS = 1024  # the most run numbers that a history spans, which bounds what damage can cost

# The texts that one slot has in the lanes of one group. Cell 0 is the place, and cell 1 slot 0.
ColumnKey: TypeAlias = tuple[int, int]


class Segment(NamedTuple):
    """A part with the changes of the positions from `start` up to the next segment's."""

    name: str
    start: int
    size: int  # the number of its changes
    columns: frozenset[ColumnKey]


class Patch(NamedTuple):
    """A part with the files of one run, as they differ from those at the position `base`."""

    name: str
    base: int | None


class Contents(NamedTuple):
    """`segments` are in order, and `patches` are by position."""

    segments: list[Segment]
    patches: dict[int, Patch]

    def names(self) -> list[str]:
        names = [each.name for each in self.segments] + [own.name for own in self.patches.values()]
        return list(dict.fromkeys(names))

    def as_part(self) -> bytes:
        segments = [
            [name, start, size, list(chain.from_iterable(sorted(columns)))]
            for name, start, size, columns in self.segments
        ]
        patches = [
            [name, position, 0 if base is None else position - base]
            for position, (name, base) in sorted(self.patches.items())
        ]
        return Streams().pack({"segments": segments, "patches": patches})

    @classmethod
    def read(cls, part: bytes, width: int) -> Contents:
        header, _ = unpack(part)
        segments = [
            Segment(
                str(name), int(start), int(size), frozenset(zip(*[iter(keys)] * 2, strict=True))
            )
            for name, start, size, keys in header["segments"]
        ]
        patches = {
            int(position): Patch(str(name), position - back if back else None)
            for name, position, back in header["patches"]
        }
        starts = [-1, *(segment.start for segment in segments), width]
        if width > MOST_RUNS or any(start >= later for start, later in pairwise(starts)):
            raise ValueError("the segments of a history are out of order")
        for position, (_, base) in patches.items():
            if not 0 <= position < width or not (
                base is None or (base in patches and base < position)
            ):
                raise ValueError("a patch has no base")
        return cls(segments, patches)


def shared_name(part: bytes) -> str:
    return SHARED_MARK + blake2b(part, digest_size=8).hexdigest()
