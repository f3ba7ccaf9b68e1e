"""What real engines leave in their working directories, and what their users ask of it."""

import pytest

from tests.engines import DBT, SNAKEMAKE, call, needs, write
from tests.helpers import names


def files(rows):
    return {row.file for row in rows} - {None}


@pytest.mark.parametrize(
    "command", [pytest.param(each, marks=needs(each)) for each in ("snakemake", "snakemake8")]
)
def test_snakemake(empty, tmp_path, command):
    project = write(tmp_path / "reads", SNAKEMAKE)

    def invoke(*more, fails=False):
        call(
            project,
            command,
            "--cores",
            "1",
            "--scheduler",
            "greedy",
            *more,
            fails=fails,
            TZ="XYZ-5:30",
        )
        return empty.add(project)

    invoke()
    assert (invoke("--dry-run").skipped, len(empty.runs())) == (1, 1)
    write(project, {"b.txt": "bad\n"})
    invoke(fails=True)
    invoke("out/a.cut")
    write(project, {"b.txt": "better\n"})
    invoke()
    rows = empty.runs("copy@outcome")
    assert [(row.workflow, row.outcome, row["copy@outcome"]) for row in rows] == [
        ("reads", "ok", ("ok", "ok")),
        ("reads", "failed", ("cached", "failed")),
        ("reads", "ok", "cached"),
        ("reads", "ok", ("cached", "ok")),
    ]
    assert 0 <= rows[0].duration < 60
    assert files(empty.lineage("a.cut", runs=3, instances=True)) == {"a.cut", "a.txt"}
    assert str(empty.lineage("all.txt", runs=3, across_runs=True).runs) == "0,3"
    assert "non-zero" in empty.runs("copy@error", runs=1)[0]["copy@error"]
    assert "fast" in {row.value for row in empty.lineage("all.txt", runs=0, instances=True)}
    assert empty.verify(project).ok


@needs("dvc")
def test_dvc_and_its_history(empty, tmp_path):
    pipeline = """
stages:
  cut:
    foreach: [a, b]
    do:
      cmd: mkdir -p ${item} && head -n ${cut.rows} in.txt > ${item}/part.txt
      deps: [in.txt]
      params: [cut.rows]
      outs: ["${item}"]
  score:
    cmd: 'echo "lines: $(wc -l < a/part.txt)" > score.yaml'
    deps: [a/part.txt]
    metrics: [{score.yaml: {cache: false}}]
"""
    project = write(tmp_path / "study", {"sub/dvc.yaml": pipeline, "sub/in.txt": "1\n2\n3\n"})
    call(project, "git", "init")
    call(project, "dvc", "init")
    call(project, "dvc", "config", "core.check_update", "false")
    for rows in (1, 2):
        write(project, {"sub/params.yaml": f"cut: {{rows: {rows}}}"})
        call(project / "sub", "dvc", "repro")
        call(project, "git", "add", "-A")
        call(project, "git", "commit", "-m", "Run")
    assert len(empty.add(project, git_history=True).added) == 2
    assert [
        list(row.fields.values()) for row in empty.runs(["rows", "score.yaml@lines", "cut@count"])
    ] == [[1, 1, 2], [2, 2, 2]]
    assert files(empty.lineage("score.yaml", runs=1, instances=True)) == {
        "score.yaml",
        "part.txt",
        "in.txt",
    }
    assert empty.add(project, git_history=True).skipped == 2


@needs("dbt")
def test_dbt(empty, tmp_path):
    project = write(tmp_path / "shop", DBT)
    for more in (["build"], ["run", "-s", "base", "--vars", "most: 1"], ["run", "-s", "total"]):
        call(project, "dbt", "--no-version-check", *more)
        empty.add(project)
    found = empty.lineage("total", runs=2, across_runs=True)
    assert (str(found.runs), "most" in names(found), found.gaps) == ("0-2", True, ())
    call(project, "dbt", "parse")
    assert (empty.add(project).skipped, empty.lineage("total", runs=2).gaps) == (1, ())
