"""Where the columns of one version of a table came from. It is stored as the fact `columns`."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import NamedTuple


class Source(NamedTuple):
    """A column of a dataset. One that is not direct only filtered, joined or sorted the rows."""

    dataset: str
    column: str
    is_direct: bool


@dataclass
class ColumnMap:
    """`everywhere` bears on every column, and `kept` are datasets whose columns live on in it."""

    fields: dict[str, list[Source]] = field(default_factory=dict)
    everywhere: list[Source] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)

    def sources(self) -> list[Source]:
        return [*(source for own in self.fields.values() for source in own), *self.everywhere]

    def datasets(self) -> set[str]:
        return {*self.kept, *(source.dataset for source in self.sources())}

    def as_text(self) -> str:
        return json.dumps([self.fields, self.everywhere, self.kept], sort_keys=True)

    @classmethod
    def of_text(cls, text: str) -> ColumnMap:
        fields, everywhere, kept = json.loads(text)
        named = {name: [Source(*each) for each in sources] for name, sources in fields.items()}
        return cls(named, [Source(*each) for each in everywhere], kept)
