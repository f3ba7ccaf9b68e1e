"""The default naming rule: a stable name that a person would type, for every node of a run.

A name depends on the run alone, and not on the order of its records: wherever several candidates
are equally good, the least is taken. Profiles and readers may give a node its name.
"""

from __future__ import annotations

import re
from collections import defaultdict
from functools import lru_cache

from sgprov.model.documents import is_blank
from sgprov.model.kinds import EdgeMode
from sgprov.model.run_graph import RunGraph
from sgprov.model.run_node import RunNode
from sgprov.model.tokens import has_token, last_segment, masked
from sgprov.model.vocabulary import ACTIVITY, AGENT, ENTITY, HAD_PLAN
from sgprov.summarize.naming.keys import name_by_identifier
from sgprov.summarize.terms import CONTENT_NAME, PLAN_NAME

_SCATTER_SUFFIX = re.compile(r"(.+)_\d+")
_LEVELS_IN_NAME = 3
_UNTELLING_TYPES = frozenset({"prov:Entity", "prov:Activity", "prov:Agent", "wfprov:Artifact"})

_holds_token = lru_cache(maxsize=1024)(has_token)


def name_nodes(graph: RunGraph) -> dict[RunNode, RunNode]:
    """Set the name, key and ports of each node; return the neighbour that each was named after."""
    unnamed = []
    for node in graph.nodes:
        if _has_stable_identifier(node):
            name_by_identifier(node)
        else:
            unnamed.append(node)
    if not unnamed and not graph.roles:
        return {}
    namer = _Namer(graph)
    namer.name_activities([node for node in unnamed if node.kind == ACTIVITY])
    for node in unnamed:
        if node.kind != ACTIVITY and (given := _given(node)):
            node.name = given
        elif node.kind == AGENT:
            node.name = _own_name(node) or AGENT
    namer.name_entities([node for node in unnamed if node.kind == ENTITY])
    for node in unnamed:
        key = node.given_key or node.hearsay_key
        node.key = f"{node.name} {masked(key)}" if key else node.name
    return namer.anchors


def _has_stable_identifier(node: RunNode) -> bool:
    is_named = node.given_name is not None or node.hearsay_name is not None
    if is_named or node.is_local or node.is_named_by_port:
        return False
    return not (_holds_token(node.namespace) or _holds_token(node.local) or is_blank(node.id))


def _given(node: RunNode) -> str:
    return masked(node.given_name or node.hearsay_name or "")


def _own_name(node: RunNode) -> str:
    """Name a node by what it says about itself."""
    if label := min(filter(None, map(masked, node.labels)), default=""):
        return label
    rest = "" if is_blank(node.id) or node.is_local else masked(node.local)
    spelled = rest and (last_segment(rest) if node.opening in ("", "<") else node.opening + rest)
    if rest == node.local and spelled:  # only the namespace is generated
        return spelled
    types = set(node.texts_of("prov:type")) - _UNTELLING_TYPES
    ranked = sorted(types, key=lambda name: (name.startswith("prov:"), name))
    by_type = masked(last_segment(ranked[0])) if ranked else ""
    return by_type or ("" if spelled in ("uuid", "sha1") else spelled)


def _plan_name(plan: RunNode) -> str:
    return masked(last_segment(plan.local or plan.iri)) if not is_blank(plan.id) else ""


class _Namer:
    def __init__(self, graph: RunGraph) -> None:
        self.graph = graph
        self.anchors: dict[RunNode, RunNode] = {}
        self.plans: dict[RunNode, list[RunNode]] = defaultdict(list)
        for activity, plan in graph.related(HAD_PLAN):
            self.plans[activity].append(plan)
        self.plan_nodes = {plan for plans in self.plans.values() for plan in plans}
        self.plan_nodes.update(
            node
            for node in graph.nodes
            if node.kind == ENTITY and not node.files and not node.name
            if "prov:Plan" in node.texts_of("prov:type")
        )
        self.declared_steps = {_plan_name(plan) for plan in self.plan_nodes if plan.declared}
        self.steps: set[str] = set(self.declared_steps)

    def _folded(self, name: str) -> str:
        """Make `trim_2` a member of `trim`."""
        scattered = _SCATTER_SUFFIX.fullmatch(name)
        folds = scattered and scattered[1] in self.steps and name not in self.declared_steps
        return scattered[1] if scattered and folds else name

    def name_activities(self, activities: list[RunNode]) -> None:
        own = {activity: _given(activity) or self._by_plan(activity) for activity in activities}
        self.steps.update(own.values())
        own = {
            node: name if node.given_name is not None else self._folded(name)
            for node, name in own.items()
        }
        for activity in activities:
            path, inner = [own[activity]], activity
            while inner.parents and len(path) < _LEVELS_IN_NAME and activity.given_key is None:
                inner = min(inner.parents, key=lambda node: (not node.parents, own.get(node, "")))
                if inner.parents and inner in own and activity.hearsay_key is None:
                    path.insert(0, own[inner])
                else:
                    break
            activity.name = "/".join(path)

    def _by_plan(self, activity: RunNode) -> str:
        # Of several plans the longest says most: a step's, rather than the workflow it runs.
        for plan in sorted(self.plans.get(activity, ()), key=lambda p: (-len(p.iri), p.iri)):
            if name := _plan_name(plan) or _own_name(plan):
                return name
        return _own_name(activity) or ACTIVITY

    def name_entities(self, entities: list[RunNode]) -> None:
        ranks = self._name_by_ports()
        for plan in self.plan_nodes:
            if not plan.name and plan.kind == ENTITY:
                plan.name = PLAN_NAME + (self._folded(_plan_name(plan)) or _own_name(plan))
        heirs = defaultdict(list)
        for source, relation, target in self.graph.edges:
            if relation in ("hadMember", "specializationOf") and not target.name:
                heirs[source].append((relation, target))
        dependent = {heir for found in heirs.values() for _, heir in found}
        for entity in entities:
            if not entity.name and entity not in dependent:
                entity.name = self._last_resort(entity, ranks)
        self._inherit([node for node in heirs if node.name], heirs, ranks)
        for entity in entities:
            entity.name = entity.name or self._last_resort(entity, ranks)

    def _name_by_ports(self) -> dict[RunNode, tuple[int, str]]:
        """Name entities by the best port; return for each its best port's rank and name."""
        workflows = {parent for node in self.graph.nodes for parent in node.parents}
        best: dict[RunNode, tuple[int, str]] = {}
        for edge, mode in self.graph.edges.items():
            if edge[1] not in ("used", "wasGeneratedBy"):
                continue
            used = edge[1] == "used"
            activity, entity = edge[::2] if used else edge[::-2]
            outermost = activity in workflows and not activity.parents
            rank = (2 if outermost else 3) if used else (0 if mode == EdgeMode.RECORDED else 1)
            roles = filter(None, [masked(last_segment(r)) for r in self.graph.roles.get(edge, ())])
            ports = [
                role if outermost and role not in ("in", "out") else f"{activity.name}/{role}"
                for role in roles
            ]
            entity.ports += tuple(port for port in ports if port not in entity.ports)
            unnamed_port = f"{activity.name}/{'in' if used else 'out'}"
            candidate = (rank, min(ports)) if ports else (rank + 4, unnamed_port)
            if entity not in best or candidate < best[entity]:
                best[entity] = candidate
                self.anchors[entity] = activity
        for entity, (rank, port) in best.items():
            if rank < 4 and not entity.name:
                entity.name = port
        return best

    def _inherit(
        self,
        named: list[RunNode],
        heirs: dict[RunNode, list[tuple[str, RunNode]]],
        ranks: dict[RunNode, tuple[int, str]],
    ) -> None:
        """Name members after their collection, and content after what specialises it."""
        while named:
            offers: dict[RunNode, tuple[bool, int, str]] = {}
            for node in named:
                for relation, heir in heirs.get(node, ()):
                    if heir.name:
                        continue
                    if relation == "hadMember":
                        name = node.name.removesuffix("/item/item") + "/item"
                    elif heir.contents:
                        # Which files share their content is chance, and must not shape a run.
                        name = CONTENT_NAME + "hash"
                    else:
                        name = CONTENT_NAME + node.name.removeprefix(CONTENT_NAME)
                    offer = (relation != "hadMember", ranks.get(node, (9,))[0], name)
                    if heir not in offers or offer < offers[heir]:
                        offers[heir] = offer
                        self.anchors[heir] = node
            for heir, (_, _, name) in offers.items():
                heir.name = name
            named = list(offers)

    @staticmethod
    def _last_resort(entity: RunNode, ranks: dict[RunNode, tuple[int, str]]) -> str:
        return _own_name(entity) or (ranks[entity][1] if entity in ranks else ENTITY)
