"""Bytes to text: byte-order marks, UTF-16 and UTF-32, declared encodings, else UTF-8.

What is not UTF-8 is taken for Windows-1252, of which Latin-1 is a part, if it then reads like a
language of western Europe. A statistical detector needs more text than the few accented letters of
a provenance document, and a wrong guess would change values. So any other file is refused.
"""

from __future__ import annotations

import codecs
import re
from contextlib import suppress
from typing import NamedTuple

from sgprov.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Every format starts with ASCII, so the zeros among the first bytes give a wide encoding away.
_ZEROS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_WESTERN = "Windows-1252"
_UTF_8 = re.compile(
    rb"[\xc2-\xc5\xce-\xd1][\x80-\xbf]|[\xe1-\xef][\x80-\xbf]{2}"
)  # then it is damaged
# What other alphabets and code pages turn into: whole words of accented letters, and signs or
# capitals inside a word.
_UNLIKELY = re.compile(
    "[^\0-\x7f]{5}|(?<![A-Za-z])[À-ÖØ-öø-ÿ]{3}(?![A-Za-z])|[A-Za-z][¹³¾¼½¿¥£¤¦¨¯¸ˆ˜†‡‰ƒ‚„][a-z]"  # noqa: RUF001
    "|[a-z][À-ÖØ-ÞŠŒŽŸ](?:[a-z]|\\b)|[A-Z][ŽŸ][a-z]|[ƒ‚][^\0-\x7f]|[ƒ‚].[ƒ‚]"  # noqa: RUF001
)
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)["']""")


def _encoding_of(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if 0 in data[:2]:
        return _ZEROS.get(tuple(byte == 0 for byte in data[:4]), "utf-8")  # type: ignore[arg-type]
    declared = _DECLARATION.match(data)
    # A declaration that could be read as ASCII is not in a wide encoding, whatever it says.
    if declared and not declared[1].lower().startswith((b"utf", b"ucs")):
        return declared[1].decode()
    return "utf-8"


class Decoded(NamedTuple):
    """`assumed` is the encoding that was taken for a file that is not UTF-8 and does not say."""

    text: str
    assumed: str | None = None


def glimpse(data: bytes) -> str:
    """Return text that is good enough to tell what a file is."""
    try:
        return data.decode(_encoding_of(data), "replace")
    except (LookupError, ValueError):
        return data.decode(errors="replace")


def decode(data: bytes, fallback: str | None = None) -> Decoded:
    """Return the text of a file.

    >>> decode("Größe: 5 €".encode("cp1252"))
    Decoded(text='Größe: 5 €', assumed='Windows-1252')
    """
    encoding = _encoding_of(data)
    try:
        return Decoded(data.decode(encoding))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"not valid {encoding.removesuffix('-sig').upper()} ({error.reason})"
        if encoding != "utf-8":
            raise InputError(cause, line=line) from error
    except (LookupError, ValueError) as error:
        raise InputError(f"declares the unknown encoding {encoding!r}", line=1) from error
    with suppress(ValueError):
        text = data.decode(fallback or _WESTERN)
        if fallback or not (_UTF_8.search(data) or _UNLIKELY.search(text)):
            return Decoded(text, None if fallback else _WESTERN)
    doubt = f"nor valid {fallback}" if fallback else "and its encoding is in doubt"
    raise InputError(f"{cause}, {doubt}; name it with --encoding, such as cp1250", line=line)


def assumed_notice(label: str, encoding: str) -> str:
    return f"{label} is not UTF-8, and was read as {encoding}; --encoding names another"
