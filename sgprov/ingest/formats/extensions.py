"""How files of each format are named."""

from __future__ import annotations

import re

ARCHIVE_SUFFIX = re.compile(r"\.(?:zip|tgz|txz|tzst|tar(?:\.(?:gz|xz|zst))?)\Z", re.IGNORECASE)
COMPRESSION_SUFFIXES = (".gz", ".xz", ".zst")

# Of files that differ only in extension, the one whose extension comes first is read.
EXTENSIONS = (
    *(".json", ".provjson", ".xml", ".provx", ".provn", ".prov-n"),
    *(".trig", ".nq", ".ttl", ".nt", ".rdf", ".jsonld", ".jsonl", ".ndjson"),
)

_USUAL_EXTENSIONS = {
    "xml": ".xml",
    "provn": ".provn",
    "turtle": ".ttl",
    "trig": ".trig",
    "ntriples": ".nt",
    "nquads": ".nq",
    "rdfxml": ".rdf",
    "jsonld": ".jsonld",
    "prov-jsonld": ".jsonld",
}


def extension_for(format: str) -> str:
    """Return the usual extension of a format."""
    return _USUAL_EXTENSIONS.get(format, ".jsonl" if format.endswith("-lines") else ".json")


def split_extension(name: str) -> tuple[str, str]:
    """Return a file's name without its format's extension, and that extension as written.

    >>> split_extension("run.1.JSON.gz"), split_extension("notes.txt")
    (('run.1', '.JSON'), ('notes.txt', ''))
    """
    stem, dot, last = name.rpartition(".")
    if stem and dot + last.lower() in COMPRESSION_SUFFIXES:
        name = stem
        stem, dot, last = name.rpartition(".")
    return (stem, dot + last) if stem and dot + last.lower() in EXTENSIONS else (name, "")
