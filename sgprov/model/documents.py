"""A run is documents, a document is scopes, and a scope is a bag of statements."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from hashlib import blake2b

from sgprov.model.statements import NOTE, Statement
from sgprov.model.vocabulary import BUILT_IN_PREFIXES

DIGEST_SIZE = 8
SHARED = "//"  # starts the path of a file that belongs to no one run, such as an event log
FILE, FOLDER, LINK = "file", "folder", "link"  # what lies at a path

# The kinds of note that a run has if it is an engine's own record. With the second, a later command
# of the engine had overwritten part of the record before it was read.
RECORD, STALE = "record", "stale"

TOP = "top"
BUNDLE = "bundle"
LOCAL = "local"  # statements with prefixes of their own, inside the nearest scope before them


@dataclass(slots=True)
class Scope:
    """Statements that share prefixes. The default namespace has the prefix "".

    `statements` is what the file said. A format that is not a notation for PROV records also has
    `derived`: the PROV records that its statements amount to. Those serve queries and conversion,
    and are not written back.
    """

    kind: str = TOP
    id: str = ""
    prefixes: list[tuple[str, str]] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)
    derived: list[Statement] = field(default_factory=list)


@dataclass(slots=True)
class Document:
    """One file. `path` is what follows the run's name in the file's path."""

    format: str
    scopes: list[Scope]
    path: str = ""

    def share_texts(self) -> None:
        """Keep one copy of each text. A large document repeats its identifiers many times."""
        known: dict[str, str] = {}
        for scope in self.scopes:
            for records in (scope.statements, scope.derived):
                for index, (shape, texts) in enumerate(records):
                    records[index] = shape, tuple(map(known.setdefault, texts, texts))

    def with_namespaces(self) -> Iterator[tuple[Scope, dict[str, str]]]:
        """Yield each scope with all the prefixes that are in force in it."""
        top = enclosing = BUILT_IN_PREFIXES
        for scope in self.scopes:
            namespaces = (enclosing if scope.kind == LOCAL else top) | dict(scope.prefixes)
            if scope.kind == TOP:
                top = namespaces
            if scope.kind != LOCAL:
                enclosing = namespaces
            yield scope, namespaces


@dataclass(slots=True)
class Run:
    """One execution of a workflow. `size` is the bytes of its source documents.

    `notes` are what its reader took from beside the documents, such as an outcome in a log. They
    are kept, so that rules can use them again, and are not written back.
    """

    name: str
    documents: list[Document]
    size: int = 0
    notes: list[Statement] = field(default_factory=list)

    def noted(self, kind: str) -> list[dict[str, str]]:
        """Return the facts of each note of one kind, in no particular order."""
        return [
            {name: text for (name, _), text in zip(shape.slots, texts, strict=True)}
            for shape, texts in self.notes
            if shape.type == NOTE + kind
        ]

    def notes_digest(self) -> str:
        """Return `KIND=HASH` for each kind of note, with spaces between."""
        lines: dict[str, list[str]] = {}
        for shape, texts in self.notes:
            lines.setdefault(shape.type.removeprefix(NOTE), []).append(f"{shape.slots!a}{texts!a}")
        return " ".join(
            f"{kind}={blake2b(''.join(sorted(own)).encode(), digest_size=4).hexdigest()}"
            for kind, own in sorted(lines.items())
        )

    @property
    def holds_events(self) -> bool:
        """Tell whether it is made of events, from files that other runs may share."""
        return self.documents[0].path.startswith(SHARED)

    def digest(self) -> bytes:
        """Hash what the run says, whatever its name, layout and order of statements."""
        lines = []
        for document in self.documents:
            lines.append(document.format + (document.path if len(self.documents) > 1 else ""))
            for scope in document.scopes:
                lines.append(ascii((scope.kind, scope.id, sorted(scope.prefixes))))
                lines += sorted(
                    [f"{shape.signature}{texts!a}" for shape, texts in scope.statements]
                )
        hashed = blake2b(digest_size=DIGEST_SIZE)
        for start in range(0, len(lines), 10_000):
            text = ("\n" if start else "") + "\n".join(lines[start : start + 10_000])
            hashed.update(text.encode(errors="replace"))
        return hashed.digest()


def note_kinds(notes_digest: str) -> set[str]:
    """Return the kinds of note that `Run.notes_digest` lists."""
    return {entry.partition("=")[0] for entry in notes_digest.split()}


def is_record(notes_digest: str) -> bool:
    return not note_kinds(notes_digest).isdisjoint((RECORD, STALE))


def is_blank(identifier: str) -> bool:
    """Tell whether an identifier is only a label inside its document."""
    return identifier.startswith("_:")


def split_identifier(text: str, namespaces: dict[str, str]) -> tuple[str, str, str]:
    """Split an identifier into how it starts as written, its namespace and its local part.

    >>> split_identifier("ex:a", {"ex": "http://example.org/"})
    ('ex:', 'http://example.org/', 'a')
    >>> split_identifier("<table.csv>", {})
    ('<', '', 'table.csv')
    """
    if text[:1] == "<" and text[-1] == ">":
        return "<", "", text[1:-1]
    prefix, colon, local = text.partition(":")
    if not colon:
        return "", namespaces.get("", ""), text
    if prefix in namespaces:
        return prefix + ":", namespaces[prefix], local
    return "", "", text


def join_identifier(opening: str, local: str) -> str:
    """Return an identifier as it was written, from the parts that `split_identifier` gave."""
    return f"<{local}>" if opening == "<" else opening + local


def expand(text: str, namespaces: dict[str, str]) -> str:
    """Return the full IRI of an identifier."""
    _, namespace, local = split_identifier(text, namespaces)
    return namespace + local
