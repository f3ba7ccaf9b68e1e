"""The runs of a report: a few facts of each, and for as many as fit all that `show` says."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any
from zlib import crc32

from sgprov.compress.runset import RunSet
from sgprov.model.kinds import Outcome
from sgprov.model.values import SECOND, as_instant
from sgprov.model.vocabulary import ACTIVITY
from sgprov.queries.look.accounts import accounts
from sgprov.queries.look.parameters import varied
from sgprov.queries.look.run_facts import RunFacts
from sgprov.queries.snapshot.causes import PARAMETER, cause_in
from sgprov.queries.snapshot.picks import Picks
from sgprov.queries.snapshot.snapshot import Snapshot
from sgprov.render.report.content import Content
from sgprov.render.report.node_fields import shown
from sgprov.render.run_tables import account_table
from sgprov.render.tables import cell_text

MOST_RUNS, MOST_DETAILED = 50_000, 1000
_MOST_NODES, _MOST_WIDE_NODES = 100_000, 10_000  # of the runs that are told in detail
_MOST_PARAMETERS, _MOST_INPUTS = 16, 60


class _Texts(dict[str, int]):
    """Numbers each distinct text, so that the page holds it once."""

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return len(self) - 1


def run_list(snapshot: Snapshot, every: RunSet, views: Sequence[Content]) -> dict[str, Any]:
    """Return lists that run side by side. A text is its place in `texts`."""
    numbers = list(every)[-MOST_RUNS:]
    runs, texts = snapshot.padded(RunSet(numbers)), _Texts()
    facts, name = RunFacts(snapshot, runs), snapshot.namer(runs)
    about = list(map(facts.of, numbers))
    homes = {run: index for index, view in enumerate(views) for run in view.runs & runs}
    looks = {run: look for view in views for run, look in view.looks(runs).items()}
    given = varied(snapshot, runs, (view.runs for view in views))
    failed = {run for run, own in zip(numbers, about, strict=True) if own.outcome == Outcome.FAILED}
    detailed = _detailed(snapshot, numbers, failed)
    found = {
        "number": numbers,
        "name": [shown(name(run)) for run in numbers],
        "workflow": [homes[run] for run in numbers],
        "outcome": [texts[own.outcome] for own in about],
        "start": [(t := as_instant(own.start or "")) and t // SECOND for own in about],
        "duration": [own.duration and float(f"{own.duration:.4g}") for own in about],
        "look": [texts[looks[run]] for run in numbers],
        "parameters": [
            {
                "name": shown(key),
                "values": [
                    texts[shown(cell_text(tuple(own[run])))] if run in own else None
                    for run in numbers
                ],
            }
            for key, own in islice(given.items(), _MOST_PARAMETERS)
        ],
        "details": dict(_details(snapshot, detailed, texts)),
    }
    return found | {"texts": list(texts)}


def _detailed(snapshot: Snapshot, numbers: list[int], failed: set[int]) -> RunSet:
    """Choose the failed runs and then the others, the latest first, while their nodes are few."""
    graph, chosen = snapshot.outline.graph, []
    room: float = _MOST_NODES if snapshot.outline is snapshot else _MOST_WIDE_NODES
    usual = sum(graph.count(member, own) for member, own in graph.members.items()) / len(
        snapshot.runs
    )
    for run in sorted(numbers, key=lambda run: (run not in failed, -run))[:MOST_DETAILED]:
        size = usual
        if snapshot.outline is not snapshot:
            own = RunSet([run])
            size = sum(graph.count(m, own) for m, runs in graph.members.items() if run in runs)
        if (room := room - size) < 0:
            break
        chosen.append(run)
    return snapshot.padded(RunSet(chosen))


def _details(snapshot: Snapshot, runs: RunSet, texts: _Texts) -> Iterator[tuple[int, Any]]:
    """`lines` are those of `show`, and `causes` what a comparison looks at, as names and values."""
    if not runs:
        return
    settings = _settings(snapshot, runs)
    for account in accounts(snapshot, runs):
        table = account_table(account)
        causes = [(f"parameter {each.name}", cell_text(each.value)) for each in account.parameters]
        causes += sorted(settings[account.run])
        causes += [
            (f"input {each.file}", (each.content or "read")[:10])
            for each in account.inputs[:_MOST_INPUTS]
        ]
        lines = [*table.before[2:], *table.after]
        yield (
            account.run,
            {
                "lines": [texts[shown(line, 300)] for line in lines],
                "causes": [texts[shown(text)] for pair in causes for text in pair],
            },
        )


def _settings(snapshot: Snapshot, runs: RunSet) -> dict[int, set[tuple[str, str]]]:
    """Return each run's code, containers and environment. A checksum stands for a long text."""
    graph, picks, found = snapshot.outline.graph, Picks(snapshot, runs), defaultdict(set)
    for number, name in graph.names.items():
        for attribute in picks.columns.attributes(number):
            cause = cause_in(attribute, graph.kinds[number] != ACTIVITY, False)
            for each in picks.values(number, attribute) if cause not in (None, PARAMETER) else ():
                for run, text in set(zip(each.runs, each.texts, strict=True)):
                    mark = (
                        f"… ({crc32(text.encode(errors='replace')):08x})" if len(text) > 80 else ""
                    )
                    found[run].add((f"{cause} {name}@{attribute}", text[:80] + mark))
    return found
