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
_LONGEST_NAME = 255  # bytes


class Paths:
    """To Windows and macOS, names that differ only in case or in the coding of accents are one."""

    def __init__(self, platform: str = sys.platform) -> None:
        self._platform = platform
        # By a folded path: its spelling, and whether nothing else may go there or below it.
        self._taken: dict[str, tuple[str, bool]] = {}

    def _folded(self, path: str) -> str:
        is_exact = self._platform not in ("win32", "darwin")
        return path if is_exact else unicodedata.normalize("NFC", path).casefold()

    def has(self, path: str) -> bool:
        return self._folded(path) in self._taken

    def claim(self, wanted: str, is_file: bool = True) -> str:
        return self._take(wanted, is_file, has_extension=is_file)

    def reserve(self, wanted: str) -> str:
        """Claim a folder that is new, and that no later claim enters."""
        return self._take(wanted, is_exclusive=True, has_extension=False)

    def _take(self, wanted: str, is_exclusive: bool, has_extension: bool) -> str:
        is_windows = self._platform == "win32"
        parts = re.split(r"[/\\]" if is_windows else "/", wanted)
        parts = ["__" if part == ".." else part for part in parts if part not in ("", ".")]
        forbidden = _FORBIDDEN_ON_WINDOWS if is_windows else _FORBIDDEN
        parts = [forbidden.sub("_", part) for part in parts] or ["run"]
        path = ""
        for depth, part in enumerate(parts, 1):
            is_last = is_exclusive and depth == len(parts)
            candidate, number = path + part, 1
            if len(part) > _LONGEST_NAME // 4:
                candidate = path + _fitted(part, "", is_last and has_extension)
            while (known := self._taken.get(self._folded(candidate))) and (
                is_last or known != (candidate, False)
            ):
                number += 1
                candidate = path + _fitted(part, f"~{number}", is_last and has_extension)
            self._taken[self._folded(candidate)] = candidate, is_last
            path = candidate + "/"
        return path[:-1]


def _fitted(name: str, suffix: str, has_extension: bool) -> str:
    """Put a suffix before the extension, and shorten the rest if the name would be too long.

    >>> _fitted("run.json.gz", "~2", True), len(_fitted("y" * 250 + ".json", "~2", True))
    ('run~2.json.gz', 255)
    """
    stem = split_extension(name)[0] if has_extension else name
    ending = suffix + name[len(stem) :]
    stem = stem[:_LONGEST_NAME]
    while len((stem + ending).encode(errors="surrogateescape")) > _LONGEST_NAME:
        stem = stem[:-1]
    return stem + ending
