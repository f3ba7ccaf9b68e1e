"""URLs among the PATHs: what of them must be read, and what a summary has already.

Objects are judged in units, by their names alone: a folder that may be one run or one record, or
else the files that share a stem. A summary remembers a hash of the versions of each unit's objects,
and a unit whose hash it has is neither downloaded nor searched.
"""

from __future__ import annotations

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from hashlib import blake2b
from os.path import lexists

from sgprov.errors import InputError
from sgprov.ingest.detect import looks_like_provenance
from sgprov.ingest.engines import registry
from sgprov.ingest.formats.extensions import split_extension
from sgprov.ingest.limits import Limits
from sgprov.ingest.sources.buckets import Bucket, concurrently, local
from sgprov.ingest.sources.files import File, read_head
from sgprov.ingest.sources.folders import may_be_log
from sgprov.ingest.sources.names import matches
from sgprov.ingest.sources.source import Candidate, Source, is_trusted
from sgprov.ingest.syntax.encodings import glimpse
from sgprov.model.places import without_password

_URL = re.compile(r"(?:[a-z][a-z0-9+.-]+::)*[a-z][a-z0-9+.-]+://", re.IGNORECASE)


def is_url(path: str) -> bool:
    return bool(_URL.match(path)) and not lexists(path)


def label_of(url: str) -> str:
    """Leave out a password or a signature.

    >>> label_of("https://me:p@ss@host/runs.tar?signature=1"), label_of("s3://lake/a?b/")
    ('https://host/runs.tar', 's3://lake/a?b')
    """
    return without_password(url.partition("?")[0] if url.startswith("http") else url).rstrip("/")


class Remote:
    """`recall` gives a summary's memos. `unchanged` counts the runs of the units left unread."""

    def __init__(
        self,
        run_dirs: Sequence[str] | None,
        limits: Limits,
        cleanup: ExitStack,
        recall: Callable[[str], bytes] | None,
    ) -> None:
        self._run_dirs, self._limits, self._cleanup = run_dirs, limits, cleanup
        self._recall = recall
        self._units: dict[str, str] = {}  # the hash of the unit of each label that is read
        self._memos: dict[str, dict[str, int]] = {}  # the runs of each hash, for each URL
        self.unchanged = 0

    def open(self, url: str, options: object) -> tuple[Bucket, list[str]]:
        """Return a URL's objects, and the paths of those that are to be searched."""
        bucket = Bucket(url, label_of(url), self._cleanup)
        name = f"url {_hashed((bucket.label, options, self._limits))}"
        known = json.loads(self._recall(name) or "{}") if self._recall else {}
        memo, wanted = self._memos.setdefault(name, {}), []
        for paths in _units(bucket.objects, self._run_dirs):
            stored = [bucket.objects[path] for path in paths]
            unit = _hashed([each[:3] for each in stored])
            if all(each.version for each in stored):
                memo[unit] = known.get(unit, 0)
            if unit in known:
                self.unchanged += known[unit]
            else:
                wanted += paths
                self._units |= {bucket.file(path).label: unit for path in paths}
        concurrently(local, map(bucket.file, filter(_is_read_in_search, wanted)))
        return bucket, wanted

    def fetched(self, found: Iterable[Source | InputError]) -> list[Source | InputError]:
        """Download the files of sources, so that workers need no network."""
        listed = list(found)
        sources = [each for each in listed if isinstance(each, Source)]
        doubtful = {
            each.file.label
            for source in sources
            for own in source.documents
            for each in own
            if not (source.notes or is_trusted(each, source))
        }
        files = (each.file for s in sources for own in (*s.documents, s.beside) for each in own)
        copies = concurrently(lambda file: self._worth_having(file, file.label in doubtful), files)

        def moved(own: Iterable[Candidate]) -> tuple[Candidate, ...]:
            return tuple(each._replace(file=copies.get(each.file.label, each.file)) for each in own)

        return [
            each._replace(documents=tuple(map(moved, each.documents)), beside=moved(each.beside))
            if isinstance(each, Source)
            else each
            for each in listed
        ]

    def _worth_having(self, file: File, is_doubtful: bool) -> File:
        """Data stays where it is, and so does a document that is too large to read."""
        try:
            head = read_head(file) if is_doubtful or file.size > self._limits.most_bytes else None
        except InputError:
            return local(file)  # reading that says what is wrong
        if head is not None and is_doubtful and not looks_like_provenance(glimpse(head)):
            return File(file.label, data=b"\0")
        if head is not None and file.size > self._limits.most_bytes and not may_be_log(head):
            return File(file.label, size=file.size, data=head)
        return local(file)

    def memos(self, runs: Counter[str], rejected: Iterable[InputError]) -> dict[str, bytes]:
        """`runs` counts by the label of a file. A unit with a fault is to be read again."""
        counts: Counter[str | None] = Counter()
        for label, count in runs.items() if self._units else ():
            counts[self._unit_of(label)] += count
        faulty = {self._unit_of(error.file) for error in rejected}
        return {
            name: json.dumps({u: n + counts[u] for u, n in own.items() if u not in faulty}).encode()
            for name, own in self._memos.items()
            if self._units and None not in faulty
        }

    def _unit_of(self, label: str) -> str | None:
        """A label may go on into a tar or zip."""
        while label and label not in self._units:
            label = label.rpartition("/")[0]
        return self._units.get(label)


def _hashed(value: object) -> str:
    return blake2b(ascii(value).encode(), digest_size=10).hexdigest()


def _is_read_in_search(path: str) -> bool:
    return path.rpartition("/")[2] in registry.manifests() or bool(
        registry.asked_for().search(path)
    )


def _units(paths: Iterable[str], run_dirs: Sequence[str] | None) -> Iterable[list[str]]:
    ways = {path: tuple(path.split("/")) for path in paths}
    whole, folders = set(), registry.document_folders()
    for way in ways.values():
        for depth, name in enumerate(way):
            is_run = run_dirs is not None and matches(way[:depth], run_dirs)
            is_package = any(way[depth:][: len(each.way)] == each.way for each in folders)
            if is_run or is_package or name in registry.marks() or name in registry.manifests():
                whole.add(way[:depth])
    units = defaultdict(list)
    for path, way in ways.items():
        around = (way[:depth] for depth in range(len(way)) if way[:depth] in whole)
        units[next(around, split_extension(path)[0])].append(path)
    return units.values()
