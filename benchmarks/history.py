"""One large project, summarized after every invocation, beside git and xz."""

import http.client
import json
import lzma
import os
import shutil
import subprocess
import time
from contextlib import closing
from pathlib import Path

import sgprov
from benchmarks import histories
from benchmarks.timing import (
    SGPROV,
    in_turns,
    print_start_ups,
    print_table,
    process,
    process_and_memory,
)

_GIT = ("git", "-c", "user.name=sgprov", "-c", "user.email=sgprov@example.org", "-c", "gc.auto=0")


class _Project:
    """A working directory that is brought forward, with its summary and a git repository."""

    def __init__(self, scratch, engine, size, count, *flags):
        self.root = scratch / "-".join([engine, str(size), *flags])
        shutil.rmtree(self.root, ignore_errors=True)
        self.folder, self.summary = self.root / "project", self.root / "history.sgprov"
        self.as_at_first = self.root / "first" / "project"
        self.command = (SGPROV, "summarize", self.folder, "-o", self.summary, *flags)
        self._invocations = histories.ENGINES[engine](self.folder, size, count)
        self.sizes = []
        self.root.mkdir()
        self._git("init", "--quiet")

    def _git(self, *arguments):
        process(*_GIT, "--git-dir", self.root / "git", "--work-tree", self.root, *arguments)

    def invoke(self):
        next(self._invocations)

    def go_to(self, count, commits=False):
        while len(self.sizes) < count:
            self.invoke()
            with sgprov.open(self.summary, "a") as summary:
                summary.add(self.folder, archive="--archive" in self.command, jobs=1)
            self.sizes.append(self.summary.stat().st_size)
            if commits:
                self._commit()
        return self

    def _commit(self):
        self._git("add", self.folder)
        self._git("commit", "--quiet", "--message", str(len(self.sizes)))

    def git_pack(self):
        self._git("gc", "--aggressive", "--prune=now", "--quiet")
        return sum(each.stat().st_size for each in (self.root / "git").rglob("*.pack"))

    def row(self, title, peer):
        first, last = self.sizes[0], self.sizes[-1]
        later = (last - first) / (len(self.sizes) - 1)
        return f"{title}, {len(self.sizes)} times", first / 1e3, later / 1e3, last / peer


def _waits(project, start_up):
    """Return the seconds of one more against the first, and then start-ups."""
    path, last = project.summary, len(project.sizes) - 1
    kept, fresh = project.root / "kept.sgprov", project.root / "fresh.sgprov"
    first_time = (SGPROV, "summarize", project.as_at_first, "-o", fresh)
    commands = [
        start_up,
        project.command,
        (SGPROV, "runs", path),
        (SGPROV, "lineage", path, "call/s00002.dat"),
        (SGPROV, "lineage", path, "call/s00002.dat", "--across-runs"),
        (SGPROV, "lineage", path, "call/s00002.dat", "--across-runs", "--runs", "last"),
        (SGPROV, "diff", path, last - 1, last),
    ]
    unit, *others = in_turns(commands, 5)
    shutil.copy(path, kept)
    project.invoke()

    def reset():
        fresh.unlink(missing_ok=True)
        shutil.copy(kept, path)

    first, more = in_turns([first_time, project.command], 3, reset)
    project.sizes.append(path.stat().st_size)
    return [more / first, *(each / unit for each in others)]


def sizes(scratch, scale, count):
    def rows():
        for title, engine, size in (
            ("Snakemake, {:,} jobs", "snakemake", 5000),
            ("dbt, {:,} models", "dbt", 1000),
        ):
            title = title.format(size // scale)
            project = _Project(scratch, engine, size // scale, count).go_to(count, commits=True)
            yield project.row(title, project.git_pack())
            kept = _Project(scratch, engine, size // scale, 10, "--archive").go_to(10, commits=True)
            yield kept.row(f"{title}, `--archive`", kept.git_pack())
        for flags in ((), ("--archive",)):
            project = _Project(scratch, "airflow", 200 // scale, 20, *flags).go_to(20)
            xz = len(lzma.compress((project.folder / "events.jsonl").read_bytes(), preset=9))
            title = ", ".join([f"Airflow, {200 // scale} tasks", *(f"`{each}`" for each in flags)])
            yield project.row(title, xz)

    headings = (
        "Project",
        "First, kB",
        "Each later one, kB",
        "/ git's pack, or Airflow's log in xz",
    )
    print_table("The size of a history", headings, rows())


def waits(scratch, start_up, jobs, lengths):
    project = _Project(scratch, "snakemake", jobs, max(lengths) + 1).go_to(1)
    shutil.copytree(project.folder, project.as_at_first)
    columns = [_waits(project.go_to(lengths[0]), start_up)]
    _about_files(project.go_to(lengths[1]), start_up)
    columns.append(_waits(project.go_to(lengths[2]), start_up))
    titles = (
        "One more invocation, against a first",
        "`summarize` with nothing new, in start-ups",
        "`runs`",
        "`lineage` of one file",
        "The same, `--across-runs`, from every run",
        "The same, from the last run",
        "`diff` of two runs",
    )
    headings = ("Wait", *(f"After {length}" for length in lengths[::2]))
    print_table(
        f"Waits on a history of {jobs:,} jobs", headings, zip(titles, *columns, strict=True)
    )


def _about_files(project, start_up):
    path, file = project.summary, project.root / "call" / "s00002.dat"
    file.parent.mkdir(exist_ok=True)
    file.write_text("call/s00002.dat 0")  # as the first invocation made it
    commands = {
        "Start-up": start_up,
        "`log` of one file": (SGPROV, "log", path, "call/s00002.dat"),
        "`log` of the file that gathers all": (SGPROV, "log", path, "cohort.tsv"),
        "`which`": (SGPROV, "which", path, file),
        "`impact` of one input": (SGPROV, "impact", path, "raw/s00002.dat"),
        "`impact` of an input of everything": (SGPROV, "impact", path, "ref/trim.idx"),
        "`stale`": (SGPROV, "stale", path),
        "`steps`": (SGPROV, "steps", path),
    }
    print_start_ups(f"Questions about files, after {len(project.sizes)} invocations", commands, 5)


def scaling(scratch, jobs):
    def costs(size):
        project, found = _Project(scratch, "snakemake", size, 3), []
        for _ in range(3):
            project.invoke()
            found.append(process_and_memory(*project.command))
        return [
            found[0],
            found[2],
            process_and_memory(SGPROV, "lineage", project.summary, "call/s00002.dat"),
        ]

    titles = ("The first `summarize`", "The third", "`lineage` of one file")
    rows = [
        (title, large[0] / small[0], large[1] / small[1])
        for title, small, large in zip(titles, costs(jobs), costs(10 * jobs), strict=True)
    ]
    print_table(f"{10 * jobs:,} jobs against {jobs:,}", ("Work", "Time", "Memory"), rows)


def _worked(server):
    """Return the seconds of work and the bytes written of a server's helper. This needs Linux."""
    (child,) = Path(f"/proc/{server}/task/{server}/children").read_text().split()
    ticks = Path(f"/proc/{child}/stat").read_text().split()[13:15]
    written = Path(f"/proc/{child}/io").read_text().partition("wchar:")[2].split()[0]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), int(written)


def serving(scratch, tasks, count, command=(SGPROV,)):
    """Send some nights of a DAG at once. Send the last at twenty events a second, and then its
    last few events so slowly that each is added by itself."""
    path, sizes = scratch / "nights.sgprov", []
    for night, events in enumerate(histories.airflow_nights(tasks, count), 1):
        arguments = [*command, "serve", path, "--port", "0"]
        with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as server:
            try:
                port = int(server.stderr.readline().rpartition(":")[2])
                paces = [(events[:-3], 0.05), (events[-3:], 4)] if night == count else [(events, 0)]
                costs = [_sent(server.pid, port, *pace) for pace in paces]
            finally:
                server.terminate()
        sizes.append(path.stat().st_size)
    growth = (sizes[-1] - sizes[0]) / (count - 1)
    rows = [
        (f"{tasks} tasks, {count} nights, {pace}", growth / 1e3, seconds * 1e3, written / 1e3)
        for pace, (seconds, written) in zip(
            ("20 events a second", "one in 4 s"), costs, strict=True
        )
    ]
    headings = ("DAG", "Each later night, kB", "Work for an event, ms", "Written for an event, kB")
    print_table("`serve` and a large run", headings, rows)


def _sent(server, port, events, pause):
    """Return the seconds of work and the bytes written, for each event."""
    before = _worked(server)
    for event in events:
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=10)) as client:
            headers = {"Content-Type": "application/json"}
            client.request("POST", "/api/v1/lineage", json.dumps(event), headers)
            assert client.getresponse().read()
        time.sleep(pause)
    time.sleep(5 if pause else 0)
    return [(b - a) / len(events) for a, b in zip(before, _worked(server), strict=True)]
