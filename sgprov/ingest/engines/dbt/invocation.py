"""What one invocation of dbt read and wrote, by its artifacts."""

from __future__ import annotations

import re

from sgprov.ingest.engines.dbt.artifacts import (
    MANIFEST,
    ORIGINALS,
    RESULTS,
    TARGET,
    FileHash,
    ProjectManifest,
    Resource,
    Result,
    Results,
    Timing,
    read,
    results_of,
)
from sgprov.ingest.engines.dbt.cut_off import STARTED
from sgprov.ingest.engines.protocol import (
    Record,
)
from sgprov.ingest.engines.toolkit import leaves, loaded
from sgprov.ingest.syntax import sql
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import Effect, GapKind, Manner, Outcome
from sgprov.model.parts import ANY_TARGET, STRIPPED, Data, Overview, Parameter, Ref, Step, Write
from sgprov.model.places import NO_SCHEME, usual_name

_OUTCOMES: dict[str | None, Outcome] = {
    **dict.fromkeys(("success", "pass", "warn"), Outcome.OK),
    "skipped": Outcome.SKIPPED,
    STARTED: Outcome.RUNNING,
    **dict.fromkeys(("no-op", "reused"), Outcome.CACHED),
    **dict.fromkeys(("error", "fail", "runtime error", "partial success"), Outcome.FAILED),
}


_TABLES = ("model", "seed", "snapshot")
_BUILT = {"run": ("model",), "build": _TABLES, "seed": ("seed",), "snapshot": ("snapshot",)}
_CLONE_AS_VIEWS = ("duckdb", "postgres", "redshift")  # these adapters cannot copy a table for free


def derive(record: Record, builder: RunBuilder) -> None:
    manifest = read(record.files[MANIFEST], MANIFEST, ProjectManifest)
    results = results_of(record)
    originals = loaded(record.facts.get(ORIGINALS, "{}"), RESULTS, dict[str, str])
    target = results.args.target or record.facts.get(TARGET, "")
    invocation = _Invocation(manifest, results, target, originals, builder)
    overview = Overview(
        workflow=manifest.metadata.project_name or record.project,
        start=results.start,
        outcome=_outcome_of(manifest, results) if RESULTS in record.files else Outcome.UNKNOWN,
    )
    builder.describe(overview)
    for result in results.results:
        invocation.add(result)


def _outcome_of(manifest: ProjectManifest, results: Results) -> Outcome:
    """When dbt is interrupted it writes the results that it has, and not the manifest again."""
    if any(_OUTCOMES.get(each.status) is Outcome.FAILED for each in results.results):
        return Outcome.FAILED
    nodes, arguments = manifest.nodes or {}, results.args
    compiled = [nodes.get(each.unique_id) for each in results.results if each.compiled]
    if compiled and manifest.metadata.invocation_id == results.metadata.invocation_id:
        own = [
            node for node in compiled if node and node.config.incremental_strategy != "microbatch"
        ]
        if own:
            return (
                Outcome.OK
                if any(node.compiled or node.compiled_code for node in own)
                else Outcome.FAILED
            )
    kinds = _BUILT.get(arguments.which, ()) if arguments.selects_all else ()
    planned = {
        k
        for k, n in nodes.items()
        if n.resource_type in kinds and n.config.materialized != "ephemeral"
    }
    is_cut_short = planned - {each.unique_id for each in results.results} or not results.results
    return Outcome.UNKNOWN if is_cut_short else Outcome.OK


class _Invocation:
    def __init__(
        self,
        manifest: ProjectManifest,
        results: Results,
        target: str,
        originals: dict[str, str],
        builder: RunBuilder,
    ) -> None:
        self.builder, self.arguments, self._originals = builder, results.args, originals
        self._target = target
        self._adapter = manifest.metadata.adapter_type or "warehouse"
        self.namespace = f"dbt://{self._adapter}"
        sections = (
            *(manifest.sources, manifest.unit_tests, manifest.exposures),
            *(manifest.saved_queries, manifest.functions, manifest.nodes),
        )
        self.nodes = {
            key: node for section in filter(None, sections) for key, node in section.items()
        }
        self.is_stale = manifest.metadata.invocation_id != results.metadata.invocation_id
        self._tables: dict[str, Ref] = {}
        given = self.arguments.vars
        self.variables = {
            name: builder.parameter(name, Parameter(name, value))
            for name, value in (leaves("", given) if isinstance(given, dict) and given else ())
        }
        if self.arguments.target:
            builder.parameter("--target", Parameter("target", target))

    def _table(self, name: str, is_foreign: bool = False) -> Ref:
        """The artifacts name no host. Only BigQuery's names need none to be known outside."""
        if name not in self._tables:
            iri = f"{self.namespace}/{name}"
            table = self._tables[name] = self.builder.table(iri, name, self.namespace)
            if self._adapter == "bigquery":
                self.builder.tell(table, Data(place=f"{NO_SCHEME}bigquery/{name}"))
            else:
                target = ANY_TARGET if is_foreign else self._target
                usual = usual_name(iri)
                self.builder.tell(table, Data(place=usual if usual != iri else None, target=target))
        return self._tables[name]

    def _parents(self, node: Resource) -> list[Resource]:
        """An ephemeral model is pasted into its reader, which so reads its parents."""
        keys = (
            [] if node.resource_type == "unit_test" else list(dict.fromkeys(node.depends_on.nodes))
        )
        seen = set(keys)
        for key in keys:
            parent = self.nodes.get(key)
            if parent is not None and parent.config.materialized == "ephemeral":
                keys += [each for each in parent.depends_on.nodes if each not in seen]
                seen.update(parent.depends_on.nodes)
        own = (self.nodes[key] for key in keys if key in self.nodes)
        return [parent for parent in own if parent.resource_type in (*_TABLES, "source", None)]

    def _inputs(self, node: Resource, result: Result) -> tuple[list[Ref], bool]:
        """Return the tables that were read, and whether that is sure."""
        if self.arguments.which == "clone":
            original = self._originals.get(result.unique_id)
            tables = [self._table(original, is_foreign=True)] if original else []
            return tables, original is not None
        parents = [own for own in self._parents(node) if own.config.materialized != "ephemeral"]
        if not self.arguments.defer:
            return [self._table(parent.table) for parent in parents], True
        # Only the SQL says which parents were taken from the other target.
        reading = sql.read(result.compiled_code or node.compiled_code or "", self._adapter)
        found, is_sure, named = [], True, reading.tables if reading else ()
        for parent in parents:
            last = parent.table.rpartition(".")[2]
            others = [name for name in named if "." in name and sql.may_be(name, last)]
            if parent.resource_type == "source" or any(sql.may_be(n, parent.table) for n in others):
                found.append(self._table(parent.table))
            else:
                found += [self._table(name, is_foreign=True) for name in others]
                is_sure &= bool(others)
        return found, is_sure

    def _manner(self, node: Resource, result: Result) -> Manner | None:
        if result.status == "partial success":
            return Manner.BATCHES
        is_view = node.config.materialized == "view"
        if self.arguments.which == "clone":
            is_view |= self._adapter in _CLONE_AS_VIEWS
        return Manner.VIEW if is_view else None

    def add(self, result: Result) -> None:
        node, outcome = self.nodes.get(result.unique_id), _OUTCOMES.get(result.status)
        if self.arguments.which == "clone" and str(result.message).lower() == "no-op":
            outcome = Outcome.SKIPPED  # the table was there already
        step = Step(
            name=re.sub(r"\.[0-9a-f]{10}\Z", "", result.unique_id),
            known_as=f"{node.package_name}.{node.name}" if node else None,
            outcome=outcome or Outcome.UNKNOWN,
        )
        if outcome is None or outcome is Outcome.SKIPPED:
            self.builder.step(result.unique_id, step, {"status": result.status})
            return
        timing = result.timing[-1] if result.timing else Timing()
        step.outcome, step.start, step.end = outcome, timing.started_at, timing.completed_at
        step.error = str(result.message) if outcome is Outcome.FAILED and result.message else None
        inputs, is_sure = self._inputs(node, result) if node else ([], False)
        step.manner = self._manner(node, result) if node else None
        step.gap = (
            GapKind.NO_INPUTS if not is_sure else GapKind.DESCRIBED_LATER if self.is_stale else None
        )
        attributes = {
            "status": result.status,
            "code": node.raw_code if node and node.resource_type != "test" else None,
            "sql": result.compiled_code or (node and node.compiled_code),
            "materialized": node and node.config.materialized,
            "rows_affected": (result.adapter_response or {}).get("rows_affected"),
            "failures": result.failures,
        }
        ref = self.builder.step(result.unique_id, step, attributes)
        for table in inputs:
            self.builder.read(ref, table)
        if node is not None:
            self._connect(ref, node)
        if (name := self._written(node, result)) and outcome is not Outcome.CACHED:
            effect = self._effect(node) if node else Effect.REPLACES
            self.builder.write(ref, self._table(name), how=Write(effect))

    def _written(self, node: Resource | None, result: Result) -> str | None:
        """The log names the schema that was written. A later manifest may have another."""
        if (node.resource_type if node else result.unique_id.partition(".")[0]) not in _TABLES:
            return None
        if (logged := result.logged_table) is None:
            return node.table if node else None
        database = next(
            filter(None, (each.database for each in (node, *self.nodes.values()) if each)), None
        )
        return f"{database}.{logged}" if database and logged.count(".") == 1 else logged

    def _connect(self, step: Ref, node: Resource) -> None:
        builder, code = self.builder, node.raw_code or ""
        pasted = (each for each in self._parents(node) if each.config.materialized == "ephemeral")
        code += "".join(each.raw_code or "" for each in pasted)
        used = set(re.findall(r"""\bvar\(\s*["']([^"']+)""", code))
        for name, variable in self.variables.items():
            if name.partition(".")[0] in used:
                builder.read(step, variable)
        if node.resource_type == "seed" and self.arguments.which != "clone":
            content = node.checksum.checksum if isinstance(node.checksum, FileHash) else None
            seed = Data(content=content, is_input=True)
            path = node.original_file_path
            builder.read(step, builder.file(path, path, seed, {STRIPPED: True}), "csv")

    def _effect(self, node: Resource) -> Effect:
        if self.arguments.which == "clone":
            return Effect.REPLACES
        own = node.config.full_refresh
        is_anew = self.arguments.full_refresh if own is None else own
        is_increment = node.config.materialized == "incremental" and not is_anew
        return Effect.ADDS if is_increment or node.resource_type == "snapshot" else Effect.REPLACES
