"""Version: what is written twice, or read and then written, is a chain of versions.

Each read sees the last write that ended before its step started, or else what was there before the
run. Without times it sees every write that does not depend on it. An entity that is known by its
content has no last write: equal results are only candidates, and declared connections choose.

The hint `dataset` marks an entity that is a place, such as a table, and not one fixed thing. The
hint `appends` on a step lists the datasets that it added to.
"""

from __future__ import annotations

from sgprov.model.gaps import SEVERAL
from sgprov.summarize.graph import Node
from sgprov.summarize.rules.declared import Declared
from sgprov.summarize.rules.flow import Flow, is_after
from sgprov.summarize.terms import VERSION, VERSION_OF


def apply(flow: Flow) -> None:
    declared = Declared(flow)
    for entity, makers in list(flow.makers.items()):
        if makers and (len(makers) > 1 or _is_read_first(flow, declared, entity, makers[0])):
            _split(flow, declared, entity, list(makers))


def _is_read_first(flow: Flow, declared: Declared, entity: Node, maker: Node) -> bool:
    readers = flow.readers.get(entity, ())
    if "dataset" in entity.facts or "by_content" in entity.facts:
        seen = (_seen(flow, declared, entity, step, [maker]) for step in flow.steps_reading(entity))
        is_input = "by_content" in entity.facts and not flow.workflows.isdisjoint(readers)
        return is_input or not all(seen)
    return any(step is maker or is_after(maker, step) for step in readers)


def _seen(
    flow: Flow, declared: Declared, entity: Node, reader: Node, makers: list[Node]
) -> list[Node]:
    """Return the writes that a read may have seen."""
    others = [step for step in makers if step is not reader and not is_after(step, reader)]
    is_timed = reader.start is not None and all(step.end is not None for step in others)
    if "by_content" in entity.facts:
        feeders = declared.steps_feeding(reader, entity)
        others = [step for step in others if feeders is None or step in feeders]
    if not is_timed:
        return [step for step in others if reader not in flow.upstream_without(step, entity)]
    ended = [step for step in others if (step.end or 0) <= (reader.start or 0)]
    if "dataset" not in entity.facts and not ended:  # clocks differ, and the record says so
        ended = others
    if "by_content" in entity.facts or not ended:
        return ended
    last = max(step.end or 0 for step in ended)
    return [step for step in ended if step.end == last]


def _split(flow: Flow, declared: Declared, entity: Node, makers: list[Node]) -> None:
    graph = flow.graph
    readers = list(flow.readers.get(entity, ()))
    seen = {
        step: _seen(flow, declared, entity, step, makers)
        for step in readers
        if step not in flow.workflows
    }
    if entity in flow.members and len(makers) > 1:  # which members each version had is not known
        entity.mark_gap(SEVERAL)
        return
    versions = {step: graph.stand_in(entity, VERSION_OF) for step in makers}
    for step, version in versions.items():
        flow.redirect_write(step, entity, version, VERSION)
        flow.inherit(version, entity, VERSION)
    views: dict[tuple[Node, ...], Node] = {(step,): version for step, version in versions.items()}
    for reader in readers:
        writes = tuple(seen.get(reader, ()))
        if writes not in views:
            view = views[writes] = graph.stand_in(entity, VERSION_OF)
            for step in writes:
                flow.trace(view, versions[step], VERSION)
            if writes:
                view.mark_gap(SEVERAL)
            else:
                flow.given.add(view)
                flow.inherit(view, entity, VERSION, origins=False)
        flow.redirect_read(reader, entity, views[writes], VERSION)
    for step, version in versions.items():
        if entity.iri in step.facts.get("appends", ()):
            for earlier in _seen(flow, declared, entity, step, makers):
                flow.trace(version, versions[earlier], VERSION)
    flow.make_hollow(entity)
    _keep_last(flow, entity, versions)


def _keep_last(flow: Flow, entity: Node, versions: dict[Node, Node]) -> None:
    """Whatever holds the entity, or derives from it, means what the run left behind."""
    if entity not in flow.mentioned:
        return
    last = [s for s in versions if not any(is_after(other, s) for other in versions)]
    last = list(versions) if "by_content" in entity.facts else last
    for step in last:
        flow.trace(entity, versions[step], VERSION)
    if len(last) > 1:
        entity.mark_gap(SEVERAL)
