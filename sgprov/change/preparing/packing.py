"""Gather runs into blocks. Those that suit a history stay unpacked, for its editor to take."""

from __future__ import annotations

from sgprov.ingest.engines import records
from sgprov.model.documents import Run
from sgprov.store.packing.pack import pack, pack_late
from sgprov.store.packing.packed import Packed
from sgprov.summarize.block import Block
from sgprov.summarize.naming.keys import KeyRules

# Runs of events that are this large repeat a project, night after night. Smaller ones come by the
# thousand, and share more in ordinary blocks.
LEAST_ROWS_OF_EVENTS = 1000


class Packing:
    def __init__(self, keys: KeyRules) -> None:
        self._keys = keys
        self._block = Block()
        self._has_records = False
        self._has_only_events = True

    def add(self, number: int | None, run: Run) -> list[Packed]:
        """Take a run, and return the blocks that are ready. With no numbers, each counts from 0."""
        is_record = records.is_record(run.documents[0])
        ready = self.finish() if is_record != self._has_records else []
        self._has_records = is_record
        self._has_only_events &= run.holds_events
        self._block.add(len(self._block.runs) if number is None else number, run, self._keys)
        return ready

    def ready(self) -> list[Packed]:
        """Return the block if it is full. A wide run should have been let go of by now."""
        return self.finish() if self._block.is_full else []

    def finish(self) -> list[Packed]:
        block, self._block = self._block, Block()
        is_large = block.rows >= LEAST_ROWS_OF_EVENTS * len(block.runs)
        suits_history = self._has_records or (self._has_only_events and is_large)
        self._has_only_events = True
        return [(pack_late if suits_history else pack)(block)] if block.runs else []
