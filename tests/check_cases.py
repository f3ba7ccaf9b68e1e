"""Put questions with known answers to the command, and list the wrong answers.

A case is a folder with its input files and a case.toml:

    about = "The situation, in a sentence or two."
    read = [["in"]]        # the arguments of each `summarize`, run in the case's folder (default)
    exit = 0               # the exit code of the last one (default); if 0, `verify` must pass
    says = ["word"]        # text that its messages must hold
    run_count = 8

    [depends."report.txt"] # the runs in which `report.txt depends on ...` is true
    "A.txt" = "0-5,7"
    "unused.txt" = ""

    [[ask]]
    why = "The question, as a person would put it."
    command = "lineage orders --runs 3 --across-runs"   # the summary and `--format json` are added
    runs = "1,3"           # every run that the answer names
    has = ["feed_a"]       # text that the answer holds
    lacks = ["feed_b"]     # text that it does not; a lineage's gaps and values may mention anything
    gaps = ["orders"]      # text that its gaps hold; [] if it must have none
    first = ["min_len"]    # text in its first row
    rows = [{run = 3, "orders@rowCount" = 100}]         # each is part of some row
    row_count = 1
    exit = 0
    says = ["word"]
"""

import contextlib
import json
import shlex
import tempfile
import tomllib
from pathlib import Path

from tests.helpers import in_process


def numbers(text):
    found = set()
    for part in filter(None, text.split(",")):
        span, _, step = part.partition(":")
        first, _, last = span.partition("-")
        found.update(range(int(first), int(last or first) + 1, int(step or 1)))
    return found


def sgprov(folder, *arguments):
    with contextlib.chdir(folder):
        return in_process(*arguments)


def ending_fault(result, wanted):
    if "Traceback" in result.stderr:
        return "a traceback"
    if result.returncode != wanted.get("exit", 0):
        return f"exit {result.returncode}: {' '.join(result.stderr.split())[-160:]}"
    said = (result.stdout + result.stderr).lower()
    return next(
        (f"does not say {word!r}" for word in wanted.get("says", []) if word.lower() not in said),
        None,
    )


def without(answer, keys):
    if isinstance(answer, dict):
        return {key: without(value, keys) for key, value in answer.items() if key not in keys}
    return [without(item, keys) for item in answer] if isinstance(answer, list) else answer


def answer_fault(answer, ask):
    rows = answer if isinstance(answer, list) else answer.get("nodes", [answer])
    rows = rows if isinstance(rows, list) else [answer]
    text = json.dumps(answer, ensure_ascii=False)
    if "runs" in ask:
        named = set().union(
            *({row["run"]} if "run" in row else numbers(row.get("runs", "")) for row in rows)
        )
        if named != numbers(ask["runs"]):
            return f"runs {sorted(named)}, not {ask['runs'] or 'none'}"
    if len(rows) != ask.get("row_count", len(rows)):
        return f"{len(rows)} rows, not {ask['row_count']}"
    top = json.dumps(rows[:1], ensure_ascii=False)
    claimed = (
        json.dumps(without(answer, {"gaps", "value"}), ensure_ascii=False)
        if ask["command"].startswith("lineage")
        else text
    )
    stated = (
        json.dumps(without(answer, {"gaps"}), ensure_ascii=False)
        if ask["command"].startswith("lineage")
        else text
    )
    faults = [f"lacks {word!r}" for word in ask.get("has", []) if word not in stated]
    faults += [f"has {word!r}" for word in ask.get("lacks", []) if word in claimed]
    if "gaps" in ask:
        gaps = answer.get("gaps")
        if (
            gaps is None
            or bool(gaps) != bool(ask["gaps"])
            or not all(word in json.dumps(gaps) for word in ask["gaps"])
        ):
            faults.append(f"gaps {gaps}, not {ask['gaps'] or 'none'}")
    faults += [f"the first row lacks {word!r}" for word in ask.get("first", []) if word not in top]
    faults += [
        f"no row {part}"
        for part in ask.get("rows", [])
        if not any(part.items() <= row.items() for row in rows)
    ]
    return "; ".join(faults) or None


def check_ask(folder, summary, ask):
    name, *arguments = shlex.split(ask["command"])
    result = sgprov(folder, name, summary, *arguments, "--format", "json")
    fault = ending_fault(result, ask)
    if not fault and result.returncode != 2:
        fault = answer_fault(json.loads(result.stdout), ask)
    return ask["command"], fault


def check_depends(summary, table):
    import sgprov as library

    with library.open(summary) as opened:
        for output, inputs in table.items():
            for source, runs in inputs.items():
                condition = f"'{output}' depends on '{source}'"
                try:
                    found = {row.run for row in opened.runs(where=condition)}
                except library.SgprovError as error:
                    yield condition, str(error)[:160]
                else:
                    yield (
                        condition,
                        None
                        if found == numbers(runs)
                        else f"runs {sorted(found)}, not {runs or 'none'}",
                    )


def check(folder):
    """Return (question, fault or None) for each question of one case."""
    case = tomllib.loads((folder / "case.toml").read_text(encoding="utf-8"))
    depends, asks, reads = case.get("depends", {}), case.get("ask", []), case.get("read", [["in"]])
    with tempfile.TemporaryDirectory() as scratch:
        summary = Path(scratch, "case.sgprov")
        for arguments in reads:
            result = sgprov(folder, "summarize", *arguments, "-o", summary)
        outcomes = [("summarize", ending_fault(result, case))]
        if result.returncode == 2 or not summary.exists():
            return outcomes + [("", "not asked")] * (len(asks) + sum(map(len, depends.values())))
        if result.returncode == 0 and len(reads) == 1:
            outcomes.append(
                ("verify", ending_fault(sgprov(folder, "verify", summary, *reads[0]), {}))
            )
        if "run_count" in case:
            asks = [{"command": "runs", "row_count": case["run_count"]}, *asks]
        return [
            *outcomes,
            *check_depends(summary, depends),
            *(check_ask(folder, summary, ask) for ask in asks),
        ]
