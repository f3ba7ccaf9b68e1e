"""What the report shows through time: how each step fared, files' versions, and what is stale."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.errors import QueryError
from sgprov.model.kinds import Outcome
from sgprov.queries.files.log import log
from sgprov.queries.files.stale import stale
from sgprov.queries.snapshot.graph import DOWN
from sgprov.queries.snapshot.node_facts import Place
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.queries.walks.history.versions import Versions
from sgprov.render.file_tables import log_table, stale_table
from sgprov.render.report.node_fields import shown
from sgprov.render.tables import Table
from sgprov.summarize.terms import Fact

MOST_RUNS = 5000  # of a summary whose files are followed
_MOST_FILES, _FILES_OF_A_NODE, _MOST_VERSIONS = 40, 3, 12
_EFFORT = 8000  # files times runs
# A step of many jobs shows the first of these that any of them has.
_TELLING = (Outcome.FAILED, Outcome.RUNNING, Outcome.OK, Outcome.CACHED, Outcome.SKIPPED)


def outcomes_of(snapshot: Snapshot, supernodes: Iterable[int], runs: RunSet) -> dict[str, RunSet]:
    """Return the runs of each outcome, for one step or a group of them."""
    pieces, columns = defaultdict(list), snapshot.columns
    with snapshot.state.decoding():
        for column in (each for n in supernodes for each in columns.fact_columns(n, Fact.OUTCOME)):
            for word, own in column[0].runs_by_text(*column[1:], runs).items():
                pieces[word].append(own)
    found, taken = {}, NO_RUNS
    for outcome in _TELLING:
        if own := union(pieces[outcome]) - taken:
            found[outcome.value], taken = own, taken | own
    return found


def about_files(snapshot: Snapshot, runs: RunSet) -> dict[str, Any] | None:
    """Return lines as the commands print them, or None where no file has a history."""
    if snapshot.index(Versions).identities.has_only_single_nodes():
        return None
    if len(snapshot.runs) > MOST_RUNS:
        return {"stale": None, "files": []}
    outdated = stale(snapshot, runs, None, None)
    wanted = dict.fromkeys([*(row.source for row in outdated[:10]), *_latest_paths(snapshot, runs)])
    files = []
    for path in islice(wanted, min(_MOST_FILES, max(_EFFORT // len(snapshot.runs), 3))):
        with suppress(QueryError):
            if versions := log(snapshot, runs, path):
                latest = replace(versions, _rows=versions[:_MOST_VERSIONS])
                lines = [
                    line for line in _lines(log_table(latest)) if "the newest first" not in line
                ]
                own = lines[1:] if lines[0] == shown(path, 300) else lines
                files.append({"path": shown(path, 300), "count": len(versions), "lines": own})
    return {"stale": _lines(stale_table(outdated)), "staleCount": len(outdated), "files": files}


def _lines(table: Table) -> list[str]:
    return [shown(line, 300) for line in (*table.before, *table.after) if line]


def _latest_paths(snapshot: Snapshot, runs: RunSet) -> Iterator[str]:
    """Yield a few files of each supernode, which the last runs have written."""
    versions, graph = snapshot.index(Versions), snapshot.graph
    accesses, identities = versions.accesses, versions.identities
    last = sorted(runs, key=identities.position.__getitem__, reverse=True)[:10]
    steps = [member for member in graph.members if accesses.is_step(member)]
    shown_of: dict[str, int] = defaultdict(int)
    for run in last:
        for step in (Place(run, member) for member in steps if run in graph.members[member]):
            outputs = accesses.steps(step, DOWN)
            if any(shown_of[graph.name_of(arc.other)] < _FILES_OF_A_NODE for arc in outputs):
                is_idle = versions.records.text(step, Fact.OUTCOME) == Outcome.CACHED
                for arc in () if is_idle else outputs:
                    shown_of[graph.name_of(arc.other)] += 1
                    yield from (path for path, _ in identities.paths(arc.other, step.runs))
