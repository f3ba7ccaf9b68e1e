"""What a node stands for when lineage starts or ends at it.

Rules make stand-ins where the record has one node for several things: the versions of a table, or
equal files at different paths. Lineage runs through stand-ins, and every other question is about
the nodes of the record.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.model.kinds import Bond
from sgprov.queries.snapshot.instances import Instances, united, without
from sgprov.summarize.terms import LinkKey


class StandIns:
    def __init__(self, links: Iterable[tuple[LinkKey, RunSet]]) -> None:
        self._of: dict[str, dict[int, Instances]] = {
            relation: defaultdict(dict) for relation in (Bond.VERSION_OF, Bond.COPY_OF, Bond.INSIDE)
        }
        self._originals: dict[int, Instances] = defaultdict(dict)
        for link, runs in links:
            if link.relation in self._of:
                self._of[link.relation][link.target][link.source] = runs
            if link.relation in (Bond.VERSION_OF, Bond.COPY_OF):
                self._originals[link.source][link.target] = runs
        self.all: Instances = {m: union(own.values()) for m, own in self._originals.items()}

    def recorded(self, instances: Instances) -> Instances:
        """Put its original in the place of each stand-in."""
        if not self.all:
            return instances
        originals = (
            {original: kept}
            for member in instances.keys() & self.all.keys()
            for original, runs in self._originals[member].items()
            if (kept := runs & instances[member])
        )
        return united(without(instances, self.all), *originals)

    def traced(self, instances: Instances) -> Instances:
        """Put its versions in the place of each node: those that were selected, or else all."""
        if not self.all:
            return instances
        added, replaced = [], {}
        for member in instances.keys() & self._of[Bond.VERSION_OF].keys():
            versions, runs = self._of[Bond.VERSION_OF][member], instances[member]
            chosen = union(own & instances.get(other, NO_RUNS) for other, own in versions.items())
            added += [{other: own & (runs - chosen)} for other, own in versions.items()]
            replaced[member] = union(versions.values())
        for member in instances.keys() & self._of[Bond.COPY_OF].keys():
            copies = self._of[Bond.COPY_OF][member]
            added += [{other: own & instances[member]} for other, own in copies.items()]
        return without(united(instances, *added), replaced)

    def as_causes(self, instances: Instances) -> Instances:
        """Add what came with each: a directory affected whatever a file in it did."""
        inside = self._of[Bond.INSIDE]
        if inside.keys().isdisjoint(instances):
            return instances
        found, pending = dict(instances), list(instances.items())
        for whole, runs in pending:
            for member, own in inside.get(whole, {}).items():
                if fresh := (own & runs) - found.get(member, NO_RUNS):
                    found[member] = found.get(member, NO_RUNS) | fresh
                    pending.append((member, fresh))
        return found
