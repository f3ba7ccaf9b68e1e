"""What one invocation of dbt read and wrote, by its artifacts."""

from __future__ import annotations

import re

from sgprov.ingest.engines.dbt.artifacts import (
    MANIFEST,
    RESULTS,
    FileHash,
    ProjectManifest,
    Resource,
    Result,
    Results,
    Timing,
    read,
)
from sgprov.ingest.engines.protocol import (
    Record,
)
from sgprov.ingest.engines.toolkit import leaves
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import Effect, GapKind, Outcome
from sgprov.model.parts import Data, Overview, Parameter, Ref, Step, Write

_OUTCOMES: dict[str | None, Outcome] = {
    **dict.fromkeys(("success", "pass", "warn"), Outcome.OK),
    **dict.fromkeys(("no-op", "reused"), Outcome.CACHED),
    **dict.fromkeys(("error", "fail", "runtime error", "partial success"), Outcome.FAILED),
}


def derive(record: Record, builder: RunBuilder) -> None:
    manifest = read(record.files[MANIFEST], MANIFEST, ProjectManifest)
    results = read(record.files[RESULTS], RESULTS, Results)
    invocation = _Invocation(manifest, results, builder)
    has_failed = any(_OUTCOMES.get(each.status) is Outcome.FAILED for each in results.results)
    overview = Overview(
        workflow=manifest.metadata.project_name or record.project,
        start=results.start,
        outcome=Outcome.FAILED if has_failed else Outcome.OK,
    )
    builder.describe(overview)
    for result in results.results:
        invocation.add(result)


class _Invocation:
    def __init__(self, manifest: ProjectManifest, results: Results, builder: RunBuilder) -> None:
        self.builder, self.arguments = builder, results.args
        self.namespace = f"dbt://{manifest.metadata.adapter_type or 'warehouse'}"
        sections = filter(None, (manifest.sources, manifest.unit_tests, manifest.nodes))
        self.nodes = {key: node for section in sections for key, node in section.items()}
        self.is_stale = manifest.metadata.invocation_id != results.metadata.invocation_id
        given = self.arguments.vars
        self.variables = {
            name: builder.parameter(name, Parameter(name, value))
            for name, value in (leaves("", given) if isinstance(given, dict) and given else ())
        }
        if target := self.arguments.target:
            builder.parameter("--target", Parameter("target", target))

    def _table(self, node: Resource) -> Ref:
        own = node.identifier or node.alias or node.name
        name = ".".join(filter(None, (node.database, node.schema, own)))
        return self.builder.table(f"{self.namespace}/{name}", name, self.namespace)

    def _read_by(self, node: Resource) -> list[Resource]:
        """Whoever reads a view reads what lies behind it, as it is then."""
        keys = list(dict.fromkeys(node.depends_on.nodes))
        seen = set(keys)
        for key in keys:
            parent = self.nodes.get(key)
            if parent is not None and parent.config.materialized in ("ephemeral", "view"):
                keys += [each for each in parent.depends_on.nodes if each not in seen]
                seen.update(parent.depends_on.nodes)
        return [self.nodes[key] for key in keys if key in self.nodes]

    def add(self, result: Result) -> None:
        node, outcome = self.nodes.get(result.unique_id), _OUTCOMES.get(result.status)
        step = Step(
            name=re.sub(r"\.[0-9a-f]{10}\Z", "", result.unique_id),
            known_as=f"{node.package_name}.{node.name}" if node else None,
        )
        if outcome is None:
            self.builder.step(result.unique_id, step, {"status": result.status})
            return
        timing = result.timing[-1] if result.timing else Timing()
        step.outcome, step.start, step.end = outcome, timing.started_at, timing.completed_at
        step.error = str(result.message) if outcome is Outcome.FAILED and result.message else None
        if node is None or self.is_stale:
            step.gap = GapKind.DESCRIBED_LATER if node else GapKind.NO_INPUTS
        attributes = {
            "status": result.status,
            "code": node.raw_code if node and node.resource_type != "test" else None,
            "sql": result.compiled_code or (node and node.compiled_code),
            "materialized": node and node.config.materialized,
            "rows_affected": (result.adapter_response or {}).get("rows_affected"),
            "failures": result.failures,
        }
        ref = self.builder.step(result.unique_id, step, attributes)
        if node is not None:
            self._connect(ref, node, outcome)

    def _connect(self, step: Ref, node: Resource, outcome: Outcome) -> None:
        builder, code = self.builder, node.raw_code or ""
        for parent in self._read_by(node):
            if parent.config.materialized == "ephemeral":
                code += parent.raw_code or ""
            else:
                builder.read(step, self._table(parent))
        used = set(re.findall(r"""\bvar\(\s*["']([^"']+)""", code))
        for name, variable in self.variables.items():
            if name.partition(".")[0] in used:
                builder.read(step, variable)
        if node.resource_type == "seed":
            content = node.checksum.checksum if isinstance(node.checksum, FileHash) else None
            seed = Data(content=content, is_input=True)
            path = node.original_file_path
            builder.read(step, builder.file(path, path, seed), "csv")
        if node.resource_type in ("model", "seed", "snapshot") and outcome is not Outcome.CACHED:
            builder.write(step, self._table(node), how=Write(self._effect(node)))

    def _effect(self, node: Resource) -> Effect:
        own = node.config.full_refresh
        is_anew = self.arguments.full_refresh if own is None else own
        is_increment = node.config.materialized == "incremental" and not is_anew
        return Effect.ADDS if is_increment or node.resource_type == "snapshot" else Effect.REPLACES
