"""How a reader's typed facts are stored among its derived statements, and taken up again.

This is the only place that knows the words. They are part of the file format: with them, the rules
can be applied again to a stored run.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

from sgprov.model.kinds import Effect, GapKind, Manner, Outcome
from sgprov.model.parts import ColumnMap, Connection, Data, Named, Overview, Port, Read, Step, Write
from sgprov.model.run_node import RunNode
from sgprov.model.statements import HINT, HINTS, REF, SUBJECT, Part, Statement, statement

CONNECTION = "@connection"
NAME_WORD, PART_OF = "name", "part_of"

Taker: TypeAlias = Callable[[RunNode, str], None]
_Said: TypeAlias = Iterable[tuple[str, str | bool | None]]


def _parts(said: _Said) -> list[Part]:
    """What is true is stored as an empty text, and what is false or None not at all."""
    return [
        (word, HINT, "" if text is True else str(text))
        for word, text in said
        if text is not None and text is not False
    ]


def about_node(
    identifier: str, node: Named, *, is_local: bool = False, needs_source: bool = False
) -> list[Statement]:
    said: list[tuple[str, str | bool | None]] = [
        (NAME_WORD, node.name),
        ("key", node.key),
        ("alias", node.hearsay_name),
        ("alias_key", node.hearsay_key),
        ("known_as", node.known_as),
        ("local", is_local or node.is_local),
        ("gap", node.gap),
        ("needs_source", needs_source),
    ]
    if isinstance(node, Step):
        said += _of_step(node)
    elif isinstance(node, Data):
        said += _of_data(node)
    parts = _parts(said)
    if isinstance(node, Step) and node.part_of is not None:
        parts.append((PART_OF, REF, node.part_of.text))
    return [statement(HINTS, [("@id", SUBJECT, identifier), *parts])] if parts else []


def _of_step(step: Step) -> _Said:
    return (
        ("outcome", None if step.outcome is Outcome.UNKNOWN else step.outcome),
        ("duration", step.duration),
        ("command", step.command),
        ("error", step.error),
        *[("cache", each) for each in step.cache_keys],
        ("manner", step.manner),
        ("program", step.ran_program),
        ("declares_inputs", step.declares_inputs),
        ("workflow", step.is_workflow),
        ("main", step.is_main),
        ("outside", step.is_outside),
        ("presumed", step.is_presumed_ok),
        *[("step", each) for each in step.declared_as],
    )


def _of_data(data: Data) -> _Said:
    return (
        ("file", data.file),
        ("path", data.path),
        ("place", data.place),
        ("content", data.content),
        ("version", data.version),
        ("dataset", data.namespace),
        ("target", data.target),
        ("columns", _text_of(data.columns)),
        ("folder", data.is_folder),
        ("empty", data.is_empty),
        ("by_port", data.is_named_by_port),
    )


def _text_of(columns: ColumnMap | None) -> str | None:
    return None if columns is None else columns.as_text()


def flag(attribute: str) -> Taker:
    return lambda node, _: setattr(node, attribute, True)


def least(attribute: str) -> Taker:
    def take(node: RunNode, text: str) -> None:
        if (known := getattr(node, attribute)) is None or text < known:
            setattr(node, attribute, text)

    return take


def every(attribute: str) -> Taker:
    return lambda node, text: setattr(node, attribute, (*getattr(node, attribute), text))


def _take_outcome(node: RunNode, text: str) -> None:
    node.outcome = node.outcome.beside(Outcome.of(text))


def _take_manner(node: RunNode, text: str) -> None:
    node.manner = Manner(text)


def _take_gap(node: RunNode, text: str) -> None:
    node.stated_gaps += (GapKind(text),)


def _take_columns(node: RunNode, text: str) -> None:
    node.columns = ColumnMap.of_text(text)


TAKERS: Mapping[str, Taker] = {
    NAME_WORD: least("given_name"),
    "key": least("given_key"),
    "alias": least("hearsay_name"),
    "alias_key": least("hearsay_key"),
    "known_as": every("known_as"),
    "local": flag("is_local"),
    "gap": _take_gap,
    "needs_source": flag("needs_source"),
    "outcome": _take_outcome,
    "duration": least("duration"),
    "command": least("command"),
    "error": least("error"),
    "cache": every("cache_keys"),
    "manner": _take_manner,
    "program": flag("ran_program"),
    "declares_inputs": flag("declares_inputs"),
    "workflow": flag("is_workflow"),
    "main": flag("is_main"),
    "outside": flag("is_outside"),
    "presumed": flag("is_presumed_ok"),
    "step": every("declared_as"),
    "file": every("files"),
    "path": every("paths"),
    "place": every("places"),
    "content": every("contents"),
    "version": least("version"),
    "dataset": least("dataset_namespace"),
    "target": least("target"),
    "columns": _take_columns,
    "folder": flag("is_folder"),
    "empty": flag("is_empty"),
    "by_port": flag("is_named_by_port"),
}


def about_run(overview: Overview) -> Statement:
    said = (
        ("workflow", overview.workflow),
        ("start", overview.start),
        ("end", overview.end),
        ("duration", overview.duration),
        ("outcome", overview.outcome),
        ("command", overview.command),
        ("error", overview.error),
        ("timeless", overview.is_timeless),
        ("whole_state", overview.is_whole_state),
    )
    return statement(HINTS, _parts(said))


def take_overview(overview: Overview, said: Mapping[str, str]) -> None:
    """Of a run with several documents, the later says more."""
    overview.workflow = said.get("workflow", overview.workflow)
    overview.start = said.get("start", overview.start)
    overview.end = said.get("end", overview.end)
    overview.duration = said.get("duration", overview.duration)
    overview.outcome = Outcome(said["outcome"]) if "outcome" in said else overview.outcome
    overview.command = said.get("command", overview.command)
    overview.error = said.get("error", overview.error)
    overview.is_timeless |= "timeless" in said
    overview.is_whole_state |= "whole_state" in said


def about_read(read: Read) -> list[Part]:
    return _parts([("version", read.version)])


def read_of(said: Mapping[str, str]) -> Read:
    return Read(said.get("version"))


def about_write(write: Write) -> list[Part]:
    said = (
        ("adds", write.effect is Effect.ADDS),
        ("unwritten", write.effect is Effect.NONE),
        ("version", write.version),
        ("columns", _text_of(write.columns)),
        ("sources", None if write.sources is None else json.dumps(sorted(write.sources))),
    )
    return _parts(said)


def write_of(said: Mapping[str, str]) -> Write:
    effect = Effect.NONE if "unwritten" in said else Effect.REPLACES
    return Write(
        Effect.ADDS if "adds" in said else effect,
        said.get("version"),
        ColumnMap.of_text(said["columns"]) if "columns" in said else None,
        frozenset(json.loads(said["sources"])) if "sources" in said else None,
    )


def about_connection(connection: Connection) -> Statement:
    return statement(CONNECTION, [("ports", HINT, json.dumps(connection))])


def connection_of(text: str) -> Connection:
    target, source, computed = json.loads(text)
    return Connection(Port(*target), Port(*source), computed)
