"""Generated tokens: the parts of a name that an engine mints anew in every run."""

from __future__ import annotations

import re
from functools import lru_cache
from urllib.parse import unquote
from zlib import crc32

_TOKEN = (
    r"[0-9a-fA-F]{8}(?:[-_][0-9a-fA-F]{4}){3}[-_][0-9a-fA-F]{12}"
    r"|(?<![0-9a-fA-F])(?=[a-f]*\d)(?:[0-9a-f]{16,}|(?<![a-z])(?=\d*[a-f])[0-9a-f]{12,}(?![a-z]))"
    r"|(?<![0-9A-Z])(?=[A-F]*\d)[0-9A-F]{16,}"
    r"|(?<![0-9A-Z])0[0-9A-HJKMNP-TV-Z]{25}(?![0-9A-Z])"  # a ULID
    r"|\d{4}-?\d\d-?\d\d[T_ -]\d\d[:._-]?\d\d(?:[:._-]?\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?"
    r"|\d{10,}"
    r"|_ID\d{5,}"
)
_FIND = re.compile(_TOKEN, re.ASCII)
_WITH_SEPARATOR = re.compile(rf"[-_./ ]?(?:{_TOKEN})", re.ASCII)
_END = 120  # the characters that a very long name keeps at each end


def has_token(text: str) -> bool:
    return _FIND.search(text) is not None


def starred(text: str) -> str:
    """Put a star for each generated token."""
    return _FIND.sub("*", text)


@lru_cache(maxsize=4096)
def masked(text: str) -> str:
    """Make a name of a text: its first line, less its generated tokens, and not too long.

    >>> masked("inc-fa3b626ca8ebb9e9d7722cd9148f66c3.result"), masked("STEMMER1348621579471")
    ('inc.result', 'STEMMER')
    """
    line = text.strip().partition("\n")[0][:10_000]
    name = _WITH_SEPARATOR.sub("", line)
    name = (name if name == line else name.strip("-_.:# ")).strip("/ \r\t")
    if len(name) <= 2 * _END + 10:
        return name
    return f"{name[:_END]}…{crc32(name.encode(errors='replace')):08x}…{name[-_END:]}"


@lru_cache(maxsize=4096)
def last_segment(text: str) -> str:
    """Return the last part of a path, an IRI or a qualified name."""
    path = text.strip("<>").rstrip("/#")
    return unquote(re.split("[/#]" if re.search("[/#]", path) else ":(?! )", path)[-1])
