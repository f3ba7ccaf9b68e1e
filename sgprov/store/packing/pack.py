"""Turn a block into its parts of bytes. docs/file-format.md describes them."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from itertools import chain, groupby
from operator import invert, itemgetter
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

from sgprov.compress.column_writer import ColumnWriter
from sgprov.compress.integers import write_grid, write_integers
from sgprov.compress.runset_pool import PoolWriter
from sgprov.compress.streams import Streams
from sgprov.model.statements import TEXT, Shape, Texts
from sgprov.store.packing.allowance import ELEMENT_CELLS, ROW_CELLS, padded
from sgprov.store.packing.packed import ABOUT, COLUMNS, OUTLINES, PARTS, TEXTS, Packed
from sgprov.summarize.block import Block, Outline, StatementGroup
from sgprov.summarize.terms import RUN_ROW, LinkKey, MarkKey, RunInfo, ordinal_of, supernode_of


class _Table(NamedTuple):
    """The statements of one shape about the same supernodes, lane after lane.

    A lane has at most one row for each run, all in one place and about the same members. The other
    lists have an entry for each lane.
    """

    shape: Shape
    layer: int
    supernodes: tuple[int, ...]
    rows: list[Texts]
    members: list[tuple[int, ...]]
    places: list[int]
    sets: list[int]


# Statements by shape and layer, and then by place.
Groups: TypeAlias = dict[tuple[Shape, int], dict[int, StatementGroup]]
_Runs_co = TypeVar("_Runs_co", covariant=True)
_SHEET_OF = {RUN_ROW: ABOUT, TEXT: TEXTS}
LEAST_OUTLINED = 3000  # members and links; a smaller graph is read faster than numpy is imported
LEAST_GAIN = 2


def pack(block: Block) -> Packed:
    """Encode a block that holds at least one run. This uses up its statements."""
    return _described(block, _parts_of(block))


def pack_late(block: Block) -> Packed:
    """Likewise, but encode nothing until it is read. A run that enters a history never is."""
    return _described(block, LateParts(block, pack_runs(block.runs, min(block.runs))))


def _described(block: Block, parts: Mapping[str, bytes]) -> Packed:
    first, supernodes = min(block.runs), [block.supernodes[old] for old in _arrivals(block)]
    return Packed(
        first, max(block.runs) + 1 - first, len(block.runs), block.rows, supernodes, parts
    )


class LateParts(Mapping[str, bytes]):
    """The parts of a block that is meant for a history. It stays in memory until it is settled."""

    def __init__(self, block: Block, runs: bytes) -> None:
        self.block: Block | None = block
        self.runs = runs

    @cached_property
    def _parts(self) -> dict[str, bytes]:
        assert self.block is not None
        used_up = copy(self.block)
        used_up.groups = dict(self.block.groups)
        return _parts_of(used_up)

    def __getitem__(self, name: str) -> bytes:
        return self.runs if name == "runs" else self._parts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)


def settle(packed: Packed) -> None:
    """Leave only the bytes of a block that must wait, which take a hundredth of the memory."""
    if isinstance(packed.parts, LateParts) and len(packed.parts):
        packed.parts.block = None


def renamed(packed: Packed, runs: Mapping[int, RunInfo]) -> Packed:
    part = pack_runs(runs, packed.first)
    if isinstance(packed.parts, LateParts):
        late = copy(packed.parts)
        late.runs = part
        return packed._replace(parts=late)
    return packed._replace(parts={**packed.parts, "runs": part})


def pack_runs(runs: Mapping[int, RunInfo], first: int) -> bytes:
    """Encode the part that lists the runs. No other part depends on their names."""
    numbers = sorted(runs)
    names, digests, sizes, notes = zip(*map(runs.__getitem__, numbers), strict=True)
    writer = ColumnWriter()
    header = {
        "positions": write_integers([n - first for n in numbers], writer.streams),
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


def _arrivals(block: Block) -> list[int]:
    """Supernodes get their names in this order, so it must not depend on where blocks end."""
    arrival: dict[int, int] = {}
    for member, runs in block.members.items():
        supernode, run = supernode_of(member), min(runs)
        arrival[supernode] = min(arrival.get(supernode, run), run)
    return sorted(arrival, key=lambda old: (arrival[old], block.supernodes[old].identity))


def _parts_of(block: Block) -> dict[str, bytes]:
    packer = Packer(min(block.runs), max(block.runs) + 1 - min(block.runs), _arrivals(block))
    sheets: dict[str, Groups] = {COLUMNS: {}}
    for (shape, layer, place), group in block.groups.items():
        sheet = sheets.setdefault(_SHEET_OF.get(shape.type, COLUMNS), {})
        sheet.setdefault((shape, layer), {})[place] = group
    block.groups.clear()  # each sheet then frees its rows: a wide run needs the room
    parts = {"runs": pack_runs(block.runs, min(block.runs))}
    parts |= {name: packer.sheet(sheets.pop(name)) for name in list(sheets)}
    parts["graph"] = packer.graph(block, packer.pool.add)
    for name, outline in zip(OUTLINES, _outlines(block), strict=False):
        parts[name] = packer.graph(outline, packer.pool.add)
    return packer.with_sets(parts)


class Graph(Protocol[_Runs_co]):
    """The runs of each element, in any form."""

    @property
    def members(self) -> Mapping[int, _Runs_co]: ...

    @property
    def links(self) -> Mapping[LinkKey, _Runs_co]: ...

    @property
    def marks(self) -> Mapping[MarkKey, _Runs_co]: ...


class Packer:
    """Encodes the parts that share a pool of sets. `order` lists the block's supernodes."""

    def __init__(self, first: int, width: int, order: Sequence[int]) -> None:
        self.pool = PoolWriter(first, width)
        self.local = {old: new for new, old in enumerate(order)}
        self.local |= {~old: ~new for old, new in self.local.items()}  # as a negated member gives

    def with_sets(self, parts: dict[str, bytes]) -> dict[str, bytes]:
        return parts | {"sets": self.pool.pack([n for n in parts if n not in PARTS] or None)}

    def graph(self, block: Graph[_Runs_co], add: Callable[[_Runs_co], int]) -> bytes:
        """`add` gives the number of a set in the pool."""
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
            rows["sizes"] = sorted(
                (index[m], size, self.pool.add(runs)) for (m, size), runs in sizes
            )
            header["edges"] = write_integers(block.edge_counts, streams)
        header |= {name: write_grid(each, streams) for name, each in rows.items()}
        return padded(streams.pack(header), ELEMENT_CELLS * sum(map(len, rows.values())))

    def sheet(self, sheet: Groups) -> bytes:
        writer = ColumnWriter()
        shapes: dict[Shape, int] = {}
        tables, cells = [], 0
        ordinals = array("q")
        places: list[int] = []
        sets: list[int] = []
        for table in (each for key in list(sheet) for each in self._tables(*key, sheet.pop(key))):
            shape, layer, supernodes, rows, *_ = table
            implicit = [slot for slot, s in zip(shape.refs, supernodes, strict=True) if s >= 0]
            columns = []
            if len(implicit) < len(shape.slots):
                stored = (slot for slot in range(len(shape.slots)) if slot not in implicit)
                columns = [writer.add(tuple(map(itemgetter(slot), rows))) for slot in stored]
            number = shapes.setdefault(shape, len(shapes))
            tables.append([number, layer, supernodes, len(table.sets), len(rows), columns])
            places += table.places
            sets += table.sets
            for slot, supernode in enumerate(supernodes):
                members = map(itemgetter(slot), table.members)
                ordinals.extend(
                    map(ordinal_of, members if supernode >= 0 else map(invert, members))
                )
            cells += ELEMENT_CELLS * len(table.sets) + len(rows) * (ROW_CELLS + len(shape.slots))
        lanes = (write_integers(each, writer.streams) for each in (places, sets) if sets)
        header = {
            "shapes": list(map(listed_shape, shapes)),
            "tables": tables,
            "lanes": [len(sets), *lanes],
            "ordinals": write_integers(ordinals, writer.streams),
        }
        return padded(writer.pack(header), cells)

    def _tables(
        self, shape: Shape, layer: int, groups: dict[int, StatementGroup]
    ) -> Iterable[_Table]:
        local = self.local
        tables: dict[tuple[int, ...], _Table] = {}
        for place in sorted(groups):
            runs, mentioned, rows = groups[place]
            order = sorted(range(len(runs)), key=runs.__getitem__)
            order.sort(key=mentioned.__getitem__)
            for members, indexes in groupby(order, mentioned.__getitem__):
                supernodes = tuple([local[supernode_of(member)] for member in members])
                if (table := tables.get(supernodes)) is None:
                    table = tables[supernodes] = _Table(shape, layer, supernodes, [], [], [], [])
                for lane in _one_row_per_run(list(indexes), runs):
                    table.rows.extend(map(rows.__getitem__, lane))
                    table.members.append(members)
                    table.places.append(place)
                    table.sets.append(self.pool.add(list(map(runs.__getitem__, lane))))
        return tables.values()


def listed_shape(shape: Shape) -> list[str]:
    return [shape.type, *chain(*shape.slots)]


def _one_row_per_run(indexes: list[int], runs: list[int]) -> list[list[int]]:
    """Split rows, which are in run order, into each run's first, each run's second, and so on."""
    if len(indexes) == 1 or len(set(map(runs.__getitem__, indexes))) == len(indexes):
        return [indexes]
    lanes: list[list[int]] = []
    for _, own in groupby(indexes, runs.__getitem__):
        for depth, index in enumerate(own):
            if depth == len(lanes):
                lanes.append([])
            lanes[depth].append(index)
    return lanes
