"""DVC's hash of a folder: the MD5 of a list of its files, each with its own."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Iterable
from pathlib import Path

_DIGITS = 32


def hash_of_listing(files: Iterable[tuple[str, str]]) -> str:
    """`files` are paths in the folder, with their hashes."""
    spelled = json.dumps([{"md5": md5, "relpath": path} for path, md5 in sorted(files)])
    return hashlib.md5(spelled.encode(), usedforsecurity=False).hexdigest()


def folder_has(folder: str, content: str, hash_of: Callable[[str, int], str]) -> bool | None:
    """Where DVC is told to ignore some files, a hash that differs proves nothing."""
    if len(content) != _DIGITS:
        return None
    below = (Path(top, name) for top, _, names in os.walk(folder) for name in names)
    files = [
        (file.relative_to(folder).as_posix(), hash_of(str(file), _DIGITS))
        for file in below
        if file.is_file()
    ]
    if hash_of_listing(files) == content:
        return True
    return None if _ignores_some(Path(folder).absolute()) else False


def _ignores_some(folder: Path) -> bool:
    lists = (each / ".dvcignore" for each in (folder, *folder.parents))
    texts = (each.read_text(errors="replace") for each in lists if each.is_file())
    lines = (line.strip() for text in texts for line in text.splitlines())
    return any(line and not line.startswith("#") for line in lines)
