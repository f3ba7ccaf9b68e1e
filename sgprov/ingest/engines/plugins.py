"""Engines that are written against `sgprov.engine`: installed plug-ins, and some of sgprov's own.

Such a run is stored as a record of one file. All that tells it from other runs is among its facts,
so only deriving it anew needs the plug-in.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from hashlib import blake2b
from typing import NamedTuple

from sgprov import engine
from sgprov.engine.builder import finished
from sgprov.errors import InputError
from sgprov.ingest.engines.protocol import Identity, Likeness, Record, RecordReader
from sgprov.model.builder import RunBuilder
from sgprov.model.kinds import Outcome

GROUP = "sgprov.engines"
LEAD = "plugin-"  # of the format that a plug-in's runs are stored under
_LEAST_KEPT = 0.8  # an ended record drops what told of work in progress
_NAME = re.compile(r"[A-Za-z0-9][\w.-]*", re.ASCII)
_ID, _WORKFLOW, _START, _STATUS = "id", "workflow", "start", "status"
_on_trial: ContextVar[Mapping[str, engine.Engine]] = ContextVar("on trial")


class Installed(NamedTuple):
    """`engines` are by their formats. `faults` name the plug-ins that could not be loaded."""

    engines: dict[str, engine.Engine]
    faults: list[str]


@cache
def _load() -> Installed:
    from importlib.metadata import entry_points

    found = Installed({}, [])
    for point in sorted(entry_points(group=GROUP), key=lambda each: (each.name, each.value)):
        try:
            loaded = point.load()
            if not isinstance(loaded, engine.Engine):
                raise TypeError("it is no sgprov.engine.Engine")
            if not _NAME.fullmatch(point.name) or LEAD + point.name in found.engines:
                raise ValueError("its name is taken, or is more than letters, digits and .-_")
            found.engines[LEAD + point.name] = loaded
        except (Exception, SystemExit) as error:
            found.faults.append(
                f"the plug-in {point.name} ({point.value}) was left out: {_spelled(error)}"
            )
    return found


def installed() -> Installed:
    engines, faults = _load()
    return Installed({**engines, **_on_trial.get({})}, faults)


@contextmanager
def on_trial(name: str, plugin: engine.Engine) -> Iterator[None]:
    """Have an engine for a while as if it were installed."""
    token = _on_trial.set({LEAD + name: plugin})
    try:
        yield
    finally:
        _on_trial.reset(token)


def _spelled(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def recognizes(format: str, plugin: engine.Engine, head: str, faults: list[str]) -> bool:
    try:
        return bool(plugin.recognizes(head))
    except (Exception, SystemExit) as error:
        name = format.removeprefix(LEAD)
        faults.append(f"the plug-in {name} could not look at some files: {type(error).__name__}")
        return False


def read(format: str, plugin: engine.Engine, text: str, builder: RunBuilder) -> dict[str, str]:
    """Return the facts of the run. Whatever goes wrong in a plug-in costs only this file."""
    run = engine.RunBuilder(builder)
    try:
        plugin.read(text.removeprefix("\ufeff"), run)
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) or not format.startswith(LEAD):
            raise
        name = format.removeprefix(LEAD)
        raise InputError(f"the plug-in {name} failed: {_spelled(error)}") from error
    identifier, overview = finished(run)
    digest = blake2b(text.encode(errors="surrogateescape"), digest_size=16).hexdigest()
    has_ended = overview.outcome not in (Outcome.RUNNING, Outcome.UNKNOWN)
    return {
        _ID: identifier or digest,
        _WORKFLOW: str(overview.workflow or format.removeprefix(LEAD)),
        _START: overview.start or "",
        _STATUS: "" if has_ended else "not ended",
    }


def reader(format: str, plugin: engine.Engine | None = None) -> RecordReader:
    """With no `plugin`, the installed one is looked for when it is needed."""
    return RecordReader(
        marks=(),
        gather=lambda tree, history: iter(()),
        derive=partial(_derive, format, plugin),
        identify=_identify,
        compare=_compare,
        overwrites=False,
    )


def _derive(format: str, plugin: engine.Engine | None, record: Record, builder: RunBuilder) -> None:
    if (plugin := plugin or installed().engines.get(format)) is None:
        raise InputError(f"needs the plug-in {format.removeprefix(LEAD)}")
    read(format, plugin, _text_of(record), builder)


def _text_of(record: Record) -> str:
    return "".join(record.files.values())


def _identify(record: Record) -> Identity:
    facts = record.facts
    return Identity(facts[_ID], facts[_WORKFLOW], facts[_START])


def _compare(stored: Record, offered: Record) -> Likeness:
    """A record that has not ended gives way to a longer one, or an ended one that lacks little."""
    old, new = _text_of(stored), _text_of(offered)
    if old.splitlines() == new.splitlines():
        return Likeness.SAME
    had, has = (len("".join(text.split())) for text in (old, new))
    if stored.facts[_STATUS] and has > had * (1 if offered.facts[_STATUS] else _LEAST_KEPT):
        return Likeness.GREW
    return Likeness.BEHIND if offered.facts[_STATUS] else Likeness.CHANGED
