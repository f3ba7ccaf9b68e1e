"""Find what two sets of runs hold in different shares: nodes, edges, values and ranges."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

from sgprov.compress.runset import NO_RUNS, RunSet, count_shared, union
from sgprov.model.parts import UNNAMED
from sgprov.model.statements import NUMBER
from sgprov.model.tokens import starred
from sgprov.model.values import Scalar, as_number, plain_spelling, to_python
from sgprov.model.vocabulary import DEPENDENCIES, ENTITY
from sgprov.queries.compare.renamed import is_moved
from sgprov.queries.results import Difference
from sgprov.queries.selectors.fields import durations
from sgprov.queries.selectors.nodes import glob
from sgprov.queries.snapshot import lookup
from sgprov.queries.snapshot.causes import PARAMETER, is_bookkeeping
from sgprov.queries.snapshot.graph import EdgeKey, SummaryGraph
from sgprov.queries.snapshot.instances import counts
from sgprov.queries.snapshot.series import RUN, Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import CONTENT_NAME, PLAN_NAME, Fact, supernode_of

_FEW_VALUES = 12  # a field with more lists only the values of 3 runs or more with a _NOTABLE gap
_NOTABLE = 0.05
_UNNAMED, _VALUE = re.compile(rf"(.+)/{UNNAMED}(?:_\d+)?"), "prov:value"
_OF_A_FILE = {"file": Fact.FILE, "content": Fact.CONTENT}


class Finding(NamedTuple):
    """`held` is its number of runs on each side. `runs` works out which they are."""

    element: str
    name: str
    supernode: int
    held: tuple[int, ...]
    runs: Callable[[], RunSet]
    field: str | None = None
    value: Scalar = None
    instance: str | None = None
    cause: str | None = None


class Comparison:
    def __init__(
        self,
        snapshot: Snapshot,
        sides: tuple[RunSet, RunSet],
        ignore: Sequence[str],
        generated: bool,
    ) -> None:
        self.snapshot = snapshot
        self.sides = sides
        self.both = sides[0] | sides[1]
        self.sizes = len(sides[0]), len(sides[1])
        self.generated = generated
        self._twins_of: dict[int, set[int]] = {}
        self._ignored = [test for text in ignore for test in (text.__eq__, glob(text))]

    @cached_property
    def graph(self) -> SummaryGraph:
        return self.snapshot.graph

    def row(self, finding: Finding) -> Difference:
        a, b = (held / size for held, size in zip(finding.held, self.sizes, strict=True))
        details = (finding.field, finding.value, finding.cause, finding.instance)
        return Difference(finding.element, finding.name, a, b, (), False, (), *details)

    def gap(self, held: tuple[int, ...]) -> float:
        first, second = self.sizes
        return abs(held[0] * second - held[1] * first) / (first * second)

    def _ignores(self, *names: str) -> bool:
        return any(test(name) for test in self._ignored for name in names)

    def ignores_field(self, node: str, attribute: str) -> bool:
        bare = attribute.rpartition(":")[2]
        return self._ignores(f"{node}@{attribute}", f"{node}@{bare}", attribute, bare, "@" + bare)

    def findings(self) -> Iterator[Finding]:
        """Yield whatever has a gap. A content node only repeats its file's `@content`.

        Nodes and edges that only have another name in the other runs are left out.
        """
        graph, kept, twins = self.graph, set(), self._twins_of
        for number, name in graph.names.items():
            if self._ignores(name) or (name.startswith(CONTENT_NAME) and not self.generated):
                continue
            if family := self._unnamed.get(number):
                yield from self._of_unnamed(family) if number == family[0] else ()
                continue
            kept.add(number)
            present = union(graph.members_of[number].values()) & self.both
            twins[number] = self._twins(number) if present != self.both else set()
            if not self._is_only_renamed(number, twins[number]):
                yield from self._of_set("node", name, number, present)
            yield from self._of_values(number, present) if present else ()
        for key, runs in graph.superedges.items():
            name = graph.edge_name(key)
            if (
                key[1] in DEPENDENCIES
                and {key[0], key[2]} <= kept
                and not self._ignores(name, key[1])
                and not self._is_same_edge(key)
            ):
                yield from self._of_set("edge", name, key[0], runs & self.both)

    @cached_property
    def _unnamed(self) -> dict[int, list[int]]:
        """The values of one step that have only places, where both sides have some."""
        graph, families = self.graph, defaultdict(list)
        for number, name in graph.names.items():
            found = _UNNAMED.fullmatch(name) if not self._ignores(name) else None
            if found and self.snapshot.columns.fact_columns(number, Fact.LOCAL):
                families[found[1]].append(number)
        unnamed: dict[int, list[int]] = {}
        for family in (own for own in families.values() if len(own) > 1):
            present = union(runs for n in family for runs in graph.members_of[n].values())
            if all(present & side for side in self.sides):
                unnamed |= dict.fromkeys(family, family)
        return unnamed

    def _of_unnamed(self, family: list[int]) -> Iterator[Finding]:
        """Compare them as a set. A value is reported at a place that it has."""
        names, values = self.graph.names, self.snapshot.columns.values
        held = [(n, each.only(self.both)) for n in family for each in values(n, _VALUE)]
        runs_by_value: dict[tuple[str, str], list[tuple[int, RunSet]]] = defaultdict(list)
        for number, series in held:
            for text, runs in series.groups.items() if series.texts else ():
                runs_by_value[text, series.form].append((number, runs))
        for (text, form), places in runs_by_value.items():
            number, runs = places[0][0], union(own for _, own in places)
            field = f"{names[number]}@{_VALUE}"
            found = self._of_set("value", f"{field} = {spelled(text)}", number, runs)
            for finding in found if not self.ignores_field(names[number], _VALUE) else ():
                cause = PARAMETER if self.sizes == (1, 1) else None
                yield finding._replace(field=field, value=to_python(text, form), cause=cause)

    def _of_set(self, element: str, name: str, number: int, runs: RunSet) -> Iterator[Finding]:
        held = tuple(count_shared(runs, side) for side in self.sides)
        if self.gap(held):
            yield Finding(element, name, number, held, lambda: runs)

    def _of_values(self, number: int, present: RunSet) -> Iterator[Finding]:
        name = self.graph.names[number]
        for attribute, series in self._attributes(number, present):
            is_noise = is_bookkeeping(attribute) and not self.generated and attribute != "duration"
            if not (is_noise or self.ignores_field(name, attribute)):
                field = f"{name}@{attribute}"
                found = self._of_field(field, number, series, attribute == "content")
                yield from (each for each in found if not self._only_moved(attribute, each))

    def _only_moved(self, attribute: str, finding: Finding) -> bool:
        """A file is named after its readers, so runs that all have it may differ in where."""
        if attribute not in _OF_A_FILE:
            twins = self._twins_of.get(finding.supernode, ()) if finding.value is not None else ()
            held = (
                runs
                for twin in twins
                for series in self.snapshot.columns.values(twin, attribute)
                for text, runs in series.groups.items()
                if to_python(text, series.form) == finding.value
            )
            return bool(twins) and self.both <= union([finding.runs(), *held])
        if not isinstance(finding.value, str):
            return False
        return bool(self._other_homes(finding.supernode, _OF_A_FILE[attribute], finding.value))

    def _other_homes(self, number: int, fact: Fact, text: str) -> set[int]:
        """Return where else a file of a supernode is, if every run has it."""
        if self.graph.kinds[number] != ENTITY:
            return set()
        anywhere = lookup.by_fact(self.snapshot, fact, text)
        elsewhere = {supernode_of(member) for member in anywhere} - {number}
        homes = {other for other in elsewhere if is_moved(self.graph, number, other)}
        return homes if self.both <= union(anywhere.values()) else set()

    def _twins(self, number: int) -> set[int]:
        """Return the supernodes that have all of one's files in the runs that lack it."""
        twins: set[int] = set()
        for fact in _OF_A_FILE.values():
            for series in self.snapshot.columns.facts(number, fact):
                for text in series.only(self.both).distinct:
                    if not (homes := self._other_homes(number, fact, text)):
                        return set()
                    twins |= homes
        return twins

    def _is_only_renamed(self, number: int, twins: set[int]) -> bool:
        return bool(twins)

    def _is_same_edge(self, key: EdgeKey) -> bool:
        twins = self._twins_of
        source, relation, target = key
        keys = [(each, relation, target) for each in twins.get(source, ())]
        keys += [(source, relation, each) for each in twins.get(target, ())]
        edges = self.graph.superedges
        return bool(keys) and self.both <= union(edges.get(each, NO_RUNS) for each in [key, *keys])

    def _attributes(self, number: int, present: RunSet) -> Iterator[tuple[str, list[Series]]]:
        columns, members = self.snapshot.columns, self.snapshot.graph.members_of[number]
        yield "file", columns.facts(number, Fact.FILE)
        pairs = columns.paired(number)
        names = (columns.attributes(number).keys() - pairs.plain) | pairs.series.keys()
        yield from ((name, columns.values(number, name)) for name in sorted(names))
        yield "content", columns.facts(number, Fact.CONTENT)
        widths = counts(members.values(), present) if len(members) > 1 else {}
        is_plan = self.snapshot.graph.names[number].startswith(PLAN_NAME)
        if max(widths, default=0) > 1 and not is_plan:
            yield (
                "count",
                [Series.of_groups(RUN, NUMBER, {str(n): own for n, own in widths.items()})],
            )
        yield "duration", durations(self.snapshot, number)
        if self.generated:
            yield "id", columns.identifiers(number)
            yield from ((fact, columns.facts(number, fact)) for fact in (Fact.START, Fact.END))

    def _of_field(
        self, field: str, number: int, whole: list[Series], as_is: bool
    ) -> Iterator[Finding]:
        series = [own for each in whole if (own := each.only(self.both)).texts]
        if not (as_is or self.generated):
            series = list(map(_without_tokens, series))
        series = _spelled_alike(series)
        by_side = [[each.only(side) for each in series] for side in self.sides]
        tallies = [_tally(own) for own in by_side]
        forms = {text: each.form for each in series for text in each.distinct}
        many = len(forms) > _FEW_VALUES

        def runs_where(holds: Callable[[str], bool]) -> Callable[[], RunSet]:
            return lambda: union(each.where(holds) for each in series)

        numeric = all(_number(text) is not None for text in forms)
        # Among the measurements of a scattered step, that one value recurs is chance.
        for text, form in () if many and numeric and len(series) > 1 else forms.items():
            held = (tallies[0][text], tallies[1][text])
            if (gap := self.gap(held)) and not (many and (gap < _NOTABLE or max(held) < 3)):
                name, value = f"{field} = {spelled(text)}", to_python(text, form)
                yield Finding("value", name, number, held, runs_where(text.__eq__), field, value)
        if len(forms) > 2 and numeric:
            numbers = {text: _number(text) or 0 for text in forms}
            peaks = [_peaks(own, t, numbers) for own, t in zip(by_side, tallies, strict=True)]
            text, held = _widest_cut(peaks, numbers)
            if self.gap(held):
                above = runs_where(lambda other: numbers[other] > numbers[text])
                yield Finding("value", f"{field} > {text}", number, held, above, field)


_number = lru_cache(maxsize=4096)(as_number)


def without_tokens(text: str) -> str | None:
    """Star what an engine mints anew in every run, and drop a value that is nothing else."""
    if (plain := starred(text)) == text or _number(text) is not None:
        return text
    return None if re.fullmatch(r"[\w:#]*\*/?", plain) else plain


def _without_tokens(series: Series) -> Series:
    changed = {text: own for text in series.distinct if (own := without_tokens(text)) != text}
    return series.mapped(lambda text: changed.get(text, text), series.form) if changed else series


def _spelled_alike(series: list[Series]) -> list[Series]:
    """Where one value has several spellings, such as 5 and 5.0, take the shortest."""
    meanings = {(t, s.form): plain_spelling(t, s.form) for s in series for t in s.distinct}
    shortest: dict[str, str] = {}
    for text, form in sorted(meanings, key=lambda key: (len(key[0]), key[0].swapcase())):
        shortest.setdefault(meanings[text, form], text)
    if all(shortest[meaning] == text for (text, _), meaning in meanings.items()):
        return series
    return [s.mapped(lambda t, form=s.form: shortest[meanings[t, form]], s.form) for s in series]  # type: ignore[misc]


def spelled(text: str) -> str:
    """Write a value as a condition would have it."""
    if re.fullmatch(r"""[^\s()"'<>=][^\s()]*""", text):
        return text
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _tally(series: list[Series]) -> Counter[str]:
    if len(series) == 1:
        return Counter(series[0].texts)
    return Counter(text for _, text in {pair for each in series for pair in each.pairs()})


def _peaks(
    series: list[Series], tally: Counter[str], numbers: dict[str, int | Decimal]
) -> Counter[str]:
    """Count runs by their greatest value, for a run is above a cut if any instance is."""
    if len(series) == 1:
        return tally
    pairs = sorted((pair for each in series for pair in each.pairs()), key=lambda p: numbers[p[1]])
    return Counter(dict(pairs).values())


def _widest_cut(
    peaks: list[Counter[str]], numbers: dict[str, int | Decimal]
) -> tuple[str, tuple[int, int]]:
    """Return the Kolmogorov-Smirnov cut of two distributions, and the runs above it."""
    totals = first, second = peaks[0].total(), peaks[1].total()
    widest, best = 0, ("", (0, 0))
    order = sorted(numbers, key=numbers.__getitem__)
    for text, following in pairwise(order):
        first, second = first - peaks[0][text], second - peaks[1][text]
        distance = abs(first * totals[1] - second * totals[0])
        if distance > widest and numbers[following] != numbers[text]:
            widest, best = distance, (text, (first, second))
    return best
