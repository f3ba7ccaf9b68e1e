"""The steps and connections that a packed CWL workflow declares."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from urllib.parse import unquote

from sgprov.model.documents import Run
from sgprov.model.parts import IN, OUT, Connection, Port
from sgprov.model.statements import Statement, note

NOTE_KIND = "cwl-workflow"
MAIN = "main"
_MOST_STEPS = 20_000  # a workflow may run itself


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


def read(text: str) -> list[Statement]:
    return [note(NOTE_KIND, text=sys.intern(text))]  # thousands of runs have the same one


def of_run(run: Run) -> Workflow | None:
    return next((parse(each["text"]) for each in run.noted(NOTE_KIND)), None)


@lru_cache(maxsize=16)
def parse(text: str) -> Workflow | None:
    """Return None for a text that is not a packed workflow: the run does without it."""
    try:
        packed = json.loads(text)
        processes = {each["id"]: each for each in packed.get("$graph", [packed])}
        main = processes.get("#main") or next(iter(processes.values()))
        label = main.get("label")
        workflow = Workflow(
            DeclaredStep(MAIN, MAIN, main["class"]), label if type(label) is str else None
        )
        _Reader(processes, workflow).describe(workflow.main, main)
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration, RecursionError):
        return None
    return workflow


def _short(item: Any) -> str:
    identifier = item if isinstance(item, str) else item["id"]
    return unquote(identifier.rpartition("#")[2].rpartition("/")[2])


def _each(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


class _Reader:
    def __init__(self, processes: dict[str, Any], workflow: Workflow) -> None:
        self.processes = processes
        self.workflow = workflow
        self.count = 0

    def describe(self, step: DeclaredStep, process: Any) -> None:
        for parameter in process.get("inputs", ()):
            step.inputs.add(name := _short(parameter))
            if "default" in parameter:
                step.defaults.add(name)
            if parameter.get("secondaryFiles"):
                step.with_secondary_files.add(name)
        if step.kind == "Workflow":
            self._workflow(step, process)
        elif step.kind == "ExpressionTool":
            for output in map(_short, process.get("outputs", ())):
                for name in sorted(step.inputs):
                    self._connect(Port(step.path, OUT, output), Port(step.path, IN, name), True)

    def _connect(self, target: Port, source: Port, computed: bool) -> None:
        self.workflow.connections.setdefault(target, []).append(
            Connection(target, source, computed)
        )

    def _workflow(self, workflow: DeclaredStep, process: Any) -> None:
        ports = {each["id"]: Port(workflow.path, IN, _short(each)) for each in process["inputs"]}
        for declared in process["steps"]:
            for output in declared["out"]:
                identifier = output if isinstance(output, str) else output["id"]
                ports[identifier] = Port(f"{workflow.path}/{_short(declared)}", OUT, _short(output))
        for output in process["outputs"]:
            for source in _each(output.get("outputSource")):
                target = Port(workflow.path, OUT, _short(output))
                self._connect(target, ports[source], _chooses(output))
        for declared in process["steps"]:
            self.count += 1
            if self.count > _MOST_STEPS:
                raise ValueError("too many steps")
            run = declared["run"]
            run = self.processes[run] if isinstance(run, str) else run
            step = DeclaredStep(
                f"{workflow.path}/{_short(declared)}", _short(declared), run["class"]
            )
            workflow.steps.append(step)
            for parameter in declared["in"]:
                step.inputs.add(name := _short(parameter))
                if "default" in parameter or "valueFrom" in parameter:
                    step.defaults.add(name)
                for source in _sources(parameter, declared["in"]):
                    self._connect(Port(step.path, IN, name), ports[source], _chooses(parameter))
            given = set(step.inputs)
            self.describe(step, run)
            step.inputs |= given


def _chooses(parameter: Any) -> bool:
    return "valueFrom" in parameter or parameter.get("pickValue") == "first_non_null"


def _sources(parameter: Any, siblings: list[Any]) -> Iterator[str]:
    """`valueFrom` may read the step's other inputs, too."""
    expression = str(parameter.get("valueFrom", ""))
    for other in siblings:
        name = _short(other)
        is_read = f"inputs.{name}" in expression or "inputs[" in expression
        if other is parameter or is_read:
            yield from _each(other.get("source"))
