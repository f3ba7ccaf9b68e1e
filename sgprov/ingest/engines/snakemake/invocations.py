"""Find the invocation that a `.snakemake` folder holds, and tell it from others."""

from __future__ import annotations

import json
import posixpath
import time
from collections.abc import Callable, Iterator

from sgprov.errors import InputError, NoRunError
from sgprov.ingest.engines.protocol import (
    Changes,
    Gathered,
    Identity,
    Likeness,
    Record,
    Tree,
)
from sgprov.ingest.engines.snakemake import invocation_log as logs
from sgprov.ingest.engines.snakemake import metadata
from sgprov.ingest.engines.toolkit import tie
from sgprov.model.kinds import Outcome

_LOGS = ".snakemake/log"
_QUARTER = 900  # zones differ by whole quarters of an hour


def gather(tree: Tree, history: bool) -> Iterator[Gathered | InputError]:
    has_errors: dict[str, bool] = {}  # of each invocation's log, the newest first
    for name in sorted(filter(logs.is_name, tree.names(_LOGS)), reverse=True):
        if logs.is_invocation(text := tree.text(f"{_LOGS}/{name}")):
            has_errors[name] = "Error in rule" in text
    names = list(has_errors)
    made = metadata.from_database(tree) if tree.size(metadata.DATABASE) else {}
    paths = [path for path in tree.files_below(metadata.FOLDER) if metadata.output_of(path)]
    if not names:
        if paths or made:
            yield NoRunError(
                "holds Snakemake's metadata, but no log to tell which run it is", _LOGS
            )
        return
    if made and paths and names:  # the backend was changed, so only one of them is in use
        newest = (
            max(map(metadata.end_in, made.values())),
            max(metadata.end_in(tree.text(path)) for path in paths),
        )
        made, paths = (made, []) if newest[0] >= newest[1] else ({}, paths)
    on_disk = set(paths)

    def end_of(output: str) -> float:
        path = metadata.path_of(output)
        return metadata.end_in(tree.text(path) if path in on_disk else made.get(path, "{}"))

    offset, abandoned = _from_all_logs(tree, has_errors, end_of)
    facts = {"offset": str(offset), "abandoned": json.dumps(sorted(abandoned))}
    facts |= {"locked": ""} if tree.names(".snakemake/locks") else {}
    heard = [metadata.NAMED_PARAMETERS] if tree.size(metadata.NAMED_PARAMETERS) else []
    stamp = names[0].removesuffix(".snakemake.log")[:21]
    # Earlier logs go with a folder that is moved: the last few, and the first.
    ties = [_tie(name, tree.text(f"{_LOGS}/{name}")) for name in {*names[1:4], names[-1]}]
    paths += [f"{_LOGS}/{names[0]}", *heard]
    yield Gathered(
        stamp, paths, made, facts, originals=[metadata.DATABASE] if made else [], ties=ties
    )


def _tie(name: str, text: str) -> str:
    return tie(name, logs.opening(text))


def identify(record: Record) -> Identity:
    path = logs.path_among(record.files)
    name, text = posixpath.basename(path), record.files[path]
    home = (logs.setting(text, "Working directory") or "").replace("\\", "/")
    return Identity(name, home, name, [_tie(name, text)])


def compare(stored: Record, offered: Record) -> Likeness:
    """Only the log, and what the logger has heard, are the run's own. Any later command of
    Snakemake may change the rest."""
    old, new = (each.files[logs.path_among(each.files)] for each in (stored, offered))
    if not new.startswith(old):
        return Likeness.BEHIND if old.startswith(new) else Likeness.OTHER
    before, after = (
        {path: text for path, text in each.files.items() if path.startswith(metadata.FOLDER)}
        for each in (stored, offered)
    )
    lost, gained, altered = Changes.between(before, after)
    heard, hears = metadata.heard_in(stored.files), metadata.heard_in(offered.files)
    went_on = (
        new != old
        or (hears != heard and hears.keys() >= heard.keys())
        or ("locked" in stored.facts and "locked" not in offered.facts)
        or (bool(after) and not before)
    )
    had_ended = logs.outcome_of(old, logs.jobs_of(old)) == Outcome.OK
    if went_on and not (had_ended and (lost or altered)):
        return Likeness.GREW
    if gained or altered:
        return Likeness.CHANGED
    return Likeness.SAME if stored.files == offered.files else Likeness.BEHIND


def _from_all_logs(
    tree: Tree, has_errors: dict[str, bool], end_of: Callable[[str], float]
) -> tuple[int, set[str]]:
    """Return what turns the logs' times into UTC, and the outputs whose last job failed earlier."""
    offset: int | None = None
    names, failures = list(has_errors), []
    for index, name in enumerate(names):
        is_needed = offset is None or has_errors[name]
        jobs = logs.jobs_of(tree.text(f"{_LOGS}/{name}")) if is_needed else []
        for job in jobs:
            for output in job.files("output"):
                if job.outcome == Outcome.FAILED and index:
                    failures.append(
                        (output, logs.started_at(name), logs.started_at(names[index - 1]))
                    )
        offset = _offset(jobs, end_of) if offset is None else offset
    if offset is None:
        local = logs.started_at(names[0])
        offset = round(time.mktime((*time.gmtime(local)[:8], -1)) - int(local))
    return offset, {each for each, first, last in failures if first <= end_of(each) - offset < last}


def _offset(jobs: list[logs.LoggedJob], end_of: Callable[[str], float]) -> int | None:
    """The shortest job ended soonest after the time that the log gives for its start."""
    done = [job for job in jobs if job.outcome == Outcome.OK and job.start and job.files("output")]
    leads = [
        end - (job.start or 0) for job in done[:200] if (end := end_of(job.files("output")[0]))
    ]
    plausible = [lead for lead in leads if abs(lead) < 15 * 3600 and (lead + 5) % _QUARTER < 300]
    return int((min(plausible) + 5) // _QUARTER * _QUARTER) if plausible else None
