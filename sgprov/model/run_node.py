"""A node of one run, with all that is known of it. Profiles and rules read and change this."""

from __future__ import annotations

import copy

from sgprov.model.kinds import GapKind, Manner, Outcome
from sgprov.model.parts import ColumnMap
from sgprov.model.statements import Statement


class RunNode:
    """`id` is its identifier as first written.

    In PROV one node may be an entity and an agent at once, so there is one class for all kinds.
    The attributes that `sgprov.model.parts` has too are explained there. A record may say a thing
    several times: then an attribute holds every text, or else the least, so that the order of
    records cannot matter. Defaults stand on the class, so a node pays only for what it has.
    """

    kind = ""
    declared: tuple[str, ...] = ()  # the kinds that records declare it as
    implied: tuple[str, ...] = ()  # and those that its relations imply
    original: RunNode | None = None  # of a stand-in, which tells apart what the record has as one
    stated_gaps: tuple[GapKind, ...] = ()  # by its reader
    gaps: tuple[GapKind, ...] = ()

    # What naming goes by.
    labels: tuple[str, ...] = ()
    given_name: str | None = None
    given_key: str | None = None
    hearsay_name: str | None = None
    hearsay_key: str | None = None
    known_as: tuple[str, ...] = ()
    better_name: str | None = None  # than an earlier release gave it; that stays as an alias
    better_key: str | None = None
    was_misnamed = False  # the earlier name was wrong, and is no alias
    is_local = False
    is_named_by_port = False

    # What naming gives.
    name = ""
    key = ""
    ports: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    member = 0

    # Of a step.
    parents: tuple[RunNode, ...] = ()  # the activities that directly enclose it
    outcome = Outcome.UNKNOWN
    statuses: tuple[str, ...] = ()  # its attribute of that name
    exit_codes: tuple[str, ...] = ()
    logged_status: str | None = None  # the engine's own word, from beside the documents
    starts: tuple[str, ...] = ()
    ends: tuple[str, ...] = ()
    other_starts: tuple[str, ...] = ()  # these count where PROV's own times are missing
    other_ends: tuple[str, ...] = ()
    start: int | None = None  # in nanoseconds, once the times are settled
    end: int | None = None
    duration: str | None = None
    command: str | None = None
    error: str | None = None
    cache_keys: tuple[str, ...] = ()  # the outputs of a cached step take them too
    declared_as: tuple[str, ...] = ()
    defaults: tuple[str, ...] = ()  # the ports that have a value even if nothing is connected
    pinned: tuple[str, ...] = ()  # versions of its own run that it read, so none came between
    ran_program = False
    only_picks = False  # it is an expression, which may have computed any value
    declares_inputs = False
    has_doubtful_inputs = False  # they may have parts that the connections do not show
    has_document = False  # a sub-workflow whose steps are in a document of their own
    manner: Manner | None = None
    target: str | None = None  # of a dataset: see `Data`
    leaves_outputs = False  # even if it fails
    is_workflow = False
    is_main = False
    is_outside = False
    is_presumed_ok = False

    # Of data.
    values: tuple[str, ...] = ()
    contents: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    locations: tuple[str, ...] = ()  # as written; they are settled into paths and files
    said_paths: tuple[str, ...] = ()  # by other attributes, which count where there is no location
    paths: tuple[str, ...] = ()
    places: tuple[str, ...] = ()
    version: str | None = None
    dataset_namespace: str | None = None
    columns: ColumnMap | None = None
    is_known_by_content = False  # equal files share its identifier
    is_nothing = False  # it stands for the absence of a value
    is_secondary = False  # it is "derived from" the file that it accompanies
    is_folder = False
    is_empty = False
    is_item = False  # a stand-in for a file that only a list names
    lists_files = False  # a value that stands for the files that it names
    needs_source = False  # its reader did not declare it an input

    def __init__(self, id: str, opening: str, namespace: str, local: str) -> None:
        self.id = id
        self.opening = opening
        self.namespace = namespace
        self.local = local
        self.iri = namespace + local
        self.statements: list[Statement] = []

    @property
    def is_dataset(self) -> bool:
        return self.dataset_namespace is not None

    @property
    def label(self) -> str | None:
        return min(self.labels, default=None)

    @property
    def content(self) -> str | None:
        return min(self.contents) if self.contents else None

    @property
    def file(self) -> str | None:
        return min(self.files) if self.files else None

    @property
    def path(self) -> str | None:
        return min(self.paths) if self.paths else None

    def texts_of(self, attribute: str) -> list[str]:
        """Return the texts of one attribute, from all the statements about the node."""
        return [t[i] for shape, t in self.statements for i in shape.by_name.get(attribute, ())]

    def mark_gap(self, gap: GapKind) -> None:
        if gap not in self.gaps:
            self.gaps += (gap,)

    def stand_in(self) -> RunNode:
        """Return a node with the same facts, and with no records, gaps or place in the graph."""
        node = copy.copy(self)
        node.original, node.statements = self, []
        node.declared = node.implied = node.parents = node.gaps = ()
        return node

    def bare_stand_in(self) -> RunNode:
        node = RunNode(self.id, self.opening, self.namespace, self.local)
        node.original, node.kind = self, self.kind
        return node
