"""DVC as people use it. `tests/walks` draws such sequences; these are pinned."""

import hashlib
import shutil

import pytest
import yaml

import sgprov
from sgprov.ingest.engines.dvc.pipeline import Pipeline
from tests.engines import call, needs, write

real = needs("dvc")
CHAIN = """
stages:
  clean:
    cmd: cat raw.txt > clean.txt
    deps: [raw.txt]
    outs: [clean.txt]
  score:
    cmd: 'echo "bytes: $(wc -c < clean.txt)" > score.yaml'
    deps: [clean.txt]
    params: [rate]
    metrics: [score.yaml]
"""


@pytest.fixture
def study(tmp_path):
    folder = write(
        tmp_path / "study", {"dvc.yaml": CHAIN, "raw.txt": "1", "params.yaml": "rate: 1"}
    )
    call(folder, "git", "init", "--initial-branch", "main")
    call(folder, "dvc", "init")
    return folder


def commit(folder, **files):
    write(folder, {f"{name}.txt": text for name, text in files.items()})
    if files:
        call(folder, "dvc", "repro")
    call(folder, "git", "add", "-A")
    call(folder, "git", "commit", "-m", "Work")


def column(summary, field):
    return [row[field] for row in summary.runs(field)]


def sources(summary, name, run="last"):
    rows = summary.lineage(name, runs=run, instances=True)
    return {row.file for row in rows} - {None, name}, [gap.reason for gap in rows.gaps]


def lock(**stages):
    def files(paths):
        return [{"path": path, "md5": f"{digit}" * 32} for path, digit in paths.items()]

    entries = {
        name.replace("_at_", "@"): {"cmd": "run", "deps": files(read), "outs": files(made), **more}
        for name, (read, made, more) in stages.items()
    }
    return yaml.dump({"schema": "2.0", "stages": entries})


@real
def test_the_history_has_branches_moves_and_cached_metrics(empty, study, tmp_path):
    commit(study)
    call(study, "dvc", "repro")
    empty.add(study)
    commit(study)
    call(study, "git", "checkout", "-b", "side")
    commit(study, raw="22")
    commit(study, raw="333")
    call(study, "git", "checkout", "main")
    commit(study, raw="4444")
    call(study, "git", "merge", "--strategy", "ours", "--no-edit", "side")
    (moved := study / "inner").mkdir()
    for path in [each for each in study.iterdir() if each.name not in (".git", "inner")]:
        path.rename(moved / path.name)
    commit(study)
    report = empty.add(study, git_history=True)
    assert (sorted(column(empty, "score.yaml@bytes"))[-3:], report.notices[1:]) == ([2, 3, 4], ())
    with sgprov.open(tmp_path / "new.sgprov", "a") as fresh:
        fresh.add(study, git_history=True)
        assert sorted(column(fresh, "score.yaml@bytes")) == [1, 2, 3, 4]
    assert (len(empty.runs()), len(empty.info().projects)) == (4, 1)
    call(tmp_path, "git", "clone", "--depth", "1", study.as_uri(), "shallow")
    assert "shallow clone" in " ".join(empty.add(tmp_path / "shallow", git_history=True).notices)


@real
def test_experiments_are_runs_once(empty, study):
    commit(study, raw="1")
    empty.add(study)
    call(study, "dvc", "exp", "run", "--name", "apart", "--temp", "-S", "rate=2")
    for _ in range(2):
        empty.add(study)
    call(study, "dvc", "exp", "run", "--name", "here", "-S", "rate=3")
    for _ in range(2):
        empty.add(study)
    assert [row.name for row in empty.runs()][1:] == ["study/apart", "study/here"]
    assert column(empty, "rate") == [1, 2, 3]
    commit(study)
    assert not empty.add(study, git_history=True).added
    empty.remove(1)
    assert not empty.add(study).added


@real
def test_added_and_imported_data(empty, study, tmp_path):
    commit(study, raw="1")
    user = write(tmp_path / "user", {"own/notes.csv": "x"})
    for command in ("git init", "dvc init", "dvc add own/notes.csv"):
        call(user, *command.split())
    assert empty.add(user).notices == ()
    assert [row.name for row in empty.nodes()] == ["csv_added"]
    assert [each.file for each in empty.show(0).inputs] == ["notes.csv"]
    call(user, "dvc", "import", str(study), "clean.txt", "-o", "theirs.txt")
    empty.add(user)
    head = call(study, "git", "rev-parse", "HEAD").stdout.strip()
    assert column(empty, "import/source@revision")[1] == head
    assert column(empty, "import/source@url")[1] == str(study)
    assert sources(empty, "theirs.txt") == ({"clean.txt"}, [])


@real
def test_an_entry_that_was_only_committed(empty, study):
    call(study, "dvc", "repro")
    write(study, {"dvc.yaml": CHAIN.replace("cat raw.txt", "cat ./raw.txt")})
    call(study, "dvc", "repro")
    empty.add(study)
    assert sources(empty, "clean.txt")[1] == []
    write(study, {"raw.txt": "other"})
    call(study, "dvc", "commit", "--force")
    empty.add(study)
    assert sources(empty, "clean.txt")[1] == [
        "its outputs may have been recorded without running it"
    ]
    assert "without running" in repr(empty.impact("raw.txt", runs=0, current=True).gaps)


@real
def test_a_folder_and_parameters_that_were_read_before_they_changed(empty, study):
    pipeline = """
stages:
  tune:
    cmd: 'cat raw.txt > data/a.csv; echo "best: $(cat raw.txt)" > best.yaml'
    deps: [raw.txt]
    outs: [data/a.csv, best.yaml]
  pool:
    cmd: cat data/*.csv > pool.txt
    deps: [data]
    outs: [pool.txt]
  train:
    cmd: cp best.yaml model.bin
    params: [{best.yaml: [best]}]
    outs: [model.bin]
"""
    write(study, {"dvc.yaml": pipeline, "data/manual.csv": "m"})
    call(study, "dvc", "repro")
    write(study, {"raw.txt": "2"})
    empty.add(study)
    call(study, "dvc", "repro", "tune")
    empty.add(study)
    for name in ("pool.txt", "model.bin"):
        assert ("raw.txt" in sources(empty, name, 0)[0], sources(empty, name, 0)[1]) == (True, [])
        assert sources(empty, name, 1)[1] != []


def test_what_is_left_in_the_lock_is_no_stage(empty, tmp_path):
    pipeline = {
        "cut": {"foreach": "${samples}", "do": {"cmd": "run", "wdir": "${item}"}},
        "renamed": {"cmd": "run", "outs": ["old.txt"]},
        "join": {"cmd": "run"},
    }
    entries = lock(
        cut_at_a=({}, {"part.txt": 1}, {}),
        cut_at_b=({}, {"part.txt": 2}, {}),
        old=({}, {"old.txt": 3}, {}),
        gone=({}, {"gone.txt": 4}, {}),
        join=({"a/part.txt": 1, "gone.txt": 4}, {"all.txt": 5}, {}),
    )
    files = {"dvc.lock": entries, "dvc.yaml": yaml.dump({"stages": pipeline})}
    for samples in ("[a, b]", "[a]"):
        empty.add(write(tmp_path / "p", files | {"params.yaml": f"samples: {samples}"}))
    empty.upgrade("id")
    empty.upgrade("default")
    assert column(empty, "cut@count") == [2, 1]
    assert {step.name for step in empty.show(1).steps} == {"cut", "old", "join"}
    assert sources(empty, "all.txt")[1] == [
        "a step of an earlier run wrote it, which this run does not have"
    ]


def test_pipelines_of_one_project_and_keys_of_several_files(empty, tmp_path):
    values = {"params.yaml": {"rate": "1.10"}, "deep.yaml": {"rate": 2}}
    files = {
        ".dvc/config": "",
        "dvc.lock": lock(fit=({"prep/clean.txt": 2}, {"model.bin": 3}, {"params": values})),
        "prep/dvc.lock": lock(fit=({"raw.txt": 1}, {"clean.txt": 2}, {})),
        "other/.dvc/config": "",
        "other/dvc.lock": lock(alone=({}, {"x.txt": 4}, {})),
    }
    empty.add(project := write(tmp_path / "p", files))
    assert [{step.name for step in empty.show(run).steps} for run in (0, 1)] == [
        {"fit", "prep/fit"},
        {"alone"},
    ]
    assert {each.name: each.value for each in empty.show(0).parameters} == {
        "rate": "1.10",
        "deep.yaml:rate": 2,
    }
    assert sources(empty, "model.bin", 0) == ({"clean.txt", "raw.txt"}, [])
    shutil.rmtree(project / "other")
    write(project, {"last/dvc.lock": lock(plot=({"../model.bin": 3}, {"a.svg": 5}, {}))})
    empty.add(write(project, {"last/dvc.yaml": "stages: {plot: {cmd: run}}"}) / "last")
    assert sources(empty, "a.svg")[1] != []


@pytest.mark.parametrize(
    ("group", "members"),
    [
        ("foreach: [1.10, true, '007']", ["1.1", "true", "007"]),
        ("foreach: [{a: 1}, {a: 2}]", ["0", "1"]),
        ("foreach: ${sets.big}", ["x", "y"]),
        ("matrix: {n: [1, 2], how: '${shapes}'}", ["1-how0", "2-how0"]),
    ],
)
def test_members_are_named_as_dvc_names_them(group, members):
    text = f"vars: [more.yaml:sets]\nstages:\n  fit:\n    {group}\n"
    files = {"more.yaml": "sets: {big: {x: 1, y: 2}}", "params.yaml": "shapes: [[3, 4]]"}
    assert list(Pipeline(text, "dvc.yaml", files.get).stages) == [f"fit@{own}" for own in members]


@real
def test_an_uncached_output_that_was_edited_and_committed(empty, study):
    uncached = CHAIN.replace("outs: [clean.txt]", "outs: [{clean.txt: {cache: false}}]")
    call(write(study, {"dvc.yaml": uncached}), "dvc", "repro", "clean")
    empty.add(study)
    call(write(study, {"clean.txt": "edited"}), "dvc", "commit", "--force", "clean")
    empty.add(study)
    assert [len(sources(empty, "clean.txt", run)[1]) for run in (0, 1)] == [0, 1]


@real
def test_a_frozen_stage_that_was_recorded_and_not_run(empty, study):
    uncached = CHAIN.replace("outs: [clean.txt]", "outs: [{clean.txt: {cache: false}}]")
    call(write(study, {"dvc.yaml": uncached}), "dvc", "repro", "clean")
    frozen = uncached.replace("cmd: cat raw.txt", "frozen: true\n    cmd: cat ./raw.txt")
    call(write(study, {"dvc.yaml": frozen, "raw.txt": "2"}), "dvc", "repro", "clean")
    empty.add(study)
    assert ((study / "clean.txt").read_text(), len(sources(empty, "clean.txt")[1])) == ("1", 1)


@real
def test_a_stage_that_was_frozen_after_it_ran_is_not_doubted(empty, study):
    uncached = CHAIN.replace("outs: [clean.txt]", "outs: [{clean.txt: {cache: false}}]")
    commit(write(study, {"dvc.yaml": uncached}), raw="1")
    empty.add(
        write(study, {"dvc.yaml": uncached.replace("cmd: cat", "frozen: true\n    cmd: cat")})
    )
    assert sources(empty, "clean.txt") == ({"raw.txt"}, [])


@real
def test_a_frozen_stage_that_took_what_lay_there_before_any_commit(empty, study):
    frozen = CHAIN.replace("cmd: cat raw.txt", "frozen: true\n    cmd: cat raw.txt")
    call(study, "dvc", "repro", "clean")
    call(write(study, {"dvc.yaml": frozen, "raw.txt": "2", "clean.txt": "half"}), "dvc", "repro")
    empty.add(write(study, {"dvc.yaml": frozen + "\n"}))
    assert sources(empty, "clean.txt")[1] == [
        "its outputs may have been recorded without running it"
    ]


@real
def test_a_frozen_stage_whose_input_and_output_were_both_committed(empty, study):
    frozen = CHAIN.replace("cmd: cat raw.txt", "frozen: true\n    cmd: cat raw.txt")
    commit(study, raw="1")
    commit(write(study, {"dvc.yaml": frozen}))
    empty.add(study)
    call(write(study, {"raw.txt": "2", "clean.txt": "edited"}), "dvc", "commit", "--force", "clean")
    with sgprov.open(study.parent / "without git.sgprov", "a") as alone:
        alone.add(shutil.copytree(study, study.parent / "copy", ignore=lambda *_: [".git"]))
        assert len(sources(alone, "clean.txt")[1]) == 1
    commit(study)
    empty.add(write(study, {"dvc.yaml": CHAIN}))  # it is thawed, and DVC finds it up to date
    assert [len(sources(empty, "clean.txt", run)[1]) for run in (0, 1)] == [0, 1]


@real
def test_what_was_committed_may_come_from_an_input_that_it_never_recorded(empty, study):
    peek = "stages:\n  peek: {cmd: cp raw.txt peek.txt, deps: [raw.txt], outs: [peek.txt]}\n"
    commit(write(study, {"dvc.yaml": CHAIN.replace("stages:\n", peek)}), raw="1")
    empty.add(study)
    call(write(study, {"raw.txt": "22"}), "dvc", "repro", "peek")
    empty.add(study)
    call(write(study, {"raw.txt": "1", "clean.txt": "2"}), "dvc", "commit", "--force", "clean")
    empty.add(study)
    rows = empty.impact(hashlib.md5(b"22").hexdigest(), current=True)
    assert [gap.name for gap in rows.gaps if "without running" in gap.reason] == ["clean"]


@real
def test_a_copy_in_which_a_member_left_its_group_is_one_new_run(empty, study):
    group = "stages: {s: {foreach: '${all}', do: {cmd: 'echo > ${item}', outs: ['${item}']}}}"
    call(write(study, {"dvc.yaml": group, "params.yaml": "all: [a, b]"}), "dvc", "repro")
    empty.add(study)
    copy = write(shutil.copytree(study, study.parent / "copy"), {"params.yaml": "all: [a]"})
    assert [len(empty.add(copy).added) for _ in range(2)] == [1, 0]


@real
@pytest.mark.parametrize(("way", "projects"), [(shutil.move, 1), (shutil.copytree, 2)])
def test_a_project_goes_on_where_it_was_moved_in_git(empty, study, tmp_path, way, projects):
    call(study, "dvc", "repro")
    empty.add(study)
    commit(study)
    (first := study / "first").mkdir()
    for path in [each for each in study.iterdir() if each.name not in (".git", "first")]:
        path.rename(first / path.name)
    commit(first)
    second = way(first, study / "second")
    commit(second)
    commit(second, raw="22")
    empty.add(second)
    assert (len(empty.runs()), len(empty.info().projects)) == (2, projects)


@real
def test_merge_keys_and_padded_numbers_name_the_stages_that_dvc_runs(empty, study):
    each = "do: {cmd: 'cp raw.txt %s', deps: [raw.txt], outs: ['%s']}"
    pipeline = (
        "stages:\n  get: {foreach: [08, 10, 0x1f, 1.50], " + each % (("n${item}",) * 2) + "}\n"
    )
    pipeline += "  fit: {foreach: '${models}', " + each % (("m${key}",) * 2) + "}\n"
    parameters = "base: &base {a: 1}\nmodels: {<<: *base, b: 2}\n"
    call(write(study, {"dvc.yaml": pipeline, "params.yaml": parameters}), "dvc", "repro")
    empty.add(study)
    made = {path.name for path in study.glob("[mn]*")}
    assert ({row.path for row in empty.impact("raw.txt")}, len(made)) == (made, 6)
