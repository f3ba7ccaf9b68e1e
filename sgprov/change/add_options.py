"""The options of adding, which the command, `Summary.add` and `change.add` all mean alike."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from sgprov.change.workers import Progress
from sgprov.ingest.limits import Limits
from sgprov.ingest.sources.find import Search
from sgprov.queries.contracts.rules import ContractSource
from sgprov.summarize.naming.keys import KeySpec
from sgprov.summarize.naming.same import SameSpec


@dataclass(frozen=True, slots=True, kw_only=True)
class AddOptions:
    # What a run is.
    search: Search
    name: str | None  # of the one run
    limits: Limits
    list_passed_over: bool  # the report names the files that were not read

    # How it enters the summary.
    project: str | None  # None leaves it to the record
    key: KeySpec | None  # None takes the summary's own
    same: SameSpec  # beside what the summary remembers
    replace: bool  # a run takes the place of the one with its name
    strict: bool  # one bad run keeps all of them out
    contract: ContractSource | None
    archive: bool  # the bytes of every file are kept; an archive keeps them anyway
    max_file_size: float | None  # of such a file, in megabytes; None takes the summary's own

    # Who does the work.
    jobs: int | None  # processes, or None for one to a core
    scheduler: Any  # a Dask address or client, or None
    progress: Progress | None
