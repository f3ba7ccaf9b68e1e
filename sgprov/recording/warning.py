"""Tell the user of a trouble of recording, which must never stop their work."""

from __future__ import annotations

import sys
import warnings
from contextlib import suppress
from itertools import takewhile
from traceback import walk_stack


def warn(message: str) -> None:
    """The warning points at the user's own line."""
    modules = (str(frame.f_globals.get("__name__")) for frame, _ in walk_stack(sys._getframe()))
    level = 1 + sum(1 for _ in takewhile(lambda name: name.startswith("sgprov."), modules))
    try:
        warnings.warn(f"sgprov: {message}", RuntimeWarning, stacklevel=level)
    except Warning:  # they are made errors
        with suppress(OSError, ValueError):
            print(f"sgprov: {message}", file=sys.stderr)
