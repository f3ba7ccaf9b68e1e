"""Infer a contract from the runs: what they obey, less the accidents of the runs so far.

A count that varies gets no upper bound. Times, numbers, labels and file names get no range or set,
because the next good run may bring a new one.
"""

from __future__ import annotations

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.errors import QueryError
from sgprov.model.memory import no_collection
from sgprov.model.tokens import has_token
from sgprov.model.values import as_instant, as_number
from sgprov.model.vocabulary import DEPENDENCIES, HAD_PLAN
from sgprov.queries.contracts.check import MAKING, Checker, degrees
from sgprov.queries.contracts.degrees import Degrees, Spread
from sgprov.queries.contracts.rules import Bounds, EdgeRule
from sgprov.queries.results import Deferred, Graph, Schema
from sgprov.queries.selectors.fields import OVERRIDING
from sgprov.queries.snapshot.graph import EdgeKey
from sgprov.queries.snapshot.grouping import by_workflow
from sgprov.queries.snapshot.instances import Instances, counts, within
from sgprov.queries.snapshot.picks import Picked, Picks, by_place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks import structure
from sgprov.summarize.terms import CONTENT_NAME, PLAN_NAME, Fact

_EVIDENCE = 20  # runs that it takes to believe in a set of values, or in uniqueness
_MOST_VALUES = 6
_RELATIONS = DEPENDENCIES | {"wasAssociatedWith", "wasAttributedTo", HAD_PLAN}


def infer(snapshot: Snapshot, runs: RunSet, min_support: float) -> Schema:
    if not 0.5 < min_support <= 1:
        raise QueryError(f"the least support must be above 0.5 and at most 1, not {min_support}")
    if not runs:
        raise QueryError("no run is selected, so there is nothing to infer a contract from")
    with no_collection():
        return _Inference(snapshot.narrowed(runs), runs, min_support).schema()


def _string(text: str) -> str:
    plain = re.sub("[\ud800-\udfff]", "\ufffd", text)
    escaped = json.dumps(plain, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in escaped)


def _key(text: str) -> str:
    return text if re.fullmatch(r"[\w-]+", text, re.ASCII) else _string(text)


def _limits(bounds: Bounds) -> str:
    ends = [f"min = {bounds.least}"] if bounds.least else []
    return ", ".join(ends + ([f"max = {bounds.most}"] if bounds.most is not None else []))


def _cardinality(bounds: Bounds) -> str:
    if bounds.least == bounds.most:
        return str(bounds.least)
    return f"{bounds.least}..{'*' if bounds.most is None else bounds.most}"


class _Inference:
    def __init__(self, snapshot: Snapshot, runs: RunSet, min_support: float) -> None:
        self.snapshot = snapshot
        self.graph = graph = snapshot.graph
        self.runs = runs
        self.min_support = min_support
        self.checker = Checker(snapshot, runs)
        self.captions: dict[Any, str] = {}
        self.instances = {
            number: own
            for number, members in graph.members_of.items()
            if not graph.names[number].startswith((CONTENT_NAME, PLAN_NAME))
            if (own := within(members, runs))
        }
        self.edges = {
            key: kept
            for key, own in graph.superedges.items()
            if key[1] in _RELATIONS
            and {key[0], key[2]} <= self.instances.keys()
            and (kept := own & runs)
        }
        self.workflows = by_workflow(snapshot, runs)
        self.degrees, self.picks = Degrees(graph), Picks(snapshot, runs)
        self.around: dict[int, list[EdgeKey]] = defaultdict(list)
        for key in self.edges:
            for end in {key[0], key[2]}:
                self.around[end].append(key)

    def schema(self) -> Schema:
        lines = [
            f"# Inferred from {len(self.runs):,} runs. Each comment gives the rule's support:",
            "# the runs that obey it, of those that it applies to.",
            "",
        ]
        cyclic = structure.cycles(self.snapshot.outline.graph, MAKING, self.runs)
        support = self._support(RunSet(run for run, _ in cyclic), self.runs)
        lines.append(f"acyclic = true{support}" if support else "acyclic = false")
        scopes = {number: self._scope(number) for number in self.instances}
        heading: tuple[str, ...] = ()
        for number in sorted(scopes, key=lambda n: (scopes[n][0], self.graph.names[n])):
            workflows, among = scopes[number]
            if rules := list(self._rules(number, among)):
                listed = ", ".join(map(_string, workflows))
                if workflows != heading:
                    lines += ["", "", f"# {listed}: {len(among):,} runs"]
                lines += ["", f"[nodes.{_key(self.graph.names[number])}]"]
                lines += ([f"workflows = [{listed}]"] if workflows else []) + rules
                heading = workflows
        members = {member: runs for own in self.instances.values() for member, runs in own.items()}
        picture = Graph(
            self.graph.as_nodes(members),
            self.graph.as_edges(self.edges),
            self.runs,
            _flow=Deferred(partial(self.graph.flow, self.runs)),
        )
        return Schema("\n".join([*lines, ""]), picture, self.captions)

    def _scope(self, number: int) -> tuple[tuple[str, ...], RunSet]:
        """Return the workflows that have a node, unless all do, and their runs."""
        present = union(self.instances[number].values())
        own = {name or "": runs for name, runs in self.workflows.items() if runs & present}
        is_everywhere = len(own) == len(self.workflows)
        return () if is_everywhere else tuple(sorted(own)), union(own.values())

    def _support(self, breaking: RunSet, among: RunSet) -> str:
        """Return a rule's comment, or nothing if too few runs obey it."""
        obeying = len(among - breaking)
        enough = obeying / len(among) >= self.min_support
        return f"  # {obeying:,} of {len(among):,}" if enough else ""

    def _tightest(self, spread: Spread, among: RunSet) -> tuple[Bounds, str]:
        usual = min(spread.nodes, key=lambda count: (-spread.nodes[count], count))
        for bounds in (Bounds(usual, usual), Bounds(1), Bounds(0, 1)):
            breaking = union(runs for count, runs in spread.runs.items() if not bounds.hold(count))
            if support := self._support(breaking, among):
                return bounds, support
        return Bounds(), ""

    def _rules(self, number: int, among: RunSet) -> Iterator[str]:
        name, instances = self.graph.names[number], self.instances[number]
        present = union(instances.values())
        widths = counts(instances.values(), among)
        bounds, support = self._tightest(Spread.of([(widths, 1)]), among)
        self.captions[name] = _cardinality(bounds)
        if support:
            exact = bounds.least == bounds.most
            yield f"count = {bounds.least if exact else f'{{ {_limits(bounds)} }}'}{support}"
        if bounds.most == 0:
            return
        for attribute in sorted(self.snapshot.columns.attributes(number)):
            yield from self._attribute(number, attribute, present, widths)
        if edges := list(self._edges(number, present)):
            yield from ("edges = [", *edges, "]")

    def _attribute(
        self, number: int, name: str, present: RunSet, widths: dict[int, RunSet]
    ) -> Iterator[str]:
        held = self._holders(number, name)
        faults = RunSet(run for width, own in widths.items() for run in own if held[run] < width)
        terms = ["required = true"] if self._support(faults, present) else []
        faults = faults if terms else NO_RUNS
        if len(present) >= _EVIDENCE and name not in ("prov:label", "prov:type"):
            words = self._words(number, name)
            several = union(own for count, own in widths.items() if count > 1)
            clashes = RunSet(run for (run, _), members in words.items() if len(members) > 1)
            is_file = self.snapshot.columns.fact_columns(number, Fact.FILE)
            usual = () if is_file else self._usual(words)
            strays = RunSet(run for run, text in words if text not in usual)
            is_key = words and terms and len(several) >= _EVIDENCE
            if is_key and self._support(faults | clashes, present):
                terms, faults = ["identifier = true"], faults | clashes
            elif usual and self._support(faults | strays, present):
                terms.append(f"values = [{', '.join(map(_string, usual))}]")
                faults |= strays
        if terms:
            support = self._support(faults, present)
            yield f"attributes.{_key(name)} = {{ {', '.join(terms)} }}{support}"

    def _as_checked(self, number: int, name: str) -> list[Picked] | None:
        """Return an attribute that `check` may take for something derived, as `check` sees it."""
        if name not in OVERRIDING:
            return None
        values = self.checker.node_values(self.instances[number], self.graph.names[number], name)
        return [
            Picked(s.form, list(s.runs), [s.member] * len(s.texts), list(s.texts))
            for _, s in values
        ]

    def _holders(self, number: int, name: str) -> Counter[int]:
        """Count for each run the nodes that have an attribute."""
        if (picked := self._as_checked(number, name)) is None:
            return self.picks.holders(number, name)
        return Counter(run for run, _ in by_place(picked))

    def _words(self, number: int, name: str) -> dict[tuple[int, str], set[int]]:
        """Return the members by run and value, if every value is a word."""
        if (picked := self._as_checked(number, name)) is None:
            if not all(map(_is_word, self.picks.sample(number, name))):
                return {}
            picked = self.picks.values(number, name)
        if not all(map(_is_word, {text for each in picked for text in each.texts})):
            return {}
        found = defaultdict(set)
        for each in picked:
            for run, member, text in zip(each.runs, each.members, each.texts, strict=True):
                found[run, text].add(member)
        return found

    def _usual(self, words: dict[tuple[int, str], set[int]]) -> tuple[str, ...]:
        """Return the common values, if they are few. A rare one hints that there are more."""
        tally: Counter[str] = Counter()
        for (_, text), members in words.items():
            tally[text] += len(members)
        least = max(_EVIDENCE / 4, (1 - self.min_support) * tally.total())
        usual = sorted(text for text, count in tally.items() if count > least)
        return (
            tuple(usual) if len(usual) <= _MOST_VALUES and all(len(t) <= 60 for t in usual) else ()
        )

    def _edges(self, number: int, present: RunSet) -> Iterator[str]:
        """Rules by neighbour; by kind where the neighbour varies; inwards where a step gathers."""
        names, instances = self.graph.names, self.instances[number]
        loose: dict[EdgeRule, None] = {}
        for source, relation, target in self.around[number]:
            if source == number:
                rule = EdgeRule(relation, node=names[target])
                bounds, line = self._edge(instances, rule, present)
                self.captions[names[source], relation, names[target]] = _cardinality(bounds)
                yield from line if bounds.least or bounds.most == 0 else ()
                if not bounds.least:
                    loose[EdgeRule(relation, kind=self.graph.kinds[target])] = None
            if target == number and relation in DEPENDENCIES:
                theirs = self.instances[source]
                outward = self._edge(
                    theirs, EdgeRule(relation, node=names[target]), union(theirs.values())
                )
                if outward[0].least != outward[0].most:
                    loose[EdgeRule(relation, "in", node=names[source])] = None
        for rule in loose:
            bounds, line = self._edge(instances, rule, present)
            yield from line if bounds.least else ()

    def _of_kind(self, kind: str | None) -> list[int]:
        return [number for number, own in self.graph.kinds.items() if own == kind]

    def _edge(
        self, instances: Instances, rule: EdgeRule, present: RunSet
    ) -> tuple[Bounds, list[str]]:
        graph = self.graph
        if rule.node in graph.aliases or rule.kind in graph.further_kinds:  # not whole supernodes
            splits = degrees(instances, self.checker.links(instances, rule)).values()
            spread = Spread.of((split, 1) for split in splits)
        else:
            others = [graph.ids[rule.node]] if rule.node else self._of_kind(rule.kind)
            spread = self.degrees.spread(instances, rule.relation, rule.direction, others)
        bounds, support = self._tightest(spread, present)
        end = f"kind = {_string(rule.kind)}" if rule.kind else f"node = {_string(rule.node or '')}"
        way = ', direction = "in"' if rule.direction == "in" else ""
        line = f'  {{ relation = "{rule.relation}"{way}, {end}, {_limits(bounds)} }},{support}'
        return bounds, [line] if support else []


def _is_word(text: str) -> bool:
    return as_number(text) is None and as_instant(text) is None and not has_token(text)
