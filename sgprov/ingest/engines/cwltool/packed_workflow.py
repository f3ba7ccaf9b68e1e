"""The steps and connections that a packed CWL workflow declares."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar
from urllib.parse import unquote

import msgspec
from msgspec import UNSET, Struct

from sgprov.errors import InputError
from sgprov.ingest.engines.toolkit import conformed, loaded
from sgprov.model.documents import Run
from sgprov.model.parts import IN, OUT, Connection, Port
from sgprov.model.statements import Statement, note

NOTE_KIND = "cwl-workflow"
MAIN = "main"
_MOST_STEPS, _DEEPEST = 20_000, 100  # a workflow may run itself
_Known = TypeVar("_Known")


@dataclass
class DeclaredStep:
    """A step, or the workflow itself. `path` has the names of the steps around it, and its own."""

    path: str
    name: str
    kind: str
    inputs: set[str] = field(default_factory=set)
    defaults: set[str] = field(default_factory=set)
    with_secondary_files: set[str] = field(default_factory=set)
    steps: list[DeclaredStep] = field(default_factory=list)


@dataclass
class Workflow:
    main: DeclaredStep
    label: str | None
    connections: dict[Port, list[Connection]] = field(default_factory=dict)


class _Parameter(Struct, rename="camel"):
    """An input or an output, of a process or of a step."""

    id: str
    default: Any = UNSET
    secondary_files: Any = None
    source: str | list[str] | None = None
    output_source: str | list[str] | None = None
    value_from: Any = UNSET
    pick_value: str | None = None

    @property
    def chooses(self) -> bool:
        return self.value_from is not UNSET or self.pick_value == "first_non_null"


class _WorkflowStep(Struct):
    id: str
    run: str | _Process
    inputs: list[_Parameter] = msgspec.field(name="in")
    out: list[str | _Parameter]


class _Process(Struct):
    kind: str = msgspec.field(name="class")
    id: str = ""
    label: Any = None
    inputs: list[_Parameter] = []
    outputs: list[_Parameter] = []
    steps: list[_WorkflowStep] = []


def read(text: str) -> list[Statement]:
    _parse(text)
    return [note(NOTE_KIND, text=sys.intern(text))]  # thousands of runs have the same one


def of_run(run: Run) -> Workflow | None:
    """An earlier release noted the text even if it was no packed workflow."""
    for each in run.noted(NOTE_KIND):
        with suppress(InputError):
            return _parse(each["text"])
    return None


@lru_cache(maxsize=16)
def _parse(text: str) -> Workflow:
    packed = loaded(text, "", dict[str, Any])
    listed = conformed(packed.get("$graph") or [packed], "", list[_Process])
    processes = {each.id: each for each in listed}
    main = processes.get("#main") or listed[0]
    label = main.label if isinstance(main.label, str) else None
    workflow = Workflow(DeclaredStep(MAIN, MAIN, main.kind), label)
    _Reader(processes, workflow).describe(workflow.main, main)
    return workflow


def _short(identifier: str) -> str:
    return unquote(identifier.rpartition("#")[2].rpartition("/")[2])


def _each(value: str | list[str] | None) -> list[str]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _declared(known: Mapping[str, _Known], identifier: str) -> _Known:
    if identifier not in known:
        raise InputError(f"it refers to {identifier}, which it does not declare")
    return known[identifier]


class _Reader:
    def __init__(self, processes: dict[str, _Process], workflow: Workflow) -> None:
        self.processes = processes
        self.workflow = workflow
        self.count = 0

    def describe(self, step: DeclaredStep, process: _Process) -> None:
        for parameter in process.inputs:
            step.inputs.add(name := _short(parameter.id))
            if parameter.default is not UNSET:
                step.defaults.add(name)
            if parameter.secondary_files:
                step.with_secondary_files.add(name)
        if step.kind == "Workflow":
            self._workflow(step, process)
        elif step.kind == "ExpressionTool":
            for output in process.outputs:
                target = Port(step.path, OUT, _short(output.id))
                for name in sorted(step.inputs):
                    self._connect(target, Port(step.path, IN, name), True)

    def _connect(self, target: Port, source: Port, computed: bool) -> None:
        known = self.workflow.connections.setdefault(target, [])
        known.append(Connection(target, source, computed))

    def _workflow(self, workflow: DeclaredStep, process: _Process) -> None:
        ports = {each.id: Port(workflow.path, IN, _short(each.id)) for each in process.inputs}
        for declared in process.steps:
            for output in (each if isinstance(each, str) else each.id for each in declared.out):
                ports[output] = Port(f"{workflow.path}/{_short(declared.id)}", OUT, _short(output))
        for result in process.outputs:
            for source in _each(result.output_source):
                target = Port(workflow.path, OUT, _short(result.id))
                self._connect(target, _declared(ports, source), result.chooses)
        for declared in process.steps:
            self._step(workflow, declared, ports)

    def _step(self, workflow: DeclaredStep, own: _WorkflowStep, ports: dict[str, Port]) -> None:
        self.count += 1
        if self.count > _MOST_STEPS or workflow.path.count("/") > _DEEPEST:
            raise InputError(f"it has over {_MOST_STEPS:,} steps, or over {_DEEPEST} levels")
        run = _declared(self.processes, own.run) if isinstance(own.run, str) else own.run
        step = DeclaredStep(f"{workflow.path}/{_short(own.id)}", _short(own.id), run.kind)
        workflow.steps.append(step)
        for parameter in own.inputs:
            step.inputs.add(name := _short(parameter.id))
            if parameter.default is not UNSET or parameter.value_from is not UNSET:
                step.defaults.add(name)
            for source in _sources(parameter, own.inputs):
                target = Port(step.path, IN, name)
                self._connect(target, _declared(ports, source), parameter.chooses)
        self.describe(step, run)


def _sources(parameter: _Parameter, siblings: list[_Parameter]) -> Iterator[str]:
    """`valueFrom` may read the step's other inputs, too."""
    expression = str(parameter.value_from)
    for other in siblings:
        is_read = f"inputs.{_short(other.id)}" in expression or "inputs[" in expression
        if other is parameter or is_read:
            yield from _each(other.source)
