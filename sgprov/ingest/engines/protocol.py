"""What an engine's home may tell sgprov. An engine fills in only the parts that it has.

| It leaves                             | Part        |
|---------------------------------------|-------------|
| Its own files in a working directory  | `record`    |
| One JSON document for each run        | `documents` |
| One file of any kind for each run     | `file`      |
| Events, which many runs may share     | `events`    |
| A folder of documents for each run    | `package`   |
| Logs and the like beside those        | `notes`     |
| PROV, with habits of its own          | `profile`   |
| Events of a standard, likewise        | `producer`  |
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

from sgprov import engine
from sgprov.errors import InputError
from sgprov.ingest.syntax.json_text import Object
from sgprov.model.builder import RunBuilder
from sgprov.model.documents import Document
from sgprov.model.run_graph import RunGraph
from sgprov.model.statements import Statement

if TYPE_CHECKING:
    from sgprov.ingest.engines.openlineage.job_runs import Producer

Files: TypeAlias = Mapping[str, str]  # texts, by their paths in the working directory


class Tree(Protocol):
    """A working directory, on disk or in an archive. Paths in it are relative, with slashes."""

    @property
    def disk(self) -> str | None:
        """Its path, if it is on disk."""

    def names(self, folder: str) -> list[str]:
        """List a folder, or nothing if it is none."""

    def folders(self, folder: str) -> list[str]:
        """List the folders in one, less any links."""

    def files_below(self, folder: str) -> Iterator[str]: ...

    def size(self, path: str) -> int | None:
        """Return the size of a file, or None if there is none."""

    def modified(self, path: str) -> float | None:
        """Return when a file on disk was last written, or None if it is no plain file there."""

    def data(self, path: str) -> bytes: ...

    def text(self, path: str) -> str: ...


@dataclass(slots=True)
class Gathered:
    """One run: its `paths` in the tree, texts `made` from elsewhere, and `facts` beside them.

    `originals` are the files of the tree that those texts were made from, if it has them. `ties`
    are what the tree shows of the run's project, beyond what its own files do. `notices` tell
    the user what was left unread. It `is_aside` if the directory does not hold it now.
    """

    name: str
    paths: list[str]
    made: dict[str, str] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    is_stale: bool = False
    originals: list[str] = field(default_factory=list)
    ties: list[str] = field(default_factory=list)
    notices: list[InputError] = field(default_factory=list)
    is_aside: bool = False
    later: Later | None = None


class Later(NamedTuple):
    """Gives the facts of a run, if they are dear. It is spared if the summary has the run."""

    identity: Identity
    facts: Callable[[], dict[str, str]]


class Traced(NamedTuple):
    """An earlier run, of which the directory keeps only traces.

    It is gathered if the summary never had it, or if its status has changed since.
    """

    identity: Identity
    gather: Callable[[], Gathered | InputError]


class Record(NamedTuple):
    """All that a summary keeps of one run. `project` is the name of its working directory."""

    files: Files
    facts: Mapping[str, str]
    project: str
    is_stale: bool


class Identity(NamedTuple):
    """What a record says of itself. `sgprov.model.projects.Sighting` explains the fields."""

    invocation: str = ""
    home: str = ""
    start: str = ""
    ties: Sequence[str] = ()
    status: str = ""


class Likeness(Enum):
    """How a record that is offered stands to one that the summary has."""

    SAME = auto()
    GREW = auto()  # the same run, whose own log or events went on
    BEHIND = auto()  # the same run, and nothing new of it
    CHANGED = auto()  # the same run, but the rest of the record has changed since
    TRACE = auto()  # only what was left of the run later. Such a record is this to itself too
    PARTLY = auto()  # the same run, and each has something that the other lacks
    OTHER = auto()


class Changes(NamedTuple):
    """The paths in which a later record differs from an earlier one."""

    lost: set[str]
    gained: set[str]
    altered: set[str]

    @classmethod
    def between(cls, earlier: Files, later: Files) -> Changes:
        altered = {path for path in earlier.keys() & later.keys() if earlier[path] != later[path]}
        return cls(earlier.keys() - later.keys(), later.keys() - earlier.keys(), altered)


def _equal_or_other(stored: Record, offered: Record) -> Likeness:
    return Likeness.SAME if stored.files == offered.files else Likeness.OTHER


@dataclass(frozen=True, kw_only=True)
class RecordReader:
    """Reads what an engine keeps in its working directory, in two halves.

    `gather` looks at the directory, and says which files make each run; it also hears whether to
    read the directory's history. `derive` says what those files' texts mean. The texts are what a
    summary keeps, so an upgrade can derive everything again. Both raise InputError for bad input:
    any other exception is a fault of the reader.

    `narrow` may spare a large project from being derived whole after each invocation. It takes the
    last record and the next, and returns a part of each, or None. It promises that the wholes
    derive to what differs as the parts' statements do, and that no data of the parts shares a
    path with other data, or lies in it.
    """

    marks: tuple[str, ...]  # names in a folder that show the record; the first is part of it
    gather: Callable[[Tree, bool], Iterator[Gathered | Traced | InputError]]
    derive: Callable[[Record, RunBuilder], None]
    identify: Callable[[Record], Identity] = lambda record: Identity()
    compare: Callable[[Record, Record], Likeness] = _equal_or_other  # stored, and offered
    combine: Callable[[Record, Record], Record] = lambda stored, offered: offered  # if PARTLY
    narrow: Callable[[Record, Record], tuple[Record, Record] | None] | None = None
    own: Callable[[Tree], Sequence[str]] = lambda tree: ()  # what is not searched for PROV
    signs: tuple[str, ...] = ()  # further marks, which other folders may have too
    top: str = ""  # the mark of a folder whose record takes in those of the folders below it
    overwrites: bool = True  # each run's record takes the place of the one before
    hidden: tuple[str, ...] = ()  # its folders that start with a dot
    subfolder: str = ""  # where the record lies, if not in the working directory itself
    # Patterns for paths, from the start of one of their parts.
    asked_for: str = ""  # what `gather` may read, beside JSON files and the marks
    kept: str = ""  # what an archive keeps, even if it is no part of a run


@dataclass(frozen=True, kw_only=True)
class DocumentReader:
    """Reads a JSON format. Both functions take a value as `json_text.parse` gives it."""

    title: str  # as messages spell it
    telltale: str  # a pattern that the first few kilobytes of such a file match
    recognises: Callable[[Any], bool]
    read: Callable[[Any], Document]
    has_labels: bool = True  # otherwise a conversion to PROV labels the nodes with their names


class Event(NamedTuple):
    """`place` counts the events before it in its file, and `size` is its share of the bytes."""

    path: str
    format: str
    place: int
    value: Object
    size: float


# An event with no run declares a job or a dataset. What it belongs to starts with one of these.
DECLARED = ("job ", "dataset ")
# What follows the engine's name in the format of a file of events, unless it holds just one.
ARRAY, LINES = "-array", "-lines"


@dataclass(frozen=True, kw_only=True)
class EventReader:
    """Reads events, which come in any order and from any files."""

    title: str
    key: str  # one that every event has
    first_keys: tuple[str, ...]  # a file that starts with one of these is surely meant for events
    run_namespace: str  # of the identifiers of the steps that `family_of` names
    recognises: Callable[[Any], bool]  # one value
    check: Callable[[Object], None]  # raises InputError
    family_of: Callable[[Object], list[str]]  # an event's own run, and then those above it
    documents_of: Callable[[Sequence[Event]], list[Document]]  # the events of one run


class DocumentFolder(NamedTuple):
    """A run is a folder whose documents all lie at `way`, where some name holds `mark`."""

    way: tuple[str, ...]
    mark: str
    main: str  # how the name of the main document starts


class Manifest(NamedTuple):
    """A run is a folder with a file of one of these names, whose text holds one of the `words`.

    The other files are its data, unless they are provenance too.
    """

    names: tuple[str, ...]
    words: tuple[str, ...]


class NoteFile(NamedTuple):
    """A file in a run's folder that is no document, and tells more. `read` gives its notes."""

    kind: str
    way: tuple[str, ...]
    name: str  # a pattern for the whole name
    read: Callable[[str], list[Statement]]


class Profile(NamedTuple):
    """`apply` says what an engine's PROV means, by setting attributes of the run's nodes.

    It `suits_skeletons` if it looks at no more than the rules do, and only copies the `command` of
    a note: see `sgprov.summarize.skeletons`.
    """

    mark: str  # a text in one of the engine's namespaces or prefixes
    apply: Callable[[RunGraph], None]
    run_folder: str = ""  # how a run's folder starts, if it has several documents and no package
    suits_skeletons: bool = False


@dataclass(frozen=True, kw_only=True)
class Engine:
    record: RecordReader | None = None
    documents: DocumentReader | None = None
    file: engine.Engine | None = None
    events: EventReader | None = None
    package: DocumentFolder | Manifest | None = None
    notes: tuple[NoteFile, ...] = ()
    profile: Profile | None = None
    producer: Producer | None = None
    # Tells whether a folder on disk has a hash of the engine's, or None if it cannot. Its last
    # argument gives the hash of a file, with so many digits.
    folder_has: Callable[[str, str, Callable[[str, int], str]], bool | None] | None = None
    programs_are_scripts: bool = False  # so a trace of its tasks cannot name them by program
