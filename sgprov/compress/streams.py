"""Bytes on disk: many short streams and a JSON header, in one zstd frame."""

from __future__ import annotations

import json
from itertools import accumulate
from typing import Any

import zstandard

# A frame may claim this much, and no more, so that a small hostile file cannot fill the memory.
_FREE_BYTES = 1 << 16
_MAX_RATIO = 256


class Streams:
    """Collects byte strings, each distinct one once."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = {}

    def add(self, stream: bytes) -> int:
        """Return the number under which `unpack` will give the stream back."""
        return self._numbers.setdefault(stream, len(self._numbers))

    def pack(self, header: Any) -> bytes:
        """Compress the header and the streams.

        zstd keeps one entropy table for each of its blocks, so streams with alphabets of like size
        are put together, and each such class starts a block.
        """
        streams = list(self._numbers)
        classes = [_alphabet_class(stream) for stream in streams]
        head = json.dumps(
            [header, [len(stream) for stream in streams], classes],
            ensure_ascii=False,
            separators=(",", ":"),
        ).encode(errors="surrogatepass")
        grouped: dict[int, list[bytes]] = {}
        for number, stream in zip(classes, streams, strict=True):
            grouped.setdefault(number, []).append(stream)
        pieces = [head + b"\n", *(b"".join(grouped[number]) for number in sorted(grouped))]
        size = sum(map(len, pieces))
        compressor = zstandard.ZstdCompressor(_level(size), write_checksum=True).compressobj(size)
        packed = bytearray()
        for piece in pieces:
            packed += compressor.compress(piece)
            if len(piece) > 256:
                packed += compressor.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)
        packed += compressor.flush()
        return bytes(packed).ljust((size - _FREE_BYTES) // _MAX_RATIO + 1, b"\0")


def _alphabet_class(stream: bytes) -> int:
    return (len(set(stream[:2048])) - 1).bit_length() if len(stream) >= 24 else 0


def _level(size: int) -> int:
    """Small blocks are soon rewritten and large ones are slow to squeeze."""
    return 6 if size < 1 << 14 else 15 if size < 1 << 21 else 9


def unpack(packed: bytes) -> tuple[Any, list[bytes]]:
    """Return the header and the streams that `Streams.pack` wrote."""
    try:
        size = zstandard.frame_content_size(packed)
        if not 0 <= size <= _FREE_BYTES + _MAX_RATIO * len(packed):
            raise ValueError(f"{len(packed)} compressed bytes claim to hold {size}")
        data = zstandard.ZstdDecompressor().decompress(packed)
    except zstandard.ZstdError as error:
        raise ValueError(str(error)) from error
    end = data.index(b"\n")
    header, lengths, classes = json.loads(data[:end].decode(errors="surrogatepass"))
    order = sorted(range(len(lengths)), key=classes.__getitem__)
    starts = list(accumulate((lengths[number] for number in order), initial=end + 1))
    if starts[-1] != len(data) or min(lengths, default=0) < 0:
        raise ValueError("the streams do not add up")
    streams = [b""] * len(lengths)
    for index, number in enumerate(order):
        streams[number] = data[starts[index] : starts[index + 1]]
    return header, streams
