"""An OpenLineage transport that writes straight to a summary. It needs `openlineage-python`.

OPENLINEAGE__TRANSPORT__TYPE=sgprov.openlineage.Transport
OPENLINEAGE__TRANSPORT__PATH=lineage.sgprov
"""

from __future__ import annotations

import logging
import os
from dataclasses import dataclass
from typing import Any

from openlineage.client import transport
from openlineage.client.serde import Serde

from sgprov.errors import QueryError
from sgprov.ingest.limits import Limits
from sgprov.ingest.syntax.json_text import parse
from sgprov.live.recorder import Recorder
from sgprov.live.validation import accepted

__all__ = ["Config", "Transport"]
_log = logging.getLogger(__name__)


@dataclass
class Config(transport.Config):  # type: ignore[misc]
    """`path` is the summary, which is made if need be."""

    path: str | os.PathLike[str] | None = None

    @classmethod
    def from_dict(cls, params: dict[str, Any]) -> Config:
        path = params.get("path")
        return cls(None if path is None else str(path))


class Transport(transport.Transport):  # type: ignore[misc]
    """Any number of processes may write to one file. A fault is logged, and never raised."""

    kind = "sgprov"
    config_class = Config

    def __init__(self, config: Config) -> None:
        self._path = os.path.abspath(os.path.expanduser(config.path)) if config.path else ""
        self._recorder = Recorder(self._path)

    def emit(self, event: Any) -> None:
        """The event is in the summary when this returns."""
        try:
            if not self._path:
                raise QueryError("set OPENLINEAGE__TRANSPORT__PATH to the summary's file")
            line = accepted(parse(Serde.to_json(event), Limits()))
            for notice in self._recorder.record([line]):
                _log.info("sgprov: %s", notice)
        except Exception as error:  # lineage is never worth a failed task
            _log.error("sgprov could not record an event: %s", error)
