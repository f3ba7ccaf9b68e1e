"""Move events from the inbox to the summary, and keep senders from getting far ahead of that."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence

from sgprov.errors import SgprovError, SummaryError
from sgprov.live.helper import Helper
from sgprov.store.inbox import Inbox

_MOST_BYTES = 8_000_000  # in one transaction
_ROUND = 0.5  # seconds from one transaction to the next, at least
# Each transaction derives anew the runs that it extends. A trickle of events for a large run
# therefore waits, so that the work stays a small share of the time, and serves many events.
_PATIENCE, _LONGEST_ROUND = 10, 3.0  # times the last transaction; seconds
_BACKLOG = 1.2  # seconds of work that may wait in the inbox
_LEAST_ROOM = 300  # events
_HELD_UP = 2.5  # a transaction this long waits for a reader, and senders must not wait with it


class Feeder:
    """`fault` says why the summary cannot be written just now, if it cannot."""

    def __init__(self, path: str, tell: Callable[[str], object]) -> None:
        self._inbox = Inbox(path)
        self._helper = Helper(path)
        self._tell = tell
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._stopping = threading.Event()
        self._progress = threading.Condition()
        self._began = 0.0  # the last transaction
        self._pause = _ROUND  # from its start to the next, unless many events wait
        self._taken = 0  # the events in it, while it lasts
        self._room = _LEAST_ROOM
        self.fault = ""

    def start(self) -> None:
        """Events that an earlier server left are in the summary when this returns."""
        self._helper.record([])
        while self._inbox.count:
            self._feed()
        self._thread.start()

    def put(self, lines: Sequence[bytes]) -> None:
        with self._progress:
            wait = self._began + _HELD_UP - time.monotonic()
            self._progress.wait_for(lambda: self._inbox.count - self._taken < self._room, wait)
        if self.fault:
            raise SummaryError(self.fault)
        self._inbox.put(lines)

    def stop(self) -> None:
        """Add what is left. Whatever cannot be added stays in the inbox."""
        self._stopping.set()
        try:
            if self._thread.is_alive():
                self._thread.join()
                while self._inbox.count:
                    self._feed()
        finally:
            self._helper.close()
            self._inbox.close()

    def _run(self) -> None:
        while not self._stopping.wait(max(self._began + _ROUND - time.monotonic(), 0.02)):
            try:
                is_due = time.monotonic() >= self._began + self._pause
                if self._inbox.count >= (1 if is_due or self.fault else _LEAST_ROOM // 2):
                    self._feed()
                self.fault = ""
            except SgprovError as error:
                if self.fault != str(error):
                    self._tell(f"{error}; events are refused until this is mended")
                self.fault = str(error)

    def _feed(self) -> None:
        self._began = time.monotonic()
        last, lines = self._inbox.oldest(_MOST_BYTES)
        with self._progress:
            self._taken = len(lines)
            self._progress.notify_all()
        try:
            notices = self._helper.record(lines)
            self._inbox.discard(last)
        finally:
            self._taken = 0
        seconds = max(time.monotonic() - self._began, 0.01)
        self._room = max(int(len(lines) / seconds * _BACKLOG), _LEAST_ROOM)
        self._pause = min(_PATIENCE * seconds, _LONGEST_ROUND)
        for notice in notices:
            self._tell(notice)
