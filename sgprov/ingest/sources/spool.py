"""A temporary file for what can be read only once, or only here. Workers read it in any order."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from typing import IO

from sgprov.errors import InputError
from sgprov.ingest.sources.files import File


class Spool:
    """It lies in a folder of its own, for Windows lets nobody else open a named temporary file."""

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
