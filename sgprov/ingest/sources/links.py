"""A run that a symbolic link leads to is still one run."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cache

from sgprov.errors import InputError
from sgprov.ingest.formats.extensions import ARCHIVE_SUFFIX, split_extension
from sgprov.ingest.sources.files import File
from sgprov.ingest.sources.source import Root, Source


def without_repeats(
    found: list[Source | InputError], roots: Sequence[Root]
) -> list[Source | InputError]:
    """Leave out each source that is only another way to the files of one that stays.

    A folder that is a run stays even if its documents are links, for the rest of it is its own.
    Engines' records are left to the summary, which tells them apart by their invocations.
    """
    links = [root.path.rstrip("/" + os.sep) for root in roots]
    links = [path for path in links if os.path.islink(path) and "://" not in path]
    sources = [each for each in found if isinstance(each, Source) and not each.whereabouts]
    if not links and not any(_main_file(source).target for source in sources):
        return found
    real_folder = cache(os.path.realpath)
    leads = tuple(path + os.sep for path in links)

    def real_path(source: Source) -> str:
        label = (source.folder or _main_file(source).label).rstrip("/" + os.sep)
        if is_linked(source):
            return (not source.folder and _main_file(source).target) or os.path.realpath(label)
        folder, name = os.path.split(os.path.abspath(label))
        return os.path.join(real_folder(folder), name)

    def is_linked(source: Source) -> bool:
        label = source.folder or _main_file(source).label
        has_target = not source.folder and bool(_main_file(source).target)
        return has_target or (label + os.sep).startswith(leads)

    seen = {real_path(source) for source in sources if not is_linked(source)}
    kept: list[Source | InputError] = []
    for each in found:
        if isinstance(each, InputError) or each.whereabouts or not is_linked(each):
            kept.append(each)
        elif (path := real_path(each)) not in seen:
            seen.add(path)
            name = split_extension(ARCHIVE_SUFFIX.sub("", os.path.basename(path)))[0]
            kept.append(each._replace(real_name=name))
    return kept


def _main_file(source: Source) -> File:
    return source.documents[0][0].file
