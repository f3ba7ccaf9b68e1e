"""The lanes of a history while it is edited, and which of them each row of a new run continues.

A set of positions is an integer here, with a bit for each.
"""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from itertools import count, repeat
from operator import invert, itemgetter
from typing import Any, TypeVar

from sgprov.compress.column_writer import ColumnWriter
from sgprov.compress.integers import write_integers
from sgprov.model.statements import Shape, Texts
from sgprov.store.history.change_editor import ChangeEditor
from sgprov.store.history.changes import Changes
from sgprov.store.history.history_sheet import PLACE, Group, HistorySheet
from sgprov.store.packing.allowance import ELEMENT_CELLS, padded
from sgprov.store.packing.pack import listed_shape
from sgprov.summarize.terms import ordinal_of, supernode_of

# A lane that has been absent for longer states all its texts again, so that nobody need search
# far back for them.
_RECALL = 64

_Key = TypeVar("_Key")
Members = tuple[int, ...]  # one is negated where the slot has a text of its own


class LaneGroup:
    """The lanes of one group, by their numbers. A row is a lane's place, and its stored texts."""

    def __init__(self, number: int, group: Group) -> None:
        self.number = number
        self.group = group
        self.cells = [PLACE, *(slot + 1 for slot in group.stored_slots())]
        self.members: dict[int, Members] = {}
        self.present: dict[int, int] = {}
        self.stored: dict[tuple[int, ...], Sequence[int]] = {}  # the lanes of its tables, as read
        self.latest: dict[int, Texts] | None = None  # the rows after the last run, once read

    def rows_at(
        self,
        changes: ChangeEditor,
        position: int,
        since: int = 0,
        about: Container[Members] | None = None,
    ) -> dict[int, Texts]:
        """Return the rows at a position, of the lanes that were present between `since` and it."""
        span = (1 << position + 1) - (1 << max(since, 0))
        lanes = [lane for lane, present in self.present.items() if present & span]
        if about is not None:
            lanes = [lane for lane in lanes if self.members[lane] in about]
        columns = (changes.texts_at((self.number, cell), position, lanes) for cell in self.cells)
        rows = zip(*(map(column.__getitem__, lanes) for column in columns), strict=True)
        return dict(zip(lanes, rows, strict=True))

    def last_rows(self, changes: ChangeEditor, position: int) -> dict[int, Texts]:
        """Return the rows before a position that comes after all others."""
        if self.latest is None:
            self.latest = self.rows_at(changes, position, position - _RECALL)
        return self.latest

    def put(
        self,
        position: int,
        members: Sequence[Members],
        rows: Sequence[Texts],
        before: Mapping[int, Texts],
        changes: Changes,
    ) -> None:
        """Give each row of a run a lane, and add to `changes` how it differs from `before`."""
        lanes, bit, present = (
            self._lanes_for(position, members, rows, before),
            1 << position,
            self.present,
        )
        born, changed = {}, {}
        for lane, row in zip(lanes, rows, strict=True):
            present[lane] = present.get(lane, 0) | bit
            if (old := before.get(lane)) is None:
                born[lane] = row
            elif old != row:
                changed[lane] = row
        for index, cell in enumerate(self.cells if born or changed else ()):
            texts = dict(zip(born, map(itemgetter(index), born.values()), strict=True))
            for lane, row in changed.items():
                if row[index] != (old_text := before[lane][index]):
                    texts[lane] = row[index]
                    if present[lane] >> position > 1:  # a later run relies on the old text
                        later = changes.setdefault((self.number, cell), {})
                        later.setdefault(self.following(lane, position) or 0, {})[lane] = old_text
            if texts:
                changes.setdefault((self.number, cell), {})[position] = texts
        if self.latest is before:
            self.latest |= born | changed
        else:
            self.latest = None

    def _lanes_for(
        self,
        position: int,
        members: Sequence[Members],
        rows: Sequence[Texts],
        before: Mapping[int, Texts],
    ) -> list[int]:
        """Among several lanes about the same members, a row takes the one that it is most like."""
        unused, bit = count(max(self.members, default=-1) + 1), 1 << position
        free = {lane: own for lane, own in self.members.items() if not self.present[lane] & bit}
        only = dict(zip(free.values(), free, strict=True))
        if len(only) == len(free) and len(set(members)) == len(members):
            found = [only.get(own, -1) for own in members]
        else:
            found = self._matched(dict(sorted(free.items())), members, rows, before)
        lanes = [next(unused) if lane < 0 else lane for lane in found]
        self.members.update(zip(lanes, members, strict=True))
        return lanes

    def _matched(
        self,
        free: dict[int, Members],
        members: Sequence[Members],
        rows: Sequence[Texts],
        before: Mapping[int, Texts],
    ) -> list[int]:
        """Match equal rows, then rows that differ only in their place, then the rest in order."""
        found = [-1] * len(rows)
        for start in (0, 1, len(self.cells)):
            waiting: dict[tuple[Members, Texts], list[int]] = defaultdict(list)
            for lane, own in reversed(free.items()):
                waiting[own, before.get(lane, ())[start:]].append(lane)
            for index, lane in enumerate(found):
                if lane < 0 and (alike := waiting.get((members[index], rows[index][start:]))):
                    found[index] = alike.pop()
                    del free[found[index]]
        return found

    def repeat(self, last: int, position: int) -> None:
        self.present = repeated_at(self.present, last, position)

    def take_out(
        self, position: int, rows: Iterable[tuple[Members, Texts]], held: Mapping[int, Texts]
    ) -> bool:
        """Take rows out of a run, and tell whether it had them all."""
        homes, bit = defaultdict(list), 1 << position
        for lane, row in held.items():
            if self.present[lane] & bit:
                homes[self.members[lane], row].append(lane)
        for own in map(homes.get, rows):
            if not own:
                return False
            self.present[own.pop()] ^= bit
        return True

    def following(self, lane: int, position: int) -> int | None:
        """Return the next position at which a lane is present."""
        later = self.present.get(lane, 0) >> position + 1
        return position + (later & -later).bit_length() if later else None

    def keep(self, positions: int) -> None:
        self.present = {n: own for n, every in self.present.items() if (own := every & positions)}
        self.members = {lane: self.members[lane] for lane in self.present}
        self.latest, self.stored = None, {}

    def by_table(self) -> dict[tuple[int, ...], list[int]]:
        """Return its lanes in order, by their supernodes."""
        found = defaultdict(list, {key: list(own) for key, own in self.stored.items()})
        order = sorted(self.members)[sum(map(len, found.values())) :]  # a new lane comes last
        by_slot = zip(*map(self.members.__getitem__, order), strict=True)
        homes = zip(*(map(supernode_of, own) for own in by_slot), strict=True)
        for lane, own in zip(order, homes if self.group.spelled else repeat(()), strict=False):
            found[own].append(lane)
        return found


def repeated_at(elements: Mapping[_Key, int], last: int, position: int) -> dict[_Key, int]:
    """Make whatever is present at one position present at another too."""
    later = {own: own | (own >> last & 1) << position for own in set(elements.values())}
    return dict(zip(elements, map(later.__getitem__, elements.values()), strict=True))


def read_lanes(sheet: HistorySheet, as_integer: Callable[[int], int]) -> dict[Group, LaneGroup]:
    """`as_integer` gives a set of the pool by its number."""
    groups = {number: LaneGroup(number, group) for number, group in sheet.groups.items()}
    for table in sheet.tables:
        lanes, numbers = groups[sheet.group_of(table)], sheet.numbers_of(table)
        slots = zip(sheet.members_of(table), lanes.group.spelled, strict=True)
        by_slot = [map(invert, members) if spelled else members for members, spelled in slots]
        members = zip(*by_slot, strict=True) if by_slot else repeat(())
        lanes.members.update(zip(numbers, members, strict=False))
        lanes.stored[tuple(map(supernode_of, lanes.members[numbers[0]]))] = numbers
        lanes.present.update(zip(numbers, map(as_integer, sheet.sets_of(table)), strict=True))
    return {lanes.group: lanes for lanes in groups.values()}


def write_lanes(
    groups: Iterable[LaneGroup], local: Mapping[int, int], add: Callable[[int], int]
) -> bytes:
    """`local` renumbers supernodes, and `add` gives the number of a set in the pool."""
    shapes: dict[Shape, int] = {}
    listed, tables, cells = list[Any](), list[Any](), 0
    numbers, sets, ordinals = array("q"), array("q"), array("q")
    for lanes in groups:
        shape, layer, spelled = lanes.group
        listed.append(
            [lanes.number, shapes.setdefault(shape, len(shapes)), layer, [*map(int, spelled)]]
        )
        cells += len(lanes.members) * (ELEMENT_CELLS + len(shape.slots))
        for supernodes, own in lanes.by_table().items():
            tables.append([lanes.number, [local[each] for each in supernodes], len(own)])
            numbers.extend(own)
            sets.extend(map(add, map(lanes.present.__getitem__, own)))
            for slot, is_spelled in enumerate(spelled):
                column = map(itemgetter(slot), map(lanes.members.__getitem__, own))
                ordinals.extend(map(ordinal_of, map(invert, column) if is_spelled else column))
    writer = ColumnWriter()
    header = {
        "shapes": list(map(listed_shape, shapes)),
        "groups": listed,
        "tables": tables,
        "lanes": [
            len(sets),
            *(write_integers(own, writer.streams) for own in (numbers, sets) if sets),
        ],
        "ordinals": write_integers(ordinals, writer.streams),
    }
    return padded(writer.pack(header), cells)
