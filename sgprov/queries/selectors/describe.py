"""Describe single nodes of single runs, as a person knows them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from sgprov.compress.runset import union
from sgprov.model.kinds import Outcome
from sgprov.model.values import Scalar, to_python
from sgprov.model.vocabulary import ACTIVITY
from sgprov.queries.results import Instance
from sgprov.queries.selectors.fields import supernodes_of
from sgprov.queries.snapshot.file_paths import FilePaths
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.picks import PickedPlace, Picks, by_place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import Fact, supernode_of

A_LIST = "(a list)"


def picks_for(snapshot: Snapshot, instances: Instances) -> Picks:
    return Picks(snapshot, union(instances.values()))


def stated_values(picks: Picks, supernodes: Iterable[int]) -> dict[PickedPlace, Scalar]:
    return {
        place: to_python(text, each.form)
        for number in supernodes
        for each in picks.values(number, "prov:value")
        for place, text in each.by_place()
    }


def captions(picks: Picks, supernodes: list[int]) -> dict[PickedPlace, str]:
    """Return what tells a node from its namesakes: its file name, its value or its command."""
    values = by_place(each for n in supernodes for each in picks.values(n, "prov:value"))
    found = {place: f"= {text}" for place, text in values.items()}
    found |= dict.fromkeys(picks.fact(supernodes, Fact.LISTS_FILES), A_LIST)
    found |= {at: f"$ {text}" for at, text in picks.fact(supernodes, Fact.COMMAND).items()}
    return found | picks.fact(supernodes, Fact.FILE)


def paths_among(snapshot: Snapshot, instances: Instances) -> dict[str, tuple[str, ...]]:
    """Return the paths that the instances of each supernode have. A table's name says it all."""
    graph, paths = snapshot.graph, snapshot.index(FilePaths)
    found: dict[str, set[str]] = defaultdict(set)
    for member, runs in instances.items():
        if supernode_of(member) not in graph.namespace_of:
            own = (path for path, where in paths.of_member(member).items() if where & runs)
            found[graph.name_of(member)].update(own)
    return {name: tuple(sorted(own)) for name, own in found.items() if own}


def agreed_values(snapshot: Snapshot, instances: Instances) -> dict[str, str]:
    """Return the value of each supernode whose instances all have the same one."""
    graph, columns, found = snapshot.graph, snapshot.columns, {}
    for supernode in supernodes_of(instances):
        if columns.fact_columns(supernode, Fact.LISTS_FILES) or graph.kinds[supernode] == ACTIVITY:
            continue
        own = {m: instances[m] for m in graph.walked_of[supernode].keys() & instances.keys()}
        kept = [s.only(own[m]) for m in own for s in columns.attribute_of(m, "prov:value")]
        texts = {text for each in kept for text in each.distinct}
        if len(texts) == 1 and sum(len(each.runs) for each in kept) >= sum(map(len, own.values())):
            found[graph.names[supernode]] = "= " + texts.pop()
    return found


def describe(snapshot: Snapshot, instances: Instances) -> dict[PickedPlace, Instance]:
    graph, picks = snapshot.graph, picks_for(snapshot, instances)
    found, paths = {}, snapshot.index(FilePaths)
    for supernode in supernodes_of(instances):
        name, kind = graph.names[supernode], graph.kinds[supernode]
        files, contents, outcomes, lists = (
            picks.fact([supernode], fact)
            for fact in (Fact.FILE, Fact.CONTENT, Fact.OUTCOME, Fact.LISTS_FILES)
        )
        stated = (
            each for key in ("prov:label", "prov:value") for each in picks.values(supernode, key)
        )
        labels = by_place(stated) | files | dict.fromkeys(lists, A_LIST)
        values = stated_values(picks, [supernode])
        for at, iri in by_place(picks.identifiers(supernode)).items():
            if at[0] in instances.get(at[1], ()):
                outcome = outcomes.get(at, Outcome.UNKNOWN.value) if kind == ACTIVITY else None
                details = (files.get(at), contents.get(at), values.get(at), outcome)
                found[at] = Instance(
                    at[0], name, kind, iri, labels.get(at), *details, paths.of(Place(*at))
                )
    return found
