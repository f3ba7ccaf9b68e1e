"""Same thing, where the thing was not recorded: a declared connection joins the steps themselves.

That is done only where it leaves no doubt: the step has one job, or its source has. The hint
`doubtful` on a step says that its inputs may have parts that the connections do not show, and
`picks` that it ran no program, so that connections lead through it.
"""

from __future__ import annotations

from sgprov.model.connections import ANY_PORT, IN, Port
from sgprov.model.gaps import NO_INPUTS, SEVERAL
from sgprov.model.outcomes import CACHED
from sgprov.summarize.graph import Node
from sgprov.summarize.rules.declared import Declared
from sgprov.summarize.rules.flow import Flow, Supply
from sgprov.summarize.terms import REUSED, SAME_THING


def apply(flow: Flow) -> None:
    declared = Declared(flow)
    for jobs in declared.jobs.values() if flow.graph.connections else ():
        for job in jobs:
            if job not in flow.workflows and "picks" not in job.facts:
                _connect(flow, declared, job, is_alone=len(jobs) == 1)


def _connect(flow: Flow, declared: Declared, job: Node, is_alone: bool) -> None:
    inputs = flow.inputs.get(job, ())
    filled = {name for entity in inputs for name in flow.ports(job, entity)}
    # An input that was recorded with no port may be the very one that seems to be missing.
    has_all = bool(inputs) and ("program" in job.facts or IN in filled)
    for port in declared.inputs_of(job):
        if port.name == ANY_PORT:
            _connect_to_steps(flow, declared, job, port)
        elif port.name not in filled and not has_all:
            _connect_port(flow, job, declared.supply((port,)), is_alone)
    if "doubtful" in job.facts:
        job.mark_gap(NO_INPUTS)


def _connect_port(flow: Flow, job: Node, supply: Supply, is_alone: bool) -> None:
    sources = [*supply.entities, *supply.silent]
    is_simple = len(sources) == 1 and sources[0] not in flow.members
    if supply.is_broken or (sources and (supply.is_computed or not (is_alone or is_simple))):
        job.mark_gap(NO_INPUTS)
        return
    for source in sources:
        flow.origins[job].append(source)
        flow.graph.infer(job, source, REUSED if job.fact("outcome") == CACHED else SAME_THING)


def _connect_to_steps(flow: Flow, declared: Declared, job: Node, port: Port) -> None:
    """Only steps are declared to be connected, so one of whose work nothing arrived is missing."""
    entities = flow.with_members(flow.inputs.get(job, ()))
    entities += [origin for entity in entities for origin in flow.origins.get(entity, ())]
    feeding = {*entities, *(step for each in entities for step in flow.makers.get(each, ()))}
    for connection in flow.graph.connections[port]:
        sources = declared.jobs.get(connection.source.step, [])
        if feeding.isdisjoint(sources):
            for source in sources:
                flow.graph.infer(job, source, SAME_THING)
            if len(sources) > 1:
                job.mark_gap(SEVERAL)
