"""The workflows of a summary, so that only like runs are compared."""

from __future__ import annotations

from sgprov.compress.runset import RunSet, union
from sgprov.queries.snapshot.series import RUN
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.summarize.terms import Fact


def by_workflow(snapshot: Snapshot, runs: RunSet) -> dict[str | None, RunSet]:
    """Split runs by `run@workflow`, the commonest first. None has those that name none."""
    found: dict[str | None, RunSet] = {}
    for series in snapshot.columns.facts(RUN, Fact.WORKFLOW):
        for name, own in series.groups.items():
            found[name] = found[name] | own if name in found else own
    found[None] = runs - union(found.values())
    kept = [(name, mine) for name, own in found.items() if (mine := own & runs)]
    return dict(sorted(kept, key=lambda pair: (-len(pair[1]), pair[0] is None, pair[0])))
