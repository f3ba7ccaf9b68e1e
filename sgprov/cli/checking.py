"""schema, check and cover."""

from typing import Annotated

from typer import Argument, Exit, Option

from sgprov.cli import options as o
from sgprov.cli.opening import for_reading
from sgprov.cli.output import show, tell


def schema(
    db: o.Db,
    min_support: Annotated[
        float, Option(metavar="SHARE", help="Write the rules that this share of runs obey.")
    ] = 1,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.GraphFormat = o.AnyFormat.table,
    unfold: o.Unfold = False,
) -> None:
    """Infer a contract, and print it as TOML.

    \b
    Example:
      sgprov schema study.sgprov --min-support 0.99 > contract.toml
    """
    with for_reading(db) as summary:
        show(summary.schema(min_support=min_support, runs=runs, where=where), format, unfold)


def check(
    db: o.Db,
    contract: Annotated[
        str, Argument(metavar="CONTRACT", help="A TOML file, such as schema prints.")
    ],
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """List the runs that break a contract.

    \b
    Example:
      sgprov check study.sgprov contract.toml
    """
    with for_reading(db) as summary:
        broken = summary.check(contract, runs=runs, where=where)
    show(broken, format)
    if broken:
        raise Exit(1)


def cover(
    db: o.Db,
    field: o.Fields = None,
    time_limit: o.TimeLimit = 60,
    runs: o.Runs = None,
    where: o.Where = None,
    format: o.Format = o.ListFormat.table,
) -> None:
    """Find the fewest runs that exercise every step and dependency.

    With --field, they also have every value of that field.

    \b
    Example:
      sgprov cover study.sgprov --field min_length
    """
    with for_reading(db) as summary:
        found = summary.cover(field, time_limit=time_limit, runs=runs, where=where)
    if found.method == "greedy":
        tell(
            "this answer is greedy; for the optimal one: pip install 'sgprov[solver]'",
            lead="note: ",
        )
    show(found, format)


COMMANDS = (schema, check, cover)
