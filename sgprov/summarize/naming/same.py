"""`--same A=B`: two datasets, namespaces or path prefixes that the user knows to be one.

Whatever is called so by one side gets its name under the other too, as an alias. The rules of
lineage then treat it like any other alias.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TypeAlias

from sgprov.errors import QueryError
from sgprov.model.families import Families
from sgprov.model.places import NO_SCHEME, folders_around, usual_name
from sgprov.model.run_node import RunNode
from sgprov.model.vocabulary import ENTITY

SameSpec: TypeAlias = str | Iterable[str] | Mapping[str, str]
Pairs: TypeAlias = tuple[tuple[str, str], ...]


def parse(spec: SameSpec) -> Pairs:
    """A partition's path has `=` in it, so the sides are cut where the second has a start.

    >>> parse(["s3://a/day=1=/mnt/day=1", "orders=sales"])
    (('/mnt/day=1', 's3://a/day=1'), ('orders', 'sales'))
    """
    pairs = list(spec.items()) if isinstance(spec, Mapping) else []
    for text in () if isinstance(spec, Mapping) else [spec] if isinstance(spec, str) else spec:
        cuts = [at for at, mark in enumerate(text) if mark == "="]
        if len(cuts) > 1:
            cuts = [
                at
                for at in cuts
                if text[at + 1 : at + 2] == "/" or "://" in text[at + 1 :].partition("=")[0]
            ]
        if len(cuts) != 1:
            raise QueryError(f"same {text!r}: write A=B, with just one way to cut it")
        pairs.append((text[: cuts[0]], text[cuts[0] + 1 :]))
    for pair in pairs:
        if not all(side.strip(" /") and "\n" not in side for side in pair):
            raise QueryError(f"same {'='.join(pair)!r}: each side must name something, on one line")
    return tuple(sorted({(min(pair), max(pair)) for pair in pairs}))


@lru_cache(maxsize=8)
def _leaders(pairs: Pairs) -> list[tuple[str, str]]:
    """Return each side with the one that stands for all its equals, the longest first."""
    families, groups = Families[str](), dict[str, list[str]]()
    for first, second in pairs:
        families.join(_spelled(first), _spelled(second))
    for side in sorted({_spelled(side) for pair in pairs for side in pair}):
        groups.setdefault(families.leader(side), []).append(side)
    found = [(side, own[0]) for own in groups.values() for side in own]
    return sorted(found, key=lambda pair: -len(pair[0]))


def _spelled(side: str) -> str:
    is_whole = side.startswith(("/", "urn:", "file:", "dbfs:")) or "://" in side
    return usual_name(side if is_whole else NO_SCHEME + side).rstrip("/")


def apply(pairs: Pairs, nodes: Iterable[RunNode]) -> None:
    leaders = _leaders(pairs)
    for node in nodes if pairs else ():
        if node.kind != ENTITY:
            continue
        names = [*node.places, *node.paths, *([] if node.is_local else [node.iri])]
        names += [NO_SCHEME + node.given_name] if node.is_dataset and node.given_name else []
        for name in map(usual_name, names):
            own = (leader + name[len(side) :] for side, leader in leaders if _leads(side, name))
            if (alias := next(map(usual_name, own), None)) and alias not in node.places:
                node.places += (alias,)


def _leads(side: str, name: str) -> bool:
    """A dot parts a database from its tables, but not a file from its ending."""
    if not name.startswith(side):
        return False
    mark, rest = name[len(side) : len(side) + 1], name[len(side) :]
    return mark in ("", "/") or (mark == "." and "/" not in rest and not any(folders_around(name)))
