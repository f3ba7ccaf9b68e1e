"""Add to the changes of a history, and take runs out of them. Runs are positions here."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator, Mapping

from sgprov.store.history.changes import ChangeLog, Changes, write_segment
from sgprov.store.history.contents import ColumnKey, Segment

# The last segments are joined until each is RATIO times the size of the next, or is large enough.
_RATIO = 4
_LARGE = 50_000  # changes

# Gives the first position after some other at which a lane of a group is present, if there is one.
NextPosition = Callable[[int, int, int], int | None]


class ChangeEditor:
    """`parts` takes in the segments that it writes, and `part` must find them there."""

    def __init__(
        self, segments: list[Segment], part: Callable[[str], bytes], parts: dict[str, bytes]
    ) -> None:
        self._log = ChangeLog(list(segments), part)
        self._parts = parts
        self._fresh: Changes = {}  # of runs after all that the segments have
        self._fresh_size = 0

    def texts_at(self, key: ColumnKey, position: int, lanes: Collection[int]) -> dict[int, str]:
        if lanes and key in self._fresh:
            self._flush()
        return self._log.texts_at(key, position, lanes)

    def append(self, changes: Changes) -> None:
        """Take the changes of a run that comes after all others."""
        size = sum(len(own) for by_run in changes.values() for own in by_run.values())
        if self._fresh_size + size > _LARGE:
            self._flush()
        _pour(changes, self._fresh)
        self._fresh_size += size

    def insert(self, changes: Changes) -> None:
        """Take changes at any positions. Where a cell has one already, that stays."""
        self._flush()
        segments = self._log.segments
        shares: dict[int, Changes] = {}
        starts = [segment.start for segment in segments]
        for key, by_run in changes.items():
            for position, own in by_run.items():
                index = max(bisect_right(starts, position) - 1, 0)
                shares.setdefault(index, {}).setdefault(key, {})[position] = own
        for index, share in sorted(shares.items(), reverse=True):
            for segment in segments[index : index + 1]:
                _pour(self._log.changes_in(segment), share)
            segments[index : index + 1] = self._written(share)

    def drop(
        self, positions: Collection[int], left: Collection[int], following: NextPosition
    ) -> None:
        """Take out the changes of some runs. One that a run which is `left` relies on moves there.

        What comes after the last run that is left is not even read, so it may be damaged.
        """
        self._flush()
        segments, end = self._log.segments, max(left, default=-1)
        starts = [segment.start for segment in segments]
        segments[:] = [segment for segment in segments if segment.start <= end]
        touched = {bisect_right(starts, each) - 1 for each in positions}
        moved: Changes = {}
        for index in sorted(touched.intersection(range(len(segments))), reverse=True):
            changes = self._log.changes_in(segments[index])
            for key, by_run in changes.items():
                for position in sorted(by_run.keys() & positions, reverse=True):
                    for lane, text in by_run.pop(position).items():
                        if (later := following(key[0], lane, position)) is not None:
                            moved.setdefault(key, {}).setdefault(later, {}).setdefault(lane, text)
            segments[index : index + 1] = self._written(changes)
        self.insert(moved)

    def finish(self) -> list[Segment]:
        self._flush()
        return self._log.segments

    def _flush(self) -> None:
        """Write the fresh changes. Those before them are joined now, and these next time.

        So a run that is extended again and again has a segment to itself.
        """
        if not self._fresh_size:
            return
        segments, size = self._log.segments, 0
        first = len(segments)
        while first and (own := segments[first - 1].size) + size <= _LARGE:
            if size and own > _RATIO * size:
                break
            first, size = first - 1, size + own
        if len(segments) - first > 1:
            joined: Changes = {}
            for segment in segments[first:]:
                _pour(self._log.changes_in(segment), joined)
            segments[first:] = self._written(joined)
        segments += self._written(self._fresh)
        self._fresh, self._fresh_size = {}, 0

    def _written(self, changes: Changes) -> Iterator[Segment]:
        if (written := write_segment(changes)) is not None:
            segment, self._parts[written[0].name] = written
            yield segment


def _pour(source: Mapping[ColumnKey, Mapping[int, dict[int, str]]], target: Changes) -> None:
    for key, by_run in source.items():
        own = target.setdefault(key, {})
        for position, texts in by_run.items():
            own[position] = own[position] | texts if position in own else texts
