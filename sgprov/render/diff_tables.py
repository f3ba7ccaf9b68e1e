"""What a person sees of a diff. Between two runs, the causes come first."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sgprov.compress.runset import abbreviate
from sgprov.model.kinds import Outcome
from sgprov.queries.results import Diff, Difference
from sgprov.render.tables import TOP, Count, Right, Table, few, more_rows
from sgprov.render.text import counted, share, shared_length, shorten
from sgprov.summarize.terms import PLAN_NAME, is_plumbing

ASSOCIATION = "This shows association, not cause."
_SECTIONS = {
    "cause": "Causes",
    "origin": "Furthest upstream changes",
    "node": "Nodes",
    "edge": "Dependencies",
    "value": "Values",
}
_MOST_INSTANCES = 3


def diff_table(diff: Diff) -> Table:
    sides = "   ".join(
        f"{side}: {counted(len(runs), 'run')} ({abbreviate(runs, 24)})"
        for side, runs in (("A", diff.a), ("B", diff.b))
    )
    if not diff:
        return Table((), (), [sides, "No differences."])
    if len(diff.a) == len(diff.b) == 1:
        told = [row for row in diff if not _only_repeats(row, diff)] or list(diff)
        return Table((), (), [sides, *_two_runs(told), "", ASSOCIATION])
    shown = list(filter(None, map(_without_plumbing, diff))) or list(diff)
    rows = [
        (
            *(row.element, row.name, Right(share(row.a)), Right(share(row.b))),
            Count(len(row.also)) if row.also else None,
        )
        for row in shown[:TOP]
    ]
    after = [
        *more_rows(shown),
        "",
        *([f"With the first go {few(shown[0].also, 6, 70)}."] if shown[0].also else []),
    ]
    if not any(row[4] for row in rows):
        return Table(
            ("", "difference", "A", "B"),
            [row[:4] for row in rows],
            [sides, ""],
            [*after, ASSOCIATION],
        )
    after += [
        "Under 'with it': how many more differences occur in the very same runs.",
        ASSOCIATION,
    ]
    return Table(("", "difference", "A", "B", "with it"), rows, [sides, ""], after)


def _is_plumbing(name: str) -> bool:
    """A difference is named by a node, by a field of one, or by an edge between two."""
    words = name.split(" ")
    return any(is_plumbing(word.partition("@")[0]) for word in (words[0], words[-1]))


def _without_plumbing(row: Difference) -> Difference | None:
    names = [name for name in (row.name, *row.also) if not _is_plumbing(name)]
    return replace(row, name=names[0], also=tuple(names[1:])) if names else None


def _only_repeats(row: Difference, diff: Diff) -> bool:
    """More executions of a step come with more of its ports, values and plans."""
    node, _, attribute = (row.field or row.name).partition("@")
    if row.cause:
        return False
    is_name = attribute.rpartition(":")[2] in ("basename", "nameroot", "nameext")
    is_count = attribute == "count" and node not in diff._steps
    return is_name or is_count or node.startswith(PLAN_NAME) or _is_plumbing(row.name)


def _two_runs(diff: list[Difference]) -> Iterator[str]:
    sections: dict[str, dict[str, list[Difference]]] = {section: {} for section in _SECTIONS}
    has_causes = any(row.cause for row in diff)
    failures = [
        row
        for row in diff
        if (row.field or "").endswith("@outcome") and row.value == Outcome.FAILED
    ]
    for side, own in (("A", [r for r in failures if r.a]), ("B", [r for r in failures if r.b])):
        steps = dict.fromkeys((row.field or "").removesuffix("@outcome") for row in own)
        if own:
            yield f"Failed in {side}: {few(list(steps), 4, 64)}"
    for row in (each for each in diff if each not in failures):
        section = (
            "cause" if row.cause else "origin" if row.origin and not has_causes else row.element
        )
        sections[section].setdefault(row.field or row.name, []).append(row)
    for section, changes in sections.items():
        if changes:
            yield from ("", _SECTIONS[section])
        for name, rows in list(changes.items())[:TOP]:
            lead = "  " + (f"{rows[0].cause} " if section == "cause" else "")
            if rows[0].field is None:
                yield f"{lead}{'-' if rows[0].a else '+'} {name}"
            else:
                yield from (lead + line for line in _changes(name, rows))
        yield from more_rows(list(changes))
        outputs = sorted({name for own in changes.values() for row in own for name in row.explains})
        if outputs and section in ("cause", "origin"):
            yield f"They lie upstream of the changes in {few(outputs, 8, 60)}."


def _changes(field: str, rows: list[Difference]) -> Iterator[str]:
    instances: dict[str, list[Difference]] = {}
    for row in rows:
        instances.setdefault(row.instance or "", []).append(row)
    for instance in sorted(instances)[:_MOST_INSTANCES]:
        own = instances[instance]
        a, b = [row.value for row in own if row.a], [row.value for row in own if row.b]
        a, b = telling_parts(a, b, field.endswith("@content"))
        which = f" for {shorten(instance, 30)}" if instance else ""
        name = field.removesuffix("@prov:value")
        name = f"number of {name.removesuffix('@count')}" if name.endswith("@count") else name
        yield f"{name}{which}: {few(a, 2, 36)} → {few(b, 2, 36)}"
    if len(instances) > _MOST_INSTANCES:
        yield f"{field} for {len(instances) - _MOST_INSTANCES:,} more"


def telling_parts(a: list[Any], b: list[Any], are_hashes: bool) -> tuple[list[Any], list[Any]]:
    """Cut long values down to where they start to differ."""
    if are_hashes:
        return [text[:10] for text in a], [text[:10] for text in b]
    texts = [value for value in a + b if isinstance(value, str)]
    same = shared_length(texts) - 12
    if not (a and b) or len(texts) < len(a + b) or same < 6 or max(map(len, texts)) <= 36:
        return a, b
    return ["…" + text[same:] for text in a], ["…" + text[same:] for text in b]
