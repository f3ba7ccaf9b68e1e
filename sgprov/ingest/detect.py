"""Tell a document's format from its content, and read it."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from sgprov.errors import InputError, NoRunError, NotProvenanceError
from sgprov.ingest import events
from sgprov.ingest.engines import plugins, registry
from sgprov.ingest.formats import prov_json, prov_jsonld, prov_n
from sgprov.ingest.formats.dictionaries import derive_members
from sgprov.ingest.formats.prov_prefix import derive_usual_spelling
from sgprov.ingest.limits import Limits
from sgprov.ingest.syntax import json_text
from sgprov.model.documents import Document
from sgprov.model.vocabulary import PROV

_HEAD = 1 << 16  # characters
_PREAMBLE = r"(?:\s+|//[^\r\n]*|/\*.*?\*/)*+"
_SYNTAXES = {
    "json": re.compile(_PREAMBLE + r'\x1e?(?:\{\s*(?:["}/]|\Z)|\[\s*(?:[\[{"\d-]|\]?\s*\Z))', re.S),
    "provn": re.compile(_PREAMBLE + r"document\b(?!:)", re.DOTALL),
    "xml": re.compile(r"\s*<(?:[?!]|([\w.:-]+)(?:\s|/>\s*\Z|\Z|>(?s:.*)</\1>))"),
    "rdf": re.compile(
        r"(?:\s+|#[^\r\n]*)*+(?:@prefix|@base|@version|(?:prefix|base|graph)\s|version\s+['\"]"
        r"|[<\[{(]|_:)",
        re.I,
    ),
}
_PROV_TELLTALES = (
    re.escape(PROV) + r'|"prov:|"(?:prefix|entity|activity)"\s*:\s*\{|openprovenance\.org'
    r"|^\s*(?:prefix|default) .*<|\bendDocument"
)
_FIRST_KEYS = r"prefix|entity|activity|agent|used|was[A-Z]\w+"
_SPARQL = re.compile(
    r"(?:\s+|#[^\r\n]*|prefix\s+[^\s:]*:\s*<[^>]*>|base\s*<[^>]*>|version\s*\S+)*+"
    r"(?:select|construct|describe|ask|insert|delete|with|load|clear|drop|create|copy|move|add)"
    r"(?![\w.-]*:|\w)",
    re.IGNORECASE,
)
_MARKUP = re.compile(r"<!--.*?-->|<([\w.:-]+)[^<>]*", re.DOTALL)
_REMOTE_CONTEXT = (
    "JSON-LD whose @context is a URL, which is never fetched; put the context in the file"
)
_JSON_SCALAR = re.compile(r'\s*(?:null|true|false|-?\d[\d.eE+-]*|"[^\n]*")\s*')
_OTHER_RDF = "not provenance: RDF that does not use the PROV namespace"
_SAYS_NOTHING = "not provenance: it only defines terms"


@cache
def _telltales() -> re.Pattern[str]:
    of_engines = [reader.telltale for reader in registry.document_readers().values()]
    return re.compile("|".join([_PROV_TELLTALES, *of_engines, events.telltale().decode()]), re.M)


def _not_provenance() -> str:
    titles = ["PROV", *(reader.title for reader in registry.document_readers().values())]
    return f"not provenance: not {', '.join(titles)} or {events.reader().title}"


def looks_like_provenance(head: str) -> bool:
    """Judge a file with an unknown extension by its first few kilobytes."""
    if _syntax_of(head) and _telltales().search(head.replace("\\/", "/")):
        return True
    faults: list[str] = []  # to be told of these, the file must be read
    return bool(engine_of(head, faults) or faults)


def engine_of(text: str, faults: list[str]) -> str | None:
    """Return the format of the first engine that takes a file for its one record of a run.

    A plug-in sees only its head. sgprov's own engines see all, for their keys may come late.
    """
    for name, each in registry.file_engines().items():
        shown = text[:_HEAD] if name.startswith(plugins.LEAD) else text
        if plugins.recognizes(name, each, shown, faults):
            return name
    return None


def bears_marks_of_provenance(head: str) -> bool:
    """Judge a file with a known extension that cannot be read."""
    keys = "|".join([_FIRST_KEYS, *events.reader().first_keys])
    opening = re.match(rf'\s*(?:document\s|<prov:|\{{\s*"(?:{keys})")', head)
    return bool(opening or _telltales().search(head.replace("\\/", "/")) or engine_of(head, []))


def _syntax_of(text: str) -> str | None:
    return next((name for name, opening in _SYNTAXES.items() if opening.match(text)), None)


def read_document(
    text: str, extension: str, limits: Limits, any_rdf: bool = False
) -> Document | events.Parsed:
    """Read a document, or parse events, which mean nothing until they are sorted into runs.

    With `any_rdf`, RDF need not use PROV, for it belongs to a run anyway.
    """
    document = _read_any(text, extension, limits, any_rdf)
    if not isinstance(document, Document) or document.format in registry.document_readers():
        return document
    derive_usual_spelling(document)
    if "hadDictionaryMember" in text or "Insertion" in text:
        derive_members(document)
    return document


def _read_any(text: str, extension: str, limits: Limits, any_rdf: bool) -> Document | events.Parsed:
    syntax = _syntax_of(text)
    if syntax == "rdf" and (extension in (".rq", ".ru", ".sparql") or _SPARQL.match(text)):
        raise NotProvenanceError("not provenance: it is a SPARQL query")
    if syntax == "rdf" and extension in (".xml", ".provx") and "#" not in text:
        syntax = "xml"  # cut off before its first element closes
    if _JSON_SCALAR.fullmatch(text):
        raise NotProvenanceError(_not_provenance())
    if syntax == "json" or (syntax != "xml" and extension == ".json" and text[:1] in ("{", "[")):
        return _read_json(text, extension, limits)
    if syntax == "provn":
        return prov_n.read(text, limits)
    # lxml and pyoxigraph take longer to import than most commands take to run.
    if syntax == "xml" and not _is_rdf_xml(text):
        from sgprov.ingest.formats import prov_xml

        return prov_xml.read(text, limits)
    if syntax in ("rdf", "xml"):
        from sgprov.ingest.formats import prov_o

        if syntax == "xml" and PROV not in text:
            raise NotProvenanceError(_OTHER_RDF)
        is_xml = syntax == "xml"
        document = prov_o.read_xml(text, limits) if is_xml else prov_o.read(text, extension, limits)
        if not (any_rdf or prov_o.uses_prov(document)):
            raise NotProvenanceError(_OTHER_RDF)
        if not (any_rdf or any(scope.statements for scope in document.scopes)):
            raise NotProvenanceError(_SAYS_NOTHING)
        return document
    if not text.strip():
        raise InputError("the file is empty")
    raise InputError(f"{_not_provenance()}; it starts with {text.strip()[:20]!r}", line=1)


def _is_rdf_xml(text: str) -> bool:
    """Its root is `rdf:RDF`, or the one resource that it describes."""
    tags = (found for found in _MARKUP.finditer(text) if found[1])
    root = next(tags, None)
    is_document = root is None or root[1].rpartition(":")[2] == "document"
    return not is_document and "22-rdf-syntax-ns#" in text[: root.end() if root else 0]


def _contexts(item: Any) -> list[Any]:
    return json_text.each(json_text.member(item, "@context"))


def _reader_of(
    value: Any, text: str, extension: str
) -> Callable[[Any], Document | events.Parsed] | None:
    if prov_json.recognises(value):
        return partial(prov_json.read, text=text)
    if prov_jsonld.recognises(value):
        return prov_jsonld.read
    for reader in registry.document_readers().values():
        if reader.recognises(value):
            return reader.read
    return partial(events.parsed, extension=extension) if events.recognises(value) else None


def _read_json(text: str, extension: str, limits: Limits) -> Document | events.Parsed:
    value = json_text.parse(text, limits)
    if (read := _reader_of(value, text, extension)) is not None:
        return read(value)
    if type(value) is json_text.Lines:
        if any(_reader_of(item, text, extension) for item in value):
            raise InputError("holds several JSON values; put each document in a file of its own")
    elif PROV in text.replace("\\/", "/") and ('"@id"' in text or '"@context"' in text):
        from sgprov.ingest.formats import prov_o

        if type(value) is tuple and {key for key, _ in value} == {"@context"}:
            raise NotProvenanceError(_SAYS_NOTHING)
        return prov_o.read_json(value, text)
    elif any(type(context) is str for item in json_text.each(value) for context in _contexts(item)):
        raise NoRunError(f"{_REMOTE_CONTEXT}, if it is provenance")
    raise NotProvenanceError(_not_provenance())
