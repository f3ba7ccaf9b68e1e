"""The figures that sgprov is held to, each as some cells of the measured tables."""

import re
from typing import NamedTuple

HISTORY, WAITS = "The size of a history", "Waits on a history of 5,000 jobs"
FILES, DUCKDB = "Questions about files, after 100 invocations", "Times as fast as DuckDB"
INGEST, SIZES = "Summarizing, against `prov` only parsing", "Size and cost of building"
WIDE = "hpc-traces|one run of"


class Target(NamedTuple):
    """`rows` and `columns` are patterns of how their headings start. The worst cell counts."""

    title: str
    table: str
    rows: str
    columns: str
    bound: float
    is_least: bool = False

    def figure(self, tables):
        headings, *rows = tables[self.table]
        cells = [
            cell
            for row in rows
            for heading, cell in zip(headings, row, strict=True)
            if re.match(self.rows, row[0]) and re.match(self.columns, heading) and cell != ""
        ]
        return min(cells) if self.is_least else max(cells)

    def margin(self, tables):
        """Return how many times better than its bound the figure is. Below 1, it is missed."""
        ratio = self.figure(tables) / self.bound
        return ratio if self.is_least else 1 / ratio


def _in_start_ups(title, table, rows, bound):
    return Target(f"{title}, in start-ups", table, rows, "After|Start-ups", bound)


TARGETS = [
    Target("Size of cwl-sweep / xz", SIZES, "cwl-sweep", "/ xz", 0.47),
    Target("Size of hpc-traces / xz", SIZES, "hpc-traces", "/ xz", 0.65),
    Target("Snakemake, each later run, kB", HISTORY, "Snakemake", "Each", 10),
    Target("dbt, each later run, kB", HISTORY, "dbt", "Each", 100),
    Target("Size of a history / git", HISTORY, "Snakemake|dbt", "/ git", 1),
    Target("Size of Airflow's history / xz", HISTORY, "Airflow", "/ git", 1.2),
    Target("Summarizing cwl-sweep, times as fast as prov", INGEST, "cwl", "Times", 4, True),
    Target("Summarizing small runs, times as fast as prov", INGEST, "10,000", "Times", 3, True),
    Target("Time of an archive / plain", "Archives", "cwl-sweep, PROV", "Time", 1.4),
    Target("Time of one more invocation / a first", WAITS, "One more", "After", 0.5),
    Target("Growth from 5,000 jobs to 50,000", "50,000 jobs against 5,000", "", "Time|Mem", 12),
    Target("Upstream, times as fast as DuckDB", DUCKDB, "1 up", "50,000", 300, True),
    Target("Downstream, times as fast as DuckDB", DUCKDB, "1 down", "50,000", 300, True),
    Target("Both ways, times as fast as DuckDB", DUCKDB, "1 both", "50,000", 200, True),
    Target("Conditions on wide runs, times as fast as DuckDB", DUCKDB, "[89] ", WIDE, 3, True),
    Target("Listing unlike runs, times as fast as DuckDB", DUCKDB, "2 ", "5,000 runs", 1, True),
    _in_start_ups("Conditions on hpc-traces", "At the shell, hpc-traces", "`runs --where`", 1.6),
    _in_start_ups("A history: nothing new", WAITS, "`summarize`", 3),
    _in_start_ups("A history: runs", WAITS, "`runs`", 2),
    _in_start_ups("A history: lineage and diff", WAITS, "`lineage`|The same|`diff`", 4),
    _in_start_ups("log, which and impact", FILES, "`log` of one|`which`|`impact` of one", 3),
    _in_start_ups("log of the file that gathers all", FILES, "`log` of the", 3),
    _in_start_ups("impact of an input of everything", FILES, "`impact` of an", 3),
    _in_start_ups("stale and steps", FILES, "`stale`|`steps`", 5),
]
