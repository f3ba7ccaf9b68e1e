"""RDF/XML. Its writers like to abbreviate namespaces as entities, so small ones are expanded."""

from __future__ import annotations

import re
from collections import Counter

from lxml import etree

from sgprov.errors import InputError
from sgprov.ingest.limits import Limits
from sgprov.ingest.syntax import rdf
from sgprov.model.vocabulary import RDF

FORMAT = "rdfxml"
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_ENTITY = re.compile(r"""<!ENTITY\s+(?:([^\s%]+)\s+(?:"([^"]*)"|'([^']*)'))?""")
_REFERENCE = re.compile(r"&([^\s&;]+);")
_LONGEST_ENTITY = 2000


def parse(text: str, limits: Limits) -> rdf.Dataset:
    _check_entities(text, limits)
    data = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text).encode(
        errors="replace"
    )
    # The RDF parser takes a file that is cut short for a whole one, and names no lines.
    parser = etree.XMLParser(no_network=True, huge_tree=True, remove_comments=True, remove_pis=True)
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r", line \d+.*", "", str(error.msg))
        raise InputError(f"invalid XML: {cause}", line=error.lineno) from error
    prefixes = {name or "": iri for name, iri in root.nsmap.items()} | {"rdf": RDF}
    return rdf.parse(etree.tostring(root, encoding="unicode"), FORMAT, prefixes)


def _check_entities(text: str, limits: Limits) -> None:
    sizes: dict[str, int] = {}
    for found in _ENTITY.finditer(text):
        value = found[2] or found[3] or ""
        size = len(value) + sum(
            sizes.get(name, _LONGEST_ENTITY // 20) for name in _REFERENCE.findall(value)
        )
        if found[1] is None or size > _LONGEST_ENTITY:
            cause = "has an XML entity that is external or long; only short ones are expanded"
            raise InputError(cause, line=text.count("\n", 0, found.start()) + 1)
        sizes.setdefault(found[1], size)
    uses = Counter(_REFERENCE.findall(text) if sizes else ())
    limits.check_size(sum(count * sizes.get(name, 0) for name, count in uses.items()))
