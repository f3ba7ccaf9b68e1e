"""What the calls of a workflow read and wrote.

Inputs and outputs are plain JSON, so a file is only a string, and equal paths join the calls.
Nothing records the expressions between calls, so a value is traced by what it equals.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from sgprov.engine import Node, RunBuilder
from sgprov.ingest.engines.cromwell.metadata import (
    Attempt,
    Call,
    Workflow,
    calls_of,
    error_of,
    parse,
)
from sgprov.ingest.engines.cromwell.wdl import Source

_Outcome = Literal["ok", "failed", "cached", "skipped", "running", "unknown"]
_OUTCOMES: dict[str, _Outcome] = {
    **dict.fromkeys(("Done", "Succeeded"), "ok"),
    **dict.fromkeys(("Failed", "RetryableFailure", "Aborted"), "failed"),
    **dict.fromkeys(("NotStarted", "Bypassed", "Unstartable"), "skipped"),
    **dict.fromkeys(("Running", "Starting", "Aborting", "Submitted", "On Hold"), "running"),
    **dict.fromkeys(("QueuedInCromwell", "WaitingForQueueSpace"), "running"),
}
_HIT = "Cache Hit: "
_PATH = re.compile(r"(?:/|[a-z][a-z0-9]+://)[^\n]+")
_FILE_NAME = re.compile(r"[^\s]*[./][^\s]+")
_LEAST_TELLING = 4  # characters of a value that is unlikely to be equal by chance
_HASHED_SETTINGS = ("continueOnReturnCode", "failOnStderr")  # beside the container


class _Result(NamedTuple):
    """A value that a call computed. `output` is how the workflow spells it."""

    node: Node
    end: str
    output: str


def read(text: str, run: RunBuilder) -> None:
    workflow = parse(text)
    first = next((name.partition(".")[0] for name in sorted(workflow.calls) if "." in name), None)
    run.describe(
        id=workflow.id,
        workflow=workflow.workflow_name or first,
        outcome=_OUTCOMES.get(workflow.status, "unknown"),
        start=workflow.start or workflow.submission,
        end=workflow.end,
        error=error_of(workflow.failures) or None,
    )
    reader, calls = _Reader(workflow, run), list(calls_of(workflow))
    steps = [reader.add_step(call) for call in calls]
    reader.add_given()
    for call, step in zip(calls, steps, strict=True):
        reader.add_inputs(call, step)


class _Reader:
    """`_first_result` is when a call first ended from which a value may have been computed."""

    def __init__(self, workflow: Workflow, run: RunBuilder) -> None:
        self._workflow, self._run = workflow, run
        submitted = workflow.submitted_files
        self._source = Source("\n".join([submitted.workflow, *submitted.imports.values()]))
        self._made: set[str] = set()
        self._given: dict[str, tuple[str, Node]] = {}  # by name: the value as JSON, and its node
        self._results: dict[str, list[_Result]] = defaultdict(list)  # by the value as JSON
        self._first_result: str | None = None

    def add_step(self, call: Call) -> Node:
        run, attempt, caching = self._run, call.attempt, call.attempt.call_caching
        outcome = _OUTCOMES.get(attempt.execution_status, "unknown")
        is_hit = outcome == "ok" and caching.result.startswith(_HIT)
        if outcome == "running" and _OUTCOMES.get(self._workflow.status) in ("ok", "failed"):
            outcome = "unknown"
        step = run.step(
            call.name or "call",
            outcome="cached" if is_hit else outcome,
            start=attempt.start,
            end=attempt.end,
            command=(attempt.command_line or "").strip(),
            error=error_of(attempt.failures),
            cache_key=caching.result.removeprefix(_HIT) if is_hit else call.key,
            attributes=_attributes(attempt, self._workflow.id),
        )
        if attempt.sub_workflow_id:
            run.gap(step, "no steps")
        elif attempt.inputs is None and outcome != "skipped":
            run.gap(step, "no inputs")
        for name, value in (attempt.outputs or {}).items():
            self._add_output(call, step, name, value)
        return step

    def _add_output(self, call: Call, step: Node, name: str, value: Any) -> None:
        run, end = self._run, call.attempt.end or ""
        items = [item for item, _ in _items(value)]
        paths = [each for each in items if isinstance(each, str) and _PATH.fullmatch(each)]
        for path in paths:
            run.write(step, run.file(path), name)
        self._made.update(paths)
        task = call.name.rpartition("/")[2]
        has_values, output = len(paths) < len(items), f"{task}.{name}"
        if has_values:
            run.write(step, node := run.parameter(f"{call.name}/{name}", value))
            for text in {json.dumps(each) for each in (value, *items) if each not in paths}:
                self._results[text].append(_Result(node, end, output))
        if (has_values and not self._source.only_hands_on(output)) or task in self._source.read:
            self._first_result = min(end, self._first_result or end)

    def add_given(self) -> None:
        """Add the inputs of the workflow, whether or not a call read them."""
        lead = f"{self._workflow.workflow_name}."
        for full, value in self._workflow.inputs.items():
            name, items = full.removeprefix(lead) or full, [item for item, _ in _items(value)]
            files = [each for each in items if self._is_file(name, each, None)]
            for path in files:
                self._run.file(path, is_input=True, name=name or None)
            if len(files) < len(items) and name:
                self._given[name] = json.dumps(value), self._run.parameter(name, value)

    def _is_file(self, name: str, item: Any, type: str | None) -> bool:
        """Only the hashes say what `type` an input has, and they may be absent."""
        if not (isinstance(item, str) and item.strip("/")):
            return False
        if item in self._made or type == "File":
            return True
        is_declared = name.rpartition(".")[2] in self._source.files and _FILE_NAME.fullmatch(item)
        return bool(_PATH.fullmatch(item) or (is_declared and type is None))

    def add_inputs(self, call: Call, step: Node) -> None:
        run, hashed = self._run, call.attempt.call_caching.hashes.get("input")
        typed = {
            key.rpartition(" ")[2]: (key.rpartition(" ")[0], hashes)
            for key, hashes in (hashed.items() if isinstance(hashed, dict) else ())
        }
        for name, value in (call.attempt.inputs or {}).items():
            type, hashes = typed.get(name, (None, None))
            items = list(_items(value, hashes))
            is_plain = len(items) == 1 or (
                isinstance(value, list) and value == [i for i, _ in items]
            )
            files = [
                (item, hash)
                for item, hash in items
                if self._is_file(name, item, type if is_plain else None)
            ]
            for path, hash in files:
                is_of_path = hash == _md5(path) or (type != "File" and is_plain)
                is_outside = self._workflow.id not in path
                file = run.file(path, hash=None if is_of_path else hash, is_input=is_outside)
                run.read(step, file, name)
            if len(files) < len(items):
                run.read(step, self._value(call, name, value), name)

    def _value(self, call: Call, name: str, value: Any) -> Node:
        run, text = self._run, json.dumps(value)
        for own in (f"{call.name.replace('/', '.')}.{name}", name):
            if self._given.get(own, ("",))[0] == text:
                return self._given[own][1]
        node, start = run.parameter(f"{call.name}/{name}", value), call.attempt.start or "9"
        texts = {text, *(json.dumps(item) for item, _ in _items(value))}
        equal = dict.fromkeys(r for t in sorted(texts) for r in self._results[t] if r.end <= start)
        handed = [each for each in equal if self._source.hands(each.output, name)]
        computed = [each.node for each in handed or equal]
        is_telling = len(text) >= _LEAST_TELLING and not isinstance(value, bool)
        given = [each for own, each in self._given.values() if own == text and is_telling]
        for source in (*computed, *given):
            run.derive(node, source)
        if computed and (not (is_telling or handed) or len(computed) + len(given) > len(texts)):
            run.gap(node, "several")
        elif not (computed or given) and (self._first_result or "~") <= start:
            run.gap(node, "no source")
        return node


def _items(value: Any, hashes: Any = None) -> Iterator[tuple[Any, str | None]]:
    """Yield what a value holds, less nulls, each with its hash.

    The hashes of an array are sorted, so they tell nothing of one file among several.
    """
    pending = [(value, hashes)]
    while pending:
        value, hashes = pending.pop()
        if isinstance(value, dict):
            own = hashes if isinstance(hashes, dict) else {}
            pending += [(inner, own.get(key)) for key, inner in reversed(value.items())]
        elif isinstance(value, list):
            only = hashes[0] if isinstance(hashes, list) and len(hashes) == 1 else hashes
            pending += [(each, only if len(value) == 1 else None) for each in reversed(value)]
        elif value is not None:
            yield value, hashes if isinstance(hashes, str) else None


def _attributes(attempt: Attempt, workflow: str) -> dict[str, object]:
    """All that the call cache goes by is among these, so that a diff explains a miss."""
    hashes, runtime = attempt.call_caching.hashes, attempt.runtime_attributes
    code = [hashes.get(key) for key in ("command template", "output expression")]
    found: dict[str, object] = {
        "code": _md5(json.dumps(code, sort_keys=True)) if any(code) else None,
        "container": attempt.docker_image_used or runtime.get("docker"),
        "environment.backend": attempt.backend,
        "shard": None if attempt.shard_index < 0 else attempt.shard_index,
        "attempt": attempt.attempt,
        "exit_code": attempt.return_code,
    }
    for key, value in runtime.items():
        found[f"{'environment' if key in _HASHED_SETTINGS else 'runtime'}.{key}"] = value
    inputs = hashes.get("input")
    for key, own in inputs.items() if isinstance(inputs, dict) else ():
        name = key.removeprefix("File ")
        files = (str(item) for item, _ in _items((attempt.inputs or {}).get(name)))
        is_array = name != key and isinstance(own, list) and len(own) > 1
        if is_array and any(workflow not in path for path in files):  # else its makers tell
            found[f"params.content_of_{name}"] = _md5(" ".join(sorted(map(str, own))))
    return found


def _md5(text: str) -> str:
    return hashlib.md5(text.encode(errors="replace"), usedforsecurity=False).hexdigest()
