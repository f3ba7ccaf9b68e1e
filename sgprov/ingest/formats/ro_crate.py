"""Read the metadata file of a Workflow Run RO-Crate, in any of its three profiles."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sgprov.errors import InputError, NoRunError
from sgprov.ingest.formats.ro_crate_connections import Plan
from sgprov.ingest.formats.ro_crate_items import Items, ids, literals, own_id, tail
from sgprov.ingest.syntax import json_tree
from sgprov.ingest.syntax.json_text import Object, each, member, to_slot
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
        if own_id(item) in METADATA_FILES:
            declared = declared + ids(member(item, "conformsTo"))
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
        identifier = own_id(record)
        return f"<{identifier}>" if way == ("@graph", 0) and identifier in crate.kinds else None

    return Document(FORMAT, [Scope(statements=json_tree.split(value, owner), derived=derived)])


class _Crate:
    def __init__(self, value: Any) -> None:
        items = self.items = Items(value)
        self._links, self._text = items.links, items.text
        self.actions = [each for each in items.typed(*ACTION_TYPES) if not self._curates(each)]
        self.kinds = dict.fromkeys(self.actions, ACTIVITY)
        self.steps = {
            action: step
            for control in items.typed("ControlAction")
            for step in items.links(control, "instrument")
            for action in items.links(control, "object")
        }
        self._step_status = {
            actions[0]: items.links(control, "actionStatus")
            for control in items.typed("ControlAction")
            if len(actions := items.links(control, "object")) == 1
        }
        self.plan = Plan(items)
        main = {tool for root in items.all for tool in items.links(root, "mainEntity")}
        self.roots = [
            action
            for tool in sorted(main)
            for action in self.actions
            if tool in items.links(action, "instrument")
        ]
        self.outsiders: set[str] = set()  # actions beside the workflow, such as an upload
        self.parents = self._enclosure()

    def _curates(self, action: str) -> bool:
        """An update of the crate itself is its history, and no part of the run."""
        about = [root for file in METADATA_FILES for root in self._links(file, "about")]
        touched = {*self._links(action, "object"), *self._links(action, "result")}
        is_update = self.items.has_type(action, "UpdateAction")
        return is_update and bool(touched) and touched <= {"./", *about, *METADATA_FILES}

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
        roots = self.roots
        parents = {}
        for action in self.actions:
            tools = self._links(action, "instrument")
            candidates = owners.get(self.steps.get(action, "")) or [
                parent for tool in tools for parent in owners.get(tool, ())
            ]
            if not candidates and action not in roots and owners:
                self.outsiders.add(action)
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
            return tail(self.steps[action])
        if action in enclosing and action not in self.parents:
            return "main"
        for tool in self._links(action, "instrument"):
            name = self._text(tool, "name")
            return tail(name or tool) if name is None or "://" in name else name
        return self._text(action, "name") or "action"

    def records(self) -> Iterator[Statement]:
        enclosing = set(self.parents.values())
        for action in self.actions:
            name, parent = self._name(action, enclosing), self.parents.get(action)
            yield hints(f"<{action}>", name=name, part_of=parent and f"<{parent}>")
            yield from self._for_the_rules(action)
            yield from self._responsibility(action, name)
            for data in self._links(action, "object"):
                yield relation(
                    "used", f"<{action}>", self._node(data), self._port(action, data, "in")
                )
            for data in self._links(action, "result"):
                port = self._port(action, data, "out")
                yield relation("wasGeneratedBy", self._node(data), f"<{action}>", port)
        yield from self._about_run()
        plans = {tool for action in self.actions for tool in self._links(action, "instrument")}
        pending = list(self.kinds)
        for identifier in pending:
            yield element(self.kinds[identifier], f"<{identifier}>", self._attributes(identifier))
            if self.kinds[identifier] == ENTITY and identifier not in plans and identifier != "./":
                yield from self._data(identifier, pending)

    def _about_run(self) -> Iterator[Statement]:
        whole = self.roots or self.actions[: len(self.actions) == 1]
        for tool in [tool for action in whole for tool in self._links(action, "instrument")][:1]:
            yield hints(None, workflow=self._text(tool, "name") or tail(tool))
        for connection in dict.fromkeys(self.plan.connections()):
            yield connection.as_statement()

    def _for_the_rules(self, action: str) -> Iterator[Statement]:
        """No status means success, unless the action lacks outputs that its tool requires."""
        tools = self._links(action, "instrument")
        steps = [step for tool in tools for step in self.plan.steps_of(tool)]
        for step in [self.steps[action]] if action in self.steps else steps:
            yield hints(f"<{action}>", step=step)
        is_presumed = not self._status(action) and not self._lacks_outputs(action)
        inputs = [port for tool in tools for port in self._links(tool, "input")]
        is_orchestrated = action in self.roots and bool(self.items.typed("OrganizeAction"))
        marks = {
            "main": action in self.roots,
            "outside": action in self.outsiders,
            "presumed": is_presumed,
            "declares_inputs": any(map(self._is_required, inputs)),
            "workflow": is_orchestrated and any(self._links(tool, "step") for tool in tools),
        }
        yield hints(
            f"<{action}>",
            error=self._text(action, "error"),
            **{mark: "" for mark, holds in marks.items() if holds},
        )

    def _status(self, action: str) -> list[str]:
        """That of a step counts for its only action, if that has none."""
        return self._links(action, "actionStatus") or self._step_status.get(action, [])

    def _is_required(self, parameter: str) -> bool:
        stated = [
            str(text).lower() for text in literals(self.items.get(parameter, "valueRequired"))
        ]
        has_default = self._text(parameter, "defaultValue") not in (None, "None")
        return "false" not in stated and not has_default

    def _lacks_outputs(self, action: str) -> bool:
        declared = {
            p for tool in self._links(action, "instrument") for p in self._links(tool, "output")
        }
        realised = [
            declared.intersection(self._links(data, "exampleOfWork"))
            for data in self._links(action, "result")
        ]
        missing = set(filter(self._is_required, declared)).difference(*realised)
        return len(missing) > sum(not ports for ports in realised)

    def _data(self, identifier: str, pending: list[str]) -> Iterator[Statement]:
        # A file is known by its port: its name is an accident of the run.
        absolute = re.match(r"[A-Za-z][\w+.-]+:", identifier)
        yield hints(f"<{identifier}>", local=None if absolute else "", by_port="")
        parts = self._links(identifier, "hasPart")
        if self.items.has_type(identifier, "Collection"):
            parts = list(dict.fromkeys(self._links(identifier, "mainEntity") + parts))
        if self.items.has_type(identifier, "Dataset"):
            yield hints(f"<{identifier}>", folder="")
        if self.items.get(identifier, "value") == []:
            yield hints(f"<{identifier}>", empty="")
        values = list(each(self.items.get(identifier, "value")))
        for value in values:
            values += value if type(value) is list else []
        parts += [part for value in values if (part := own_id(value))]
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
        names = [self.items.port_name(port) for port in ports]
        if not names and "PropertyValue" in self._links(data, "@type"):
            names = [self._text(data, "name") or direction]
        return [("prov:role", STRING, name) for name in names or [direction]]

    def _surroundings(self, action: str) -> Iterator[Part]:
        """Say what an action's container and variables are, which it only points to."""
        for image in self._links(action, "containerImage"):
            name = "/".join(filter(None, (self._text(image, key) for key in ("registry", "name"))))
            ends = ((mark, self._text(image, key)) for mark, key in ((":", "tag"), ("@", "sha256")))
            yield "container", STRING, (name or image) + "".join(m + e for m, e in ends if e)
        for image in literals(self.items.get(action, "containerImage")):
            yield "container", STRING, str(image)
        for variable in self._links(action, "environment"):
            name = self._text(variable, "name") or variable
            for value in literals(self.items.get(variable, "value")):
                yield f"environment.{name}", *to_slot(value)

    def _attributes(self, identifier: str) -> Iterator[Part]:
        if (name := self._text(identifier, "name")) is not None:
            yield "prov:label", STRING, name
        if self.kinds[identifier] == ACTIVITY:
            for key in ("startTime", "endTime"):
                if (time := self._text(identifier, key)) is not None:
                    yield f"prov:{key}", STRING, time
            for status in self._status(identifier):
                yield "status", STRING, tail(status)
            yield from self._surroundings(identifier)
        ports = self._links(identifier, "exampleOfWork")
        types = {tail(type) for port in ports for type in self._links(port, "additionalType")}
        for value in literals(self.items.get(identifier, "value")):
            is_truth = "Boolean" in types and str(value).lower() in ("true", "false")
            yield "prov:value", *to_slot(str(value).lower() == "true" if is_truth else value)
