"""`snakemake --logger sgprov` records each invocation in a summary while it runs.

Snakemake finds a plug-in by the name of its package, and imports it at every start. So this one
loads nothing of sgprov: it notes the names of parameters, which Snakemake's own record lacks, and
runs `sgprov summarize` on that record.
"""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Optional

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.settings import LogHandlerSettingsBase

from snakemake_logger_plugin_sgprov.parameters import Parameters, caller_with

_DEFAULT = "provenance.sgprov"
_PAUSE = 2.0  # seconds between recordings, at least
_SHARE = 10  # and this many times as long as the last one took
_PATIENCE = 600  # seconds


@dataclass
class LogHandlerSettings(LogHandlerSettingsBase):  # type: ignore[misc]
    path: Optional[str] = field(  # noqa: UP045, for Snakemake cannot read `str | None`
        default=None,
        metadata={"help": f"The summary. By default, {_DEFAULT} in the working directory."},
    )


class LogHandler(LogHandlerBase):  # type: ignore[misc]
    writes_to_stream = writes_to_file = needs_rulegraph = False
    has_filter = has_formatter = True

    def __post_init__(self) -> None:
        path = self.settings and self.settings.path
        self._summary = os.path.abspath(os.path.expanduser(path)) if path else None
        self._logger = logging.getLogger("snakemake.logging")
        self._parameters = Parameters()
        self._workflow: Any = None
        self._log = ""  # the file that Snakemake writes for this invocation
        self._has_news, self._is_over = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._record_meanwhile, daemon=True)
        self._told: set[str] = set()
        if not self.common_settings.dryrun:
            self._logger.addFilter(self._overhear)

    def emit(self, record: logging.LogRecord) -> None:
        """Records come here late and in another thread, when their job is out of reach."""

    def _overhear(self, record: logging.LogRecord) -> bool:
        with self._reported():
            event = str(getattr(record, "event", ""))
            if not self._log and event in ("workflow_started", "error"):
                files = (getattr(each, "baseFilename", "") for each in self._logger.handlers)
                self._log = next((name for name in files if name.endswith(".snakemake.log")), "")
            if event == "workflow_started":
                self._workflow = caller_with("dag")
            if event == "job_info":
                self._parameters.note(caller_with("non_derived_params"), self._log)
            if event in ("job_info", "job_finished", "job_error") and self._log:
                self._has_news.set()
                if self._thread.ident is None:
                    self._thread.start()
        return True

    def _record_meanwhile(self) -> None:
        pause = _PAUSE
        while not self._is_over.wait(pause):
            if self._has_news.is_set():
                self._has_news.clear()
                began = time.monotonic()
                self._record()
                pause = max(_PAUSE, _SHARE * (time.monotonic() - began))

    def close(self) -> None:
        self._logger.removeFilter(self._overhear)
        if self._log and not self._is_over.is_set():
            self._is_over.set()
            if self._thread.is_alive():
                self._thread.join()
            with self._reported():
                self._parameters.note_reused(getattr(self._workflow, "dag", None))
            self._record()
        super().close()

    def _record(self) -> None:
        record = os.path.dirname(os.path.dirname(self._log))
        summary = self._summary or os.path.join(os.path.dirname(record), _DEFAULT)
        with self._reported():
            self._parameters.save(os.path.dirname(self._log))
        with self._reported():
            done = subprocess.run(
                [sys.executable, "-P", "-m", "sgprov", "summarize", record, "-o", summary, "-j1"],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_PATIENCE,
                start_new_session=True,
            )
            if done.returncode:
                raise RuntimeError(done.stderr.decode(errors="replace").strip())

    @contextmanager
    def _reported(self) -> Iterator[None]:
        """Provenance is never worth a failed workflow."""
        try:
            yield
        except Exception as error:
            if (message := f"sgprov could not record this run fully: {error}") not in self._told:
                self._told.add(message)
                print(message, file=sys.stderr)
