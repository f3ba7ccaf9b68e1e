"""The bytes of one file, wherever it is and however it is compressed."""

from __future__ import annotations

import io
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from hashlib import sha256
from typing import IO, Any, NamedTuple

from sgprov.errors import InputError, NotProvenanceError
from sgprov.ingest.limits import Limits
from sgprov.ingest.syntax.compression import COMPRESSED, DECOMPRESSION_ERRORS, decompressed
from sgprov.locks import SummaryInUseError, open_plain

_CHUNK = 1 << 20
_KEPT_CHUNKS = 32


class File(NamedTuple):
    """A file on disk, a stretch of one (`offset`), bytes in hand (`data`), or remote (`opener`).

    `label` is what messages call it. `problem` says why it cannot be read, if that is known.
    `target` is the real path of the file, if a symbolic link led to it.
    """

    label: str
    path: str = ""
    size: int = 0
    offset: int | None = None
    data: bytes | None = None
    problem: str = ""
    opener: Callable[[], IO[bytes]] | None = None
    target: str = ""


@contextmanager
def open_raw(file: File) -> Iterator[IO[bytes]]:
    """Open a file as it is stored. Whatever goes wrong while reading becomes an InputError."""
    try:
        if file.problem:
            raise InputError(file.problem)
        if file.data is not None:
            yield io.BytesIO(file.data)
            return
        with file.opener() if file.opener else open_plain(file.path, "rb") as stream:
            if file.offset is None:
                yield stream
            else:
                read = partial(_read_at, stream, file.offset)
                yield io.BufferedReader(Stretch(read, file.size), 1 << 16)
    except DECOMPRESSION_ERRORS as error:
        raise InputError(f"the compressed data is truncated or damaged ({error})") from error
    except SummaryInUseError as error:
        raise NotProvenanceError("is a summary; `sgprov merge` takes runs from one") from error
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from error


def _read_at(stream: IO[bytes], offset: int, start: int, stop: int) -> bytes:
    stream.seek(offset + start)
    return stream.read(stop - start)


class Stretch(io.RawIOBase):
    """A stream of `size` bytes, from a function that reads those from a start up to a stop."""

    def __init__(self, read: Callable[[int, int], bytes], size: int) -> None:
        self._read = read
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
        start, stop = self._position, min(self._position + most, self._size)
        data = self._read(start, stop) if start < stop else b""
        self._position += len(data)
        return data


def is_compressed(file: File) -> bool:
    with open_raw(file) as stream:
        return stream.read(6).startswith(COMPRESSED)


def read_head(file: File, size: int = 8192) -> bytes:
    """Return the first few kilobytes of the content."""
    with open_raw(file) as stream:
        return bytes(decompressed(stream).read(size))


def read_quickly(file: File) -> bytes | None:
    """Return the bytes of a plain file on disk. For any other, or on any trouble, return None."""
    if (
        file.path
        and file.data is None
        and not (file.problem or file.opener)
        and file.offset is None
    ):
        with suppress(OSError), open_plain(file.path, "rb", buffering=0) as plain:
            return bytes(plain.read())
    return None


def read_content(file: File, limits: Limits) -> bytes:
    """Return the content, decompressed. A file past the limit is measured, never held."""
    limits.check_size(file.size)
    if (data := read_quickly(file)) is not None and not data.startswith(COMPRESSED):
        return data
    with open_raw(file) as stream:
        data = stream.read()
        if not data.startswith(COMPRESSED):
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


def sha256_of_file(file: File) -> str:
    with open_raw(file) as stream:
        return sha256_of_pieces(iter(partial(stream.read, _CHUNK), b""))


def sha256_of_pieces(pieces: Iterable[bytes]) -> str:
    hashed = sha256()
    for piece in pieces:
        hashed.update(piece)
    return hashed.hexdigest()


def in_hand(file: File) -> File:
    """Load a file that only this machine can reach, so that it can be sent to another."""
    if file.offset is None or file.problem:
        return file
    with open_raw(file) as stream:
        return File(file.label, size=file.size, data=stream.read())


class Spool:
    """A temporary file for what can be read only once, or only here. Workers can read it too.

    It lies in a folder of its own, for Windows lets nobody else open a named temporary file.
    """

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self._stream: IO[bytes] | None = None

    def keep(self, label: str, pieces: Iterable[bytes]) -> File:
        if self._stream is None:
            folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="sgprov-"))
            stream = open(os.path.join(folder, "spool"), "wb")  # noqa: SIM115
            self._stream = self._cleanup.enter_context(stream)
        offset = self._stream.tell()
        for piece in pieces:
            try:
                self._stream.write(piece)
                self._stream.flush()
            except OSError as error:
                cause = f"no room for it in {tempfile.gettempdir()} ({error.strerror})"
                raise InputError(cause, label) from error
        return File(label, self._stream.name, self._stream.tell() - offset, offset)
