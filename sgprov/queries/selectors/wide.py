"""Conditions on wide runs, with no object for each of their nodes.

Each function raises `MembersNeededError` where only the plain way gives the answer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable

from sgprov.compress.runset import RunSet, union
from sgprov.model.kinds import GapKind, Outcome
from sgprov.model.statements import NUMBER, STRING, is_qualified_name
from sgprov.model.values import TIME_LEVELS
from sgprov.queries.selectors.fields import OVERRIDING, spellings_of, supernodes_of
from sgprov.queries.selectors.nodes import select_nodes
from sgprov.queries.snapshot.columns import Column
from sgprov.queries.snapshot.graph import DOWN, UP, MembersNeededError
from sgprov.queries.snapshot.instances import Instances, within, without
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.gaps_met import as_gaps, met_between
from sgprov.queries.walks.traversal import beyond
from sgprov.summarize.terms import Fact


class Pooled:
    """The values of one form that any member of a supernode has, each with its runs."""

    def __init__(self, form: str, groups: dict[str, RunSet]) -> None:
        self.form, self._groups, self.distinct = form, groups, list(groups)

    def where(self, holds: Callable[[str], bool]) -> RunSet:
        return union([runs for text, runs in self._groups.items() if holds(text)])


class _Pools:
    """Get it as an index of a snapshot."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._columns = snapshot, snapshot.columns
        self._known: dict[tuple[int, str | None], list[Pooled]] = {}

    def of_attribute(self, supernode: int, name: str) -> list[Pooled]:
        if (supernode, name) not in self._known:
            columns = self._columns.attributes(supernode).get(name, ())
            self._known[supernode, name] = self._pooled(columns, None)
        return self._known[supernode, name]

    def of_durations(self, supernode: int) -> list[Pooled]:
        """Return those that the engine states, unless some step goes by its times or was cached."""
        if (supernode, None) not in self._known:
            ends, outcomes, stated = (
                self._columns.fact_columns(supernode, fact)
                for fact in (Fact.END, Fact.OUTCOME, Fact.DURATION)
            )
            if any(Fact.DURATION not in table.shape.by_name for _, table, _ in ends) or any(
                Outcome.CACHED in each.distinct for each in self._pooled(outcomes, STRING)
            ):
                raise MembersNeededError
            self._known[supernode, None] = self._pooled(stated, NUMBER)
        return self._known[supernode, None]

    def _pooled(self, columns: Iterable[Column], as_form: str | None) -> list[Pooled]:
        snapshot = self._snapshot
        pieces: dict[str, dict[str, list[RunSet]]] = defaultdict(lambda: defaultdict(list))
        for sheet, table, slot in columns:
            form = table.shape.slots[slot][1].removeprefix("[") if as_form is None else as_form
            if is_qualified_name(form):
                raise MembersNeededError  # its prefixes may have synonyms
            with snapshot.state.decoding():
                for text, runs in sheet.runs_by_text(table, slot, snapshot.runs).items():
                    pieces[form][text].append(runs)
        return [
            Pooled(form, {text: union(own[text]) for text in sorted(own)})
            for form, own in pieces.items()
        ]


def pooled(snapshot: Snapshot, field: str) -> list[Pooled]:
    """Return a stated attribute, or the duration, of all the members of some supernodes."""
    outline = snapshot.on_classes(UP)
    node, mark, attribute = field.partition("@")
    attribute = attribute if mark else "prov:value"
    is_derived = attribute in OVERRIDING or attribute.rpartition(":")[2] in TIME_LEVELS
    is_odd = any(each in field for each in "\"'[") or "@" in attribute or node in ("", "run")
    if (is_derived and attribute != Fact.DURATION) or is_odd or outline.graph.namespaces:
        raise MembersNeededError
    selected = select_nodes(outline, node, exactly=True)
    supernodes = supernodes_of(selected)
    if any(without(outline.graph.members_of[number], selected) for number in supernodes):
        raise MembersNeededError
    pools = snapshot.index(_Pools)
    if attribute == Fact.DURATION:
        if not (found := [each for number in supernodes for each in pools.of_durations(number)]):
            raise MembersNeededError
        return found
    names = {name for number in supernodes for name in snapshot.columns.attributes(number)}
    if not (spellings := spellings_of(snapshot, attribute, names, node)):
        raise MembersNeededError
    return [each for n in supernodes for name in spellings for each in pools.of_attribute(n, name)]


def depends(
    snapshot: Snapshot,
    effects_in: Callable[[Snapshot], Instances],
    causes_in: Callable[[Snapshot], Instances],
    holds_for: Callable[[Instances, Instances], RunSet],
) -> RunSet:
    """`holds_for` gets the effects, and what lies downstream of the causes.

    The way down and the way up have different classes, so a gap that needs both needs members.
    """
    down = snapshot.on_classes(DOWN)
    if not all(kind.lacks_edge or kind is GapKind.ONLY_LOG for kind in down.graph.gaps):
        raise MembersNeededError
    causes = causes_in(down)
    holds = holds_for(effects_in(down), beyond(down.graph, causes, DOWN))
    if down.graph.gaps:
        up = snapshot.on_classes(UP)
        effects = within(effects_in(up), union(causes.values()))
        snapshot.selection.gaps += as_gaps(up.graph, met_between(up.graph, effects, {}, holds))
    return holds
