"""The PROV records and hints that the events of one job's run amount to."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from sgprov.ingest.formats.openlineage.events import ancestors, full_name
from sgprov.ingest.formats.openlineage.facets import ENDINGS, INPUTS, OUTPUTS, Facets
from sgprov.ingest.formats.openlineage.flows import Flows, Output
from sgprov.ingest.syntax.json_text import Object, member, text_at
from sgprov.model.gaps import NO_SOURCE
from sgprov.model.outcomes import RUNNING
from sgprov.model.statements import HINT, STRING, Part, Statement, element, hints, relation
from sgprov.model.vocabulary import ACTIVITY, ENTITY

_UNDER_DBT_BUILD = re.compile(r"\.build(?:\.run|(\.test|\.snapshot|\.seed))$")
_EPHEMERAL = re.compile(r"__dbt__cte__(\w+)")
_LOCAL_FILES = ("file", "file://", "file://localhost")


def node_of(event: Object) -> str | None:
    """Return the identifier of the activity that an event is about."""
    if (run := text_at(event, "run", "runId")) is not None:
        return f"run:{run}"
    return None if member(event, "job") is None else _declared_job(member(event, "job"))


def _declared_job(job: Any) -> str:
    return f"<urn:job:{full_name(job)}>"


def records(events: list[Object], facets: Facets) -> Iterator[Statement]:
    """`events` are in order of time, and all about one activity, or about one dataset."""
    step, flows = node_of(events[0]), Flows(events, facets)
    if step is not None:
        yield from _activity(step, events, flows)
    for iri, dataset in flows.datasets.items():
        yield from _dataset(iri, dataset, flows.aliases.get(iri, {}))
    if step is None:
        yield from _declared_derivations(flows)
    else:
        yield from _reads_and_writes(step, flows)
        yield from _ephemeral_models(flows)


def _activity(step: str, events: list[Object], flows: Flows) -> Iterator[Statement]:
    job = member(events[-1], "job")
    states = [(text_at(event, "eventType"), text_at(event, "eventTime")) for event in events]
    starts = [time for state, time in states if state == "START" and time is not None]
    endings = [(state, time) for state, time in states if state in ENDINGS]
    attributes: list[Part] = [("prov:label", STRING, text_at(job, "name") or "")]
    attributes += [("prov:startTime", STRING, time) for time in starts[:1]]
    attributes += [("prov:endTime", STRING, time) for _, time in endings[-1:] if time is not None]
    attributes += [("status", STRING, str(state)) for state in dict(endings)]
    yield element(ACTIVITY, step, attributes)

    has_begun = step.startswith("run:") and any(s in ("START", "RUNNING") for s, _ in states)
    outcome = endings[-1][0] if endings else RUNNING if has_begun else None
    is_dbt = text_at(flows.facet(("job", ""), "jobType"), "integration") == "DBT"
    written = text_at(job, "name")
    name = _UNDER_DBT_BUILD.sub(r"\1", written) if written and is_dbt else written
    above = {f"run:{run}": own for event in events for run, own in ancestors(event).items()}
    parents = [*above, None]
    yield hints(
        step,
        name=name,
        key=name and f"{text_at(job, 'namespace')}/{name}",
        known_as=None if name == written else written,
        part_of=parents[0],
        outcome=outcome,
        error=text_at(flows.facet(("run", ""), "errorMessage"), "message"),
    )
    # An event knows its own job best; what it calls another is a second choice.
    for (node, other), parent in zip(above.items(), parents[1:], strict=True):
        yield from _mentioned(node, other, parent)
    for other in flows.jobs:
        yield from _mentioned(_declared_job(other), other, None)
        yield relation("wasInformedBy", step, _declared_job(other))


def _mentioned(node: str, job: Any, parent: str | None) -> Iterator[Statement]:
    name = text_at(job, "name")
    key = name and f"{text_at(job, 'namespace')}/{name}"
    yield element(ACTIVITY, node)
    yield hints(node, alias=name, alias_key=key, part_of=parent)


def _dataset(iri: str, dataset: Any, aliases: dict[str, Any]) -> Iterator[Statement]:
    node, name = f"<{iri}>", text_at(dataset, "name") or ""
    namespace = text_at(dataset, "namespace") or ""
    place = name if namespace in _LOCAL_FILES and name.startswith("/") else None
    yield element(ENTITY, node)
    yield hints(node, name=name, key=node, dataset=namespace, place=place)
    for alias, other in aliases.items():
        yield hints(node, place=alias, known_as=text_at(other, "name"))


def _reads_and_writes(step: str, flows: Flows) -> Iterator[Statement]:
    def version(side: str, iri: str) -> str | None:
        return text_at(flows.facet((side, iri), "version"), "datasetVersion")

    for iri in flows.inputs:
        # Once a job has written the table that it read, some report the new version for both.
        stated = version(INPUTS, iri) if version(INPUTS, iri) != version(OUTPUTS, iri) else None
        yield relation("used", step, f"<{iri}>", _on_edge(version=stated))
    for iri, output in flows.outputs.items():
        is_narrow = output.sources is not None and not output.sources >= flows.inputs.keys()
        details = _on_edge(
            version=version(OUTPUTS, iri),
            columns=_columns(output),
            adds="" if output.adds else None,
            sources=json.dumps(sorted(output.sources or ())) if is_narrow else None,
        )
        yield relation("wasGeneratedBy", f"<{iri}>", step, details)


def _ephemeral_models(flows: Flows) -> Iterator[Statement]:
    """dbt pastes such a model into its readers' SQL, and sends no event that says what it read."""
    models = set(_EPHEMERAL.findall(text_at(flows.facet(("job", ""), "sql"), "query") or ""))
    for iri in flows.inputs if models else ():
        last = (text_at(flows.datasets[iri], "name") or "").rpartition(".")[2]
        if last in models or _EPHEMERAL.fullmatch(last):
            yield hints(f"<{iri}>", gap=NO_SOURCE)


def _declared_derivations(flows: Flows) -> Iterator[Statement]:
    for iri, output in flows.outputs.items():
        yield hints(f"<{iri}>", columns=_columns(output))
        for source in sorted(flows.inputs.keys() - {iri}):
            yield relation("wasDerivedFrom", f"<{iri}>", f"<{source}>")


def _columns(output: Output) -> str | None:
    return output.columns.as_text() if output.columns.datasets() or output.columns.fields else None


def _on_edge(**facts: str | None) -> list[Part]:
    return [(name, HINT, text) for name, text in facts.items() if text is not None]
