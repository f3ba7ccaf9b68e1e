"""The invocations of a `target` folder: that of its artifacts, and those that were `cut_off`."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from functools import partial

import msgspec

from sgprov.errors import InputError
from sgprov.ingest.engines.dbt import artifacts, cut_off
from sgprov.ingest.engines.dbt.artifacts import (
    LOGGED,
    MANIFEST,
    RESULTS,
    TARGET,
    About,
    Arguments,
    Artifact,
    Result,
    Results,
    Timing,
)
from sgprov.ingest.engines.dbt.cut_off import DAY, LoggedNode, Section
from sgprov.ingest.engines.protocol import Gathered, Identity, Traced, Tree
from sgprov.model.values import SECOND, as_instant, time_text

_LAYOUT = "https://schemas.getdbt.com/dbt/run-results/v6.json"
_QUARTER = 900  # zones differ by whole quarters of an hour


def gather(tree: Tree, history: bool) -> Iterator[Gathered | Traced | InputError]:
    last = artifacts.last_invocation(tree)
    if not tree.size(MANIFEST):
        yield from filter(None, [last])
        return
    results = None if last is None else artifacts.read(tree.text(RESULTS), RESULTS, Results)
    sections = cut_off.sections_of(_log(tree, results.args if results else Arguments()))
    own = results and results.metadata.invocation_id
    if isinstance(last, Gathered):
        last.facts |= _target_of(next((s for s in sections if s.invocation == own), None))
    for section, start in _with_starts(tree, sections, results):
        if section.invocation == own and last is not None:
            yield last
            last = None
        elif not section.has_ended and (logged := _logged(section, start)).results:
            identity = Identity(section.invocation, status=artifacts.progress_of(logged))
            yield Traced(identity, partial(_gathered, tree, section, start))
    yield from filter(None, [last])


def _target_of(section: Section | None) -> dict[str, str]:
    """Only the log says what the default target is called."""
    return {TARGET: target} if section and (target := section.target) else {}


def _log(tree: Tree, arguments: Arguments) -> str:
    """A log that has grown too long is renamed, in the midst of an invocation."""
    folder = arguments.log_path or "logs"
    folder = folder.removeprefix(f"{arguments.project_dir}/") if arguments.project_dir else folder
    path = posixpath.join("..", "logs" if posixpath.isabs(folder) else folder, "dbt.log")
    return "".join(tree.text(each) for each in (f"{path}.1", path) if tree.size(each))


def _with_starts(
    tree: Tree, sections: list[Section], results: Results | None
) -> list[tuple[Section, float]]:
    """Date the sections, which have only a time of day, if one of them has no end.

    The artifacts date their own invocations. Any earlier one is taken to have begun less than a
    day before the next.
    """
    if all(each.has_ended for each in sections):
        return []
    described = artifacts.read(tree.text(MANIFEST), MANIFEST, Artifact).metadata
    told = {described.invocation_id: described.invocation_started_at or described.generated_at}
    told |= {results.metadata.invocation_id: results.start} if results else {}
    found: list[tuple[Section, float]] = []
    for section in reversed(sections):
        if instant := as_instant(told.get(section.invocation) or ""):
            zone = round((instant / SECOND - section.clock) / _QUARTER)
            found.append((section, zone * _QUARTER + section.clock))
        elif found:
            later, start = found[-1]
            found.append((section, start - (later.clock - section.clock) % DAY))
    return found[::-1]


def _logged(section: Section, start: float) -> Results:
    def at(seconds: float | None) -> str | None:
        return (
            None if seconds is None else time_text(round((start + seconds) * 1000) * SECOND // 1000)
        )

    def result(node: LoggedNode) -> Result:
        timing = [Timing(at(node.start), at(node.end))]
        return Result(node.unique_id, node.status, timing=timing, logged_table=node.table)

    words = section.command.split()
    arguments = Arguments(
        which=next((word for word in words if word in artifacts.BUILDS), ""),
        target=section.target if re.search(r" (?:-t|--target)[ =]", section.command) else None,
        full_refresh=not {"-f", "--full-refresh"}.isdisjoint(words),
        defer="--defer" in words or "retry" in words,  # which may repeat a call that deferred
    )
    nodes = cut_off.nodes_of(section) if arguments.which else []
    about = About(_LAYOUT, invocation_id=section.invocation, invocation_started_at=at(0))
    return Results(about, list(map(result, nodes)), arguments)


def _gathered(tree: Tree, section: Section, start: float) -> Gathered:
    results = _logged(section, _on_its_day(tree, section, start))
    facts = {LOGGED: msgspec.json.encode(results).decode()} | _target_of(section)
    is_stale = artifacts.is_of_another(tree, section.invocation)
    return Gathered(results.stamp, [MANIFEST], facts=facts, is_stale=is_stale)


def _on_its_day(tree: Tree, section: Section, start: float) -> float:
    """It may have been days earlier. The SQL of a node tells, until that node runs again."""
    nodes = {node.unique_id.rpartition(".")[2]: node for node in cut_off.nodes_of(section)}
    for path in tree.files_below("run"):
        node = nodes.get(posixpath.basename(path).partition(".")[0])
        if node and node.end and (written := tree.modified(path)):
            days, since = divmod(written - start, DAY)
            if days <= 0 and node.start <= since <= node.end:
                return start + days * DAY
    return start
