"""The CONDITION selector: parse it, and find the runs in which it holds."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import NamedTuple

from sgprov.compress.runset import NO_RUNS, RunSet, union
from sgprov.errors import QueryError, UnknownNameError
from sgprov.queries.selectors import predicates, wide
from sgprov.queries.selectors.fields import select_field
from sgprov.queries.selectors.nodes import as_held, select_nodes, select_traced
from sgprov.queries.snapshot.graph import UP, MembersNeededError
from sgprov.queries.snapshot.instances import Instances
from sgprov.queries.snapshot.snapshot import Snapshot

_STRING = r""""(?:[^"\\]|\\.)*"|'[^']*'"""
_OPERATOR = re.compile(r"\s*(<=|>=|!=|==|<>|[=<>~])")
_WORD = re.compile(rf"""\s*((?:{_STRING}|[^\s()<>=!~"']|(?<=\S)~\d+(?=[\s)@<>=!]|$))+|[()])""")
_VALUE = re.compile(rf"""\s*({_STRING}|[^\s()"'<>=][^\s()]*)""")
_KEYWORDS = frozenset({"and", "or", "not", "depends", "after", "(", ")"})
_DEEPEST = 100


class _Token(NamedTuple):
    raw: str
    start: int

    @property
    def text(self) -> str:
        def unquote(found: re.Match[str]) -> str:
            inner = found[0][1:-1]
            return re.sub(r'\\(["\\])', r"\1", inner) if found[0][0] == '"' else inner

        return re.sub(_STRING, unquote, self.raw)


def evaluate(snapshot: Snapshot, text: str, lenient: bool = False) -> RunSet:
    """With `lenient`, a node or attribute that no run has is absent, not a mistake."""
    return _Parser(snapshot, text, lenient).whole()


class _Parser:
    def __init__(self, snapshot: Snapshot, text: str, lenient: bool) -> None:
        self.snapshot = snapshot
        self.text = text
        self.lenient = lenient
        self.position = 0
        self.depth = 0

    def whole(self) -> RunSet:
        runs = self._either()
        if self.text[self.position :].strip():
            raise self._expected("'and', 'or' or the end; put a name with spaces in quotes")
        return runs

    def _either(self) -> RunSet:
        runs = self._both()
        while self._take("or"):
            runs |= self._both()
        return runs

    def _both(self) -> RunSet:
        runs = self._factor()
        while self._take("and"):
            runs &= self._factor()
        return runs

    def _factor(self) -> RunSet:
        self.depth += 1
        if self.depth > _DEEPEST:
            raise self._expected(f"at most {_DEEPEST} levels of nesting")
        if self._take("not"):
            runs = self.snapshot.runs - self._factor()
        elif self._take("("):
            runs = self._either()
            self._require(")")
        else:
            runs = self._test()
        self.depth -= 1
        return runs

    def _test(self) -> RunSet:
        first = self._name()
        following = _WORD.match(self.text, self.position)
        every = first.raw.lower() == "every" and following and following[1].lower() not in _KEYWORDS
        if every:
            first = self._name()
        if self._require("depends") if every else self._take("depends"):
            self._require("on")
            return self._depends(first, self._name(), bool(every))
        if self._take("after"):
            ends = self._nodes(first), self._nodes(self._name())
            with self._blame(first):
                return predicates.after(self.snapshot, *ends)
        operator = _OPERATOR.match(self.text, self.position)
        if operator is None:
            return self._occurs(first)
        self.position = operator.end()
        value = self._next(_VALUE, "a value")
        with self._blame(first):
            values, is_quoted = self._values(first.text), value.raw != value.text
            with self._blame(value):
                return predicates.compare(first.text, values, operator[1], value.text, is_quoted)
        return NO_RUNS

    def _values(self, field: str) -> Sequence[predicates.Values]:
        with suppress(MembersNeededError, QueryError):  # the plain way says what is wrong
            return wide.pooled(self.snapshot, field)
        return select_field(self.snapshot, field).series

    def _depends(self, effect: _Token, cause: _Token, every: bool) -> RunSet:
        def effects_in(snapshot: Snapshot) -> Instances:
            return as_held(snapshot, effect.text, self._traced(effect, snapshot))

        snapshot, causes_in = self.snapshot, partial(self._traced, cause)
        with suppress(MembersNeededError):
            holds_for = partial(predicates.dependent, snapshot.runs, every)
            return wide.depends(snapshot, effects_in, causes_in, holds_for)
        return predicates.depends(snapshot, effects_in(snapshot), causes_in(snapshot), every)

    def _occurs(self, token: _Token) -> RunSet:
        with suppress(MembersNeededError, QueryError):
            return union(
                select_nodes(self.snapshot.on_classes(UP), token.text, exactly=True).values()
            )
        with self._blame(token):
            try:
                return union(select_nodes(self.snapshot, token.text, exactly=True).values())
            except UnknownNameError:
                if "@" not in token.text:
                    raise
            return union(series.runs for series in select_field(self.snapshot, token.text).series)
        return NO_RUNS

    def _nodes(self, token: _Token) -> Instances:
        with self._blame(token):
            return select_nodes(self.snapshot, token.text, exactly=True)
        return {}

    def _traced(self, token: _Token, snapshot: Snapshot) -> Instances:
        with self._blame(token):
            return select_traced(snapshot, token.text, exactly=True)
        return {}

    @contextmanager
    def _blame(self, token: _Token) -> Iterator[None]:
        try:
            yield
        except _PlacedError:
            raise
        except QueryError as error:
            if not (self.lenient and isinstance(error, UnknownNameError)):
                raise self._error(str(error), token.start, len(token.raw)) from None

    def _take(self, keyword: str) -> bool:
        found = _WORD.match(self.text, self.position)
        if found is None or found[1].lower() != keyword:
            return False
        self.position = found.end()
        return True

    def _require(self, keyword: str) -> bool:
        if not self._take(keyword):
            raise self._expected(repr(keyword))
        return True

    def _name(self) -> _Token:
        found = _WORD.match(self.text, self.position)
        if found and found[1].lower() in _KEYWORDS:
            raise self._expected("a node or a field")
        return self._next(_WORD, "a node or a field")

    def _next(self, pattern: re.Pattern[str], what: str) -> _Token:
        found = pattern.match(self.text, self.position)
        if found is None:
            raise self._expected(what)
        self.position = found.end()
        return _Token(found[1], found.start(1))

    def _expected(self, what: str) -> QueryError:
        rest = self.text[self.position :].lstrip()
        if rest[:1] in ("'", '"') and not re.match(_STRING, rest):
            what = "this quote to be closed"
        return self._error(f"expected {what}", len(self.text) - len(rest), 1)

    def _error(self, cause: str, start: int, length: int) -> QueryError:
        shown = re.sub(r"\s", " ", self.text)
        return _PlacedError(
            f"condition, column {start + 1}: {cause}\n  {shown}\n  {' ' * start}{'^' * length}"
        )


class _PlacedError(QueryError):
    """A mistake whose message already shows its place."""
