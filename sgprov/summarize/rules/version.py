"""Version: what is written twice, or read and then written, is a chain of versions.

A read sees the version that it states. Otherwise it sees the last write that ended before its step
started, or else what was there before the run. Without times it sees every write that does not
depend on it. An entity that is known by its content has no last write: equal results are only
candidates, and declared connections choose.

A dataset is a place, such as a table, and not one fixed thing; its `places` are its other
identifiers. A step is `pinned` to the versions of its own run that it states, so that no other
run's write can come between.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from sgprov.model.kinds import Bond, EdgeMode, Effect, GapKind, Manner, Outcome, Reason
from sgprov.model.parts import ColumnMap, Read, Write
from sgprov.model.run_node import RunNode
from sgprov.model.vocabulary import GENERATED, USED
from sgprov.summarize.rules.declared import Declared
from sgprov.summarize.rules.flow import Flow, is_after


class _Access(NamedTuple):
    step: RunNode
    entity: RunNode


def apply(flow: Flow) -> None:
    declared = Declared(flow)
    _doubt_views(flow)
    described = _add_implied_reads(flow)
    aliases = _aliases(flow)
    for entity in dict.fromkeys([*flow.makers, *described, *aliases]):
        makers, names = flow.makers.get(entity, []), aliases.get(entity, [entity])
        is_fixed = not (entity in described or entity.is_dataset or entity.is_known_by_content)
        if is_fixed and len(makers) < 2:
            readers = flow.readers.get(entity, ()) if makers else ()
            if not any(step is makers[0] or is_after(makers[0], step) for step in readers):
                continue
        if entity is names[0]:
            _Chain(flow, declared, names).apply()


def _add_implied_reads(flow: Flow) -> dict[RunNode, None]:
    """Whoever adds to a dataset depends on what was there.

    Return the entities of whose reads or writes a reader has said more.
    """
    graph = flow.graph
    for (entity, _, step), write in graph.writes.items():
        is_adding = write.effect is Effect.ADDS and step in flow.makers.get(entity, ())
        if is_adding and entity not in flow.inputs[step]:
            flow.inputs[step].append(entity)
            flow.readers[entity].append(step)
    return dict.fromkeys([*(edge[2] for edge in graph.reads), *(edge[0] for edge in graph.writes)])


def _aliases(flow: Flow) -> dict[RunNode, list[RunNode]]:
    """Return, for each dataset that the run knows under several identifiers, all of them."""
    datasets = [node for node in (*flow.makers, *flow.readers) if node.is_dataset]
    by_name = defaultdict(list)
    for node in datasets if any(node.places for node in datasets) else ():
        for name in (node.iri, *node.places):
            by_name[name].append(node)
    groups: dict[RunNode, list[RunNode]] = {}
    for nodes in by_name.values():
        joined = sorted(
            {n for node in nodes for n in groups.get(node, [node])}, key=lambda n: n.iri
        )
        groups.update(dict.fromkeys(joined if len(joined) > 1 else (), joined))
    return groups


class _Chain:
    """The reads and writes of one thing, under any of its identifiers."""

    def __init__(self, flow: Flow, declared: Declared, entities: list[RunNode]) -> None:
        self.flow = flow
        self.declared = declared
        self.entities = entities
        self.writes = [_Access(step, e) for e in entities for step in flow.makers.get(e, ())]
        self.reads = [_Access(step, e) for e in entities for step in flow.readers.get(e, ())]

    def _how(self, write: _Access) -> Write:
        return self.flow.graph.writes.get((write.entity, GENERATED, write.step), Write())

    def _stated(self, read: _Access) -> str | None:
        return self.flow.graph.reads.get((read.step, USED, read.entity), Read()).version

    def apply(self) -> None:
        flow, first = self.flow, self.entities[0]
        stated = {self._stated(read) for read in self.reads}
        if not self.writes and len(stated) < 2:
            for read in self.reads:
                _describe(read.entity, self._stated(read))
            return
        seen = {read: self._seen(read) for read in self.reads if read.step not in flow.workflows}
        for read, writes in seen.items():
            if writes and (version := self._stated(read)) is not None:
                read.step.pinned += (version,)
        is_input = first.is_known_by_content and len(seen) < len(set(self.reads))
        if len(self.writes) == len(self.entities) == 1 and all(seen.values()) and not is_input:
            how = self._how(self.writes[0])
            _describe(first, how.version, how.columns)
        elif first in flow.members and len(self.writes) > 1:  # whose members these are is not known
            first.mark_gap(GapKind.SEVERAL)
        else:
            self._split(seen)

    def _seen(self, read: _Access) -> tuple[_Access, ...]:
        """Return the writes that a read may have seen."""
        reader, entity = read
        others = [write for write in self.writes if write.step is not reader]
        if (stated := self._stated(read)) is not None:
            return tuple(write for write in others if self._how(write).version == stated)
        others = [write for write in others if not is_after(write.step, reader)]
        start = reader.start
        if entity.is_dataset:
            others = [write for write in others if _has_written(write.step)]
            start = reader.end if start is None else start
        is_timed = start is not None and all(_written_at(w.step) is not None for w in others)
        if entity.is_known_by_content:
            feeders = self.declared.steps_feeding(reader, entity)
            others = [write for write in others if feeders is None or write.step in feeders]
        if not is_timed:
            upstream = self.flow.upstream_without
            return tuple(write for write in others if reader not in upstream(write.step, entity))
        ended = [write for write in others if (_written_at(write.step) or 0) <= (start or 0)]
        if not entity.is_dataset and not ended:  # clocks differ, and the record says so
            ended = others
        if entity.is_known_by_content or not ended:
            return tuple(ended)
        last = max(_written_at(write.step) or 0 for write in ended)
        return tuple(write for write in ended if _written_at(write.step) == last)

    def _split(self, seen: dict[_Access, tuple[_Access, ...]]) -> None:
        flow = self.flow
        versions = {
            write: flow.graph.stand_in(write.entity, Bond.VERSION_OF) for write in self.writes
        }
        for write, version in versions.items():
            _describe(version, self._how(write).version, self._how(write).columns)
            flow.redirect_write(*write, version, Reason.VERSION)
            flow.inherit(version, write.entity, Reason.VERSION)
        views: dict[object, RunNode] = {}
        sure = {writes[0] for writes in seen.values() if len(writes) == 1}
        for read in self.reads:
            writes = seen.get(read, ())
            found = [versions[write] for write in writes]
            if not writes or any(write.entity is not read.entity for write in writes):
                key = (read.entity, writes or self._stated(read))
                if key not in views:
                    views[key] = self._view(read, found)
                found = [views[key]]
            elif len(writes) > 1:  # the doubt must not reach those who surely read one of them
                for node in found if sure.isdisjoint(writes) else [read.step]:
                    node.mark_gap(GapKind.SEVERAL)
            flow.redirect_read_to_all(*read, found, Reason.VERSION)
        for entity in self.entities:
            flow.make_hollow(entity)
        for entity in self.entities:
            _keep_last(flow, entity, {w.step: v for w, v in versions.items() if w.entity is entity})

    def _view(self, read: _Access, versions: list[RunNode]) -> RunNode:
        """Make what a step read, where it saw no write of this run, or one under an alias."""
        flow = self.flow
        view = flow.graph.stand_in(read.entity, Bond.VERSION_OF)
        _describe(view, self._stated(read))
        for version in versions:
            flow.trace(view, version, Reason.VERSION)
        if len(versions) > 1:
            view.mark_gap(GapKind.SEVERAL)
        elif not versions:
            flow.given.add(view)
            flow.inherit(view, read.entity, Reason.VERSION, origins=False)
        return view


def _has_written(step: RunNode) -> bool:
    return step.outcome is not Outcome.RUNNING or step.manner is Manner.STREAM


def _written_at(step: RunNode) -> int | None:
    return step.start if step.manner is Manner.STREAM else step.end


def _doubt_views(flow: Flow) -> None:
    """Within a run, a view leads to its parents as they were when it was defined."""
    for step in (each for each in flow.outputs if each.manner is Manner.VIEW):
        writers = (w for each in flow.inputs.get(step, ()) for w in flow.makers.get(each, ()))
        later = [writer for writer in writers if is_after(writer, step)]
        for view in flow.outputs[step] if later else ():
            if any(is_after(reader, w) for reader in flow.readers.get(view, ()) for w in later):
                view.mark_gap(GapKind.BEHIND_VIEW)


def _describe(entity: RunNode, version: str | None, columns: ColumnMap | None = None) -> None:
    if version is not None:
        entity.version = version
    if columns is not None:
        entity.columns = columns


def _keep_last(flow: Flow, entity: RunNode, versions: dict[RunNode, RunNode]) -> None:
    """Whatever holds the entity, or derives from it, means what the run left behind."""
    if entity not in flow.mentions or not versions:
        return
    steps = [s for s in versions if not any(is_after(other, s) for other in versions)]
    last = [versions[step] for step in (versions if entity.is_known_by_content else steps)]
    for edge in flow.mentions[entity]:
        source, relation, _ = edge
        causes = (flow.members if relation == "hadMember" else flow.origins).get(source, [])
        if source is entity or entity not in causes:
            continue
        flow.graph.edges[edge] = EdgeMode.REPLACED
        causes.remove(entity)
        causes += last
        for version in last:
            reason = Reason.WHOLE if relation == "hadMember" else Reason.VERSION
            flow.graph.infer(source, version, reason)
    for version in last if len(last) > 1 else ():
        version.mark_gap(GapKind.SEVERAL)
