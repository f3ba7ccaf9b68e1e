#!/usr/bin/env python3
"""Judge a reconstruction against its original, with no code from sgprov.

    same_document.py ORIGINAL REBUILT

Takes two files, or two directories: then every file under REBUILT is held against the file at the
same relative path under ORIGINAL. Prints each difference; exits 1 if there is one, or if REBUILT
holds no file. docs/formats.md defines "same". Needs lxml and pyoxigraph.
"""

from __future__ import annotations

import json
import re
import sys
from collections import Counter
from collections.abc import Hashable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyoxigraph
from lxml import etree

RDF_SUFFIXES = {".ttl", ".trig", ".nt", ".nq", ".rdf"}
PROV_JSON_SECTIONS = {"prefix", "entity", "activity", "agent", "bundle", "used", "wasGeneratedBy"}
PROVN_TOKEN = re.compile(
    r'"""(?:\\.|.)*?"""|"(?:\\.|[^"\\])*"|<[^>\s]*>|\'[^\'\n]*\'|/\*.*?\*/|//[^\n]*'
    r"|%%|[()\[\]{},;=]|(?:\\.|%[0-9A-Fa-f]{2}|[^\s()\[\]{},;=%\"'])+",
    re.DOTALL,
)


class Pairs(list):
    """A JSON object as its (key, value) pairs, so that repeated keys count."""


def bag(items: Any) -> Hashable:
    return frozenset(Counter(items).items())


def json_value(value: Any) -> Hashable:
    if isinstance(value, Pairs):
        return "object", bag((key, json_value(item)) for key, item in value)
    if isinstance(value, list):
        return "array", tuple(map(json_value, value))
    return type(value).__name__, value


def each(value: Any) -> list[Any]:
    return value if type(value) is list else [value]


def prov_json_facts(document: Pairs, scope: str = "") -> Iterator[Hashable]:
    for section, body in document:
        if not isinstance(body, Pairs):
            yield scope, section, json_value(body)
            continue
        for identifier, records in body:
            if section == "bundle":
                yield scope, section, identifier
                yield from prov_json_facts(records, identifier)
                continue
            anonymous = identifier.startswith("_:") and section not in (
                "entity",
                "activity",
                "agent",
            )
            for record in each(records):
                content = (
                    bag((name, json_value(v)) for name, values in record for v in each(values))
                    if isinstance(record, Pairs)
                    else json_value(record)
                )
                yield scope, section, "_" if anonymous else identifier, content


def text_of(path: Path) -> str:
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252")
    return text.replace("\r\n", "\n")


def json_facts(path: Path) -> Iterator[Hashable]:
    text = text_of(path)
    text = re.sub(r"(?m)^\s*//.*$", "", text)
    options = {"object_pairs_hook": Pairs, "parse_float": Decimal, "parse_constant": str.encode}
    if path.suffix in (".jsonl", ".ndjson"):
        yield from (
            json_value(json.loads(line, **options)) for line in text.splitlines() if line.strip()
        )
        return
    document = json.loads(text, **options)
    if isinstance(document, Pairs) and PROV_JSON_SECTIONS & {key for key, _ in document}:
        yield from prov_json_facts(document)
    else:
        yield json_value(document)


def xml_element(element: Any) -> Hashable:
    children = [child for child in element if isinstance(child.tag, str)]
    text = "" if children else element.text or ""
    if "{http://www.w3.org/ns/prov#}id" in element.attrib:
        text = text.strip()
    used = {
        value.partition(":")[0] if ":" in value else None
        for value in (text, *element.attrib.values())
    }
    prefixes = ((prefix, element.nsmap.get(prefix)) for prefix in used if prefix)
    content = text if text.strip() else ""
    return (
        element.tag,
        bag(element.attrib.items()),
        bag(prefixes),
        content,
        bag(map(xml_element, children)),
    )


def xml_facts(path: Path) -> Iterator[Hashable]:
    root = etree.parse(
        str(path), etree.XMLParser(resolve_entities=False, no_network=True)
    ).getroot()
    return (xml_element(child) for child in root if isinstance(child.tag, str))


def rdf_facts(path: Path) -> Iterator[Hashable]:
    syntax = pyoxigraph.RdfFormat.from_extension(path.suffix[1:])
    quads = pyoxigraph.parse(
        path=path, format=syntax, base_iri="http://example.org/run/file", lenient=True
    )
    dataset = pyoxigraph.Dataset(quads)
    dataset.canonicalize(pyoxigraph.CanonicalizationAlgorithm.UNSTABLE)
    return map(str, dataset)


def provn_facts(path: Path) -> Iterator[Hashable]:
    """Yield each top-level statement as its tokens; the attributes in brackets are a bag."""
    text = text_of(path)
    tokens = iter([t for t in PROVN_TOKEN.findall(text) if not t.startswith(("//", "/*"))])
    scope = ""
    for word in tokens:
        if word in ("document", "endDocument"):
            continue
        if word in ("bundle", "endBundle"):
            scope = next(tokens) if word == "bundle" else ""
            yield scope, word
        elif word in ("prefix", "default"):
            yield scope, word, next(tokens), next(tokens) if word == "prefix" else ""
        else:
            arguments, attributes, depth, in_brackets = [], [[]], 0, False
            for token in tokens:
                depth += (token == "(") - (token == ")")
                if not depth:
                    break
                if token in "[]":
                    in_brackets = token == "["
                elif not in_brackets:
                    arguments.append(token)
                elif token == ",":
                    attributes.append([])
                else:
                    attributes[-1].append(token)
            while arguments and arguments[-1] in ",-":
                arguments.pop()
            yield scope, word, tuple(arguments), bag(tuple(a) for a in attributes if a)


def facts(path: Path) -> Counter[Hashable]:
    if path.suffix in RDF_SUFFIXES:
        return Counter(rdf_facts(path))
    if path.suffix in (".xml", ".provx"):
        return Counter(xml_facts(path))
    if path.suffix == ".provn":
        return Counter(provn_facts(path))
    return Counter(json_facts(path))


def difference(original: Path, rebuilt: Path) -> str | None:
    """Return a line on how the two files differ, or None if they say the same."""
    if not original.is_file():
        return "has no original"
    before, after = facts(original), facts(rebuilt)
    if before == after:
        return None
    lost, added = before - after, after - before
    example = next(iter(lost or added))
    return f"{lost.total()} lost, {added.total()} added; for example {str(example)[:300]}"


def main(original: Path, rebuilt: Path) -> int:
    pairs = [(original, rebuilt)]
    if rebuilt.is_dir():
        pairs = [
            (original / f.relative_to(rebuilt), f)
            for f in sorted(rebuilt.rglob("*"))
            if f.is_file()
        ]
    differing = 0
    for before, after in pairs:
        if line := difference(before, after):
            differing += 1
            print(f"{after}: {line}")
    print(f"{len(pairs) - differing} of {len(pairs)} documents are the same")
    return int(differing > 0 or not pairs)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
