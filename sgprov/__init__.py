"""Merge the provenance of many workflow runs into one small file, and ask questions of it.

Start with `sgprov.open`. The names in `__all__` are the public interface; every module is private.
"""

from __future__ import annotations

from sgprov.change.reports import AddReport, Fault, UpgradeReport, Verification
from sgprov.compress.runset import RunSet
from sgprov.errors import (
    ContractError,
    DamagedError,
    InputError,
    MissingExtraError,
    OutputError,
    QueryError,
    RejectedError,
    SgprovError,
    SummaryError,
)
from sgprov.queries.results import (
    Attribute,
    Cover,
    Diff,
    Difference,
    Edge,
    Gap,
    Graph,
    GraphRows,
    Group,
    Hop,
    Info,
    Instance,
    Lineage,
    Node,
    Path,
    RolledEdge,
    RolledNode,
    Rollup,
    Rows,
    RunRow,
    Schema,
    Variant,
    Violation,
)
from sgprov.reconstruct.results import RebuiltDocument, Reconstruction
from sgprov.summary import Summary, open

__version__ = "1.0.0"
__all__ = [
    "AddReport",
    "Attribute",
    "ContractError",
    "Cover",
    "DamagedError",
    "Diff",
    "Difference",
    "Edge",
    "Fault",
    "Gap",
    "Graph",
    "GraphRows",
    "Group",
    "Hop",
    "Info",
    "InputError",
    "Instance",
    "Lineage",
    "MissingExtraError",
    "Node",
    "OutputError",
    "Path",
    "QueryError",
    "RebuiltDocument",
    "Reconstruction",
    "RejectedError",
    "RolledEdge",
    "RolledNode",
    "Rollup",
    "Rows",
    "RunRow",
    "RunSet",
    "Schema",
    "SgprovError",
    "Summary",
    "SummaryError",
    "UpgradeReport",
    "Variant",
    "Verification",
    "Violation",
    "__version__",
    "open",
]
