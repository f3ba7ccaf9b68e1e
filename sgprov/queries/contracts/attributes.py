"""Check the attributes of some owners: the instances of a node, or their links."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.model.statements import BOOLEAN
from sgprov.model.values import as_boolean, as_instant, as_number, declared_type, to_python
from sgprov.queries.contracts.rules import AttributeRule, Demands
from sgprov.queries.selectors.fields import python_values, value_key
from sgprov.queries.snapshot.instances import counts
from sgprov.queries.snapshot.series import Series

Bearer: TypeAlias = tuple[int, ...]  # a member, or the two ends of a link
Values: TypeAlias = list[tuple[Bearer, Series]]


class Breach(NamedTuple):
    """One way to break a rule. `how` finishes a sentence about the owner, for one of the runs."""

    owner: Bearer
    runs: RunSet
    how: Callable[[int], str]


def saying(text: str) -> Callable[[int], str]:
    return lambda run: text


def check_demands(
    demands: Demands,
    owners: Mapping[Bearer, RunSet],
    values_of: Callable[[str], Values],
    spare_first: bool,
) -> Iterator[tuple[str, list[Breach]]]:
    """Yield the end of each rule's sentence, with its faults."""
    for rule in demands.attributes:
        values = values_of(rule.name)
        if rule.required:
            yield f"has {rule.name}", missing(owners, values, rule.name)
        if rule.unique:
            scope = "in its run" if rule.unique == "run" else "over all runs"
            yield f"has a {rule.name} that is unique {scope}", repeated(values, rule, spare_first)
        if rule.least is not None or rule.most is not None:
            ends = [
                f"{sign} {end}"
                for sign, end in ((">=", rule.least), ("<=", rule.most))
                if end is not None
            ]
            yield f"has {rule.name} {' and '.join(ends)}", outside(values, rule, _in_range)
        if rule.values is not None:
            listed = ", ".join(map(repr, rule.values))
            yield f"has {rule.name} in [{listed}]", outside(values, rule, in_set)
    for exactly, names in demands.choices:
        holders = [_holders(values_of(name)) for name in names]
        faults = [
            Breach(owner, runs, saying(f"has {count or 'none'} of them"))
            for owner, own in owners.items()
            for count, runs in counts([each[owner] for each in holders], own).items()
            if count == 0 or (exactly and count > 1)
        ]
        yield f"has {'exactly' if exactly else 'at least'} one of {', '.join(names)}", faults


def _holders(values: Values) -> dict[Bearer, RunSet]:
    held: dict[Bearer, RunSet] = defaultdict(lambda: NO_RUNS)
    for owner, series in values:
        held[owner] |= series.runs
    return held


def missing(owners: Mapping[Bearer, RunSet], values: Values, name: str) -> list[Breach]:
    held = _holders(values)
    return [
        Breach(owner, runs - held[owner], saying(f"has no {name}"))
        for owner, runs in owners.items()
    ]


def _showing(name: str, series: Series, ending: str = "") -> Callable[[int], str]:
    return lambda run: f"has {name} = {series.only(RunSet([run])).texts[0][:80]!r}{ending}"


def repeated(values: Values, rule: AttributeRule, spare_first: bool) -> list[Breach]:
    """With `spare_first`, the run that had a value first is not blamed for later ones."""
    if rule.unique == "run" and len({owner for owner, _ in values}) < 2:
        return []
    uses: dict[Any, dict[tuple[int, Bearer], int]] = defaultdict(dict)
    for index, (owner, series) in enumerate(values):
        for run, value in zip(series.runs, python_values(series), strict=True):
            uses[rule.unique == "run" and run, value_key(value)][run, owner] = index
    numbers = defaultdict(list)
    for places in uses.values():
        for run, owner in sorted(places)[spare_first:] if len(places) > 1 else ():
            numbers[places[run, owner]].append(run)
    return [
        Breach(
            values[i][0], RunSet(runs), _showing(rule.name, values[i][1], ", and so does another")
        )
        for i, runs in numbers.items()
    ]


def outside(
    values: Values,
    rule: AttributeRule,
    allowed: Callable[[AttributeRule, str, str], bool],
) -> list[Breach]:
    def fault(owner: Bearer, series: Series) -> Breach:
        runs = series.where(lambda text: not allowed(rule, text, series.form))
        return Breach(owner, runs, _showing(rule.name, series))

    return [fault(*pair) for pair in values]


def _in_range(rule: AttributeRule, text: str, form: str) -> bool:
    for end, sign in ((rule.least, 1), (rule.most, -1)):
        if end is not None:
            read = as_instant if isinstance(end, str) else as_number
            own, limit = read(text), read(str(end).replace("inf", "INF"))
            if own is None or limit is None or (own < limit if sign > 0 else own > limit):
                return False
    return True


def in_set(rule: AttributeRule, text: str, form: str) -> bool:
    def equals(value: Any) -> bool:
        if isinstance(value, bool):
            return (declared_type(form) == BOOLEAN or text.isalpha()) and as_boolean(text) == value
        if isinstance(value, str):
            return value in (text, to_python(text, form))
        return (number := as_number(text)) is not None and number == as_number(repr(value))

    return any(map(equals, rule.values or ()))


def blamed(faults: list[Breach]) -> RunSet:
    return union(fault.runs for fault in faults)
