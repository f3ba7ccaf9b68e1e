"""Store a set of text files as its difference from an earlier set.

A text is cut into items: tokens such as times, hashes and numbers, and the pieces between them. A
patch lays each changed file beside its last version, and keeps only the items that are not there
already. New tokens go into columns by the words before them, where they cost what their digits do.
So a file that is written anew with nothing but other times costs only those times.

>>> old = version_of({"log": "began 12, ended 15"}, {})
>>> data = write_patch(old, version_of({"log": "began 22, ended 15", "note": ""}, old))
>>> {path: "".join(items) for path, items in read_patch(old, data).items()}
{'log': 'began 22, ended 15', 'note': ''}
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, chain, compress, count, pairwise
from typing import Any, TypeAlias

from sgprov.compress.column_reader import ColumnReader
from sgprov.compress.column_writer import ColumnWriter
from sgprov.compress.integers import read_integers, write_integers

Version: TypeAlias = Mapping[str, list[str]]  # the items of each file, by its path

LONGEST_ITEM = 1024
_LONG_PIECE = 256
_WORTH_A_JUMP = 16  # characters
_LEAST_IN_COLUMN = 6
_MOST_COLUMNS = 255  # one byte says where an item comes from, and 0 is the earlier version

# The first character stands outside the alternatives, which lets the search skip most of a text.
_TOKEN = re.compile(
    r"([0-9a-f](?<![0-9A-Za-z].)"
    r"(?:(?<=\d)\d{3}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?"
    r"|(?:[0-9a-f]{7}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{23,127}|(?<=\d)\d{0,17})"
    r"(?![0-9A-Za-z])))",
    re.ASCII | re.DOTALL,
)
_LINE_END = re.compile(r"(\n|\}, )")
_SHORT_ENOUGH = re.compile(rf".{{1,{LONGEST_ITEM - 2}}}?, |.{{1,{LONGEST_ITEM}}}", re.DOTALL)


def version_of(files: Mapping[str, str], near: Version) -> Version:
    """Cut files into items. One that is the same in the version `near` takes its items."""
    return {
        path: near[path] if path in near and "".join(near[path]) == text else _split(text)
        for path, text in files.items()
    }


def _split(text: str) -> list[str]:
    """Cut a text where its content says, so that an insertion moves no later cut."""
    items = _TOKEN.split(text)
    if max(map(len, items)) <= _LONG_PIECE:
        return items
    shorter = []
    for item in items:
        if len(item) <= _LONG_PIECE:
            shorter.append(item)
            continue
        parts = [*_LINE_END.split(item), ""]
        for line in map(str.__add__, parts[::2], parts[1::2]):
            shorter += [line] if len(line) <= LONGEST_ITEM else _SHORT_ENOUGH.findall(line)
    return shorter


def write_patch(base: Version, files: Version) -> bytes:
    """Return the patch that leads from one version to another."""
    known = sorted(base)
    gone = [index for index, path in enumerate(known) if path not in files]
    altered = [i for i, p in enumerate(known) if p in files and base[p] != files[p]]
    added = sorted(files.keys() - base.keys())
    changed = {path: files[path] for path in [*(known[i] for i in altered), *added]}
    earlier = [base[known[index]] for index in (*altered, *gone)]
    items = list(chain.from_iterable(changed.values()))

    aligner = _Aligner(list(chain.from_iterable(earlier)))
    starts = accumulate(map(len, earlier[: len(altered)]), initial=0)
    for own in changed.values():
        aligner.take(own, next(starts, None))
    sources, columns = _sorted_into_columns(items, aligner.new)

    writer = ColumnWriter()

    def integers(values: Sequence[int]) -> list[Any]:
        return [len(values), write_integers(values, writer.streams)]

    header = {
        "altered": integers(altered),
        "gone": integers(gone),
        "added": [len(added), writer.add(added)] if added else None,
        "lengths": integers([len(own) for own in changed.values()]),
        "jumps": [integers(list(aligner.jumps)), integers(list(aligner.jumps.values()))],
        "sources": writer.streams.add(bytes(sources)),
        "columns": [writer.add(column, split=False) for column in columns],
    }
    return writer.pack(header)


class _Aligner:
    """Walks the earlier items beside the later ones, one for one, unless it jumps."""

    def __init__(self, earlier: list[str]) -> None:
        self._earlier = earlier
        self._places: dict[str, int] | None = None
        self._taken = 0
        self._shift = 0  # from the index of a later item to that of its counterpart
        self.jumps: dict[int, int] = {}  # the shift from each index on
        self.new: list[int] = []

    def take(self, items: list[str], start: int | None) -> None:
        """Take the items of a file whose last version, if it has one, begins at `start`."""
        earlier, size, first = self._earlier, len(self._earlier), self._taken
        self._taken += len(items)
        if not earlier:
            self.new += range(first, self._taken)
            return
        shift = self._shift
        if start is not None and start - first != shift:
            shift = self.jumps[first] = start - first
        for index, item in enumerate(items, first):
            if index + shift < size and earlier[index + shift] == item:
                continue
            if len(item) >= _WORTH_A_JUMP and (place := self._place_of(item)) is not None:
                shift = self.jumps[index] = place - index
            else:
                self.new.append(index)
        self._shift = shift

    def _place_of(self, item: str) -> int | None:
        if self._places is None:
            self._places = dict(zip(self._earlier, count()))
        return self._places.get(item)


def _sorted_into_columns(items: list[str], new: list[int]) -> tuple[bytearray, list[list[str]]]:
    """Return for each item the number of its column, from 1, and the columns."""
    is_token = {item: _TOKEN.fullmatch(item) for item in set(map(items.__getitem__, new))}
    keys: list[tuple[int, str]] = []
    for index in new:
        if is_token[item := items[index]]:
            lead = items[index - 1]
            if len(lead) < 3 and index >= 3:  # as the point of a decimal is
                lead = items[index - 3][-8:] + lead
            keys.append((max(len(item), 18), lead[-12:]))
        else:
            keys.append((0, ""))
    common = Counter(keys).most_common(_MOST_COLUMNS - 120)  # tokens have fewer lengths than that
    kept = {key for key, times in common if times >= _LEAST_IN_COLUMN}
    numbers: dict[tuple[int, str], int] = defaultdict(count(1).__next__)
    source_of = {key: numbers[key if key in kept else (key[0], "")] for key in dict.fromkeys(keys)}
    sources = bytearray(len(items))
    columns: list[list[str]] = [[] for _ in numbers]
    for index, source in zip(new, map(source_of.__getitem__, keys), strict=True):
        sources[index] = source
        columns[source - 1].append(items[index])
    return sources, columns


def read_patch(base: Version, data: bytes) -> Version:
    """Return the version that a patch makes of `base`. Unchanged files share their items."""
    reader = ColumnReader(data)
    header, known = reader.header, sorted(base)
    sources: bytes = reader.streams[header["sources"]]

    def integers(size: int, spec: list[Any]) -> Sequence[int]:
        if not 0 <= size <= len(sources) + len(known):
            raise ValueError("a patch claims more than it can hold")
        return read_integers(spec, size, reader.streams)

    altered, gone = ([known[i] for i in integers(*header[key])] for key in ("altered", "gone"))
    lengths = integers(*header["lengths"])
    added = (
        reader.values(header["added"][1], len(lengths) - len(altered)) if header["added"] else []
    )
    earlier = list(chain.from_iterable(map(base.__getitem__, altered + gone)))
    jumps = dict(zip(*(integers(*each) for each in header["jumps"]), strict=True))
    items = _aligned(earlier, {0: 0} | jumps, len(sources))

    columns: list[Iterator[str]] = [iter(())]
    for number, column in enumerate(header["columns"], 1):
        values = reader.values(column, sources.count(number))
        if max(map(len, values)) > LONGEST_ITEM:
            raise ValueError("an item of a patch is too long")
        columns.append(iter(values))
    new = map(next, map(columns.__getitem__, filter(None, sources)))
    deque(map(items.__setitem__, compress(count(), sources), new), 0)

    bounds = list(accumulate(lengths, initial=0))
    if bounds[-1] != len(items) or min(lengths, default=0) < 0:
        raise ValueError("the files of a patch do not add up")
    version = dict(base)
    for path in gone:
        del version[path]
    for path, (start, stop) in zip(altered + added, pairwise(bounds), strict=True):
        version[path] = items[start:stop]
    return version


def _aligned(earlier: list[str], shifts: dict[int, int], size: int) -> list[str]:
    """Return the counterpart of each later item. Beyond the end of `earlier`, it is empty."""
    items: list[str] = []
    for start, stop in pairwise([*shifts, size]):
        if not 0 <= start <= stop <= size or start + shifts[start] < 0:
            raise ValueError("the jumps of a patch are out of order")
        items += earlier[start + shifts[start] : stop + shifts[start]]
        items += [""] * (stop - len(items))
    return items
