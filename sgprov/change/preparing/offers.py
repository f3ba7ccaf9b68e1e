"""Turn what a caller offers, paths or documents in memory, into sources."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

from sgprov.errors import InputError, QueryError
from sgprov.ingest.sources.files import File
from sgprov.ingest.sources.find import Finder
from sgprov.ingest.sources.inventory import Inventory, Item
from sgprov.ingest.sources.source import Candidate, Layout, Source

Found = Source | InputError


def _is_path(item: object) -> bool:
    return isinstance(item, str | os.PathLike)


def _is_document(item: object) -> bool:
    return isinstance(item, Mapping) or hasattr(item, "serialize")


def _is_named(item: object) -> bool:
    return (
        isinstance(item, tuple) and len(item) == 2 and _is_path(item[0]) and _is_document(item[1])
    )


def listed(
    found: Iterable[Found], finder: Finder, inventory: Inventory, owned: list[list[Item]]
) -> Iterable[Found]:
    """Pass sources on, once the files of their PATHs are listed and each has its own in `owned`."""

    def batch(items: list[Found]) -> list[Found]:
        roots, finder.roots = finder.roots, []
        own = iter(
            inventory.take(roots, finder.projects, [s for s in items if isinstance(s, Source)])
        )
        owned.extend(next(own) if isinstance(item, Source) else [] for item in items)
        return items

    def stream() -> Iterator[Found]:
        for is_held, group in groupby(found, _is_held):
            for items in ([item] for item in group) if is_held else [list(group)]:
                yield from batch(items)
        batch([])

    return batch(found) if isinstance(found, list) else stream()


def _is_held(item: Found) -> bool:
    return (
        isinstance(item, Source)
        and item.documents[0][0].file.data is not None
        and item.layout == Layout.LOOSE
    )


def find(offered: Iterable[Any], finder: Finder, name: str | None) -> Iterable[Found]:
    """Return a list if there are only paths, and otherwise a stream that reads its input lazily."""
    offered = list(offered)
    found: Iterable[Found] = _sources(_flattened(offered), finder)
    if name is not None:
        return _named(filter(_is_likely, found), name)
    lists = [item if isinstance(item, list) else [item] for item in offered]
    return list(found) if all(_is_path(item) for items in lists for item in items) else found


def _named(found: Iterable[Found], name: str) -> list[Found]:
    """A project's earlier runs, which come with its last, keep their own names."""
    named: list[Found] = []
    count = 0
    for item in found:
        is_traced = isinstance(item, Source) and item.whereabouts and item.whereabouts.is_traced
        if (count := count + (not is_traced)) > 1:
            break
        named.append(
            item if is_traced or isinstance(item, InputError) else item._replace(name=name)
        )
    if not name or count > 1:
        raise QueryError("a name needs exactly one run, and must not be empty")
    return named


def _is_likely(item: Found) -> bool:
    return isinstance(item, InputError) or item.demanded or any(s[0].path for s in item.documents)


def _flattened(offered: Iterable[Any]) -> Iterator[Any]:
    for item in offered:
        if _is_path(item) or _is_document(item) or _is_named(item):
            yield item
        elif isinstance(item, Iterable) and not isinstance(item, bytes):
            yield from _flattened(item)
        else:
            kinds = "a path, a ProvDocument, a dict, a (name, document) pair or an iterable of them"
            raise InputError(f"cannot add a {type(item).__name__}; give {kinds}")


def _sources(items: Iterator[Any], finder: Finder) -> Iterator[Found]:
    for are_paths, group in groupby(items, _is_path):
        if are_paths:
            yield from finder.find([os.fspath(path) for path in group])
        else:
            yield from (
                _in_memory(*item) if _is_named(item) else _in_memory("", item) for item in group
            )


def _in_memory(name: str, document: Any) -> Found:
    """A run with no name is called after its number, once it has one."""
    label = f"document {name}".strip()
    try:
        is_plain = isinstance(document, Mapping)
        text = json.dumps(dict(document)) if is_plain else document.serialize(format="json")
    except (TypeError, ValueError, RecursionError) as error:
        return InputError(f"is not JSON: {error}", label)
    data = (text if is_plain or text != "{}" else '{"prefix": {}}').encode()
    candidate = Candidate(File(label, size=len(data), data=data), "")
    return Source(os.fspath(name), ((candidate,),), demanded=True)
