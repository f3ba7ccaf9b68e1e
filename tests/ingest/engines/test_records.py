"""Engines' records: finding them, giving them back, and refusing what is not one."""

import json
import os
import shutil

import pytest

import sgprov
from tests import samples
from tests.engines import write
from tests.helpers import answers, names

LOCK = """schema: '2.0'
stages:
  fit:
    cmd: fit
    deps: [{path: a.csv, md5: 12345678901234567890123456789012}]
    outs: [{path: model.bin, md5: 1e345678901234567890123456789012}]
"""
LOG = ".snakemake/log/2026-01-01T100000.000000.snakemake.log"
STARTED = (
    "Job stats:\n[Thu Jan  1 10:00:01 2026]\nrule fit:\n    input: a\n    output: b\n    jobid: 1\n"
)
RECORD = {"rule": "fit", "input": ["a"], "starttime": 1767261601, "endtime": 1767261602}
WITNESSES = ["witness-snakemake", "witness-nextflow", "witness-dvc", "witness-dbt-artifacts"]


@pytest.mark.parametrize("name", WITNESSES)
def test_a_record_comes_back_and_is_derived_again(corpus, empty, tmp_path, name):
    source = corpus / name / "in"
    empty.add(source)
    written = empty.reconstruct(output=tmp_path / "out").paths
    same = [
        p for p in written if "/run6/" not in p and "/run7/" not in p
    ]  # those were in a database
    assert same
    for path in same:
        original = source / os.path.relpath(path, tmp_path / "out")
        assert original.read_bytes() == (tmp_path / path).read_bytes()
    before = answers(empty)
    empty.upgrade("id")
    empty.upgrade("default")
    assert answers(empty) == before
    assert "wasGeneratedBy" in empty.reconstruct(0, to="provn").documents[0].text
    with sgprov.open(tmp_path / "tar.sgprov", "a") as other:
        other.add(shutil.make_archive(tmp_path / "in", "tar", source))
        assert list(other.edges()) == list(empty.edges())


def test_work_folders_are_not_searched_and_data_is_not_parsed(empty, tmp_path):
    run = {"version": "lineage/v1beta1", "kind": "WorkflowRun", "name": "calm_fern"}
    task = "0" * 30
    project = write(
        tmp_path / "p",
        {
            ".lineage/ab/.data.json": json.dumps(run),
            f"scratch/ab/{task}/inner.provn": samples.PROV_N,
            "results/outer.txt": samples.PROV_N,
            "results/huge.json": '{"broken": ',
        },
    )
    assert len(empty.add(project, record_only=True).added) == 1
    report = empty.add(project)
    assert [row.name for row in empty.runs()] == ["p/calm_fern", "results/outer.txt"]
    assert report.notices == ()
    assert "huge.json" not in str(report)


def test_a_run_that_goes_on_is_replaced_and_one_that_was_cleaned_is_kept(empty, tmp_path):
    project = write(tmp_path / "p", {LOG: STARTED, ".snakemake/locks/0.input.lock": "a"})
    empty.add(project)
    assert [(r.outcome, r["fit@outcome"]) for r in empty.runs("fit@outcome")] == [("running",) * 2]
    ending = "Finished job 1.\n1 of 1 steps (100%) done\n"
    write(project, {LOG: STARTED + ending, ".snakemake/metadata/Yg==": json.dumps(RECORD)})
    assert str(empty.add(project).replaced) == "0"
    (project / ".snakemake/metadata/Yg==").unlink()
    assert empty.add(project).skipped == 1
    assert [(row.outcome, row.duration) for row in empty.runs()] == [("ok", 2)]


def test_runs_that_overwrote_each_other_come_back_under_their_names(empty, tmp_path):
    for text in (LOCK, LOCK.replace("cmd: fit", "cmd: fit again")):
        empty.add(write(tmp_path / "p", {"dvc.lock": text}) / "dvc.lock")
    assert [each.path for each in empty.reconstruct(1).documents] == ["dvc.lock"]
    paths = [each.path for each in empty.reconstruct().documents]
    assert paths == [f"{row.name}/dvc.lock" for row in empty.runs()]
    assert names(empty.lineage("1e3456789")) == {"fit/bin_out", "fit", "fit/csv_in"}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"dvc.lock": LOCK.replace("2.0", "3.0")}, "dvc.lock: has schema 3.0; only 2.0"),
        ({"dvc.lock": LOCK + "  - ["}, "dvc.lock, line 7: invalid YAML"),
        ({"dvc.lock": "schema: '2.0'\nstages: [a]"}, r"dvc.lock: .*expected `object`.*stages"),
        ({"dvc.lock": "a: " + "[" * 5000}, "nest"),
        ({".lineage/a/.data.json": '{"version": "lineage/v9"}'}, "lineage version 'lineage/v9'"),
        ({LOG: STARTED, ".snakemake/metadata/Yg==": '{"record_format_version": 7}'}, "format 7"),
        ({LOG: STARTED, ".snakemake/metadata/Yg==": "{"}, "Yg==, line 1: invalid JSON"),
        ({LOG: STARTED, ".snakemake/metadata.db": "no database" * 20}, "Snakemake's database"),
        ({"run_results.json": '"schemas.getdbt.com/dbt/run-results/v6"'}, "needs dbt's manifest"),
    ],
)
def test_what_cannot_be_read_is_named(empty, tmp_path, files, message):
    with pytest.raises(sgprov.RejectedError, match=message):
        empty.add(write(tmp_path / "p", files))


def test_yaml_builds_no_objects(empty, tmp_path):
    tagged = LOCK.replace("cmd: fit", "cmd: !!python/name:os.getcwd fit")
    empty.add(write(tmp_path / "p", {"dvc.lock": tagged}))
    assert empty.runs("fit@command")[0]["fit@command"] == "fit"


@pytest.mark.parametrize(
    "files",
    [
        {LOG: STARTED, ".snakemake/metadata/Yg==": json.dumps(RECORD | {"rule": ["fit"]})},
        {LOG: STARTED, ".snakemake/metadata/Yg==": json.dumps(RECORD | {"shellcmd": 1.5})},
        {"dvc.lock": "schema: '2.0'\nstages: {fit: [x]}"},
    ],
)
def test_a_value_of_the_wrong_type_is_bad_input(empty, tmp_path, files):
    with pytest.raises(
        sgprov.RejectedError, match=r"(Yg==|dvc.lock): is not as its engine writes it.* at `"
    ):
        empty.add(write(tmp_path / "project", files))
