"""Settle what queries ask of every node alike: its times, content hashes, file names and paths."""

from __future__ import annotations

import hashlib
import posixpath
import re
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

from sgprov.model.outcomes import CACHED
from sgprov.model.statements import HINT, Part
from sgprov.model.values import as_instant
from sgprov.model.vocabulary import ACTIVITY, ENTITY
from sgprov.summarize.graph import Graph, Node
from sgprov.summarize.naming.tokens import last_segment, masked

STORED_FACTS = (
    *("cache", "command", "content", "duration", "end", "error", "file", "local", "outcome"),
    *("lists", "start", "word", "place", "version", "columns", "pinned"),
)
EMPTY_CONTENT = frozenset(
    hashlib.new(name, usedforsecurity=False).hexdigest()
    for name in ("md5", "sha1", "sha256", "sha512")
)

_HASH = r"([0-9a-f]{32}|[0-9a-f]{40}|[0-9a-f]{64}|[0-9a-f]{128})"
_ALGORITHM = r"(?:sha-?(?:1|256|512)|md5)[:;/$=]+"
_HASH_VALUE = re.compile(rf"(?:{_ALGORITHM})?{_HASH}", re.IGNORECASE)
_HASH_IRI = re.compile(rf"(?:.*[:/])?{_ALGORITHM}{_HASH}", re.IGNORECASE)
_FILE_SCHEME = re.compile(r"^file:(?://(?:localhost)?(?=/))?")
_ABSOLUTE = re.compile(
    r"/|[a-z]:\\|[a-z][\w+.-]*:/|(?:urn|doi|tag|ark|hdl|info|mailto|uuid|swh):", re.IGNORECASE
)
_FILE_NAME = re.compile(r"[^/\\#]*[^/\\#.]\.[A-Za-z]\w{0,9}")


def content_hash(text: str) -> str | None:
    """Return the digits of a hash, however it is spelled.

    >>> content_hash("MD5:900150983CD24FB0D6963F7D28E17F72")
    '900150983cd24fb0d6963f7d28e17f72'
    """
    found = _HASH_VALUE.fullmatch(text) or _HASH_IRI.fullmatch(text)
    return found[1].lower() if found else None


def plain_path(location: str) -> str:
    """Return the same text for every way of writing a file's place.

    >>> plain_path("file://localhost/data/a%20b/"), plain_path("./out//x.csv")
    ('/data/a b', 'out/x.csv')
    """
    path = location.strip().removeprefix("<").removesuffix(">")
    if path.startswith("file:"):
        path = unquote(_FILE_SCHEME.sub("", path))
    if "://" in path or not path:
        return path.rstrip("/")
    return posixpath.normpath(path)


def settle_facts(graph: Graph) -> None:
    """Reduce the facts of each node to what rules use and blocks store."""
    has_content = False
    for node in graph.nodes:
        if node.kind == ENTITY and (node.facts or len(node.iri) > 32 or "." in node.local):
            _settle_data(node)
            has_content = has_content or "content" in node.facts
        elif node.facts:
            node.facts.pop("content", None)
            node.facts.pop("file", None)
        if node.facts:
            node.start = _settle_time(node, "start", "started", min)
            node.end = _settle_time(node, "end", "ended", max)
    if has_content:
        for specific, general in graph.related("specializationOf"):
            if found := _HASH_IRI.fullmatch(general.iri):
                _add(specific, "content", found[1].lower())


def settle_places(graph: Graph) -> None:
    """An absolute path is a place that other runs may use too."""
    for node in (*graph.nodes, *graph.stand_ins):
        if "path" in node.facts and "local" not in node.facts:
            for path in filter(is_absolute, node.facts["path"]):
                _add(node, "place", path)


def is_absolute(name: str) -> bool:
    """Tell whether an IRI or a path means the same wherever it was written.

    >>> [is_absolute(name) for name in ("s3://a/b", "/data/b", "urn:x:b", "file:out/b", "ex:b")]
    [True, True, True, False, False]
    """
    return _ABSOLUTE.match(name) is not None


def run_facts(graph: Graph) -> list[Part]:
    """A run lasts from its first start to its last end. A cached step's times are another run's."""
    facts = dict(graph.run_facts)
    if graph.main is not None and any(graph.main in node.parents for node in graph.nodes):
        facts.setdefault("workflow", graph.main.name)
    if name := facts.get("workflow"):
        facts["workflow"] = masked(last_segment(name) if "://" in name else name) or name
    steps = [n for n in graph.nodes if n.kind == ACTIVITY and n.fact("outcome") != CACHED]
    if starts := [(n.start, n.facts["start"][0]) for n in steps if n.start is not None]:
        facts.setdefault("start", min(starts)[1])
    if ends := [(n.end, n.facts["end"][0]) for n in steps if n.end is not None]:
        facts["end"] = max(ends)[1]
    return [(name, HINT, text) for name, text in facts.items()]


def _add(node: Node, fact: str, text: str) -> None:
    node.facts[fact] = sorted({*node.facts.get(fact, ()), text})


def _settle_data(node: Node) -> None:
    hashes = [_HASH_VALUE.fullmatch(text) for text in node.facts.pop("content", ())]
    for found in (*hashes, _HASH_IRI.fullmatch(node.iri)):
        if found:
            _add(node, "content", found[1].lower())
    if (own := node.fact("content")) and own in node.iri.lower():
        node.facts["by_content"] = [""]
    if locations := node.facts.pop("location", ()):
        node.facts.setdefault("path", sorted({plain_path(text) for text in locations}))
    for path in (*node.facts.pop("file", ()), *locations):
        if name := path.rstrip(">").rpartition("/")[2]:
            _add(node, "file", name)
    if "file" not in node.facts and _FILE_NAME.fullmatch(name := node.local.rpartition("/")[2]):
        node.facts["file"] = [unquote(name)]


def _settle_time(node: Node, fact: str, fallback: str, choose: Callable[..., Any]) -> int | None:
    """An activity's own times count before those on the records that start and end it."""
    for texts in (node.facts.pop(fact, ()), node.facts.get(fallback, ())):
        if valid := [(t, text) for text in texts if (t := as_instant(text)) is not None]:
            instant, text = choose(valid)
            node.facts[fact] = [text]
            return int(instant)
    return None
