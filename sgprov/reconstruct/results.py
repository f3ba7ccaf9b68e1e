"""Rebuilt runs, as the library hands them out."""

from __future__ import annotations

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from sgprov.errors import OutputError
from sgprov.model.documents import Document, Run

if TYPE_CHECKING:
    from prov.model import ProvDocument


@dataclass(frozen=True, slots=True)
class RebuiltDocument:
    """The text of one file. `losses` says what a conversion could not carry over."""

    path: str
    format: str
    text: str = field(repr=False)
    losses: tuple[str, ...] = ()


@dataclass(frozen=True)
class Reconstruction:
    """Rebuilt runs: their `documents`, or the `paths` of the files that were written.

    `damaged` names the runs that could not be rebuilt, and why.
    """

    run_count: int
    documents: tuple[RebuiltDocument, ...] = ()
    paths: tuple[str, ...] = ()
    losses: tuple[str, ...] = ()
    damaged: tuple[str, ...] = ()
    _sources: tuple[Document, ...] = field(default=(), repr=False, compare=False)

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


def reconstruction(
    runs: Iterable[Run],
    directory: str | os.PathLike[str] | None,
    target: str | None,
    overwrite: bool,
) -> Reconstruction:
    from sgprov.reconstruct.files import placed, save
    from sgprov.reconstruct.formats import write

    count: Counter[str] = Counter()

    def counted() -> Iterator[Run]:
        for run in runs:
            count["runs"] += 1
            yield run

    documents, sources, paths, losses = [], [], [], []
    for path, document in placed(counted(), target):
        try:
            text, lost = write(document, target)
        except OutputError as error:
            raise OutputError(f"{path} {error}") from error
        losses += [f"{path}: {loss}" for loss in lost]
        if directory is None:
            documents.append(RebuiltDocument(path, target or document.format, text, lost))
            sources.append(document)
        else:
            paths.append(save(os.fspath(directory), path, text, overwrite))
    return Reconstruction(
        count["runs"], tuple(documents), tuple(paths), tuple(losses), (), tuple(sources)
    )
