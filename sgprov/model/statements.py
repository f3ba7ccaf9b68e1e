"""A statement is a shape and one text for each slot of that shape.

The shape holds what thousands of statements have in common: the type, the attribute names, and the
form in which each value was written. Shapes are interned, so they compare by identity, and whatever
can be worked out from a shape is worked out once.

Types that start with "@" are not PROV records. They hold what else a document says.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import TypeAlias
from weakref import WeakValueDictionary

from sgprov.model.vocabulary import ALL_TYPES, KINDS, QNAME_TYPES, RECORD, RECORD_TYPES, TIME

RAW = "@raw"  # a part of a document that is no record, kept as written
HINTS = "@hints"  # HINT slots about the subject, or about the run if there is none
TREE = "@tree"  # one object of a JSON document; its place in the document follows in the type
ABOUT = "@about"  # an RDF triple that is an attribute of a node
TRIPLE = "@triple"  # an RDF triple that a derived record stands for
NOTE = "@note "  # a fact from beside the documents, such as a log; its kind follows in the type
TEXT = "@text"  # a file of an engine's own record, kept whole: its path and its text
LOOSE = "@loose"  # an RDF triple about something that is not a node

# Forms of identifiers.
SUBJECT = "subject"  # the node that the statement describes
REF = "ref"  # another node; "ref" may be followed by the form of a literal that wrapped it
HIDDEN_REF = "ref~"  # a node that a raw slot of the same statement mentions
ID = "id"  # the statement's own identifier, when it is not a node
NAME = "name"  # a reference to something that is not a node

# Forms of values. "^DATATYPE" and "@LANGUAGE" mark literals; "#^DATATYPE" marks a typed literal
# whose text was a bare JSON number or boolean; a leading "[" marks an item of a JSON array.
STRING = ""
NUMBER = "number"
BOOLEAN = "boolean"
NULL = "null"
QNAME = "qname"
IMPLIED = "implied"  # a prov:type that an XML tag stood for
XSI_TYPE = "implied~"  # a prov:type that a record's xsi:type stood for
RAW_JSON = "json"  # syntax with no meaning in PROV, kept as written
RAW_XML = "xml"
RAW_PROVN = "provn"
RAW_RDF = "rdf"

# Forms that queries do not show.
META = "meta"  # a detail of spelling that a writer needs
HINT = "hint"  # what a reader knows about a node and PROV has no word for

Slot: TypeAlias = tuple[str, str]  # name, form
Texts: TypeAlias = tuple[str, ...]


def is_node(form: str) -> bool:
    """Tell whether a slot of this form names a node."""
    return form == SUBJECT or form.startswith(REF)


def is_value(form: str) -> bool:
    """Tell whether a slot of this form is an attribute value that users can ask about."""
    return not is_node(form) and form not in (ID, META, HINT)


class Shape:
    """The type and slots of a statement. Get one from `shape_of`."""

    __slots__ = ("__weakref__", "by_name", "refs", "signature", "slots", "subject", "type")

    def __reduce__(self) -> tuple[object, ...]:
        return shape_of, (self.type, self.slots)

    def __init__(self, type: str, slots: tuple[Slot, ...]) -> None:
        self.type = type
        self.slots = slots
        self.refs = tuple(i for i, (_, form) in enumerate(slots) if is_node(form))
        self.subject = next((i for i in self.refs if slots[i][1] == SUBJECT), None)
        self.signature = ascii((type, slots))
        self.by_name: dict[str, list[int]] = {}
        for index, (name, form) in enumerate(slots):
            if form not in (SUBJECT, ID, META):
                self.by_name.setdefault(name, []).append(index)

    def __repr__(self) -> str:
        return f"Shape{self.signature}"


Statement: TypeAlias = tuple[Shape, Texts]

_shapes: WeakValueDictionary[tuple[str, tuple[Slot, ...]], Shape] = WeakValueDictionary()
_interning = threading.Lock()


def shape_of(type: str, slots: tuple[Slot, ...]) -> Shape:
    """Return the one shape with this type and these slots, in this order."""
    with _interning:
        shape = _shapes.get((type, slots))
        if shape is None:
            shape = _shapes[type, slots] = Shape(type, slots)
        return shape


TEXT_FILE = shape_of(TEXT, (("path", META), ("text", META)))


@lru_cache(maxsize=8192)
def arrange(type: str, slots: tuple[Slot, ...]) -> tuple[Shape, Callable[[Sequence[str]], Texts]]:
    """Return the shape for slots in any order, and a function that puts texts in its order.

    The sort is stable, because some engines write parallel lists.
    """
    order = sorted(range(len(slots)), key=lambda i: (slots[i][1] not in (SUBJECT, ID), slots[i][0]))
    shape = shape_of(type, tuple(slots[i] for i in order))
    return shape, tuple if order == sorted(order) else itemgetter(*order)


Part: TypeAlias = tuple[str, str, str]  # name, form, text


def statement(type: str, parts: Iterable[Part]) -> Statement:
    """Build a statement from (name, form, text) triples."""
    listed = list(parts)
    shape, order = arrange(type, tuple([(name, form) for name, form, _ in listed]))
    return shape, order([text for _, _, text in listed])


def parts_of(record: Statement) -> Iterator[Part]:
    """Yield the (name, form, text) triples of a statement."""
    shape, texts = record
    return ((name, form, text) for (name, form), text in zip(shape.slots, texts, strict=True))


def literal_form(datatype: str | None, language: str | None) -> str:
    """Return the form of a literal; `split_form` is the inverse."""
    return (f"@{language}" if language is not None else "") + (
        f"^{datatype}" if datatype is not None else ""
    )


def split_form(form: str) -> tuple[str | None, str | None]:
    """Return the datatype and the language of a form, each None if it has none."""
    head, typed, datatype = form.removeprefix("[").removeprefix(REF).partition("^")
    return datatype if typed else None, head[1:] if head.startswith("@") else None


def is_qualified_name(form: str) -> bool:
    """Tell whether a value of this form is a prefixed name, however its notation says so."""
    return form == QNAME or split_form(form)[0] in QNAME_TYPES


def note(kind: str, /, **facts: str | None) -> Statement:
    """Build a fact that was read from beside the documents."""
    return statement(
        NOTE + kind, [(name, STRING, text) for name, text in facts.items() if text is not None]
    )


def element(kind: str, identifier: str, attributes: Iterable[Part] = ()) -> Statement:
    """Build the declaration of an entity, activity or agent."""
    return statement(kind, [("@id", SUBJECT, identifier), *attributes])


def relation(type: str, source: str, target: str, attributes: Iterable[Part] = ()) -> Statement:
    """Build a PROV relation from its first two arguments."""
    first, second, *_ = RECORD_TYPES[type].arguments
    return statement(type, [(first, REF, source), (second, REF, target), *attributes])


def argument_form(type: str, name: str) -> str:
    """Return REF or NAME if `name` is such an argument of the record type, else STRING."""
    kind = ALL_TYPES[type].arguments.get(name, TIME) if type in ALL_TYPES else TIME
    return STRING if kind == TIME else NAME if kind == RECORD else REF


def id_part(type: str, identifier: str) -> Part:
    """Return the slot that holds the identifier of a record of this type."""
    return "@id", SUBJECT if type in KINDS else ID, identifier
