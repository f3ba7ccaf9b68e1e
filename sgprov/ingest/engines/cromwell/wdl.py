"""What the text of a workflow plainly says. It is searched, not parsed, and may be absent."""

from __future__ import annotations

import re

_FILE = re.compile(r"\bFile[]?+\s]*\s(\w+)")
_READ = re.compile(r"\b(?:read_\w+|size)\(\s*(\w+)\.\w+")
_WIRE = re.compile(r"(?:input\s*:|,)\s*(\w+)\s*=\s*(\w+\.\w+)(?=\s*[,}])")


class Source:
    """`files` are the names that are declared as files, and `read` the calls whose files the
    workflow itself turns into values."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.files, self.read = set(_FILE.findall(text)), set(_READ.findall(text))
        self._wires: list[tuple[str, str]] = _WIRE.findall(text)

    def hands(self, output: str, name: str) -> bool:
        """Tell whether some call gets `CALL.OUTPUT`, as it is, for an input of this name."""
        return (name, output) in self._wires

    def only_hands_on(self, output: str) -> bool:
        """Tell whether `CALL.OUTPUT` is surely part of no expression."""
        uses = re.findall(rf"\b{re.escape(output)}\b", self._text)
        is_known = re.search(rf"\b{re.escape(output.partition('.')[0])}\b", self._text)
        return is_known is not None and len(uses) == sum(own == output for _, own in self._wires)
