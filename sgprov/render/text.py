"""Users' text, made safe to show, and numbers made easy to read."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import takewhile
from unicodedata import combining, east_asian_width

from sgprov.model.values import as_instant, time_text
from sgprov.summarize.terms import CONTENT_NAME, CONTENTS_SHOWN, NOTHING_SHOWN, is_plumbing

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


def cut(text: str, width: int) -> str:
    """Cut off the end."""
    if width_of(text) <= width:
        return text
    text = text[:width]
    while width_of(text) >= width and text:
        text = text[:-1]
    return text + "…"


def shared_length(texts: Sequence[str]) -> int:
    """Return how many characters all the texts start with."""
    return sum(1 for _ in takewhile(lambda own: len(set(own)) == 1, zip(*texts, strict=False)))


def folded(texts: Sequence[str]) -> str:
    """Show the first of many.

    >>> folded(["a.txt", "b.txt"]), folded(["a.txt", "b.txt", "c.txt"])
    ('a.txt, b.txt', 'a.txt … 2 more')
    """
    if len(texts) < 2 or (len(texts) == 2 and sum(map(len, texts)) < 36):
        return ", ".join(texts)
    return f"{cut(texts[0], 32)} … {len(texts) - 1:,} more"


def in_utc(time: str) -> str:
    """Spell a time in UTC, to the second.

    >>> in_utc("2026-03-10T04:10:00.5+01:00")
    '2026-03-10 03:10:00'
    """
    instant = as_instant(time)
    return time if instant is None else time_text(instant)[:19].replace("T", " ")


def lasting(seconds: float | None) -> str:
    """Write a duration in the largest unit that it fills twice.

    >>> [lasting(each) for each in (0.012, 0.25, 90, 4000, None)]
    ['12 ms', '0.25 s', '90 s', '67 min', '']
    """
    if seconds is None:
        return ""
    for unit, length in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        if abs(seconds) >= 2 * length:
            count = seconds / length
            return f"{count:.{0 if abs(count) >= 10 else 1}f} {unit}"
    return f"{seconds * 1000:.2g} ms" if 0 < abs(seconds) < 0.0995 else f"{seconds:.2f} s"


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


def spoken(name: str) -> str:
    """Say what a node is whose name only a record's plumbing explains."""
    if not is_plumbing(name):
        return name
    return CONTENTS_SHOWN if name.startswith(CONTENT_NAME) else NOTHING_SHOWN


def with_paths(lead: str, name: str, paths: Sequence[str], width: int) -> str:
    """End a line with a node and its files. If there is no room for both, the files stay.

    >>> [with_paths("used ", "fit/in", ["data/a.csv"], width) for width in (30, 20)]
    ['used fit/in  data/a.csv', 'used data/a.csv']
    """
    is_few = len(paths) == 2 and sum(map(len, paths)) < 36
    files = (
        ", ".join(paths) if is_few or len(paths) < 2 else f"{paths[0]} … {len(paths) - 1:,} more"
    )
    if not paths or name.endswith(files):
        return lead + name
    both = f"{lead}{name}  {files}"
    return both if width_of(both) <= width and not files.endswith(name) else lead + files
