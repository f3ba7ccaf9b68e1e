"""The bytes of one file, wherever it is and however it is compressed."""

from __future__ import annotations

import gzip
import io
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

import zstandard

from sgprov.errors import InputError, NotProvenanceError
from sgprov.ingest.limits import Limits
from sgprov.locks import SummaryInUseError, open_plain

DECOMPRESSION_ERRORS = (EOFError, gzip.BadGzipFile, lzma.LZMAError, zlib.error, zstandard.ZstdError)

_GZIP, _XZ = b"\x1f\x8b", b"\xfd7zXZ\0"
_ZSTD = (
    b"\x28\xb5\x2f\xfd",
    *(bytes([0x50 + n]) + b"\x2a\x4d\x18" for n in range(16)),
)  # skippable
_CHUNK = 1 << 20
_KEPT_CHUNKS = 32


class File(NamedTuple):
    """A file on disk, a stretch of one (`offset`), or bytes in hand (`data`).

    `label` is what messages call it. `problem` says why it cannot be read, if that is known.
    """

    label: str
    path: str = ""
    size: int = 0
    offset: int | None = None
    data: bytes | None = None
    problem: str = ""


@contextmanager
def open_raw(file: File) -> Iterator[IO[bytes]]:
    """Open a file as it is stored. Whatever goes wrong while reading becomes an InputError."""
    try:
        if file.problem:
            raise InputError(file.problem)
        if file.data is not None:
            yield io.BytesIO(file.data)
            return
        with open_plain(file.path, "rb") as stream:
            if file.offset is None:
                yield stream
            else:
                yield io.BufferedReader(_Stretch(stream, file.offset, file.size), 1 << 16)
    except DECOMPRESSION_ERRORS as error:
        raise InputError(f"the compressed data is truncated or damaged ({error})") from error
    except SummaryInUseError as error:
        raise NotProvenanceError("is a summary; `sgprov merge` takes runs from one") from error
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from error


class _Stretch(io.RawIOBase):
    """Some of a file, read as if it were all."""

    def __init__(self, source: IO[bytes], offset: int, size: int) -> None:
        self._source = source
        self._offset = offset
        self._size = size
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, position: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(position + (0, self._position, self._size)[whence], 0)
        return self._position

    def readall(self) -> bytes:
        return self._take(self._size)

    def readinto(self, buffer: Any) -> int:
        data = self._take(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _take(self, most: int) -> bytes:
        self._source.seek(self._offset + self._position)
        data = self._source.read(max(min(most, self._size - self._position), 0))
        self._position += len(data)
        return data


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


def is_compressed(file: File) -> bool:
    with open_raw(file) as stream:
        return stream.read(6).startswith((_GZIP, _XZ, *_ZSTD))


def read_head(file: File, size: int = 8192) -> bytes:
    """Return the first few kilobytes of the content."""
    with open_raw(file) as stream:
        return bytes(decompressed(stream).read(size))


def read_content(file: File, limits: Limits) -> bytes:
    """Return the content, decompressed. A file past the limit is measured, never held."""
    limits.check_size(file.size)
    with open_raw(file) as stream:
        data = stream.read()
        if not data.startswith((_GZIP, _XZ, *_ZSTD)):
            return data
        source, size = decompressed(stream), 0
        chunks: list[bytes] = []
        while chunk := source.read(_CHUNK):
            size += len(chunk)
            limits.check_size(size)
            if len(chunks) < _KEPT_CHUNKS:
                chunks.append(chunk)
        kept = b"".join(chunks)
        return kept if len(kept) == size else bytes(decompressed(stream).read())


def in_hand(file: File) -> File:
    """Load a file that only this machine can reach, so that it can be sent to another."""
    if file.offset is None or file.problem:
        return file
    with open_raw(file) as stream:
        return File(file.label, size=file.size, data=stream.read())
