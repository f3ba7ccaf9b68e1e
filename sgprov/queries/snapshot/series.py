"""A series: one value of one owner in each of some runs. It is how queries see a column."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, compress

from bitarray import bitarray

from sgprov.compress.runset import (
    RunSet,
    count_shared,
    flags,
    from_bits,
    span,
    union,
)
from sgprov.compress.stretches import Stretches

RUN = -1  # the owner of a value that belongs to the run itself


class Series:
    """`texts` has an entry for each run of `runs`, in order. All were written in one `form`."""

    def __init__(self, member: int, form: str, runs: RunSet, texts: Sequence[str]) -> None:
        self.member = member
        self.form = form
        self.runs = runs
        self.texts = texts

    @classmethod
    def of(cls, member: int, form: str, by_run: Mapping[int, str]) -> Series:
        return cls(member, form, RunSet(by_run), [by_run[run] for run in sorted(by_run)])

    @classmethod
    def of_groups(cls, member: int, form: str, groups: Mapping[str, RunSet]) -> Series:
        """Build a series from disjoint run sets."""
        by_run: dict[int, str] = {}
        for text, runs in groups.items():
            by_run.update(dict.fromkeys(runs, text))
        return cls.of(member, form, by_run)

    def pairs(self) -> Iterator[tuple[int, str]]:
        return zip(self.runs, self.texts, strict=True)

    def only(self, runs: RunSet) -> Series:
        kept = self.runs & runs
        if kept == self.runs:
            return self
        if isinstance(self.texts, Stretches):
            shares = [
                (text, n)
                for text, own in self.texts.among(self.runs)
                if (n := count_shared(own, kept))
            ]
            *starts, length = accumulate((size for _, size in shares), initial=0)
            texts = Stretches(starts, [text for text, _ in shares], length)
            return Series(self.member, self.form, kept, texts)
        return Series(
            self.member, self.form, kept, list(compress(self.texts, flags(self.runs, runs)))
        )

    def mapped(self, convert: Callable[[str], str | None], form: str) -> Series:
        """Convert each text, leaving out those that give None."""
        converted = {text: convert(text) for text in self.distinct}
        pairs = ((run, converted[text]) for run, text in self.pairs())
        return Series.of(self.member, form, {run: text for run, text in pairs if text is not None})

    @cached_property
    def distinct(self) -> list[str]:
        texts = self.texts
        return list(dict.fromkeys(texts.values if isinstance(texts, Stretches) else texts))

    @cached_property
    def groups(self) -> dict[str, RunSet]:
        """The runs of each text."""
        if len(self.distinct) == 1:
            return {self.distinct[0]: self.runs}
        if isinstance(self.texts, Stretches):
            pieces = defaultdict(list)
            for text, runs in self.texts.among(self.runs):
                pieces[text].append(runs)
            return {text: union(own) for text, own in pieces.items()}
        if len(self.distinct) > min(255, len(self.texts) // 8):
            numbers = defaultdict(list)
            for run, text in self.pairs():
                numbers[text].append(run)
            return {text: RunSet(runs) for text, runs in numbers.items()}
        # A byte for each run; each text's bits then come from one pass in C.
        start, stop = span(self.runs)
        codes = {text: code for code, text in enumerate(self.distinct, 1)}
        spread = bytearray(stop - start)
        positions = map((-start).__add__, self.runs)
        deque(map(spread.__setitem__, positions, map(codes.__getitem__, self.texts)), 0)
        groups = {}
        for text, code in codes.items():
            bits = bitarray()
            bits.pack(spread.translate(bytes(code) + b"\1" + bytes(255 - code)))
            groups[text] = from_bits(start, bits)
        return groups

    def where(self, holds: Callable[[str], bool]) -> RunSet:
        """Return the runs whose text passes a test."""
        passing = list(filter(holds, self.distinct))
        if len(passing) == len(self.distinct):
            return self.runs
        if passing and len(self.distinct) <= 255:
            return union([self.groups[text] for text in passing])
        return RunSet(compress(self.runs, map(set(passing).__contains__, self.texts)))


def split_by(series: Iterable[Series], runs: RunSet) -> dict[str | None, RunSet]:
    """Split some runs by their text in the first series that has one. The rest are under None."""
    found: dict[str | None, RunSet] = {}
    for each in series:
        for text, where in each.groups.items() if each.runs & runs else ():
            if own := where & runs:
                found[text] = found[text] | own if text in found else own
        if not (runs := runs - each.runs):
            return found
    return found | {None: runs} if runs else found
