"""Read OpenLineage events, and sort them into runs.

Each event is a scope of its own, whose id is its place in its file. So the events of a file can go
to different runs, and a run can take more events later, without any of them being read again.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from sgprov.errors import InputError, NoRunError
from sgprov.ingest.syntax import json_tree
from sgprov.ingest.syntax.json_text import Lines, Object, each, member, text_at
from sgprov.model.documents import LOCAL, Document, Run, Scope
from sgprov.model.statements import HINTS, STRING, Part, Statement, element, hints, relation
from sgprov.model.vocabulary import ACTIVITY, ENTITY

SINGLE, ARRAY, LINES = FORMATS = ("openlineage", "openlineage-array", "openlineage-lines")
RUN_NAMESPACE = "urn:uuid:"

_SPECIFICATION = re.compile(r"openlineage\.io/spec/(\d+)-(\d+-\d+)/")
_ENDINGS = ("COMPLETE", "FAIL", "ABORT")
_DATASETS = (("inputs", 0), ("outputs", 0))


def recognises(value: Any) -> bool:
    return any(
        member(event, "eventTime") is not None
        and any(type(member(event, key)) is tuple for key in ("job", "dataset", "run"))
        for event in each(value)[:100]
    )


def read(value: Any, extension: str) -> Document:
    events = each(value)
    scopes = [_event(index, event) for index, event in enumerate(events)]
    if not any(scope.derived for scope in scopes):
        raise NoRunError("the OpenLineage events describe no run: none has a run.runId")
    lines = type(value) is Lines or (extension in (".jsonl", ".ndjson") and type(value) is tuple)
    format = LINES if lines else ARRAY if type(value) is list else SINGLE
    return Document(format, [Scope(prefixes=[("run", RUN_NAMESPACE)]), *scopes])


def _event(index: int, event: Any) -> Scope:
    where = f"event {index + 1}"
    if type(event) is not tuple:
        raise InputError(f"{where} is not an object")
    version = _SPECIFICATION.search(text_at(event, "schemaURL") or "")
    if version and version[1] not in ("1", "2"):
        raise InputError(f"{where}: OpenLineage {version[1]}-{version[2]} is not supported")
    run = text_at(event, "run", "runId")
    if run is None:
        return Scope(LOCAL, str(index), statements=json_tree.split(event))

    def owner(way: json_tree.Way, record: Object) -> str | None:
        return _dataset(record) if way in _DATASETS else None if way else f"run:{run}"

    statements = json_tree.split(event, owner, inherit=True)
    return Scope(LOCAL, str(index), [], statements, list(_records(f"run:{run}", event)))


def _dataset(dataset: Any) -> str | None:
    namespace, name = text_at(dataset, "namespace") or "", text_at(dataset, "name")
    if name is None:
        return None
    opening = namespace if "://" in namespace else f"urn:dataset:{namespace}"
    return f"<{opening.rstrip('/')}/{name}>"


def _records(run: str, event: Any) -> Iterator[Statement]:
    state, time = text_at(event, "eventType"), text_at(event, "eventTime")
    attributes: list[Part] = [("prov:label", STRING, text_at(event, "job", "name") or "")]
    if time is not None and (state == "START" or state in _ENDINGS):
        attributes.append(("prov:startTime" if state == "START" else "prov:endTime", STRING, time))
    if state in _ENDINGS:
        attributes.append(("status", STRING, state))
    yield element(ACTIVITY, run, attributes)
    facet = member(event, "run", "facets", "parent") or member(event, "run", "facets", "parentRun")
    chain = {run: member(event, "job")}
    for ancestor in (facet, member(facet, "root")):
        if (identifier := text_at(ancestor, "run", "runId")) is not None:
            chain.setdefault(f"run:{identifier}", member(ancestor, "job"))
    for (node, job), parent in zip(chain.items(), [*list(chain)[1:], None], strict=True):
        name = text_at(job, "name")
        key = name and f"{text_at(job, 'namespace')}/{name}"
        # An event knows its own job best; what it calls its parent's is a second choice.
        naming = {"name": name, "key": key} if node == run else {"alias": name, "alias_key": key}
        yield hints(node, part_of=parent, **naming)
        if node != run:
            yield element(ACTIVITY, node)
    for side in ("inputs", "outputs"):
        for dataset in each(member(event, side)):
            if (entity := _dataset(dataset)) is not None:
                yield element(ENTITY, entity)
                yield hints(entity, name=text_at(dataset, "name"), key=entity)
                if side == "inputs":
                    yield relation("used", run, entity)
                else:
                    yield relation("wasGeneratedBy", entity, run)


def family_of(scope: Scope) -> list[str]:
    """Return the run identifiers that an event names: its own, then those of its ancestors."""
    found = {}
    for shape, texts in scope.derived:
        if shape.type == HINTS and texts[0].startswith("run:"):
            found[texts[0]] = [texts[index] for index in shape.by_name.get("part_of", ())]
    children = found.keys() - {parent for parents in found.values() for parent in parents}
    chain = sorted(children)[:1]
    while chain and found.get(chain[-1]) and len(chain) <= len(found):
        chain += found[chain[-1]]
    return [identifier.removeprefix("run:") for identifier in chain]


def sort_into_runs(files: Iterable[Run]) -> list[Run]:
    """Regroup documents so that each top-level run and its descendants are one run.

    An event about no run stays with the event before it. A file's size is shared out by events.
    """
    events: list[tuple[str, Document, Scope, float]] = []
    leader: dict[str, str] = {}
    children = set()

    def find(identifier: str) -> str:
        while leader.setdefault(identifier, identifier) != identifier:
            leader[identifier] = leader[leader[identifier]]
            identifier = leader[identifier]
        return identifier

    for file in files:
        share = file.size / sum(len(document.scopes) - 1 for document in file.documents)
        for document in file.documents:
            families = [family_of(scope) for scope in document.scopes[1:]]
            last = next(filter(None, families))
            for scope, family in zip(document.scopes[1:], families, strict=True):
                last = family or last
                children.update(last[:-1])
                for identifier in last:
                    leader[find(identifier)] = find(last[0])
                events.append((last[0], document, scope, share))
    names: dict[str, str] = {}
    for identifier in sorted(leader, key=lambda known: (known in children, known)):
        names.setdefault(find(identifier), identifier)
    grouped: dict[str, list[tuple[Document, Scope, float]]] = {}
    for identifier, document, scope, share in events:
        grouped.setdefault(names[find(identifier)], []).append((document, scope, share))
    return [_assemble(name, group) for name, group in grouped.items()]


def _assemble(name: str, events: list[tuple[Document, Scope, float]]) -> Run:
    """Make a run of events, each distinct one once, in an order that ignores their arrival."""
    distinct = {}
    for document, scope, share in events:
        digest = Run("", [Document("", [scope])]).digest()
        distinct[document.path, document.format, int(scope.id), digest] = (document, scope, share)
    documents: list[Document] = []
    for key in sorted(distinct):
        document, scope, _ = distinct[key]
        same_file = documents and (documents[-1].path, documents[-1].format) == key[:2]
        if not same_file or document.format == SINGLE:
            documents.append(replace(document, scopes=document.scopes[:1]))
        documents[-1].scopes.append(scope)
    return Run(name, documents, round(sum(share for _, _, share in distinct.values())))
