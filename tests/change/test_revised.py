"""A run that is made from the last one is the run that deriving it whole would give."""

import base64
import hashlib
import json
import shutil
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sgprov
from sgprov.change.preparing import revised
from sgprov.store.file import Store
from tests.change.test_history import file_of, nights
from tests.engines import write

SAMPLES = [f"s{number}" for number in range(6)]
FIRST = 1772272800


@contextmanager
def revising():
    """Revise records of any size, in this process. Yield what came of each attempt."""
    outcomes, real = [], revised.build_revised

    def noting(*arguments):
        if (found := real(*arguments)) is None or found.blocks:
            outcomes.append(found is not None)
        return found

    with (
        mock.patch.object(revised, "LEAST_BYTES", 0),
        mock.patch("sgprov.change.add.build_revised", noting),
        mock.patch("sgprov.ingest.engines.snakemake.reruns._LEAST_GAIN", 1),
    ):
        yield outcomes


def everything_in(summary):
    """Every stored row, link and mark of the last run, with nodes known by their identifiers."""
    store = Store(file_of(summary))
    with store.reading() as state:
        block, run = state.blocks[-1], max(state.runs)
        rows = block.rows_of(run)
        named = {
            members[0]: (state.supernodes[table.supernodes[0]].key, texts[3])
            for table, members, _, texts in rows
            if table.shape.type == "@node"
        }
        graph = block.elements(only=sgprov.RunSet([run]))
        found = [
            *((t.shape, t.layer, place, [named[m] for m in own], x) for t, own, place, x in rows),
            *((named[s], relation, named[t], mode) for (s, relation, t, mode), _ in graph.links),
            *((named[member], word) for (member, word), _ in graph.marks),
        ]
    store.close()
    return sorted(map(repr, found))


class Project:
    """Each sample is trimmed, and split in two by one job. A last job gathers the first halves."""

    def __init__(self, folder, layout):
        self.folder, self.layout, self.contents = folder, layout, {}

    def jobs(self, sample):
        trimmed = {"plain": "trim/{}", "folder": "trim/{}/in", "spelling": "./trim/{}"}[self.layout]
        yield "trim", [f"raw/{sample}", "ref"], [f"trim/{sample}"]
        yield "split", [trimmed.format(sample)], [f"left/{sample}", f"right/{sample}"]

    def invoke(self, day, redone, quirk):
        jobs = [job for sample in sorted(redone) for job in self.jobs(sample)]
        jobs = jobs[::2] if quirk == "half" else jobs
        if quirk == "killed" or not day:
            jobs = [("fetch", [], ["ref"]), *([] if day else jobs)]
        if quirk not in ("no gather", "killed"):
            jobs.append(("gather", [f"left/{sample}" for sample in SAMPLES], ["all"]))
        self.contents |= {"ref": day} if quirk == "new ref" else {}
        log, now = ["Provided cores: 1"], FIRST + day * 86400
        for sample, content in redone.items():
            for step in ("raw", "trim", "left"):
                self.contents[f"{step}/{sample}"] = content or f"{step}{sample}{day}"
        for number, (rule, inputs, outputs) in enumerate(jobs):
            now += -1 if quirk == "clock" else 2
            hashes = {
                path: hashlib.sha256(repr(self.contents.get(path, path)).encode()).hexdigest()
                for path in inputs
            }
            record = {"rule": rule, "input": inputs, "starttime": now + 50, "endtime": now + 51}
            record |= {"input_checksums": {} if quirk == "large" else hashes, "job_hash": day}
            record |= {"params": [day] * (2 if quirk == "parameter" else 1), "code": quirk}
            record |= {} if inputs else {"params": []}
            record |= {"incomplete": quirk == "incomplete" and not number}
            for output in outputs if quirk != "killed" else ():
                name = base64.urlsafe_b64encode(output.encode()).decode()
                write(self.folder, {f".snakemake/metadata/{name}": json.dumps(record)})
            if quirk != "quiet":
                log += [
                    f"rule {rule}:",
                    f"    output: {', '.join(outputs)}",
                    f"    jobid: {number}",
                ]
                log += [f"    wildcards: sample={outputs[0]}", ""]
                if quirk == "killed":
                    log.insert(1, f"[Mon Mar {day + 1:2} 10:00:09 2026]")
                    continue
                has_failed = quirk == "failure" and not number
                log += [f"Error in rule {rule}:", f"    jobid: {number}", ""] if has_failed else []
                log += [] if has_failed else [f"Finished job {number}."]
        name = f"2026-03-{day + 1:02}T100000.000000.snakemake.log"
        write(self.folder, {f".snakemake/log/{name}": "\n".join([*log, "Complete log", ""])})


QUIRKS = ("half", "no gather", "new ref", "clock", "large", "parameter", "incomplete", "quiet")
INVOCATIONS = st.tuples(
    st.dictionaries(st.sampled_from(SAMPLES), st.sampled_from([None, None, "equal"]), max_size=2),
    st.sampled_from(["", "", "", "", "", "failure", "killed", *QUIRKS]),
)


def revisions_made(layout, invocations, key=None):
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        root, outcomes = Path(scratch), stack.enter_context(revising())
        project = Project(root / "p", layout)
        summary = stack.enter_context(sgprov.open(root / "s", "a"))
        for day, invocation in enumerate([(dict.fromkeys(SAMPLES), ""), *invocations]):
            project.invoke(day, *invocation)
            summary.add(root / "p", jobs=1, key=key)
            if outcomes[-1:] == [True]:
                with sgprov.open(root / f"alone{day}", "a") as alone:
                    alone.add(root / "p", key=key)
                    assert everything_in(summary) == everything_in(alone)
        assert not summary.verify().faults
        return outcomes


@settings(max_examples=40)
@given(
    st.sampled_from(["plain", "plain", "plain", "folder", "spelling"]),
    st.lists(INVOCATIONS, min_size=2, max_size=5),
    st.sampled_from([None, None, "activity=code"]),
)
def test_a_revised_run_is_the_run(layout, invocations, key):
    revisions_made(layout, invocations, key)


@pytest.mark.parametrize("quirk", ["", "quiet", "large"])
def test_plain_reruns_are_revised(quirk):
    every = (dict.fromkeys(SAMPLES), quirk)
    later = [({"s1": None}, quirk), ({"s2": None, "s4": None}, quirk)]
    assert revisions_made("plain", [every, *later])[1:] == [True, True]


def test_a_job_that_was_cut_off_is_left_to_the_reader():
    assert revisions_made("plain", [({}, "no gather"), ({}, "killed")]) == [True, False]


def test_other_files_in_the_project_do_not_prevent_it(empty, tmp_path):
    write(tmp_path / "p", {"Snakefile": "rule all:", "config.json": "{}", "raw/a.txt": "a"})
    with revising() as outcomes:
        reports = [empty.add(tmp_path / "p", jobs=1) for _ in nights(tmp_path / "p", 3)]
    assert (outcomes[-1], reports[-1].passed_over) == (True, reports[0].passed_over)


def test_a_content_that_another_file_has_is_left_to_the_rules():
    later = [({"s1": "equal"}, ""), ({"s3": None}, ""), ({"s2": "equal"}, "")]
    assert revisions_made("plain", later)[-1] is False


def test_a_revision_that_another_writer_overtook_is_still_added(empty, tmp_path):
    def overtaken(*arguments):
        found = real(*arguments)
        with sgprov.open(file_of(empty), "a") as rival:
            rival.remove(0)
            rival.add({"entity": {"e": {}}}, name="rival")
        return found

    real = revised._revised_blocks
    for night in nights(tmp_path / "p", 3, size=500):
        with mock.patch.object(revised, "_revised_blocks", overtaken if night == 2 else real):
            empty.add(tmp_path / "p", jobs=1)
    with sgprov.open(tmp_path / "alone", "a") as alone:
        alone.add(shutil.copytree(tmp_path / "p", tmp_path / "copy/p"))
        assert everything_in(empty) == everything_in(alone)
    assert (str(empty.runs().runs), empty.verify().faults) == ("1-3", ())
