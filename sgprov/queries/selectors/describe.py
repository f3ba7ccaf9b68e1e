"""Describe single nodes of single runs, as a person knows them."""

from __future__ import annotations

from collections.abc import Iterable

from sgprov.compress.runset import NO_RUNS
from sgprov.model.outcomes import UNKNOWN
from sgprov.model.values import Scalar
from sgprov.model.vocabulary import ACTIVITY
from sgprov.queries.results import Instance
from sgprov.queries.selectors.fields import python_values, supernodes_of
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.series import Series
from sgprov.queries.snapshot.snapshot import Snapshot

Place = tuple[int, int]  # a run, and a member


def texts_at(series: Iterable[Series], instances: Instances) -> dict[Place, str]:
    """Return one text for each of the instances that has any."""
    own = (each.only(instances.get(each.member, NO_RUNS)) for each in series)
    return {(run, each.member): text for each in own for run, text in each.pairs()}


def facts_at(snapshot: Snapshot, instances: Instances, fact: str) -> dict[Place, str]:
    own = (snapshot.columns.facts(supernode, fact) for supernode in supernodes_of(instances))
    return texts_at((series for each in own for series in each), instances)


def captions(snapshot: Snapshot, instances: Instances) -> dict[Place, str]:
    """Return what tells a node from its namesakes: its file name, its value or its command."""
    own = (snapshot.columns.values(number, "prov:value") for number in supernodes_of(instances))
    values = texts_at((series for each in own for series in each), instances)
    found = {place: f"= {text}" for place, text in values.items()}
    found |= dict.fromkeys(facts_at(snapshot, instances, "lists"), "(a list)")
    found |= {at: f"$ {text}" for at, text in facts_at(snapshot, instances, "command").items()}
    return found | facts_at(snapshot, instances, "file")


def describe(snapshot: Snapshot, instances: Instances) -> dict[Place, Instance]:
    graph, columns = snapshot.graph, snapshot.columns
    found = {}
    for supernode in supernodes_of(instances):
        name, kind = graph.names[supernode], graph.kinds[supernode]
        files, contents, outcomes = (
            texts_at(columns.facts(supernode, fact), instances)
            for fact in ("file", "content", "outcome")
        )
        stated = columns.values(supernode, "prov:value")
        labels = texts_at([*columns.values(supernode, "prov:label"), *stated], instances) | files
        labels |= dict.fromkeys(texts_at(columns.facts(supernode, "lists"), instances), "(a list)")
        values: dict[Place, Scalar] = {}
        for series in (each.only(instances.get(each.member, NO_RUNS)) for each in stated):
            places = ((run, series.member) for run in series.runs)
            values.update(zip(places, python_values(series), strict=True))
        for at, iri in texts_at(columns.identifiers(supernode), instances).items():
            outcome = outcomes.get(at, UNKNOWN) if kind == ACTIVITY else None
            details = (files.get(at), contents.get(at), values.get(at), outcome)
            found[at] = Instance(at[0], name, kind, iri, labels.get(at), *details)
    return found
