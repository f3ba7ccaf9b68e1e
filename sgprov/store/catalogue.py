"""The rows that show a person in `sqlite3` what a summary holds. Queries read the blocks."""

from __future__ import annotations

from collections.abc import Container
from typing import NamedTuple

from sgprov.model.kinds import RECORDED_MODES
from sgprov.model.statements import is_value
from sgprov.store.packing.packed import OUTLINES, PackedBlock
from sgprov.store.rows import to_cell
from sgprov.summarize.terms import OWN


class Catalogue(NamedTuple):
    supernodes: set[int]
    superedges: set[tuple[int, str, int]]
    attributes: set[tuple[int, str | bytes]]

    def discard(self, other: Catalogue) -> None:
        self.supernodes.difference_update(other.supernodes)
        self.superedges.difference_update(other.superedges)
        self.attributes.difference_update(other.attributes)

    def without(self, rostered: Container[int]) -> Catalogue:
        """Leave out what is about supernodes that have no row."""
        return Catalogue(
            {number for number in self.supernodes if number not in rostered},
            {row for row in self.superedges if row[0] not in rostered and row[2] not in rostered},
            {row for row in self.attributes if row[0] not in rostered},
        )

    def update(self, other: Catalogue) -> None:
        self.supernodes.update(other.supernodes)
        self.superedges.update(other.superedges)
        self.attributes.update(other.attributes)


def empty_catalogue() -> Catalogue:
    return Catalogue(set(), set(), set())


def catalogue_of(block: PackedBlock) -> Catalogue:
    links = block.tally(OUTLINES[0] if block.has_outline else "graph").links
    superedges = {link[:3] for link, _ in links if link.mode in RECORDED_MODES}
    attributes = {
        (table.supernodes[0], to_cell(name))
        for table in block.statements.tables
        if table.layer != OWN and table.shape.subject is not None
        for name, form in table.shape.slots
        if is_value(form)
    }
    return Catalogue(set(block.ids), superedges, attributes)
