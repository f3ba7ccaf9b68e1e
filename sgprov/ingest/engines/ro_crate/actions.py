"""The actions in a crate's metadata file, as steps that read and write data."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sgprov.errors import InputError, NoRunError
from sgprov.ingest.engines.ro_crate.items import DeclaredSteps, Items, ids, literals, own_id, tail
from sgprov.ingest.syntax import json_tree
from sgprov.ingest.syntax.json_text import Object, each, member, to_slot
from sgprov.model.builder import RunBuilder
from sgprov.model.documents import Document, Scope
from sgprov.model.parts import Data, Named, Overview, Ref, Step
from sgprov.model.statements import (
    STRING,
    Part,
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
    crate.build(builder := RunBuilder())
    derived = builder.finish()

    def owner(way: json_tree.Way, record: Object) -> str | None:
        identifier = own_id(record)
        return f"<{identifier}>" if way == ("@graph", 0) and identifier in crate.kinds else None

    return Document(FORMAT, [Scope(statements=json_tree.split(value, owner), derived=derived)])


def _ref(identifier: str) -> Ref:
    return Ref(f"<{identifier}>")


class _Crate:
    def __init__(self, value: Any) -> None:
        items = self.items = Items(value)
        self._links, self._text = items.links, items.text
        self._about = [root for file in METADATA_FILES for root in items.links(file, "about")]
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
        self.plan = DeclaredSteps(items)
        main = {tool for root in self._about or ["./"] for tool in items.links(root, "mainEntity")}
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
        touched = {*self._links(action, "object"), *self._links(action, "result")}
        is_update = self.items.has_type(action, "UpdateAction")
        return is_update and bool(touched) and touched <= {"./", *self._about, *METADATA_FILES}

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
            if not candidates and action not in roots and self._is_beside(action, bool(owners)):
                self.outsiders.add(action)
                if self._is_outside_in_time(action):
                    continue
            candidates = [parent for parent in candidates or roots if parent != action]
            if len(candidates) > 1:
                candidates = [parent for parent in candidates if self._during(action, parent)]
            if action not in roots and (parent := candidates if len(candidates) == 1 else roots):
                parents[action] = parent[0]
        return parents

    def _is_beside(self, action: str, are_parts_listed: bool) -> bool:
        """Tell whether an action that no workflow lists is surely none of the main one's steps."""
        return are_parts_listed or self._is_outside_in_time(action)

    def _is_outside_in_time(self, action: str) -> bool:
        """It ended before the main workflow began, or began after that had ended."""

        def is_before(one: str, other: str) -> bool:
            end = as_instant(self._text(one, "endTime") or "")
            start = as_instant(self._text(other, "startTime") or "")
            return end is not None and start is not None and end < start

        apart = (is_before(action, root) or is_before(root, action) for root in self.roots)
        return bool(self.roots) and all(apart)

    def _during(self, inner: str, outer: str) -> bool:
        moments = [(outer, "startTime"), (inner, "startTime"), (outer, "endTime")]
        times = [as_instant(self._text(*moment) or "") for moment in moments]
        known = [time for time in times if time is not None]
        return len(known) == 3 and known == sorted(known)

    def _name(self, action: str, enclosing: set[str]) -> str:
        if action in self.steps:
            return tail(self.steps[action])
        is_main = action in enclosing or (action in self.roots and bool(self.outsiders))
        if is_main and action not in self.parents and action not in self.outsiders:
            return "main"
        for tool in self._links(action, "instrument"):
            name = self._text(tool, "name")
            return tail(name or tool) if name is None or "://" in name else name
        return self._text(action, "name") or "action"

    def build(self, builder: RunBuilder) -> None:
        enclosing = set(self.parents.values())
        for action in self.actions:
            name = self._name(action, enclosing)
            step = builder.step(_ref(action), self._step(action, name), self._attributes(action))
            self._add_responsibility(builder, action, name)
            for data in self._links(action, "object"):
                builder.read(step, self._node(data), *self._port(action, data, "in"))
            for data in self._links(action, "result"):
                builder.write(step, self._node(data), *self._port(action, data, "out"))
        whole = self.roots or (self.actions if len(self.actions) == 1 else [])
        for tool in [tool for action in whole for tool in self._links(action, "instrument")][:1]:
            builder.describe(Overview(workflow=self._text(tool, "name") or tail(tool)))
        for connection in dict.fromkeys(self.plan.connections()):
            builder.connect(connection)
        plans = {tool for action in self.actions for tool in self._links(action, "instrument")}
        pending = list(self.kinds)
        for identifier in pending:
            if self.kinds[identifier] == AGENT:
                builder.agent(_ref(identifier), Named(), self._attributes(identifier))
            elif self.kinds[identifier] == ACTIVITY:
                continue
            elif identifier in plans or identifier == "./":
                builder.data(_ref(identifier), Data(), self._attributes(identifier))
            else:
                self._add_data(builder, identifier, pending)

    def _step(self, action: str, name: str) -> Step:
        """No status means success, unless the action lacks outputs that its tool requires."""
        tools, parent = self._links(action, "instrument"), self.parents.get(action)
        steps = [step for tool in tools for step in self.plan.steps_of(tool)]
        inputs = [port for tool in tools for port in self._links(tool, "input")]
        is_orchestrated = action in self.roots and bool(self.items.typed("OrganizeAction"))
        return Step(
            name=name,
            part_of=_ref(parent) if parent else None,
            start=self._text(action, "startTime"),
            end=self._text(action, "endTime"),
            error=self._text(action, "error"),
            ran_program=False,
            declared_as=(self.steps[action],) if action in self.steps else tuple(steps),
            declares_inputs=any(map(self._is_required, inputs)),
            is_main=action in self.roots,
            is_outside=action in self.outsiders,
            is_presumed_ok=not self._status(action) and not self._lacks_outputs(action),
            is_workflow=is_orchestrated and any(self._links(tool, "step") for tool in tools),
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

    def _add_data(self, builder: RunBuilder, identifier: str, pending: list[str]) -> None:
        data = Data(
            is_local=not re.match(r"[A-Za-z][\w+.-]+:", identifier),
            is_named_by_port=True,  # a file's name is an accident of the run
            is_folder=self.items.has_type(identifier, "Dataset"),
            is_empty=self.items.get(identifier, "value") == [],
        )
        whole = builder.data(_ref(identifier), data, self._attributes(identifier))
        parts = self._links(identifier, "hasPart")
        if self.items.has_type(identifier, "Collection"):
            parts = list(dict.fromkeys(self._links(identifier, "mainEntity") + parts))
        values = list(each(self.items.get(identifier, "value")))
        for value in values:
            values += value if type(value) is list else []
        parts += [part for value in values if (part := own_id(value))]
        for part in parts:
            if part not in self.kinds:
                pending.append(part)
            builder.contain(whole, self._node(part))

    def _add_responsibility(self, builder: RunBuilder, action: str, name: str) -> None:
        agents = [self._node(agent, AGENT) for agent in self._links(action, "agent")]
        plans = [self._node(tool) for tool in self._links(action, "instrument")]
        if agents or plans:
            builder.associate(_ref(action), next(iter(agents), None), next(iter(plans), None))
        for agent in agents[1:]:
            builder.associate(_ref(action), agent)
        for plan in plans[1:]:
            builder.associate(_ref(action), plan=plan)
        for plan in plans:
            builder.tell(plan, Data(name=f"plan:{name}"))

    def _node(self, identifier: str, kind: str = ENTITY) -> Ref:
        self.kinds.setdefault(identifier, kind)
        return _ref(identifier)

    def _port(self, action: str, data: str, direction: str) -> list[str]:
        """Return the name of each formal parameter of the action's tool that the data realises."""
        tools = self._links(action, "instrument")
        declared = {port for tool in tools for port in self._links(tool, direction + "put")}
        realised = self._links(data, "exampleOfWork")
        ports = [port for port in realised if port in declared] if declared else realised[:1]
        names = [self.items.port_name(port) for port in ports]
        if not names and "PropertyValue" in self._links(data, "@type"):
            names = [self._text(data, "name") or direction]
        return names or [direction]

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
            for status in self._status(identifier):
                yield "status", STRING, tail(status)
            yield from self._surroundings(identifier)
        ports = self._links(identifier, "exampleOfWork")
        types = {tail(type) for port in ports for type in self._links(port, "additionalType")}
        for value in literals(self.items.get(identifier, "value")):
            is_truth = "Boolean" in types and str(value).lower() in ("true", "false")
            yield "prov:value", *to_slot(str(value).lower() == "true" if is_truth else value)
