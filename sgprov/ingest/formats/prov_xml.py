"""Read PROV-XML. An element that is more than a name and a value is kept as XML text."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from lxml import etree

from sgprov.errors import InputError, NotProvenanceError
from sgprov.ingest.limits import Limits, line_of
from sgprov.ingest.syntax.xml_text import (
    ARGUMENT_TAGS,
    XML_LANG,
    fragment,
    own_prefixes,
    prefixes_of,
)
from sgprov.model.documents import BUNDLE, LOCAL, Document, Scope, expand
from sgprov.model.statements import (
    HIDDEN_REF,
    IMPLIED,
    META,
    NAME,
    RAW,
    RAW_XML,
    REF,
    XSI_TYPE,
    Part,
    Statement,
    argument_form,
    id_part,
    literal_form,
    statement,
)
from sgprov.model.vocabulary import ALL_TYPES, PROV, SUBTYPES, XSI

FORMAT = "xml"

_PROV = f"{{{PROV}}}"
_ID, _REF, _XSI_TYPE = _PROV + "id", _PROV + "ref", f"{{{XSI}}}type"
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_ROOT_TAG = re.compile(r"<[^?!][^>]*>")
_DTD_DECLARATION = re.compile(r"<!--.*?-->|<!(ENTITY|ATTLIST)\s|(<[^?!])", re.DOTALL)


def read(text: str, limits: Limits) -> Document:
    root = _parse(text, limits)
    if not root.tag.startswith(_PROV):
        raise NotProvenanceError("not provenance: the XML root element is not prov:document")
    if root.tag != _PROV + "document":
        raise InputError("the root element must be prov:document", line=root.sourceline)
    reader = _Reader(has_local_prefixes=text.count("xmlns") > len(root.nsmap))
    reader.read_scope(root, Scope(prefixes=list(prefixes_of(root).items())))
    return Document(FORMAT, reader.scopes)


def _parse(text: str, limits: Limits) -> Any:
    if PROV not in text and _ROOT_TAG.search(text):
        raise NotProvenanceError("not provenance: XML that does not use the PROV namespace")
    for found in _DTD_DECLARATION.finditer(text):
        if found[2]:
            break
        if found[1]:
            cause = f"has an XML {found[1]} declaration; entities and defaults are never expanded"
            raise InputError(cause, line=line_of(text, found.start()))
    # The text is decoded already, so the declared encoding no longer holds.
    data = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text).encode()
    parser: Any = etree.XMLPullParser(
        ("start", "end"),
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
    )
    depth = 0
    try:
        for offset in range(0, len(data), 1024):
            parser.feed(data[offset : offset + 1024])
            for event, element in parser.read_events():
                depth += 1 if event == "start" else -1
                if depth > limits.max_depth:
                    raise limits.too_deep(element.sourceline)
        root: Any = parser.close()
    except etree.XMLSyntaxError as error:
        cause = re.sub(r", line \d+, column (\d+).*", r" at column \1", str(error.msg))
        raise InputError(f"invalid XML: {cause}", line=error.lineno) from error
    for entity in root.iter(etree.Entity):
        raise InputError(f"the XML entity {entity.text} is not expanded", line=entity.sourceline)
    return root


class _Reader:
    def __init__(self, has_local_prefixes: bool) -> None:
        self.has_local_prefixes = has_local_prefixes
        self.scopes: list[Scope] = []

    def read_scope(self, parent: Any, scope: Scope) -> None:
        self.scopes.append(scope)
        details = [(name, META, text) for name, text in parent.items() if name != _ID]
        if parent.tag == _PROV + "bundle":
            details.append(("@tag", META, "bundle"))
        if scope.kind != BUNDLE and _ID in parent.attrib:
            details.append((_ID, META, parent.get(_ID)))
        if details:
            scope.statements.append(statement(RAW, details))
        bundles = []
        local: dict[tuple[tuple[str, str], ...], list[Statement]] = {}
        for element in parent:
            if scope.kind != BUNDLE and _is_bundle(element):
                bundles.append(element)
                continue
            record, prefixes = self._record(element)
            key = tuple(sorted(prefixes.items()))
            (local.setdefault(key, []) if key else scope.statements).append(record)
        self.scopes += [Scope(LOCAL, "", list(key), local[key]) for key in sorted(local)]
        for element in bundles:
            declared = list(own_prefixes(element).items())
            self.read_scope(element, Scope(BUNDLE, element.get(_ID), declared))

    def _record(self, element: Any) -> tuple[Statement, dict[str, str]]:
        """Return a record, and the prefixes that it or its children declare."""
        tag = element.tag.removeprefix(_PROV) if element.tag.startswith(_PROV) else ""
        type, implied = SUBTYPES.get(tag, (tag, ""))
        if type not in ALL_TYPES:
            return statement(RAW, [("", RAW_XML, fragment(element))]), {}
        parts: list[Part] = [("prov:type", IMPLIED, implied)] if implied else []
        for name, text in element.items():
            parts.append(id_part(type, text) if name == _ID else (name, META, text))
        if element.get(_XSI_TYPE, implied) not in (implied, f"prov:{type.title()}"):
            parts.append(("prov:type", XSI_TYPE, element.get(_XSI_TYPE)))
        stray = "".join([element.text or "", *(child.tail or "" for child in element)]).strip()
        if stray:
            parts.append(("@text", META, stray if len(element) else element.text))
        prefixes = own_prefixes(element) if self.has_local_prefixes else {}
        for child in element:
            fits = not self.has_local_prefixes or _hoist(child, element, prefixes)
            parts += _attribute(type, child, fits)
        return statement(type, parts), prefixes


def _is_bundle(element: Any) -> bool:
    if _ID not in element.attrib:
        return False
    if element.tag == _PROV + "bundle":  # before the Note, this tag held the statements
        return any(child.tag.removeprefix(_PROV) in ALL_TYPES for child in element)
    return bool(element.tag == _PROV + "bundleContent")


def _hoist(child: Any, record: Any, prefixes: dict[str, str]) -> bool:
    """Move a child's own prefixes up to its record, if that changes nothing else."""
    declared = own_prefixes(child)
    taken = prefixes_of(record) | prefixes
    if "" in declared or any(taken.get(name, iri) != iri for name, iri in declared.items()):
        return False
    prefixes.update(declared)
    return True


def _attribute(type: str, child: Any, fits: bool) -> Iterator[Part]:
    local = child.tag.rpartition("}")[2]
    prefix = "prov" if child.tag.startswith(_PROV) else child.prefix
    name = f"{prefix}:{local}" if prefix else local
    argument = ARGUMENT_TAGS.get(name, name)
    form = argument_form(type, argument)
    attributes = dict(child.items())
    fits = fits and not len(child) and (prefix != "prov" or child.tag.startswith(_PROV))
    fits = fits and name not in ARGUMENT_TAGS.values()
    if fits and list(attributes) == [_REF] and not (child.text or "").strip():
        if attributes[_REF] == attributes[_REF].strip():
            yield argument if form else name, form or NAME, attributes[_REF]
        else:  # space around a qualified name is no part of it
            yield name, RAW_XML, fragment(child)
            if form == REF:
                yield (argument, HIDDEN_REF, attributes[_REF].strip())
    elif fits and attributes.keys() <= {_XSI_TYPE, XML_LANG} and "^" not in child.get(XML_LANG, ""):
        yield name, literal_form(child.get(_XSI_TYPE), child.get(XML_LANG)), child.text or ""
    else:
        yield name, RAW_XML, fragment(child)
        for inner in child.iter() if form == REF else ():
            if (text := inner.get(_REF) or inner.get(_ID)) is not None:
                prefixes = prefixes_of(inner)
                moved = expand(text, prefixes) != expand(text, prefixes_of(child.getparent()))
                yield argument, HIDDEN_REF, f"<{expand(text, prefixes)}>" if moved else text
