"""Runs and projects are told apart by what they are, whatever they are called."""

import json
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest

import sgprov
from tests import projects
from tests.engines import write
from tests.helpers import DATA, in_process
from tests.trees import listing

# For each engine: a project's record after its first invocation, and after its second.
HISTORIES = {
    "snakemake": (projects.snakemake(1), projects.snakemake(1) | projects.snakemake(2)),
    "nextflow": (projects.nextflow("ash"), projects.nextflow("ash") | projects.nextflow("elm")),
    "dbt": (projects.dbt(1), projects.dbt(2)),
}
STRANGERS = {
    "snakemake": (projects.snakemake(1, "b.txt"), projects.snakemake(1, "c.txt")),
    "nextflow": (projects.nextflow("ash"), projects.nextflow("elm")),
    "dvc": (projects.dvc(auc=0.5), projects.dvc(auc=0.75)),
    "dbt": (projects.dbt(1, "shop"), projects.dbt(2, "farm")),
}


def members(summary):
    return [row.project for row in summary.runs()]


@pytest.mark.parametrize("engine", STRANGERS)
@pytest.mark.parametrize("at_once", [False, True])
def test_folders_of_one_name_are_two_projects(empty, tmp_path, engine, at_once):
    sites = zip(("north", "south"), STRANGERS[engine], strict=True)
    folders = [write(tmp_path / site / "pipeline", files) for site, files in sites]
    for paths in [folders] if at_once else [[each] for each in folders]:
        assert not empty.add(*paths).replaced
    expected = ["shop", "farm"] if engine == "dbt" else ["north/pipeline", "south/pipeline"]
    assert members(empty) == expected
    assert list(empty.runs(where=f"run@project = '{expected[1]}'").runs) == [1]
    assert empty.add(*folders).skipped == 2
    assert empty.verify(*folders).faults == ()
    empty.reconstruct(output=tmp_path / "out")
    for project, files in zip(expected, STRANGERS[engine], strict=True):
        path = next(iter(files))
        (home,) = (str(at).removesuffix(path) for at in (tmp_path / "out" / project).rglob(path))
        assert {path: Path(home, path).read_text() for path in files} == files


@pytest.mark.parametrize("engine", HISTORIES)
@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_a_moved_or_copied_folder_goes_on_as_the_same_project(empty, tmp_path, engine, carry):
    first, second = HISTORIES[engine]
    empty.add(write(tmp_path / "old", first))
    carry(tmp_path / "old", tmp_path / "new")
    assert not empty.add(tmp_path / "new").added
    assert str(empty.add(write(tmp_path / "new", second)).added) == "1"
    assert len(set(members(empty))) == 1


@pytest.mark.parametrize("auc", [0.2, 0.8125])
def test_new_metrics_under_one_lock_are_a_new_run_whatever_their_length(empty, tmp_path, auc):
    for value in (0.75, auc, auc, 0.75):
        empty.add(write(tmp_path / "model", projects.dvc(auc=value)))
    texts = ["".join(each.text for each in empty.reconstruct(run).documents) for run in range(3)]
    assert empty.info().run_count == 3
    assert all(f": {value}}}" in t for value, t in zip((0.75, auc, 0.75), texts, strict=True))


def test_a_run_is_updated_when_its_log_grows_and_never_goes_back(empty, tmp_path):
    empty.add(write(tmp_path / "early", projects.snakemake(1, is_over=False)))
    shutil.copytree(tmp_path / "early", tmp_path / "late")
    report = empty.add(write(tmp_path / "late", projects.snakemake(1)))
    assert (str(report.added), str(report.replaced)) == ("", "0")
    assert any("was updated" in notice for notice in report.notices)
    assert empty.add(tmp_path / "early").skipped == 1
    assert [row.outcome for row in empty.runs()] == ["ok"]


def test_a_later_manifest_does_not_replace_that_of_the_run(empty, tmp_path):
    empty.add(write(tmp_path / "shop", projects.dbt(1)))
    before = empty.reconstruct(0).documents
    assert empty.add(write(tmp_path / "shop", projects.dbt(1, described_by=12345))).skipped == 1
    assert empty.reconstruct(0).documents == before


def test_each_target_of_dbt_is_a_project(empty, tmp_path):
    for day, target in enumerate(["dev", "prod", "dev"], 1):
        empty.add(write(tmp_path / "shop", projects.dbt(day, target=target)))
    assert members(empty) == ["shop:dev", "shop:prod", "shop:dev"]


def test_a_given_project_overrides_and_is_remembered(tmp_path):
    db, folder = tmp_path / "s.sgprov", write(tmp_path / "w", projects.snakemake(1))
    assert in_process("summarize", folder, "-o", db, "--project", "trial").returncode == 0
    in_process("summarize", write(folder, projects.snakemake(2)), "-o", db)
    in_process("summarize", write(tmp_path / "p", {"fit.json": projects.prov("x")}), "-o", db)

    def answer(*command):
        return json.loads(in_process(command[0], db, *command[1:], "--format", "json").stdout)

    assert [row["project"] for row in answer("runs")] == ["trial", "trial", None]
    assert answer("show", "1")["project"] == "trial"
    assert answer("info")["projects"] == ["trial"]


def test_projects_do_not_depend_on_the_order_of_adding_or_merging(tmp_path):
    first, second = HISTORIES["snakemake"]
    folders = [
        write(tmp_path / "a/w", first),
        write(tmp_path / "b/w", second),
        write(tmp_path / "c/w", projects.snakemake(3, "other.txt")),
    ]
    for number, folder in enumerate(folders):
        with sgprov.open(tmp_path / f"{number}.sgprov", "a") as summary:
            summary.add(folder)
    found = []
    for order in ([0, 1, 2], [2, 1, 0], [1, 2, 0]):
        with (
            sgprov.open(tmp_path / f"added{order}", "a") as added,
            sgprov.open(tmp_path / f"merged{order}", "a") as merged,
        ):
            for number in order:
                added.add(folders[number])
                merged.merge(tmp_path / f"{number}.sgprov")
            found += [sorted((r.start, r.project) for r in each.runs()) for each in (added, merged)]
    assert [project for _, project in found[0]] == ["b/w", "b/w", "c/w"]
    assert found == [found[0]] * 6


@pytest.mark.parametrize("files", [projects.snakemake(1), {"fit.json": projects.prov("x")}])
def test_a_run_behind_a_link_counts_once(empty, tmp_path, files):
    write(tmp_path / "in/2026-03-01", files)
    (tmp_path / "in/latest").symlink_to("2026-03-01")
    empty.add(tmp_path / "in")
    assert [row.name.partition("/")[0] for row in empty.runs()] == ["2026-03-01"]


def test_what_is_replaced_or_removed_is_named(tmp_path):
    staying = {f"old{number}.json": projects.prov(f"old{number}") for number in (1, 2)}
    db, folder = tmp_path / "s.sgprov", write(tmp_path / "in", staying)
    for batch, flags in (("x", ["--archive"]), ("y", ["--replace"])):
        write(folder, {"fit.json": projects.prov(batch), "sheet.csv": batch})
        said = in_process("summarize", folder, "-o", db, *flags).stderr
    assert "run fit was replaced" in said
    assert "sheet.csv was replaced" in said
    gone = json.loads(in_process("remove", db, "--runs", "0", "--format", "json").stdout)
    assert (gone["names"], gone["files"]) == (["fit"], ["fit.json"])


@pytest.mark.parametrize("name", ["plain", "archive"])
def test_an_upgraded_summary_knows_its_own_sources(tmp_path, name):
    with tarfile.open(DATA / "format-2/sources.tar.xz") as sources:
        sources.extractall(tmp_path / "in", filter="tar")
    (folder,) = (tmp_path / "in").iterdir()
    with sgprov.open(shutil.copy(DATA / f"format-2/{name}.sgprov", tmp_path), "a") as summary:
        before = [(row.run, row.name) for row in summary.runs()]
        summary.reconstruct(output=tmp_path / "before")
        assert summary.upgrade().upgraded
        assert not summary.add(folder).added
        assert [(row.run, row.name) for row in summary.runs()] == before
        assert summary.verify(folder).faults == ()
        summary.reconstruct(output=tmp_path / "after")
    assert listing(tmp_path / "after", False).keys() == listing(tmp_path / "before", False).keys()


def test_a_lock_whose_aliases_are_vast_costs_only_itself(empty, tmp_path):
    vast = projects.dvc()
    vast["dvc.lock"] += f"text: &a {'x' * 100_000}\nmore: [{', '.join(['*a'] * 400)}]\n"
    write(tmp_path / "in/vast", vast)
    write(tmp_path / "in/sound", projects.dvc())
    report = empty.add(tmp_path / "in")
    (error,) = report.rejected
    assert error.file.endswith("vast/dvc.lock")
    assert "aliases stand for more than the limit" in error.cause
    assert [row.project for row in empty.runs()] == ["sound"]


def test_a_rejected_record_is_archived(empty, tmp_path):
    files = {f"deep/model/{path}": text for path, text in projects.dvc().items()}
    files["deep/model/dvc.lock"] = "schema: '9.0'\n"
    empty.add(write(tmp_path / "in", files | projects.dvc()), archive=True)
    empty.reconstruct(output=tmp_path / "out")
    for path in ("deep/model/dvc.lock", "deep/model/dvc.yaml"):
        assert (tmp_path / "out" / path).read_text() == files[path]


@pytest.mark.parametrize("order", ["abc", "cba", "bac", "bca"])
def test_merging_keeps_a_return_to_an_earlier_state(empty, tmp_path, order):
    for name, auc in zip("abc", (0.5, 0.75, 0.5), strict=True):
        with sgprov.open(tmp_path / name, "a") as summary:
            summary.add(write(tmp_path / "model", projects.dvc(auc=auc)))
    for _ in range(2):
        empty.merge(*(tmp_path / name for name in order))
        assert empty.info().run_count == 3
    assert empty.add(tmp_path / "model").skipped == 1


@pytest.mark.parametrize("history_first", [False, True])
def test_a_lock_that_was_read_before_its_commit_is_one_run(empty, tmp_path, history_first):
    git = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for source in ("one.csv", "two.csv"):
        folder = write(tmp_path / "model", projects.dvc(source))
        for command in (["init", "-q"], ["add", "."], ["commit", "-qm", source]):
            subprocess.run([*git, *command], cwd=folder, check=True)
    for history in (history_first, not history_first, False, True):
        empty.add(folder, git_history=history)
    assert [row.start is not None for row in empty.runs()] == [True, True]


def test_a_given_project_goes_with_a_moved_folder(empty, tmp_path):
    first, second = HISTORIES["snakemake"]
    empty.add(write(tmp_path / "old", first), project="trial")
    empty.add(write(tmp_path / "new", second))
    assert members(empty) == ["trial", "trial"]
