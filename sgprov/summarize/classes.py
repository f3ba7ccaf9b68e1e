"""Merge the like nodes of one run, as supernodes merge those of many.

For a walk upstream, two nodes of a run are in one class if they have the same supernode and marks,
and the same kinds of link from the same classes. A walk that starts and stops at whole classes then
reaches whole classes, at the same distances, with cycles or without. So a run of 100,000 like tasks
can be walked as a handful of classes, and the answer is exact. Downstream is the mirror image.

Internal links count in both directions, because a walk's ends are chosen along them.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

import numpy
from numpy.typing import NDArray

from sgprov.model.kinds import RECORDED_MODES, EdgeMode
from sgprov.summarize.block import Block, Outline
from sgprov.summarize.terms import LinkKey, MarkKey, member_of, supernode_of

_MOST_ROUNDS = 100  # each tells apart one more node of a chain, and a long chain has no like nodes

_Array: TypeAlias = NDArray[Any]


class _Arcs(NamedTuple):
    """Links between the numbers of nodes. Each says something of the node at its `end`."""

    start: _Array
    label: _Array
    end: _Array


def outlines_of(block: Block) -> tuple[Outline, Outline] | None:
    """Return the outlines for walks upstream and downstream, unless the classes do not settle."""
    nodes = _Nodes(block)
    sources, labels, targets = nodes.arcs
    inner = numpy.array([mode == EdgeMode.INTERNAL for _, mode in nodes.kinds])[labels]
    outlines = []
    for start, end in ((sources, targets), (targets, sources)):
        both = (start, end[inner]), (labels, labels[inner] + len(nodes.kinds)), (end, start[inner])
        colours = _stable(nodes.colours, _Arcs(*map(numpy.concatenate, both)))
        if colours is None:
            return None
        outlines.append(nodes.outline(_numbered(nodes.runs * len(colours) + colours)))
    return outlines[0], outlines[1]


class _Nodes:
    """The nodes of all the runs of a block, numbered, as arrays."""

    def __init__(self, block: Block) -> None:
        self._index = {member: index for index, member in enumerate(block.members)}
        members, self.runs = _spread(block.members.values())
        codes = self.runs * len(self._index) + members
        self._order = numpy.argsort(codes)
        self._codes = codes[self._order]
        self.supernodes = numpy.fromiter(map(supernode_of, block.members), int)[members]

        self.kinds = sorted(set(map(itemgetter(1, 3), block.links)))  # a relation and a mode
        label = {kind: number for number, kind in enumerate(self.kinds)}
        links, runs = _spread(block.links.values())
        labels = numpy.fromiter(map(label.__getitem__, map(itemgetter(1, 3), block.links)), int)
        sources, targets = (self._at(block.links, slot, links, runs) for slot in (0, 2))
        self.arcs = _Arcs(sources, labels[links].astype(numpy.int32), targets)
        is_recorded = numpy.array([mode in RECORDED_MODES for _, mode in self.kinds])
        counts = numpy.bincount(runs[is_recorded[self.arcs.label]], minlength=max(block.runs) + 1)
        self.edge_counts: list[int] = counts[sorted(block.runs)].tolist()

        marks, (own, runs) = list(block.marks), _spread(block.marks.values())
        self.words: dict[int, list[str]] = defaultdict(list)
        for node, mark in zip(self._at(marks, 0, own, runs).tolist(), own.tolist(), strict=True):
            self.words[node].append(marks[mark].word)
        self.colours, palette = self.supernodes.copy(), dict[object, int]()
        for node, words in self.words.items():
            key = (self.supernodes[node], *sorted(words))
            self.colours[node] = len(block.supernodes) + palette.setdefault(key, len(palette))

    def _at(self, keys: Collection[Any], slot: int, chosen: _Array, runs: _Array) -> _Array:
        """Return the node that a slot of each chosen key names in its run."""
        members = numpy.fromiter(map(self._index.__getitem__, map(itemgetter(slot), keys)), int)
        places = numpy.searchsorted(self._codes, runs * len(self._index) + members[chosen])
        found: _Array = self._order[places]
        return found

    def outline(self, classes: _Array) -> Outline:
        """Number the classes of each supernode from 0 in each run, so that like runs merge."""
        outline = Outline({}, {}, {}, {}, self.edge_counts)
        _, firsts, sizes = numpy.unique(classes, return_index=True, return_counts=True)
        ordinals: Counter[tuple[int, int]] = Counter()
        places = []  # of each class: its run, and its member in the outline
        for node, size in zip(firsts.tolist(), sizes.tolist(), strict=True):
            run, supernode = key = int(self.runs[node]), int(self.supernodes[node])
            member = member_of(supernode, ordinals[key])
            ordinals[key] += 1
            places.append((run, member))
            outline.members.setdefault(member, []).append(run)
            if size > 1:
                outline.sizes.setdefault((member, size), []).append(run)
            for word in self.words.get(node, ()):
                outline.marks.setdefault(MarkKey(member, word), []).append(run)
        sources, labels, targets = self.arcs
        shape = (len(places), len(self.kinds), len(places))
        codes = numpy.ravel_multi_index((classes[sources], labels, classes[targets]), shape)
        distinct = (each.tolist() for each in numpy.unravel_index(_distinct(codes), shape))
        for source, label, target in zip(*distinct, strict=True):
            (run, member), (relation, mode) = places[source], self.kinds[label]
            link = LinkKey(member, relation, places[target][1], mode)
            outline.links.setdefault(link, []).append(run)
        return outline


def _spread(sets: Collection[list[int]]) -> tuple[_Array, _Array]:
    """Return, for each element in each of its runs, the element's index and the run."""
    lengths = numpy.fromiter(map(len, sets), int)
    runs = numpy.fromiter(chain.from_iterable(sets), int)
    return numpy.repeat(numpy.arange(len(sets)), lengths), runs


def _stable(colours: _Array, arcs: _Arcs) -> _Array | None:
    """Split colours until all nodes of one have the same arcs from the same colours.

    A set of arcs is told by a sum of hashes. Whether the result is stable is then checked exactly,
    so a collision costs the outline and never an answer.
    """
    labels = int(arcs.label.max()) + 1
    width, colours = labels * len(colours), _numbered(colours)
    for _ in range(_MOST_ROUNDS):
        nodes, seen = numpy.divmod(
            _distinct(arcs.end * width + colours[arcs.start] * labels + arcs.label), width
        )
        sums = numpy.zeros(len(colours), numpy.uint64)
        numpy.add.at(sums, nodes, _hashed(seen))
        finer = _numbered(colours * len(colours) + _numbered(sums))
        if finer.max() == colours.max():
            owners = _distinct(colours[nodes] * width + seen) // width
            return colours if numpy.bincount(colours)[owners].sum() == len(nodes) else None
        colours = finer
    return None


def _numbered(values: _Array) -> _Array:
    return numpy.unique(values, return_inverse=True)[1]


def _distinct(values: _Array) -> _Array:
    values = numpy.sort(values)
    return values.compress(numpy.append(True, values[1:] != values[:-1]))


def _hashed(values: _Array) -> _Array:
    mixed = values.astype(numpy.uint64) + numpy.uint64(1)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed *= numpy.uint64(factor)
        mixed ^= mixed >> numpy.uint64(31)
    return mixed
