"""What sets two runs apart: the causes first, and then what they changed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import compress, starmap
from typing import TypeAlias

from sgprov.compress.runset import NO_RUNS, RunSet, nth, rank, union
from sgprov.model.kinds import GapKind, Outcome, Reason
from sgprov.model.parts import CHANGED, REASON
from sgprov.model.statements import NUMBER
from sgprov.model.tokens import has_token
from sgprov.model.values import plain_spelling, to_python
from sgprov.model.vocabulary import ACTIVITY, ENTITY, INFERRED, inferred_by
from sgprov.queries.compare.differences import Comparison, Finding, spelled, without_tokens
from sgprov.queries.compare.pairing import Pairing
from sgprov.queries.compare.renamed import renamed_data
from sgprov.queries.results import Difference
from sgprov.queries.selectors.fields import durations, supernodes_of
from sgprov.queries.snapshot.causes import (
    CAUSES,
    CONTAINER,
    INPUT,
    PARAMETER,
    cause_in,
    is_bookkeeping,
)
from sgprov.queries.snapshot.graph import DOWN, GENERATION, UP, Follow
from sgprov.queries.snapshot.grouping import by_workflow
from sgprov.queries.snapshot.instances import united, within, without
from sgprov.queries.snapshot.pairs import paired
from sgprov.queries.snapshot.picks import Picked, PickedPlace, Picks
from sgprov.queries.snapshot.series import Series
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.traversal import beyond
from sgprov.summarize.facts import content_hash
from sgprov.summarize.terms import PLAN_NAME, Fact, supernode_of

SKETCHY = (GapKind.ONLY_LOG, GapKind.UNFINISHED)
_WITNESSES = 6  # other runs, nearest in number, from which to learn what is always new
_LEAST_WITNESSES = 2
_RESULTS = ("file", "content", "prov:value", "count", "outcome")  # these are never left out
_TIMES = ("prov:startTime", "prov:endTime")

_Values: TypeAlias = dict[str, tuple[str, str]]  # by meaning: a text and its form


class TwoRuns(Comparison):
    def __init__(
        self,
        snapshot: Snapshot,
        sides: tuple[RunSet, RunSet],
        ignore: Sequence[str],
        generated: bool,
    ) -> None:
        super().__init__(snapshot, sides, ignore, generated)
        self.graph = snapshot.outline.graph
        self._runs = [next(iter(side)) for side in sides]
        self._picks = Picks(snapshot, self.both)
        self._pairing = Pairing(snapshot, self._picks, self.both)

    @cached_property
    def sketchy(self) -> set[int]:
        """The sides that have steps of which only a log tells."""
        gaps = self.graph.gaps
        runs = union(runs for kind in SKETCHY for runs in gaps.get(kind, {}).values())
        return {place for place, side in enumerate(self.sides) if side & runs}

    def findings(self) -> Iterator[Finding]:
        """What a log does not tell is no difference. The engine's reasons stand in for it."""
        found = list(super().findings())
        if not self.sketchy:
            return iter(found)
        sides = defaultdict(set)
        for finding in found:
            sides[finding.field, finding.instance].add(finding.held)
        values = {f.supernode for f in found if (f.field or "").endswith("@prov:value")}
        later = self._runs.index(max(self._runs))

        def is_known(finding: Finding) -> bool:
            has, attribute = finding.held.index(1), (finding.field or "").rpartition("@")[2]
            is_told = attribute.rpartition(".")[2] == CHANGED and 1 - has in self.sketchy
            if attribute == REASON or is_told:
                return has == later or (is_told and len(sides[finding.field, finding.instance]) > 1)
            if attribute == "count" and self._picks.values(finding.supernode, "prov:value"):
                return False
            if 1 - has not in self.sketchy or attribute in ("file", "count", "outcome"):
                return True
            if finding.field is not None:
                return len(sides[finding.field, finding.instance]) > 1
            names = (self.graph.names[number] for number in values)
            return not any(finding.name == n or finding.name.endswith(f" {n}") for n in names)

        return filter(is_known, found)

    @cached_property
    def _renamed(self) -> dict[PickedPlace, int]:
        return renamed_data(self.graph, self._picks, self._runs)

    def _twins(self, number: int) -> set[int]:
        return {twin for (_, own), twin in self._renamed.items() if supernode_of(own) == number}

    def _is_only_renamed(self, number: int, twins: set[int]) -> bool:
        return bool(twins) and all(place in self._renamed for place in self._picks.places(number))

    def _without_renamed(self, picked: list[Picked]) -> list[Picked]:
        found = []
        for form, runs, members, texts in picked:
            kept = [place not in self._renamed for place in zip(runs, members, strict=True)]
            runs, members = list(compress(runs, kept)), list(compress(members, kept))
            found += [Picked(form, runs, members, list(compress(texts, kept)))] if runs else []
        return found

    @cached_property
    def _witnesses(self) -> Picks | None:
        own = next(
            r for r in by_workflow(self.snapshot, self.snapshot.runs).values() if r & self.both
        )
        others = own - self.both
        first = max(
            min(rank(others, max(self._runs)) - _WITNESSES // 2, len(others) - _WITNESSES), 0
        )
        near = RunSet(nth(others, i) for i in range(first, min(first + _WITNESSES, len(others))))
        return Picks(self.snapshot, near) if len(near) >= _LEAST_WITNESSES else None

    @cached_property
    def given(self) -> set[int]:
        """The supernodes with data that no step made."""
        graph = self.snapshot.outline.facing(DOWN).graph
        made = beyond(graph, within(graph.of_kind(ACTIVITY), self.both), DOWN)
        workflows = graph.workflows
        for maker, steps in graph.steps(GENERATION, DOWN).items():  # a failed one's outputs too
            for step in steps if maker not in workflows else ():
                made[step.other] = made.get(step.other, NO_RUNS) | step.runs
        data = without(within(graph.walked, self.both), made)
        return {number for number in supernodes_of(data) if graph.kinds[number] == ENTITY}

    def _cause(self, number: int, attribute: str) -> str | None:
        is_plan = self.graph.names[number].startswith(PLAN_NAME)
        return cause_in(attribute, number in self.given, is_plan)

    def _is_kept(self, number: int, attribute: str) -> bool:
        """Tell whether an attribute is compared even if it is new in every run."""
        if self.generated or attribute in _RESULTS or self._cause(number, attribute):
            return True
        return attribute == REASON and bool(self.sketchy)

    def _of_values(self, number: int, present: RunSet) -> Iterator[Finding]:
        name = self.graph.names[number]
        for attribute, picked in self._picked(number):
            picked = self._without_renamed(picked) if self._renamed else picked
            if not picked or self.ignores_field(name, attribute):
                continue
            cause = self._cause(number, attribute)
            texts = [text for each in picked for text in set(each.texts)] if cause else []
            if attribute == "path" and self._is_minted_place(number, picked):
                continue
            if self._is_kept(number, attribute) or not self._is_always_new(
                number, attribute, picked
            ):
                as_is = self.generated or attribute == "content" or cause == PARAMETER
                as_is |= attribute.rpartition(".")[2] == CHANGED or cause == CONTAINER
                as_is |= bool(texts) and all(map(content_hash, texts))  # of code, as a rule
                for finding in self._compared(number, attribute, picked, as_is):
                    yield finding._replace(cause=cause)

    def _is_minted_place(self, number: int, picked: list[Picked]) -> bool:
        """Tell whether an engine chose the folder of a result anew. Its name is compared."""
        is_result = not self.generated and number not in self.given
        return is_result and all(has_token(text) for each in picked for text in each.texts)

    def _picked(self, number: int) -> Iterator[tuple[str, list[Picked]]]:
        picks, columns = self._picks, self._picks.columns
        is_step = self.graph.kinds[number] == ACTIVITY
        is_scattered = is_step and len(picks.places(number)) > 2
        yield "file", picks.facts(number, Fact.FILE)
        with self.snapshot.state.decoding():
            pairs = paired(columns.about.get(number, ()), self.both)
        for name in sorted((columns.attributes(number).keys() - pairs.plain) | pairs.series.keys()):
            if name == "prov:label" and is_scattered and not self.generated:
                continue  # engines number the jobs of a step in the order in which they start
            if (name in _TIMES or is_bookkeeping(name)) and not self._is_kept(number, name):
                continue
            is_paired = name in pairs.series
            yield (
                name,
                self._of_series(pairs.series[name]) if is_paired else picks.values(number, name),
            )
        yield "content", picks.facts(number, Fact.CONTENT)
        encloses = not self.graph.workflows.keys().isdisjoint(self.graph.members_of[number])
        if is_step and not encloses and "outcome" not in columns.attributes(number):
            yield "outcome", list(_failures(picks.facts(number, Fact.OUTCOME)))
        members = self.graph.members_of[number]
        widths = {
            run: sum(starmap(self.graph.count, within(members, side).items()))
            for run, side in zip(self._runs, self.sides, strict=True)
        }
        for run, member in self._renamed:
            if supernode_of(member) == number:
                widths[run] -= 1
        if max(widths.values()) > 1 and not self.graph.names[number].startswith(PLAN_NAME):
            yield "count", [Picked(NUMBER, [run], [-1], [str(n)]) for run, n in widths.items() if n]
        if self.generated:
            yield "duration", self._of_series(durations(self.snapshot.narrowed(self.both), number))
            yield "id", picks.identifiers(number)
            yield from ((fact, picks.facts(number, fact)) for fact in (Fact.START, Fact.END))

    def _of_series(self, series: list[Series]) -> list[Picked]:
        kept = (each.only(self.both) for each in series)
        return [
            Picked(s.form, list(s.runs), [s.member] * len(s.texts), list(s.texts)) for s in kept
        ]

    def _is_always_new(self, number: int, attribute: str, picked: list[Picked]) -> bool:
        """A result counts as one, however it varies. So does a measure that a file holds."""
        texts = _by_run(picked)
        if len(texts) < 2 or len(set(texts.values())) < 2 or attribute.startswith("metrics."):
            return False
        if self._witnesses is None:
            return False
        others = _by_run(self._witnesses.values(number, attribute))
        distinct = {*texts.values(), *others.values()}
        return len(others) >= _LEAST_WITNESSES and len(distinct) == len(others) + 2

    def _compared(
        self, number: int, attribute: str, picked: list[Picked], as_is: bool
    ) -> Iterator[Finding]:
        """Compare counterparts with each other, and the rest with all nodes of the other run."""
        if _is_uniform(picked, self._runs):
            return
        field = f"{self.graph.names[number]}@{attribute}"
        by_place: dict[PickedPlace, _Values] = defaultdict(dict)
        overall: dict[int, _Values] = {run: {} for run in self._runs}
        for each in picked:
            shown = {text: text if as_is else without_tokens(text) for text in set(each.texts)}
            meanings = {
                text: (plain_spelling(own, each.form), (own, each.form))
                for text, own in shown.items()
                if own is not None
            }
            for place, text in each.by_place():
                if text in meanings:
                    meaning, value = meanings[text]
                    by_place[place][meaning] = overall[place[0]][meaning] = value

        def findings(
            sides: list[_Values], others: list[_Values], key: str | None
        ) -> Iterator[Finding]:
            for side in (0, 1):
                for meaning in sides[side].keys() - others[1 - side].keys():
                    text, form = sides[side][meaning]
                    name, held = f"{field} = {spelled(text)}", (1 - side, side)
                    runs, value = partial(RunSet, self.sides[side]), to_python(text, form)
                    yield Finding("value", name, number, held, runs, field, value, key)

        if (
            len(overall[self._runs[0]].keys() | overall[self._runs[1]].keys()) > 1
            and len(by_place) > 2
        ):
            for first, second, key in self._pairing.pairs(number) if attribute != "file" else ():
                pair = {place[0]: by_place.pop(place, {}) for place in (first, second)}
                sides = [pair[run] for run in self._runs]
                if sides[0].keys() != sides[1].keys():
                    yield from findings(sides, sides, key)
        rest: dict[int, _Values] = {run: {} for run in self._runs}
        for (run, _), values in by_place.items():
            rest[run] |= values
        yield from findings(
            [rest[run] for run in self._runs], [overall[run] for run in self._runs], None
        )


def _failures(outcomes: list[Picked]) -> Iterator[Picked]:
    """Whether a step ran or was cached is no difference in what it did."""
    for each in outcomes:
        failed = [text == Outcome.FAILED for text in each.texts]
        if any(failed):
            runs, members = list(compress(each.runs, failed)), list(compress(each.members, failed))
            yield Picked(each.form, runs, members, [Outcome.FAILED.value] * len(runs))


def _is_uniform(picked: list[Picked], runs: list[int]) -> bool:
    """Tell whether both runs have one value, and no other."""
    values = {(text, each.form) for each in picked for text in set(each.texts)}
    return len(values) == 1 and all(any(run in each.runs for each in picked) for run in runs)


def _by_run(picked: list[Picked]) -> dict[int, frozenset[str]]:
    texts: dict[int, set[str]] = defaultdict(set)
    for each in picked:
        for run in set(each.runs):
            texts[run].update(compress(each.texts, map(run.__eq__, each.runs)))
    return {run: frozenset(own) for run, own in texts.items()}


def _origins(comparison: TwoRuns, findings: list[Finding]) -> dict[int, tuple[str, ...]]:
    """Map each change with no change upstream of it to the last changes downstream of it."""
    outline, changed = comparison.snapshot.outline, {finding.supernode for finding in findings}

    def reached(numbers: set[int], side: str) -> set[int]:
        graph = outline.facing(side).graph
        start = within(united(*map(graph.members_of.__getitem__, numbers)), comparison.both)
        return set(supernodes_of(beyond(graph, start, side)))

    caused, last = reached(changed, DOWN), changed - reached(changed, UP)
    # An unchanged input that is handed to more or fewer steps is not where the change began.
    graph = outline.graph
    causes = graph.steps(Follow(), UP)
    altered = {f.supernode for f in findings if not (f.field or "").endswith("@count")}
    for number in changed - altered:
        steps = (step for member in graph.members_of[number] for step in causes.get(member, ()))
        if any(step.relation in (INFERRED, inferred_by(Reason.SAME_THING)) for step in steps):
            caused.add(number)
    return {
        number: tuple(sorted(graph.names[n] for n in last & reached({number}, DOWN)))
        for number in changed - caused
    }


def _only_for_absent_steps(comparison: TwoRuns, whole: set[int]) -> set[int]:
    """Return the inputs that one run lacks only because it lacks every step that reads them."""
    graph = comparison.snapshot.outline.facing(DOWN).graph
    effects, found = graph.steps(Follow(), DOWN), set()
    for number in whole & comparison.given:
        members, readers = list(within(graph.members_of[number], comparison.both)), set()
        seen = set(members)
        for member in members:
            for other in {
                s.other for s in effects.get(member, ()) if s.runs & comparison.both
            } - seen:
                seen.add(other)
                if graph.kind_of(other) != ACTIVITY:
                    members.append(other)
                elif other not in graph.workflows:
                    readers.add(supernode_of(other))
        if readers and readers <= whole:
            found.add(number)
    return found


def explained(comparison: TwoRuns, findings: list[Finding]) -> list[Difference]:
    """Put causes first, then the changes furthest upstream, and fold what only repeats a row."""
    origins, names = _origins(comparison, findings), comparison.graph.names
    whole = {finding.supernode for finding in findings if finding.element == "node"}
    is_explained = any(f.cause and f.supernode not in whole for f in findings)
    inputs = comparison.given - (
        _only_for_absent_steps(comparison, whole) if is_explained else set()
    )
    rows: dict[object, Difference] = {}
    folded: dict[object, list[str]] = defaultdict(list)
    for finding in sorted(
        findings, key=lambda f: (f.element != "node", f.supernode not in origins)
    ):
        number, cause = finding.supernode, finding.cause
        explains, key = origins.get(number, ()), (finding.name, finding.instance, finding.held)
        if finding.element == "node":
            key = (names[number], None, ())
            cause = INPUT if number in inputs and explains else None
        elif (
            number in whole and finding.element == "value" and not (explains and cause == PARAMETER)
        ):
            key = (names[number], None, ())  # the values of a node that one side lacks go with it
        elif cause is not None and finding.field is not None:  # it is handed from step to step
            key = (
                f"{_leaf(finding.field, cause)} {finding.value!r}",
                finding.instance,
                finding.held,
            )
        elif isinstance(finding.value, str):
            key = (f"{number} {finding.value}", finding.instance, finding.held)
        if key in rows:
            folded[key].append(finding.name)
        else:
            row = comparison.row(finding._replace(cause=cause))
            rows[key] = replace(row, origin=True, explains=explains) if explains else row
    rows |= {key: replace(rows[key], also=tuple(others)) for key, others in folded.items()}
    order = {cause: place for place, cause in enumerate(CAUSES)}
    return sorted(
        rows.values(), key=lambda row: (order.get(row.cause or "", len(order)), not row.origin)
    )


def _leaf(field: str, cause: str) -> str:
    """Return what the fields that hold one and the same cause have in common."""
    if cause == INPUT:
        return field.rpartition("@")[2]
    if cause != PARAMETER:
        return field
    return field.removesuffix("@prov:value").replace(".", "/").rpartition("/")[2]
