"""The arguments and flags that several commands share."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated

from typer import Argument, Option


class ListFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    parquet = "parquet"


class AnyFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    parquet = "parquet"
    dot = "dot"
    mermaid = "mermaid"
    graphml = "graphml"
    svg = "svg"


Db = Annotated[str, Argument(metavar="DB", help="The summary file.")]
Node = Annotated[
    str, Argument(metavar="NODE", help="A path, file name, table, step, identifier or hash.")
]
Runs = Annotated[
    str | None,
    Option(
        "--runs",
        metavar="RUNS",
        help="Only these runs: numbers, intervals, names or globs, as in 0-9,20.",
    ),
]
Where = Annotated[
    str | None,
    Option(
        "--where",
        metavar="CONDITION",
        help="Only the runs in which this holds, as in 'size > 3 and not qc'.",
    ),
]
Format = Annotated[ListFormat, Option("--format", help="How to print the result.")]
GraphFormat = Annotated[AnyFormat, Option("--format", help="How to print the result.")]
Unfold = Annotated[
    bool, Option("--unfold", help="In svg, also draw plans, content hashes and agents.")
]
Fields = Annotated[
    list[str] | None,
    Option("--field", metavar="FIELD", help="NODE@ATTRIBUTE, or NODE for its value. Repeatable."),
]
Relations = Annotated[
    list[str] | None,
    Option("--relation", metavar="R", help="Only this relation, such as used. Repeatable."),
]
AllRelations = Annotated[
    bool, Option("--all-relations", help="Follow every relation, to agents and plans too.")
]
AsRecorded = Annotated[
    bool, Option("--as-recorded", help="Follow what the documents say, and infer nothing.")
]
Measures = Annotated[
    list[str] | None,
    Option(
        "--measure",
        metavar="'FN(FIELD)'",
        help="count, count_distinct, sum, avg, min, max, median or corr(A, B). Repeatable.",
    ),
]
TimeLimit = Annotated[
    float, Option("--time-limit", metavar="SECONDS", help="How long the solver may search.")
]
RunDirs = Annotated[
    str | None,
    Option(
        "--run-dirs", metavar="GLOB", help="Each directory that matches, below PATH, is one run."
    ),
]
Replace = Annotated[
    bool, Option("--replace", help="A run takes the place of the one with its name.")
]
MaxSize = Annotated[
    float, Option("--max-size", metavar="MB", help="The largest document, decompressed.")
]
MaxDepth = Annotated[
    int, Option("--max-depth", metavar="N", help="The deepest nesting in a document.")
]
AcrossRuns = Annotated[bool, Option("--across-runs", help="Follow data from one run into others.")]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The encoding of the files that are not UTF-8.")
]
RecordOnly = Annotated[
    bool, Option("--record-only", help="In an engine's working directory, read its record alone.")
]
GitHistory = Annotated[
    bool, Option("--git-history", help="Make a run of each commit that changed a lock file.")
]
