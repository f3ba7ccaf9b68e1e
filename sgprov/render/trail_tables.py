"""The lineage of one run as a tree, with what each node was there."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sgprov.queries.results import Lineage, Stop, Trail
from sgprov.render.tables import Table, Whole
from sgprov.render.text import folded, spoken, with_paths
from sgprov.render.tree import closing_lines, hop_phrase, phrase_of

_DEEPEST, _WIDTH = 15, 78


def trail_table(trail: Trail, lineage: Lineage) -> Table:
    rows: list[list[Any]] = []
    for side, roots in trail.sides.items():
        heading = f"{side}stream in run {roots[0].run}"
        rows += ([[""]] if rows else []) + [[heading], *([line] for line in _lines(roots, side))]
    return Table(
        (), rows, after=closing_lines(lineage, [row[0] for row in rows]), keeps_starts=True
    )


def _lines(roots: list[Stop], side: str) -> Iterator[str]:
    pending = list(roots)
    for number, root in enumerate(pending):
        if number:
            yield ""
        yield _line("", root, f" in run {root.run}" if root.run != roots[0].run else "")
        stack = _twigs(root, "")
        while stack:
            lead, is_last, above, stop = stack.pop()
            mark = " ↑" if stop.is_repeated else ""
            if stop.beyond and len(lead) >= 2 * _DEEPEST:
                mark = " ↓"
                pending.append(stop)
            else:
                stack += _twigs(stop, lead + ("  " if is_last else "│ "))
            yield _branch(f"{lead}{'└' if is_last else '├'} ", above, stop, side, mark)


def _twigs(stop: Stop, lead: str) -> list[tuple[str, bool, Stop, Stop]]:
    return [(lead, index == 0, stop, each) for index, each in enumerate(stop.beyond[::-1])]


def _branch(lead: str, above: Stop, stop: Stop, side: str, mark: str) -> str:
    if stop.relation != "acrossRuns":
        return _line(f"{lead}{phrase_of(stop.relation, side)} ", stop, mark)
    lead += hop_phrase(side, stop.run, stop.time)
    is_same = (above.name, above.details) == (stop.name, stop.details)
    return lead + mark if is_same else _line(f"{lead}: ", stop, mark)


def _line(lead: str, stop: Stop, mark: str) -> str:
    details = stop.paths or [text for text in stop.details if text and not stop.name.endswith(text)]
    count = f" ({len(stop.details):,})" if len(stop.details) > 1 and len(set(details)) < 2 else ""
    if stop.paths:
        return Whole(with_paths(lead, stop.name, stop.paths, _WIDTH) + count + mark)
    outcomes = f" [{', '.join(stop.outcomes)}]" if stop.outcomes else ""
    told = folded([" ".join(text.split()) for text in dict.fromkeys(details)])
    return f"{lead}{spoken(stop.name)}{count}{outcomes}{mark}{'  ' if told else ''}{told}"
