"""What a workflow declares about where the inputs of its steps come from."""

from __future__ import annotations

import json
from typing import NamedTuple

from sgprov.model.statements import HINT, Statement, statement

CONNECTION = "@connection"
IN, OUT = "in", "out"
ANY_PORT = "*"


class Port(NamedTuple):
    """`step` is a declared step or workflow, as the hint `step` of its activities gives it."""

    step: str
    side: str
    name: str


class Connection(NamedTuple):
    """`target` gets what `source` gives. If `computed`, an expression may pick or change it."""

    target: Port
    source: Port
    computed: bool = False

    def as_statement(self) -> Statement:
        return statement(CONNECTION, [("ports", HINT, json.dumps(self))])

    @classmethod
    def of_text(cls, text: str) -> Connection:
        target, source, computed = json.loads(text)
        return cls(Port(*target), Port(*source), computed)
