"""The items of an RO-Crate, by their identifiers, however their values are wrapped, and the steps
and connections that they declare.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sgprov.ingest.syntax.json_text import each, member, text_at
from sgprov.model.parts import IN, OUT, Connection, Port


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


class DeclaredSteps:
    """A crate connects the parameters of tools. One tool may serve several steps, so a connection
    is taken for the step that lists it, and comes from the steps of that workflow with its source.
    """

    def __init__(self, items: Items) -> None:
        self._items = items
        self._steps_of: dict[str, list[str]] = defaultdict(list)  # by the tool that they run
        self._owners: dict[str, list[tuple[str, str]]] = defaultdict(list)  # of each parameter
        self._homes: dict[str, str] = {}  # the workflow of each step
        self._listed_by: dict[str, list[str]] = defaultdict(list)
        for identifier in items.all:
            for tool in items.links(identifier, "workExample"):
                if items.has_type(identifier, "HowToStep"):
                    self._steps_of[tool].append(identifier)
            for side in (IN, OUT):
                for parameter in items.links(identifier, side + "put"):
                    self._owners[parameter].append((identifier, side))
            self._homes.update(dict.fromkeys(items.links(identifier, "step"), identifier))
            for connection in items.links(identifier, "connection"):
                self._listed_by[connection].append(identifier)

    def steps_of(self, tool: str) -> list[str]:
        """Return the steps that run a tool. One that no step runs stands for itself."""
        return self._steps_of.get(tool) or [tool]

    def connections(self) -> Iterator[Connection]:
        for identifier in self._items.typed("ParameterConnection"):
            listers = self._listed_by[identifier]
            homes = {self._homes.get(lister, lister) for lister in listers}
            for target in self._ports(identifier, "targetParameter", listers, homes):
                for source in self._ports(identifier, "sourceParameter", [], homes):
                    if source.step != target.step or source.side == IN:
                        yield Connection(target, source)

    def _ports(self, connection: str, key: str, own: list[str], homes: set[str]) -> Iterator[Port]:
        for parameter in self._items.links(connection, key):
            for tool, side in self._owners.get(parameter, ()):
                steps = self.steps_of(tool)
                inside = [step for step in steps if self._homes.get(step) in homes]
                for step in [step for step in steps if step in own] or inside or steps:
                    yield Port(step, side, self._items.port_name(parameter))
