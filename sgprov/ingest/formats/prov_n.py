"""Read PROV-N.

A statement that the writer would spell differently keeps its own spelling beside its meaning.
"""

from __future__ import annotations

import re
from functools import cached_property

from sgprov.errors import InputError
from sgprov.ingest.limits import Limits, line_of
from sgprov.model.documents import BUNDLE, Document, Scope
from sgprov.model.statements import (
    META,
    NUMBER,
    QNAME,
    RAW,
    RAW_PROVN,
    Part,
    Statement,
    argument_form,
    id_part,
    statement,
)
from sgprov.model.values import as_number
from sgprov.model.vocabulary import ALL_TYPES, KINDS, RECORD_TYPES, SUBTYPES

FORMAT = "provn"
SPELLING = "@spelling"

_TOKEN = re.compile(
    r"""(?:\s+|//[^\r\n]*|/\*.*?\*/)*+
    ( "{3}(?:[^"\\]|\\.|"(?!""))*+"{3} | "(?:[^"\\]|\\.)*+" | '(?:[^'\\\n]|\\.)*+' | <[^<>\s]*+>
    | %% | [][(){},;=] | (?!/\*)(?:[^][\s(){},;=%"'<\\]|\\.|%(?!%))++ | \S | \Z )""",
    re.VERBOSE | re.DOTALL,
)
_PUNCTUATION = frozenset(["%%", *"[](){},;="])
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_ESCAPES = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"}
_ESCAPE = re.compile(
    r"\\(?:((?:u[0-9a-fA-F]{4}\\(?=u))*u[0-9a-fA-F]{4})|U(00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4})|(.))",
    re.DOTALL,
)
_STRING_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"})
_SPECIAL_IN_NAME = re.compile(r"""[][\s(){},;="'<\\:]|^[-.]|\.\Z""")
_LANGUAGE = re.compile(r"@[A-Za-z0-9-]+")


def quote(text: str) -> str:
    """Write a string literal."""
    return f'"{text.translate(_STRING_ESCAPES)}"'


def spell(name: str) -> str:
    """Write a qualified name."""
    prefix, colon, local = name.partition(":") if ":" in name else ("", "", name)
    return prefix + colon + _SPECIAL_IN_NAME.sub(r"\\\g<0>", local)


def read(text: str, limits: Limits) -> Document:
    limits.check_brackets(text)
    return _Parser(text).document()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[str] = _TOKEN.findall(text)  # the last is "", for the end
        self.position = 0
        self.regular = True  # whether the writer would spell the current statement the same way

    def document(self) -> Document:
        self._expect("document")
        scopes = [Scope()]
        scope = scopes[0]
        while (word := self._name("a statement or endDocument")) != "endDocument":
            if word == "bundle" and scope.kind != BUNDLE and self._peek() != "(":
                scope = Scope(BUNDLE, _unescape_name(self._name("the bundle's identifier")))
                scopes.append(scope)
            elif word == "endBundle" and scope.kind == BUNDLE:
                scope = scopes[0]
            elif word in ("prefix", "default"):
                prefix = self._name("a prefix") if word == "prefix" else ""
                iri = self._next()
                if iri[:1] != "<" or iri[-1] != ">":
                    raise self._error("a namespace in angle brackets")
                scope.prefixes.append((prefix, iri[1:-1]))
            else:
                scope.statements.append(self._statement(word))
        if scope.kind == BUNDLE:
            raise self._error("endBundle")
        self._expect("")
        return Document(FORMAT, scopes)

    def _statement(self, word: str) -> Statement:
        start = self.position
        self._expect("(")
        type, implied = SUBTYPES.get(word, (word.removeprefix("prov:"), ""))
        if type not in ALL_TYPES:
            self._skip_to(")")
            return statement(RAW, [(word, RAW_PROVN, self._source(word, start))])
        self.regular = word in RECORD_TYPES
        parts = self._arguments(type)
        if implied:
            parts.append(("prov:type", QNAME, implied))
        if not self.regular:
            parts.append((SPELLING, META, self._source(word, start)))
        return statement(type, parts)

    def _arguments(self, type: str) -> list[Part]:
        parts: list[Part] = []
        names = list(ALL_TYPES[type].arguments)
        if type in KINDS:
            parts.append(id_part(type, self._identifier(self._name("an identifier"))))
            if self._separator(")"):
                return parts
        elif self._peek(1) == ";":
            if (token := self._name("an identifier")) != "-":
                parts.append(id_part(type, self._identifier(token)))
            self.regular &= token != "-"
            self._next()
        while True:
            if self._peek() == "[":
                parts += self._attributes(type)
                self._expect(")")
                return parts
            if names:
                name, token = names.pop(0), self._name("an identifier, a time or -")
                if token != "-":
                    form = argument_form(type, name)
                    parts.append((name, form, self._identifier(token) if form else token))
            elif type in RECORD_TYPES:
                self._next()
                raise self._error(f"attributes in square brackets or the end of {type}")
            else:
                parts.append(("prov:key", RAW_PROVN, self._any_argument()))
            if self._separator(")"):
                return parts

    def _attributes(self, type: str) -> list[Part]:
        self._next()
        parts: list[Part] = []
        while self._peek() != "]":
            name = self._identifier(self._name("an attribute's name"))
            self.regular &= name not in ALL_TYPES[type].arguments
            self._expect("=")
            parts.append((name, *self._literal()))
            if self._separator("]"):
                return parts
        self._next()
        return parts

    def _literal(self) -> tuple[str, str]:
        token = self._next()
        if len(token) > 1 and token[0] == "'":
            self.regular &= "\\'" not in token
            return QNAME, self._identifier(token[1:-1])
        if len(token) < 2 or token[0] != '"':
            if not _is_word(token):
                raise self._error("a value")
            self.regular &= token.removeprefix("-").isdigit() and token.isascii()
            return NUMBER if as_number(token) is not None else QNAME, token
        text = token[3:-3] if token.startswith('"""') else token[1:-1]
        text = _ESCAPE.sub(lambda found: _ESCAPES.get(found[3]) or _character(found), text)
        self.regular &= quote(text) == token
        form = self._next() if _LANGUAGE.fullmatch(self._peek()) else ""
        if self._peek() == "%%":
            self._next()
            self.regular &= not form
            form += "^" + self._identifier(self._name("a datatype"))
        return form, text

    def _identifier(self, token: str) -> str:
        name = _unescape_name(token)
        self.regular &= spell(name) == token
        return name

    def _any_argument(self) -> str:
        start = self.position
        while self._peek() not in (",", ")"):
            token = self._next()
            if token in _CLOSERS:
                self._skip_to(_CLOSERS[token])
            elif token in ("", "]", "}", '"', "'"):
                raise self._error("an argument")
        return " ".join(self.tokens[start : self.position])

    def _skip_to(self, closer: str) -> None:
        open_brackets = [closer]
        while open_brackets:
            token = self._next()
            if token in _CLOSERS:
                open_brackets.append(_CLOSERS[token])
            elif token in ("", ")", "]", "}", '"', "'") and token != (due := open_brackets.pop()):
                raise self._error(repr(due))

    def _source(self, word: str, start: int) -> str:
        tokens = self.tokens[start : self.position]
        if any(token[0] == "'" and "\\'" in token for token in tokens):
            # Parsers differ on where such a name ends, so even the spaces after it may matter.
            return word + self.text[self._offsets[start] : self._offsets[self.position - 1] + 1]
        return word + " ".join(tokens)

    @cached_property
    def _offsets(self) -> list[int]:
        return [match.start(1) for match in _TOKEN.finditer(self.text)]

    def _separator(self, closer: str) -> bool:
        """Pass a comma or the closer, and tell whether it was the closer."""
        token = self._next()
        if token not in (",", closer):
            raise self._error(f"',' or '{closer}'")
        return token == closer

    def _peek(self, ahead: int = 0) -> str:
        index = self.position + ahead
        return self.tokens[index] if index < len(self.tokens) else ""

    def _next(self) -> str:
        self.position += 1
        return self._peek(-1)

    def _expect(self, wanted: str) -> None:
        if self._next() != wanted:
            raise self._error(repr(wanted) if wanted else "the end of the file")

    def _name(self, what: str) -> str:
        token = self._next()
        if not _is_word(token):
            raise self._error(what)
        return token

    def _error(self, expected: str) -> InputError:
        """Describe the token that was just passed."""
        token = self._peek(-1)
        offset = self._offsets[self.position - 1] if token else len(self.text.rstrip())
        found = repr(token[:40]) if token else "the end of the file; is it truncated?"
        if token in ('"', "'"):
            found = "a quote that is never closed"
        cause = f"invalid PROV-N: expected {expected}, found {found}"
        return InputError(cause, line=line_of(self.text, offset))


def _is_word(token: str) -> bool:
    return bool(token) and token not in _PUNCTUATION and token[0] not in "\"'" and token != "\\"


def _unescape_name(token: str) -> str:
    return _ESCAPE.sub(_character, token) if "\\" in token else token


def _character(escape: re.Match[str]) -> str:
    """Two escapes of four digits may be the halves of one character."""
    if escape[1]:
        return bytes.fromhex(re.sub(r"\\?u", "", escape[1])).decode("utf-16-be", "replace")
    return chr(int(escape[2], 16)) if escape[2] else escape[3]
