"""Write a document in its own format, or convert it to another and say what that loses."""

from __future__ import annotations

import importlib
from collections import Counter
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from sgprov.errors import InputError, OutputError, QueryError, did_you_mean
from sgprov.ingest import events
from sgprov.ingest.detect import read_document
from sgprov.ingest.engines import records
from sgprov.ingest.formats.extensions import extension_for
from sgprov.ingest.limits import NO_LIMITS
from sgprov.model.documents import Document, Scope, is_blank
from sgprov.model.statements import ID, RAW_RDF, parts_of
from sgprov.model.vocabulary import KINDS
from sgprov.reconstruct.conversion.spelling import RDF_FORMATS, legal, qualified, typed
from sgprov.reconstruct.conversion.standard import standardize

# The module that writes each notation of PROV. Some import a slow package, so they load on demand.
WRITERS = {
    "json": "prov_json",
    "xml": "prov_xml",
    "provn": "prov_n",
    "rdfxml": "rdf_xml",
    **dict.fromkeys(("turtle", "trig", "ntriples", "nquads"), "rdf"),
    **dict.fromkeys(("jsonld", "prov-jsonld"), "json_tree"),
}
TARGETS = ("json", "xml", "provn", *RDF_FORMATS, "prov-jsonld")

_ALIASES = {"provjson": "json", "provxml": "xml", "provx": "xml", "ttl": "turtle", "nt": "ntriples"}
_ALIASES |= {"nq": "nquads", "provo": "trig", "rdf": "trig"}


class Written(NamedTuple):
    text: str
    losses: tuple[str, ...] = ()


def target_named(name: str) -> str:
    """Return the format that a user means, such as `provn` for `PROV-N`."""
    known = {target.replace("-", ""): target for target in TARGETS} | _ALIASES
    target = known.get(name.lower().replace("-", "").lstrip("."))
    if target is None:
        hint = did_you_mean(name, TARGETS) or f"; choose from {', '.join(TARGETS)}"
        raise QueryError(f"cannot convert to {name!r}{hint}")
    return target


def write(document: Document, target: str | None = None) -> Written:
    if target in (None, document.format):
        return Written(_write_with(writer_of(document), document))
    assert target is not None
    losses: Counter[str] = Counter()
    if document.format in (*RDF_FORMATS, "rdfxml") and target in RDF_FORMATS:
        text = _rdf_to_rdf(document, target, losses)
    else:
        text = _through_records(document, target, losses)
    return Written(text, _listed(losses))


def standard_json(document: Document) -> Written:
    """Write PROV-JSON that holds nothing but standard records, whatever the document's format."""
    losses: Counter[str] = Counter()
    return Written(_through_records(document, "json", losses), _listed(losses))


def _listed(losses: Counter[str]) -> tuple[str, ...]:
    return tuple(f"{cause} ({count:,})" for cause, count in losses.items() if count)


def read_back(text: str, format: str) -> Document:
    """Read what a writer wrote."""
    document = read_document(text, extension_for(format), NO_LIMITS, any_rdf=True)
    if not isinstance(document, Document):
        raise InputError("is taken for events")
    return document


def writer_of(document: Document) -> str:
    if document.format in WRITERS:
        return WRITERS[document.format]
    if events.are_events(document):
        return "event"
    return "record" if records.is_record(document) else "json_tree"


def _write_with(module: str, document: Document) -> str:
    return str(importlib.import_module(f"{__package__}.writers.{module}_writer").write(document))


def _rdf_to_rdf(document: Document, target: str, losses: Counter[str]) -> str:
    from sgprov.ingest.syntax.rdf import Dataset, parse
    from sgprov.reconstruct.writers.rdf_writer import dataset_of, write_dataset

    is_json = document.format == "jsonld"
    prefixes, graphs = parse(write(document).text, "jsonld") if is_json else dataset_of(document)
    if target in ("turtle", "ntriples") and len(graphs) > 1:
        losses["bundles were merged into the document"] = len(graphs) - 1
        graphs = {"": list(dict.fromkeys(t for triples in graphs.values() for t in triples))}
    triples = [triple for each in graphs.values() for triple in each]
    if target == "jsonld":
        losses["quoted triples became strings"] = sum(t.form == RAW_RDF for t in triples)
    elif target in ("ntriples", "nquads"):
        cause = "identifiers stay relative, which strict parsers of this format refuse"
        losses[cause] = len({t.subject for t in triples if t[0][0] == "<" and ":" not in t[0]})
    return write_dataset(Dataset(prefixes, graphs), target)


def _through_records(document: Document, target: str, losses: Counter[str]) -> str:
    scopes = legal(standardize(document, losses), target, losses)
    if target in ("turtle", "ntriples") and len(scopes) > 1:
        losses["bundles were merged into the document"] = len(scopes) - 1
        prefixes = [pair for scope in scopes for pair in scope.prefixes]
        scopes = [Scope(prefixes=prefixes, statements=[r for s in scopes for r in s.statements])]
    spelled = qualified(scopes, target)
    if target in RDF_FORMATS:
        from sgprov.reconstruct.writers.prov_o_writer import dataset_from
        from sgprov.reconstruct.writers.rdf_writer import write_dataset

        text = write_dataset(dataset_from(spelled), target)
    else:
        text = _write_with("prov_jsonld" if target == "prov-jsonld" else WRITERS[target], spelled)
    wanted = _facts(scopes)
    try:  # whatever does not come back from the text is lost, foreseen or not
        returned = _facts(standardize(read_back(text, target), Counter())) if wanted else wanted
    except InputError as error:
        raise OutputError(f"cannot be written as {target}: {error.cause}") from error
    for (what, _), count in (wanted - returned).items():
        losses[f"{what} cannot be said in full"] += count
    return text


def _facts(scopes: list[Scope]) -> Counter[tuple[str, Hashable]]:
    """Count relations whole. Declarations of one node may be joined, so take them apart."""
    relations: Counter[tuple[str, Hashable]] = Counter()
    about: set[tuple[str, Hashable]] = set()
    for scope in scopes:
        for record in scope.statements:
            type, parts = record[0].type, list(_comparable(parts_of(record)))
            if type in KINDS:
                about.add((f"{type} records", (scope.id, parts[0])))
                about.update(("attributes of nodes", (scope.id, parts[0], p)) for p in parts[1:])
            else:
                relations[f"{type} records", (scope.id, frozenset(parts))] += 1
    return relations + Counter(about)


def _comparable(parts: Iterator[tuple[str, str, str]]) -> Iterator[tuple[str, ...]]:
    for name, form, text in parts:
        if not (form == ID and is_blank(text)):
            form, text = typed(form, text)
            yield name, form.lower() if form[:1] == "@" else form, "_" if is_blank(text) else text
