"""The PROV records and hints that the events of one job's run amount to."""

from __future__ import annotations

import re
from typing import Any

from sgprov.ingest.formats.openlineage.events import ancestors, full_name
from sgprov.ingest.formats.openlineage.facets import ENDINGS, INPUTS, OUTPUTS, Facets
from sgprov.ingest.formats.openlineage.flows import Flows, Output
from sgprov.ingest.syntax.json_text import Object, member, text_at
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import Effect, GapKind, Outcome
from sgprov.model.parts import ColumnMap, Data, Read, Ref, Step, Write
from sgprov.model.statements import STRING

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


def build(builder: RunBuilder, events: list[Object], facets: Facets) -> None:
    """`events` are in order of time, and all about one activity, or about one dataset."""
    node, flows = node_of(events[0]), Flows(events, facets)
    if node is not None:
        _add_step(builder, Ref(node), events, flows)
    for iri, dataset in flows.datasets.items():
        _add_dataset(builder, iri, dataset, flows.aliases.get(iri, {}))
    if node is None:
        _add_declared_derivations(builder, flows)
    else:
        _add_reads_and_writes(builder, Ref(node), flows)
        _doubt_ephemeral_models(builder, flows)


def _add_step(builder: RunBuilder, ref: Ref, events: list[Object], flows: Flows) -> None:
    job = member(events[-1], "job")
    states = [(text_at(event, "eventType"), text_at(event, "eventTime")) for event in events]
    starts = [time for state, time in states if state == "START" and time is not None]
    endings = [(str(state), time) for state, time in states if state in ENDINGS]
    has_begun = ref.text.startswith("run:") and any(s in ("START", "RUNNING") for s, _ in states)
    unfinished = Outcome.RUNNING if has_begun else Outcome.UNKNOWN
    is_dbt = text_at(flows.facet(("job", ""), "jobType"), "integration") == "DBT"
    written = text_at(job, "name")
    name = _UNDER_DBT_BUILD.sub(r"\1", written) if written and is_dbt else written
    above = {Ref(f"run:{run}"): own for event in events for run, own in ancestors(event).items()}
    parents = [*above, None]
    step = Step(
        name=name,
        key=_key_of(job, name),
        known_as=None if name == written else written,
        part_of=parents[0],
        outcome=Outcome.of(endings[-1][0]) if endings else unfinished,
        start=starts[0] if starts else None,
        end=endings[-1][1] if endings else None,
        error=text_at(flows.facet(("run", ""), "errorMessage"), "message"),
        ran_program=False,
    )
    statuses = [("status", STRING, state) for state in dict(endings)]
    builder.step(ref, step, [("prov:label", STRING, written or ""), *statuses])
    for (node, other), parent in zip(above.items(), parents[1:], strict=True):
        _mention(builder, node, other, parent)
    for other in flows.jobs:
        builder.follow(ref, _mention(builder, Ref(_declared_job(other)), other, None))


def _key_of(job: Any, name: str | None) -> str | None:
    return name and f"{text_at(job, 'namespace')}/{name}"


def _mention(builder: RunBuilder, ref: Ref, job: Any, parent: Ref | None) -> Ref:
    """An event knows its own job best; what it calls another is a second choice."""
    name = text_at(job, "name")
    step = Step(
        hearsay_name=name, hearsay_key=_key_of(job, name), part_of=parent, ran_program=False
    )
    return builder.step(ref, step)


def _dataset(iri: str) -> Ref:
    return Ref(f"<{iri}>")


def _add_dataset(builder: RunBuilder, iri: str, dataset: Any, aliases: dict[str, Any]) -> None:
    name, namespace = text_at(dataset, "name") or "", text_at(dataset, "namespace") or ""
    table = builder.table(iri, name, namespace)
    if namespace in _LOCAL_FILES and name.startswith("/"):
        builder.tell(table, Data(place=name))
    for alias, other in aliases.items():
        builder.tell(table, Data(place=alias, known_as=text_at(other, "name")))


def _add_reads_and_writes(builder: RunBuilder, step: Ref, flows: Flows) -> None:
    def version(side: str, iri: str) -> str | None:
        return text_at(flows.facet((side, iri), "version"), "datasetVersion")

    for iri in flows.inputs:
        # Once a job has written the table that it read, some report the new version for both.
        stated = version(INPUTS, iri) if version(INPUTS, iri) != version(OUTPUTS, iri) else None
        builder.read(step, _dataset(iri), how=Read(stated))
    for iri, output in flows.outputs.items():
        is_narrow = output.sources is not None and not output.sources >= flows.inputs.keys()
        write = Write(
            Effect.ADDS if output.adds else Effect.REPLACES,
            version(OUTPUTS, iri),
            _columns(output),
            frozenset(output.sources or ()) if is_narrow else None,
        )
        builder.write(step, _dataset(iri), how=write)


def _doubt_ephemeral_models(builder: RunBuilder, flows: Flows) -> None:
    """dbt pastes such a model into its readers' SQL, and sends no event that says what it read."""
    models = set(_EPHEMERAL.findall(text_at(flows.facet(("job", ""), "sql"), "query") or ""))
    for iri in flows.inputs if models else ():
        last = (text_at(flows.datasets[iri], "name") or "").rpartition(".")[2]
        if last in models or _EPHEMERAL.fullmatch(last):
            builder.tell(_dataset(iri), Data(gap=GapKind.NO_SOURCE))


def _add_declared_derivations(builder: RunBuilder, flows: Flows) -> None:
    for iri, output in flows.outputs.items():
        builder.tell(_dataset(iri), Data(columns=_columns(output)))
        for source in sorted(flows.inputs.keys() - {iri}):
            builder.derive(_dataset(iri), _dataset(source))


def _columns(output: Output) -> ColumnMap | None:
    return output.columns if output.columns.datasets() or output.columns.fields else None
