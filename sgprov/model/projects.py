"""Which runs are one project: an engine's working directory through time.

Each time that a run of an engine is found in a new place, the summary notes a `Sighting`. Projects
are derived from all the sightings together, so the order of adding does not change who is with
whom.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Container, Hashable, Iterator, Sequence
from hashlib import blake2b
from typing import NamedTuple

from sgprov.model.families import Families

ASIDE = "aside"  # the status of a run that its working directory did not hold when it was found
JUST_NOW = -1  # a time of seeing that is set when the run is admitted


class Sighting(NamedTuple):
    """One run of an engine, in one place.

    `place` is the working directory, as an absolute path with slashes or as a URL. Formats 1 and 2
    kept only the name of that folder, and then it is that name.
    """

    run: int
    engine: str
    invocation: str  # the engine's own identifier; empty where a record is only a state
    place: str
    home: str  # what the record calls its project, if anything
    start: str  # sorts as the times of the engine's runs do; empty if they have none
    ties: str  # hashes, with spaces between: runs that share one are of one project
    status: str = ""  # empty once it has ended; ASIDE; or a text that changes as it goes on
    seen: int = 0  # when it was first found there, in milliseconds; formats 1 and 2 do not say

    @property
    def is_placed(self) -> bool:
        return "/" in self.place

    @property
    def folder(self) -> str:
        return self.place.rpartition("/")[2]

    def marks(self) -> Iterator[Hashable]:
        """Yield what it shares with the other sightings of its project, and with no others."""
        yield self.run
        yield self.engine, "home", self.home or self.place
        yield from ((self.engine, "tie", tie) for tie in self.ties.split())


def tombstone(engine: str, invocation: str, home: str) -> str:
    """Return what is remembered of a run that was removed. It gives none of its values away."""
    return blake2b(ascii((engine, invocation, home)).encode(), digest_size=8).hexdigest()


def projects_of(sightings: Sequence[Sighting], named: Container[int] = ()) -> dict[str, list[int]]:
    """Return the runs of each project, by its name. The `named` runs have been given another."""
    families = _families(sightings)
    members: dict[Hashable, dict[int, Sighting]] = defaultdict(dict)
    for sighting in sightings:
        if sighting.run not in named:
            members[families.leader(sighting.run)].setdefault(sighting.run, sighting)
    newest = [max(reversed(own.values()), key=lambda each: each.start) for own in members.values()]
    names = tell_apart([each.home or each.place for each in newest])
    projects: dict[str, list[int]] = defaultdict(list)
    for name, own in zip(names, members.values(), strict=True):
        projects[name] += own
    return dict(projects)


def _families(sightings: Sequence[Sighting]) -> Families[Hashable]:
    families = Families[Hashable]()
    for sighting in sightings:
        for mark in sighting.marks():
            families.join(mark, sighting.run)
    # Runs that are known only by their folder's name go with the one project of that name.
    namesakes: dict[tuple[str, str], set[Hashable]] = defaultdict(set)
    for sighting in sightings:
        if sighting.is_placed:
            namesakes[sighting.engine, sighting.folder].add(families.leader(sighting.run))
    for sighting in sightings:
        candidates = namesakes[sighting.engine, sighting.folder]
        if not (sighting.is_placed or sighting.home) and len(candidates) == 1:
            families.join(sighting.run, next(iter(candidates)))
    return families


def tell_apart(paths: Sequence[str]) -> list[str]:
    """Name each path by its last part, and as many before it as set it apart from its namesakes.

    >>> tell_apart(["/srv/north/pipeline", "/srv/south/pipeline", "s3://lake/survey"])
    ['north/pipeline', 'south/pipeline', 'survey']
    """
    parts = [tuple(re.findall("[^/]+", path)) or ("run",) for path in paths]
    namesakes: dict[str, set[tuple[str, ...]]] = defaultdict(set)
    for each in parts:
        namesakes[each[-1]].add(each)
    lengths = {}
    for last, group in namesakes.items():
        lengths[last] = 1
        while len({each[-lengths[last] :] for each in group}) < len(group):
            lengths[last] += 1
    return ["/".join(each[-lengths[each[-1]] :]) for each in parts]
