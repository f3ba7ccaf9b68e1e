"""Narrow two successive records down to the jobs that ran in either invocation, or changed.

What `jobs` says of a job depends on its own metadata and on the log. What it says of a file depends
on all jobs that touch it, unless they agree on it. Where they do, the other jobs can be left out,
and so can the inputs that have not changed, of which a job that gathers has thousands.
"""

from __future__ import annotations

import json
import posixpath
from collections import defaultdict
from collections.abc import Mapping

from msgspec.structs import asdict

from sgprov.ingest.engines.protocol import Changes, Record
from sgprov.ingest.engines.snakemake import metadata
from sgprov.ingest.engines.snakemake.attempts import SKEW
from sgprov.ingest.engines.snakemake.background import Background, without_background
from sgprov.ingest.engines.snakemake.jobs import OFFSET, log_of
from sgprov.ingest.engines.snakemake.metadata import Metadata
from sgprov.model.kinds import Outcome

_LEAST_GAIN = 4  # the whole record has this many times the outputs of its part

_Outputs = Mapping[str, Metadata]


def narrow(last: Record, new: Record) -> tuple[Record, Record] | None:
    """Return None unless the two have the same outputs, and few of them are concerned."""
    lost, gained, altered = Changes.between(last.files, new.files)
    if any(map(_is_metadata, lost | gained)) or last.facts != new.facts:
        return None
    background = Background.of(new.facts)
    if background.abandoned or background.unrecorded or background.homes or background.outputs:
        return None
    outputs = {path: metadata.output_of(path) or "" for path in new.files if _is_metadata(path)}
    concerned = {outputs[path] for path in altered & outputs.keys()}
    if _LEAST_GAIN * len(concerned) > len(outputs):
        return None
    after = {output: metadata.read(new.files[path], path) for path, output in outputs.items()}
    before = after | {
        outputs[path]: metadata.read(last.files[path], path) for path in altered & outputs.keys()
    }
    heard, hears = metadata.heard_in(last.files), metadata.heard_in(new.files)
    concerned |= {
        each for each in heard.keys() | hears.keys() if heard.get(each) != hears.get(each)
    }
    for record, state in ((last, before), (new, after)):
        if (made := _made_in(record, state)) is None:
            return None
        concerned |= made
    jobs = {_job_of(after[each]) for each in concerned & after.keys()}  # may have several outputs
    concerned |= {output for output, own in after.items() if _job_of(own) in jobs}
    if _LEAST_GAIN * len(concerned) > len(outputs) or not concerned <= after.keys():
        return None
    if any(_job_of(before[each]) != _job_of(after[each]) for each in concerned):
        return None
    if not (_is_agreed(concerned, before) and _is_agreed(concerned, after)):
        return None
    read = {path for own in after.values() for path in own.input or ()}
    if not _are_apart({*after, *read}, log_of(new).home) or log_of(last).home != log_of(new).home:
        return None
    if not _are_plain(
        [*((p, before[p]) for p in concerned), *after.items()], concerned, background
    ):
        return None

    rules = Background(patterns=background.patterns, working=background.working)
    facts = rules.as_facts()
    changed = {output: _changed_inputs(before[output], after[output]) for output in concerned}

    def part(record: Record, state: _Outputs) -> Record:
        files = {path: text for path, text in record.files.items() if path not in outputs}
        for path in (path for path, output in outputs.items() if output in concerned):
            own, kept = state[outputs[path]], changed[outputs[path]]
            inputs = [each for each in own.input or () if each in kept]
            job = [own.job_hash, own.input]  # all that told it from its siblings still must
            files[path] = json.dumps(asdict(own) | {"input": inputs, "job_hash": job})
        return record._replace(files=files, facts=without_background(record.facts) | facts)

    return part(last, before), part(new, after)


def _changed_inputs(before: Metadata, after: Metadata) -> set[str]:
    old, new = (
        {(path, (own.input_checksums or {}).get(path)) for path in own.input or ()}
        for own in (before, after)
    )
    return {path for path, _ in old ^ new}


def _is_metadata(path: str) -> bool:
    return path.startswith(metadata.FOLDER + "/")


def _made_in(record: Record, outputs: _Outputs) -> set[str] | None:
    """Return the outputs that an invocation's log names, and any others that are as new.

    Return None unless the metadata describes every job of the log. That of a job which failed, or
    was cut off, may be an earlier one's.
    """
    log = log_of(record)
    if log.outcome is not Outcome.OK or log.only_touches:
        return None
    start = log.start + int(record.facts.get(OFFSET, 0))
    made = {output for output, own in outputs.items() if own.time + SKEW >= start}
    for job in log.jobs:
        own = job.files("output")
        if (
            job.outcome is not Outcome.OK
            or not all(each in outputs for each in own)
            or " (" in job.body
        ):
            return None
        if any(outputs[each].start + SKEW < start <= outputs[each].end for each in own):
            return None
        if len({_attempt_of(outputs[each]) for each in own}) > 1:
            return None
        made.update(own)
    return made


def _job_of(own: Metadata) -> tuple[object, ...]:
    """Return what the outputs of one job have in common, and keep while the graph does."""
    return own.rule, *(own.input or ())


def _attempt_of(own: Metadata) -> tuple[object, ...]:
    return repr(own.job_hash), own.shellcmd, *_job_of(own)


def _is_agreed(concerned: set[str], outputs: _Outputs) -> bool:
    """Tell whether all who read a file of these jobs saw one content, made before they ended."""
    paths = concerned.union(*(outputs[each].input or () for each in concerned))
    hashes, latest = defaultdict(set), defaultdict[tuple[object, ...], float](float)
    attempts = {output: _attempt_of(own) for output, own in outputs.items()}
    for output, attempt in attempts.items():  # any of a job's outputs may give it its times
        latest[attempt] = max(latest[attempt], outputs[output].time)
    for own in outputs.values():
        for path in paths.intersection(own.input or ()):
            hashes[path].add((own.input_checksums or {}).get(path))
            if own.incomplete or (path in outputs and latest[attempts[path]] > own.end):
                return False
    is_whole = all(outputs[p].rule and not outputs[p].incomplete for p in paths & outputs.keys())
    return is_whole and all(len(own) == 1 for own in hashes.values())


def _are_plain(
    records: list[tuple[str, Metadata]], concerned: set[str], background: Background
) -> bool:
    """Tell whether these jobs have nothing to do with what only the logs tell, or with a log."""
    own = [record for output, record in records if output in concerned]
    paths = concerned.union(*(record.input or () for record in own))
    told = {*background.unsure, *background.made, *background.changes, *background.modified}
    told |= {*background.kept, *background.starts}
    for output, more in background.additions.items():
        told |= {output, *more.streams, *more.benchmarks, *more.outputs}
    read = {path for _, record in records for path in record.input or ()}
    return (
        paths.isdisjoint(told)
        and not any(record.rule in background.edits for record in own)
        and not any(path in read for _, record in records for path in record.log or ())
        and not any(path[:1] == "<" or ", " in path for path in paths)
    )


def _are_apart(paths: set[str], home: str) -> bool:
    """Tell whether no path is another, spelled otherwise, and none is a folder around another."""
    if any(path.startswith((f"{home}/", "../")) for path in paths if home):
        return False
    plain = set(map(posixpath.normpath, paths))
    folders = {path.rpartition("/")[0] for path in plain}
    for folder in list(folders):
        while "/" in folder:
            folders.add(folder := folder.rpartition("/")[0])
    return len(plain) == len(paths) and plain.isdisjoint(folders | {"."})
