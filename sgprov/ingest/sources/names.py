"""The names of paths: their order, the patterns that they match, and what sets them apart."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Sequence
from fnmatch import fnmatchcase
from glob import glob

_DIGITS = re.compile(r"0*([0-9]+)")


def natural_key(name: str) -> str:
    """Sort `run2` before `run10`. A text takes less memory than a list, in a folder of a million.

    >>> sorted(["run10", "run-a", "run02", "run2.1", "run"], key=natural_key)
    ['run', 'run02', 'run2.1', 'run10', 'run-a']
    """
    return _DIGITS.sub(lambda found: f"\1{chr(len(found[1]))}{found[1]}", name) + "\0"


def expanded(path: str) -> list[str]:
    """The shells of Windows leave wildcards to the program."""
    is_pattern = sys.platform == "win32" and not os.path.lexists(path)
    return (sorted(glob(path), key=natural_key) if is_pattern else []) or [path]


def matches(way: Sequence[str], pattern: Sequence[str]) -> bool:
    """Match a path against a glob in which `**` stands for any number of folders."""
    if not pattern:
        return not way
    if pattern[0] == "**":
        return any(matches(way[skip:], pattern[1:]) for skip in range(len(way) + 1))
    return bool(way) and fnmatchcase(way[0], pattern[0]) and matches(way[1:], pattern[1:])


def place_of(label: str) -> str:
    """Return the one spelling of where something is: a URL, or a real path with slashes."""
    return label if "://" in label else os.path.realpath(label).replace(os.sep, "/")
