"""Why a version was made again: how the making of it differed from that of the one before."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

from sgprov.model.kinds import GapKind
from sgprov.model.parts import REASON, UNNAMED
from sgprov.model.tokens import starred
from sgprov.model.values import Scalar, plain_spelling, to_python
from sgprov.queries.files.ingredients import Reader
from sgprov.queries.results import Cause
from sgprov.queries.snapshot.causes import CODE, CONTAINER, ENVIRONMENT, INPUT, PARAMETER, cause_in
from sgprov.queries.snapshot.graph import UP, Follow
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.history.versions import Version, Versions
from sgprov.summarize.terms import Fact, supernode_of

_PLACED = re.compile(rf"(.+/{UNNAMED})_\d+")
_WORD = re.compile(r"[^\s\"'=,()]+")
_FACET = re.compile(r"^.*\bfacets\.|(?<=sql)\.query\Z")
_OF_THE_RUN = ("sg:code.commit", "sg:code.dirty")  # as `sgprov.record` tells of the code
_COMMAND = "command"
_NO_SOURCE_TEXT = (_COMMAND, "sql", "commit", "dirty")
_PLANS = Follow(frozenset({"hadPlan"}), as_recorded=True)

_Values = dict[str, Scalar]  # by their plain spellings


@dataclass(slots=True)
class _Recipe:
    """`settings` are by their cause and name. It `is_sketchy` if only a log tells of it."""

    step: str | None
    inputs: dict[str, list[Version]] = field(default_factory=lambda: defaultdict(list))
    settings: dict[tuple[str, str], _Values] = field(default_factory=lambda: defaultdict(dict))
    reason: str | None = None
    is_sketchy: bool = False
    lacks_inputs: bool = False


class Recipes:
    def __init__(self, snapshot: Snapshot, reader: Reader) -> None:
        self._columns, self._versions = snapshot.columns, snapshot.index(Versions)
        self._reader, self._records = reader, self._versions.records

    def causes(self, old: Version, new: Version) -> list[Cause]:
        assert old.maker is not None and new.maker is not None
        few = self._reader.differing(old.maker, new.maker) or (None, None)
        before, after = self._recipe(old, few[0]), self._recipe(new, few[1])
        inputs = list(self._of_inputs(before, after))
        is_known = not (before.is_sketchy or after.is_sketchy)
        changed = list(_of_settings(before, after)) if is_known else []
        if inputs and (CODE, CODE) in before.settings.keys() & after.settings.keys():
            changed = [each for each in changed if each.name != _COMMAND]  # it has their paths
        changed = [
            each
            for each in changed
            if each.name != _COMMAND or None not in (each.before, each.after)
        ]
        if before.step != after.step:
            changed.append(Cause(CODE, "step", before.step, after.step))
        found = [each for each in changed if not _only_repeats(each, changed + inputs)] + inputs
        if after.reason and not (found and is_known):
            found.append(Cause("reason", after.reason))
        return found

    def _recipe(self, version: Version, only: list[int] | None) -> _Recipe:
        recipe, step = _Recipe(self._versions.step_of(version)), version.maker
        assert step is not None
        ingredients = self._reader.ingredients(version, only=only)
        for each in (own for own in ingredients.versions if own.identity != version.identity):
            recipe.inputs[self._name(each)].append(each)
        for path in (each for each in ingredients.unknown if each != version.path):
            recipe.inputs.setdefault(path, [])
        for place in ingredients.values:
            name = self._versions.graph.name_of(place.member)
            name = found[1] if (found := _PLACED.fullmatch(name)) else name
            recipe.settings[PARAMETER, name] |= self._values(place, "prov:value")
        self._add_attributes(recipe, step)
        recipe.is_sketchy = self._versions.has_gap(step, GapKind.ONLY_LOG)
        recipe.is_sketchy |= self._versions.has_gap(version.first, GapKind.UNFINISHED)
        recipe.lacks_inputs = self._versions.has_gap(step, GapKind.NO_INPUTS)
        return recipe

    def _name(self, version: Version) -> str:
        """What a step writes to a new place in each run is compared by its name."""
        has_new_place = version.maker is not None and version.identity.project is None
        if has_new_place and len(self._versions.history(version.identity)) == 1:
            return version.path.rpartition("/")[2]
        return version.path

    def _values(self, place: Place, attribute: str) -> _Values:
        own = (each.only(place.runs) for each in self._records.attribute(place.member, attribute))
        return {plain_spelling(t, s.form): to_python(t, s.form) for s in own for t in s.texts}

    def _add_attributes(self, recipe: _Recipe, step: Place) -> None:
        for name in self._columns.attributes(supernode_of(step.member)):
            if (cause := cause_in(name, False, False)) and (values := self._values(step, name)):
                shown = name.rpartition(".")[2] if cause == PARAMETER else _FACET.sub("", name)
                recipe.settings[ENVIRONMENT if cause == CONTAINER else cause, shown] |= values
        if command := self._records.text(step, Fact.COMMAND):
            recipe.settings[CODE, _COMMAND] = {command: command}
        for arc in self._versions.graph.steps(_PLANS, UP).get(step.member, ()):
            for content in self._records.texts(Place(step.run, arc.other), Fact.CONTENT):
                recipe.settings[CODE, "plan"] |= {content: content} if step.run in arc.runs else {}
        for name in _OF_THE_RUN:
            for main, runs in self._versions.graph.workflows.items():
                if step.run in runs and (values := self._values(Place(step.run, main), name)):
                    recipe.settings[CODE, name.rpartition(".")[2]] |= values
        recipe.reason = next(iter(self._values(step, REASON)), None)

    def _of_inputs(self, before: _Recipe, after: _Recipe) -> Iterator[Cause]:
        for name in sorted(before.inputs.keys() | after.inputs.keys()):
            old, new = before.inputs.get(name), after.inputs.get(name)
            if (old is None and before.lacks_inputs) or (new is None and after.lacks_inputs):
                continue
            if old is None or new is None or _unmatched(old, new) or _unmatched(new, old):
                path = next((each.path for each in (*(new or ()), *(old or ()))), name)
                is_hashed = all(each.content for each in (*(old or ()), *(new or ())))
                yield Cause(
                    INPUT, path, _spelled(old, new, is_hashed), _spelled(new, old, is_hashed)
                )


def _unmatched(versions: list[Version], others: list[Version]) -> list[Version]:
    return [each for each in versions if not any(map(each.is_equal_to, others))]


def _spelled(
    versions: list[Version] | None, others: list[Version] | None, is_hashed: bool
) -> str | None:
    """Tell a version by its hash, or else by the run that wrote it."""
    if versions is None:
        return None
    for each in _unmatched(versions, others or []) or versions:
        if each.run is not None and not is_hashed:
            return f"run {each.run}"
        return each.content or each.stated or "unknown"
    return "unknown"


def _of_settings(before: _Recipe, after: _Recipe) -> Iterator[Cause]:
    """Values that have only places are compared as sets."""
    order = (PARAMETER, CODE, ENVIRONMENT)
    keys = before.settings.keys() | after.settings.keys()
    for cause, name in sorted(keys, key=lambda key: (order.index(key[0]), key[1])):
        old, new = before.settings.get((cause, name), {}), after.settings.get((cause, name), {})
        gone = [value for key, value in old.items() if key not in new]
        come = [value for key, value in new.items() if key not in old]
        if name.endswith(f"/{UNNAMED}"):
            yield from (Cause(cause, name, *pair) for pair in zip_longest(gone, come))
        elif gone or come:
            yield Cause(cause, name, _as_one(old), _as_one(new))


def _as_one(values: _Values) -> Scalar:
    """Return the only value, or the items of a list as one text."""
    return ", ".join(sorted(values)) if len(values) > 1 else next(iter(values.values()), None)


def _only_repeats(change: Cause, causes: list[Cause]) -> bool:
    """A command, or compiled SQL, spells out the code, the parameters and the paths."""
    if change.cause != CODE or change.name not in (_COMMAND, "sql"):
        return False
    others = [each for each in causes if each is not change]
    if any(each.cause == CODE and each.name not in _NO_SOURCE_TEXT for each in others):
        return True
    old, new = (set(_WORD.findall(str(own or ""))) for own in (change.before, change.after))
    told = " ".join(str(text) for each in others for text in (each.name, each.before, each.after))
    unexplained = _plain(old - new) ^ _plain(new - old)
    return unexplained <= _plain(_WORD.findall(told)) and bool(others or old != new)


def _plain(words: Iterable[str]) -> set[str]:
    """Leave out the folders of absolute paths, and what an engine mints anew in every run."""
    names = (word.rpartition("/")[2] if word.startswith("/") else word for word in words)
    return {starred(name.lower() if name in ("True", "False") else name) for name in names}
