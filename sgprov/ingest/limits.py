"""What a user sets for every reader: how large and deep a document may be, and its encoding."""

from __future__ import annotations

import re
from array import array
from dataclasses import dataclass
from itertools import accumulate

from sgprov.errors import InputError, QueryError

MEGABYTE = 1_000_000
MAX_SIZE, MAX_DEPTH = 512, 200
MAX_FILE_SIZE = 16  # the megabytes of a file that an archive keeps, unless it is told otherwise
DEEPEST = 400  # readers and writers recurse, and Python's stack ends not far beyond this

_OPENING, _CLOSING = b"[{(", b"]})"
_STEPS = bytes.maketrans(_OPENING + _CLOSING, b"\x01" * 3 + b"\xff" * 3)
_OTHER = bytes(set(range(256)) - set(_OPENING + _CLOSING))
_TEXT_OR_BRACKET = re.compile(
    r'''"""(?:[^\\]|\\.)*?"""|"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'|<[^<>\s]*+>'''
    r"|(?<!\S)(?:#|//).*|\\.|([\[{(])|([\]})])"
)


@dataclass(frozen=True, slots=True)
class Limits:
    """`max_size` is in megabytes after decompression, `max_depth` in levels of nesting.

    `encoding` is that of the files that are not UTF-8 and do not say what they are.
    """

    max_size: float = MAX_SIZE
    max_depth: int = MAX_DEPTH
    encoding: str | None = None

    def __post_init__(self) -> None:
        if not (self.max_size > 0 and 0 < self.max_depth <= DEEPEST):
            raise QueryError(f"the size limit must be above 0, and the depth limit 1 to {DEEPEST}")
        try:
            b"a".decode(self.encoding or "utf-8", "replace")
        except (LookupError, ValueError):
            examples = "cp1252, cp1250, cp1251, mac-roman or shift-jis"
            raise QueryError(f"unknown encoding {self.encoding!r}; try {examples}") from None

    @property
    def most_bytes(self) -> int:
        return int(min(self.max_size * MEGABYTE, 1 << 62))

    def check_size(self, size: int) -> None:
        if size > self.max_size * MEGABYTE:
            raise InputError(f"larger than the limit of {self.max_size:g} MB; see --max-size")

    def too_deep(self, line: int | None = None) -> InputError:
        cause = f"nested deeper than the limit of {self.max_depth} levels; see --max-depth"
        return InputError(cause, line=line)

    def check_brackets(self, text: str) -> None:
        """Refuse a text whose brackets nest too deeply, before any parser sees it."""
        steps = text.encode(errors="replace").translate(_STEPS, _OTHER)
        rest = steps
        for _ in range(min(self.max_depth, 12)):  # each round takes off the innermost level
            rest = rest.replace(b"\x01\xff", b"")
        if not rest or len(steps) <= self.max_depth:
            return
        if not any(map(self.max_depth.__lt__, accumulate(array("b", steps)))):
            return
        depth = 0  # the quick count included brackets inside strings
        for match in _TEXT_OR_BRACKET.finditer(text):
            depth += bool(match[1]) - bool(match[2])
            if depth > self.max_depth:
                raise self.too_deep(line_of(text, match.start()))


NO_LIMITS = Limits(float("inf"), DEEPEST)  # for what has passed the limits once


def line_of(text: str, offset: int) -> int:
    """Return the number of the line that holds `offset`."""
    return text.count("\n", 0, offset) + 1
