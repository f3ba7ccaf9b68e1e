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
_LONGEST_CHAIN = 8  # of pairs. One whose side lies in its other side would never end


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
    """A name with no namespace is joined only within that of its dataset. See `across`."""
    for node in nodes if pairs else ():
        if node.kind != ENTITY:
            continue
        names = [*node.places, *node.paths, *([] if node.is_local else [node.iri])]
        found = [alias for name in names for alias in _aliases(pairs, usual_name(name))]
        if node.is_dataset and node.given_name and node.iri.endswith(node.given_name):
            lead, own = node.iri.removesuffix(node.given_name), NO_SCHEME + node.given_name
            bare = [each for each in _spellings(pairs, own) if each.startswith(NO_SCHEME)]
            found += [usual_name(lead + min(bare).removeprefix(NO_SCHEME))] if bare else []
        node.places += tuple(each for each in dict.fromkeys(found) if each not in node.places)


def across(pairs: Pairs, name: str) -> str | None:
    """Return the alias that joins a dataset's bare name to those of other namespaces.

    It holds only while one namespace has that name, which only a whole summary can tell.
    """
    return min(_spellings(pairs, NO_SCHEME + name), default=None)


def _aliases(pairs: Pairs, name: str) -> list[str]:
    """The first keeps it inside the same folders. The last joins it through a chain of pairs."""
    first = next((own + name[len(s) :] for s, own in _leaders(pairs) if _leads(s, name)), None)
    return [] if first is None else [usual_name(first), min(_spellings(pairs, name))]


def _spellings(pairs: Pairs, name: str) -> set[str]:
    """Return all that a name may be called, or nothing if no pair is about it."""
    ways = [way for pair in _leaders(pairs) for way in (pair, pair[::-1])]
    found, fresh = set[str](), {name}
    for _ in range(min(2 * len(pairs), _LONGEST_CHAIN)):
        steps = (b + each[len(a) :] for each in fresh for a, b in ways if _leads(a, each))
        fresh = set(map(usual_name, steps)) - found
        found |= fresh
    return found


def _leads(side: str, name: str) -> bool:
    """A dot parts a database from its tables, but not a file from its ending."""
    if not name.startswith(side):
        return False
    mark, rest = name[len(side) : len(side) + 1], name[len(side) :]
    return mark in ("", "/") or (mark == "." and "/" not in rest and not any(folders_around(name)))
