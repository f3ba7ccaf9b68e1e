"""Tell the user of a trouble of recording, which must never stop their work."""

from __future__ import annotations

import sys
import warnings
from contextlib import suppress


def warn(message: str) -> None:
    try:
        warnings.warn(f"sgprov: {message}", RuntimeWarning, stacklevel=2)
    except Warning:  # they are made errors
        with suppress(OSError, ValueError):
            print(f"sgprov: {message}", file=sys.stderr)
