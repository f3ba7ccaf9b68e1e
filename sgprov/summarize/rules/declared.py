"""Follow a workflow's declared connections back to what the run recorded.

A connection leads through the borders of sub-workflows, and through steps that ran no program,
until it ends at an input of the whole workflow or at an output of a step.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property

from sgprov.model.parts import ANY_PORT, IN, OUT, Port
from sgprov.model.run_node import RunNode
from sgprov.model.vocabulary import GENERATED, USED
from sgprov.summarize.rules.flow import Flow, Supply


def has_default(activity: RunNode, ports: list[str]) -> bool:
    defaults = activity.defaults
    return any(name in defaults for name in (*ports, ANY_PORT))


class Declared:
    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._supplies: dict[tuple[Port, ...], Supply] = {}

    @cached_property
    def jobs(self) -> dict[str, list[RunNode]]:
        """The activities of each declared step."""
        found = defaultdict(list)
        for node in self._flow.graph.nodes:
            for step in node.declared_as:
                found[step].append(node)
        return found

    @cached_property
    def _targets(self) -> dict[tuple[str, str], list[Port]]:
        found = defaultdict(list)
        for port in self._flow.graph.connections:
            found[port.step, port.side].append(port)
        return found

    def inputs_of(self, activity: RunNode) -> list[Port]:
        """Return the connected inputs that an activity's step declares."""
        steps = activity.declared_as
        return [port for step in steps for port in self._targets.get((step, IN), ())]

    def ports_of(
        self, activity: RunNode, entity: RunNode, relation: str = USED
    ) -> tuple[Port, ...]:
        """Return the connected ports at which an activity read an entity, or claimed it."""
        if not self._flow.graph.connections:
            return ()
        names = (*self._flow.ports(activity, entity, relation), ANY_PORT)
        side = IN if relation == USED else OUT
        ports = (Port(s, side, name) for s in activity.declared_as for name in names)
        return tuple(port for port in ports if port in self._flow.graph.connections)

    def steps_feeding(self, reader: RunNode, entity: RunNode) -> set[RunNode] | None:
        """Return the jobs that may have given a step an entity, or None if nothing is declared."""
        flow, ports = self._flow, self.ports_of(reader, entity)
        if not ports:
            return set() if has_default(reader, flow.ports(reader, entity)) else None
        supply = self.supply(ports)
        passed_on = entity in flow.with_members(supply.entities) and supply.steps.isdisjoint(
            flow.makers.get(entity, ())
        )
        is_unsure = supply.is_broken or supply.silent or (passed_on and supply.steps)
        return None if is_unsure else supply.steps

    def supply(self, ports: tuple[Port, ...]) -> Supply:
        if ports not in self._supplies:
            connections, supply = self._flow.graph.connections, Supply()
            pending, seen = list(ports), set(ports)
            for port in pending:
                for _, source, computed in connections.get(port, ()):
                    supply.is_computed |= computed
                    if source not in seen:
                        seen.add(source)
                        if source in connections:
                            pending.append(source)
                        else:
                            self._arrive(source, supply)
            self._supplies[ports] = supply
        return self._supplies[ports]

    def _arrive(self, port: Port, supply: Supply) -> None:
        flow, jobs = self._flow, self.jobs.get(port.step, ())
        relation, side = (USED, flow.inputs) if port.side == IN else (GENERATED, flow.outputs)
        for job in jobs:
            found = [
                entity
                for entity in side.get(job, ())
                if port.name == ANY_PORT or port.name in flow.ports(job, entity, relation)
            ]
            supply.entities += found
            if port.side == OUT:
                supply.steps.add(job)
                supply.silent += [] if found or job in flow.outputs else [job]
        supply.is_broken |= port.side == OUT and not jobs
