"""Teach sgprov another engine's record. The names in `__all__` are public; its modules are not.

A plug-in is an `Engine` under an entry point of the group `sgprov.engines`. One file is one run.

>>> def read(text: str, run: RunBuilder) -> None:
...     for line in text.splitlines()[1:]:
...         name, source, result = line.split()
...         step = run.step(name, outcome="ok")
...         run.read(step, run.file(source, is_input=True))
...         run.write(step, run.file(result))
>>> ENGINE = Engine(recognizes=lambda head: head.startswith("#steps"), read=read)
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from sgprov.engine.builder import Node, RunBuilder
from sgprov.errors import InputError

__all__ = ["Engine", "InputError", "Node", "RunBuilder"]


@dataclass(frozen=True, kw_only=True)
class Engine:
    """`recognizes` tells by the first few thousand characters whether a file is this engine's.

    `read` gets the whole text, and tells the builder what happened. It raises `InputError` for a
    bad record, and must look at nothing else: an upgrade calls it again, on any machine.
    """

    recognizes: Callable[[str], bool]
    read: Callable[[str, RunBuilder], None]
