"""What the facets of a job say about its datasets: which it touched, and what fed what."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sgprov.ingest.engines.openlineage.facets import INPUTS, OUTPUTS, SIDES, Facets
from sgprov.ingest.engines.openlineage.specification import iri_of
from sgprov.ingest.syntax.json_text import Object, each, member, text_at
from sgprov.model.kinds import Effect
from sgprov.model.parts import ColumnMap, ColumnSource


@dataclass
class Output:
    """`sources` are the inputs that fed it, if the job says. Otherwise all of them did."""

    sources: set[str] | None = None
    columns: ColumnMap = field(default_factory=ColumnMap)
    effect: Effect = Effect.REPLACES
    change: str | None = None  # what the lifecycle facet calls the write


class Flows:
    """`datasets` has what names each dataset, by its IRI. `jobs` are those that this one awaits."""

    def __init__(self, events: list[Object], facets: Facets) -> None:
        self._facets = facets
        self.datasets: dict[str, Any] = {}
        self.inputs: dict[str, None] = {}
        self.outputs: dict[str, Output] = {}
        self.jobs: list[Any] = []
        self.aliases: dict[str, dict[str, Any]] = {}
        for event in events:
            for side in (*SIDES, "dataset"):
                for dataset in each(member(event, side)):
                    self._listed(side, dataset)
        self._canonical = {alias: iri for iri in self.inputs for alias in self.aliases.get(iri, ())}
        self._job_lineage(member(events[-1], "job"), self.facet(("job", ""), "lineage"))
        for iri, output in self.outputs.items():
            self._describe(iri, output)

    def facet(self, holder: tuple[str, str], name: str) -> Any:
        return self._facets.get(holder, {}).get(name)

    def of_output(self, iri: str, name: str) -> Any:
        return self.facet((OUTPUTS, iri), name) or self.facet(("dataset", ""), name)

    def _listed(self, side: str, dataset: Any) -> None:
        if (iri := iri_of(dataset)) is None:
            return
        self.datasets[iri] = dataset
        if side == INPUTS:
            self.inputs[iri] = None
        else:
            self.outputs.setdefault(iri, Output())
        symlinks = self.facet((side, iri if side in SIDES else ""), "symlinks")
        for other in each(member(symlinks, "identifiers")):
            if (alias := iri_of(other)) not in (None, iri):
                self.aliases.setdefault(iri, {})[str(alias)] = other

    def add_input(self, namespace: str, name: str) -> None:
        self._read((("namespace", namespace), ("name", name)))

    def drop_input(self, iri: str) -> None:
        """Take back a read that the job lists, and that did not happen."""
        del self.inputs[iri]

    def _read(self, dataset: Any) -> str | None:
        """Take a dataset that a facet names for an input, under the name that the job lists."""
        iri = iri_of(dataset)
        if iri is not None and iri not in self.inputs:
            iri = self._canonical.get(iri, iri)
            self.datasets.setdefault(iri, dataset)
            self.inputs[iri] = None
        return iri

    def _sources(self, items: Any) -> Iterator[ColumnSource]:
        for item in each(items):
            column = text_at(item, "field")
            if column is not None and (iri := self._read(item)) is not None:
                kinds = {text_at(each_, "type") for each_ in each(member(item, "transformations"))}
                yield ColumnSource(iri, column, kinds != {"INDIRECT"})

    def _job_lineage(self, job: Any, facet: Any) -> None:
        entries = each(member(facet, "entries"))
        own = [entry for entry in entries if _is_job(entry) and _is_same_job(entry, job)]
        shared = [item for entry in own for item in each(member(entry, "inputs"))]
        self._inputs_of(shared, job, [])
        for entry in entries:
            if not _is_job(entry) and (iri := iri_of(entry)) is not None:
                self.datasets.setdefault(iri, entry)
                self._lineage(entry, self.outputs.setdefault(iri, Output()), job, shared)

    def _inputs_of(self, items: list[Any], job: Any, shared: list[Any]) -> set[str] | None:
        """Return the datasets among some inputs, or None if they are all that the job read."""
        found: set[str | None] = set()
        is_whole_job = False
        for item in items:
            if not _is_job(item):
                found.add(self._read(item))
            elif not _is_same_job(item, job):
                self.jobs.append(item)
            elif shared:
                found.update(self._inputs_of(shared, job, []) or ())
            else:
                is_whole_job = True
        return None if is_whole_job else set(filter(None, found))

    def _lineage(self, entry: Any, output: Output, job: Any, shared: list[Any]) -> None:
        items = list(each(member(entry, "inputs")))
        output.columns.everywhere += [s._replace(is_direct=False) for s in self._sources(items)]
        for name, described in _pairs(member(entry, "fields")):
            items += each(member(described, "inputs"))
            output.columns.fields[name] = list(self._sources(member(described, "inputs")))
        sources = self._inputs_of(items, job, shared)
        if member(entry, "inputs") is not None:
            output.sources = sources

    def _describe(self, iri: str, output: Output) -> None:
        if (lineage := self.of_output(iri, "lineage")) is not None:
            self._lineage(lineage, output, None, [])
        facet = self.of_output(iri, "columnLineage")
        for name, described in _pairs(member(facet, "fields")):
            sources = list(self._sources(member(described, "inputFields")))
            output.columns.fields.setdefault(name, sources)
        indirect = self._sources(member(facet, "dataset"))
        output.columns.everywhere += [source._replace(is_direct=False) for source in indirect]
        lifecycle = self.of_output(iri, "lifecycleStateChange")
        change = output.change = text_at(lifecycle, "lifecycleStateChange")
        if change == "RENAME" and (before := self._read(member(lifecycle, "previousIdentifier"))):
            output.columns.kept.append(before)
        if change == "ALTER":
            output.effect = Effect.ADDS
        if output.sources is not None:
            output.sources.update(output.columns.datasets())


def _pairs(value: Any) -> Object:
    return value if type(value) is tuple else ()


def _is_job(item: Any) -> bool:
    return text_at(item, "type") == "JOB"


def _is_same_job(item: Any, job: Any) -> bool:
    """A job with no name is the event's own."""
    return all(text_at(item, key) in (None, text_at(job, key)) for key in ("namespace", "name"))
