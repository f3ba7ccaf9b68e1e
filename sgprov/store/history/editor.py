"""Put runs into a history and take them out, at the cost of its graph and of what they change."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import count, repeat
from operator import itemgetter
from typing import Any, TypeVar

from bitarray import bitarray
from bitarray.util import ba2int, int2ba

from sgprov.compress.runset import RunSet
from sgprov.model.statements import TEXT_FILE, Shape, Texts
from sgprov.store.history.change_editor import ChangeEditor
from sgprov.store.history.changes import Changes
from sgprov.store.history.contents import Contents
from sgprov.store.history.history_sheet import Group
from sgprov.store.history.lanes import LaneGroup, Members, read_lanes, repeated_at, write_lanes
from sgprov.store.history.record_texts import RecordTexts
from sgprov.store.history.revising import Reviser
from sgprov.store.history.revision import Revision
from sgprov.store.packing.pack import Groups, Packer, pack_runs
from sgprov.store.packing.packed import ABOUT, COLUMNS, CONTENTS, Packed
from sgprov.store.packing.unpack import view
from sgprov.summarize.block import Block, GroupKey, StatementGroup
from sgprov.summarize.terms import (
    LOCAL_PART,
    NAMESPACE,
    OWN,
    WRITTEN,
    LinkKey,
    MarkKey,
    RunInfo,
    Supernode,
    is_of_node,
    is_of_run,
    member_of,
    supernode_of,
)

_Key = TypeVar("_Key")
_FILES = GroupKey(TEXT_FILE, WRITTEN, 0)


@dataclass(slots=True)
class _OneRun:
    """One run's share of a block. Each group of statements has its members, and its rows."""

    members: list[int] = field(default_factory=list)
    links: list[LinkKey] = field(default_factory=list)
    marks: list[MarkKey] = field(default_factory=list)
    groups: dict[GroupKey, tuple[list[Members], list[Texts]]] = field(default_factory=dict)


class HistoryEditor:
    """`members`, `links` and `marks` give each element's positions, as the bits of an integer.

    It reads only the shared parts that it needs, so `stored.parts` may be the summary's own.
    `known` is another reader of its records, whose work it takes over.
    """

    def __init__(
        self, first: int, stored: Packed | None = None, known: RecordTexts | None = None
    ) -> None:
        self._first = first
        self._stored: Mapping[str, bytes] = stored.parts if stored else {}
        self._written: dict[str, bytes] = {}
        self._supernodes = list(stored.supernodes) if stored else []
        self._numbers = {node.identity: n for n, node in enumerate(self._supernodes)}
        self._infos: dict[int, RunInfo] = {}
        self._about: dict[int, tuple[Shape, Texts]] = {}
        self._groups: dict[Group, LaneGroup] = {}
        self.members: dict[int, int] = {}
        self.links: dict[LinkKey, int] = {}
        self.marks: dict[MarkKey, int] = {}
        contents = self._read(stored) if stored else Contents([], {})
        self._changes = ChangeEditor(contents.segments, self._part, self._written)
        self._texts = RecordTexts(contents.patches, self._part, known)

    def _part(self, name: str) -> bytes:
        return self._written[name] if name in self._written else self._stored[name]

    def _read(self, stored: Packed) -> Contents:
        block = view(stored)

        @cache
        def as_integer(number: int) -> int:
            return ba2int(bitarray(block.pool.bits(number), endian="little"))

        self._infos = block.infos()
        elements = block.elements()
        self.members = {member: as_integer(runs) for member, runs in elements.members}
        self.links = {link: as_integer(runs) for link, runs in elements.links}
        self.marks = {mark: as_integer(runs) for mark, runs in elements.marks}
        self._groups = read_lanes(block.history, as_integer)
        for sheet in block.plain_sheets():
            for table in sheet.tables:
                runs = (run for lane in sheet.lanes(table) for run in lane.runs)
                self._about.update(
                    zip(runs, zip(repeat(table.shape), sheet.rows(table)), strict=True)
                )
        return block.contents

    def put(self, block: Block, numbers: Mapping[int, int]) -> None:
        """Take in the runs of a block that `numbers` lists, under new numbers, which are free."""
        runs = _split(block, numbers)
        for run in sorted(runs, key=numbers.__getitem__):
            self._put(numbers[run] - self._first, block.runs[run], runs.pop(run), block.supernodes)

    def _put(self, position: int, info: RunInfo, run: _OneRun, nodes: Sequence[Supernode]) -> None:
        is_last = position > max(self._infos, default=-1)

        @cache
        def rows_before(lanes: LaneGroup) -> Mapping[int, Texts]:
            read = lanes.last_rows if is_last else lanes.rows_at
            return read(self._changes, position)

        known = self._identified(
            [(g, rows_before(g)) for g in self._groups.values() if _of_nodes(g)]
        )
        moved = self._members_for(run, nodes, known)
        self._put_graph(1 << position, run, moved)
        if _FILES in run.groups:
            files = {row[0]: row[1] for row in run.groups.pop(_FILES)[1]}
            self._written.update([self._texts.put(position, files, self._kin(position, info))])
        for key in [key for key in run.groups if is_of_run(key.shape, key.layer)]:
            self._about[position] = key.shape, run.groups.pop(key)[1][0]
        changes: Changes = {}
        for lanes, (members, rows) in self._by_group(run, moved).items():
            lanes.put(position, members, rows, rows_before(lanes), changes)
        (self._changes.append if is_last else self._changes.insert)(changes)
        self._infos[position] = info

    def _kin(self, position: int, info: RunInfo) -> list[int]:
        """Return the earlier records of a run's project. The first one builds on any other."""
        earlier = sorted(each for each in self._texts.patches if each < position)
        project = info.name.rpartition("/")[0]
        own = [each for each in earlier if self._infos[each].name.rpartition("/")[0] == project]
        return own or earlier

    @staticmethod
    def _identified(
        node_groups: list[tuple[LaneGroup, Mapping[int, Texts]]],
    ) -> dict[tuple[int, str, str], list[int]]:
        """Return the members by their supernode and the identifier that they last had."""
        seen = sorted(
            (lanes.present[lane], lanes.members[lane][0], row[NAMESPACE], row[LOCAL_PART])
            for lanes, rows in node_groups  # a row's place stands where the node's slot would
            for lane, row in rows.items()
        )
        found = defaultdict(list)
        for member, (_, _, *identifier) in sorted({own[1]: own for own in seen}.items()):
            found[supernode_of(member), *identifier].append(member)
        return found  # type: ignore[return-value]

    def _members_for(
        self, run: _OneRun, nodes: Sequence[Supernode], known: dict[tuple[int, str, str], list[int]]
    ) -> dict[int, int]:
        """A node keeps the member that its identifier had. Any other takes the first free one."""
        supernodes = {}
        for old in sorted(set(map(supernode_of, run.members)), key=lambda n: nodes[n].identity):
            supernodes[old] = self._numbers.setdefault(nodes[old].identity, len(self._supernodes))
            if supernodes[old] == len(self._supernodes):
                self._supernodes.append(nodes[old])
        identifiers = {
            members[0]: (row[NAMESPACE], row[LOCAL_PART])
            for key, group in run.groups.items()
            if is_of_node(key.shape, key.layer)
            for members, row in zip(*group, strict=True)
        }
        moved, strangers = {}, []
        for member in sorted(run.members):
            if own := known.get((supernodes[supernode_of(member)], *identifiers[member])):
                moved[member] = own.pop(0)
            else:
                strangers.append(member)
        taken = set(moved.values())
        free: dict[int, Iterator[int]] = {}
        for member in strangers:
            number = supernodes[supernode_of(member)]
            if number not in free:
                free[number] = (each for each in count(member_of(number)) if each not in taken)
            moved[member] = next(free[number])
        return moved | {~old: ~new for old, new in moved.items()}

    def _put_graph(self, bit: int, run: _OneRun, moved: Mapping[int, int]) -> None:
        for member in map(moved.__getitem__, run.members):
            self.members[member] = self.members.get(member, 0) | bit
        for source, relation, target, mode in run.links:
            link: Any = tuple.__new__(LinkKey, (moved[source], relation, moved[target], mode))
            self.links[link] = self.links.get(link, 0) | bit
        for member, word in run.marks:
            mark = MarkKey(moved[member], word)
            self.marks[mark] = self.marks.get(mark, 0) | bit

    def _by_group(
        self, run: _OneRun, moved: Mapping[int, int]
    ) -> dict[LaneGroup, tuple[list[Members], list[Texts]]]:
        """Turn statements into the members and rows of lanes, in the order of their places."""
        found: dict[LaneGroup, tuple[list[Members], list[Texts]]] = defaultdict(lambda: ([], []))
        for key in sorted(run.groups, key=lambda key: key.place):
            for spelled, (mentioned, rows) in _by_spelling(*run.groups[key]).items():
                lanes = self._lanes_of(Group(key.shape, key.layer, spelled))
                by_slot = [map(moved.__getitem__, own) for own in zip(*mentioned, strict=True)]
                texts = [map(itemgetter(cell - 1), rows) for cell in lanes.cells[1:]]
                found[lanes][0].extend(zip(*by_slot, strict=True) if by_slot else mentioned)
                found[lanes][1].extend(zip([str(key.place)] * len(rows), *texts, strict=True))
        return found

    def _lanes_of(self, group: Group) -> LaneGroup:
        if group not in self._groups:
            number = max((each.number for each in self._groups.values()), default=-1) + 1
            self._groups[group] = LaneGroup(number, group)
        return self._groups[group]

    def revise(
        self, number: int, info: RunInfo, files: Mapping[str, str], revision: Revision
    ) -> bool:
        """Add a run that is the last one revised. If that fails, the editor must be given up."""
        last, position = max(self._infos), number - self._first
        if not Reviser(self._groups, self._lanes_of, self._changes, last).apply(revision, position):
            return False
        self.members = repeated_at(self.members, last, position)
        self.links = repeated_at(self.links, last, position)
        self.marks = repeated_at(self.marks, last, position)
        self._written.update([self._texts.put(position, files, self._kin(position, info))])
        self._about[position], self._infos[position] = revision.about, info
        return True

    def drop(self, numbers: RunSet) -> None:
        """Take runs out. Nothing stays that only they had."""
        positions = RunSet(number - self._first for number in numbers)
        self._infos = {p: info for p, info in self._infos.items() if p not in positions}
        self._about = {p: row for p, row in self._about.items() if p not in positions}
        kept = sum(1 << position for position in self._infos)
        self.members, self.links = _within(self.members, kept), _within(self.links, kept)
        self.marks = _within(self.marks, kept)
        by_number = {lanes.number: lanes for lanes in self._groups.values()}
        for lanes in by_number.values():
            lanes.keep(kept)
        self._changes.drop(
            set(positions), self._infos, lambda group, *own: by_number[group].following(*own)
        )
        self._groups = {group: lanes for group, lanes in self._groups.items() if lanes.members}
        self._written |= self._texts.drop(positions)

    def packed(self) -> Packed | None:
        """Encode the history, unless it is empty. It lacks the shared parts that it came with."""
        if not self._infos:
            return None
        width, order = max(self._infos) + 1, sorted(set(map(supernode_of, self.members)))
        packer = Packer(0, width, order)

        @cache
        def add(positions: int) -> int:
            return packer.pool.add_bits(bitarray(int2ba(positions, width, "little"), endian="big"))

        contents = Contents(self._changes.finish(), self._texts.patches)
        parts = {
            "runs": pack_runs(self._infos, first=0),
            "graph": packer.graph(self, add),
            COLUMNS: write_lanes(self._groups.values(), packer.local, add),
            ABOUT: packer.sheet(self._rows_about_runs()),
            CONTENTS: contents.as_part(),
        }
        parts = packer.with_sets(parts)
        parts |= {name: self._written[name] for name in contents.names() if name in self._written}
        rows = sum(len(lanes.members) for lanes in self._groups.values())
        supernodes = [self._supernodes[number] for number in order]
        return Packed(self._first, width, len(self._infos), rows, supernodes, parts)

    def _rows_about_runs(self) -> Groups:
        groups: Groups = {}
        for position, (shape, texts) in sorted(self._about.items()):
            group = groups.setdefault((shape, OWN), {0: StatementGroup([], [], [])})[0]
            group.runs.append(position)
            group.members.append(())
            group.rows.append(texts)
        return groups


def _of_nodes(lanes: LaneGroup) -> bool:
    return is_of_node(lanes.group.shape, lanes.group.layer)


def _within(elements: Mapping[_Key, int], positions: int) -> dict[_Key, int]:
    return {key: own for key, every in elements.items() if (own := every & positions)}


def _split(block: Block, wanted: Mapping[int, int]) -> dict[int, _OneRun]:
    if len(block.runs) == 1:
        groups = {key: (group.members, group.rows) for key, group in block.groups.items()}
        run = _OneRun(list(block.members), list(block.links), list(block.marks), groups)
        return dict.fromkeys(block.runs.keys() & wanted.keys(), run)
    runs = {number: _OneRun() for number in block.runs}
    for member, numbers in block.members.items():
        for number in numbers:
            runs[number].members.append(member)
    for link, numbers in block.links.items():
        for number in numbers:
            runs[number].links.append(link)
    for mark, numbers in block.marks.items():
        for number in numbers:
            runs[number].marks.append(mark)
    for key, group in block.groups.items():
        for number, members, texts in zip(*group, strict=True):
            own = runs[number].groups.setdefault(key, ([], []))
            own[0].append(members)
            own[1].append(texts)
    return {number: run for number, run in runs.items() if number in wanted}


def _by_spelling(
    mentioned: list[Members], rows: list[Texts]
) -> dict[tuple[bool, ...], tuple[list[Members], list[Texts]]]:
    """Part the statements that spell an identifier in a way of their own from the others."""
    if not mentioned[0] or min(map(min, mentioned)) >= 0:
        return {(False,) * len(mentioned[0]): (mentioned, rows)}
    found: dict[tuple[bool, ...], tuple[list[Members], list[Texts]]] = {}
    for members, texts in zip(mentioned, rows, strict=True):
        own = found.setdefault(tuple([member < 0 for member in members]), ([], []))
        own[0].append(members)
        own[1].append(texts)
    return found
