"""Find the data that two runs share, but have under different names.

A file is named after the steps that read and write it, so a new one moves it to another supernode.
That is no change of the file.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from itertools import compress

from sgprov.compress.runset import union
from sgprov.model.vocabulary import ENTITY
from sgprov.queries.snapshot.graph import DOWN, Follow, SummaryGraph
from sgprov.queries.snapshot.picks import PickedPlace, Picks, by_place
from sgprov.summarize.terms import CONTENT_NAME, PLAN_NAME, SHARED_INPUT, Fact, supernode_of

_TELLING = (Fact.CONTENT, Fact.VERSION, Fact.PLACE)


def renamed_data(graph: SummaryGraph, picks: Picks, runs: list[int]) -> dict[PickedPlace, int]:
    """Return each such node, with the supernode that it has in the other run."""
    places: dict[Hashable, list[PickedPlace]] = defaultdict(list)
    for number, name in graph.names.items():
        if graph.kinds[number] == ENTITY and not name.startswith((CONTENT_NAME, PLAN_NAME)):
            identities = _identities(picks, number, name)
            first, second = (
                {own for at, own in identities.items() if at[0] == run} for run in runs
            )
            is_lone = (first ^ second).__contains__
            for place in compress(identities, map(is_lone, identities.values())):
                places[identities[place]].append(place)
    found = {}
    for own in places.values():
        homes = [{supernode_of(member) for at, member in own if at == run} for run in runs]
        left = [homes[0] - homes[1], homes[1] - homes[0]]
        for run, member in own if all(left) else ():
            side, number = runs.index(run), supernode_of(member)
            others = [each for each in left[1 - side] if is_moved(graph, number, each)]
            if others and supernode_of(member) in left[side]:
                found[run, member] = min(others, key=graph.names.__getitem__)
    return found


def is_moved(graph: SummaryGraph, one: int, other: int) -> bool:
    """Tell whether a file may be in either of two supernodes, and still serve the same step."""
    names = graph.names
    is_alike = is_renaming(names[one], names[other]) or any(
        number in map(supernode_of, graph.ports.get(names[port], ()))
        for number, port in ((one, other), (other, one))
    )
    return is_alike and not _serve_other_steps(graph, one, other)


def _serve_other_steps(graph: SummaryGraph, one: int, other: int) -> bool:
    """Steps that are in no run together may be one step under two names."""
    steps = graph.steps(Follow(), DOWN)
    readers = [
        {supernode_of(arc.other) for m in graph.walked_of[number] for arc in steps.get(m, ())}
        for number in (one, other)
    ]
    runs = [union(r for n in own for r in graph.walked_of[n].values()) for own in readers]
    return readers[0].isdisjoint(readers[1]) and bool(runs[0] & runs[1])


def is_renaming(one: str, other: str) -> bool:
    """Tell whether two names are such as one file gets from different readers.

    >>> is_renaming("sieve/sample", "sample"), is_renaming("a/in", "input"), is_renaming("a", "b")
    (True, True, False)
    """
    ports = {name.rpartition("/")[2] for name in (one, other)}
    return len(ports) == 1 or SHARED_INPUT in ports


def _identities(picks: Picks, number: int, name: str) -> dict[PickedPlace, Hashable]:
    """A file is known by its name with all else that tells it, and a value by its port."""
    files, port = picks.fact([number], Fact.FILE), name.rpartition("/")[2]
    facts = [map(picks.fact([number], fact).get, files) for fact in _TELLING] if files else []
    values = by_place(picks.values(number, "prov:value"))
    found: dict[PickedPlace, Hashable] = {place: (port, own) for place, own in values.items()}
    found.update(zip(files, zip(files.values(), *facts, strict=True), strict=True))
    return found
