"""The `ParameterConnection`s of a Provenance Run Crate, as connections between steps.

A crate connects the parameters of tools. One tool may serve several steps, so a connection is taken
for the step that lists it, and comes from the steps of the same workflow that have its source.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from sgprov.ingest.engines.ro_crate.items import Items
from sgprov.model.parts import IN, OUT, Connection, Port


class Plan:
    def __init__(self, items: Items) -> None:
        self._items = items
        self._steps_of: dict[str, list[str]] = defaultdict(list)  # by the tool that they run
        self._owners: dict[str, list[tuple[str, str]]] = defaultdict(list)  # of each parameter
        self._homes: dict[str, str] = {}  # the workflow of each step
        self._listed_by: dict[str, list[str]] = defaultdict(list)
        for identifier in items.all:
            for tool in items.links(identifier, "workExample"):
                self._steps_of[tool] += [identifier] * items.has_type(identifier, "HowToStep")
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
