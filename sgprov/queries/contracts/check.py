"""Hold runs against a contract, on run sets and members."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.errors import ContractError, QueryError, UnknownNameError
from sgprov.queries.contracts.attributes import (
    Bearer,
    Breach,
    Values,
    blamed,
    check_demands,
    saying,
)
from sgprov.queries.contracts.rules import Bounds, ConditionRule, Contract, EdgeRule, NodeRule
from sgprov.queries.results import Rows, Violation
from sgprov.queries.selectors.conditions import evaluate
from sgprov.queries.selectors.fields import attribute_named, field_of, supernodes_of
from sgprov.queries.selectors.nodes import select_nodes
from sgprov.queries.selectors.predicates import note_doubts
from sgprov.queries.snapshot.graph import DOWN, UP, Follow
from sgprov.queries.snapshot.grouping import by_workflow
from sgprov.queries.snapshot.instances import Instances, counts, within, without
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks import structure
from sgprov.queries.walks.traversal import beyond
from sgprov.summarize.terms import supernode_of

_Verdicts = Iterator[tuple[str, list[Breach]]]  # each rule as a sentence, with its faults
MAKING = Follow(frozenset({"used", "wasGeneratedBy", "wasDerivedFrom"}), as_recorded=True)


def check(
    snapshot: Snapshot, runs: RunSet, contract: Contract, others: RunSet | None = None
) -> Rows[Violation]:
    """List the broken rules. With `others`, `runs` are newcomers that ask to join those."""
    checker = Checker(snapshot, runs, others)
    rows = []
    for rule, faults in checker.verdicts(contract):
        if broken := blamed(faults) & runs:
            rows.append(Violation(rule, broken, checker.example(faults, next(iter(broken)))))
    return Rows(Violation, rows, runs)


class Checker:
    def __init__(self, snapshot: Snapshot, runs: RunSet, others: RunSet | None = None) -> None:
        self.snapshot = snapshot
        self.runs = runs
        self._admitting = others is not None
        self._compared = runs | (others or NO_RUNS)

    def verdicts(self, contract: Contract) -> _Verdicts:
        place = ""
        try:
            for node in contract.nodes:
                place = f'nodes."{node.node}"'
                yield from self._within(node.workflows)._node(node)
            for condition in contract.conditions:
                place = condition.place
                yield self._condition(condition)
        except QueryError as error:
            raise ContractError(f"{contract.file}: {place}: {error}") from None
        if contract.acyclic:
            yield "no cycle of derivation or generation", self.cycles()

    def _within(self, workflows: tuple[str, ...]) -> Checker:
        """Return a checker of the runs of some workflows, or with none of all."""
        if not workflows:
            return self
        every = by_workflow(self.snapshot, self._compared).items()
        own = union(runs for name, runs in every if (name or "") in workflows)
        return Checker(self.snapshot, self.runs & own, own - self.runs if self._admitting else None)

    def example(self, faults: list[Breach], run: int) -> str:
        fault = next(fault for fault in faults if run in fault.runs)
        subject = " -> ".join(self._identify(member, run) for member in fault.owner)
        name = self.snapshot.namer(RunSet([run]))(run)
        return f"run {run} ({name}): {subject} {fault.how(run)}".replace(":  ", ": ", 1)

    def _identify(self, member: int, run: int) -> str:
        name, only = self.snapshot.graph.name_of(member), RunSet([run])
        found = self.snapshot.columns.identifiers(supernode_of(member))
        return next(
            f"{name} <{iri}>" for s in found if s.member == member for iri in s.only(only).texts
        )

    def _select(self, text: str) -> tuple[Instances, str]:
        """A node that no run has is absent. The second item says so, for it may be a slip."""
        try:
            return select_nodes(self.snapshot, text, ports=False, exactly=True), ""
        except UnknownNameError as error:
            return {}, f" ({error})"

    def _node(self, rule: NodeRule) -> _Verdicts:
        found, remark = self._select(rule.node)
        instances, every = within(found, self._compared), f"every {rule.node}"
        yield (
            f"a run has {rule.bounds} {rule.node}",
            [
                Breach((), runs, saying(f"it has {count}{remark}"))
                for count, runs in counts(instances.values(), self.runs).items()
                if not rule.bounds.hold(count)
            ],
        )
        owners: dict[Bearer, RunSet] = {(member,): runs for member, runs in instances.items()}
        values = partial(self.node_values, instances, rule.node)
        for ending, faults in check_demands(rule.demands, owners, values, self._admitting):
            yield f"{every} {ending}", faults
        for edge in rule.edges:
            yield from self._edge(rule.node, instances, edge)
        for cause in rule.depends_on:
            causes, remark = self._select(cause)
            graph = self.snapshot.graph
            below = graph.stand_ins.recorded(beyond(graph, causes, DOWN))
            doubtful = graph.stand_ins.traced(without(instances, below))
            note_doubts(self.snapshot, within(doubtful, self.runs), below, NO_RUNS)
            yield (
                f"{every} depends on {cause}",
                [
                    Breach(
                        (member,), runs - below.get(member, NO_RUNS), saying(f"does not{remark}")
                    )
                    for member, runs in instances.items()
                ],
            )

    def node_values(self, instances: Instances, owner: str, attribute: str) -> Values:
        try:
            found = field_of(self.snapshot, instances, attribute, owner).series
        except UnknownNameError:
            return []
        return [((series.member,), series) for series in found if series.member in instances]

    def links(self, instances: Instances, rule: EdgeRule) -> dict[Bearer, RunSet]:
        """Return the recorded links that a rule is about, each as (instance, other end)."""
        graph = self.snapshot.graph
        follow = Follow(frozenset([rule.relation]), as_recorded=True)
        steps = graph.steps(follow, UP if rule.direction == "out" else DOWN)
        ends = None if rule.node is None else self._select(rule.node)[0]
        further = graph.further_kinds.get(rule.kind or "", {})
        found: dict[Bearer, RunSet] = defaultdict(lambda: NO_RUNS)
        for member, runs in instances.items():
            for other, _, linked in steps.get(member, ()):
                if rule.kind not in (None, graph.kind_of(other)):
                    linked &= further.get(other, NO_RUNS)
                if kept := linked & (runs if ends is None else runs & ends.get(other, NO_RUNS)):
                    found[member, other] |= kept
        return found

    def _edge(self, node: str, instances: Instances, rule: EdgeRule) -> _Verdicts:
        links = self.links(instances, rule)
        way = "to" if rule.direction == "out" else "from"
        what = f"{rule.relation} {way} {rule.node or 'any ' + (rule.kind or 'node')}"
        yield (
            f"every {node} has {rule.bounds} {what}",
            degree_faults(degrees(instances, links), rule.bounds),
        )
        values = partial(self._edge_values, instances, rule, links)
        for ending, faults in check_demands(rule.demands, links, values, self._admitting):
            yield f"every {what} of {node} {ending}", faults

    def _edge_values(
        self, instances: Instances, rule: EdgeRule, links: dict[Bearer, RunSet], attribute: str
    ) -> Values:
        found = []
        for supernode in supernodes_of(instances):
            for (source, relation, target, name), series in self.snapshot.columns.of_edges(
                supernode
            ):
                if relation == rule.relation and target is not None:
                    owner = (source, target) if rule.direction == "out" else (target, source)
                    if owner in links and supernode_of(owner[0]) == supernode:
                        found.append((name, owner, series))
        wanted = attribute_named(attribute, {name for name, _, _ in found}, rule.relation)
        return [
            (owner, series.only(links[owner])) for name, owner, series in found if name == wanted
        ]

    def _condition(self, rule: ConditionRule) -> tuple[str, list[Breach]]:
        broken = self.runs - evaluate(self.snapshot, rule.holds, self._admitting)
        if rule.where is not None:
            broken &= evaluate(self.snapshot, rule.where, self._admitting)
        sentence = rule.holds if rule.where is None else f"{rule.holds}, where {rule.where}"
        return sentence, [Breach((), broken, saying(f"it is not so that {rule.holds}"))]

    def cycles(self) -> list[Breach]:
        graph = self.snapshot.graph
        cyclic = dict(structure.cycles(graph, MAKING, self.runs))

        def how(run: int) -> str:
            import networkx

            names = [
                graph.name_of(edge[0])
                for edge in networkx.find_cycle(networkx.DiGraph(cyclic[run]))
            ]
            return " -> ".join([*names[:12], *(["..."] if len(names) > 12 else []), names[0]])

        return [Breach((), RunSet(cyclic), how)]


def degrees(instances: Instances, links: dict[Bearer, RunSet]) -> dict[int, dict[int, RunSet]]:
    """Split the runs of each instance by its number of links."""
    sets = defaultdict(list)
    for (member, _), runs in links.items():
        sets[member].append(runs)
    return {member: counts(sets[member], runs) for member, runs in instances.items()}


def degree_faults(splits: dict[int, dict[int, RunSet]], bounds: Bounds) -> list[Breach]:
    return [
        Breach((member,), runs, saying(f"has {count}"))
        for member, split in splits.items()
        for count, runs in split.items()
        if not bounds.hold(count)
    ]
