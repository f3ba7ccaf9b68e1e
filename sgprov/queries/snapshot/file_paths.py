"""The path by which people know a file, and the name by which they know a table."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import takewhile

from sgprov.compress.runset import RunSet
from sgprov.model.places import usual_name
from sgprov.model.run_graph import names_a_path
from sgprov.model.values import plain_path
from sgprov.model.vocabulary import ENTITY
from sgprov.queries.snapshot import lookup
from sgprov.queries.snapshot.instances import Instances, united
from sgprov.queries.snapshot.node_facts import Place, Records
from sgprov.queries.snapshot.series import Series, split_by
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.facts import is_absolute
from sgprov.summarize.terms import Fact, supernode_of, unnumbered


class FilePaths:
    """Get it as an index of a snapshot."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._graph = snapshot, snapshot.graph
        self._records = snapshot.index(Records)
        self._paths: dict[int, dict[str, RunSet]] = {}
        self._namesakes: dict[str, dict[str, Instances]] = {}

    def of_member(self, member: int) -> dict[str, RunSet]:
        """Return the runs of each path. A node that is no file or table has none."""
        if member not in self._paths:
            found = self._paths[member] = {}
            for path, runs in self._find(member) if self._graph.kind_of(member) == ENTITY else ():
                found[path] = found[path] | runs if path in found else runs
        return self._paths[member]

    def of(self, place: Place) -> str | None:
        paths = self.of_member(place.member).items()
        return next((path for path, runs in paths if place.run in runs), None)

    def _find(self, member: int) -> Iterator[tuple[str, RunSet]]:
        """A path as the record has it counts before an absolute one, and that before a name."""
        records, runs = self._records, self._graph.walked[member]
        if (supernode := supernode_of(member)) in self._graph.namespace_of:
            name = self.dataset_name(supernode)
            if name in self._shared_names:
                name = f"{self._graph.namespace_of[supernode].rstrip('/')}/{name}"
            for place, own in split_by(records.series(member, Fact.PLACE), runs).items():
                is_file = place and place.endswith(f"/{name}") and place[0] == "/"
                yield place if place and is_file else name, own
        elif self._snapshot.columns.fact_columns(supernode_of(member), Fact.FILE):
            for path, own in split_by(self._stated(member), runs).items():
                yield from self._by_name(member, own) if path is None else [(plain_path(path), own)]

    def dataset_name(self, supernode: int) -> str:
        return unnumbered(self._graph.names[supernode])

    @cached_property
    def _shared_names(self) -> set[str]:
        """The names that datasets have in several namespaces."""
        spaces = defaultdict(set)
        for supernode, namespace in self._graph.namespace_of.items():
            spaces[self.dataset_name(supernode)].add(usual_name(namespace))
        return {name for name, own in spaces.items() if len(own) > 1}

    def _stated(self, member: int) -> Iterator[Series]:
        yield from self._records.attribute(member, "path")
        yield from self._records.attribute(member, "prov:location")
        yield from self._records.series(member, Fact.PLACE)
        for name in self._snapshot.columns.attributes(supernode_of(member)):
            yield from self._records.attribute(member, name) if names_a_path(name) else ()

    def _by_name(self, member: int, runs: RunSet) -> Iterator[tuple[str, RunSet]]:
        """Some records identify a file by its path."""
        for file, own in split_by(self._records.series(member, Fact.FILE), runs).items():
            identifiers = self._records.series(member, Fact.IDENTIFIER) if file else []
            if file and not any(i.endswith(f"/{file}") for s in identifiers for i in s.distinct):
                yield file, own
            elif file:
                for iri, where in split_by(identifiers, own).items():
                    path = plain_path(iri or "")
                    is_path = path.endswith(f"/{file}") and ":" not in path.partition("/")[0]
                    yield path if is_path else file, where

    def namesakes(self, path: str) -> dict[str, Instances]:
        """Return the files that have the last part of a path as their name, by their paths."""
        if (name := path.rpartition("/")[2]) not in self._namesakes:
            found: dict[str, Instances] = defaultdict(dict)
            for member, runs in lookup.by_fact(self._snapshot, Fact.FILE, name).items():
                for own, where in self.of_member(member).items():
                    if kept := runs & where:
                        found[own][member] = kept
            self._namesakes[name] = dict(found)
        return self._namesakes[name]

    def ending_in(self, text: str) -> Instances:
        """Return the files at a path, as written or from here, or else those that end in it."""
        namesakes = self.namesakes(path := plain_path(text))
        longer = (own for each, own in namesakes.items() if each.endswith(f"/{path}"))
        here = os.path.abspath(path).replace(os.sep, "/")
        return namesakes.get(path) or namesakes.get(here) or united(*longer)

    def nearest(self, text: str) -> dict[str, Instances]:
        """Return the files that may be one on this machine: those with its longest ending.

        A relative path must match whole, and an absolute one in more than the file's name.
        """
        spellings = {
            each(text).replace(os.sep, "/") for each in (os.path.abspath, os.path.realpath)
        }
        by_length: dict[int, dict[str, Instances]] = defaultdict(dict)
        for spelling in spellings:
            for path, holders in self.namesakes(spelling).items():
                if length := ending_shared(path, spelling):
                    by_length[length][path] = holders
        return by_length[max(by_length, default=0)]

    def around(self, text: str) -> tuple[str, Instances]:
        """Return the closest folder around a path that the record has, as `text` spells it."""
        while (text := os.path.dirname(text)).strip("./"):
            if found := united(*self.nearest(text).values()):
                return text, found
        return "", {}


def ending_shared(recorded: str, path: str) -> int:
    """Count the last parts in which a recorded path fits another, or return 0 if it does not.

    >>> [ending_shared(each, "/home/lab/out/a") for each in ("out/a", "in/a", "/srv/out/a", "/b/a")]
    [2, 0, 2, 0]
    """
    parts = [part for part in recorded.split("/") if part not in ("", "..")]
    pairs = zip(reversed(parts), reversed(path.split("/")), strict=False)
    length = sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    return length if length == len(parts) or (is_absolute(recorded) and length > 1) else 0
