"""Sets of keys that grow by being joined."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Generic, TypeVar

_Key = TypeVar("_Key", bound=Hashable)


class Families(Generic[_Key]):
    """Keys that belong together. Only those that were joined to another take memory."""

    def __init__(self) -> None:
        self._leaders: dict[_Key, _Key] = {}

    def leader(self, key: _Key) -> _Key:
        leaders = self._leaders
        while key in leaders:
            above = leaders[key]
            leaders[key] = leaders.get(above, above)
            key = leaders[key]
        return key

    def join(self, first: _Key, second: _Key) -> None:
        if (first := self.leader(first)) != (second := self.leader(second)):
            self._leaders[first] = second
