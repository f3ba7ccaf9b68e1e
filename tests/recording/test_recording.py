"""`sgprov.record` and `sgprov run`."""

import asyncio
import hashlib
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import prov.model
import pytest

import sgprov
from sgprov.recording import files
from tests.engines import write
from tests.helpers import run

DB = "study.sgprov"
posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals and fork")


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ".cache"))
    Path("raw.csv").write_text("raw")


def steps():
    with sgprov.open(DB) as summary:
        told = [(row.run, row.step, row.outcome) for row in summary.steps()]
        return [row.outcome for row in summary.runs()], sorted(told)


def script(text):
    return subprocess.Popen([sys.executable, "-c", f"import os, sgprov\n{text}"])


def fit(alpha):
    with sgprov.record(DB, workflow="fit", parameters={"alpha": alpha}) as recording:
        with recording.step("clean", inputs=["raw.csv"], outputs=["clean.csv"]):
            Path("clean.csv").write_text("clean")
        with recording.step("fit", inputs="clean.csv", parameters={"depth": 3}) as step:
            Path("model.bin").write_text(str(alpha))
            step.output("model.bin")
            step.metric("accuracy", 1 - alpha)
            step.metric("loss per/epoch", float("nan"))


def test_runs_answer_as_any_other(monkeypatch):
    monkeypatch.setenv("SECRET", "hunter2")
    fit(0.1), fit(0.5)
    with sgprov.open(DB) as summary:
        for where in ("alpha < 0.2", "fit@accuracy > 0.6", "fit/depth = 3 and alpha = 0.1"):
            assert [row.run for row in summary.runs(where=where)] == [0]
        assert [(row.match, row.run, row.step) for row in summary.which("model.bin")] == [
            ("content", 1, "fit")
        ]
        assert [cause.name for cause in summary.log("model.bin")[0].causes] == ["alpha"]
        summary.reconstruct(0, output="out")
    (text,) = (file.read_text() for file in Path("out").iterdir())
    document = prov.model.ProvDocument.deserialize(content=text, format="json")
    assert len(list(document.get_records(prov.model.ProvActivity))) == 3
    assert hashlib.sha256(b"raw").hexdigest() in text and "hunter2" not in text
    assert not list(Path().glob(".*recording"))


def test_an_exception_is_recorded_and_passed_on():
    error = KeyError("x")
    with pytest.raises(KeyError) as caught, sgprov.record(DB) as recording, recording.step("a"):
        raise error
    assert caught.value is error and steps() == (["failed"], [(0, "a", "failed")])
    assert "KeyError: 'x'" in run("show", DB, 0).stdout


@pytest.mark.parametrize(("attempts", "outcome"), [([1], "failed"), ([1, 0], "ok")])
def test_a_failure_that_was_caught_fails_the_run_until_it_is_made_good(attempts, outcome):
    with sgprov.record(DB) as recording:
        for code in attempts:
            with pytest.raises(SystemExit), recording.step("a"):
                sys.exit(code)
    assert steps()[0] == [outcome]


def test_decorators_in_threads_and_coroutines():
    with sgprov.record(DB) as recording:
        double = recording.step("double")(lambda number: 2 * number)

        @recording.step("wait")
        async def wait():
            await asyncio.sleep(0.05)
            return "done"

        with ThreadPoolExecutor(4) as pool:
            assert sum(pool.map(double, range(20))) == 380
        assert asyncio.run(wait()) == "done"
    assert steps() == (["ok"], [(0, "double", "ok")] * 20 + [(0, "wait", "ok")])
    with sgprov.open(DB) as summary:
        assert summary.steps("wait")[0].duration >= 0.05


@posix
def test_many_processes_and_one_that_is_forked():
    text = f"""
with sgprov.record({DB!r}) as run:
    child = os.fork()
    with run.step("parent" if child else "child"):
        pass
    os.wait() if child else os._exit(0)
"""
    assert [each.wait() for each in [script(text) for _ in range(3)]] == [0] * 3
    assert steps() == (["ok"] * 3, [(n, s, "ok") for n in range(3) for s in ("child", "parent")])


@posix
def test_a_killed_run_keeps_the_steps_that_ended():
    text = f"""
with sgprov.record({DB!r}) as run:
    with run.step("first"): pass
    with run.step("second"): os.kill(os.getpid(), 9)
"""
    assert script(text).wait() == -9
    assert (steps()[0], steps()[1][0]) == (["running"], (0, "first", "ok"))
    fit(0.1)
    assert (steps()[0], steps()[1][1]) == (["failed", "ok"], (0, "second", "failed"))


@pytest.mark.filterwarnings("error")
def test_the_work_goes_on_where_the_summary_cannot_be_written(capsys):
    Path(DB).write_text("no summary")
    fit(0.1)
    (saved,) = Path().glob("fit-*.json")
    assert str(saved) in capsys.readouterr().err and Path(DB).read_text() == "no summary"
    with sgprov.open("other.sgprov", "a") as summary:
        summary.add(saved)
        assert summary.which("model.bin")[0].step == "fit"


def test_a_missing_output_is_said_and_is_a_gap():
    with (
        pytest.warns(RuntimeWarning, match="output .*gone.txt of step a is missing"),
        sgprov.record(DB) as recording,
        recording.step("a", inputs=["raw.csv"], outputs=["gone.txt"]),
    ):
        pass
    with sgprov.open(DB) as summary:
        assert "did not write it" in summary.lineage("gone.txt").gaps[0].reason
        assert not summary.impact("raw.csv")


def test_a_large_file_is_hashed_once_until_it_changes(monkeypatch):
    reads, read = [], files._read
    monkeypatch.setattr(files, "_read", lambda path: reads.append(path) or read(path))
    (large := Path("large").absolute()).write_bytes(bytes(1 << 20))
    first, status = files.described(str(large)), large.stat()
    assert files.described(str(large)) == first and len(reads) == 1
    large.write_bytes(b"x" * (1 << 20))
    os.utime(large, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert files.described(str(large))["sha256"] != first["sha256"]


def test_runs_join_through_a_folder_and_the_commit_is_noted():
    git = ["git", "-c", "user.name=n", "-c", "user.email=n@example.org"]
    for command in (["init"], ["add", "raw.csv"], ["commit", "-m", "first"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    with sgprov.record(DB) as recording, recording.step("a", inputs="raw.csv", outputs="parts"):
        Path("parts").mkdir()
        Path("parts/1").write_text("1")
    Path("raw.csv").write_text("edited")
    with sgprov.record(DB) as recording, recording.step("b", inputs="parts/1", outputs="end"):
        Path("end").write_text("end")
    with sgprov.open(DB) as summary:
        assert [Path(row.path).name for row in summary.impact("raw.csv")] == ["end", "parts"]
        assert [row.match for row in summary.which("parts")] == ["content"]
        assert {Path(row.path).name for row in summary.stale(disk=".")} == {"end", "parts"}
        summary.reconstruct(output="out")
    told = [json.loads(f.read_text())["activity"]["sg:run"] for f in Path("out").iterdir()]
    assert sorted((len(each["sg:code.commit"]), each["sg:code.dirty"]) for each in told) == [
        *((40, False), (40, True))
    ]


def test_the_command_gets_the_streams_and_gives_the_exit_code():
    code = "import sys; print(input().upper()); sys.exit('oops')"
    done = run("run", DB, "--param", "n=2", "--", sys.executable, "-c", code, input="hi")
    assert (done.stdout, done.stderr, done.returncode) == ("HI\n", "oops\n", 1)
    assert run("run", DB, "--", "no-such-program").returncode == 127
    assert steps()[0] == ["failed", "failed"]
    assert len(json.loads(run("runs", DB, "--where", "n > 1", "--format", "json").stdout)) == 1


@posix
def test_a_signal_reaches_the_command_and_ends_both():
    command = [
        sys.executable,
        "-m",
        "sgprov",
        "run",
        DB,
        "--",
        "sh",
        "-c",
        "touch on; exec sleep 60",
    ]
    with subprocess.Popen(command) as process:
        while not Path("on").exists() and process.poll() is None:
            time.sleep(0.05)
        process.terminate()
        assert process.wait(30) == -signal.SIGTERM
    assert steps() == (["failed"], [(0, "sh", "failed")])


@pytest.mark.parametrize(("read", "makers"), [("parts/1", "ab"), ("raw.csv", "b")])
def test_a_folder_comes_from_all_that_wrote_in_it(read, makers):
    with sgprov.record(DB) as recording:
        with recording.step("a", inputs="raw.csv", outputs="parts"):
            Path("parts").mkdir()
            Path("parts/1").write_text("1")
        with recording.step("b", inputs=read, outputs="parts/2"):
            Path("parts/2").write_text("2")
        with recording.step("c", inputs="parts", outputs="end"):
            Path("end").write_text("end")
    with sgprov.open(DB) as summary:
        for file, made_by in (("parts/2", makers), ("end", "abc")):
            rows = summary.lineage(file, instances=True)
            assert {row.name for row in rows if row.kind == "activity"} == set(made_by)


def one_step(name, read, written, text=None, error=None):
    with (
        suppress(ZeroDivisionError),
        sgprov.record(DB) as recording,
        recording.step(name, inputs=read, outputs=written),
    ):
        if text:
            Path(written).write_text(text)
        if error:
            raise error


def test_an_output_that_was_not_touched_stays_its_makers():
    one_step("a", "raw.csv", "out", "first")
    time.sleep(0.05)
    with pytest.warns(RuntimeWarning, match="as it was before") as caught:
        one_step("b", [], "out")
    with sgprov.open(DB) as summary:
        assert [row.step for row in summary.which("out")] == ["a"]
    assert caught[0].filename == __file__


@pytest.mark.parametrize(("error", "edit"), [(ZeroDivisionError(), "half"), (None, "edited")])
def test_impact_doubts_where_a_failure_or_an_edit_broke_the_chain(error, edit):
    one_step("a", "raw.csv", "mid", "half", error)
    Path("mid").write_text(edit)
    one_step("b", "mid", "end", "end")
    with sgprov.open(DB) as summary:
        assert summary.impact("raw.csv").gaps and summary.lineage("end", across_runs=True).gaps


def test_one_step_in_many_threads_keeps_their_results_apart():
    with sgprov.record(DB) as recording:
        step = recording.step("fit")

        @step
        def fit(number):
            time.sleep(0.02)
            Path(f"o{number}").write_text(str(number))
            step.output(f"o{number}")
            step.metric("val/acc", number)
            return 1 / (number - 1)

        with ThreadPoolExecutor(3) as pool:
            for number in range(3):
                pool.submit(fit, number)
        with pytest.warns(RuntimeWarning, match="not at work"):
            step.metric("late", 1)
    assert steps() == (["failed"], [(0, "fit", "failed"), (0, "fit", "ok"), (0, "fit", "ok")])
    with sgprov.open(DB) as summary:
        assert [row.match for row in summary.which(["o0", "o2"])] == ["content"] * 2
        assert len(summary.runs(where="fit@val/acc = 2")) == 1


@posix
def test_a_folder_is_hashed_through_its_links():
    for folder in ("data", "real"):
        Path(folder).mkdir()
    Path("data/sub").symlink_to("../real")
    Path("real/back").symlink_to("../data")
    Path("real/f").write_text("1")
    before = files.described("data")
    Path("real/f").write_text("2")
    assert before["files"] == 1 and files.described("data")["sha256"] != before["sha256"]


def test_another_commit_is_a_cause():
    git = ["git", "-c", "user.name=n", "-c", "user.email=n@example.org"]
    for command in (["init"], *[["commit", "--allow-empty", "-m", text] for text in "ab"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
        one_step("a", "raw.csv", "out", "same")
    with sgprov.open(DB) as summary:
        assert [(each.cause, each.name) for each in summary.log("out")[0].causes] == [
            ("code", "commit")
        ]


@pytest.mark.parametrize(
    ("first", "second", "outcome"),
    [({"a": 1}, {"a": 1}, "ok"), ({"a": 1}, {"b": 1}, "failed"), ({"a": -1}, {"a": -2}, "failed")],
)
def test_only_equal_arguments_make_a_retry(first, second, outcome):
    troubles = [ValueError()]
    with sgprov.record(DB) as recording:

        @recording.step("fit")
        def fit(**_):
            if troubles:
                raise troubles.pop()

        with suppress(ValueError):
            fit(**first)
        fit(**second)
    with sgprov.open(DB) as summary:
        assert summary.show(0).outcome == outcome


def test_an_async_generator_is_refused():
    async def produce():
        yield 1

    with sgprov.record(DB) as recording, pytest.raises(sgprov.QueryError, match="async generator"):
        recording.step("produce")(produce)


@posix
def test_the_journal_of_a_summary_with_a_longer_name_is_left_alone():
    killed = f"import os, sgprov\nwith sgprov.record('{DB}.new'): os.kill(os.getpid(), 9)"
    subprocess.run([sys.executable, "-c", killed])
    with sgprov.record(DB):
        pass
    with sgprov.open(DB) as summary:
        assert (len(summary.runs()), len(list(Path().glob(".*.recording")))) == (1, 1)


def test_a_folder_s_hash_leaves_out_the_summary():
    for _ in range(2):
        with sgprov.record(DB) as recording, recording.step("list", inputs=["."]):
            pass
    with sgprov.open(DB) as summary:
        first, second = (summary.show(number).inputs[0].content for number in (0, 1))
    assert first == second is not None


def test_a_parameter_stays_as_it_was_typed():
    run(
        "run",
        DB,
        "--param",
        "v=1.10",
        "--param",
        "commit=1234e56",
        "--param",
        "n=2",
        "--",
        sys.executable,
        "-V",
    )
    with sgprov.open(DB) as summary:
        assert {each.value for each in summary.show(0).parameters} == {"1.10", "1234e56", 2}


def test_diff_sees_values_that_steps_swap():
    for seeds in ((1, 2), (2, 1)):
        with sgprov.record(DB) as recording:
            for name, seed in zip(("train", "test"), seeds, strict=True):
                with recording.step(name, parameters={"seed": seed}):
                    pass
    with sgprov.open(DB) as summary:
        assert {row.name.partition("@")[0] for row in summary.diff(0, 1)} == {
            "train/seed",
            "test/seed",
        }


@pytest.mark.parametrize("commands", [("sed s/a/X/", "sed s/b/Y/"), ("grep -c", "grep -C")])
def test_log_sees_any_change_of_a_command(commands):
    for command in commands:
        with (
            sgprov.record(DB) as recording,
            recording.step("edit", outputs=["out"], command=command),
        ):
            Path("out").write_text(command)
    with sgprov.open(DB) as summary:
        assert [(each.before, each.after) for each in summary.log("out")[0].causes] == [commands]


def test_folders_with_like_files_are_kept_apart(monkeypatch):
    for folder in "AB":
        raw, clean = (Path(folder, each, "s1.csv") for each in ("raw", "clean"))
        write(Path(), {str(raw): folder})
        with sgprov.record(DB) as recording, recording.step("clean", inputs=[raw], outputs=[clean]):
            write(Path(), {str(clean): folder * 2})
    with sgprov.open(DB) as summary:
        assert list(summary.stale(disk="A")) == []
        both = summary.impact("s1.csv")
        assert (len(both), "a longer path picks one" in both.notes[0]) == (2, True)
        monkeypatch.chdir("A")
        assert [row.run for row in summary.impact("./raw/s1.csv")] == [0]
