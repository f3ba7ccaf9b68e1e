"""Paths below one folder that the system can hold, and that no two files share."""

from __future__ import annotations

import re
import sys
import unicodedata

from sgprov.ingest.formats.extensions import split_extension

_FORBIDDEN = re.compile(r"[\0\ud800-\udc7f\udd00-\udfff]")
_FORBIDDEN_ON_WINDOWS = re.compile(
    r'[\0-\x1f:*?"<>|]|[. ]\Z|\A(?=(?:con|prn|aux|nul|com\d|lpt\d) *(?:\.|\Z))', re.IGNORECASE
)


class Paths:
    """To Windows and macOS, names that differ only in case or in the coding of accents are one."""

    def __init__(self, platform: str = sys.platform) -> None:
        self._platform = platform
        self._taken: dict[str, tuple[str, bool]] = {}  # a folded path: its spelling, and if a file

    def _folded(self, path: str) -> str:
        is_exact = self._platform not in ("win32", "darwin")
        return path if is_exact else unicodedata.normalize("NFC", path).casefold()

    def claim(self, wanted: str, is_file: bool = True) -> str:
        is_windows = self._platform == "win32"
        parts = re.split(r"[/\\]" if is_windows else "/", wanted)
        parts = ["__" if part == ".." else part for part in parts if part not in ("", ".")]
        forbidden = _FORBIDDEN_ON_WINDOWS if is_windows else _FORBIDDEN
        parts = [forbidden.sub("_", part) for part in parts] or ["run"]
        path = ""
        for depth, part in enumerate(parts, 1):
            is_last = is_file and depth == len(parts)
            stem, extension = split_extension(part) if is_last else (part, "")
            candidate, number = path + part, 1
            while (known := self._taken.get(self._folded(candidate))) and (
                is_last or known != (candidate, False)
            ):
                number += 1
                candidate = f"{path}{stem}~{number}{extension}"
            self._taken[self._folded(candidate)] = candidate, is_last
            path = candidate + "/"
        return path[:-1]
