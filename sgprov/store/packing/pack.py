"""Turn a block into its parts of bytes. docs/file-format.md describes them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

from sgprov.compress.column_writer import ColumnWriter
from sgprov.compress.integers import write_integers
from sgprov.compress.runset_pool import PoolWriter
from sgprov.compress.streams import Streams
from sgprov.model.statements import TEXT, Shape, Texts
from sgprov.store.packing.allowance import ELEMENT_CELLS, ROW_CELLS, padded
from sgprov.store.packing.packed import ABOUT, COLUMNS, OUTLINES, PARTS, TEXTS, Packed
from sgprov.summarize.block import Block, Group, Outline
from sgprov.summarize.members import ordinal_of, supernode_of
from sgprov.summarize.terms import RUN_ROW, RunInfo


class _Lane(NamedTuple):
    """At most one row for each run, all about the same members."""

    ordinals: tuple[int, ...]
    place: int
    runs: list[int]
    rows: list[Texts]


_Tables = dict[tuple[Shape, int, tuple[int, ...]], list[_Lane]]  # by shape, layer and supernodes
_SHEET_OF = {RUN_ROW: ABOUT, TEXT: TEXTS}
LEAST_OUTLINED = 3000  # members and links; a smaller graph is read faster than numpy is imported
LEAST_GAIN = 2


def pack(block: Block) -> Packed:
    """Encode a block that holds at least one run."""
    return _Packer(block).pack()


def pack_runs(runs: Mapping[int, RunInfo]) -> bytes:
    """Encode the part that lists the runs. No other part depends on their names."""
    numbers = sorted(runs)
    names, digests, sizes, notes = zip(*map(runs.__getitem__, numbers), strict=True)
    writer = ColumnWriter()
    header = {
        "positions": write_integers([n - numbers[0] for n in numbers], writer.streams),
        "names": writer.add(names),
        "digests": writer.streams.add(b"".join(digests)),
        "sizes": write_integers(sizes, writer.streams),
    }
    if any(notes):
        header["notes"] = writer.add(notes)
    return writer.pack(header)


def _outlines(block: Block) -> tuple[Outline, ...]:
    """Return none where classes would save little."""
    elements = len(block.members) + len(block.links)
    if elements < LEAST_OUTLINED or LEAST_GAIN * len(block.supernodes) > len(block.members):
        return ()
    from sgprov.summarize.classes import outlines_of

    outlines = (outlines_of(block) if block.links else None) or ()
    is_small = all(LEAST_GAIN * (len(o.members) + len(o.links)) <= elements for o in outlines)
    return outlines if is_small else ()


class _Packer:
    def __init__(self, block: Block) -> None:
        self.block = block
        self.first = min(block.runs)
        self.width = max(block.runs) + 1 - self.first
        self.pool = PoolWriter(self.first, self.width)
        # Supernodes get their names in this order, so it must not depend on where blocks end.
        arrival: dict[int, int] = {}
        for member, runs in block.members.items():
            if not ordinal_of(member):
                arrival[supernode_of(member)] = min(runs)
        self.order = sorted(arrival, key=lambda old: (arrival[old], block.supernodes[old].identity))
        self.local = {old: new for new, old in enumerate(self.order)}

    def pack(self) -> Packed:
        parts = {
            "runs": pack_runs(self.block.runs),
            "graph": self._graph(self.block),
        }
        parts |= zip(OUTLINES, map(self._graph, _outlines(self.block)), strict=False)
        sheets: dict[str, _Tables] = {COLUMNS: {}}
        for key, lanes in self._tables().items():
            sheets.setdefault(_SHEET_OF.get(key[0].type, COLUMNS), {})[key] = lanes
        parts |= {name: self._columns(tables) for name, tables in sheets.items()}
        parts["sets"] = self.pool.pack([name for name in parts if name not in PARTS] or None)
        supernodes = [self.block.supernodes[old] for old in self.order]
        return Packed(
            self.first, self.width, len(self.block.runs), self.block.rows, supernodes, parts
        )

    def _graph(self, block: Block | Outline) -> bytes:
        add = self.pool.add
        members = sorted(block.members, key=lambda m: (self.local[supernode_of(m)], m))
        index = {member: number for number, member in enumerate(members)}
        words = sorted({link.relation for link in block.links} | {m.word for m in block.marks})
        word = {text: number for number, text in enumerate(words)}
        rows: dict[str, list[tuple[int, ...]]] = {
            "members": [
                (self.local[supernode_of(m)], ordinal_of(m), add(block.members[m])) for m in members
            ],
            "links": sorted(
                (word[relation], mode, index[source], index[target], add(runs))
                for (source, relation, target, mode), runs in block.links.items()
            ),
            "marks": sorted(
                (word[mark], index[member], add(runs))
                for (member, mark), runs in block.marks.items()
            ),
        }
        streams = Streams()
        header: dict[str, Any] = {"words": words}
        if isinstance(block, Outline):
            sizes = block.sizes.items()
            rows["sizes"] = sorted((index[m], size, add(runs)) for (m, size), runs in sizes)
            header["edges"] = write_integers(block.edge_counts, streams)
        header |= {name: _arrays(each, streams) for name, each in rows.items()}
        return padded(streams.pack(header), ELEMENT_CELLS * sum(map(len, rows.values())))

    def _columns(self, sheet: _Tables) -> bytes:
        writer = ColumnWriter()
        shapes: dict[Shape, int] = {}
        tables, lane_rows, cells = [], [], 0
        ordinals: list[int] = []
        for (shape, layer, supernodes), lanes in sheet.items():
            lanes.sort(key=attrgetter("ordinals", "place"))
            rows = lanes[0].rows if len(lanes) == 1 else [r for lane in lanes for r in lane.rows]
            implicit = [slot for slot, s in zip(shape.refs, supernodes, strict=True) if s >= 0]
            columns = []
            if len(implicit) < len(shape.slots):
                by_slot = enumerate(zip(*rows, strict=True))
                columns = [writer.add(texts) for slot, texts in by_slot if slot not in implicit]
            number = shapes.setdefault(shape, len(shapes))
            tables.append([number, layer, supernodes, len(lanes), len(rows), columns])
            lane_rows += [(lane.place, self.pool.add(lane.runs)) for lane in lanes]
            ordinals += chain(*zip(*(lane.ordinals for lane in lanes), strict=True))
            cells += ELEMENT_CELLS * len(lanes) + len(rows) * (ROW_CELLS + len(shape.slots))
        header = {
            "shapes": [[shape.type, *chain(*shape.slots)] for shape in shapes],
            "tables": tables,
            "lanes": _arrays(lane_rows, writer.streams),
            "ordinals": write_integers(ordinals, writer.streams),
        }
        return padded(writer.pack(header), cells)

    def _tables(self) -> _Tables:
        tables: _Tables = defaultdict(list)
        local = self.local
        for (shape, layer, place, members), group in self.block.groups.items():
            supernodes = [
                local[supernode_of(m)] if m >= 0 else ~local[supernode_of(~m)] for m in members
            ]
            ordinals = tuple([ordinal_of(m if m >= 0 else ~m) for m in members])
            lanes = tables[shape, layer, tuple(supernodes)]
            for runs, rows in _one_row_per_run(group):
                lanes.append(_Lane(ordinals, place, runs, rows))
        return tables


def _one_row_per_run(group: Group) -> Iterator[Group]:
    """Split a group into each run's first row, each run's second row, and so on, in run order."""
    runs, rows = group
    if len(runs) == 1 or (runs == sorted(runs) and len(set(runs)) == len(runs)):
        yield group
        return
    lanes: list[Group] = []
    previous, depth = -1, 0
    for index in sorted(range(len(runs)), key=runs.__getitem__):
        depth = depth + 1 if runs[index] == previous else 0
        previous = runs[index]
        if depth == len(lanes):
            lanes.append(Group([], []))
        lanes[depth].runs.append(previous)
        lanes[depth].rows.append(rows[index])
    yield from lanes


def _arrays(rows: Sequence[tuple[int, ...]], streams: Streams) -> list[Any]:
    """Write rows of integers as their count, then column by column."""
    return [len(rows), *(write_integers(column, streams) for column in zip(*rows, strict=True))]
