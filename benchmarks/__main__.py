"""Run sgprov and its peers, check that their answers agree, and print Markdown tables.

Real runs are measured if SGPROV_CORPUS names the folder that holds them.
"""

import argparse
import compileall
import json
import os
import platform
import sqlite3
import sysconfig
import tempfile
from importlib.metadata import version
from pathlib import Path

import sgprov
from benchmarks import archives, events, history, receiving, recording, sections, workloads
from benchmarks.timing import SGPROV, TABLES, print_table, process

SECTIONS = ("sizes", "archives", "ingest", "queries", "shell", "events", "serve", "scaling")
SECTIONS += ("history", "waits", "recording")
EXAMPLES = Path(__file__).parent.parent / "examples" / "runs"


def main():
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--only", action="append", choices=SECTIONS, help="one section; repeatable")
    parser.add_argument("--quick", action="store_true", help="a fiftieth of the synthetic runs")
    parser.add_argument("--save", type=Path, help="a JSON file, for `python -m benchmarks.page`")
    options = parser.parse_args()
    try:
        measure(options)
    finally:
        if options.save:
            options.save.write_text(json.dumps(TABLES))


def measure(options):
    wanted, scale = options.only or SECTIONS, 50 if options.quick else 1
    for code in (Path(sgprov.__file__).parent, sysconfig.get_path("purelib")):
        compileall.compile_dir(code, quiet=2)  # as pip does, and some other installers do not
    peers = ", ".join(f"{name} {version(name)}" for name in ("duckdb", "ladybug", "prov"))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print_table("Machine", [f"{machine}, SQLite {sqlite3.sqlite_version}, {peers}"], [])
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        summaries = sections.Summaries(scratch)
        small = [
            workloads.small(scratch, n // scale) for n in (1000, 5000, 10_000, 50_000, 1_000_000)
        ]
        corpus = Path(os.environ["SGPROV_CORPUS"]) if "SGPROV_CORPUS" in os.environ else None
        real = workloads.real(corpus) if corpus else []
        process(SGPROV, "summarize", EXAMPLES, "-o", scratch / "study.sgprov")
        start_up = (SGPROV, "lineage", scratch / "study.sgprov", "report.txt")
        hard = [
            workloads.wide(scratch, 100_000 // scale),
            workloads.unshared(scratch, 5000 // scale),
        ]
        if "sizes" in wanted:
            sections.sizes(summaries, [*real, *small, *hard])
        if "archives" in wanted and corpus:
            archives.archives(scratch, corpus)
        if "ingest" in wanted:
            sections.ingest(summaries, [*real[:1], small[2]])
        if "queries" in wanted:
            sections.queries(summaries, [small[0], small[3], *real[:3], *hard], [small[3]])
        if "shell" in wanted:
            sections.shell(summaries, start_up, small[3])
            sections.reports(summaries, [small[1], small[3], *real[:1]])
        if "shell" in wanted and real:
            sections.wide_shell(summaries, start_up, real[2])
        if "events" in wanted:
            events.logs(scratch, (100_000_000 // scale, 1_000_000_000 // scale))
            events.through_time(scratch, start_up, 8760 // scale)
        if "serve" in wanted:
            receiving.receiving(scratch, (100, 100_000 // scale), 3 if options.quick else 30)
        if "history" in wanted:
            history.sizes(scratch, 10 if options.quick else 1, 10 if options.quick else 100)
            history.serving(scratch, 20 if options.quick else 200, 5)
        if "waits" in wanted:
            history.waits(
                scratch, start_up, 5000 // scale, (4, 6, 8) if options.quick else (40, 100, 365)
            )
            history.scaling(scratch, 5000 // scale)
        if "recording" in wanted:
            recording.recording(scratch, 10_000 // scale, 500 // scale)
        if "scaling" in wanted:
            sections.scaling(summaries, 1000 // scale, 100_000 // scale, 100_000 // scale)


if __name__ == "__main__":
    main()
