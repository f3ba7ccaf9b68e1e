"""The runs of engines that a summary has or had, so that a search need not gather them again."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import NamedTuple

from sgprov.ingest.engines.protocol import Identity
from sgprov.model.projects import ASIDE, Sighting, tombstone

_NO_RUN = -1


class Remembered(NamedTuple):
    """`digests` are of the runs that may be skipped if they are found just so again.

    Each has one of its files, and one of its notes.
    """

    sightings: Collection[Sighting] = ()
    removed: Collection[str] = ()
    digests: Mapping[int, tuple[bytes, str]] = {}


class KnownRuns:
    """`recall` is called once a record is found. Without `takes_traces`, no such run is wanted.

    Whoever asks it to `put_off` notes must finish each source before reading it.
    """

    def __init__(
        self,
        recall: Callable[[], Remembered] = Remembered,
        takes_traces: bool = True,
        put_off: bool = False,
    ) -> None:
        self._recall = recall
        self._takes_traces = takes_traces
        self._put_off = put_off

    @cached_property
    def _remembered(self) -> Remembered:
        return self._recall()

    @cached_property
    def _by_invocation(self) -> dict[tuple[str, str], list[Sighting]]:
        found = defaultdict(list)
        for sighting in self._remembered.sightings:
            found[sighting.engine, sighting.invocation].append(sighting)
        return found

    def note(self, engine: str, identity: Identity, place: str) -> None:
        """Remember a run that this search has found."""
        invocation, home, start, ties, status = identity
        own = Sighting(_NO_RUN, engine, invocation, place, home, start, " ".join(ties), status)
        self._by_invocation[engine, invocation].append(own)

    def wants(self, engine: str, identity: Identity, place: str) -> bool:
        """Tell whether what is left of an earlier run may add anything."""
        if not self._takes_traces:
            return False
        for known in self._by_invocation[engine, identity.invocation]:
            is_same = known.place == place or not set(identity.ties).isdisjoint(known.ties.split())
            if is_same and known.status in ("", ASIDE, identity.status):
                return False
        return tombstone(engine, identity.invocation, identity.home) not in self._remembered.removed

    def may_put_off(self, engine: str, place: str) -> bool:
        """The notes of one known project may wait, for they may well be those of its last run."""
        sightings = self._remembered.sightings if self._put_off else ()
        if is_known := any((each.engine, each.place) == (engine, place) for each in sightings):
            self._put_off = False
        return is_known

    def number_of(
        self, engine: str, identity: Identity, place: str, digest: Callable[[], bytes]
    ) -> int | None:
        """Return the run that was found in this place with the very same files, if there is one.

        This spares the work of finding its notes, by which `read` tells the other known records.
        """
        digests = self._remembered.digests
        for known in self._by_invocation[engine, identity.invocation]:
            is_alike = (known.place, known.status) == (place, identity.status)
            if is_alike and known.run in digests and digests[known.run][0] == digest():
                return known.run
        return None
