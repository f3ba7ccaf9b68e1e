"""Keep a summary up to date with a journal, from a thread of its own.

Each update stores the whole run, so updates are rationed: they take a small share of the run's
time. While there is time to spare, the end of a step waits for its update.
"""

from __future__ import annotations

import json
import os
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from sgprov.recording.document import document_of
from sgprov.recording.journal import RUN, Entry, Journal
from sgprov.recording.warning import warn
from sgprov.summary import open as open_summary

_ALLOWANCE, _SHARE = 1.5, 0.05  # updates may take so many seconds, and this share of the run
_PAUSE = 1.0  # seconds between two looks at the journal
_LONGEST_WAIT = 3.0  # of a step
_PATIENCE = 60.0  # at the end of the run, and a second more for each hundred entries


class Keeper:
    def __init__(self, summary: str, journal: Journal) -> None:
        self._summary, self._journal, self._process = summary, journal, os.getpid()
        self._began, self._spent, self._cost = time.monotonic(), 0.0, 0.0
        self._stored = self._wanted = 0  # sizes of the journal
        self._is_ending = self._is_added = False
        self._trouble: str | None = None
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._work, name="sgprov", daemon=True)
        self._thread.start()

    @property
    def is_own(self) -> bool:
        """A process that was forked has no such thread, and leaves the run to its parent."""
        return os.getpid() == self._process

    def _can_afford(self) -> bool:
        earned = _ALLOWANCE + _SHARE * (time.monotonic() - self._began)
        return self._spent + self._cost < earned

    def step_ended(self) -> None:
        if not self.is_own or self._trouble or not self._can_afford():
            return
        with self._changed:
            if self._stored < self._wanted:  # an earlier wait is not over, so this would be long
                return
            size = self._wanted = self._journal.size()
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._stored >= size, _LONGEST_WAIT)

    def _is_asked(self) -> bool:
        return self._is_ending or self._stored < self._wanted

    def _work(self) -> None:
        while True:
            with self._changed:
                is_asked = self._changed.wait_for(self._is_asked, _PAUSE)
                is_last, size = self._is_ending, self._journal.size()
            if is_last or (size > self._stored and (is_asked or self._can_afford())):
                self._update(size, is_last)
            if is_last:
                return

    def _update(self, size: int, is_last: bool) -> None:
        began, had_trouble = time.monotonic(), self._trouble
        try:
            if not self._is_added:
                _recover(self._summary)
            _store(self._summary, self._journal.entries(), replace=self._is_added)
            self._is_added, self._trouble = True, None
        except Exception as error:
            self._trouble = str(error) or type(error).__name__
            if not (had_trouble or is_last):
                warn(f"the run goes on, but cannot be written to its summary now: {self._trouble}")
        self._cost = time.monotonic() - began
        self._spent += self._cost
        with self._changed:
            self._stored = size
            self._changed.notify_all()

    def finish(self) -> None:
        """Store the run, or else save it where it can be added later."""
        with self._changed:
            self._is_ending = True
            self._changed.notify_all()
        entries = self._journal.entries()
        self._thread.join(_PATIENCE + len(entries) / 100)
        trouble = "it is locked" if self._thread.is_alive() else self._trouble
        if trouble is not None and (saved := _saved(self._summary, entries)) is None:
            warn(f"the run could not be written to {self._summary}, or anywhere else: {trouble}")
            return
        if trouble is not None:
            warn(
                f"the run could not be written to {self._summary} ({trouble}). It is saved as"
                f" {saved}, which `sgprov summarize --replace` can add"
            )
        self._journal.discard()


def _store(path: str, entries: Sequence[Entry], replace: bool, is_abandoned: bool = False) -> None:
    document = document_of(entries, is_abandoned)
    with open_summary(path, "a") as summary:
        summary.add(document, name=entries[0]["name"], replace=replace)


def _recover(summary: str) -> None:
    """Store what is left of runs that were killed. One that cannot be read stays where it is."""
    for journal in Journal.abandoned(summary):
        with suppress(Exception):
            if (entries := journal.entries())[0]["is"] == RUN:
                _store(summary, entries, replace=True, is_abandoned=True)
                journal.discard()


def _saved(summary: str, entries: Sequence[Entry]) -> str | None:
    """The file has the name of the run, so that it takes the place of an earlier state."""
    text = json.dumps(document_of(entries), indent=1)
    for folder in (os.path.dirname(summary), os.curdir, tempfile.gettempdir()):
        path = os.path.abspath(os.path.join(folder, f"{entries[0]['name']}.json"))
        with suppress(OSError):
            with open(path, "w", encoding="utf-8") as stream:
                stream.write(text)
            return path
    return None
