"""What people see when they ask about files, and the corners of those questions."""

import hashlib
import json
from datetime import datetime, timedelta

import pytest

import sgprov
from tests.engines import write
from tests.helpers import document, in_process
from tests.queries.files.made_up import FIRST, Written, as_snakemake

RAW = Written("in/a.txt", "raw")
LONG = "out/" + "a long folder/" * 9 + "-c.txt"


@pytest.fixture
def lab(empty, tmp_path):
    """Run 1 made `out/a.txt` again, and not what was made of it."""
    old, new = (Written("out/a.txt", f"v{n}", n, FIRST + 86400 * n, (RAW,)) for n in (0, 1))
    last = Written("e.txt", "end", 0, FIRST + 10, (old,))
    as_snakemake(empty, tmp_path / "lab", [[old, last], [new]])
    return tmp_path / "empty.sgprov"


def test_which_tells_content_from_path_and_exits_with_1_for_the_rest(lab, tmp_path):
    files = {"elsewhere/x": "v0", "e.txt": "any", "in/a.txt": "edited", "other/a.txt": "?"}
    paths = [write(tmp_path, files) / name for name in files]
    ends = [in_process("which", lab, path, "--format", "json") for path in paths]
    assert [(json.loads(each.stdout)[0]["match"], each.returncode) for each in ends] == [
        *(("content", 0), ("path", 0), ("changed", 1), ("none", 1))
    ]
    assert "no such file" in in_process("which", lab, tmp_path / "gone").stderr


def test_a_large_file_is_hashed_as_the_summary_needs_and_shows_progress(lab, tmp_path):
    (file := tmp_path / "large").write_bytes(bytes(20_000_000))
    heard = []
    with sgprov.open(lab, "a") as summary:
        digest = hashlib.md5(file.read_bytes()).hexdigest()
        summary.add(document("out wasGeneratedBy fill", entity={"out": {"ex:md5": digest}}))
        (row,) = summary.which(file, progress=lambda *told: heard.append(told))
    assert (row.match, row.step, len(heard), heard[0][1]) == ("content", "ex:fill", 4, 20_000_000)


def test_stale_says_why_and_lists_paths(lab):
    assert in_process("stale", lab).stdout.splitlines()[:2] == [
        "out/a.txt was made again in run 1, and these came from it:",
        "  e.txt  (run 0)",
    ]
    assert in_process("stale", lab, "--format", "paths", "-0").stdout == "e.txt\0"


def test_paths_that_are_sound_now_come_with_a_warning(lab):
    done = in_process("impact", lab, "in/a.txt", "--runs", 0, "--format", "paths")
    assert (done.stdout, done.stderr) == ("e.txt\nout/a.txt\n", "")
    done = in_process("impact", lab, "make_0", "--runs", 0, "--format", "paths")
    assert "1 path did not come from it" in done.stderr


@pytest.mark.parametrize("path", [LONG, "-rf", "a\nb"])
def test_a_path_stays_whole_and_stays_a_path(empty, tmp_path, path):
    for _ in range(2):
        entity = {"out": {"prov:location": path}, "in": {"ex:n": len(empty.runs())}}
        empty.add(document("out wasGeneratedBy fit", "fit used in", entity=entity))
    db = tmp_path / "empty.sgprov"
    for command in (["impact", "in"], ["lineage", "in", "--down"], ["lineage", "out", "--runs", 0]):
        assert path.replace("\n", "\\n") in in_process(command[0], db, *command[1:]).stdout
    assert (
        in_process("impact", db, "in", "-0").stdout == ("./-rf" if path == "-rf" else path) + "\0"
    )
    assert in_process("impact", db, "in", "--format", "paths").returncode == (
        2 if "\n" in path else 0
    )


@pytest.mark.parametrize("node", ["out/a.txt", "./out/a.txt", "/lab/out/a.txt", "/moved/out/a.txt"])
def test_a_node_may_be_a_path(lab, node):
    with sgprov.open(lab) as summary:
        assert [(row.path, row.run) for row in summary.log(node)] == [
            ("out/a.txt", n) for n in (1, 0)
        ]
        assert {row.path for row in summary.lineage(node, instances=True)} == {
            *(None, "in/a.txt", "out/a.txt")
        }


def test_steps_names_the_step_that_got_slower_and_the_run_that_stands_out(empty, tmp_path):
    for run in range(12):
        took = {"fit": 10 if run < 8 else 30, "plot": 50 if run == 3 else 5}
        times = {
            name: {
                "prov:startTime": f"2026-01-{run + 10}T00:00:00Z",
                "prov:endTime": f"2026-01-{run + 10}T00:00:{n:02}Z",
            }
            for name, n in took.items()
        }
        empty.add(document(activity=times))
    lines = in_process("steps", tmp_path / "empty.sgprov").stdout.splitlines()
    assert lines[1].split() == [
        "ex:fit",
        "12",
        "0",
        "10",
        "s",
        "slower",
        "from",
        "run",
        "8:",
        "10",
        "s",
        "→",
        "30",
        "s",
    ]
    assert lines[-1] == "ex:plot stands out from 5.0 s in run 3 (50 s)"


@pytest.mark.parametrize(
    ("arguments", "meant"),
    [
        (["runs", "--where", "outcome = failed"], "'run@outcome'"),
        (["runs", "--where", "run@outcome = fail"], "'failed'"),
        (["nodes", "--kind", "step"], "'activity'"),
        (["log", "uot/a.txt"], "'out/a.txt'"),
        (["steps", "mak_0"], "'make_0'"),
    ],
)
def test_an_error_suggests_what_was_meant(lab, arguments, meant):
    assert f"did you mean {meant}" in in_process(arguments[0], lab, *arguments[1:]).stderr


def test_show_marks_what_was_reused(lab):
    with sgprov.open(lab) as summary:
        assert {row.path: row.reused for row in summary.show(1).outputs} == {
            "out/a.txt": False,
            "e.txt": True,
        }
    assert "e.txt (reused)" in in_process("show", lab, 1).stdout


def test_the_files_that_were_passed_over_can_be_listed(tmp_path):
    run = json.dumps(document("fit used in"))
    folder = write(tmp_path / "in", {"a.json": run, "b.json": "[1]", "data/c.bam": "?"})
    done = in_process(
        "summarize", folder, "-o", tmp_path / "s", "--list-passed-over", "--format", "json"
    )
    assert json.loads(done.stdout)["passed_over_files"] == [
        f"{folder}/b.json",
        f"{folder}/data/c.bam",
    ]


def test_no_plumbing_reaches_the_screen(db):
    for command in (
        "nodes",
        "edges",
        "variants",
        "diff 0 4",
        "diff qc 4",
        "lineage main --all-relations",
    ):
        name, *rest = command.split()
        shown = in_process(name, db, *rest).stdout
        assert shown
        assert [word for word in ("content:hash", ":None", "also") if word in shown] == []


def test_the_help_has_every_command_once():
    listed = [
        line.split()[0]
        for line in in_process("--help").stdout.split("Everyday")[1].splitlines()
        if line[:2] == "  " and line[2] != " "
    ]
    assert (listed[0], sorted(listed)) == ("which", sorted(sgprov.cli._COMMANDS))


def test_a_folder_of_dvc_is_held_to_its_hash(empty, tmp_path):
    listed = [{"md5": hashlib.md5(b"1").hexdigest(), "relpath": "a"}]
    digest = hashlib.md5(json.dumps(listed).encode()).hexdigest()
    stage = {"cmd": "fit", "deps": [{"path": "raw", "md5": f"{digest}.dir"}]}
    stage["outs"] = [{"path": "model", "md5": "1" * 32}]
    lock = json.dumps({"schema": "2.0", "stages": {"fit": stage}})
    folder = write(tmp_path / "lab", {"dvc.lock": lock, "raw/a": "1"})
    empty.add(folder)

    def told():
        matches = [(r.match, r.path) for r in empty.which([folder / "raw", folder / "raw/a"])]
        return [row.path for row in empty.stale(disk=folder)], matches

    assert told() == ([], [("content", "raw")] * 2)
    write(folder, {"raw/a": "2"})
    assert told() == (["model"], [("changed", "raw")] * 2)
    assert [row.path for row in empty.impact("raw/a")] == ["model"]


def test_a_namesake_is_not_taken_for_an_input_elsewhere(empty, tmp_path):
    write(tmp_path, {"refs/genome.fa": "v1", "lab/genome.fa": "other"})
    read = {"prov:location": f"{tmp_path}/refs/genome.fa", "ex:md5": hashlib.md5(b"v1").hexdigest()}
    empty.add(document("out wasGeneratedBy fit", "fit used in", entity={"in": read}))
    assert not empty.stale(disk=tmp_path / "lab")
    write(tmp_path, {"refs/genome.fa": "v2"})
    assert len(empty.stale(disk=tmp_path / "lab")) == 1


def lock_of(*stages):
    """Each stage has a name, and the path and text of its input and of its output."""

    def file(path, text):
        return [{"path": path, "md5": hashlib.md5(text.encode()).hexdigest()}]

    own = {n: {"cmd": n, "deps": file(*read), "outs": file(*made)} for n, read, made in stages}
    return {"dvc.lock": json.dumps({"schema": "2.0", "stages": own})}


def test_a_result_that_differs_on_disk_is_still_stale_itself(empty, tmp_path):
    files = lock_of(("one", ("raw", "1"), ("mid", "2")), ("two", ("mid", "2"), ("end", "3")))
    empty.add(folder := write(tmp_path / "lab", files | {"raw": "new", "mid": "half", "end": "3"}))
    assert [row.path for row in empty.stale(disk=folder)] == ["end", "mid"]


def test_impact_doubts_a_version_that_was_made_between_two_summaries(empty, tmp_path):
    for raw, made, read in (("1", "a", "a"), ("2", "c", "b")):
        files = lock_of(("one", ("raw", raw), ("mid", made)), ("two", ("mid", read), ("end", read)))
        empty.add(write(tmp_path / "lab", files))
    found = empty.impact(hashlib.md5(b"1").hexdigest(), current=True)
    assert not found and "an earlier version" in found.gaps[0].reason


def test_a_condition_takes_no_path_that_is_only_like_a_recorded_one(study):
    assert study.lineage("no/such/report.txt").nodes
    with pytest.raises(sgprov.QueryError, match="unknown node"):
        study.remove(where="no/such/report.txt")


def test_a_folder_holds_the_files_of_one_project(empty, tmp_path):
    for day, name in enumerate(("north", "south")):
        made = Written("e.txt", f"of {name}", 0, FIRST + 86400 * day, (Written("in/a.txt", name),))
        as_snakemake(empty, tmp_path / name, [[made]], f"/{name}")
    rows = empty.stale(disk=write(tmp_path / "copy", {"in/a.txt": "north"}))
    assert (list(rows), "of the project north" in rows.notes[0]) == ([], True)
    assert "in the projects north, south" in empty.impact("in/a.txt").notes[0]
    assert [
        row.run for row in empty.stale(disk=write(tmp_path / "north", {"in/a.txt": "south"}))
    ] == [0]


@pytest.mark.parametrize(
    ("minutes", "trend"),
    [([1, 2, 4, 8, 16, 32, 64, 128], "varies from"), ([1, 1, 1, 1, 4, 4, 1], "steady")],
)
def test_a_drift_is_not_steady_and_a_slowdown_that_ended_is_none(empty, tmp_path, minutes, trend):
    for day, took in enumerate(minutes, 1):
        start = datetime(2026, 1, day)
        times = {"prov:startTime": start, "prov:endTime": start + timedelta(minutes=took)}
        empty.add(
            document(activity={"fit": {name: own.isoformat() for name, own in times.items()}})
        )
    assert trend in in_process("steps", tmp_path / "empty.sgprov").stdout


def test_a_time_past_the_calendar_stays_a_text(empty):
    empty.add(document(activity={"fit": {"ex:until": "9999-12-31T23:59:59-05:00"}}))
    assert empty.runs("fit@until").to_pandas()["fit@until"][0].startswith("9999")


def test_bare_paths_of_several_run_folders_are_not_listed(db):
    asked = ("impact", db, "adapters_v2.txt", "--final", "--current", "-0")
    assert (in_process(*asked).stdout, "--runs" in in_process(*asked).stderr) == ("", True)
    assert in_process(*asked, "--runs", "13").stdout == "report.txt\0"


def test_the_names_on_the_screen_can_be_asked_about(study):
    assert [node.name for node in study.nodes("(no value)")] == ["cwlprov:None"]
    assert [node.name for node in study.nodes("(file contents)")] == ["content:hash"]
