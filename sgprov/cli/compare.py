"""diff, variants, stats and rollup."""

from typing import Annotated

from typer import Argument, Option

from sgprov.cli import options as o
from sgprov.cli.opening import for_reading, tell_own_gaps
from sgprov.cli.output import show, tell
from sgprov.render.diff_tables import ASSOCIATION
from sgprov.render.views import OVERVIEW, members_table


def diff(
    db: o.Db,
    a: Annotated[str, Argument(metavar="A", help="RUNS or a CONDITION.")],
    b: Annotated[str, Argument(metavar="B", help="RUNS or a CONDITION.")],
    ignore: Annotated[
        list[str] | None,
        Option(metavar="GLOB", help="Leave out these nodes, fields or attributes. Repeatable."),
    ] = None,
    generated: Annotated[
        bool, Option("--generated", help="Include generated identifiers and timestamps.")
    ] = False,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """Compare two runs, or two groups of runs.

    \b
    Example:
      sgprov diff study.sgprov count_fuzzy 'not count_fuzzy'
    """
    with for_reading(db) as summary:
        found = summary.diff(a, b, ignore=ignore, generated=generated, runs=runs, where=where)
        show(found, format)
    tell_own_gaps(summary, found.gaps)
    if format != "table":
        tell(ASSOCIATION)


def variants(
    db: o.Db,
    width: Annotated[
        bool, Option("--width", help="Tell apart runs that differ in scatter width.")
    ] = False,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """Group the runs by shape, the commonest first.

    \b
    Example:
      sgprov variants study.sgprov
    """
    with for_reading(db) as summary:
        show(summary.variants(width=width, runs=runs, where=where), format)


def stats(
    db: o.Db,
    by: Annotated[
        list[str] | None, Option(metavar="FIELD", help="Group by this field. Repeatable.")
    ] = None,
    measure: o.Measures = None,
    per: Annotated[
        str | None, Option(metavar="NODE", help="Count the instances of this step, not runs.")
    ] = None,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """Group the runs by fields, and measure each group.

    \b
    Example:
      sgprov stats study.sgprov --by min_length --measure 'avg(trim@duration)'
    """
    with for_reading(db) as summary:
        show(summary.stats(by, measure, per=per, runs=runs, where=where), format)


def rollup(
    db: o.Db,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="[KIND=]ATTRIBUTE",
            help="type, label, name, agent, workflow or any attribute. Repeatable.",
        ),
    ] = None,
    measure: o.Measures = None,
    members: Annotated[
        bool, Option("--members", help="List the supernodes in each group.")
    ] = False,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.GraphFormat = o.AnyFormat.table,
) -> None:
    """Show a coarser graph, with nodes grouped by attributes.

    \b
    Example:
      sgprov rollup study.sgprov --by type --measure 'avg(duration)'
    """
    with for_reading(db) as summary:
        result = summary.rollup(by, measure, runs=runs, where=where)
    show(members_table(result) if members and format == "table" else result, format)
    if format != "table":
        tell(OVERVIEW)


COMMANDS = (diff, variants, stats, rollup)
