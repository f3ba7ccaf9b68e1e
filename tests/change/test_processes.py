"""Real processes: rivals, kills, a full disk and a cluster."""

import os
import random
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import sgprov
from benchmarks import small_runs
from tests.helpers import COMMAND, ROOT, document, run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and /proc")

WRITER = """
import sys, sgprov
with sgprov.open(sys.argv[1], "a") as summary:
    for n in range(8):
        summary.add({"entity": {f"w{sys.argv[2]}": {"n": n}}}, name=f"{sys.argv[2]}-{n}")
        summary.add({"entity": {"shared": {"n": n}}}, name=f"all-{n}")
"""
IN_SMALL_CHUNKS = """
import sgprov.change.preparing.chunks as chunks, sgprov.cli
chunks._MOST_BYTES = 60_000
sgprov.cli.main()
"""
COUNT = 1500


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    small_runs.write(folder, COUNT)
    return folder


def summarizing(folder, path, *flags, **options):
    command = [
        sys.executable,
        "-c",
        IN_SMALL_CHUNKS,
        "summarize",
        folder,
        "-o",
        path,
        "--jobs",
        "2",
        *flags,
    ]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, cwd=ROOT, **options
    )


def whole_runs(path):
    """Return how many runs the file has, all of them whole and in order."""
    if not path.exists():
        return 0
    with sgprov.open(path) as summary:
        assert summary.verify().ok
        assert not summary.info().runs_without_bytes
        rows = summary.runs()
        assert [(row.run, row.name) for row in rows] == [
            (n, f"run{n:07}") for n in range(len(rows))
        ]
        return len(rows)


def workers_of(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.0005)
    return found


def test_twelve_writers_race_to_create_and_add(tmp_path):
    path = tmp_path / "shared.sgprov"
    writers = [
        subprocess.Popen([sys.executable, "-c", WRITER, path, str(n)], cwd=ROOT) for n in range(12)
    ]
    wait_for(path.exists)
    with sgprov.open(path) as reader:
        while any(writer.poll() is None for writer in writers):
            info = reader.info()
            assert info.nodes == info.run_count
            time.sleep(0.02)
        assert [writer.returncode for writer in writers] == [0] * 12
        expected = [f"{writer}-{n}" for writer in [*range(12), "all"] for n in range(8)]
        assert sorted(row.name for row in reader.runs()) == sorted(expected)
        assert reader.verify().ok
    assert list(tmp_path.iterdir()) == [path]


def test_threads_share_a_summary_or_open_their_own(empty, tmp_path):
    def work(number):
        with sgprov.open(tmp_path / "empty.sgprov", "a") as own:
            for n in range(5):
                (own if number % 2 else empty).add(document("a used b"), name=f"{number}-{n}")
                assert empty.lineage("a").edges[0].run_count > n

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, range(6)))
    assert str(empty.runs().runs) == "0-29"


@pytest.mark.parametrize("flags", [(), ("--archive",)], ids=str)
def test_kills_at_random_moments(folder, tmp_path, flags):
    path, chance, counts = tmp_path / "s.sgprov", random.Random(0), []
    journal = Path(f"{path}-journal")
    for attempt in range(6):
        process = summarizing(folder, path, *flags, start_new_session=True)
        wait_for(lambda process=process: process.poll() is not None or workers_of(process))
        wait_for(lambda process=process: process.poll() is not None or journal.exists())
        time.sleep(chance.uniform(0, 0.08) * (attempt % 3))
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGINT if attempt % 2 else signal.SIGKILL)
        assert "Traceback" not in process.communicate()[1]
        counts.append(whole_runs(path))
    assert counts == sorted(counts)
    assert counts[0] < COUNT
    assert run("summarize", folder, "-o", path, *flags).returncode == 0
    assert run("verify", path, folder).returncode == 0
    assert whole_runs(path) == COUNT


def test_a_dead_worker_is_replaced(folder, tmp_path):
    process = summarizing(folder, tmp_path / "s.sgprov")
    os.kill(int(wait_for(lambda: workers_of(process))[0]), signal.SIGKILL)
    assert (process.communicate()[1], process.returncode) == ("", 0)
    assert whole_runs(tmp_path / "s.sgprov") == COUNT


def test_rivals_keep_an_archive_whole(folder, tmp_path):
    files = sorted(folder.iterdir())[:60]
    commands = (["summarize", *files[n : n + 30], "--archive"] for n in range(0, 31, 10))
    rivals = [subprocess.Popen([*COMMAND, *own, "-o", tmp_path / "s"]) for own in commands]
    assert [rival.wait() for rival in rivals] == [0] * 4
    with sgprov.open(tmp_path / "s") as summary:
        assert (len(summary.runs()), summary.verify(*files).ok) == (60, True)


def test_a_full_disk_during_an_upgrade(db):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before), len(before)))

    before = db.read_bytes()
    done = run("upgrade", db, "--key", "id", preexec_fn=limit)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert (run("verify", db).returncode, db.read_bytes()) == (0, before)


@pytest.mark.parametrize("flags", [(), ("--archive",)], ids=str)
def test_a_full_disk(folder, tmp_path, flags):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    path = tmp_path / "s.sgprov"
    process = summarizing(folder, path, *flags, preexec_fn=limit)
    assert "is the disk full?" in process.communicate()[1]
    assert process.returncode == 2
    assert 0 < whole_runs(path) < COUNT
    assert run("summarize", folder, "-o", path).returncode == 0
    assert whole_runs(path) == COUNT


def test_a_summary_opens_where_nothing_can_be_written(db):
    db.chmod(0o444)
    db.parent.chmod(0o555)
    # root may write anywhere, unless it gives up its capabilities
    lead = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    try:
        done = [
            subprocess.run([*lead, *COMMAND, *arguments], capture_output=True, text=True, cwd=ROOT)
            for arguments in (["verify", db], ["remove", db, "--runs", "0"])
        ]
    finally:
        db.parent.chmod(0o755)
    if "setpriv" in done[0].stderr:
        pytest.skip("root cannot give up its capabilities here")
    assert [each.returncode for each in done] == [0, 2]
    assert "cannot be written" in done[1].stderr


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_that_loses_a_worker(folder, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("sgprov.change.preparing.chunks._MOST_BYTES", 60_000)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster) as client,
        sgprov.open(tmp_path / "cluster", "a") as built,
        sgprov.open(tmp_path / "local", "a") as local,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def progress(done, total):
            if victims and done > total / 3:
                os.kill(victims.pop(), signal.SIGKILL)

        built.add(folder, scheduler=client, progress=progress)
        local.add(folder)
        assert not victims
        for ask in (sgprov.Summary.runs, sgprov.Summary.nodes, lambda s: s.lineage("A6", "both")):
            assert ask(built) == ask(local)
        done = run(
            "summarize", folder, "-o", tmp_path / "shell", "--scheduler", cluster.scheduler_address
        )
    assert (done.returncode, whole_runs(tmp_path / "shell")) == (0, COUNT)
