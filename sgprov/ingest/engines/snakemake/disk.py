"""What the working directory shows now, beside its record."""

from __future__ import annotations

from bisect import bisect_right
from functools import cache, cached_property
from itertools import islice
from math import inf

from sgprov.ingest.engines.protocol import Tree
from sgprov.ingest.engines.snakemake.invocation_log import FOLDER
from sgprov.ingest.engines.snakemake.snakefile import Snakefile
from sgprov.ingest.engines.snakemake.timeline import Timeline

_SAME_TIME = 0.001  # seconds
_WITNESSES = 200


class Disk:
    def __init__(self, tree: Tree, timeline: Timeline) -> None:
        self._tree, self._timeline = tree, timeline
        self._names_in = cache(lambda folder: set(tree.names(folder)))

    def changed_at(self, path: str, after: float = 0) -> float | None:
        """Return when a file was last written, if that was after a time.

        A copy of the folder may have given every file a new time. So one counts only if some other
        file still has a time from before the invocation that preceded it.
        """
        if (time := self._tree.modified(path)) is None or time <= after + _SAME_TIME:
            return None
        place = bisect_right(starts := self._timeline.starts, time)
        is_real = place and (self._oldest < starts[place - 1] or self._oldest_output < time)
        return time if is_real else None

    @cached_property
    def _oldest(self) -> float:
        timeline = self._timeline
        inputs = (path for own in timeline.records.values() for path in own.input or ())
        given = islice((path for path in inputs if path not in timeline.entries), _WITNESSES)
        paths = ["Snakefile", "workflow/Snakefile", f"{FOLDER}/{timeline.logs[0].name}", *given]
        own = (path for path in map(timeline.plain, paths) if not path.startswith(("/", "..")))
        return min(filter(None, map(self._tree.modified, own)), default=inf)

    @cached_property
    def _oldest_output(self) -> float:
        """The earliest time that an output still has from its job."""
        records = sorted(self._timeline.records.items(), key=lambda pair: pair[1].end)
        for path, own in records[:: len(records) // _WITNESSES + 1]:
            if abs((self._tree.modified(path) or inf) - own.end) < _SAME_TIME:
                return own.end
        return inf

    def has(self, path: str) -> bool:
        """Of the data in a tar, only the names are known."""
        tree, (folder, _, name) = self._tree, path.rpartition("/")
        if tree.disk is None and name in self._names_in(folder):
            return True
        return tree.size(path) is not None or bool(tree.names(path))

    def lacks(self, path: str) -> bool:
        """A folder that holds only the record says nothing of any file."""
        return self._has_data and not self.has(path)

    @cached_property
    def _has_data(self) -> bool:
        return any(name[0] != "." and ".sgprov" not in name for name in self._tree.names(""))

    @cached_property
    def snakefile(self) -> Snakefile:
        told = [(log.setting("Snakefile") or "", log.home) for log in self._timeline.logs]
        paths = [path.removeprefix(f"{home}/") for path, home in told if path]
        usual = [each for each in ("Snakefile", "workflow/Snakefile") if self.has(each)]
        others = [path for path in dict.fromkeys(paths) if self.has(path)]
        return Snakefile(self._tree, [*paths[-1:], *others] or usual[:1])
