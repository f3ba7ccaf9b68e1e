"""The little that the text of a workflow shows, without running it."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterable
from functools import cached_property

from sgprov.ingest.engines.protocol import Tree

_LARGEST = 1_000_000
_RULE = re.compile(r"^( *)(?:rule|checkpoint) +(\w+) *:.*((?:\n(?:\1[ \t].*|\s*(?:#.*)?$))*)", re.M)
_INCLUDE = re.compile(r"""^\s*include\s*:\s*(?:(["'])([^"'{]+)\1\s*(?:#.*)?$)?""", re.M)
_OTHER_RULES = re.compile(r"^\s*(?:module |use rule |rule *:|name *:)", re.M)
_RUNS = re.compile(r"^\s+(?:shell|run|script|notebook|wrapper|cwl|template_engine) *:", re.M)
_OUTPUTS = re.compile(r"^(\s+)output *:(.*(?:\n\1[ \t].*)*)", re.M)
_STRING = re.compile(r""""([^"\n]+)"|'([^'\n]+)'""")
_WILDCARD = re.compile(r"\{+\s*([A-Za-z_]\w*)(?:[^{}]|\{[\d,]+\})*\}+")
_MOST_WILDCARDS = 6  # matching more could take very long


class Snakefile:
    """The files at some paths, with those that they include. None need be there."""

    def __init__(self, tree: Tree, paths: Iterable[str]) -> None:
        self._is_whole = True
        texts, pending = {}, list(paths)
        for path in pending:
            if path.startswith(("/", "..")) or not 0 < (tree.size(path) or 0) <= _LARGEST:
                self._is_whole = False
            elif path not in texts:
                texts[path] = tree.text(path).replace("\r\n", "\n")
                for _, other in _INCLUDE.findall(texts[path]):
                    pending.append(posixpath.normpath(f"{posixpath.dirname(path) or '.'}/{other}"))
        self._text = "\n".join(texts.values())
        self._rules = {name: body for _, name, body in _RULE.findall(self._text)}

    def declares(self, rule: str) -> bool:
        return rule in self._rules

    def runs_something(self, rule: str) -> bool:
        return _RUNS.search(self._rules.get(rule, "")) is not None

    def output_patterns(self, rule: str) -> list[str]:
        found = _OUTPUTS.search(self._rules.get(rule, ""))
        return [each for each in _strings(found[2] if found else "") if _WILDCARD.search(each)]

    def has_dropped(self, rule: str, code: str | None, outputs: Iterable[str]) -> bool:
        """Tell whether a rule is surely gone, and did not only get another name."""
        if rule in self._rules or not self._lists_all_rules or (code and code in self._text):
            return False
        return not any(each.search(path) for path in outputs for each in self._mentioned)

    @cached_property
    def _lists_all_rules(self) -> bool:
        return self._is_whole and bool(self._rules) and not _OTHER_RULES.search(self._text)

    @cached_property
    def _mentioned(self) -> list[re.Pattern[str]]:
        """What the ends of the paths that it names look like."""
        parts = {tuple(_WILDCARD.split(each)[::2][-3:]) for each in _strings(self._text)}
        return [re.compile(".+".join(map(re.escape, own)) + "$") for own in parts if any(own)]


def _strings(text: str) -> list[str]:
    return [double or single for double, single in _STRING.findall(text)]


def wildcards_of(patterns: Iterable[str], outputs: Iterable[str]) -> dict[str, str]:
    """Return the wildcards of a job, if just one choice of them gives one of its outputs.

    >>> wildcards_of(["aln/{sample}.bam"], ["aln/a.bam"]), wildcards_of(["{a}_{b}"], ["x_y_z"])
    ({'sample': 'a'}, {})
    """
    for pattern, output in ((each, path) for each in patterns for path in outputs):
        parts = _WILDCARD.split(pattern)
        for_each = [_matched(parts, output, any_text) for any_text in (".+", ".+?")]
        if for_each[0] and for_each[0] == for_each[1]:
            return for_each[0]
    return {}


def _matched(parts: list[str], path: str, any_text: str) -> dict[str, str]:
    if len(parts) > 2 * _MOST_WILDCARDS + 1:
        return {}
    pattern = re.escape(parts[0])
    for at in range(1, len(parts), 2):
        name = parts[at]
        pattern += f"(?P={name})" if name in parts[1:at:2] else f"(?P<{name}>{any_text})"
        pattern += re.escape(parts[at + 1])
    return found.groupdict() if (found := re.fullmatch(pattern, path)) else {}
