"""dbt's `manifest.json` describes the project, and its `run_results.json` says what ran."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from sgprov.errors import InputError, NoRunError
from sgprov.ingest.engines.records import (
    Engine,
    Facts,
    Files,
    Gathered,
    Identity,
    Likeness,
    Record,
    Tree,
    leaves,
    parsed,
)
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import Effect, GapKind, Outcome
from sgprov.model.parts import Data, Overview, Parameter, Ref, Step, Write
from sgprov.model.values import SECOND, as_instant, time_text

_MANIFEST, _RESULTS = "manifest.json", "run_results.json"
_SCHEMAS = {_MANIFEST: range(7, 13), _RESULTS: range(4, 7)}
_SCHEMA = re.compile(r"schemas\.getdbt\.com/dbt/[\w-]+/v(\d+)")
_INVOCATION = re.compile(r'"invocation_id":\s*"([^"]*)"')
_BUILDS = ("run", "build", "seed", "snapshot", "test", "retry", "clone")
_OUTCOMES = dict.fromkeys(("success", "pass", "warn"), Outcome.OK) | dict.fromkeys(
    ("no-op", "reused"), Outcome.CACHED
)
_OUTCOMES |= dict.fromkeys(("error", "fail", "runtime error", "partial success"), Outcome.FAILED)


def gather(tree: Tree, history: bool) -> Iterator[Gathered | InputError]:
    if not tree.size(_RESULTS) or not _SCHEMA.search(text := tree.text(_RESULTS)):
        return
    if not tree.size(_MANIFEST):
        yield InputError(f"needs dbt's {_MANIFEST} beside it", _RESULTS)
        return
    results = parsed(text, _RESULTS)
    try:
        command = results.get("args", {}).get("which", "run")
        stamp, invocation = (
            _start(results)[:23].replace(":", ""),
            results["metadata"].get("invocation_id"),
        )
    except (AttributeError, KeyError, TypeError):
        raise InputError("is not a result as dbt writes it", _RESULTS) from None
    if command not in _BUILDS:
        yield NoRunError(f"is the result of `dbt {command}`, which builds nothing", _RESULTS)
        return
    described = _INVOCATION.search(tree.text(_MANIFEST))
    is_stale = described is not None and described[1] != invocation
    yield Gathered(stamp.rstrip("Z"), [_MANIFEST, _RESULTS], is_stale=is_stale)


def _start(results: Any) -> str:
    about = results["metadata"]
    end = as_instant(about["generated_at"]) or 0
    elapsed = round((results.get("elapsed_time") or 0) * 1000) * (SECOND // 1000)
    return str(about.get("invocation_started_at") or time_text(end - elapsed))


def _artifact(files: Files, path: str) -> Any:
    value = parsed(files[path], path)
    found = _SCHEMA.search(value["metadata"]["dbt_schema_version"])
    if found is None or int(found[1]) not in (known := _SCHEMAS[path]):
        known = _SCHEMAS[path]
        cause = (
            f"has schema v{found[1] if found else '?'}; only v{known[0]} to v{known[-1]} are read"
        )
        raise InputError(cause, path)
    return value


class _Run:
    def __init__(self, files: Files, builder: RunBuilder) -> None:
        self.builder = builder
        manifest, self.results = _artifact(files, _MANIFEST), _artifact(files, _RESULTS)
        self.about, self.arguments = manifest["metadata"], self.results.get("args") or {}
        sections = (manifest.get(name) or {} for name in ("sources", "unit_tests", "nodes"))
        self.nodes: dict[str, Any] = {key: node for each in sections for key, node in each.items()}
        self.is_stale = self.about.get("invocation_id") != self.results["metadata"].get(
            "invocation_id"
        )
        given = self.arguments.get("vars")
        self.variables = {
            name: self.builder.parameter(name, Parameter(name, value))
            for name, value in (leaves("", given) if isinstance(given, dict) and given else ())
        }
        if target := self.arguments.get("target"):
            self.builder.parameter("--target", Parameter("target", target))

    def table(self, node: Any) -> Ref:
        own = node.get("identifier") or node.get("alias") or node["name"]
        name = ".".join(filter(None, (node.get("database"), node.get("schema"), own)))
        namespace = f"dbt://{self.about.get('adapter_type') or 'warehouse'}"
        return self.builder.table(f"{namespace}/{name}", name, namespace)

    def read_by(self, node: Any) -> list[Any]:
        """Whoever reads a view reads what lies behind it, as it is then."""
        keys = list((node.get("depends_on") or {}).get("nodes") or ())
        for key in keys:
            parent = self.nodes.get(key, {})
            if _materialized(parent) in ("ephemeral", "view"):
                keys += [each for each in parent["depends_on"]["nodes"] if each not in keys]
        return [self.nodes[key] for key in dict.fromkeys(keys) if key in self.nodes]

    def add(self, result: Any) -> None:
        key, status = result["unique_id"], result.get("status")
        node, outcome = self.nodes.get(key, {}), _OUTCOMES.get(status)
        timing = (outcome and result.get("timing")) or [{}]
        attributes = {
            "status": status,
            "code": node.get("raw_code") if node.get("resource_type") != "test" else None,
            "sql": result.get("compiled_code") or node.get("compiled_code"),
            "materialized": _materialized(node),
            "rows_affected": (result.get("adapter_response") or {}).get("rows_affected"),
            "failures": result.get("failures"),
        }
        gap = GapKind.NO_INPUTS if not node else GapKind.DESCRIBED_LATER if self.is_stale else None
        described = Step(
            name=re.sub(r"\.[0-9a-f]{10}\Z", "", key),
            known_as=f"{node['package_name']}.{node['name']}" if node else None,
            outcome=outcome or Outcome.UNKNOWN,
            start=timing[-1].get("started_at"),
            end=timing[-1].get("completed_at"),
            error=result.get("message") if outcome == Outcome.FAILED else None,
            gap=gap if outcome else None,
        )
        step = self.builder.step(key, described, attributes if outcome else {"status": status})
        if outcome and node:
            self._connect(step, node, outcome)

    def _connect(self, step: Ref, node: Any, outcome: Outcome) -> None:
        parents, kind = self.read_by(node), node.get("resource_type")
        for parent in parents:
            if _materialized(parent) != "ephemeral":
                self.builder.read(step, self.table(parent))
        inlined = [each for each in parents if _materialized(each) == "ephemeral"]
        code = "".join(each.get("raw_code") or "" for each in (node, *inlined))
        used = set(re.findall(r"""\bvar\(\s*["']([^"']+)""", code))
        for name, entity in self.variables.items():
            if name.partition(".")[0] in used:
                self.builder.read(step, entity)
        if kind == "seed":
            path, content = node["original_file_path"], (node.get("checksum") or {}).get("checksum")
            seed = self.builder.file(path, path, Data(content=content, is_input=True))
            self.builder.read(step, seed, "csv")
        if kind in ("model", "seed", "snapshot") and outcome != Outcome.CACHED:
            own = (node.get("config") or {}).get("full_refresh")
            is_anew = self.arguments.get("full_refresh") if own is None else own
            adds = kind == "snapshot" or (_materialized(node) == "incremental" and not is_anew)
            how = Write(Effect.ADDS if adds else Effect.REPLACES)
            self.builder.write(step, self.table(node), how=how)


def _materialized(node: Any) -> str | None:
    return (node.get("config") or {}).get("materialized")


def derive(files: Files, facts: Facts, builder: RunBuilder) -> None:
    run = _Run(files, builder)
    results = run.results["results"]
    has_failed = any(_OUTCOMES.get(result.get("status")) == Outcome.FAILED for result in results)
    overview = Overview(
        workflow=run.about.get("project_name") or facts.get("project"),
        start=_start(run.results),
        outcome=Outcome.FAILED if has_failed else Outcome.OK,
    )
    builder.describe(overview)
    for result in results:
        run.add(result)


def _own(tree: Tree) -> list[str]:
    """In a project, `target` is looked into for the two artifacts, and no further."""
    if tree.size("dbt_project.yml"):
        return [name for name in ("dbt_packages", "dbt_modules") if tree.names(name)]
    is_target = tree.size(_RESULTS) and _SCHEMA.search(tree.text(_RESULTS))
    return [
        name
        for name in tree.names("")
        if is_target and name in ("compiled", "run", _MANIFEST, _RESULTS)
    ]


def identify(record: Record) -> Identity:
    """Each target is a project of its own."""
    results, manifest = (parsed(record.files[path], path) for path in (_RESULTS, _MANIFEST))
    project = manifest["metadata"].get("project_name")
    target = (results.get("args") or {}).get("target")
    home = f"{project}:{target}" if project and target else str(project or "")
    start = _start(results)
    return Identity(str(results["metadata"].get("invocation_id") or start), home, start)


def compare(stored: Record, offered: Record) -> Likeness:
    """The results are written once. Most later commands write the manifest anew."""
    if stored.files == offered.files:
        return Likeness.SAME
    old, new = (parsed(each.files[_RESULTS], _RESULTS) for each in (stored, offered))
    if old != new:
        return Likeness.OTHER
    return Likeness.GREW if stored.is_stale and not offered.is_stale else Likeness.BEHIND


ENGINE = Engine("dbt", gather, derive, _own, identify, compare)
