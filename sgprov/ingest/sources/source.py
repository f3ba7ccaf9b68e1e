"""What a search finds: the files that may be one run."""

from __future__ import annotations

import os
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from sgprov.errors import InputError
from sgprov.ingest.formats.extensions import EXTENSIONS
from sgprov.ingest.sources.buckets import Bucket
from sgprov.ingest.sources.files import File
from sgprov.model.statements import Statement


class Layout(Enum):
    """How the files of a source stand to each other."""

    LOOSE = auto()
    DOCUMENTS = auto()  # all are documents, and the first is the main one
    MANIFEST = auto()  # the first is the main one, and the others may be its data
    AMONG_DATA = auto()  # in an engine's working directory, where only its first bytes can tell
    RECORD = auto()  # an engine's own


class Candidate(NamedTuple):
    """A file that may be a document. `path` is what follows the run's name in its path."""

    file: File
    path: str


Siblings = tuple[Candidate, ...]  # one document in several formats, the most faithful first


class Root(NamedTuple):
    """A PATH: a folder, or a `file`. With `only`, the record in the folder was named alone.

    `place` is what tells its files from those of other PATHs: where the folder, tar, zip or URL
    is, and for a file that is given by itself, where its folder is.
    """

    path: str
    name: str
    place: str
    file: File | None = None
    is_archive: bool = False
    only: str = ""
    bucket: Bucket | None = None  # of a URL,
    wanted: tuple[str, ...] = ()  # and the paths in it that are searched

    @property
    def is_whole(self) -> bool:
        """Tell whether everything at its place is listed."""
        return self.is_archive or not (self.file or self.only or self.bucket)


class Whereabouts(NamedTuple):
    """Where an engine's record was found."""

    engine: str
    way: str  # to its working directory, from the PATH
    place: str  # that directory, as `place_of` spells it
    ties: tuple[str, ...]
    labels: tuple[str, ...]  # of the files that hold it; none if it is from a commit
    notices: tuple[str, ...]  # of what was left unread
    is_traced: bool = False  # it is an earlier run, of which only traces were found
    is_aside: bool = False
    known_as: int | None = None  # its number in the summary, which has these very files


class Source(NamedTuple):
    """What may be a run. It is `demanded` if its being no provenance is an error.

    `beside` are files that are no documents, and tell more. Their `path` is the kind of note.
    An engine's record has `notes` and `whereabouts`. `folder` is the label of the folder that is
    the run, if one is. If a link led to it, `real_name` is what it would be called without.
    If its notes take long to find, `find_notes` may stand for them until it is `finished`.
    """

    name: str
    documents: tuple[Siblings, ...]
    demanded: bool = False
    beside: tuple[Candidate, ...] = ()
    layout: Layout = Layout.LOOSE
    whereabouts: Whereabouts | None = None
    notes: tuple[Statement, ...] = ()
    folder: str = ""
    real_name: str = ""
    find_notes: Callable[[], tuple[Statement, ...]] | None = None

    def finished(self) -> Source | InputError:
        try:
            notes = self.find_notes() if self.find_notes else self.notes
        except InputError as error:
            return error
        return self._replace(notes=notes, find_notes=None) if self.find_notes else self

    @property
    def size(self) -> int:
        return sum(siblings[0].file.size for siblings in self.documents)


def extension_of(candidate: Candidate) -> str:
    path = candidate.path
    return (os.path.splitext(path)[1] if path.startswith("/") else path).lower()


def is_trusted(candidate: Candidate, source: Source) -> bool:
    """Tell whether a file is read as provenance whatever its first bytes are."""
    if source.layout == Layout.AMONG_DATA:
        return extension_of(candidate).startswith(".prov")
    is_named = source.demanded and not candidate.path.startswith("/")
    return is_named or extension_of(candidate) in EXTENSIONS
