"""Read gzip, xz and zstd, each told by its first bytes."""

from __future__ import annotations

import gzip
import io
import lzma
import zlib
from typing import IO, Any

import zstandard

DECOMPRESSION_ERRORS = (EOFError, gzip.BadGzipFile, lzma.LZMAError, zlib.error, zstandard.ZstdError)

_GZIP, _XZ = b"\x1f\x8b", b"\xfd7zXZ\0"
_ZSTD = (
    b"\x28\xb5\x2f\xfd",
    *(bytes([0x50 + n]) + b"\x2a\x4d\x18" for n in range(16)),
)  # skippable
COMPRESSED = (_GZIP, _XZ, *_ZSTD)  # how such a file starts


class _ZstdStream(io.RawIOBase):
    """Reads every frame, and unlike zstandard's own reader notices a truncated one."""

    def __init__(self, source: IO[bytes]) -> None:
        self._source = source
        self._frame: Any = None
        self._input = b""
        self._output = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._output:
            # Input goes in by small sips: one kilobyte can stand for thirty megabytes.
            sip, self._input = self._input or self._source.read(512), b""
            if not sip:
                if self._frame is not None:
                    raise EOFError("it ends inside a frame")
                return 0
            if self._frame is None:
                self._frame = zstandard.ZstdDecompressor(max_window_size=1 << 31).decompressobj()
            self._output = memoryview(self._frame.decompress(sip))
            if self._frame.eof:
                self._input, self._frame = self._frame.unused_data, None
        count = min(len(buffer), len(self._output))
        buffer[:count] = self._output[:count]
        self._output = self._output[count:]
        return count


def decompressed(stream: IO[bytes]) -> Any:
    """Wrap a seekable stream in the decompressor that its first bytes call for, if any."""
    stream.seek(0)
    magic = stream.read(6)
    stream.seek(0)
    if magic.startswith(_GZIP):
        return gzip.GzipFile(fileobj=stream)
    if magic.startswith(_XZ):
        return lzma.LZMAFile(stream)
    return io.BufferedReader(_ZstdStream(stream)) if magic.startswith(_ZSTD) else stream
