"""The JSON that `cromwell run -m` writes, and that the server's `metadata` endpoint returns.

Cromwell gives its keys in no order, and a request may leave out any of them.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct

from sgprov.engine import InputError

_TELLTALE = re.compile(
    r'"(?:workflowName|workflowProcessingEvents|actualWorkflowLanguage(?:Version)?|executionStatus'
    r'|submittedFiles|workflowRoot|shardIndex|subWorkflow(?:Id|Metadata)|submission)"\s*:'
)
_CALLS = re.compile(r'"(?:calls|submittedFiles|workflowProcessingEvents|workflowRoot)"\s*:')
_INNER_SCATTER = re.compile(r"ScatterAt\d+_\d+")  # a sub-workflow that Cromwell made up


class Failure(Struct, rename="camel"):
    message: str = ""
    caused_by: list[Failure] = []

    def reasons(self) -> Iterator[str]:
        """Yield the innermost messages. The outer ones only say that something failed."""
        if not self.caused_by:
            yield self.message
        for cause in self.caused_by:
            yield from cause.reasons()


class Caching(Struct):
    result: str = ""
    hashes: dict[str, Any] = {}


class Attempt(Struct, rename="camel"):
    execution_status: str = ""
    shard_index: int = -1
    attempt: int = 1
    start: str | None = None
    end: str | None = None
    inputs: dict[str, Any] | None = None
    outputs: dict[str, Any] | None = None
    command_line: str | None = None
    return_code: int | None = None
    backend: str | None = None
    docker_image_used: str | None = None
    runtime_attributes: dict[str, Any] = {}
    call_caching: Caching = msgspec.field(default_factory=Caching)
    failures: list[Failure] = []
    sub_workflow_id: str | None = None
    sub_workflow_metadata: Workflow | None = None


class Submitted(Struct):
    workflow: str = ""
    imports: dict[str, str] = {}


class Workflow(Struct, rename="camel"):
    id: str
    calls: dict[str, list[Attempt]] = {}
    workflow_name: str | None = None
    status: str = ""
    submission: str | None = None
    start: str | None = None
    end: str | None = None
    inputs: dict[str, Any] = {}
    failures: list[Failure] = []
    submitted_files: Submitted = msgspec.field(default_factory=Submitted)


class Call(NamedTuple):
    """`name` leads through the sub-workflows. `key` is how a hit in the cache would cite it."""

    name: str
    key: str
    attempt: Attempt


def recognizes(head: str) -> bool:
    marks = {*_TELLTALE.findall(head), *_CALLS.findall(head)}
    return head.lstrip().startswith("{") and len(marks) > 1 and bool(_TELLTALE.search(head))


def parse(text: str) -> Workflow:
    try:
        return msgspec.convert(json.loads(text), Workflow, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(f"invalid JSON: {error.msg}", line=error.lineno) from error
    except (ValueError, msgspec.ValidationError, RecursionError) as error:
        raise InputError(f"is not as Cromwell writes its metadata: {str(error)[:300]}") from error


def calls_of(workflow: Workflow, lead: str = "") -> Iterator[Call]:
    """Yield each attempt of each task, and of each sub-workflow that was not expanded."""
    for full, attempts in sorted(workflow.calls.items()):
        own = full.rpartition(".")[2]
        for attempt in sorted(attempts, key=lambda each: (each.shard_index, each.attempt)):
            if (inner := attempt.sub_workflow_metadata) is not None:
                yield from calls_of(
                    inner, lead if _INNER_SCATTER.fullmatch(own) else f"{lead}{own}/"
                )
            else:
                yield Call(lead + own, f"{workflow.id}:{full}:{attempt.shard_index}", attempt)


def error_of(failures: list[Failure]) -> str:
    return "\n".join(dict.fromkeys(text for each in failures for text in each.reasons()))
