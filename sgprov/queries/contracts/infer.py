"""Infer a contract from the runs: what they obey, less the accidents of the runs so far.

A count that varies gets no upper bound. Times, numbers, labels and file names get no range or set,
because the next good run may bring a new one.
"""

from __future__ import annotations

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from sgprov.compress.runset import RunSet, union
from sgprov.errors import QueryError
from sgprov.model.values import as_instant, as_number
from sgprov.model.vocabulary import DEPENDENCIES, HAD_PLAN
from sgprov.queries.contracts.attributes import (
    Fault,
    Owner,
    Values,
    blamed,
    in_set,
    missing,
    outside,
    repeated,
)
from sgprov.queries.contracts.check import Checker, degree_faults, degrees
from sgprov.queries.contracts.rules import AttributeRule, Bounds, EdgeRule
from sgprov.queries.results import Graph, Schema
from sgprov.queries.snapshot.graph import EdgeKey
from sgprov.queries.snapshot.instances import Instances, counts, within
from sgprov.queries.snapshot.series import RUN
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.naming.tokens import has_token
from sgprov.summarize.terms import CONTENT_NAME, PLAN_NAME

_EVIDENCE = 20  # runs that it takes to believe in a set of values, or in uniqueness
_MOST_VALUES = 6
_RELATIONS = DEPENDENCIES | {"wasAssociatedWith", "wasAttributedTo", HAD_PLAN}


def infer(snapshot: Snapshot, runs: RunSet, min_support: float) -> Schema:
    if not 0.5 < min_support <= 1:
        raise QueryError(f"the least support must be above 0.5 and at most 1, not {min_support}")
    if not runs:
        raise QueryError("no run is selected, so there is nothing to infer a contract from")
    return _Inference(snapshot, runs, min_support).schema()


def _string(text: str) -> str:
    plain = re.sub("[\ud800-\udfff]", "\ufffd", text)
    escaped = json.dumps(plain, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in escaped)


def _key(text: str) -> str:
    return text if re.fullmatch(r"[\w-]+", text, re.ASCII) else _string(text)


def _limits(bounds: Bounds) -> str:
    ends = [f"min = {bounds.least}"] * bool(bounds.least)
    return ", ".join(ends + [f"max = {bounds.most}"] * (bounds.most is not None))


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
        support = self._support(self.checker.cycles(), self.runs)
        lines.append(f"acyclic = true{support}" if support else "acyclic = false")
        for number in sorted(self.instances, key=self.graph.names.__getitem__):
            if rules := list(self._rules(number)):
                lines += ["", f"[nodes.{_key(self.graph.names[number])}]", *rules]
        members = {member: runs for own in self.instances.values() for member, runs in own.items()}
        picture = Graph(
            self.graph.as_nodes(members),
            self.graph.as_edges(self.edges),
            self.runs,
            _flow=self.graph.flow,
        )
        return Schema("\n".join([*lines, ""]), picture, self.captions)

    def _support(self, faults: list[Fault], among: RunSet) -> str:
        """Return a rule's comment, or nothing if too few runs obey it."""
        obeying = len(among - blamed(faults))
        enough = obeying / len(among) >= self.min_support
        return f"  # {obeying:,} of {len(among):,}" if enough else ""

    def _tightest(self, splits: dict[int, dict[int, RunSet]], among: RunSet) -> tuple[Bounds, str]:
        tally: Counter[int] = Counter()
        for split in splits.values():
            tally.update({count: len(runs) for count, runs in split.items()})
        usual = min(tally, key=lambda count: (-tally[count], count))
        for bounds in (Bounds(usual, usual), Bounds(1), Bounds(0, 1)):
            if support := self._support(degree_faults(splits, bounds), among):
                return bounds, support
        return Bounds(), ""

    def _rules(self, number: int) -> Iterator[str]:
        name, instances = self.graph.names[number], self.instances[number]
        present = union(instances.values())
        bounds, support = self._tightest({RUN: counts(instances.values(), self.runs)}, self.runs)
        self.captions[name] = _cardinality(bounds)
        if support:
            exact = bounds.least == bounds.most
            yield f"count = {bounds.least if exact else f'{{ {_limits(bounds)} }}'}{support}"
        if bounds.most == 0:
            return
        for attribute in sorted(self.snapshot.columns.attributes(number)):
            yield from self._attribute(number, attribute, present)
        if edges := list(self._edges(number, present)):
            yield from ("edges = [", *edges, "]")

    def _attribute(self, number: int, name: str, present: RunSet) -> Iterator[str]:
        instances, columns = self.instances[number], self.snapshot.columns
        owners: dict[Owner, RunSet] = {(member,): runs for member, runs in instances.items()}
        values = self.checker.node_values(instances, self.graph.names[number], name)
        faults = missing(owners, values, name)
        terms = ["required = true"] if self._support(faults, present) else []
        faults = faults if terms else []
        texts = (text for _, series in values for text in series.distinct)
        if (
            len(present) >= _EVIDENCE
            and name not in ("prov:label", "prov:type")
            and all(map(_is_word, texts))
        ):
            clashes = repeated(values, AttributeRule(name, unique="run"), False)
            several = union(
                own for count, own in counts(instances.values(), present).items() if count > 1
            )
            usual = () if columns.fact_columns(number, "file") else self._usual(values)
            strays = outside(values, AttributeRule(name, values=usual), in_set) if usual else []
            if terms and len(several) >= _EVIDENCE and self._support(faults + clashes, present):
                terms, faults = ["identifier = true"], faults + clashes
            elif usual and self._support(faults + strays, present):
                terms.append(f"values = [{', '.join(map(_string, usual))}]")
                faults += strays
        if terms:
            support = self._support(faults, present)
            yield f"attributes.{_key(name)} = {{ {', '.join(terms)} }}{support}"

    def _usual(self, values: Values) -> tuple[str, ...]:
        """Return the common values, if they are few. A rare one hints that there are more."""
        tally = Counter(text for _, series in values for text in series.texts)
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

    def _edge(
        self, instances: Instances, rule: EdgeRule, present: RunSet
    ) -> tuple[Bounds, list[str]]:
        bounds, support = self._tightest(
            degrees(instances, self.checker.links(instances, rule)), present
        )
        end = f"kind = {_string(rule.kind)}" if rule.kind else f"node = {_string(rule.node or '')}"
        way = ', direction = "in"' * (rule.direction == "in")
        line = f'  {{ relation = "{rule.relation}"{way}, {end}, {_limits(bounds)} }},{support}'
        return bounds, [line] if support else []


def _is_word(text: str) -> bool:
    return as_number(text) is None and as_instant(text) is None and not has_token(text)
