"""What the events of one job's run amount to."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from sgprov.ingest.engines.openlineage.facets import ENDINGS, INPUTS, OUTPUTS, Facets
from sgprov.ingest.engines.openlineage.flows import Flows, Output
from sgprov.ingest.engines.openlineage.specification import ancestors, full_name, run_id, state_of
from sgprov.ingest.syntax import sql
from sgprov.ingest.syntax.json_text import Object, member, text_at
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import Effect, GapKind, Manner, Outcome
from sgprov.model.parts import ColumnMap, Data, Read, Ref, Step, Write
from sgprov.model.places import usual_name
from sgprov.model.statements import STRING


def node_of(event: Object) -> str | None:
    """Return the identifier of the activity that an event is about."""
    if (run := run_id(event)) is not None:
        return f"run:{run}"
    return None if member(event, "job") is None else _declared_job(member(event, "job"))


def _declared_job(job: Any) -> str:
    return f"<urn:job:{full_name(job)}>"


class JobRun:
    """`events` are in order of time, and all about one step, or about one dataset.

    It holds what the specification says they mean. Its producer's habits may change that before it
    is built.
    """

    def __init__(self, events: list[Object], facets: Facets) -> None:
        self.events, self.flows = events, Flows(events, facets)
        self.node = node_of(events[0])
        self.integration = text_at(self.facet("jobType"), "integration")
        self.written_name = self.name = text_at(events[-1], "job", "name")
        self.above = {f"run:{run}": job for each in events for run, job in ancestors(each).items()}
        self.gaps: dict[str, GapKind] = {}  # by the IRI of a dataset
        # A declaration has no state, whatever it says.
        is_run = (self.node or "").startswith("run:")
        self._states = [(state_of(e) if is_run else None, text_at(e, "eventTime")) for e in events]
        self._endings = [(str(state), time) for state, time in self._states if state in ENDINGS]
        self.outcome = self._outcome()
        starts = (time for state, time in self._states if state == "START" and time is not None)
        self.start, self.end = next(starts, None), self._endings[-1][1] if self._endings else None
        self.error = text_at(self.run_facet("errorMessage"), "message")
        self.gap: GapKind | None = None
        self.manner: Manner | None = None
        self._read_manner()

    def _read_manner(self) -> None:
        """A write replaces its dataset, unless a facet, the SQL or the job's kind says not."""
        flows, views = self.flows, []
        if text_at(self.facet("jobType"), "processingType") == "STREAMING":
            self.manner, self.start = Manner.STREAM, self.start or self._states[0][1]
        for iri, output in flows.outputs.items():
            change = self._change_to(iri)
            kind = text_at(flows.of_output(iri, "datasetType"), "datasetType")
            only_grows = self.manner is Manner.STREAM or iri.startswith("kafka://")
            if kind == "VIEW" or change is sql.Change.DEFINES_VIEW:
                views.append(iri)
            elif output.change is None and (change is sql.Change.ADDS or only_grows):
                output.effect = Effect.ADDS
        if views and len(views) == len(flows.outputs):
            self.manner = Manner.VIEW
        else:
            self.gaps |= dict.fromkeys(views, GapKind.VIEW_AS_DATA)

    def _change_to(self, iri: str) -> sql.Change | None:
        """Ask the job's SQL about a dataset, under each of its names."""
        query, dialect = (text_at(self.facet("sql"), key) for key in ("query", "dialect"))
        datasets = (self.flows.datasets[iri], *self.flows.aliases.get(iri, {}).values())
        names = (text_at(dataset, "name") or "" for dataset in datasets)
        return next(filter(None, (sql.change_to(n, query or "", dialect) for n in names)), None)

    @property
    def was_aborted(self) -> bool:
        return {state for state, _ in self._endings} == {"ABORT"}

    @property
    def parent(self) -> str | None:
        return next(iter(self.above), None)

    def facet(self, name: str) -> Any:
        """Return a facet of the job."""
        return self.flows.facet(("job", ""), name)

    def run_facet(self, name: str) -> Any:
        return self.flows.facet(("run", ""), name)

    def _outcome(self) -> Outcome:
        if self._endings:
            has_failed = any(state != "COMPLETE" for state, _ in self._endings)
            return Outcome.FAILED if has_failed else Outcome.OK
        has_begun = any(state in ("START", "RUNNING") for state, _ in self._states)
        return Outcome.RUNNING if has_begun else Outcome.UNKNOWN

    def build(self, builder: RunBuilder) -> None:
        flows = self.flows
        for iri, output in flows.outputs.items():
            if output.effect is Effect.ADDS or (output.change is None and iri in flows.inputs):
                output.columns.kept.append(iri)
                if output.sources is not None:
                    output.sources.add(iri)
        if self.node is not None:
            self._add_step(builder, Ref(self.node))
        for iri, dataset in flows.datasets.items():
            _add_dataset(builder, iri, dataset, flows.aliases.get(iri, {}))
        if self.node is None:
            _add_declared_derivations(builder, flows)
        else:
            _add_reads_and_writes(builder, Ref(self.node), flows)
        for iri, gap in self.gaps.items():
            builder.tell(_dataset(iri), Data(gap=gap))

    def _add_step(self, builder: RunBuilder, ref: Ref) -> None:
        parents = [*map(Ref, self.above), None]
        step = Step(
            name=self.name,
            key=_key_of(member(self.events[-1], "job"), self.name),
            known_as=None if self.name == self.written_name else self.written_name,
            part_of=parents[0],
            outcome=self.outcome,
            start=self.start,
            end=self.end,
            error=self.error,
            gap=self.gap,
            manner=self.manner,
            ran_program=False,
        )
        statuses = [("status", STRING, state) for state in dict(self._endings)]
        builder.step(ref, step, [("prov:label", STRING, self.written_name or ""), *statuses])
        for (node, other), parent in zip(self.above.items(), parents[1:], strict=True):
            _mention(builder, Ref(node), other, parent)
        for other in self.flows.jobs:
            builder.follow(ref, _mention(builder, Ref(_declared_job(other)), other, None))


class Producer(NamedTuple):
    """`amend` gets the jobs of one run whose `jobType` facet names one of the `integrations`.

    Older events name none, which None stands for.
    """

    integrations: tuple[str | None, ...]
    amend: Callable[[list[JobRun]], None]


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
    if (usual := usual_name(iri)) != iri:
        builder.tell(table, Data(place=usual))
    for alias, other in aliases.items():
        builder.tell(table, Data(place=usual_name(alias), known_as=text_at(other, "name")))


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
            output.effect,
            version(OUTPUTS, iri),
            _columns(output),
            frozenset(output.sources or ()) if is_narrow else None,
        )
        builder.write(step, _dataset(iri), how=write)


def _add_declared_derivations(builder: RunBuilder, flows: Flows) -> None:
    for iri, output in flows.outputs.items():
        builder.tell(_dataset(iri), Data(columns=_columns(output)))
        for source in sorted(flows.inputs.keys() - {iri}):
            builder.derive(_dataset(iri), _dataset(source))


def _columns(output: Output) -> ColumnMap | None:
    return output.columns if output.columns.datasets() or output.columns.fields else None
