"""A quick layout for a small document: its text, cut at every quotation mark.

A piece that is one of the document's own long texts is only referred to, and the rest is much the
same in every run of a workflow. Joining the pieces cannot give other bytes, so nothing is checked.

This module is part of the file format.
"""

from __future__ import annotations

import json
from itertools import chain, count
from operator import itemgetter

from sgprov.model.documents import Document

OPENING = b"{"
_LARGEST = 500_000  # bytes
_SHORTEST = 20  # characters of a text that is referred to
_FIRST_CODE = ord("#")
_MOST_PIECES = 1000  # distinct ones. The order of more costs more than a plan does
_LEAST_GAIN = 8


def cut(data: bytes, document: Document) -> bytes | None:
    """Return None if too much of the text would have to be spelled out."""
    if len(data) > _LARGEST:
        return None
    try:
        pieces = data.decode().split('"')
    except UnicodeError:
        return None
    if len(distinct := dict.fromkeys(pieces)) > _MOST_PIECES:
        return None
    places = dict(zip(_long_texts(document), count()))
    spelled = [piece for piece in distinct if piece not in places]
    if _LEAST_GAIN * sum(map(len, spelled)) > len(data):
        return None
    known = [piece for piece in distinct if piece in places]
    codes = dict(zip(spelled + known, map(chr, count(_FIRST_CODE)), strict=False))
    layout = {
        "spelled": spelled,
        "known": [places[piece] for piece in known],
        "order": "".join(map(codes.__getitem__, pieces)),
    }
    return json.dumps(layout, separators=(",", ":"), ensure_ascii=False).encode()


def joined(layout: bytes, document: Document) -> bytes:
    parts, texts = json.loads(layout), _long_texts(document)
    pieces = parts["spelled"] + [texts[place] for place in parts["known"]]
    pieces = [pieces[ord(code) - _FIRST_CODE] for code in parts["order"]]
    if sum(map(len, pieces)) > _LARGEST:
        raise ValueError("a layout gives too long a text")
    return '"'.join(pieces).encode()


def _long_texts(document: Document) -> list[str]:
    """The longest come first, so that generated ones keep their places from run to run."""
    texts: set[str] = set()
    for scope in document.scopes:
        texts.update(map(itemgetter(1), scope.prefixes))
        texts.update(chain.from_iterable(map(itemgetter(1), scope.statements)))
    ordered = sorted([text for text in texts if len(text) >= _SHORTEST], reverse=True)
    return sorted(ordered, key=len, reverse=True)
