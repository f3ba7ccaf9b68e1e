"""One state of a project: the stages of all its locks, as their `dvc.yaml` files explain them."""

from __future__ import annotations

import json
import posixpath
from collections.abc import Callable, Mapping

import msgspec
from msgspec import Struct

from sgprov.ingest.engines.dvc.lock import LOCK, PIPELINE, Listed, Stage, is_recording, stages_of
from sgprov.ingest.engines.dvc.pipeline import Declared, Pipeline, fits, is_filled
from sgprov.ingest.engines.protocol import Files
from sgprov.ingest.engines.toolkit import loaded

_FACT = "circumstances"


class Circumstances(Struct, omit_defaults=True):
    """What the files around a record showed. It is stored as a fact of the run.

    Stages are told by their addresses, and files by their paths.
    """

    left: list[str] = []  # entries of stages that are declared no more
    folders: dict[str, str] = {}  # of stages that only the variables place
    metrics: list[str] = []  # of no stage, whose names need variables
    committed: list[str] = []  # stages whose entries may have been written without running them
    outdated: list[tuple[str, str]] = []  # a stage, and a file that now has other parameters for it
    listings: dict[str, list[Listed]] = {}  # that the cache lacks, by their hashes
    unchecked: list[str] = []  # folders that are not what they were when a stage read them
    made_outside: list[str] = []  # by a pipeline of the project that lies outside this folder

    def as_facts(self) -> dict[str, str]:
        own = msgspec.to_builtins(self)
        return {_FACT: json.dumps(own, sort_keys=True)} if own else {}

    @classmethod
    def of(cls, facts: Mapping[str, str]) -> Circumstances:
        return loaded(facts.get(_FACT, "{}"), _FACT, cls)


class Project:
    """`read` gives files of variables, which a record lacks. `known` is what they have shown."""

    def __init__(
        self,
        files: Files,
        known: Circumstances,
        read: Callable[[str], str | None] = lambda path: None,
    ) -> None:
        self.stages: list[Stage] = []
        self.left: list[Stage] = []
        self.metrics: dict[str, str | None] = {}  # each with the hash that a stage wrote, if any
        self.unplaced: set[str] = set()  # stages whose folder is in doubt
        self.kept: set[str] = set()  # outputs to which their stage adds
        self.declared: dict[str, Declared] = {}  # by the address of a stage
        self._known = known
        for path in sorted(filter(is_recording, files)):
            stages = list(stages_of(files[path], path))
            beside = posixpath.join(posixpath.dirname(path), PIPELINE)
            if posixpath.basename(path) == LOCK and beside in files:
                self._add_pipeline(stages, Pipeline(files[beside], beside, read), beside)
            else:
                self.stages += stages
                above = (s for s in stages if any(d.path.startswith("..") for d in s.locked.deps))
                self.unplaced.update(stage.address for stage in above if stage.name)

    def _add_pipeline(self, stages: list[Stage], pipeline: Pipeline, path: str) -> None:
        lead, locked = posixpath.dirname(path), {stage.name for stage in stages}
        for template in filter(is_filled, pipeline.metrics):
            self.metrics.setdefault(posixpath.normpath(posixpath.join(lead, template)), None)
        self.metrics |= {each: None for each in self._known.metrics if each not in self.metrics}
        # A stage that was only renamed keeps its old entry until it runs again.
        heirs = {
            frozenset(map(posixpath.normpath, own.outputs)): own
            for name, own in pipeline.stages.items()
            if name not in locked and own.outputs
        }
        for stage in stages:
            outputs = [each.path for each in stage.locked.outs]
            declared = pipeline.stage(stage.name) or heirs.get(frozenset(outputs))
            if declared is None and stage.address in self._known.folders:
                declared = Declared()
            folder = self._known.folders.get(stage.address)
            if folder is None:
                folder = posixpath.join(lead, declared.wdir if declared else "")
            stage = stage._replace(folder=folder)
            if declared is None or stage.address in self._known.left:
                self.left.append(stage)
                continue
            self.stages.append(stage)
            self.unplaced.update([] if is_filled(folder) else [stage.address])
            self.declared[stage.address] = declared
            for each in stage.locked.outs:
                own = stage.path(each.path)
                if own in self.metrics or any(fits(name, each.path) for name in declared.metrics):
                    self.metrics[own] = each.version
                if any(fits(name, each.path) for name in declared.kept):
                    self.kept.add(own)
