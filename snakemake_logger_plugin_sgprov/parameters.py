"""The names of jobs' parameters, in a file beside Snakemake's logs, where sgprov looks for them."""

from __future__ import annotations

import inspect
import json
import os
from contextlib import suppress
from typing import Any

_FILE = "sgprov.json"


def caller_with(attribute: str) -> Any:
    """Return the object that is logging. It has the parameters, which Snakemake's events lack."""
    frame = inspect.currentframe()
    while frame and not hasattr(type(frame.f_locals.get("self")), attribute):
        frame = frame.f_back
    if frame is None:
        raise LookupError("this version of Snakemake does not show the names of parameters")
    return frame.f_locals["self"]


class Parameters:
    """Each output has its job's `rule`, its `params` by name, how Snakemake's record has `spelled`
    their values, and the `log` of the invocation that ran it, if that is known."""

    def __init__(self) -> None:
        self._heard: dict[str, dict[str, Any]] = {}

    def note(self, job: Any, log: str) -> None:
        """As in Snakemake's record, what is derived from files or resources is left out."""
        spelled = sorted(map(repr, job.non_derived_params))
        names = {id(value): name for name, value in job.params.items()}
        named = dict(job.params.items())
        named |= {f"param_{n}": v for n, v in enumerate(job.params, 1) if id(v) not in names}
        values = {name: _plain(value) for name, value in named.items() if repr(value) in spelled}
        entry = {"rule": job.rule.name, "params": values, "spelled": spelled}
        for output in list(map(str, job.output)) or [str(job.jobid)]:
            if values:
                self._heard[output] = entry | {"log": os.path.basename(log)}

    def note_reused(self, dag: Any) -> None:
        """The reader takes these names only if the values are those that the job once ran with."""
        for job in () if dag is None else list(dag.jobs):
            with suppress(Exception):  # a parameter is the user's code
                if job.output and str(job.output[0]) not in self._heard:
                    self.note(job, "")

    def save(self, folder: str) -> None:
        path, known = os.path.join(folder, _FILE), {}
        with suppress(OSError, ValueError), open(path, encoding="utf-8") as stream:
            known = dict(json.load(stream))
        fresh = {
            output: own
            for output, own in self._heard.copy().items()
            if own["log"] or known.get(output, {}).get("spelled") != own["spelled"]
        }
        if fresh:
            with open(draft := f"{path}.{os.getpid()}", "w", encoding="utf-8") as stream:
                json.dump(known | fresh, stream, sort_keys=True)
            os.replace(draft, path)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value if isinstance(value, bool | int | float | None) else str(value)
