"""lineage and path."""

from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from sgprov.cli import options as o
from sgprov.cli.opening import for_reading, tell_own_gaps
from sgprov.cli.output import show, tell
from sgprov.queries.results import Trail
from sgprov.queries.snapshot.graph import Follow
from sgprov.queries.trace.reach import Reach
from sgprov.render.tables import Table
from sgprov.render.trail_tables import trail_table


def lineage(
    db: o.Db,
    node: o.Node,
    up: Annotated[bool, Option("--up", help="What it came from [default].")] = False,
    down: Annotated[bool, Option("--down", help="What it affected.")] = False,
    both: Annotated[bool, Option("--both", help="Both of these.")] = False,
    depth: Annotated[int | None, Option(metavar="N", help="At most this many edges away.")] = None,
    relation: o.Relations = None,
    all_relations: o.AllRelations = False,
    stop_at: Annotated[
        list[str] | None, Option(metavar="NODE", help="Reach this, but go no further. Repeatable.")
    ] = None,
    instances: Annotated[
        bool, Option("--instances", help="List the original nodes of each run.")
    ] = False,
    as_recorded: o.AsRecorded = False,
    across_runs: o.AcrossRuns = False,
    as_of: Annotated[
        str | None, Option(metavar="TIME", help="Start from the version that was current then.")
    ] = None,
    column: Annotated[
        str | None, Option("--column", metavar="COLUMN", help="Follow one column of a table.")
    ] = None,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.GraphFormat = o.AnyFormat.table,
) -> None:
    """Show what a node came from, or what it affected.

    \b
    Example:
      sgprov lineage study.sgprov report.txt --where 'min_length >= 16'
    """
    if up + down + both > 1:
        raise BadParameter("choose one of --up, --down and --both")
    options: dict[str, Any] = {
        "depth": depth,
        "relation": relation,
        "all_relations": all_relations,
        "stop_at": stop_at,
        "as_recorded": as_recorded,
        "across_runs": across_runs,
        "as_of": as_of,
        "column": column,
    }
    direction = "both" if both else "down" if down else "up"
    with for_reading(db) as summary:
        asked: dict[str, Any] = {"instances": instances, "runs": runs, "where": where}
        found: Any = summary.lineage(node, direction, **asked, **options)
        is_tree = format == "table" and not instances
        if is_tree and as_of and not found.nodes:
            show(Table((), (), [f"It had not been written by {as_of}."]), format)
        elif is_tree:
            follow = Follow.of(relation or (), all_relations, as_recorded)
            reach = Reach(direction, follow, depth, stop_at or (), across_runs, as_of, column)
            shown = summary._concrete(found, node, reach, runs, where)
            show(trail_table(shown, found) if isinstance(shown, Trail) else shown, format)
        else:
            show(found, format)
    if instances or format not in ("table", "json"):
        tell_own_gaps(summary, found.gaps)


def path(
    db: o.Db,
    a: Annotated[str, Argument(metavar="A", help="The effect.")],
    b: Annotated[str, Argument(metavar="B", help="The cause.")],
    via: Annotated[
        list[str] | None, Option(metavar="NODE", help="Pass through this. Repeatable.")
    ] = None,
    avoid: Annotated[
        list[str] | None, Option(metavar="NODE", help="Do not pass through this. Repeatable.")
    ] = None,
    most_common: Annotated[
        bool, Option("--most-common", help="The one path that the most runs have.")
    ] = False,
    time_limit: o.TimeLimit = 60,
    relation: o.Relations = None,
    all_relations: o.AllRelations = False,
    as_recorded: o.AsRecorded = False,
    across_runs: o.AcrossRuns = False,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.GraphFormat = o.AnyFormat.table,
) -> None:
    """Show how A depends on B: each run's shortest path, grouped.

    \b
    Example:
      sgprov path study.sgprov rank trim --via count_fuzzy
    """
    with for_reading(db) as summary:
        found = summary.path(
            a,
            b,
            via=via,
            avoid=avoid,
            most_common=most_common,
            time_limit=time_limit,
            relation=relation,
            all_relations=all_relations,
            as_recorded=as_recorded,
            across_runs=across_runs,
            runs=runs,
            where=where,
        )
    if found.status and not found and format != "table":
        tell(f"status: {found.status}")
    show(found, format, unfold=True)
    tell_own_gaps(summary, found.gaps)


COMMANDS = (lineage, path)
