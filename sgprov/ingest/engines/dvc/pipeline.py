"""A `dvc.yaml`: which stages it declares, once its templates have been filled in."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from glob import escape
from itertools import product
from math import prod
from typing import Any, NamedTuple

from msgspec import Struct

from sgprov.errors import InputError
from sgprov.ingest.engines.dvc.lock import without_empty
from sgprov.ingest.engines.toolkit import conformed
from sgprov.ingest.syntax import yaml_text

PARAMETERS = "params.yaml"
_VARIABLE = re.compile(r"(?<!\\)\$\{\s*([^{}]*?)\s*\}")
_MOST_MEMBERS = 100_000
_Paths = list[str | dict[str, Any]]


class _Stage(Struct):
    """`do` is the stage of each item of a `foreach`."""

    wdir: str = ""
    frozen: Any = None
    outs: _Paths = []
    metrics: _Paths = []
    plots: _Paths = []
    vars: list[Any] = []
    foreach: Any = None
    matrix: Any = None
    do: _Stage | None = None


class _File(Struct):
    stages: dict[str, _Stage] = {}
    metrics: _Paths = []
    vars: list[Any] = []


class Declared(NamedTuple):
    """A stage's paths, each from its `wdir`. A variable that is not known stays in them."""

    wdir: str = ""
    outputs: tuple[str, ...] = ()
    metrics: tuple[str, ...] = ()
    kept: tuple[str, ...] = ()  # outputs that are not removed before it runs
    is_uncached: bool = False  # it has an output, other than a metric or a plot, outside the cache
    is_frozen: bool = False


class Pipeline:
    """`read` gives the text of a file of variables, by its path from the top of the project."""

    def __init__(self, text: str, path: str, read: Callable[[str], str | None]) -> None:
        self._folder, self._read = posixpath.dirname(path), read
        own = conformed(without_empty(yaml_text.parse(text, path) or {}), path, _File)
        self._templates = own.stages
        self._variables = self._loaded([PARAMETERS, *own.vars] if "${" in text else [])
        self.metrics = self._filled_paths(own.metrics, self._variables)
        self.stages: dict[str, Declared] = {}
        self._unlisted: set[str] = set()  # groups whose members are not known
        for name, stage in own.stages.items():
            try:
                members = dict(self._members(name, stage))
            except LookupError:
                self._unlisted.add(name)
            else:
                self.stages |= {n: self._declared(stage, more) for n, more in members.items()}

    def stage(self, name: str) -> Declared | None:
        """Return what it declares of a lock's entry, or None if that was left behind."""
        group, _, item = name.partition("@")
        if group in self._unlisted:
            return self._declared(self._templates[group], {"item": item, "key": item})
        return self.stages.get(name)

    def _loaded(self, sources: list[Any], wdir: str = "") -> dict[str, Any]:
        variables: dict[str, Any] = {}
        for source in sources:
            if isinstance(source, str):
                path = posixpath.join(self._folder, wdir, source.partition(":")[0])
                with suppress(InputError):
                    source = yaml_text.parse(self._read(posixpath.normpath(path)) or "", path)
            if isinstance(source, dict):
                variables = _merged(variables, source)
        return variables

    def _members(self, name: str, stage: _Stage) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield the name of each stage of a group, with its own variables."""
        if stage.foreach is not None:
            items = _resolved(stage.foreach, self._variables)
            if isinstance(items, list):
                is_plain = not any(isinstance(each, list | dict) for each in items)
                items = {_key(each) if is_plain else str(at): each for at, each in enumerate(items)}
            if not isinstance(items, dict):
                raise LookupError(name)
            for key, item in items.items():
                yield f"{name}@{_key(key)}", {"item": item, "key": _key(key)}
        elif stage.matrix is not None:
            axes = _resolved(stage.matrix, self._variables)
            if not (isinstance(axes, dict) and all(isinstance(own, list) for own in axes.values())):
                raise LookupError(name)
            if prod(map(len, axes.values())) > _MOST_MEMBERS:
                raise LookupError(name)
            for choice in product(*map(enumerate, axes.values())):
                pairs = list(zip(axes, choice, strict=True))
                parts = (_key(v) if isinstance(v, str) else f"{k}{at}" for k, (at, v) in pairs)
                key = "-".join(parts)
                yield f"{name}@{key}", {"item": {k: v for k, (_, v) in pairs}, "key": key}
        else:
            yield name, {}

    def _declared(self, group: _Stage, own: dict[str, Any]) -> Declared:
        stage, variables = group.do or group, self._variables | own
        wdir = _filled(stage.wdir, variables)
        if stage.vars or (wdir and self._variables):
            variables = _merged(self._loaded([PARAMETERS, *stage.vars], wdir), variables)
        every = [*stage.outs, *stage.metrics, *stage.plots]
        listed = (every, stage.metrics, _flagged(every, "persist", "true"))
        outputs, metrics, kept = (self._filled_paths(own, variables) for own in listed)
        is_uncached = bool(_flagged(stage.outs, "cache", "false"))
        is_frozen = _filled(str(stage.frozen), variables).lower() == "true"
        return Declared(wdir, outputs, metrics, kept, is_uncached, is_frozen)

    @staticmethod
    def _filled_paths(listed: _Paths, variables: Mapping[str, Any]) -> tuple[str, ...]:
        paths = (path for each in listed for path in ([each] if isinstance(each, str) else each))
        return tuple(_filled(path, variables) for path in paths)


def _flagged(listed: _Paths, flag: str, value: str) -> _Paths:
    return [
        path
        for each in listed
        for path, how in (each.items() if isinstance(each, dict) else ())
        if isinstance(how, dict) and str(how.get(flag)).lower() == value
    ]


def is_filled(template: str) -> bool:
    return _VARIABLE.search(template) is None


def fits(template: str, path: str) -> bool:
    """
    >>> fits("s_${item.d}.json", "s_a.json"), fits("s_${item.d}.json", "m_a.bin")
    (True, False)
    """
    parts = _VARIABLE.split(posixpath.normpath(template))[::2]
    return fnmatchcase(posixpath.normpath(path), "*".join(map(escape, parts)))


def _merged(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    both = {k for k in first.keys() & second if type(first[k]) is type(second[k]) is dict}
    return first | second | {key: _merged(first[key], second[key]) for key in both}


def _key(value: Any) -> str:
    """Spell a scalar as DVC does, which has read it as a number or a truth value first."""
    if isinstance(value, yaml_text.Quoted):
        return value
    if str(value).lower() in ("true", "false"):
        return str(value).lower()
    number = yaml_text.as_number(str(value))
    return str(yaml_text.typed(value) if number is None else number)


def _value_of(expression: str, variables: Mapping[str, Any]) -> Any:
    value: Any = variables
    for key in re.findall(r"[^.\[\]]+", expression):
        if isinstance(value, list) and key.isdecimal():
            value = value[int(key)]
        elif isinstance(value, Mapping):
            value = value[key]
        else:
            raise LookupError(expression)
    return value


def _filled(template: str, variables: Mapping[str, Any]) -> str:
    def text(found: re.Match[str]) -> str:
        try:
            return _key(_value_of(found[1], variables))
        except LookupError:
            return found[0]

    return _VARIABLE.sub(text, template)


def _resolved(value: Any, variables: Mapping[str, Any]) -> Any:
    """Fill in every variable, or raise LookupError."""
    if isinstance(value, list):
        return [_resolved(each, variables) for each in value]
    if isinstance(value, dict):
        return {_resolved_text(k, variables): _resolved(own, variables) for k, own in value.items()}
    if found := _VARIABLE.fullmatch(value):
        return _value_of(found[1], variables)
    return _resolved_text(value, variables)


def _resolved_text(text: str, variables: Mapping[str, Any]) -> str:
    if is_filled(text):
        return text
    if not is_filled(filled := _filled(text, variables)):
        raise LookupError(text)
    return filled
