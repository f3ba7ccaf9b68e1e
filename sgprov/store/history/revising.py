"""Apply a revision to the lanes of a history: the next run has the last one's, but for a few."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from sgprov.model.statements import Texts
from sgprov.store.history.change_editor import ChangeEditor
from sgprov.store.history.changes import Changes
from sgprov.store.history.history_sheet import Group
from sgprov.store.history.lanes import LaneGroup, Members
from sgprov.store.history.revision import Identifier, Revision, Row
from sgprov.summarize.terms import LOCAL_PART, NAMESPACE, Fact, is_of_node


class Reviser:
    """`last` is the position of the last run. `lanes_of` gives a group, which it may create."""

    def __init__(
        self,
        groups: Mapping[Group, LaneGroup],
        lanes_of: Callable[[Group], LaneGroup],
        changes: ChangeEditor,
        last: int,
    ) -> None:
        self._groups, self._lanes_of, self._changes, self._last = groups, lanes_of, changes, last
        self._members: dict[Identifier, list[int]] = defaultdict(list)
        self._holders: dict[str, set[int]] = defaultdict(set)  # of each content
        for lanes in groups.values():
            if is_of_node(lanes.group.shape, lanes.group.layer):
                self._read_nodes(lanes)

    def _read_nodes(self, lanes: LaneGroup) -> None:
        present = [lane for lane, own in lanes.present.items() if own >> self._last & 1]
        members = [lanes.members[lane][0] for lane in present]

        def column(slot: int) -> Iterable[str]:
            texts = self._changes.texts_at((lanes.number, slot + 1), self._last, present)
            return map(texts.__getitem__, present)

        identifiers = zip(column(NAMESPACE), column(LOCAL_PART), strict=True)
        for identifier, member in zip(identifiers, members, strict=True):
            self._members[identifier].append(member)
        for slot in lanes.group.shape.by_name.get(Fact.CONTENT, ()):
            for content, member in zip(column(slot), members, strict=True):
                self._holders[content].add(member)

    def apply(self, revision: Revision, position: int) -> bool:
        """Return False if the last run is not what the revision takes it for.

        The lanes are then of no further use.
        """
        rows = [*revision.removed, *revision.added]
        if any(len(self._members.get(node, ())) != 1 for row in rows for node in row.nodes):
            return False
        contents, nodes = revision.contents()
        changing = {self._members[node][0] for node in nodes}
        if not all(self._holders.get(content, set()) <= changing for content in contents):
            return False
        for lanes in self._groups.values():
            lanes.repeat(self._last, position)
        removed, added = self._by_group(revision.removed), self._by_group(revision.added)
        changes: Changes = {}
        for lanes in dict.fromkeys([*removed, *added]):
            concerned = {members for members, _ in (*removed[lanes], *added[lanes])}
            before = lanes.rows_at(self._changes, self._last, about=concerned)
            if not lanes.take_out(position, removed[lanes], before):
                return False
            if added[lanes]:
                members, texts = zip(*added[lanes], strict=True)
                lanes.put(position, members, texts, before, changes)
        self._changes.append(changes)
        return True

    def _by_group(self, rows: Iterable[Row]) -> dict[LaneGroup, list[tuple[Members, Texts]]]:
        found = defaultdict(list)
        for shape, layer, place, nodes, texts in rows:
            lanes = self._lanes_of(Group(shape, layer, (False,) * len(nodes)))
            members = tuple([self._members[node][0] for node in nodes])
            found[lanes].append((members, (str(place), *(texts[c - 1] for c in lanes.cells[1:]))))
        return found
