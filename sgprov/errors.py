"""Every error that sgprov raises on purpose."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Sequence
from types import ModuleType


class SgprovError(Exception):
    """The base of all sgprov errors. Its text is a message for the user."""


class InputError(SgprovError):
    """A source that cannot be read: `file`, `line` (when known) and `cause` say why."""

    def __init__(self, cause: str, file: str = "", line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        if self.line:
            place.append(f"line {self.line}")
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class NotProvenanceError(InputError):
    """A readable file that is about something else. A search passes over it."""


class NoRunError(NotProvenanceError):
    """A file that might have been a run. A search says why it is none, and passes over it."""


class RejectedError(SgprovError):
    """Nothing was added, because of the sources in `rejected`."""

    def __init__(self, message: str, rejected: Sequence[InputError]) -> None:
        super().__init__(message, tuple(rejected))
        self.message = message
        self.rejected = tuple(rejected)

    def __str__(self) -> str:
        return "\n".join([*map(str, self.rejected[:5]), self.message])


class SummaryError(SgprovError):
    """A summary file that is missing, foreign, too new, locked or cannot be written."""


class DamagedError(SummaryError):
    """A summary file whose content fails its checks."""

    cause = ""  # what is wrong, without the file's name or any advice


class QueryError(SgprovError):
    """A selector or option that makes no sense for this summary."""


class ContractError(SgprovError):
    """A mistake in a contract file."""


class OutputError(SgprovError):
    """A result that cannot be written where or how it was asked for."""


class MissingExtraError(SgprovError):
    """A feature whose optional package is not installed."""


def import_extra(module: str, extra: str, feature: str) -> ModuleType:
    """Import an optional package, or say in one line how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        hint = f"{feature} needs the {extra} extra: pip install 'sgprov[{extra}]'"
        raise MissingExtraError(hint) from error


def some_of(names: Sequence[str], most: int = 3) -> str:
    """List a few names for a message, and count the others.

    >>> some_of(["a", "b"]), some_of(list("abcde"))
    ('a, b', 'a, b, c and 2 more')
    """
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return the end of a message that offers the choices nearest to `word`."""
    import difflib

    known = sorted(set(choices))
    folded = word.casefold()
    tails = {name: name.rpartition(":")[2].casefold() for name in known}
    plausible = [name for name in known if len(tails[name]) <= 3 * len(word) + 20][:20_000]
    close = difflib.get_close_matches(folded, {tails[name] for name in plausible}, 3, 0.65)
    near = difflib.get_close_matches(word, plausible, 3, 0.75)
    near += [name for tail in close for name in plausible if tails[name] == tail]
    near += [name for name in known if folded and folded in name.casefold()][:3]
    near = list(dict.fromkeys(near))[:3]
    return f"; did you mean {', '.join(map(repr, near))}?" if near else ""


class UnknownNameError(QueryError):
    """A node or an attribute that no run has."""
