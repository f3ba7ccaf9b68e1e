"""Make the documents of a run from its events: a top-level run with its descendants, or one
declared job or dataset.

Each event is a scope of its own, whose id is its place in its file. So the events of a file can go
to different runs, and come back to their places.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from sgprov.ingest.engines import registry
from sgprov.ingest.engines.openlineage import facets
from sgprov.ingest.engines.openlineage.job_runs import JobRun, node_of
from sgprov.ingest.engines.openlineage.specification import (
    RUN_NAMESPACE,
    ancestors,
    family_of,
    iri_of,
    run_id,
)
from sgprov.ingest.engines.protocol import ARRAY, LINES, Event
from sgprov.ingest.syntax import json_tree
from sgprov.ingest.syntax.json_text import Object, each, member, text_at
from sgprov.model.builder import RunBuilder
from sgprov.model.documents import LOCAL, Document, Scope
from sgprov.model.parts import Overview
from sgprov.model.statements import HIDDEN_REF, Statement

_DATASETS = (("inputs", 0), ("outputs", 0))


def documents_of(events: Sequence[Event]) -> list[Document]:
    """Return a document for each file. What a job's events mean is told with the last of them."""
    scopes = [Scope(LOCAL, str(event.place)) for event in events]
    by_subject, jobs = defaultdict(list), {}
    for index, event in enumerate(events):
        by_subject[family_of(event.value)[0]].append(index)
    for indexes in by_subject.values():
        indexes = [indexes[i] for i in facets.in_order([events[i].value for i in indexes])]
        values = [events[index].value for index in indexes]
        cuts, standing = facets.settle(values)
        for index, cut in zip(indexes, cuts, strict=True):
            scopes[index].statements = _statements(cut)
        jobs[indexes[-1]] = JobRun(values, standing)
    _apply_habits(list(jobs.values()))
    for index, job in jobs.items():
        job.build(builder := RunBuilder())
        scopes[index].derived = builder.finish()
    builder = RunBuilder()
    builder.describe(_overview([event.value for event in events]))
    scopes[0].derived += builder.finish()

    documents: list[Document] = []
    for event, scope in zip(events, scopes, strict=True):
        is_same_file = documents and (documents[-1].path, documents[-1].format) == event[:2]
        if not is_same_file or not event.format.endswith((ARRAY, LINES)):
            top = Scope(prefixes=[("run", RUN_NAMESPACE)])
            documents.append(Document(event.format, [top], event.path))
        documents[-1].scopes.append(scope)
    return documents


def _apply_habits(jobs: list[JobRun]) -> None:
    for engine in registry.engines().values():
        if (producer := engine.producer) is not None:
            producer.amend([job for job in jobs if job.integration in producer.integrations])


def _statements(cut: facets.Cut) -> list[Statement]:
    """What stands describes a node. What does not only mentions it, and so is stored beside it."""
    step = node_of(cut.standing)

    def owner(way: json_tree.Way, record: Object) -> str | None:
        iri = iri_of(record) if way in _DATASETS or (way == ("dataset",) and not step) else None
        return f"<{iri}>" if iri is not None else None if way else step

    statements = json_tree.split(cut.standing, owner, inherit=True, apart=[("dataset",)])
    if cut.superseded:
        names = {
            id(old): iri_of(dataset)
            for side in facets.SIDES
            for dataset, old in zip(*(each(member(half, side)) for half in cut), strict=False)
        }

        def holder(way: json_tree.Way, record: Object) -> str | None:
            iri = names.get(id(record)) if way in _DATASETS and record else None
            return f"<{iri}>" if iri is not None else None if way else step

        statements += json_tree.split(cut.superseded, holder, inherit=True, form=HIDDEN_REF)
    return statements


def _overview(events: list[Object]) -> Overview:
    """A run is called after its outermost job. A declaration has no time."""
    if all(run_id(event) is None for event in events):
        return Overview(is_timeless=True)
    own: dict[str, str | None] = {}
    told: dict[str, str | None] = {}
    children = set()
    for event in events:
        above = ancestors(event)
        if (run := run_id(event)) is not None:
            own[run] = text_at(event, "job", "name")
            children.update([run, *above][:-1])
        told |= {identifier: text_at(job, "name") for identifier, job in above.items()}
    names = [name for run, name in (told | own).items() if name and run not in children]
    return Overview(workflow=min(names, default=None))
