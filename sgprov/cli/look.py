"""info, runs, show, nodes, edges, attributes and view."""

from typing import Annotated

from typer import Argument, Option

from sgprov.cli import options as o
from sgprov.cli.opening import for_reading
from sgprov.cli.output import quiet_graphviz, show, tell
from sgprov.render.run_tables import runs_table


def info(
    db: o.Db, runs: o.Runs = None, where: o.Where = None, format: o.Format = o.ListFormat.table
) -> None:
    """Show counts, sizes and the reduction.

    \b
    Example:
      sgprov info study.sgprov
    """
    with for_reading(db) as summary:
        show(summary.info(runs=runs, where=where), format)


def runs_(
    db: o.Db,
    field: o.Fields = None,
    parameters: Annotated[
        bool, Option("--parameters", help="Add a column for each parameter that varies.")
    ] = False,
    sort: Annotated[
        str | None,
        Option(metavar="FIELD", help="A field or a column; -duration puts the longest first."),
    ] = None,
    limit: Annotated[int | None, Option(metavar="N", help="Only the first N rows.")] = None,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """List the runs, with their outcomes and parameters.

    \b
    Example:
      sgprov runs study.sgprov --field min_length --field merge@duration
    """
    with for_reading(db) as summary:
        is_overview = format == "table" and not (field or parameters)
        rows = summary.runs(
            field,
            parameters=parameters or is_overview,
            sort=sort,
            limit=limit,
            runs=runs,
            where=where,
        )
        show(runs_table(rows, is_overview=True) if is_overview else rows, format)


def show_(
    db: o.Db,
    run: Annotated[str, Argument(metavar="RUN", help="A run's number or name, or last.")],
    format: o.Format = o.ListFormat.table,
) -> None:
    """Describe one run: its outcome, parameters, files and steps.

    \b
    Example:
      sgprov show study.sgprov last
    """
    with for_reading(db) as summary:
        show(summary.show(run), format)


def nodes(
    db: o.Db,
    node: Annotated[str | None, Argument(metavar="[NODE]", help="Only these nodes.")] = None,
    kind: Annotated[
        str | None, Option("--kind", metavar="KIND", help="entity, activity or agent.")
    ] = None,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.GraphFormat = o.AnyFormat.table,
    unfold: o.Unfold = False,
) -> None:
    """List the supernodes.

    \b
    Example:
      sgprov nodes study.sgprov --kind activity
    """
    with for_reading(db) as summary:
        show(summary.nodes(node, kind=kind, runs=runs, where=where), format, unfold)


def edges(
    db: o.Db,
    source: Annotated[
        str | None, Option(metavar="NODE", help="Only edges from this effect.")
    ] = None,
    target: Annotated[str | None, Option(metavar="NODE", help="Only edges to this cause.")] = None,
    relation: o.Relations = None,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.GraphFormat = o.AnyFormat.table,
    unfold: o.Unfold = False,
) -> None:
    """List the superedges, each from effect to cause.

    \b
    Example:
      sgprov edges study.sgprov --source trim --relation used
    """
    with for_reading(db) as summary:
        found = summary.edges(
            source=source, target=target, relation=relation, runs=runs, where=where
        )
        show(found, format, unfold)


def attributes(
    db: o.Db,
    node: o.Node,
    edges: Annotated[
        bool, Option("--edges", help="Those of its edges, such as roles and times.")
    ] = False,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """List the attribute values of a node, with their runs.

    \b
    Example:
      sgprov attributes study.sgprov min_length
    """
    with for_reading(db) as summary:
        show(summary.attributes(node, edges=edges, runs=runs, where=where), format)


def view(
    db: o.Db,
    output: Annotated[
        str, Option("-o", "--output", metavar="FILE.html", help="The report to write.")
    ],
    unfold: Annotated[
        bool, Option("--unfold", help="Also draw plans, content hashes and agents.")
    ] = False,
    runs: o.Runs = None,
    where: o.Where = None,
) -> None:
    """Write a report to open in a browser.

    \b
    Example:
      sgprov view study.sgprov -o report.html
    """
    with for_reading(db) as summary, quiet_graphviz():
        summary.view(output, unfold=unfold, runs=runs, where=where)
    tell(f"Wrote {output}; open it in a browser.")


COMMANDS = (info, runs_, show_, nodes, edges, attributes, view)
