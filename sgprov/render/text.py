"""Users' text, made safe to show, and numbers made easy to read."""

from __future__ import annotations

import re
from unicodedata import combining, east_asian_width

# Controls, the marks that reorder a line, line separators, and what no encoding holds.
UNSAFE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def _escape(found: re.Match[str]) -> str:
    return found[0].encode("unicode_escape").decode()


def safe(text: str, keep: str = "") -> str:
    r"""Write unsafe characters as escapes, except those in `keep`.

    >>> print(safe("\x1b[2J"))
    \x1b[2J
    """
    if text.isprintable():
        return text
    return UNSAFE.sub(lambda found: found[0] if found[0] in keep else _escape(found), text)


def width_of(text: str) -> int:
    """Return the columns that a text takes on a terminal."""
    if text.isascii():
        return len(text)
    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def shorten(text: str, width: int) -> str:
    """Cut out the middle, for names tend to differ at their ends."""
    kept = width - 1
    short = text
    while width_of(short) > width and kept >= 0:
        short = text[: kept // 2] + "…" + text[len(text) - (kept + 1) // 2 :]
        kept -= 1
    return short


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def share(part: float) -> str:
    """Write a share as a percentage that is 0% or 100% only if it is exactly that."""
    text = f"{part:.0%}"
    return "<1%" if text == "0%" and part else ">99%" if text == "100%" and part < 1 else text


def size(count: float) -> str:
    for unit in ("kB", "MB", "GB"):
        count /= 1000
        if count < 999.5:
            return f"{count:.3g} {unit}"
    return f"{count:,.0f} GB"
