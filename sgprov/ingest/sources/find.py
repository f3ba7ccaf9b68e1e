"""Decide which files make which runs, and what each run is called. Nothing is parsed here."""

from __future__ import annotations

import os
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import PurePath
from typing import NamedTuple

from sgprov.errors import InputError, NoRunError, some_of
from sgprov.ingest.engines import registry
from sgprov.ingest.formats.extensions import ARCHIVE_SUFFIX, EXTENSIONS, split_extension
from sgprov.ingest.limits import Limits
from sgprov.ingest.sources import packages
from sgprov.ingest.sources.buckets import local
from sgprov.ingest.sources.files import File, read_head, sha256_of_file
from sgprov.ingest.sources.folders import (
    Archives,
    Folder,
    FolderEntry,
    directory,
    is_archive,
    may_be_provenance,
    tree_of,
)
from sgprov.ingest.sources.known_runs import KnownRuns
from sgprov.ingest.sources.links import without_repeats
from sgprov.ingest.sources.names import expanded, matches, natural_key, place_of
from sgprov.ingest.sources.remote import Remote, is_url, label_of
from sgprov.ingest.sources.source import Candidate, Layout, Root, Siblings, Source
from sgprov.ingest.sources.trees import FolderTree
from sgprov.ingest.sources.working_directories import WorkingDirectory, own_folders
from sgprov.model.projects import tell_apart

_RANKS = {extension: rank for rank, extension in enumerate(EXTENSIONS)}
_MAX_ARCHIVE_DEPTH = 3
_LARGEST_TAR_AMONG_DATA = 64_000_000  # it can be searched only by reading all of it


class Search(NamedTuple):
    """What counts as a run: each of the `run_dirs`, and each commit of an engine's record."""

    run_dirs: str | None = None
    record_only: bool = False
    git_history: bool = False


class Finder:
    """Searches paths for runs. `cleanup` holds what must last until the runs have been read.

    With `recall`, which gives a summary's memos, what is unchanged below a URL is left out.
    """

    def __init__(
        self,
        search: Search,
        limits: Limits,
        cleanup: ExitStack,
        recall: Callable[[str], bytes] | None = None,
        known: KnownRuns | None = None,
    ) -> None:
        self._search_for = search
        self._known = known or KnownRuns()
        self._enclosing: frozenset[str] = frozenset()  # engines whose record above covers this too
        self._pattern = None if search.run_dirs is None else PurePath(search.run_dirs).parts
        self._projects = 0  # how many working directories the search is inside
        self._records = 0  # how many have been found
        self._unsearched: list[str] = []
        self._notices: list[str] = []
        self._limits = limits
        self._archives = Archives(limits, cleanup)
        self.remote = Remote(self._pattern, limits, cleanup, recall)
        self.roots: list[Root] = []
        self.unopened: list[InputError] = []  # PATHs
        self.projects: list[str] = []  # the labels of engines' working directories
        self.passed_over: list[str] = []
        self.matched_directories = 0

    @property
    def notices(self) -> list[str]:
        notice = f"too large to be searched for PROV files: {some_of(self._unsearched, 4)}"
        return self._notices + ([notice] if self._unsearched else [])

    def find(self, paths: Sequence[str]) -> Iterator[Source | InputError]:
        """Yield the sources in order, and an error for each path that cannot be searched."""
        found = list(self._in_paths(paths))
        yield from (distinct := without_repeats(found, self.roots))
        if len(distinct) < len(found):
            self.passed_over += (_labels(found) - _labels(distinct)).elements()

    def _in_paths(self, paths: Sequence[str]) -> Iterator[Source | InputError]:
        groups: dict[str, list[str]] = defaultdict(list)
        for path in chain.from_iterable(map(expanded, paths)):
            absolute = "stdin" if path == "-" else os.path.abspath(path)
            absolute = label_of(path).partition("://")[2] if is_url(path) else absolute
            if not os.path.isdir(path):
                folder, name = os.path.split(absolute)
                absolute = os.path.join(folder, split_extension(ARCHIVE_SUFFIX.sub("", name))[0])
            is_document = os.path.isfile(path) and not ARCHIVE_SUFFIX.search(path)
            groups[absolute if is_document else f"{absolute}\0{path}"].append(path)
        names = tell_apart([key.partition("\0")[0].replace(os.sep, "/") for key in groups])
        for name, group in zip(names, groups.values(), strict=True):
            try:
                if is_url(group[0]):
                    yield from self.remote.fetched(self._url(name, group[0]))
                else:
                    yield from self._path(name, list(dict.fromkeys(group)))
            except InputError as error:
                self.unopened.append(error if error.file else InputError(error.cause, group[0]))
                yield self.unopened[-1]

    def _url(self, name: str, url: str) -> Iterator[Source | InputError]:
        bucket, wanted = self.remote.open(url, self._search_for)
        if wanted == [""] and is_archive(file := bucket.file("")):
            self.roots.append(_root_of_file(bucket.label, name, local(file), is_packed=True))
            yield from self._folder(self._archives.open(local(file)), (), name, 1)
            return
        place = bucket.label.rpartition("/")[0] if "" in bucket.objects else bucket.label
        self.roots.append(Root(url, name, place, bucket=bucket, wanted=tuple(wanted)))
        if wanted == [""]:
            only = Candidate(bucket.file(""), split_extension(bucket.label)[1])
            yield Source(name, ((only,),), demanded=True)
        else:
            top = tree_of(bucket.label, {path: bucket.file(path) for path in wanted})
            yield from self._folder(top, (), name, 0)

    def _path(self, name: str, paths: list[str]) -> Iterator[Source | InputError]:
        around, last = os.path.split(os.path.normpath(paths[0]))
        if last in registry.marks() and os.path.exists(paths[0]):  # the record itself was named
            tree = FolderTree(directory(around or "."), self._limits)
            engine = registry.marks()[last]
            home = WorkingDirectory(engine, tree, around or ".", (), self._known)
            found = list(home.runs(self._search_for.git_history))
            if found or not last.endswith(".json"):
                self.roots.append(Root(around or ".", name, place_of(around), only=last))
                self.projects.append(around or ".")
                remarks = [each for each in found if isinstance(each, NoRunError)]
                is_rest_found = len(remarks) < len(found)
                self._notices += map(str, remarks if is_rest_found else ())
                yield from (each for each in found if not (is_rest_found and each in remarks))
                return
        if os.path.isdir(paths[0]) and paths[0] != "-":
            self.roots.append(Root(paths[0], name, place_of(paths[0])))
            yield from self._folder(directory(paths[0]), (), name, 0)
            return
        files = [self._file(path) for path in paths]
        is_packed = is_archive(files[0])
        self.roots += [
            _root_of_file(path, name, file, is_packed)
            for path, file in zip(paths, files, strict=True)
        ]
        if is_packed:
            yield from self._folder(self._archives.open(files[0]), (), name, 1)
        else:
            extensions = [split_extension(os.path.basename(path))[1] for path in paths]
            yield Source(name, (_ranked(map(Candidate, files, extensions)),), demanded=True)

    def _file(self, path: str) -> File:
        if os.path.isfile(path) and path != "-":
            return File(path, path, os.path.getsize(path))
        label = "standard input" if path == "-" else path
        try:
            with ExitStack() as stack:
                stream = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
                return self._archives.spool(stream, label)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", label) from error

    def _folder(
        self, folder: Folder, way: tuple[str, ...], own_name: str, archives: int
    ) -> Iterator[Source | InputError]:
        """Search a folder. `way` leads to it from PATH; `own_name` serves if PATH is a run."""
        try:
            entries = folder.entries()
            if engines := list(
                dict.fromkeys(e for m, e in registry.marks().items() if m in entries)
            ):
                yield from self._project(folder, engines, way, own_name, archives)
            else:
                yield from self._plain(folder, entries, way, own_name, archives)
        except InputError as error:
            yield error

    def _plain(
        self,
        folder: Folder,
        entries: dict[str, FolderEntry],
        way: tuple[str, ...],
        own_name: str,
        archives: int,
    ) -> Iterator[Source | InputError]:
        name = "/".join(way) or own_name
        documents: tuple[Siblings, ...] | None
        try:
            if self._pattern is not None and matches(way, self._pattern):
                self.matched_directories += 1
                layout, documents = Layout.LOOSE, tuple(self._below(folder.label, entries, ""))
            else:
                layout, documents = self._packaged(folder.label, entries)
        except InputError as error:
            yield error
            return
        if documents:
            yield Source(
                name,
                documents,
                not way,
                tuple(packages.beside(entries)),
                layout,
                folder=folder.label,
            )
        elif documents is not None:
            return
        else:
            yield from self._search(folder.label, entries, way, archives)

    def _project(
        self,
        folder: Folder,
        engines: list[str],
        way: tuple[str, ...],
        own_name: str,
        archives: int,
    ) -> Iterator[Source | InputError]:
        """Read the engines' records, and search around them, outside the engines' own folders."""
        tree, options = FolderTree(folder, self._limits), self._search_for
        own = {name for engine in engines for name in own_folders(engine, tree)}
        readers = [registry.record_readers()[engine] for engine in engines]
        is_project = bool(own) or any(m in folder.entries() for r in readers for m in r.marks[1:])
        earlier = self._records
        above = self._enclosing
        tops = {e for e, r in zip(engines, readers, strict=True) if r.top in folder.entries()}
        for engine in (each for each in engines if each in tops or each not in above):
            home = WorkingDirectory(engine, tree, folder.label, way, self._known)
            for found in home.runs(options.git_history):
                is_project, self._records = True, self._records + 1
                if isinstance(found, NoRunError):
                    self._notices.append(str(found))
                else:
                    yield found
        entries = folder.entries()
        if is_project and options.record_only:
            own |= entries.keys() - {reader.subfolder for reader in readers}
        # A JSON file that only has the name of an engine's record may be provenance.
        left_out = own | {m for m in registry.marks() if is_project or not m.endswith(".json")}
        rest = {name: entry for name, entry in entries.items() if name not in left_out}
        self._projects += is_project
        self._enclosing = above | tops
        try:
            yield from self._plain(folder, rest, way, own_name, archives)
        finally:
            self._projects -= is_project
            self._enclosing = above
        if is_project and (own or self._records > earlier):
            self.projects.append(folder.label)

    def _search(
        self, label: str, entries: dict[str, FolderEntry], way: tuple[str, ...], archives: int
    ) -> Iterator[Source | InputError]:
        lead = "".join(f"{part}/" for part in way)
        for stem, found in self._grouped(label, entries):
            if isinstance(found, Folder):
                yield from self._folder(found, (*way, stem), "", archives)
            elif not ARCHIVE_SUFFIX.search(found[0].file.label):
                yield Source(
                    lead + stem,
                    (found,),
                    layout=Layout.AMONG_DATA if self._projects else Layout.LOOSE,
                )
            elif self._projects and _is_large_tar(found[0].file):
                self._unsearched.append(found[0].file.label)
            elif archives == _MAX_ARCHIVE_DEPTH:
                yield InputError("archives are nested too deeply", found[0].file.label)
            else:
                try:
                    inner = self._archives.open(local(found[0].file))
                except InputError as error:
                    yield error
                else:
                    inner_way = (*way, ARCHIVE_SUFFIX.sub("", stem))
                    yield from self._folder(inner, inner_way, "", archives + 1)

    def _grouped(
        self, label: str, entries: dict[str, FolderEntry]
    ) -> Iterator[tuple[str, Folder | Siblings]]:
        """Yield folders, and files grouped by their name less its extension, in natural order."""
        found: list[tuple[str, Folder | list[Candidate]]] = []
        by_stem: dict[str, list[Candidate]] = {}
        for name, entry in entries.items():
            if name.startswith("."):
                continue
            if isinstance(entry, Folder):
                found.append((name, entry))
            elif entry is None:
                self.passed_over.append(os.path.join(label, name))
            else:
                stem, extension = split_extension(name)
                # Event logs are no other format of a document beside them.
                key = name if extension.lower() in ("", ".jsonl", ".ndjson") else stem + "/"
                if key not in by_stem:
                    found.append((stem, by_stem.setdefault(key, [])))
                by_stem[key].append(Candidate(entry, sys.intern(extension)))
        del by_stem
        found.sort(key=lambda pair: natural_key(pair[0]) + _label(pair[1]), reverse=True)
        while found:
            stem, item = found.pop()
            yield stem, item if isinstance(item, Folder) else _ranked(item)

    def _below(self, label: str, entries: dict[str, FolderEntry], lead: str) -> Iterator[Siblings]:
        for stem, found in self._grouped(label, entries):
            if isinstance(found, Folder):
                yield from self._below(found.label, found.entries(), f"{lead}/{stem}")
            else:
                yield tuple(Candidate(file, f"{lead}/{stem}{end}") for file, end in found)

    def _packaged(
        self, label: str, entries: dict[str, FolderEntry]
    ) -> tuple[Layout, tuple[Siblings, ...] | None]:
        """Return the documents of a folder that an engine made for one run, else None."""
        for way, mark, main in registry.document_folders():
            inner = packages.inside(entries, way)
            if any(mark in name.lower() for name in inner):
                documents = list(self._below(os.path.join(label, *way), inner, "/" + "/".join(way)))
                documents.sort(key=lambda each: f"/{main}" not in each[0].path)
                return Layout.DOCUMENTS, tuple(documents)
        for name, manifest in registry.manifests().items():
            file = entries.get(name)
            if isinstance(file, File) and packages.may_describe_run(file, manifest, self._limits):
                others = {key: entry for key, entry in entries.items() if key not in manifest.names}
                extra = [
                    each for each in self._below(label, others, "") if self._is_provenance(each)
                ]
                return Layout.MANIFEST, ((Candidate(file, "/" + name),), *extra)
        return Layout.LOOSE, None

    def _is_provenance(self, siblings: Siblings) -> bool:
        """The files beside a manifest are its data, unless their content says otherwise."""
        found = any(may_be_provenance(candidate.file) for candidate in siblings)
        self.passed_over += [] if found else [each.file.label for each in siblings]
        return found


def _root_of_file(path: str, name: str, file: File, is_packed: bool) -> Root:
    """A zip with an ending of its own, such as a workbook, is kept as the file that it is."""
    is_opened = is_packed and (bool(ARCHIVE_SUFFIX.search(path)) or not _is_document(path, file))
    if file.offset is not None and "://" not in path:  # a pipe: only its bytes tell which it is
        place = f"pipe:/{sha256_of_file(file)[:12]}/{name}" if is_opened else f"pipe:/{name}"
    else:
        place = place_of(path if is_opened else os.path.dirname(path))
    return Root(path, name, place, file, is_opened)


def _is_document(path: str, file: File) -> bool:
    return bool(os.path.splitext(path)[1]) and read_head(file, 2) == b"PK"


def _is_large_tar(file: File) -> bool:
    return file.size > _LARGEST_TAR_AMONG_DATA and not file.label.lower().endswith(".zip")


def _label(item: Folder | list[Candidate]) -> str:
    """Of namesakes, files come before the folder."""
    return "1" + item.label if isinstance(item, Folder) else "0" + min(c.file.label for c in item)


def _ranked(candidates: Iterable[Candidate]) -> Siblings:
    listed = tuple(candidates)
    if len(listed) == 1:
        return listed
    return tuple(sorted(listed, key=lambda c: (_RANKS.get(c.path.lower(), 0), c.file.label)))


def _labels(found: list[Source | InputError]) -> Counter[str]:
    sources = (each for each in found if isinstance(each, Source))
    return Counter(each.folder or each.documents[0][0].file.label for each in sources)
