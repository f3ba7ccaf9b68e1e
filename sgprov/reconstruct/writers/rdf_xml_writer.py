"""Write triples as RDF/XML, one description to a subject."""

from __future__ import annotations

import re
from itertools import groupby
from xml.sax.saxutils import escape, quoteattr

from sgprov.ingest.syntax.rdf import FIXED_PREFIXES, Triple
from sgprov.model.documents import Document, expand, is_blank
from sgprov.model.statements import QNAME, split_form
from sgprov.reconstruct.writers.rdf_writer import dataset_of

_XML_NAME = re.compile(r"[^\W\d][\w.\u00b7\u0300-\u036f-]*\Z")


def write(document: Document) -> str:
    prefixes, graphs = dataset_of(document)
    namespaces = FIXED_PREFIXES | dict(prefixes)
    usable = {iri: prefix for prefix, iri in prefixes}

    def node(text: str, attribute: str) -> str:
        if is_blank(text):
            return f"rdf:nodeID={quoteattr(text[2:])}"
        return f"rdf:{attribute}={quoteattr(expand(text, namespaces))}"

    def line(triple: Triple) -> str:
        iri = expand(triple.predicate, namespaces)
        local = found[0] if (found := _XML_NAME.search(iri)) else ""
        namespace = iri.removesuffix(local)
        tag = f"{usable[namespace]}:{local}" if usable.get(namespace) else local
        opening = tag if namespace in usable else f"{tag} xmlns={quoteattr(namespace)}"
        if triple.form == QNAME:
            return f"    <{opening} {node(triple.object, 'resource')}/>"
        datatype, language = split_form(triple.form)
        if datatype is not None:
            opening += f" rdf:datatype={quoteattr(expand(datatype, namespaces))}"
        if language is not None:
            opening += f" xml:lang={quoteattr(language)}"
        return f"    <{opening}>{escape(triple.object, {chr(13): '&#13;'})}</{tag}>"

    declared = (
        f"\n    xmlns{':' if name else ''}{name}={quoteattr(iri)}" for name, iri in prefixes
    )
    lines = ['<?xml version="1.0" encoding="utf-8"?>', f"<rdf:RDF{''.join(declared)}>"]
    for subject, triples in groupby(sorted(graphs[""]), lambda triple: triple.subject):
        opening = f"  <rdf:Description {node(subject, 'about')}>"
        lines += [opening, *map(line, triples), "  </rdf:Description>"]
    return "\n".join([*lines, "</rdf:RDF>", ""])
