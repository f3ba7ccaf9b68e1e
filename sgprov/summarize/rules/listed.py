"""Listed: a value that lists files, as at a gather, stands for those files."""

from __future__ import annotations

import json
import re
from collections import defaultdict

from sgprov.model.kinds import Bond, Reason
from sgprov.model.run_node import RunNode
from sgprov.model.values import plain_path
from sgprov.summarize.rules.flow import Flow, is_after

_QUOTED = re.compile(r""""((?:[^"\\]|\\.)*)"|'([^']*)'""")
_ABSOLUTE = re.compile(r"(?:file:)?/[^/\n][^\n]*|file:///[^\n]+")
_FILE = re.compile(r"/.*[^/.]\.[A-Za-z]\w{0,9}")


def apply(flow: Flow) -> None:
    graph = flow.graph
    lists = {
        node: paths
        for node in (*flow.readers, *flow.makers)
        if node.values and not node.paths and (paths := _paths_in(node))
    }
    if not lists:
        return
    files: dict[str, list[RunNode]] = defaultdict(list)
    for node in (*graph.nodes, *graph.stand_ins):
        for path in node.paths if node not in flow.hollow else ():
            files[path].append(node)
    for value, paths in lists.items():
        for path in paths:
            if path not in files and _FILE.fullmatch(path):
                files[path].append(_unrecorded_file(flow, value, path))
            for file in _meant(flow, value, files.get(path, [])):
                value.lists_files = True
                flow.members[value].append(file)
                flow.unrecorded_members[value, file] = Reason.LISTED


def _paths_in(value: RunNode) -> list[str]:
    """Read a JSON or Python list, tuple or dictionary, or a single path."""
    texts = []
    for text in value.values:
        if text[:1] in "[{(":
            texts += [_unescaped(double) or single for double, single in _QUOTED.findall(text)]
        elif _ABSOLUTE.fullmatch(text):
            texts.append(text)
    return list(dict.fromkeys(plain_path(text) for text in texts if "/" in text or "." in text))


def _unescaped(text: str) -> str:
    try:
        return str(json.loads(f'"{text}"')) if "\\" in text else text
    except ValueError:
        return text


def _unrecorded_file(flow: Flow, value: RunNode, path: str) -> RunNode:
    file = flow.graph.stand_in(value, Bond.COPY_OF, bare=True)
    file.paths, file.files, file.is_item = (path,), (path.rpartition("/")[2],), True
    return file


def _meant(flow: Flow, value: RunNode, files: list[RunNode]) -> list[RunNode]:
    """Of the files that were at one path, a list means those that were there when it was read."""
    readers = flow.steps_reading(value)
    if len(files) == 1 and not readers:
        return files
    return [
        file
        for file in files
        if not any(
            maker in readers or (readers and all(is_after(maker, step) for step in readers))
            for maker in flow.makers.get(file, ())
        )
    ]
