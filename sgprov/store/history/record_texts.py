"""The files of the engines' records in a history: a patch for each run, against an earlier run.

Most patches are against the run before. Every so many reach further back, as the digits of a number
carry, so that few lie between any run and one that stands alone.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from sgprov.compress.runset import RunSet
from sgprov.compress.text_patch import Version, read_patch, version_of, write_patch
from sgprov.model.statements import TEXT_FILE
from sgprov.store.history.contents import Patch, shared_name
from sgprov.store.packing.sheet import RunRow, StoredTable
from sgprov.summarize.terms import WRITTEN

_TABLE = StoredTable(0, TEXT_FILE, WRITTEN, (), 0, (0, 1), range(0), 0)
# A patch that reaches back repeats the changes in between, and a patch on the way to a run takes
# time by the size of the files that it changes. So a record whose files mostly stay has long steps.
_RADIX_IF_STEADY, _RADIX_IF_REWRITTEN = 32, 4


class RecordTexts:
    """Keeps the versions on the way to the run that was read last, since the next is near."""

    def __init__(
        self,
        patches: Mapping[int, Patch],
        part: Callable[[str], bytes],
        known: RecordTexts | None = None,
    ) -> None:
        self.patches = dict(patches)
        self._part = part
        self._versions: dict[int, Version] = dict(known._versions) if known else {}

    def _version(self, position: int | None) -> Version:
        way: list[int] = []
        while position is not None:
            way.insert(0, position)
            position = self.patches[position].base
        known, self._versions = self._versions, {}
        latest: Version = {}
        for step in way:
            if step not in known:
                known[step] = read_patch(latest, self._part(self.patches[step].name))
            latest = self._versions[step] = known[step]
        return latest

    def files_at(self, position: int) -> dict[str, str]:
        version = self._version(position if position in self.patches else None)
        return {path: "".join(items) for path, items in version.items()}

    def rows_of(self, position: int) -> list[RunRow]:
        return [(_TABLE, (), 0, pair) for pair in sorted(self.files_at(position).items())]

    def put(self, position: int, files: Mapping[str, str], kin: Sequence[int]) -> tuple[str, bytes]:
        """Store the files of a run. `kin` are the earlier positions of its project, in order.

        Return the part that it needs.
        """
        base = kin[-1] if kin else None
        last = self._version(base)
        version = version_of(files, last)
        changed = sum(len(items) for path, items in version.items() if items is not last.get(path))
        is_steady = 2 * changed < sum(map(len, version.values()))
        radix, back = _RADIX_IF_STEADY if is_steady else _RADIX_IF_REWRITTEN, 1
        while kin and len(kin) % (back * radix) == 0:
            back *= radix
            base = kin[-back]
        part = write_patch(self._version(base), version)
        self._versions[position] = version
        self.patches[position] = Patch(shared_name(part), base)
        return shared_name(part), part

    def drop(self, positions: RunSet) -> dict[str, bytes]:
        """Take out the files of some runs. Return the parts that others now need instead."""
        parts, rewritten = {}, {}
        heirs: dict[int, int] = {}  # of each run that goes with no base left: who stands alone now
        for position, (_, base) in sorted(self.patches.items()):
            if position in positions or base is None or base not in positions:
                continue
            while base in positions and (further := self.patches[base].base) is not None:
                base = further
            if base in positions:
                base = heirs.setdefault(base, position)
            base = None if base == position else base
            version = self._version(position)
            part = write_patch(self._version(base), version)
            parts[shared_name(part)] = part
            rewritten[position] = Patch(shared_name(part), base)
        self.patches = {p: own for p, own in self.patches.items() if p not in positions} | rewritten
        self._versions = {p: own for p, own in self._versions.items() if p not in positions}
        return parts
