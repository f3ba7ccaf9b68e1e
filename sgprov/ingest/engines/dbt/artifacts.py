"""dbt's `manifest.json` describes the project, and its `run_results.json` says what ran."""

from __future__ import annotations

import json
import os
import posixpath
import re
from typing import Any, TypeVar

from msgspec import Struct

from sgprov.errors import InputError, NoRunError
from sgprov.ingest.engines.protocol import (
    Gathered,
    Identity,
    Likeness,
    Record,
    Tree,
)
from sgprov.ingest.engines.toolkit import Seconds, conformed, parsed
from sgprov.model.values import SECOND, as_instant, time_text

MANIFEST, RESULTS, PROJECT = "manifest.json", "run_results.json", "dbt_project.yml"
ORIGINALS = "originals"  # a fact: the table that each clone was made of
TARGET = "target"  # a fact: its name in the log, which the results have only if it was asked for
LOGGED = "logged"  # a fact: the results that only the log has, in the layout of the file
_VERSIONS = {MANIFEST: range(7, 13), RESULTS: range(4, 7)}
_SCHEMA = re.compile(r"schemas\.getdbt\.com/dbt/[\w-]+/v(\d{1,9})")
_INVOCATION = re.compile(r'"invocation_id":\s*"([^"]*)"')
BUILDS = ("run", "build", "seed", "snapshot", "test", "retry", "clone")


class About(Struct):
    dbt_schema_version: str
    generated_at: str | None = None
    invocation_id: str | None = None
    invocation_started_at: str | None = None
    project_name: str | None = None
    adapter_type: str | None = None


class Artifact(Struct):
    metadata: About


class NodeConfig(Struct, frozen=True):
    materialized: str | None = None
    full_refresh: bool | None = None
    incremental_strategy: str | None = None


class Dependencies(Struct, frozen=True):
    nodes: tuple[str, ...] = ()


class FileHash(Struct, frozen=True):
    checksum: str | None = None


class Resource(Struct):
    """A model, seed, snapshot, test or source."""

    name: str
    package_name: str = ""
    resource_type: str | None = None
    database: str | None = None
    schema: str | None = None
    identifier: str | None = None
    alias: str | None = None
    original_file_path: str = ""
    raw_code: str | None = None
    compiled_code: str | None = None
    compiled: bool | None = None
    config: NodeConfig = NodeConfig()
    depends_on: Dependencies = Dependencies()
    checksum: FileHash | str | None = None  # that of a unit test is a text

    @property
    def table(self) -> str:
        own = self.identifier or self.alias or self.name
        return ".".join(filter(None, (self.database, self.schema, own)))


class ProjectManifest(Artifact):
    nodes: dict[str, Resource] | None = None
    sources: dict[str, Resource] | None = None
    unit_tests: dict[str, Resource] | None = None
    exposures: dict[str, Resource] | None = None
    saved_queries: dict[str, Resource] | None = None
    functions: dict[str, Resource] | None = None


class Timing(Struct):
    started_at: str | None = None
    completed_at: str | None = None


class Result(Struct):
    unique_id: str
    status: str | None = None
    message: Any = None
    timing: list[Timing] | None = None
    compiled_code: str | None = None
    compiled: bool | None = None
    adapter_response: dict[str, Any] | None = None
    failures: int | None = None
    logged_table: str | None = None


class Arguments(Struct, frozen=True):
    which: str = "run"
    target: str | None = None
    full_refresh: bool | None = None
    vars: Any = None
    defer: bool | None = None
    state: str | None = None
    defer_state: str | None = None
    select: Any = None
    exclude: Any = None
    selector: Any = None
    log_path: str | None = None
    project_dir: str | None = None
    resource_types: Any = None
    exclude_resource_types: Any = None

    @property
    def selects_all(self) -> bool:
        narrowing = (self.select, self.exclude, self.selector, self.resource_types)
        return not (any(narrowing) or self.exclude_resource_types)


class Results(Artifact):
    results: list[Result]
    args: Arguments = Arguments()
    elapsed_time: Seconds | None = None

    @property
    def start(self) -> str:
        end = as_instant(self.metadata.generated_at or "") or 0
        elapsed = round((self.elapsed_time or 0) * 1000) * (SECOND // 1000)
        return self.metadata.invocation_started_at or time_text(max(end - elapsed, 0))

    @property
    def stamp(self) -> str:
        return self.start[:23].replace(":", "").rstrip("Z")


_Artifact = TypeVar("_Artifact", bound=Artifact)


def read(text: str, path: str, layout: type[_Artifact]) -> _Artifact:
    value, known = parsed(text, path), _VERSIONS[path]
    found = _SCHEMA.search(conformed(value, path, Artifact).metadata.dbt_schema_version)
    if found is None or int(found[1]) not in known:
        version = found[1] if found else "?"
        raise InputError(f"has schema v{version}; only v{known[0]} to v{known[-1]} are read", path)
    return conformed(value, path, layout)


def results_of(record: Record) -> Results:
    return read(record.files.get(RESULTS) or record.facts[LOGGED], RESULTS, Results)


def last_invocation(tree: Tree) -> Gathered | InputError | None:
    if not tree.size(RESULTS) or not _SCHEMA.search(text := tree.text(RESULTS)):
        return None
    if not tree.size(MANIFEST):
        return InputError(f"needs dbt's {MANIFEST} beside it", RESULTS)
    results = read(text, RESULTS, Results)
    if (command := results.args.which) not in BUILDS:
        spelled = "docs generate" if command == "generate" else command
        return NoRunError(
            f"is the result of `dbt {spelled}`, which builds nothing, and overwrites the record of"
            " the build before it; summarize after each build, or give it another --target-path",
            RESULTS,
        )
    facts = _originals(tree, results) if command == "clone" else {}
    is_stale = is_of_another(tree, results.metadata.invocation_id)
    return Gathered(results.stamp, [MANIFEST, RESULTS], facts=facts, is_stale=is_stale)


def is_of_another(tree: Tree, invocation: str | None) -> bool:
    """Tell whether another invocation has written the manifest."""
    described = _INVOCATION.search(tree.text(MANIFEST))
    return described is not None and described[1] != invocation


def _originals(tree: Tree, results: Results) -> dict[str, str]:
    """Only the manifest of `--state` says which tables were cloned."""
    state = results.args.defer_state or results.args.state or ""
    if os.path.isabs(state) and tree.disk is not None:
        state = os.path.relpath(state, os.path.dirname(os.path.realpath(tree.disk)))
    if not (
        state and tree.size(path := posixpath.join("..", state.replace(os.sep, "/"), MANIFEST))
    ):
        return {}
    try:
        manifest = read(tree.text(path), MANIFEST, ProjectManifest)
    except InputError:  # the steps then say that they lack inputs
        return {}
    nodes, is_later = manifest.nodes or {}, (manifest.metadata.generated_at or "") > results.start
    tables = {
        own.unique_id: nodes[own.unique_id].table
        for own in results.results
        if own.unique_id in nodes
    }
    return {} if is_later else {ORIGINALS: json.dumps(tables, sort_keys=True)}


def own(tree: Tree) -> list[str]:
    """In a project, `target` is looked into for the two artifacts, and no further."""
    if tree.size(PROJECT):
        return [name for name in ("dbt_packages", "dbt_modules") if tree.names(name)]
    if not (tree.size(RESULTS) and _SCHEMA.search(tree.text(RESULTS))):
        return []
    return [name for name in tree.names("") if name in ("compiled", "run", MANIFEST, RESULTS)]


def identify(record: Record) -> Identity:
    """Each target is a project of its own."""
    results = results_of(record)
    project = read(record.files[MANIFEST], MANIFEST, Artifact).metadata.project_name or ""
    home = f"{project}:{results.args.target}" if project and results.args.target else project
    status = "" if RESULTS in record.files else progress_of(results)
    return Identity(
        results.metadata.invocation_id or results.start, home, results.start, (), status
    )


def progress_of(results: Results) -> str:
    """Say how far an invocation got that has not ended."""
    ended = [each for each in results.results if each.timing and each.timing[-1].completed_at]
    return f"{len(results.results)} begun, {len(ended)} ended"


def compare(stored: Record, offered: Record) -> Likeness:
    """The results are written once. Most later commands write the manifest anew."""
    if RESULTS not in stored.files or RESULTS not in offered.files:
        is_whole = RESULTS in offered.files
        has_grown = RESULTS not in stored.files and len(offered.facts.get(LOGGED, "")) > len(
            stored.facts[LOGGED]
        )
        return Likeness.GREW if is_whole or has_grown else Likeness.BEHIND
    if stored.files == offered.files:
        return Likeness.SAME
    old, new = (parsed(each.files[RESULTS], RESULTS) for each in (stored, offered))
    if old != new:
        return Likeness.OTHER
    return Likeness.GREW if stored.is_stale and not offered.is_stale else Likeness.BEHIND
