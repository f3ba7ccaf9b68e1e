"""Run sgprov and its peers, check that their answers agree, and print Markdown tables.

Real runs are measured if SGPROV_CORPUS names the folder that holds them.
"""

import argparse
import compileall
import os
import platform
import sqlite3
import tempfile
from importlib.metadata import version
from pathlib import Path

import sgprov
from benchmarks import sections, workloads

SECTIONS = ("sizes", "ingest", "queries", "shell", "scaling")


def main():
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--only", action="append", choices=SECTIONS, help="one section; repeatable")
    parser.add_argument("--quick", action="store_true", help="a fiftieth of the synthetic runs")
    options = parser.parse_args()
    wanted, scale = options.only or SECTIONS, 50 if options.quick else 1
    compileall.compile_dir(Path(sgprov.__file__).parent, quiet=1)  # as an installer would
    peers = ", ".join(f"{name} {version(name)}" for name in ("duckdb", "ladybug", "prov"))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(f"{machine}, SQLite {sqlite3.sqlite_version}, {peers}")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        summaries = sections.Summaries(scratch)
        small = [
            workloads.small(scratch, n // scale) for n in (1000, 5000, 10_000, 50_000, 1_000_000)
        ]
        real = (
            workloads.real(Path(os.environ["SGPROV_CORPUS"]))
            if "SGPROV_CORPUS" in os.environ
            else []
        )
        hard = [
            workloads.wide(scratch, 100_000 // scale),
            workloads.unshared(scratch, 5000 // scale),
        ]
        if "sizes" in wanted:
            sections.sizes(summaries, [*real, *small, *hard])
        if "ingest" in wanted:
            sections.ingest(summaries, [*real[:1], small[2]])
        if "queries" in wanted:
            sections.queries(summaries, [*small, *real[:2], *hard], [small[3]])
        if "shell" in wanted:
            sections.shell(summaries, small[3], small[4])
        if "scaling" in wanted:
            sections.scaling(summaries, 1000 // scale, 100_000 // scale, 100_000 // scale)


if __name__ == "__main__":
    main()
