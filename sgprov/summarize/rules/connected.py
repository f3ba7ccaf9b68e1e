"""Same thing, where the thing was not recorded: a declared connection joins the steps themselves.

That is done only where it leaves no doubt: the step has one job, or its source has. Connections
lead through a step that `only_picks`.
"""

from __future__ import annotations

from sgprov.model.kinds import GapKind, Outcome, Reason
from sgprov.model.parts import ANY_PORT, IN, Port
from sgprov.model.run_node import RunNode
from sgprov.summarize.rules.declared import Declared
from sgprov.summarize.rules.flow import Flow, Supply


def apply(flow: Flow) -> None:
    declared = Declared(flow)
    for jobs in declared.jobs.values() if flow.graph.connections else ():
        for job in jobs:
            if job not in flow.workflows and not job.only_picks:
                _connect(flow, declared, job, is_alone=len(jobs) == 1)


def _connect(flow: Flow, declared: Declared, job: RunNode, is_alone: bool) -> None:
    inputs = flow.inputs.get(job, ())
    filled = {name for entity in inputs for name in flow.ports(job, entity)}
    # An input that was recorded with no port may be the very one that seems to be missing.
    has_all = bool(inputs) and (job.ran_program or IN in filled)
    for port in declared.inputs_of(job):
        if port.name == ANY_PORT:
            _connect_to_steps(flow, declared, job, port)
        elif port.name not in filled and not has_all:
            _connect_port(flow, job, declared.supply((port,)), is_alone)
    if job.has_doubtful_inputs:
        job.mark_gap(GapKind.NO_INPUTS)


def _connect_port(flow: Flow, job: RunNode, supply: Supply, is_alone: bool) -> None:
    sources = [*supply.entities, *supply.silent]
    is_simple = len(sources) == 1 and sources[0] not in flow.members
    if supply.is_broken or (sources and (supply.is_computed or not (is_alone or is_simple))):
        job.mark_gap(GapKind.NO_INPUTS)
        return
    for source in sources:
        flow.origins[job].append(source)
        flow.graph.infer(
            job, source, Reason.REUSED if job.outcome is Outcome.CACHED else Reason.SAME_THING
        )


def _connect_to_steps(flow: Flow, declared: Declared, job: RunNode, port: Port) -> None:
    """Only steps are declared to be connected, so one of whose work nothing arrived is missing."""
    entities = flow.with_members(flow.inputs.get(job, ()))
    entities += [origin for entity in entities for origin in flow.origins.get(entity, ())]
    feeding = {*entities, *(step for each in entities for step in flow.makers.get(each, ()))}
    for connection in flow.graph.connections[port]:
        sources = declared.jobs.get(connection.source.step, [])
        if feeding.isdisjoint(sources):
            for source in sources:
                flow.graph.infer(job, source, Reason.SAME_THING)
            if len(sources) > 1:
                job.mark_gap(GapKind.SEVERAL)
