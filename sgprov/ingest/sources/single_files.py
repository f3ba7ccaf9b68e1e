"""A file that is all of an engine's record of one run."""

from __future__ import annotations

import os
import posixpath
from typing import NamedTuple

from sgprov.ingest.engines import plugins, records, registry
from sgprov.ingest.formats.extensions import COMPRESSION_SUFFIXES
from sgprov.ingest.sources.files import File
from sgprov.ingest.sources.names import place_of
from sgprov.model.builder import RunBuilder
from sgprov.model.documents import Run
from sgprov.model.projects import JUST_NOW, Sighting


class SingleFile(NamedTuple):
    run: Run
    sighting: Sighting


def read(format: str, text: str, file: File, name: str) -> SingleFile:
    """`name` is the run's, which starts with the way to the file."""
    builder = RunBuilder()
    facts = plugins.read(format, registry.file_engines()[format], text, builder)
    folder, own = posixpath.dirname(place_of(file.label)), os.path.basename(file.label)
    stem, ending = posixpath.splitext(own)
    own = stem if ending.lower() in COMPRESSION_SUFFIXES else own
    document = records.as_written(format, {own: text}, posixpath.dirname(name))
    document.scopes[0].derived = builder.finish()
    size = len(text.encode(errors="surrogateescape"))
    run = Run(name, [document], size, [records.note_of(facts, "", is_stale=False)])
    return SingleFile(run, records.sighting_of(run, folder)._replace(seen=JUST_NOW))
