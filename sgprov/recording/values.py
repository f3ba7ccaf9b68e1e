"""Parameters and metrics, as JSON can hold them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

_LARGEST = 10**300


def plain_values(values: Mapping[str, Any] | None, lead: str = "") -> dict[str, Any]:
    """Return a copy that JSON can hold, with dotted names for what is nested."""
    found: dict[str, Any] = {}
    for name, value in (values or {}).items():
        if isinstance(value, Mapping) and value:
            found |= plain_values(value, f"{lead}{name}.")
        else:
            found[f"{lead}{name}"] = _plain(value)
    return found


def _plain(value: Any) -> Any:
    """Arrays and their scalars have `tolist`."""
    try:
        value = value.tolist() if hasattr(value, "tolist") else value
        if type(value) is int and abs(value) > _LARGEST:
            return hex(value)
        if value is None or type(value) in (str, int, float, bool):
            return value
        if isinstance(value, list | tuple):
            return [_plain(each) for each in value]
        if isinstance(value, Mapping):
            return {str(key): _plain(each) for key, each in value.items()}
        return str(value)
    except Exception:
        return f"<{type(value).__name__}>"
