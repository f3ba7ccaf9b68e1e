"""Two prefixes for one namespace spell the same names."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection
from functools import cached_property

from sgprov.model.documents import expand
from sgprov.model.vocabulary import BUILT_IN_PREFIXES
from sgprov.store.packing.sheet import Sheet, StoredTable
from sgprov.store.state import State
from sgprov.summarize.terms import SCOPE_PATH

_BEFORE_LOCAL = re.compile(r".*[:/#]")


class Prefixes:
    """`tables` are those of the scopes. They are read only when two names might be one."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.tables: list[tuple[Sheet, StoredTable]] = []

    @cached_property
    def _namespaces(self) -> dict[str, str]:
        """A prefix that runs bind to different namespaces is left out."""
        found = defaultdict(set)
        with self._state.decoding():
            for sheet, table in self.tables:
                for slot, (prefix, _) in enumerate(table.shape.slots):
                    if slot > SCOPE_PATH:
                        found[prefix].add(sheet.constant(table, slot))
        single = {prefix: own.pop() for prefix, own in found.items() if len(own) == 1}
        return BUILT_IN_PREFIXES | {prefix: iri for prefix, iri in single.items() if prefix and iri}

    def meaning(self, name: str) -> str:
        return expand(name, self._namespaces) if name else name

    def synonyms(self, names: Collection[str]) -> dict[str, str]:
        """Map each name that another of these says too to the one that stands for both."""
        qualified = [name for name in names if ":" in name]
        ends = {_BEFORE_LOCAL.sub("", name.rstrip(">")) for name in qualified}
        if len(ends) == len(qualified):
            return {}
        first: dict[str, str] = {}
        order = sorted(qualified, key=lambda name: (name[:5] != "prov:", name[0] == "<", name))
        pairs = ((name, first.setdefault(self.meaning(name), name)) for name in order)
        return {name: usual for name, usual in pairs if name != usual}
