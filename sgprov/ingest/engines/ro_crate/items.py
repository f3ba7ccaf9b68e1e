"""The items of an RO-Crate, by their identifiers, however their values are wrapped."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import Any

from sgprov.ingest.syntax.json_text import each, member, text_at


def _plain(identifier: str) -> str:
    """`./a.txt` and `a.txt` are one relative IRI."""
    return identifier.removeprefix("./") or identifier


def own_id(item: Any) -> str | None:
    identifier = text_at(item, "@id")
    return identifier and _plain(identifier)


def literals(value: Any) -> list[Any]:
    """Return values, less the JSON-LD wrapping that any may have."""
    found = [member(item, "@value") if type(item) is tuple else item for item in each(value)]
    return [item for item in found if item is not None and type(item) not in (tuple, list)]


def ids(value: Any) -> list[str]:
    found = [_plain(item) if type(item) is str else own_id(item) for item in each(value)]
    return [identifier for identifier in found if identifier]


def tail(identifier: str) -> str:
    return re.split("[/#]", identifier.rstrip("/"))[-1] or identifier


class Items:
    def __init__(self, value: Any) -> None:
        self.all: dict[str, dict[str, Any]] = defaultdict(dict)
        for item in each(member(value, "@graph")):
            if (identifier := own_id(item)) is not None:
                self.all[identifier].update(item)

    def get(self, identifier: str, key: str) -> Any:
        return self.all.get(identifier, {}).get(key)

    def has_type(self, identifier: str, *names: str) -> bool:
        return any(re.split("[:/]", name)[-1] in names for name in self.links(identifier, "@type"))

    def typed(self, *names: str) -> list[str]:
        return [identifier for identifier in self.all if self.has_type(identifier, *names)]

    def links(self, identifier: str, key: str) -> list[str]:
        return ids(self.get(identifier, key))

    def text(self, identifier: str, key: str) -> str | None:
        found = literals(self.get(identifier, key))
        return next((str(text) for text in found if isinstance(text, str) and text), None)

    def port_name(self, parameter: str) -> str:
        return tail(self.text(parameter, "name") or parameter)
