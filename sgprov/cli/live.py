"""serve."""

from typing import Annotated

from typer import Option

from sgprov.cli import options as o
from sgprov.cli.opening import for_adding
from sgprov.cli.output import tell


def serve(
    db: o.Db,
    host: Annotated[
        str, Option("--host", metavar="HOST", help="Any other address needs SGPROV_TOKEN.")
    ] = "127.0.0.1",
    port: Annotated[int, Option("--port", metavar="PORT", help="0 takes a free one.")] = 5000,
) -> None:
    """Receive OpenLineage events over HTTP, and show the report.

    \b
    Example:
      sgprov serve lineage.sgprov &
      OPENLINEAGE_URL=http://127.0.0.1:5000 dbt-ol build
    """
    with for_adding(db) as summary:
        summary.serve(host, port, notify=tell)


COMMANDS = (serve,)
