"""XML syntax that the reader and the writer share."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

XML = "http://www.w3.org/XML/1998/namespace"
XML_LANG = f"{{{XML}}}lang"
ARGUMENT_TAGS = {"prov:newDictionary": "prov:after", "prov:oldDictionary": "prov:before"}

_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_ATTRIBUTE = _TEXT | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def escape(text: str) -> str:
    """Escape character data. Characters that XML cannot hold become U+FFFD."""
    return _FORBIDDEN.sub("\ufffd", text).translate(_TEXT)


def attribute(name: str, text: str) -> str:
    """Write one attribute, with the space before it."""
    value = _FORBIDDEN.sub("\ufffd", text).translate(_ATTRIBUTE)
    return f' {name}="{value}"'


def declarations(prefixes: Iterable[tuple[str, str]]) -> str:
    """Write namespace declarations; the prefix "" is the default namespace."""
    return "".join(attribute(f"xmlns:{name}".rstrip(":"), iri) for name, iri in prefixes)


def prefixes_of(element: Any) -> dict[str, str]:
    """Return the prefixes in force at an element."""
    return {name or "": iri for name, iri in element.nsmap.items()}


def own_prefixes(element: Any) -> dict[str, str]:
    """Return the prefixes that an element adds to its parent's, or changes."""
    outer = prefixes_of(element.getparent())
    return {name: iri for name, iri in prefixes_of(element).items() if outer.get(name) != iri}


def attribute_name(expanded: str, prefixes: Mapping[str, str]) -> str:
    """Turn `{namespace}local` into a name with one of the prefixes in force."""
    namespace, brace, local = expanded[1:].rpartition("}")
    if not brace:
        return expanded
    bound = [name for name, iri in prefixes.items() if iri == namespace and name]
    return f"{'xml' if namespace == XML else min(bound)}:{local}"


def fragment(element: Any) -> str:
    """Write an element so that it means the same when it is put back in its place."""
    local = element.tag.rpartition("}")[2]
    tag = f"{element.prefix}:{local}" if element.prefix else local
    prefixes = prefixes_of(element)
    pieces = ["<", tag, declarations(sorted(own_prefixes(element).items()))]
    pieces += [attribute(attribute_name(name, prefixes), text) for name, text in element.items()]
    pieces += [">", escape(element.text or "")]
    for child in element:
        pieces += [fragment(child), escape(child.tail or "")]
    return "".join([*pieces, f"</{tag}>"])
