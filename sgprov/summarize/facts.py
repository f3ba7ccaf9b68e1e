"""Settle what queries ask of every node alike: its times, content hashes, file names and paths."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Sequence
from itertools import compress
from typing import Literal
from urllib.parse import unquote

from sgprov.model.kinds import Outcome
from sgprov.model.run_graph import RunGraph
from sgprov.model.run_node import RunNode
from sgprov.model.tokens import last_segment, masked
from sgprov.model.values import as_instant, plain_path
from sgprov.model.vocabulary import ACTIVITY, ENTITY
from sgprov.summarize.terms import Fact

_Time = tuple[int, str]
EMPTY_CONTENT = frozenset(
    hashlib.new(name, usedforsecurity=False).hexdigest()
    for name in ("md5", "sha1", "sha256", "sha512")
)

_HASH = r"([0-9a-f]{32}|[0-9a-f]{40}|[0-9a-f]{64}|[0-9a-f]{128})"
_ALGORITHM = r"(?:sha-?(?:1|256|512)|md5)[:;/$=]+"
_HASH_VALUE = re.compile(rf"(?:{_ALGORITHM})?{_HASH}", re.IGNORECASE)
_HASH_IRI = re.compile(rf"(?:.*[:/])?{_ALGORITHM}{_HASH}", re.IGNORECASE)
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


def settle_facts(graph: RunGraph) -> None:
    """Reduce the facts of each node to what rules use and blocks store."""
    has_content = False
    for node in graph.nodes:
        if node.said_paths and not (node.locations or node.paths or node.is_local):
            node.locations = tuple(
                each for each in node.said_paths if "/" in each or not node.files
            )
        is_described = node.contents or node.files or node.locations
        if node.kind != ENTITY:
            if is_described:
                node.contents = node.files = ()
        elif is_described or len(node.iri) > 32 or "." in node.local:
            _settle_data(node)
            has_content = has_content or bool(node.contents)
        if node.starts or node.other_starts:
            node.start, node.starts = _settled_time(node.starts, node.other_starts, min)
        if node.ends or node.other_ends:
            node.end, node.ends = _settled_time(node.ends, node.other_ends, max)
    for specific, general in graph.related("specializationOf") if has_content else ():
        if found := _HASH_IRI.fullmatch(general.iri):
            specific.contents = tuple(sorted({*specific.contents, found[1].lower()}))


def settle_places(graph: RunGraph) -> None:
    """An absolute path is a place that other runs may use too."""
    for node in (*graph.nodes, *graph.stand_ins):
        if node.paths and not node.is_local:
            node.places += tuple(filter(is_absolute, node.paths))


def is_absolute(name: str) -> bool:
    """Tell whether an IRI or a path means the same wherever it was written.

    >>> [is_absolute(name) for name in ("s3://a/b", "/data/b", "urn:x:b", "file:out/b", "ex:b")]
    [True, True, True, False, False]
    """
    return _ABSOLUTE.match(name) is not None


def run_facts(graph: RunGraph) -> list[tuple[Fact, str]]:
    """A run lasts from its first start to its last end. A cached step's times are another run's."""
    overview, main = graph.overview, graph.main
    workflow, start, end = overview.workflow, overview.start, overview.end
    if workflow is None and main is not None and any(main in n.parents for n in graph.nodes):
        workflow = main.name
    if workflow:
        workflow = masked(last_segment(workflow) if "://" in workflow else workflow) or workflow
    steps = [n for n in graph.nodes if n.kind == ACTIVITY and n.outcome is not Outcome.CACHED]
    if start is None and (starts := [(n.start, n.starts[0]) for n in steps if n.start is not None]):
        start = min(starts)[1]
    ends = [(n.end, n.ends[0]) for n in steps if n.end is not None]
    began = as_instant(overview.start or "")
    if ends and (began is None or began <= max(ends)[0]):  # else they are an earlier run's steps
        end = end if (as_instant(end or "") or 0) > max(ends)[0] else max(ends)[1]
    facts = {
        Fact.WORKFLOW: workflow,
        Fact.START: start,
        Fact.END: end,
        Fact.DURATION: overview.duration,
        Fact.OUTCOME: overview.outcome.value if overview.outcome else None,
        Fact.COMMAND: overview.command,
        Fact.ERROR: overview.error,
        Fact.TIMELESS: "" if overview.is_timeless else None,
        Fact.WHOLE_STATE: "" if overview.is_whole_state else None,
    }
    return [(fact, text) for fact, text in facts.items() if text is not None]


# In the order in which `node_facts` takes them.
_OF_NODES = (
    *(Fact.CACHE_KEY, Fact.COMMAND, Fact.CONTENT, Fact.DURATION, Fact.END, Fact.ERROR, Fact.FILE),
    *(Fact.LOCAL, Fact.OUTCOME, Fact.LISTS_FILES, Fact.START, Fact.LOGGED_STATUS, Fact.PLACE),
    *(Fact.VERSION, Fact.COLUMNS, Fact.PINNED, Fact.MANNER, Fact.TARGET),
)
_TRUE, _UNKNOWN = ("",), Outcome.UNKNOWN


def node_facts(node: RunNode) -> tuple[list[Fact], list[str]]:
    """Return what the row of a node holds, side by side. This runs for every node of every run."""
    held: tuple[tuple[str, ...] | Literal[False], ...] = (
        node.cache_keys,
        node.command is not None and (node.command,),
        node.contents,
        node.duration is not None and (node.duration,),
        node.ends,
        node.error is not None and (node.error,),
        node.files,
        node.is_local and _TRUE,
        node.outcome is not _UNKNOWN and (node.outcome.value,),
        node.lists_files and _TRUE,
        node.starts,
        node.logged_status is not None and (node.logged_status,),
        node.places,
        node.version is not None and (node.version,),
        node.columns is not None and (node.columns.as_text(),),
        node.pinned,
        node.manner is not None and (node.manner.value,),
        node.target is not None and (node.target,),
    )
    facts: list[Fact] = []
    texts: list[str] = []
    for fact, own in zip(compress(_OF_NODES, held), [h for h in held if h], strict=True):
        for text in own if len(own) == 1 else sorted(set(own)):
            facts.append(fact)
            texts.append(text)
    return facts, texts


def _settle_data(node: RunNode) -> None:
    hashes = [*map(_HASH_VALUE.fullmatch, node.contents), _HASH_IRI.fullmatch(node.iri)]
    node.contents = tuple(sorted({found[1].lower() for found in hashes if found}))
    if node.contents and node.contents[0] in node.iri.lower():
        node.is_known_by_content = True
    if node.locations and not node.paths:
        node.paths = tuple(sorted(set(map(plain_path, node.locations))))
    names = {path.rstrip(">").rpartition("/")[2] for path in (*node.files, *node.locations)}
    node.files = tuple(sorted(names - {""}))
    if not node.files and _FILE_NAME.fullmatch(name := node.local.rpartition("/")[2]):
        node.files = (unquote(name),)


def _settled_time(
    own: Sequence[str], others: Sequence[str], choose: Callable[[list[_Time]], _Time]
) -> tuple[int | None, tuple[str, ...]]:
    """An activity's own times count before those on the records that start and end it."""
    for texts in (own, others):
        if valid := [(t, text) for text in texts if (t := as_instant(text)) is not None]:
            instant, text = choose(valid)
            return instant, (text,)
    return None, ()
