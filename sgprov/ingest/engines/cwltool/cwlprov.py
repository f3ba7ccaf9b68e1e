"""cwltool: what its documents leave to be read between the lines, and to its log and its workflow.

The engine's label holds its version, and whoever started it has no name at all. A job is called
after its step, with a number where that name is taken. An expression is an activity with no name
and no data, and a job that came from the cache is not recorded at all.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from urllib.parse import unquote

from sgprov.ingest.engines.cwltool import engine_log, packed_workflow
from sgprov.ingest.engines.cwltool.packed_workflow import DeclaredStep, Workflow
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.run_graph import RunGraph
from sgprov.model.run_node import RunNode
from sgprov.model.tokens import last_segment
from sgprov.model.vocabulary import ACTIVITY, AGENT, ENTITY

_RUN_OF = "Run of workflow/packed.cwl#main"
_NONE = "https://w3id.org/cwl/prov#None"
_NUMBER = re.compile(r"_\d+$")


def apply(graph: RunGraph) -> None:
    jobs: dict[RunNode, str] = {}
    for node in graph.nodes:
        if node.kind == AGENT and node.iri.startswith("urn:uuid:"):
            _name_agent(node)
        elif node.kind == ACTIVITY and (label := max(node.labels, default="")):
            if label.startswith(_RUN_OF):
                jobs[node] = unquote(label[len(_RUN_OF) + 1 :]) if node.parents else "main"
        elif node.iri == _NONE:
            node.is_nothing = True
    if jobs:
        _mark_data(graph)
        _mark_jobs(graph, jobs)
        _Notes(graph, jobs).apply()


def _name_agent(node: RunNode) -> None:
    label = node.label or ""
    if "wfprov:WorkflowEngine" in node.texts_of("prov:type") and label.strip():
        node.given_name = label.split()[0]
    elif label.startswith("Container execution of image "):
        node.given_name = "container"
    elif not label:
        node.given_name = "account"


def _mark_data(graph: RunGraph) -> None:
    for secondary, _ in graph.related("wasDerivedFrom"):  # cwltool records no other derivation
        secondary.is_secondary = True
    for node in graph.nodes:
        if node.kind == ENTITY and not node.values and node.namespace == "urn:uuid:":
            types = node.texts_of("prov:type")
            if "ro:Folder" in types:
                node.is_folder = True
            if "prov:EmptyCollection" in types and "ro:Folder" not in types:
                node.is_empty = True


def _mark_jobs(graph: RunGraph, jobs: dict[RunNode, str]) -> None:
    # With --parallel a workflow's steps and inputs are not recorded, and nor is its plan's type.
    plans = [plan for node, plan in graph.related("hadPlan") if node in jobs and not node.parents]
    is_tool = any("wfdesc:Process" in plan.texts_of("prov:type") for plan in plans)
    is_workflow = not is_tool or any(node.parents for node in jobs)
    for node, job in jobs.items():
        has_document = bool(node.texts_of("prov:has_provenance"))
        if has_document:
            node.has_document = True
        if has_document or (not node.parents and is_workflow):
            node.is_workflow = True
        elif job:
            node.ran_program = node.leaves_outputs = True
        else:
            node.only_picks, node.better_name, node.was_misnamed = True, "expression", True


def _is_numbered(name: str, stem: str) -> bool:
    return name == stem or _NUMBER.sub("", name) == stem


class _Notes:
    def __init__(self, graph: RunGraph, jobs: dict[RunNode, str]) -> None:
        self.graph = graph
        self.jobs = jobs
        self.main = next((node for node in jobs if not node.parents), None)
        entries = graph.run.noted(engine_log.NOTE_KIND)
        self.about_run = next((entry for entry in entries if "order" not in entry), {})
        self.starts = sorted((e for e in entries if "order" in e), key=lambda e: int(e["order"]))
        self.by_job = {entry["job"]: entry for entry in self.starts if "job" in entry}
        self.workflow = packed_workflow.of_run(graph.run)
        self.steps: dict[RunNode, list[DeclaredStep]] = {}
        self.ports: dict[RunNode, set[str]] = defaultdict(set)

    def apply(self) -> None:
        if self.main is None:
            return
        if self.workflow is not None:
            self._declare(self.main, self.workflow)
        if self.about_run or self.starts:
            self._read_log(self.main)
        label = self.workflow and self.workflow.label
        if name := label or self.about_run.get("file", "").removesuffix(".cwl"):
            self.graph.overview.workflow = name

    # The packed workflow.

    def _declare(self, main: RunNode, workflow: Workflow) -> None:
        graph = self.graph
        graph.connections.update(workflow.connections)
        inside = defaultdict(list)
        for node in self.jobs:
            for parent in node.parents:
                inside[parent].append(node)
        for (activity, relation, _), roles in graph.roles.items():
            if relation == "used":
                self.ports[activity].update(map(last_segment, roles))
        self._assign(main, [workflow.main])
        pending = [main]
        for outer in pending:
            declared = [step for each in self.steps.get(outer, ()) for step in each.steps]
            for node in inside.pop(outer, ()):
                pending.append(node)
                if self.jobs[node]:
                    self._assign(node, self._steps_of(node, declared))
            self._name_expressions(outer, declared)
        self._doubt_secondary_files()

    def _steps_of(self, node: RunNode, declared: list[DeclaredStep]) -> list[DeclaredStep]:
        """`trim_2` may be the second job of `trim`, or the first of a step of that very name."""
        job, is_workflow = self.jobs[node], node.is_workflow
        found = [step for step in declared if _is_numbered(job, step.name)]
        logged = self.by_job.get(job, {}).get("steps", "").rpartition("\n")[2]
        for fits in (
            lambda step: (step.kind == "Workflow") == is_workflow and step.kind != "ExpressionTool",
            lambda step: self.ports[node] <= step.inputs,
            lambda step: _is_numbered(logged, step.name),
        ):
            found = list(filter(fits, found)) or found
        return found

    def _assign(self, node: RunNode, steps: list[DeclaredStep]) -> None:
        if steps:
            self.steps[node] = steps
            node.declared_as = tuple(step.path for step in steps)
            node.defaults = tuple(name for step in steps for name in step.defaults)
        if len(steps) == 1 and node.parents:
            node.better_name = steps[0].name

    def _name_expressions(self, workflow: RunNode, declared: list[DeclaredStep]) -> None:
        """The expressions of a workflow ran in the order in which the log starts their steps."""
        expressions = [step for step in declared if step.kind == "ExpressionTool"]
        nodes = [node for node, job in self.jobs.items() if not job and workflow in node.parents]
        nodes.sort(key=lambda node: min(node.other_starts, default=""))
        logged = [
            (entry, found)
            for entry in (self.starts if nodes else ())
            if "job" not in entry
            if (found := [s for s in self._resolved(entry) if any(s is e for e in expressions)])
        ]
        if len(logged) != len(nodes):
            logged = [({}, expressions)] * len(nodes)
        for node, (entry, steps) in zip(nodes, logged, strict=True):
            self._assign(node, steps)
            _tell(node, entry)

    def _resolved(self, entry: dict[str, str]) -> list[DeclaredStep]:
        steps = [self.workflow.main] if self.workflow else []
        for name in entry["steps"].split("\n"):
            steps = [s for outer in steps for s in outer.steps if _is_numbered(name, s.name)]
        if "job" in entry:
            return [step for step in steps if _is_numbered(entry["job"], step.name)]
        return steps

    def _doubt_secondary_files(self) -> None:
        """A step gets whatever accompanies a file, declared or not.

        And a file that already has an identifier is not described again, with what it has gained.
        """
        graph = self.graph
        secondaries = defaultdict(list)
        for secondary, primary in graph.related("wasDerivedFrom"):
            secondaries[primary].append(secondary)
        members = defaultdict(list)
        for whole, member in graph.related("hadMember") if secondaries else ():
            members[whole].append(member)
        made = graph.related("wasGeneratedBy")
        generated = {entity for entity, step in made if step.ran_program}
        for (step, relation, entity), roles in graph.roles.items():
            if relation != "used" or not step.ran_program or step not in self.steps:
                continue
            wanted = {name for each in self.steps[step] for name in each.with_secondary_files}
            if wanted.isdisjoint(map(last_segment, roles)):
                handed = [entity]
                for each in handed:
                    handed += [member for member in members.get(each, ()) if member not in handed]
                    for secondary in secondaries.get(each, ()) if each not in generated else ():
                        secondary.mark_gap(GapKind.HANDED)
            elif entity.files and entity not in secondaries:
                step.has_doubtful_inputs = True

    # The log.

    def _read_log(self, main: RunNode) -> None:
        _tell(main, self.about_run)
        if not main.is_workflow:  # one tool, whose job is the run
            for entry in self.starts:
                _tell(main, entry)
            return
        recorded = {job: node for node, job in self.jobs.items() if node.ran_program}
        for entry in self.starts:
            outcome = Outcome.of(entry.get("status", ""))
            if (node := recorded.get(entry.get("job", ""))) is not None:
                _tell(node, entry)
            elif "job" not in entry and (workflows := list(self._sub_workflows(entry))):
                for workflow in workflows:
                    _tell(workflow, entry)
            elif outcome == Outcome.CACHED or (
                outcome == Outcome.FAILED and not self._is_expression(entry)
            ):
                _tell(self._add_job(main, entry), entry)
        if Outcome.of(main.logged_status or "") is Outcome.OK:
            for node in self.jobs:
                if node.logged_status is None:
                    node.outcome = Outcome.OK

    def _is_expression(self, entry: dict[str, str]) -> bool:
        return any(step.kind == "ExpressionTool" for step in self._resolved(entry))

    def _sub_workflows(self, entry: dict[str, str], depth: int = -1) -> Iterable[RunNode]:
        name = entry["steps"].split("\n")[depth]
        found = [
            node for node, job in self.jobs.items() if node.has_document and _is_numbered(name, job)
        ]
        return [node for node in found if self.jobs[node] == name] or found

    def _add_job(self, main: RunNode, entry: dict[str, str]) -> RunNode:
        steps, names = self._resolved(entry), entry["steps"].split("\n")
        homes = {step.path.rpartition("/")[0] for step in steps}
        around = [n for n, own in self.steps.items() if any(s.path in homes for s in own)]
        around = around or list(self._sub_workflows(entry, -2) if len(names) > 1 else ())
        node = self.graph.add_step(f"job:{entry['order']}", around[0] if around else main)
        node.given_name = steps[0].name if len(steps) == 1 else names[-1]
        node.declares_inputs = True
        self._assign(node, steps)
        if len(steps) > 1 or any(step.with_secondary_files for step in steps):
            node.has_doubtful_inputs = True
        return node


def _tell(node: RunNode, entry: dict[str, str]) -> None:
    if "status" in entry:
        node.logged_status = entry["status"]
        node.outcome = node.outcome.beside(Outcome.of(entry["status"]))
    if "cache" in entry:
        node.cache_keys = (entry["cache"],)
    node.command = entry.get("command", node.command)
    node.error = entry.get("error", node.error)
