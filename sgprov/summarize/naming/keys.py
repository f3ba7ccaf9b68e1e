"""The rules that `--key` gives: what makes two nodes the same supernode."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from sgprov.errors import QueryError
from sgprov.model.run_node import RunNode
from sgprov.model.statements import is_value
from sgprov.model.vocabulary import KINDS
from sgprov.summarize.naming.same import Pairs

DEFAULT = "default"
_SAME = "same="  # no kind is called so
SHORTHANDS = {"label": "prov:label", "type": "prov:type"}

KeySpec = str | Iterable[str] | Mapping[str, str]


@dataclass(frozen=True, slots=True)
class KeyRules:
    """The rule of each kind, in the order of KINDS: `default`, `id` or an attribute.

    What the user has declared the `same` goes with them, for it too bears on all that is derived.
    """

    rules: tuple[str, ...] = (DEFAULT,) * len(KINDS)
    same: Pairs = ()

    def with_same(self, *others: Pairs) -> KeyRules:
        return KeyRules(self.rules, tuple(sorted(set(self.same).union(*others))))

    def as_stored(self) -> str:
        return "\n".join([*self.texts(), *(_SAME + json.dumps(pair) for pair in self.same)])

    @classmethod
    def of_stored(cls, text: str) -> KeyRules:
        lines = text.split("\n")
        pairs = (json.loads(line.removeprefix(_SAME)) for line in lines if line.startswith(_SAME))
        rules = cls.parse(line for line in lines if not line.startswith(_SAME))
        return rules.with_same(tuple((first, second) for first, second in pairs))

    @classmethod
    def parse(cls, spec: KeySpec) -> KeyRules:
        """Read `[KIND=]RULE` texts. A rule for one kind counts before a rule for all."""
        if isinstance(spec, Mapping):
            spec = [f"{kind}={rule}" for kind, rule in spec.items()]
        chosen: dict[str, str] = {}
        for text in [spec] if isinstance(spec, str) else spec:
            kind, rule = text.split("=", 1) if "=" in text else ("", text)
            if not rule or (kind and kind not in KINDS):
                kinds = ", ".join(KINDS)
                raise QueryError(f"key {text!r}: write RULE or KIND=RULE, with KIND one of {kinds}")
            rule = next((short for short, long in SHORTHANDS.items() if rule == long), rule)
            if chosen.setdefault(kind, rule) != rule:
                raise QueryError(f"two keys for {kind or 'every kind'}: {chosen[kind]} and {rule}")
        return cls(tuple(chosen.get(kind, chosen.get("", DEFAULT)) for kind in KINDS))

    def texts(self) -> list[str]:
        """Return what `parse` needs to give these rules again."""
        if len(set(self.rules)) == 1:
            return [self.rules[0]]
        pairs = zip(KINDS, self.rules, strict=True)
        return [f"{kind}={rule}" for kind, rule in pairs if rule != DEFAULT]

    def __str__(self) -> str:
        return " ".join(f"--key {text}" for text in self.texts())

    def apply(self, nodes: Iterable[RunNode]) -> None:
        """Rename nodes. One that lacks the attribute keeps its default name."""
        rules = {k: rule for k, rule in zip(KINDS, self.rules, strict=True) if rule != DEFAULT}
        for node in nodes if rules else ():
            rule = rules.get(node.kind)
            if rule == "id":
                name_by_identifier(node)
            elif rule is not None and (values := _values(node, SHORTHANDS.get(rule, rule))):
                node.name = "+".join(values) or '""'
                node.key = "=" + ascii(values)


def name_by_identifier(node: RunNode) -> None:
    node.name = (node.local or "<>") if node.opening == "<" else node.id or '""'
    node.key = f"<{node.iri}>"


def attributes_of(node: RunNode) -> Iterator[tuple[str, str]]:
    """Yield the name and text of each attribute value."""
    for shape, texts in node.statements:
        for (name, form), text in zip(shape.slots, texts, strict=True):
            if is_value(form):
                yield name, text


def _values(node: RunNode, attribute: str) -> list[str]:
    pairs = list(attributes_of(node))
    exact = {text for name, text in pairs if name == attribute}
    return sorted(exact or {text for name, text in pairs if name.partition(":")[2] == attribute})
