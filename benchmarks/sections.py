"""The measurements. Each prints a table of medians and ratios."""

import lzma
import shutil
import statistics
import sys
import tempfile
import time
from functools import partial
from itertools import islice
from pathlib import Path

import zstandard

import sgprov
from benchmarks import peers, small_runs, workloads
from benchmarks.archives import tar_of
from benchmarks.questions import Sgprov, comparable, questions
from benchmarks.timing import (
    SGPROV,
    in_turns,
    median_seconds,
    print_start_ups,
    print_table,
    process_and_memory,
)

STREAM = """import sys, sgprov; from benchmarks import small_runs
with sgprov.open(sys.argv[1], "a") as summary: summary.add(small_runs.runs(int(sys.argv[2])))"""
PROV_PARSE = """import sys, pathlib, prov.model
for file in pathlib.Path(sys.argv[1]).rglob("*.json"):
    prov.model.ProvDocument.deserialize(str(file))"""


class Summaries:
    """Builds each workload's summary once, and remembers the seconds and bytes that it took."""

    def __init__(self, scratch):
        self.scratch = scratch
        self.costs = {}

    def of(self, workload):
        path = self.scratch / f"{workload.name}.sgprov"
        if workload.name not in self.costs:
            path.unlink(missing_ok=True)
            streamed = (
                sys.executable,
                "-c",
                STREAM,
                path,
                workload.name.split()[0].replace(",", ""),
            )
            command = (
                (SGPROV, "summarize", workload.folder, "-o", path) if workload.folder else streamed
            )
            self.costs[workload.name] = process_and_memory(*command)
        return path


def _archived(workload):
    """Return the sizes that `tar | xz -9` and `tar | zstd -19 --long` give."""
    tar = tar_of(workload.folder, workload.pattern)
    long = zstandard.ZstdCompressionParameters.from_level(19, enable_ldm=True, window_log=27)
    squeezers = (
        partial(lzma.compress, preset=9),
        zstandard.ZstdCompressor(compression_params=long).compress,
    )
    return [len(squeeze(tar)) for squeeze in squeezers]


def sizes(summaries, loads):
    def row(workload):
        with sgprov.open(summaries.of(workload)) as summary:
            info = summary.info()
        seconds, memory = summaries.costs[workload.name]
        others = _archived(workload) if workload.folder else []
        ratios = [f"{info.bytes / other:.2f}" for other in others] or ["", ""]
        return (
            workload.name,
            info.source_bytes / 1e6,
            info.bytes / 1e6,
            *ratios,
            seconds,
            memory / 1e6,
        )

    headings = (
        "Workload",
        "Runs, MB",
        "Summary, MB",
        "/ xz",
        "/ zstd",
        "Build, s",
        "Peak memory, MB",
    )
    print_table("Size and cost of building", headings, map(row, loads))


def ingest(summaries, loads):
    def row(workload):
        path = summaries.scratch / "timed.sgprov"
        commands = [
            (SGPROV, "summarize", workload.folder, "-o", path),
            (sys.executable, "-c", PROV_PARSE, workload.folder),
        ]
        ours, theirs = in_turns(commands, 5, partial(path.unlink, missing_ok=True))
        return workload.name, ours, theirs, theirs / ours

    print_table(
        "Summarizing, against `prov` only parsing",
        ("Workload", "sgprov, s", "prov, s", "Times as fast"),
        map(row, loads),
    )


def _answers(workload, path, kinds):
    """Time every question on every engine, and insist that they agree."""
    with tempfile.TemporaryDirectory() as folder, sgprov.open(path) as summary:
        peers.write_tables(Path(folder), workload.graphs())
        engines, ours = [kind(Path(folder)) for kind in kinds], Sgprov(summary)
        for title, method, arguments in questions(workload.about):
            seconds, expected = median_seconds(partial(getattr(ours, method), *arguments))
            times = {}
            for engine in engines:
                try:
                    times[engine.name], answer = median_seconds(
                        partial(getattr(engine, method), *arguments)
                    )
                except TimeoutError:
                    continue
                if comparable(method, answer) != comparable(method, expected):
                    raise AssertionError(
                        f"{engine.name} and sgprov disagree on {title} for {workload.name}"
                    )
            yield title, seconds, times


def queries(summaries, loads, detailed):
    kinds = (peers.DuckDb, peers.Sqlite, peers.Ladybug)
    found = {}
    for workload in loads:
        own = kinds if workload in detailed else kinds[:2]
        found[workload.name] = {
            title: (ours, times)
            for title, ours, times in _answers(workload, summaries.of(workload), own)
        }
        if workload in detailed:
            rows = [
                (title, ours * 1e3, *(times.get(k.name, 0) * 1e3 or "over 8 s" for k in kinds))
                for title, (ours, times) in found[workload.name].items()
            ]
            headings = ("Question", "sgprov", *(kind.name for kind in kinds))
            print_table(f"Queries on {workload.name}, in ms", headings, rows)
    titles = [title for title, _, _ in questions(loads[0].about)]
    for peer in (kind.name for kind in kinds[:2]):
        ratios = [
            {t: times[peer] / ours for t, (ours, times) in own.items()} for own in found.values()
        ]
        rows = [(title, *(own.get(title, "") for own in ratios)) for title in titles]
        print_table(f"Times as fast as {peer}", ("Question", *found), rows)


def shell(summaries, start_up, usual):
    path, contract = summaries.of(usual), summaries.scratch / "contract.toml"
    with sgprov.open(path) as summary:
        contract.write_text(str(summary.schema()))
    (_, equal, _), (_, above, _) = usual.about.equal, usual.about.above
    commands = {
        "Start-up": start_up,
        "`lineage`": (SGPROV, "lineage", path, "A6"),
        "`diff` of two runs": (SGPROV, "diff", path, "0", "1"),
        "`diff` of two groups": (SGPROV, "diff", path, "A9", "not A9"),
        "`variants`": (SGPROV, "variants", path),
        "`stats`": (SGPROV, "stats", path, "--by", f"A6@{equal}", "--measure", f"avg(E11@{above})"),
        "`rollup`": (
            SGPROV,
            "rollup",
            path,
            "--by",
            f"activity={equal}",
            "--measure",
            f"avg({above})",
        ),
        "`check`": (SGPROV, "check", path, contract),
        "`cover`": (SGPROV, "cover", path),
    }
    print_start_ups(f"At the shell, {usual.name}", commands, 7)


def wide_shell(summaries, start_up, traces):
    path, scratch, about = summaries.of(traces), summaries.scratch, traces.about
    with sgprov.open(path) as summary:
        run, other, *_ = summary.runs(where=about.late).runs
        file = summary.lineage(about.entity, runs=run, depth=0, instances=True)[0].file
    where = (SGPROV, "runs", path, "--where")
    commands = {
        "Start-up": start_up,
        **{f"`{name}`": (SGPROV, name, path) for name in ("info", "runs", "variants")},
        "`runs --where`, a dependency": (*where, f"{about.late} depends on {about.early}"),
        "`runs --where`, a comparison": (*where, f"{about.early}@duration > 100"),
        "`lineage`": (SGPROV, "lineage", path, about.late),
        "`path`": (SGPROV, "path", path, about.late, about.early),
        "`lineage` of one file in one run": (SGPROV, "lineage", path, file, "--runs", run),
        "`diff` of two runs": (SGPROV, "diff", path, run, other),
        "`schema`": (SGPROV, "schema", path),
        "`view`": (SGPROV, "view", path, "-o", scratch / "report.html"),
    }
    print_start_ups(f"At the shell, {traces.name}", commands, 7)
    both = [
        (SGPROV, "summarize", traces.folder, "-o", fresh := scratch / "timed.sgprov"),
        (SGPROV, "reconstruct", fresh, "-o", scratch / "rebuilt", "--overwrite"),
    ]
    times = in_turns(both, 3, partial(fresh.unlink, missing_ok=True))
    headings = ("Workload", "`summarize`, s", "`reconstruct`, s", "Ratio")
    print_table("There and back", headings, [(traces.name, *times, times[1] / times[0])])


def reports(summaries, loads):
    def row(workload):
        page = summaries.scratch / "report.html"
        seconds, memory = process_and_memory(SGPROV, "view", summaries.of(workload), "-o", page)
        return workload.name, seconds, memory / 1e6, page.stat().st_size / 1e6

    headings = ("Workload", "Seconds", "Peak memory, MB", "Report, MB")
    print_table("The report", headings, map(row, loads))


def _one_run(path, count):
    """Return the median and mean seconds to add a run, and to rebuild one, each freshly opened."""
    copy = Path(shutil.copy(path, path.with_name("copy.sgprov")))
    adds, rebuilds = [], []
    for number, document in enumerate(islice(small_runs.runs(200, seed=1), 200)):
        started = time.perf_counter()
        with sgprov.open(copy, "a") as summary:
            summary.add(document, name=f"extra{number}")
        added = time.perf_counter()
        with sgprov.open(path) as summary:
            summary.reconstruct(number * count // 200)
        adds.append(added - started)
        rebuilds.append(time.perf_counter() - added)
    return statistics.median(adds), statistics.mean(adds), statistics.median(rebuilds)


def scaling(summaries, few, many, tasks):
    scratch = summaries.scratch
    pairs = [
        _one_run(summaries.of(workloads.small(scratch, count)), count) for count in (few, many)
    ]
    titles = [
        f"{what}, at {few:,} and {many:,} runs"
        for what in ("Add one run", "Add one run (mean)", "Rebuild one run")
    ]
    rows = [(title, high / low, "") for title, low, high in zip(titles, *pairs, strict=True)]
    for make, size, what in (
        (workloads.small, many, "small runs"),
        (workloads.wide, tasks, "tasks in one run"),
    ):
        loads = make(scratch, size // 10), make(scratch, size)
        asks = [process_and_memory(SGPROV, "lineage", summaries.of(w), w.about.late) for w in loads]
        for name, (low, high) in {
            "summarize": [summaries.costs[each.name] for each in loads],
            "lineage": asks,
        }.items():
            title = f"`{name}`, {size // 10:,} and {size:,} {what}"
            rows.append((title, high[0] / low[0], high[1] / low[1]))
    print_table("Scaling", ("The larger against the smaller", "Time", "Memory"), rows)
