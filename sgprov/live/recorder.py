"""Add accepted events to a summary. Adding one again changes nothing."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing

from sgprov.change.admitting.admission import Admission
from sgprov.change.admitting.extending import join_events
from sgprov.change.admitting.relatives import Relatives
from sgprov.change.reports import Tally
from sgprov.change.upgrade import writing_upgraded
from sgprov.ingest.engines.protocol import LINES, Event
from sgprov.ingest.events import format_of
from sgprov.ingest.limits import NO_LIMITS
from sgprov.ingest.syntax.json_text import fingerprint, parse, text_at
from sgprov.model.documents import SHARED
from sgprov.model.values import as_instant
from sgprov.store.file import Store

_LOG = SHARED + "received.jsonl"  # what `reconstruct` calls the file of these events
_HASH_BITS = 20


class Recorder:
    """The file is open only while events are added, so a process may fork in between."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._relatives = Relatives()

    def record(self, lines: Sequence[bytes]) -> list[str]:
        """Add events in one transaction, and return what the user should be told."""
        tally, events = Tally(), list(map(_event, lines))
        with (
            closing(Store(self._path, writable=True)) as store,
            writing_upgraded(store, tally.notices) as writer,
        ):
            admission = Admission(writer.state.keys, tally, replaced_notice="")  # runs grow all day
            join_events(writer, events, admission, self._relatives)
        return tally.notices


def _event(line: bytes) -> Event:
    """Its place comes from its time and its content. So a repeat takes the place of the first, and
    the order of arrival leaves no trace."""
    value = parse(line.decode(), NO_LIMITS)
    milliseconds = max(as_instant(text_at(value, "eventTime") or "") or 0, 0) // 10**6
    place = milliseconds << _HASH_BITS | int.from_bytes(fingerprint(value)) % (1 << _HASH_BITS)
    return Event(_LOG, format_of(LINES), place, value, len(line) + 1)
