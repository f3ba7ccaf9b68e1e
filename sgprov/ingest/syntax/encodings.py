"""Bytes to text: byte-order marks, UTF-16 and UTF-32, declared encodings, else UTF-8."""

from __future__ import annotations

import codecs
import re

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


def decode(data: bytes, errors: str = "strict") -> str:
    """Return the text of a file. Nothing is guessed: a wrong guess would change its values."""
    encoding = _encoding_of(data)
    try:
        return data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        name = encoding.removesuffix("-sig").upper()
        cause = f"not valid {name} ({error.reason}); if it is in another encoding, save it as UTF-8"
        raise InputError(cause, line=data.count(b"\n", 0, error.start) + 1) from error
    except (LookupError, ValueError) as error:
        raise InputError(f"declares the unknown encoding {encoding!r}", line=1) from error
