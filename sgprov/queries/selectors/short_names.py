"""The short forms of supernodes' names."""

from __future__ import annotations

import re
from collections import defaultdict

from sgprov.model.vocabulary import ACTIVITY
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import CONTENT_NAME, PLAN_NAME, unnumbered

_ONCE_LONGEST = 100


class ShortNames:
    """Each mapping leads to supernodes. A plan is not its step, so `trim` is never `plan:trim`.

    `local` has names less their prefix or `~2`, and the last part of a step's name. `tables` has
    the ends of datasets' names, and `qualified` their NAMESPACE/NAME.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        graph = snapshot.graph
        self.bare = {
            number: unnumbered(name)
            for number, name in graph.names.items()
            if not name.startswith((PLAN_NAME, CONTENT_NAME))
        }
        self.local: dict[str, list[int]] = defaultdict(list)
        self.tables: dict[str, list[int]] = defaultdict(list)
        self.qualified: dict[str, list[int]] = defaultdict(list)
        for number, bare in self.bare.items():
            ends = {bare, bare.partition(":")[2]}
            if graph.kinds[number] == ACTIVITY or "://" in bare:
                ends |= {re.split("[/#]", bare)[-1], re.split("[/#.]", bare)[-1]}
            for end in ends - {""}:
                self.local[end].append(number)
        for number, namespace in graph.namespace_of.items():
            bare = self.bare.get(number, graph.names[number])
            separator = "/" if "/" in bare else "."  # a file's ending is no name
            parts = bare.split(separator)
            for index in range(len(parts)):
                self.tables[separator.join(parts[index:])].append(number)
            for text in {f"{namespace}/{bare}", f"{namespace.rstrip('/')}/{bare.lstrip('/')}"}:
                self.qualified[text].append(number)

    def ending_in(self, tail: str) -> list[int]:
        return [number for number, bare in self.bare.items() if bare.endswith(tail)]


def was_cut_to(name: str, text: str) -> bool:
    """Tell whether 1.0, which cut each part of a name at 100 characters, gave a node this name."""
    by_parts = "/".join(part[:_ONCE_LONGEST] for part in name.split("/"))
    is_one_part = "/" in name[:_ONCE_LONGEST] and len(text) == _ONCE_LONGEST
    return by_parts == text or (is_one_part and name.startswith(text))
