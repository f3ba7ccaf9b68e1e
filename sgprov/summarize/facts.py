"""Settle what queries ask of every node alike: its times, content hashes and file names."""

from __future__ import annotations

import hashlib
import re
from urllib.parse import unquote

from sgprov.model.statements import HINT, Part
from sgprov.model.values import as_instant
from sgprov.model.vocabulary import ACTIVITY, ENTITY
from sgprov.summarize.graph import Graph, Node

STORED_FACTS = ("content", "duration", "end", "file", "local", "start")
EMPTY_CONTENT = frozenset(
    hashlib.new(name, usedforsecurity=False).hexdigest()
    for name in ("md5", "sha1", "sha256", "sha512")
)

_HASH = r"([0-9a-f]{32}|[0-9a-f]{40}|[0-9a-f]{64}|[0-9a-f]{128})"
_ALGORITHM = r"(?:sha-?(?:1|256|512)|md5)[:;/$=]+"
_HASH_VALUE = re.compile(rf"(?:{_ALGORITHM})?{_HASH}", re.IGNORECASE)
_HASH_IRI = re.compile(rf"(?:.*[:/])?{_ALGORITHM}{_HASH}", re.IGNORECASE)
_FILE_NAME = re.compile(r"[^/\\#]*[^/\\#.]\.[A-Za-z]\w{0,9}")


def content_hash(text: str) -> str | None:
    """Return the digits of a hash, however it is spelled.

    >>> content_hash("MD5:900150983CD24FB0D6963F7D28E17F72")
    '900150983cd24fb0d6963f7d28e17f72'
    """
    found = _HASH_VALUE.fullmatch(text) or _HASH_IRI.fullmatch(text)
    return found[1].lower() if found else None


def settle_facts(graph: Graph) -> list[Part]:
    """Reduce the facts of each node to what is stored, and return those of the run."""
    times: dict[str, list[tuple[int, str]]] = {"start": [], "end": []}
    has_content = False
    for node in graph.nodes:
        if node.kind == ENTITY and (node.facts or len(node.iri) > 32 or "." in node.local):
            _settle_data(node)
            has_content = has_content or "content" in node.facts
        elif node.facts:
            node.facts.pop("content", None)
            node.facts.pop("file", None)
        if node.facts:
            _settle_times(node, times)
    if has_content:
        for specific, general in graph.related("specializationOf"):
            if found := _HASH_IRI.fullmatch(general.iri):
                _add(specific, "content", found[1].lower())
    facts = dict(graph.run_facts)
    if times["start"]:
        facts.setdefault("start", min(times["start"])[1])
    if times["end"]:
        facts["end"] = max(times["end"])[1]
    return [(name, HINT, text) for name, text in facts.items()]


def _add(node: Node, fact: str, text: str) -> None:
    node.facts[fact] = sorted({*node.facts.get(fact, ()), text})


def _settle_data(node: Node) -> None:
    hashes = [_HASH_VALUE.fullmatch(text) for text in node.facts.pop("content", ())]
    for found in (*hashes, _HASH_IRI.fullmatch(node.iri)):
        if found:
            _add(node, "content", found[1].lower())
    for path in node.facts.pop("file", ()):
        if name := path.rstrip(">").rpartition("/")[2]:
            _add(node, "file", name)
    if "file" not in node.facts and _FILE_NAME.fullmatch(name := node.local.rpartition("/")[2]):
        node.facts["file"] = [unquote(name)]


def _settle_times(node: Node, times: dict[str, list[tuple[int, str]]]) -> None:
    """An activity's own times count before those on the records that start and end it."""
    for fact, fallback, choose in (("start", "started", min), ("end", "ended", max)):
        for texts in (node.facts.pop(fact, ()), node.facts.get(fallback, ())):
            valid = [(t, text) for text in texts if (t := as_instant(text)) is not None]
            if valid:
                node.facts[fact] = [choose(valid)[1]]
                if node.kind == ACTIVITY:
                    times[fact].append(choose(valid))
                break
