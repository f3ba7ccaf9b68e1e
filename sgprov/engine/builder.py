"""The builder that plug-ins get: a small, checked face of the one that sgprov's own readers use."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import PurePath
from typing import Literal, TypeAlias
from urllib.parse import quote

from sgprov.errors import InputError
from sgprov.model import builder
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.parts import Data, Overview, Parameter, Ref, Step
from sgprov.model.places import NO_SCHEME, port_of, usual_name
from sgprov.model.values import SECOND, as_instant, time_text

OutcomeName: TypeAlias = Literal["ok", "failed", "cached", "skipped", "running", "unknown"]
GapName: TypeAlias = Literal["no source", "no inputs", "no steps", "several"]
Time: TypeAlias = datetime | float | str | None  # or seconds since 1970, or ISO 8601

_GAPS = {
    "no source": GapKind.NO_SOURCE,
    "no inputs": GapKind.NO_INPUTS,
    "no steps": GapKind.NO_DOCUMENT,
    "several": GapKind.SEVERAL,
}
_HASH = re.compile(r"(?:(?:md5|sha-?(?:1|256|512))[:=$])?([0-9a-f]{32,128})", re.IGNORECASE)
_PLACE = re.compile(r"/|[A-Za-z]:[\\/]|[A-Za-z][\w+.-]*://")
_LAST_SECOND = 253_402_300_799  # of the year 9999


@dataclass(frozen=True, slots=True)
class Node:
    """A step, file, table or value of the run. Only a `RunBuilder` makes one."""

    _ref: Ref
    _kind: str
    _path: str = field(default="", compare=False)


class RunBuilder:
    """Collects one run. Every default is the claim that needs no evidence."""

    def __init__(self, inner: builder.RunBuilder) -> None:
        self._inner = inner
        self._files: dict[str, list[tuple[str | None, Node]]] = {}
        self._told: dict[Node, Data] = {}  # of each file
        self._writers: dict[Node, Node] = {}
        self._renewed: dict[Node, Node] = {}  # a version that came back, and its later self
        self._uses: dict[str, int] = {}
        self._id: str | None = None
        self._overview = Overview(outcome=Outcome.UNKNOWN)

    def describe(
        self,
        *,
        id: str | None = None,
        workflow: str | None = None,
        outcome: OutcomeName = "unknown",
        start: Time = None,
        end: Time = None,
        error: str | None = None,
    ) -> None:
        """Say what is known of the run as a whole.

        Records with one `id` are one run, so a log that has grown takes the place of its start.
        The runs of one `workflow` are one project, in which a relative path means one file.
        """
        self._id = None if id is None else str(id)
        self._overview = Overview(
            workflow=workflow, outcome=_outcome(outcome), start=_time(start), end=_time(end)
        )
        self._overview.error = error

    def step(
        self,
        name: str,
        *,
        outcome: OutcomeName = "unknown",
        start: Time = None,
        end: Time = None,
        command: str | None = None,
        error: str | None = None,
        cache_key: str | None = None,
        attributes: Mapping[str, object] | None = None,
    ) -> Node:
        """Add one execution of a step. Executions with one `name` are summarized together.

        A cached step leads to the one of any run that has its `cache_key`, and really ran.
        """
        step = Step(
            name=_text(name, "the name of a step"),
            outcome=_outcome(outcome),
            start=_time(start),
            end=_time(end),
            command=command or None,
            error=error or None,
            cache_keys=(cache_key,) if cache_key else (),
        )
        own = {
            quote(key, errors="backslashreplace"): value
            for key, value in (attributes or {}).items()
        }
        return Node(self._inner.step(self._key(name), step, own), "step")

    def file(
        self,
        path: str | PurePath,
        *,
        hash: str | None = None,
        is_input: bool = False,
        name: str | None = None,
    ) -> Node:
        """Return the file or folder at a path or URL. Another `hash` makes it another version.

        MD5, SHA-1, SHA-256 and SHA-512 of its bytes join it to equal files. Any other text only
        tells versions apart. A file that is read, but neither written nor an input, is a gap.
        `name` is its role in the workflow. With none, it is called after a step and a port.
        """
        path = (
            _text(path.as_posix() if isinstance(path, PurePath) else path, "a path").rstrip("/")
            or "/"
        )
        found = _HASH.fullmatch(hash or "")
        is_content = found is not None and len(found[1]) in (32, 40, 64, 128)
        hash = found[1].lower() if found and is_content else hash or None
        told = Data(content=hash) if is_content else Data(version=hash)
        versions = self._files.setdefault(path, [])
        for index, (own, node) in reversed(list(enumerate(versions))):
            if hash is None or own in (None, hash):
                versions[index] = own or hash, node
                self._inner.tell(node._ref, told if own is None else Data())
                if is_input:
                    self._inner.take_for_input(node._ref)
                return node
        told.path, told.is_input, told.name = path, is_input, name
        told.place = usual_name(path) if _PLACE.match(path) else None
        return self._new_version(path, told)

    def _new_version(self, path: str, told: Data) -> Node:
        node = Node(self._inner.file(self._key(path), path, told), "file", path)
        self._files[path].append((told.content or told.version, node))
        self._told[node] = told
        return node

    def _present(self, node: Node) -> Node:
        while node in self._renewed:
            node = self._renewed[node]
        return node

    def table(self, namespace: str, name: str) -> Node:
        """Return a table of all runs, such as `shop.public.t` in `postgres://db:5432`."""
        lead = "" if "://" in _text(namespace, "a namespace") else NO_SCHEME
        iri = f"{lead}{namespace.rstrip('/')}/{_text(name, 'the name of a table')}"
        table = self._inner.table(iri, name, namespace)
        self._inner.tell(table, Data(place=usual_name(iri) if usual_name(iri) != iri else None))
        return Node(table, "table")

    def parameter(self, name: str, value: object) -> Node:
        """Add a value that JSON can hold. One of a single step is called `STEP/NAME`."""
        named = Parameter(_text(name, "the name of a parameter"), value)
        return Node(self._inner.parameter(self._key(name), named), "value")

    def read(self, step: Node, data: Node, port: str = "") -> None:
        """Say that a step read something. `port` is what the step calls it."""
        reader, _ = _step_and_data(step, data)
        self._inner.read(reader, self._present(data)._ref, port or _port(data, "in"))

    def write(self, step: Node, data: Node, port: str = "") -> None:
        """Say that a step made something. One that adds to what was there reads it too.

        A file that goes back to a hash that an earlier step gave it is a new version from then on.
        """
        writer, _ = _step_and_data(step, data)
        data = self._present(data)
        if self._writers.setdefault(data, step) != step and data in self._told:
            versions = self._files[data._path]
            if data != versions[-1][1] and versions[-1][1] in self._writers:
                self._renewed[data] = self._new_version(
                    data._path, replace(self._told[data], is_input=False)
                )
                self._writers[data := self._renewed[data]] = step
        self._inner.write(writer, data._ref, port or _port(data, "out"))

    def derive(self, data: Node, source: Node) -> None:
        """Say that something came from something else, through no step of the record."""
        if "step" in (data._kind, source._kind):
            raise TypeError("derive takes no steps")
        self._inner.derive(data._ref, source._ref)

    def gap(self, node: Node, kind: GapName) -> None:
        """Say where the record is incomplete, so that every answer that comes by names it."""
        if kind not in _GAPS:
            raise ValueError(f"a gap is one of {', '.join(_GAPS)}; not {kind!r}")
        self._inner.doubt(node._ref, _GAPS[kind])

    def _key(self, name: str) -> str:
        self._uses[name] = self._uses.get(name, 0) + 1
        return quote(name, errors="backslashreplace") + f"/{self._uses[name]}"


def finished(run: RunBuilder) -> tuple[str | None, Overview]:
    """Hand the overview on. Return it with the run's own identifier."""
    run._inner.describe(run._overview)
    return run._id, run._overview


def _step_and_data(step: Node, data: Node) -> tuple[Ref, Ref]:
    if not (isinstance(step, Node) and isinstance(data, Node)):
        raise TypeError("give the nodes that the builder returned, not their names")
    if step._kind != "step" or data._kind == "step":
        raise TypeError("give the step first, and then a file, a table or a parameter")
    return step._ref, data._ref


def _port(data: Node, side: str) -> str:
    return port_of(data._path, side) if data._path else ""


def _text(value: object, what: str) -> str:
    if not (isinstance(value, str) and value):
        raise InputError(f"{what} must be some text, not {value!r}")
    return value


def _outcome(name: str) -> Outcome:
    if name not in list(Outcome):
        raise ValueError(f"an outcome is one of {', '.join(Outcome)}; not {name!r}")
    return Outcome(name)


def _time(time: Time) -> str | None:
    if isinstance(time, int | float) and 0 <= time <= _LAST_SECOND:
        return time_text(round(time * 10**6) * SECOND // 10**6)
    text = time.isoformat() if isinstance(time, datetime) else time
    if text is not None and (not isinstance(text, str) or as_instant(text) is None):
        raise InputError(f"{time!r} is no time")
    return text
