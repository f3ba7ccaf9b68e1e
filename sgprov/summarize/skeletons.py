"""A run's skeleton: all of it that the rules and the naming can tell from another run.

Runs of one workflow differ in texts that nothing derived depends on:

- attributes that no rule looks at;
- generated tokens, which are UUIDs and hashes, and count only as equal or not;
- plain words that are a value or a file's name, likewise;
- times, which count only by their order;
- the order of their statements.

The skeleton has numbered holes for those. What was derived from one run then serves for every run
with its skeleton. Whoever makes a rule look further must narrow this module, and extend
tests/summarize/test_skeletons.py, which holds it to the plain way.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, count, repeat
from operator import itemgetter, lt
from typing import NamedTuple, TypeAlias
from urllib.parse import unquote
from zlib import crc32

from sgprov.model.documents import Run, Scope
from sgprov.model.kinds import Outcome
from sgprov.model.run_graph import TIME_TAKERS, WORD_TAKERS, RunGraph, meaning_of
from sgprov.model.run_node import RunNode
from sgprov.model.statements import HINT, NOTE, Shape, Statement, Texts
from sgprov.model.values import as_instant
from sgprov.model.vocabulary import HAD_PLAN
from sgprov.summarize.facts import EMPTY_CONTENT
from sgprov.summarize.terms import Fact

MOST_STATEMENTS = 2000  # larger runs are too few in a block to repay the search for their like
_MOST_ROUNDS = 6
_SHORTEST_TOKEN = 32
_FIRST, _SECOND, _ZEROS = itemgetter(0), itemgetter(1), repeat(0)

# A token stands between these marks. After a clock's digits, naming may take it for more of them.
_INNER = "[^:/#,;=<>]"
_UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
_HASH = rf"(?=[a-f]*[0-9])(?!{'|'.join(sorted(EMPTY_CONTENT))})[0-9a-f]{{32,}}"
_TOKEN = re.compile(
    rf"(?<!{_INNER})(?<![T_ :.+-]\d\d:)(?<![T_ -]\d{{4}}:)({_UUID}|{_HASH})(?!{_INNER})"
)
_LIKE_A_TOKEN = re.compile(rf"{_UUID}|[0-9a-f]{{32,}}", re.IGNORECASE)
_WORD = re.compile(r"[\w.+-]+")


class _Slots(NamedTuple):
    """The texts of a shape's statements that count, by the way in which they do."""

    colour: int
    names: Callable[[Texts], Texts]  # identifiers, and whatever else counts as it is written
    times: tuple[int, ...]
    words: tuple[int, ...]
    copied: tuple[int, ...]
    has_holes: bool  # of the last three kinds


@lru_cache(maxsize=8192)
def _slots(shape: Shape) -> _Slots | None:
    """The hints of a reader have no skeleton: the rules look at them in too many ways."""
    if any(form == HINT for _, form in shape.slots):
        return None
    meaning, copied = meaning_of(shape), tuple[int, ...]()
    names = {*shape.refs, *meaning.roles, *chain(*meaning.parts)}
    names.update(shape.by_name.get("prov:type", ()))
    if shape.type.startswith(NOTE):
        copied = tuple(shape.by_name.get("command", ()))
        names = set(range(len(shape.slots))).difference(copied)
    names.update(i for _, take, i in meaning.facts if take not in TIME_TAKERS | WORD_TAKERS)
    times = tuple(i for _, take, i in meaning.facts if take in TIME_TAKERS)
    words = tuple(i for _, take, i in meaning.facts if take in WORD_TAKERS and i not in names)
    colour, has_holes = crc32(shape.signature.encode()), bool(times or words or copied)
    return _Slots(colour, _taker(sorted(names)), times, words, copied, has_holes)


def _taker(indexes: list[int]) -> Callable[[Texts], Texts]:
    if len(indexes) > 1:
        return itemgetter(*indexes)
    return itemgetter(slice(indexes[0], indexes[0] + 1) if indexes else slice(0))


class _Name(NamedTuple):
    """`blank` is a name with a mark for each token, which tells what kind of token it is."""

    blank: str
    colour: int
    tokens: Sequence[str]


@lru_cache(maxsize=2048)
def _name(text: str) -> _Name:
    tokens = _TOKEN.findall(text) if len(text) >= _SHORTEST_TOKEN and "\0" not in text else ()
    if len(tokens) == 1 and text.endswith(token := tokens[0]):
        text = text[: -len(token)] + _mark(token)
    elif tokens:
        text = _TOKEN.sub(lambda found: _mark(found[0]), text)
    return _Name(text, crc32(text.encode(errors="replace")), tokens)


def _mark(token: str) -> str:
    return "\0-\0" if token[8] == "-" else f"\0{len(token)}\0"


_Entry: TypeAlias = tuple[_Slots, Texts, Statement]  # a statement, after its slots and its names


class Skeleton(NamedTuple):
    """`run` has its statements in the skeleton's order. Then come the texts of the holes."""

    key: Hashable
    run: Run
    tokens: list[str]
    words: list[str]
    times: list[str]
    fixed: list[str]  # the names less their tokens, and the words that are not plain


def statement_lists(run: Run) -> list[list[Statement]]:
    scopes = (scope for document in run.documents for scope in document.scopes)
    return [run.notes, *(own for scope in scopes for own in (scope.statements, scope.derived))]


def skeleton_of(run: Run) -> Skeleton | None:
    lists = statement_lists(run)
    lengths = tuple(map(len, lists))
    if sum(lengths) > MOST_STATEMENTS:
        return None
    entries = [
        (slots, slots.names(each[1]), each) for each in chain(*lists) if (slots := _slots(each[0]))
    ]
    times = sorted({texts[i] for slots, _, (_, texts) in entries for i in slots.times})
    if len(entries) < sum(lengths) or not _sort_as_times(times):
        return None
    ranks = dict(zip(times, count()))
    scopes = [(n, scope) for n, each in enumerate(run.documents) for scope in each.scopes]
    prefixes = [t for _, s in scopes for pair in sorted(s.prefixes, key=_FIRST) for t in pair]
    cells = [*prefixes, *chain(*map(_SECOND, entries))]
    names = {text: _name(text) for text in dict.fromkeys(cells)}
    tokens: dict[str, int] = {}
    said: Iterable[object] = cells
    if varying := {text: name for text, name in names.items() if name.tokens}:
        colours = _colours(entries, names, varying, ranks)
        entries = [entries[index] for index in _in_order(colours, lengths)]
        run = _rearranged(run, [each for _, _, each in entries])
        cells = [*prefixes, *chain(*map(_SECOND, entries))]
        holes = {
            text: (name.blank, *[tokens.setdefault(each, len(tokens)) for each in name.tokens])
            for text in dict.fromkeys(cells)
            if (name := varying.get(text))
        }
        said = map(holes.get, cells, cells)
    words: dict[str, int] = {}
    rest: list[int | str] = []
    for slots, _, (_, texts) in entries:
        if slots.has_holes:
            for index in slots.times:
                rest.append(ranks[texts[index]])
            for index in slots.words:
                text = texts[index]
                rest.append(words.setdefault(text, len(words)) if _WORD.fullmatch(text) else text)
            for index in slots.copied:
                rest.append(words.setdefault(texts[index], len(words)))
    layout = [(number, scope.kind, len(scope.prefixes)) for number, scope in scopes]
    key = (lengths, *layout, *[shape for _, _, (shape, _) in entries], *said, *rest)
    fixed = [*map(_FIRST, names.values()), *[each for each in rest if isinstance(each, str)]]
    return Skeleton(key, run, list(tokens), list(words), times, fixed)


def _sort_as_times(texts: list[str]) -> bool:
    """The rules compare times both as texts and as instants, and take 0 for none."""
    instants = [0, *[as_instant(text) or 0 for text in texts]]
    return all(map(lt, instants, instants[1:]))


def _colours(
    entries: list[_Entry], names: dict[str, _Name], varying: Iterable[str], ranks: dict[str, int]
) -> list[int]:
    """Give each statement a number that depends on what surrounds it, and not on any token.

    A poor choice only keeps two like runs apart. It must be the same in every process.
    """
    colour_of = {text: name.colour for text, name in names.items()}.__getitem__
    sums = dict.fromkeys(varying, 0)  # of the statements that mention each such name
    colours, links = [], []
    for slots, cells, (_, texts) in entries:
        colour = hash((slots.colour, *map(colour_of, cells)))
        for index in slots.times:
            colour += ranks[texts[index]]
        colours.append(colour)
        ends = [*filter(sums.__contains__, cells)]
        if len(ends) == 1:
            sums[ends[0]] += colour
        for end in ends[1:]:
            links.append((colour, ends[0], end))
    kinds = 0
    for _ in range(_MOST_ROUNDS):
        before = sums.copy()
        for colour, one, other in links:
            mixed = hash((colour, before[one], before[other]))
            sums[one] += mixed
            sums[other] += mixed >> 1
        fewer, kinds = kinds, len(set(sums.values()))
        if kinds in (fewer, len(sums)):
            break
    sum_of = sums.get
    return [
        hash((colour, *map(sum_of, cells, _ZEROS)))
        for colour, (_, cells, _) in zip(colours, entries, strict=True)
    ]


def _in_order(colours: list[int], lengths: Iterable[int]) -> list[int]:
    order: list[int] = []
    for length in lengths:
        order += sorted(range(len(order), len(order) + length), key=colours.__getitem__)
    return order


def _rearranged(run: Run, statements: list[Statement]) -> Run:
    taken = 0

    def take(own: list[Statement]) -> list[Statement]:
        nonlocal taken
        taken += len(own)
        return statements[taken - len(own) : taken]

    notes = take(run.notes)
    documents = [
        replace(
            each,
            scopes=[
                Scope(s.kind, s.id, s.prefixes, take(s.statements), take(s.derived))
                for s in each.scopes
            ],
        )
        for each in run.documents
    ]
    return Run(run.name, documents, run.size, notes)


def depends_on_holes(graph: RunGraph, skeleton: Skeleton) -> bool:
    """Tell whether the rules may have looked into the holes of this run after all."""
    nodes = (*graph.nodes, *graph.stand_ins)
    if any(node.outcome is Outcome.FAILED for node in nodes):  # a retry is known by any attribute
        return True
    if not (skeleton.tokens or skeleton.words):
        return False
    if not EMPTY_CONTENT.issuperset(_LIKE_A_TOKEN.findall(_text_of(skeleton.fixed))):
        return True  # it may equal a token
    plans: dict[RunNode, set[str]] = {}
    for activity, plan in graph.related(HAD_PLAN):
        plans.setdefault(activity, set()).update(_LIKE_A_TOKEN.findall(plan.iri))
    words = set(skeleton.words)
    return any(len(own) > 1 for own in plans.values()) or any(
        _is_chosen_among(node, words) or node.is_item or _LIKE_A_TOKEN.search(node.key)
        for node in nodes
    )


def _text_of(fixed: list[str]) -> str:
    text = " ".join(fixed)
    return f"{text} {unquote(text)}" if "%" in text else text


def _is_chosen_among(node: RunNode, words: set[str]) -> bool:
    """Of several texts the least is taken, or they are sorted."""
    lists = (node.contents, node.files, node.values, node.paths, node.labels, node.cache_keys)
    types = node.texts_of("prov:type")
    several = [
        text for own in (*lists, types) if len(own) > 1 and len(set(own)) > 1 for text in own
    ]
    return any(text in words or _LIKE_A_TOKEN.search(text) for text in several)


class Filling:
    """Turns the rows that were derived from one run into those of another with its skeleton."""

    def __init__(self, first: Skeleton, rows: Sequence[Statement]) -> None:
        self._reserved = frozenset(_WORD.findall(_text_of(first.fixed)))
        self._spelled = self._spelled_elsewhere(first)
        tokens = {token: f"{{{number}}}" for number, token in enumerate(first.tokens)}
        words = dict(zip(first.words, count()))
        times = dict(zip(first.times, count(len(words))))
        holes = {Fact.FILE: words, Fact.COMMAND: words, Fact.START: times, Fact.END: times}
        others: dict[str, int] = {}
        self._rows: list[list[int]] = []
        for shape, texts in rows:
            self._rows.append(row := [])
            for (name, _), text in zip(shape.slots, texts, strict=True):
                if (index := holes.get(name, {}).get(text)) is None:  # type: ignore[call-overload]
                    index = others.setdefault(text, len(words) + len(times) + len(others))
                row.append(index)
        self._others = list(others)
        self._forms: list[tuple[int, str]] = []  # of the texts that have tokens
        for text, index in others.items() if tokens else ():
            escaped = text.replace("{", "{{").replace("}", "}}")
            form = _LIKE_A_TOKEN.sub(lambda found: tokens.get(found[0], found[0]), escaped)
            if form != escaped:
                self._forms.append((index, form))

    def _spelled_elsewhere(self, skeleton: Skeleton) -> list[tuple[int, str]]:
        """A file's name may also be part of a path or an identifier, and then it is no hole."""
        return [
            (number, word)
            for number, word in enumerate(skeleton.words)
            if word in self._reserved
            or (len(word) >= _SHORTEST_TOKEN and _LIKE_A_TOKEN.fullmatch(word))
        ]

    def rows_of(self, skeleton: Skeleton) -> list[Texts] | None:
        if self._spelled_elsewhere(skeleton) != self._spelled:
            return None
        texts = [*skeleton.words, *skeleton.times, *self._others]
        for index, form in self._forms:
            texts[index] = form.format(*skeleton.tokens)
        text_at = texts.__getitem__
        return [tuple(map(text_at, row)) for row in self._rows]
