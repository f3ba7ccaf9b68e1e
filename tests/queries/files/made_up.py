"""A small project whose every write is known, and the records that three engines keep of it."""

import base64
import hashlib
import json
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from hypothesis import strategies as st

from tests.engines import write
from tests.helpers import EX

INPUTS, OUTPUTS = ["in/a.txt", "in/b.txt"], ["out/a.txt", "out/c.txt", "out/d.txt", "e.txt"]
HOME, FIRST = "/lab", 1772272800


@dataclass(frozen=True, eq=False)
class Written:
    """One version. An input has no `run`."""

    path: str
    text: str
    run: int | None = None
    time: int = 0
    read: tuple = ()
    level: int = 0

    @property
    def content(self):
        return hashlib.sha256(self.text.encode()).hexdigest()

    @property
    def step(self):
        return f"make_{OUTPUTS.index(self.path)}"

    def comes_from(self, others):
        return any(each in others or each.comes_from(others) for each in self.read)


@st.composite
def projects(draw):
    """Return what each run wrote. After the first, any steps run, however stale their inputs."""
    wiring = {
        path: draw(
            st.lists(st.sampled_from(INPUTS + OUTPUTS[:n]), min_size=1, max_size=2, unique=True)
        )
        for n, path in enumerate(OUTPUTS)
    }
    held, runs = {}, []
    for run in range(draw(st.integers(1, 5))):
        for path in draw(st.sets(st.sampled_from(INPUTS))) if run else INPUTS:
            held[path] = Written(path, f"{path} {run}")
        chosen = draw(st.sets(st.sampled_from(OUTPUTS), min_size=1)) if run else OUTPUTS
        level, own = draw(st.integers(0, 1)), []
        for place, path in enumerate(each for each in OUTPUTS if each in chosen):
            time, read = FIRST + 86400 * run + 10 * place + 1, tuple(held[p] for p in wiring[path])
            own.append(Written(path, f"{path} {run}", run, time, read, level))
            held[path] = own[-1]
        runs.append(own)
    return runs


def _moment(seconds):
    return datetime.fromtimestamp(seconds, UTC)


def as_snakemake(summary, folder, runs, home=HOME):
    for own in runs:
        lines = [f"  Working directory: {home}", "Provided cores: 1"]
        for number, each in enumerate(own):
            start, end = (f"[{_moment(each.time + n).ctime()}]" for n in (0, 1))
            lines += [start, f"localrule {each.step}:"]
            lines += [f"    input: {', '.join(read.path for read in each.read)}"]
            lines += [
                f"    output: {each.path}",
                f"    jobid: {number}",
                end,
                f"Finished job {number}.",
            ]
            record = {
                "rule": each.step,
                "input": [read.path for read in each.read],
                "input_checksums": {read.path: read.content for read in each.read},
                "params": [str(each.level)],
                "starttime": each.time,
                "endtime": each.time + 1,
            }
            name = base64.urlsafe_b64encode(each.path.encode()).decode()
            write(folder, {f".snakemake/metadata/{name}": json.dumps(record)})
        stamp = f"{_moment(own[0].time - 1):%Y-%m-%dT%H%M%S}.000000"
        text = "\n".join([*lines, f"{len(own)} of {len(own)} steps (100%) done", "Complete log\n"])
        summary.add(write(folder, {f".snakemake/log/{stamp}.snakemake.log": text}))


def as_prov(summary, folder, runs):
    for run, own in enumerate(runs):
        document = {key: {} for key in ("entity", "activity", "used", "wasGeneratedBy")}

        def entity(version, document=document, run=run):
            name = f"ex:{run}-{version.content[:8]}"
            document["entity"][name] = {
                "prov:location": f"{HOME}/{version.path}",
                "ex:sha256": version.content,
            }
            return name

        for each in own:
            step = f"ex:{each.step}"
            times = [_moment(each.time + n).isoformat() for n in (0, 1)]
            document["activity"][step] = {"prov:startTime": times[0], "prov:endTime": times[1]}
            document["entity"][level := f"ex:level_{each.step}"] = {"prov:value": each.level}
            for used in (level, *map(entity, each.read)):
                document["used"][f"_:{step}{used}"] = {"prov:activity": step, "prov:entity": used}
            made = {"prov:activity": step, "prov:entity": entity(each)}
            document["wasGeneratedBy"][f"_:{step}"] = made
        summary.add({"prefix": {"ex": EX}, **document}, name=f"r{run}")


def as_events(summary, folder, runs):
    """Only the inputs state their versions."""

    def dataset(version):
        facets = {"version": {"datasetVersion": version.content}} if version.run is None else {}
        return {"namespace": "file", "name": f"{HOME}/{version.path}", "facets": facets}

    for run, own in enumerate(runs):
        parent = {"run": {"runId": f"r{run}"}, "job": {"namespace": "n", "name": "all"}}
        events = [
            {
                "eventType": state,
                "eventTime": _moment(each.time + n).isoformat(),
                "run": {
                    "runId": f"{each.step}-{run}",
                    "facets": {"parent": parent, "task": {"params": {"level": each.level}}},
                },
                "job": {"namespace": "n", "name": each.step},
                "inputs": list(map(dataset, each.read)),
                "outputs": [dataset(each)],
            }
            for each in own
            for n, state in enumerate(("START", "COMPLETE"))
        ]
        (path := Path(folder, f"{run}.jsonl")).write_text("\n".join(map(json.dumps, events)))
        summary.add(path)
