"""Rebuilt runs, as the library hands them out."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from sgprov.compress.runset import NO_RUNS, RunSet
from sgprov.errors import OutputError
from sgprov.model.answers import Doubted
from sgprov.model.documents import Document

if TYPE_CHECKING:
    from prov.model import ProvDocument


_BEYOND_MICROSECONDS = re.compile(r'("prov:(?:time|startTime|endTime)": "[^".]*\.\d{6})\d+')


@dataclass(frozen=True, slots=True)
class RebuiltDocument:
    """The text of one file. `losses` says what a conversion could not carry over."""

    path: str
    format: str
    text: str = field(repr=False)
    losses: tuple[str, ...] = ()


@dataclass(frozen=True)
class Reconstruction(Doubted):
    """Rebuilt runs: their `documents`, or the `paths` of the files that were written.

    `damaged` holds the selected runs that could not be rebuilt, and `damaged_files` the files of an
    archive that could not be restored.
    """

    runs: RunSet
    documents: tuple[RebuiltDocument, ...] = ()
    paths: tuple[str, ...] = ()
    losses: tuple[str, ...] = ()
    damaged: RunSet = NO_RUNS
    _sources: tuple[Document, ...] = field(default=(), repr=False, compare=False)
    damaged_files: tuple[str, ...] = ()
    _are_files: bool = field(default=False, repr=False, compare=False)  # of an archive
    _may_lack_runs: bool = field(default=False, repr=False, compare=False)

    def to_prov(self) -> ProvDocument:
        """Return all the documents as one `prov.model.ProvDocument`.

        That class holds standard PROV only. What it cannot hold is named in a warning.
        """
        from prov.model import ProvDocument

        from sgprov.reconstruct.formats import standard_json

        if self.paths:
            raise OutputError("to_prov() needs a reconstruction that was not written to files")
        merged = ProvDocument()
        for source in self._sources:
            text, losses = standard_json(source)
            text, cut = _BEYOND_MICROSECONDS.subn(r"\1", text)
            if cut:
                losses += (f"times are cut to microseconds ({cut})",)
            if losses:
                warnings.warn(f"as a ProvDocument, {'; '.join(losses)}", stacklevel=2)
            try:
                document = ProvDocument.deserialize(content=text, format="json")
                if len(self._sources) == 1:
                    return document
                merged.update(document)
            except Exception as error:  # prov has no one base for what it raises
                raise OutputError(f"the prov package refuses this run: {error}") from error
        return merged
