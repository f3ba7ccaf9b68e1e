"""What a reader can say of a run: its steps, its data, and who read and wrote what.

A reader hands these to a `RunBuilder`. Every default is the claim that needs no evidence.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import NamedTuple

from sgprov.model.kinds import Effect, GapKind, Manner, Outcome

# The attribute of an input with no hash whose last word is when the engine last found it changed.
CHANGED = "changed"
# The attribute of a file whose hash is that of its text less the white space at its ends.
STRIPPED = "hashed_stripped"
# Attributes of a step: why the engine ran it, and what it announced then.
REASON, MESSAGE = "run_reason", "run_message"
# The parameters of a step that the record has only as values: STEP/param, or STEP/param_1 and on.
UNNAMED = "param"


class Ref(NamedTuple):
    """A node of the run, by its identifier as a document spells it: `<IRI>` or `prefix:local`."""

    text: str


@dataclass(slots=True, kw_only=True)
class Overview:
    """The run as a whole. Times are in ISO 8601; where they are None, the steps' times count."""

    workflow: str | None = None
    start: str | None = None
    end: str | None = None
    duration: str | None = None  # in seconds
    outcome: Outcome | None = None  # None leaves it to the outcomes of the steps
    command: str | None = None  # that started it
    error: str | None = None  # that was no step's
    is_timeless: bool = False  # it only declares something, which holds at any time
    is_whole_state: bool = False  # it lists all steps of its project, whether they ran or not


@dataclass(slots=True, kw_only=True)
class Named:
    """How a node is called. Nodes of one name, in one run or in many, are one supernode."""

    name: str | None = None
    key: str | None = None  # tells namesakes apart, as a namespace does
    hearsay_name: str | None = None  # what another part of the record calls it; `name` comes first
    hearsay_key: str | None = None
    known_as: str | None = None  # a further name that selects it
    is_local: bool = False  # its identifier means nothing outside the run
    gap: GapKind | None = None


@dataclass(slots=True, kw_only=True)
class Step(Named):
    """One execution of a step."""

    outcome: Outcome = Outcome.UNKNOWN
    start: str | None = None
    end: str | None = None
    duration: str | None = None  # in seconds, if the record states it
    command: str | None = None
    error: str | None = None
    cache_keys: tuple[str, ...] = ()  # a cached step leads to the one with such a key that ran
    manner: Manner | None = None
    part_of: Ref | None = None
    ran_program: bool = True  # otherwise it may only have passed on some of its inputs
    declared_as: tuple[str, ...] = ()  # the steps of the `Connection`s that it may be a job of
    declares_inputs: bool = False  # so having none in the record is a gap
    is_workflow: bool = False  # it has steps, even if none is recorded, and all its inputs are
    is_main: bool = False  # it is the whole run
    is_outside: bool = False  # its failure is not the run's
    is_presumed_ok: bool = False  # its format's specification takes silence for success


class ColumnSource(NamedTuple):
    """A column of a dataset. One that is not direct only filtered, joined or sorted the rows."""

    dataset: str
    column: str
    is_direct: bool


@dataclass
class ColumnMap:
    """Where the columns of one version of a table came from.

    `everywhere` bears on every column, and `kept` are datasets whose columns live on in it.
    """

    fields: dict[str, list[ColumnSource]] = field(default_factory=dict)
    everywhere: list[ColumnSource] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)

    def sources(self) -> list[ColumnSource]:
        return [*(source for own in self.fields.values() for source in own), *self.everywhere]

    def datasets(self) -> set[str]:
        return {*self.kept, *(source.dataset for source in self.sources())}

    def as_text(self) -> str:
        return json.dumps([self.fields, self.everywhere, self.kept], sort_keys=True)

    @classmethod
    def of_text(cls, text: str) -> ColumnMap:
        fields, everywhere, kept = json.loads(text)
        named = {name: [ColumnSource(*each) for each in own] for name, own in fields.items()}
        return cls(named, [ColumnSource(*each) for each in everywhere], kept)


@dataclass(slots=True, kw_only=True)
class Data(Named):
    """A file, a folder, a table or a list."""

    file: str | None = None  # its base name
    path: str | None = None  # joins it to other data of the run, and to the folder around it
    place: str | None = None  # an absolute path or an IRI, which joins it to other runs
    content: str | None = None  # a hash of its bytes
    version: str | None = None  # what the engine tells its versions apart by, if no such hash
    namespace: str | None = None  # given for a dataset: a place whose content changes, as a table's
    target: str | None = None  # of a dataset whose namespace several databases may share
    columns: ColumnMap | None = None
    is_input: bool = False  # of a file: it came from outside, and needs no maker
    is_folder: bool = False
    is_empty: bool = False  # of a list
    is_named_by_port: bool = False  # its identifier is an accident of the run


class Parameter(NamedTuple):
    """A value that a step was given. It is anything that JSON can hold."""

    name: str
    value: object


@dataclass(frozen=True, slots=True)
class Read:
    """`version` is the one that the step saw, if the record states it."""

    version: str | None = None


@dataclass(frozen=True, slots=True)
class Write:
    """`sources` are the IRIs of the inputs that fed it. None means all of the step's inputs."""

    effect: Effect = Effect.REPLACES
    version: str | None = None
    columns: ColumnMap | None = None
    sources: frozenset[str] | None = None


# Among `cache_keys` it joins nothing, and sorts last. It lets a step keep its shape when a later
# run has one key less for it, and a history stores a step whole if that changes.
NO_KEY = "~"
ANY_TARGET = "*"  # of a table that is known to be another target's. "" is that of the default one
IN, OUT = "in", "out"
ANY_PORT = "*"


class Port(NamedTuple):
    """`step` is a declared step or workflow, as `Step.declared_as` gives it."""

    step: str
    side: str
    name: str


class Connection(NamedTuple):
    """A workflow declares that `target` gets what `source` gives.

    If it is `computed`, an expression may pick or change the value.
    """

    target: Port
    source: Port
    computed: bool = False
