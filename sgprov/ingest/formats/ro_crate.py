"""Read the metadata file of a Workflow Run RO-Crate, in any of its three profiles."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sgprov.errors import InputError, NoRunError
from sgprov.ingest.syntax import json_tree
from sgprov.ingest.syntax.json_text import Object, each, member, text_at, to_slot
from sgprov.model.documents import Document, Scope
from sgprov.model.statements import (
    REF,
    STRING,
    Part,
    Statement,
    element,
    hints,
    relation,
    statement,
)
from sgprov.model.values import as_instant
from sgprov.model.vocabulary import ACTIVITY, AGENT, ENTITY

FORMAT = "ro-crate"
METADATA_FILES = ("ro-crate-metadata.json", "ro-crate-metadata.jsonld")
ACTION_TYPES = ("CreateAction", "ActivateAction", "UpdateAction")

_CONTEXT = re.compile(r"w3id\.org/ro/crate/(\d+)\.([\w.-]+)")


def _version(value: Any) -> re.Match[str] | None:
    declared = each(member(value, "@context"))
    for item in each(member(value, "@graph")):
        if _own_id(item) in METADATA_FILES:
            declared = declared + _ids(member(item, "conformsTo"))
    return next(filter(None, (_CONTEXT.search(url) for url in declared if type(url) is str)), None)


def recognises(value: Any) -> bool:
    return _version(value) is not None


def read(value: Any) -> Document:
    version = _version(value)
    if version is not None and version[1] != "1":
        raise InputError(f"RO-Crate {version[1]}.{version[2]} is not supported, only 1.x")
    crate = _Crate(value)
    if not crate.actions:
        raise NoRunError("the crate describes no run: it has no CreateAction")
    derived = list(crate.records())

    def owner(way: json_tree.Way, record: Object) -> str | None:
        identifier = _own_id(record)
        return f"<{identifier}>" if way == ("@graph", 0) and identifier in crate.kinds else None

    return Document(FORMAT, [Scope(statements=json_tree.split(value, owner), derived=derived)])


def _plain(identifier: str) -> str:
    """`./a.txt` and `a.txt` are one relative IRI."""
    return identifier.removeprefix("./") or identifier


def _own_id(item: Any) -> str | None:
    identifier = text_at(item, "@id")
    return identifier and _plain(identifier)


def _literals(value: Any) -> list[Any]:
    """Return values, less the JSON-LD wrapping that any may have."""
    found = [member(item, "@value") if type(item) is tuple else item for item in each(value)]
    return [item for item in found if item is not None and type(item) not in (tuple, list)]


def _ids(value: Any) -> list[str]:
    found = [_plain(item) if type(item) is str else _own_id(item) for item in each(value)]
    return [identifier for identifier in found if identifier]


def _tail(identifier: str) -> str:
    return re.split("[/#]", identifier.rstrip("/"))[-1] or identifier


class _Crate:
    def __init__(self, value: Any) -> None:
        self.items: dict[str, dict[str, Any]] = defaultdict(dict)
        for item in each(member(value, "@graph")):
            if (identifier := _own_id(item)) is not None:
                self.items[identifier].update(item)
        self.actions = self._typed(*ACTION_TYPES)
        self.kinds = dict.fromkeys(self.actions, ACTIVITY)
        self.steps = {
            action: step
            for control in self._typed("ControlAction")
            for step in self._links(control, "instrument")
            for action in self._links(control, "object")
        }
        self.parents = self._enclosure()

    def _typed(self, *names: str) -> list[str]:
        return [
            identifier
            for identifier, item in self.items.items()
            if any(re.split("[:/]", name)[-1] in names for name in _ids(item.get("@type")))
        ]

    def _links(self, identifier: str, key: str) -> list[str]:
        return _ids(self.items.get(identifier, {}).get(key))

    def _text(self, identifier: str, key: str) -> str | None:
        value = self.items.get(identifier, {}).get(key)
        return next(
            (str(text) for text in _literals(value) if isinstance(text, str) and text), None
        )

    def _enclosure(self) -> dict[str, str]:
        """Find the workflow action that each step's action is a part of."""
        by_tool = defaultdict(list)
        owners: dict[str, list[str]] = defaultdict(list)
        for action in self.actions:
            for tool in self._links(action, "instrument"):
                by_tool[tool].append(action)
        for tool, actions in by_tool.items():
            for part in self._links(tool, "step") + self._links(tool, "hasPart"):
                owners[part] += actions
        main = {tool for root in list(self.items) for tool in self._links(root, "mainEntity")}
        roots = [action for tool in sorted(main) for action in by_tool.get(tool, ())]
        parents = {}
        for action in self.actions:
            tools = self._links(action, "instrument")
            candidates = owners.get(self.steps.get(action, "")) or [
                parent for tool in tools for parent in owners.get(tool, ())
            ]
            candidates = [parent for parent in candidates or roots if parent != action]
            if len(candidates) > 1:
                candidates = [parent for parent in candidates if self._during(action, parent)]
            if action not in roots and (parent := candidates if len(candidates) == 1 else roots):
                parents[action] = parent[0]
        return parents

    def _during(self, inner: str, outer: str) -> bool:
        moments = [(outer, "startTime"), (inner, "startTime"), (outer, "endTime")]
        times = [as_instant(self._text(*moment) or "") for moment in moments]
        known = [time for time in times if time is not None]
        return len(known) == 3 and known == sorted(known)

    def _name(self, action: str, enclosing: set[str]) -> str:
        if action in self.steps:
            return _tail(self.steps[action])
        if action in enclosing and action not in self.parents:
            return "main"
        for tool in self._links(action, "instrument"):
            name = self._text(tool, "name")
            return _tail(name or tool) if name is None or "://" in name else name
        return self._text(action, "name") or "action"

    def records(self) -> Iterator[Statement]:
        enclosing = set(self.parents.values())
        for action in self.actions:
            name, parent = self._name(action, enclosing), self.parents.get(action)
            yield hints(f"<{action}>", name=name, part_of=parent and f"<{parent}>")
            yield from self._responsibility(action, name)
            for data in self._links(action, "object"):
                yield relation(
                    "used", f"<{action}>", self._node(data), self._port(action, data, "in")
                )
            for data in self._links(action, "result"):
                port = self._port(action, data, "out")
                yield relation("wasGeneratedBy", self._node(data), f"<{action}>", port)
        plans = {tool for action in self.actions for tool in self._links(action, "instrument")}
        pending = list(self.kinds)
        for identifier in pending:
            yield element(self.kinds[identifier], f"<{identifier}>", self._attributes(identifier))
            if self.kinds[identifier] == ENTITY and identifier not in plans and identifier != "./":
                yield from self._data(identifier, pending)

    def _data(self, identifier: str, pending: list[str]) -> Iterator[Statement]:
        # A file is known by its port: its name is an accident of the run.
        absolute = re.match(r"[A-Za-z][\w+.-]+:", identifier)
        yield hints(f"<{identifier}>", local=None if absolute else "", by_port="")
        parts = self._links(identifier, "hasPart")
        values = each(self.items.get(identifier, {}).get("value"))
        parts += [part for value in values if (part := _own_id(value))]
        for part in parts:
            if part not in self.kinds:
                pending.append(part)
            yield relation("hadMember", f"<{identifier}>", self._node(part))

    def _responsibility(self, action: str, name: str) -> Iterator[Statement]:
        agents = [self._node(agent, AGENT) for agent in self._links(action, "agent")]
        plans = [self._node(tool) for tool in self._links(action, "instrument")]
        parts = [("prov:agent", REF, agent) for agent in agents[:1]]
        parts += [("prov:plan", REF, plan) for plan in plans[:1]]
        further = [[("prov:agent", REF, agent)] for agent in agents[1:]]
        further += [[("prov:plan", REF, plan)] for plan in plans[1:]]
        for arguments in filter(None, [parts, *further]):
            yield statement(
                "wasAssociatedWith", [("prov:activity", REF, f"<{action}>"), *arguments]
            )
        for plan in plans:
            yield hints(plan, name=f"plan:{name}")

    def _node(self, identifier: str, kind: str = ENTITY) -> str:
        self.kinds.setdefault(identifier, kind)
        return f"<{identifier}>"

    def _port(self, action: str, data: str, direction: str) -> list[Part]:
        """Return a role for each formal parameter of the action's tool that the data realises."""
        tools = self._links(action, "instrument")
        declared = {port for tool in tools for port in self._links(tool, direction + "put")}
        realised = self._links(data, "exampleOfWork")
        ports = [port for port in realised if port in declared] or (realised[:1] * (not declared))
        names = [_tail(self._text(port, "name") or port) for port in ports]
        if not names and "PropertyValue" in self._links(data, "@type"):
            names = [self._text(data, "name") or direction]
        return [("prov:role", STRING, name) for name in names or [direction]]

    def _attributes(self, identifier: str) -> Iterator[Part]:
        if (name := self._text(identifier, "name")) is not None:
            yield "prov:label", STRING, name
        if self.kinds[identifier] == ACTIVITY:
            for key in ("startTime", "endTime"):
                if (time := self._text(identifier, key)) is not None:
                    yield f"prov:{key}", STRING, time
            for status in self._links(identifier, "actionStatus"):
                yield "status", STRING, _tail(status)
        for value in _literals(self.items.get(identifier, {}).get("value")):
            yield "prov:value", *to_slot(value)
